// Elementary functions of whole vectors, good to about one part in a million.
// The polynomials are least-squares fits of relative error on Chebyshev nodes.
#pragma once

#include "simd/simd.h"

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

// ln x, for positive normal x.
ONEBIT_INLINE Floats log(Floats x) {
    const Ints exponent = (Ints(x) - 0x3f3504f3) >> 23; // leaves a mantissa within sqrt(2) of 1
    const Floats mantissa = Floats(Bits(x) - (Bits(exponent) << 23));
    const Floats s = (mantissa - 1) / (mantissa + 1);
    constexpr float atanh_series[] = {2.0f / 7, 2.0f / 5, 2.0f / 3, 2.0f};
    return ln2 * __builtin_convertvector(exponent, Floats) + s * polynomial(s * s, atanh_series);
}

// Phi(-t) exp(t^2 / 2) for t >= 0, which does not underflow as Phi(-t) does.
ONEBIT_INLINE Floats scaled_tail(Floats t) {
    constexpr float ratio[] = {4.22257615e-3f,  -5.61200023e-2f, 1.13222004e-1f,
                               -1.63981039e-2f, 8.47463941e-2f,  7.69943045e-2f,
                               9.38740740e-2f,  9.97227448e-2f,  9.97356416e-2f};
    const Floats u = 4 / (4 + t);
    return u * polynomial(u, ratio);
}

ONEBIT_INLINE Floats minus_log_ndtr(Floats t) {
    const Floats tail = scaled_tail(abs(t)), half_square = 0.5f * t * t;
    return t < 0 ? half_square - log(tail)
                 : minus_log_complement(tail * exp_negative(-half_square));
}

// phi(t) / Phi(t).
ONEBIT_INLINE Floats log_ndtr_slope(Floats t) {
    const Floats tail = scaled_tail(abs(t)), bell = exp_negative(-0.5f * t * t);
    return 0.39894228f * (t < 0 ? splat(1) : bell) / (t < 0 ? tail : 1 - tail * bell);
}

// out[i] = function(in[i]).
template <class Function> void map(const float* in, Size count, float* out, Function function) {
    Size i = 0;
    for (; i + lanes <= count; i += lanes) store_some(function(load(in + i)), lanes, out + i);
    if (i < count) store_some(function(load_some(in + i, count - i)), count - i, out + i);
}

} // namespace
} // namespace onebit
