// What an ADC's output says about its input: the only part of the turbo receiver that knows the
// bits.
//
// Given a Gaussian guess of the input, with mean p and standard deviation s, each function returns
// the score g: the derivative of log P(output) in p / s. With b for minus its curvature, it adds
// g^2 and the score of the variance, g^2 - b, to running sums.
#pragma once

#include "simd/complexes.h"

namespace onebit {
namespace {

struct ScoreSums {
    Floats squares{};
    Floats variance_score{};
    Floats variance_information{}; // the squares of the variance's scores

    ONEBIT_INLINE void add(Floats g, Floats of_variance) {
        squares += g * g;
        variance_score += of_variance;
        variance_information += of_variance * of_variance;
    }
    ONEBIT_INLINE void add(const ScoreSums& other, Floats weight) {
        squares += other.squares * weight;
        variance_score += other.variance_score * weight;
        variance_information += other.variance_information * weight;
    }
    ONEBIT_INLINE Floats curvature() const { return squares - variance_score; }
};

// A sample further than this from where it was expected counts as if it were only this far.
constexpr float furthest = 4;

// `negative` has the sign in its top bit, and `scaled` is p / s.
ONEBIT_INLINE Floats sign_score(Bits negative, Floats scaled, ScoreSums& sums) {
    // A least-squares fit to the fourth root of phi(t) / Phi(t); the result is within 0.003.
    constexpr float c[] = {9.446359e-01f, -1.889467e-01f, -2.316066e-02f, -4.497101e-04f,
                           7.160939e-04f, 1.290913e-04f,  5.795551e-06f};
    const Bits flip = negative & sign_bit;
    const Floats t = clamp(Floats(Bits(scaled) ^ flip), -furthest, furthest);
    const Floats t2 = t * t; // even and odd powers apart make two short chains of operations
    const Floats even = ((c[6] * t2 + c[4]) * t2 + c[2]) * t2 + c[0];
    const Floats root = ((c[5] * t2 + c[3]) * t2 + c[1]) * t + even;
    const Floats g = (root * root) * (root * root);
    sums.add(g, -g * t);
    return Floats(Bits(g) ^ flip);
}

// The input lay between `low` and `high`, both as (edge - p) / s.
ONEBIT_INLINE Floats interval_score(Floats low, Floats high, ScoreSums& sums) {
    const Ints mirrored = low + high < 0;
    const Floats inner = mirrored ? -high : low;
    const Floats outer = mirrored ? -low : high;
    // Edges beyond -8 and 12 deviations leave no mass that single precision could show.
    const Floats near = clamp(inner, -8, furthest);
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
ONEBIT_INLINE Floats exact_score(Floats error, ScoreSums& sums) {
    sums.add(error, error * error - 1);
    return error;
}

// Replaces `count` values by their scores. p / s is values * gain + offset.
template <class Count>
ONEBIT_INLINE ScoreSums sign_scores(Complexes* values, const Bits* words, Count count, float gain,
                                    const Complexes offset) {
    ScoreSums sums;
    for (Size first = 0; first < count; first += 16) {
        Bits word = words[first / 16];
        const Size end = min<Size>(count, first + 16);
        for (Size t = first; t < end; ++t, word <<= 2) {
            const Complexes scaled = values[t] * gain + offset;
            values[t] = {sign_score(word, scaled.re, sums), sign_score(word << 1, scaled.im, sums)};
        }
    }
    return sums;
}

// The same for levels, up to `top`. A level times `step` is on the scale of p / s. With `exact`,
// all antennas have full resolution. One that has it among others has a `top` of 0, and is given
// narrow cells.
inline ScoreSums level_scores(Complexes* values, const Complexes* levels, Size count, float gain,
                              const Complexes offset, bool exact, Floats top, Floats step) {
    constexpr float unbounded = 1e6f;
    ScoreSums sums;
    constexpr float narrow = 0.15f; // in deviations, to either side; less would cost digits
    const Floats half = top > 0 ? step : splat(narrow);
    top = top > 0 ? top : splat(huge);
    const auto score = [&](Floats level, Floats scaled) {
        const Floats error = level * step - scaled;
        if (exact) return exact_score(error, sums);
        return interval_score(level <= -top ? splat(-unbounded) : error - half,
                              level >= top ? splat(unbounded) : error + half, sums);
    };
    for (Size t = 0; t < count; ++t) {
        const Complexes scaled = values[t] * gain + offset;
        values[t] = {score(levels[t].re, scaled.re), score(levels[t].im, scaled.im)};
    }
    return sums;
}

// With no guess yet, a one-bit ADC has just two scores, one for each sign.
class FirstScores {
public:
    // p / s is `offset`.
    explicit FirstScores(const Complexes offset) {
        ScoreSums sums[4];
        positive_ = {sign_score(Bits{}, offset.re, sums[0]),
                     sign_score(Bits{}, offset.im, sums[1])};
        negative_ = {sign_score(~Bits{}, offset.re, sums[2]),
                     sign_score(~Bits{}, offset.im, sums[3])};
        curvature_ = sums[0].curvature() + sums[1].curvature();
        change_ = {sums[2].curvature() - sums[0].curvature(),
                   sums[3].curvature() - sums[1].curvature()};
    }

    template <class Count>
    ONEBIT_INLINE void write(Complexes* scores, const Bits* words, Count count) const {
        const Complexes positive = positive_;
        const Complexes negative = negative_;
        for (Size first = 0; first < count; first += 16) {
            Bits word = words[first / 16];
            const Size end = min<Size>(count, first + 16);
            for (Size t = first; t < end; ++t, word <<= 2)
                scores[t] = {Ints(word) < 0 ? negative.re : positive.re,
                             Ints(word << 1) < 0 ? negative.im : positive.im};
        }
    }

    // The sum over `count` samples, of whose parts so many are negative.
    ONEBIT_INLINE Floats curvature(float count, Complexes negatives) const {
        return curvature_ * count + change_.re * negatives.re + change_.im * negatives.im;
    }

private:
    Complexes positive_, negative_;
    Floats curvature_; // of a sample with two positive parts
    Complexes change_; // what a negative part adds to that
};

} // namespace
} // namespace onebit
