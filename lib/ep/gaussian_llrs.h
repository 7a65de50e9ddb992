// LLRs of symbols whose likelihood is exp(shift x - precision x^2 / 2) on each part x.
#pragma once

#include "turbo/constellation.h"

namespace onebit {
namespace {

void gaussian_llrs(const float* precision, const float* shift, Size count, const Points& points,
                   float* llrs) {
    const FlushDenormals flush;
    const int bits = __builtin_ctz(points.count);
    Buffer<Floats> scores(points.count);
    for (Size first = 0; first < count; first += lanes) {
        const Size used = min<Size>(lanes, count - first);
        const Complexes half = load_complexes(precision + 2 * first, used) * 0.5f;
        const Complexes pull = load_complexes(shift + 2 * first, used);
        Floats top = splat(-huge), own[8];
        for (int i = 0; i < points.count; ++i) {
            const float re = points.values[2 * i], im = points.values[2 * i + 1];
            scores[i] = re * (pull.re - re * half.re) + im * (pull.im - im * half.im);
            top = max(scores[i], top);
        }
        for (int i = 0; i < points.count; ++i) scores[i] -= top;
        bit_llrs(scores, bits, own);
        scatter(own, used, bits, llrs + first * bits);
    }
}

} // namespace
} // namespace onebit
