// What an ADC's output says about its input: the only part of the turbo receiver that knows the
// bits.
//
// Given a Gaussian guess of the input, with mean p and standard deviation s, each function returns
// the slope g of log P(output) in p / s. With b for minus its curvature, it adds g^2 and the
// derivative in the variance, g^2 - b, to running sums.
#pragma once

#include "simd/complexes.h"

namespace onebit {
namespace {

struct Sums {
    Floats slope_squared{}, score{}, score_squared{};

    ONEBIT_INLINE void add(Floats g, Floats own_score) {
        slope_squared += g * g, score += own_score, score_squared += own_score * own_score;
    }
    ONEBIT_INLINE void add(const Sums& other, Floats weight) {
        slope_squared += other.slope_squared * weight, score += other.score * weight;
        score_squared += other.score_squared * weight;
    }
};

// A sample further than this from where it was expected counts as if it were only this far.
constexpr float furthest = 4;

// `negative` has the sign in its top bit, and `scaled` is p / s.
ONEBIT_INLINE Floats sign_slope(Bits negative, Floats scaled, Sums& sums) {
    // A least-squares fit to the fourth root of phi(t) / Phi(t); the result is within 0.003.
    constexpr float root[] = {5.795551e-06f,  1.290913e-04f,  7.160939e-04f, -4.497101e-04f,
                              -2.316066e-02f, -1.889467e-01f, 9.446359e-01f};
    const Bits flip = negative & sign_bit;
    const Floats t = min(max(Floats(Bits(scaled) ^ flip), splat(-furthest)), splat(furthest));
    const Floats q = polynomial(t, root), square = q * q, g = square * square;
    sums.add(g, -g * t);
    return Floats(Bits(g) ^ flip);
}

// The input lay between `low` and `high`, both as (edge - p) / s.
ONEBIT_INLINE Floats interval_slope(Floats low, Floats high, Sums& sums) {
    const Ints mirrored = low + high < 0;
    const Floats inner = mirrored ? -high : low, outer = mirrored ? -low : high;
    const Floats near = min(max(inner, splat(-8)), splat(furthest));
    const Floats far = min(outer - max(inner - near, Floats{}), splat(12));
    const Floats near_bell = exp_negative(-0.5f * near * near);
    const Floats far_bell = exp_negative(-0.5f * far * far);
    const Floats near_tail = near_bell * scaled_tail(abs(near));
    const Floats mass = (near < 0 ? 1 - near_tail : near_tail) - far_bell * scaled_tail(far);
    const Floats scale = 0.39894228f / max(mass, splat(1e-12f));
    const Floats g = (near_bell - far_bell) * scale;
    sums.add(g, (near * near_bell - far * far_bell) * scale);
    return mirrored ? -g : g;
}

// The input itself is known, and `error` is (input - p) / s.
ONEBIT_INLINE Floats exact_slope(Floats error, Sums& sums) {
    sums.add(error, error * error - 1);
    return error;
}

// The next three replace `count` values by their slopes. p / s is values * gain + offset.
Sums sign_slopes(Complexes* values, const Bits* words, Size count, float gain,
                 const Complexes offset) {
    Sums sums;
    for (Size first = 0; first < count; first += 16) {
        Bits word = words[first / 16];
        for (Size t = first, end = min(count, first + 16); t < end; ++t, word <<= 2) {
            const Complexes scaled = values[t] * gain + offset;
            values[t] = {sign_slope(word, scaled.re, sums), sign_slope(word << 1, scaled.im, sums)};
        }
    }
    return sums;
}

// With no guess yet, each ADC has just two slopes.
Sums first_sign_slopes(Complexes* values, const Bits* words, Size count, const Complexes offset) {
    Sums re_up, re_down, im_up, im_down, sums;
    const Complexes up = {sign_slope(Bits{}, offset.re, re_up),
                          sign_slope(Bits{}, offset.im, im_up)};
    const Complexes down = {sign_slope(~Bits{}, offset.re, re_down),
                            sign_slope(~Bits{}, offset.im, im_down)};
    Ints re_count{}, im_count{};
    for (Size first = 0; first < count; first += 16) {
        Bits word = words[first / 16];
        for (Size t = first, end = min(count, first + 16); t < end; ++t, word <<= 2) {
            const Ints re = Ints(word) < 0, im = Ints(word << 1) < 0;
            values[t] = {re ? down.re : up.re, im ? down.im : up.im};
            re_count -= re, im_count -= im;
        }
    }
    const Floats re = __builtin_convertvector(re_count, Floats),
                 im = __builtin_convertvector(im_count, Floats);
    sums.add(re_down, re), sums.add(re_up, float(count) - re);
    sums.add(im_down, im), sums.add(im_up, float(count) - im);
    return sums;
}

// A level times `step` is on the scale of p / s. bits = 0 is full resolution.
Sums level_slopes(Complexes* values, const Complexes* levels, Size count, float gain,
                  const Complexes offset, int bits, float step) {
    Sums sums;
    const float top = (1 << bits) - 1;
    const auto slope = [&](Floats level, Floats scaled) {
        const Floats error = level * step - scaled;
        if (bits == 0) return exact_slope(error, sums);
        return interval_slope(level <= -top ? splat(-1e6f) : error - step,
                              level >= top ? splat(1e6f) : error + step, sums);
    };
    for (Size t = 0; t < count; ++t) {
        const Complexes scaled = values[t] * gain + offset;
        values[t] = {slope(levels[t].re, scaled.re), slope(levels[t].im, scaled.im)};
    }
    return sums;
}

} // namespace
} // namespace onebit
