// Sliding correlation of a stream's signs with a few known sequences. Every position is rounded the
// same way wherever the stream is cut.
#pragma once

#include "simd/simd.h"

namespace onebit {
namespace {

// energies[t] = sum over antennas n and sequences k of |sum_i conj(s[k, i]) sign(x[t + i, n])|^2.
// A NaN counts as zero.
void correlate(const float* samples, Size positions, Size antennas, const float* sequences,
               Size count, Size length, float* energies) {
    constexpr Size tile_times = 4, tile_sequences = lanes == 16 ? 4 : 2, run = 128;
    const Size padded = round_up(count, tile_sequences), taps = 2 * length;
    Buffer<float> weights(padded * taps);
    std::memcpy(weights, sequences, count * taps * sizeof(float));
    Buffer<Floats> signs(2 * (run + length)), sums(run); // signs: y, then -j y, for each item
    for (Size first = 0; first < positions; first += run) {
        const Size times = min(run, positions - first);
        for (Size t = 0; t < run; ++t) sums[t] = Floats{};
        for (Size part = 0; part < 2 * antennas; part += lanes) {
            const Size width = min<Size>(lanes, 2 * antennas - part);
            Floats present{}, flip;
            for (int lane = 0; lane < lanes; ++lane)
                present[lane] = lane < width, flip[lane] = lane % 2 ? -1 : 1;
            for (Size t = 0; t < times + length - 1; ++t) {
                const Floats x = load_some(samples + 2 * (first + t) * antennas + part, width);
                signs[2 * t] = x < 0 ? -present : x >= 0 ? present : Floats{};
                signs[2 * t + 1] = swap_pairs(signs[2 * t]) * flip;
            }
            for (Size t = 0; t < times; t += tile_times)
                for (Size k = 0; k < padded; k += tile_sequences) {
                    Floats tile[tile_times][tile_sequences] = {};
                    for (Size i = 0; i < taps; ++i)
                        for (Size a = 0; a < tile_times; ++a)
                            for (Size b = 0; b < tile_sequences; ++b)
                                tile[a][b] += signs[2 * (t + a) + i] * weights[(k + b) * taps + i];
                    for (Size a = 0; a < tile_times; ++a)
                        for (Size b = 0; b < tile_sequences; ++b)
                            sums[t + a] += tile[a][b] * tile[a][b];
                }
        }
        for (Size t = 0; t < times; t += lanes)
            store_some(sum_each(sums + t), min<Size>(lanes, times - t), energies + first + t);
    }
}

} // namespace
} // namespace onebit
