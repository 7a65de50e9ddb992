// The tails of the distributions that the search's tests need.
#pragma once

#include "simd/simd.h"

namespace onebit {
namespace {

// ln Gamma(x) by Stirling's series, to 1e-6. The library's version is not safe on threads.
inline double log_gamma(double x) {
    double product = 1;
    for (; x < 4; ++x) product *= x;
    constexpr double half_log_two_pi = 0.9189385332046727;
    const double series = (1.0 / 12 - 1 / (360 * x * x)) / x;
    const double shifted = (x - 0.5) * __builtin_log(x) - x + half_log_two_pi + series;
    return product == 1 ? shifted : shifted - __builtin_log(product);
}

// The regularized incomplete beta function I_x(a, b), by the continued fraction of DLMF 8.17.22.
// Where it is above `enough`, the result may be any lower bound that also is.
inline double incomplete_beta(double a, double b, double x, double enough = 1) {
    if (!(x > 0)) return 0;
    if (x >= 1) return 1;
    if (x > (a + 1) / (a + b + 2) && 1 - x < (b + 1) / (a + b + 2))
        return 1 - incomplete_beta(b, a, 1 - x);
    const double front = __builtin_exp(a * __builtin_log(x) + b * __builtin_log(1 - x) +
                                       log_gamma(a + b) - log_gamma(a + 1) - log_gamma(b));
    if (front > enough || front == 0) return front;
    // The fraction's numerators and denominators, rescaled so that the latest numerator is 1.
    double numerator_before = 1, denominator_before = 0, denominator = 1;
    const auto extend = [&](double term) {
        const double scale = 1 / (1 + term * numerator_before);
        const double next = (denominator + term * denominator_before) * scale;
        numerator_before = scale;
        denominator_before = denominator * scale;
        denominator = next;
    };
    constexpr int most_rounds = 10000;
    for (double m = 0; m < most_rounds; ++m) {
        const double before = denominator;
        extend(-(a + m) * (a + b + m) * x / ((a + 2 * m) * (a + 2 * m + 1)));
        extend((m + 1) * (b - m - 1) * x / ((a + 2 * m + 1) * (a + 2 * m + 2)));
        if (m > 0 && __builtin_fabs(denominator - before) < 1e-5 * denominator) break;
    }
    return min(front * denominator, 1.0);
}

// The chance that so many independent tests give so small a product (Fisher's method).
inline double fisher(const double* chances, Size count) {
    if (count == 1) return chances[0];
    double surprise = 1e-300;
    for (Size i = 0; i < count; ++i) surprise -= __builtin_log(max(chances[i], 1e-300));
    double sum = 0, log_term = -surprise;
    for (Size i = 1; i <= count; ++i) {
        sum += __builtin_exp(log_term);
        log_term += __builtin_log(surprise / i);
    }
    return sum;
}

} // namespace
} // namespace onebit
