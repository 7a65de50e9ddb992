// Elementary functions of whole vectors, good to about one part in a million.
// The polynomials are least-squares fits of relative error on Chebyshev nodes.
#pragma once

#include "simd.h"

namespace onebit {
namespace {

constexpr float ln2 = 0.69314718f;

template <int count> ONEBIT_INLINE Floats polynomial(Floats x, const float (&terms)[count]) {
    Floats sum = splat(terms[0]);
    for (int i = 1; i < count; ++i) sum = sum * x + terms[i];
    return sum;
}

// e^x for x <= 0; it stops falling at 1e-35.
ONEBIT_INLINE Floats exp_negative(Floats x) {
    constexpr float power_of_two[] = {1.32669704e-3f, 9.67545975e-3f, 5.55074262e-2f,
                                      2.40221218e-1f, 6.93146949e-1f, 1.00000007f};
    constexpr float rounder =
        12582912.0f; // 1.5 * 2^23: adding it leaves an integer in the low bits
    const Floats exponent = max(x, splat(-80)) * (1 / ln2);
    const Floats rounded = exponent + rounder;
    const Floats fraction = polynomial(exponent - (rounded - rounder), power_of_two);
    return Floats(Bits(fraction) + (Bits(rounded) << 23));
}

// -ln(1 - p) for 0 <= p <= 1/2.
ONEBIT_INLINE Floats minus_log_complement(Floats p) {
    constexpr float ratio[] = {9.68071022e-1f, -6.04617013e-1f, 5.04320109e-1f, 1.92212738e-1f,
                               3.38376417e-1f, 4.99838911e-1f,  1.00000082f};
    return p * polynomial(p, ratio);
}

} // namespace
} // namespace onebit
