// Signs in the packed form: an item is ceil(antennas / 4) bytes. From the top bit down they hold Re
// and Im of antenna 0, then of antenna 1, and so on; a set bit is negative.
#pragma once

#include "simd/complexes.h"

namespace onebit {
namespace {

// Within each group of eight lanes, or of four where there are no more.
ONEBIT_INLINE Floats reversed_eights(Floats x) {
    Floats reversed;
    for (int lane = 0; lane < lanes; ++lane) reversed[lane] = x[lane ^ (lanes == 4 ? 3 : 7)];
    return reversed;
}

// Returns whether there was a NaN, which counts as positive.
bool pack_signs(const float* samples, Size items, Size antennas, std::uint8_t* packed) {
    const Size parts = 2 * antennas, width = blocks_of(4, antennas);
    constexpr Size step = lanes == 4 ? 8 : lanes;
    Ints nan{};
    const auto bits = [&](const float* from, Size count) {
        const Floats x = count > 0 ? load_some(from, min<Size>(count, lanes)) : Floats{};
        nan |= x != x;
        return negative_lanes(reversed_eights(x));
    };
    for (Size t = 0; t < items; ++t, samples += parts, packed += width)
        for (Size part = 0; part < parts; part += step) {
            std::uint32_t word = bits(samples + part, parts - part);
            if (lanes == 4) word = word << 4 | bits(samples + part + 4, parts - part - 4);
            packed[part / 8] = word;
            if (lanes == 16 && part / 8 + 1 < width) packed[part / 8 + 1] = word >> 8;
        }
    return any(nan);
}

} // namespace
} // namespace onebit
