// The one-bit quantizer, and signs held as bits so that a problem is cheap to move between lanes.
#pragma once

#include "simd/functions.h"

namespace onebit {
namespace {

bool quantize(const float* samples, float* signs, Size count) {
    Ints nan{};
    map(samples, count, signs, [&](Floats x) {
        nan |= x != x;
        return x < 0 ? splat(-1) : x >= 0 ? splat(1) : x;
    });
    return any(nan);
}

// As integers, magnitudes keep their order, and NaN lies above infinity.
float largest(const float* values, Size count) {
    Ints most{};
    Size i = 0;
    for (; i + lanes <= count; i += lanes) most = max(most, Ints(abs(load(values + i))));
    if (i < count) most = max(most, Ints(abs(load_some(values + i, count - i))));
    for (int lane = 1; lane < lanes; ++lane) most[0] = max(most[0], most[lane]);
    return Floats(most)[0];
}

// One 32-bit word holds the signs of 16 complex rows: real, imaginary, real, ... Set is negative.
constexpr Size word_rows = 16;

inline std::uint32_t sign_word(const Batch& batch, Size problem, Size word) {
    const Size first = word * word_rows, count = min(word_rows, batch.rows - first);
    const Size stride = batch.by_column ? 2 * batch.problems : 2;
    const float* from =
        batch.signs + first * stride + 2 * problem * (batch.by_column ? 1 : batch.rows);
    std::uint32_t bits = 0;
    if (!batch.by_column && count == word_rows) { // a constant count, for speed
        for (int part = 0; part < 2 * word_rows; part += lanes)
            bits |= negative_lanes(load(from + part)) << part;
        return bits;
    }
    Size row = 0;
    if (!batch.by_column)
        for (; row + lanes / 2 <= count; row += lanes / 2)
            bits |= negative_lanes(load(from + 2 * row)) << 2 * row;
    for (; row < count; ++row) {
        const float* sample = from + row * stride;
        bits |= std::uint32_t((sample[0] < 0) | (sample[1] < 0) << 1) << 2 * row;
    }
    return bits;
}

// The signs of up to `lanes` problems from `first` on, one problem in each lane.
inline void gather_signs(const Batch& batch, Size first, Bits* words) {
    const Size count = min<Size>(lanes, batch.problems - first);
    for (Size word = 0; word * word_rows < batch.rows; ++word) {
        words[word] = Bits{};
        for (Size lane = 0; lane < count; ++lane)
            words[word][lane] = sign_word(batch, first + lane, word);
    }
}

// x times the sign in the lowest bit of `word`.
ONEBIT_INLINE Floats times_sign(Floats x, Bits word) { return Floats(Bits(x) ^ (word << 31)); }

} // namespace
} // namespace onebit
