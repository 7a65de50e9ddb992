#pragma once

namespace onebit {
namespace {

// The SNR at which noise would flip this many of the signs of a Gaussian signal; NaN for no signs.
// It flips each with probability atan(sqrt(N0 / P)) / pi. The error of an estimated channel counts
// as noise here, which suits the detectors.
inline double snr_db_from_flips(double flips, double signs, double signal_power) {
    if (signs == 0) return __builtin_nan("");
    const double share = __builtin_fmin(__builtin_fmax(flips, 0.5) / signs, 0.49);
    const double ratio = __builtin_tan(3.141592653589793 * share);
    return -10 * __builtin_log10(__builtin_fmax(signal_power, 1e-30) * ratio * ratio);
}

} // namespace
} // namespace onebit
