// A MIMO channel applied to a stream. Unlike a BLAS product, it rounds every output sample the same
// way wherever the stream is cut.
#pragma once

#include "simd/simd.h"

namespace onebit {
namespace {

void convolve(const float* symbols, Size count, const float* channel, Size taps, Size antennas,
              Size users, float* samples) {
    // For each run of antennas and each real input, what one unit of it adds: h, then j h.
    const Size vectors = blocks_of(lanes, 2 * antennas), inputs = 2 * taps * users;
    Buffer<Floats> responses(vectors * inputs), item(vectors);
    for (Size tap = 0; tap < taps; ++tap)
        for (Size antenna = 0; antenna < antennas; ++antenna)
            for (Size user = 0; user < users; ++user) {
                const float* h = channel + 2 * ((tap * antennas + antenna) * users + user);
                Floats* to = responses + 2 * antenna / lanes * inputs +
                             2 * ((taps - 1 - tap) * users + user);
                const Size lane = 2 * antenna % lanes;
                to[0][lane] = h[0], to[0][lane + 1] = h[1];
                to[1][lane] = -h[1], to[1][lane + 1] = h[0];
            }
    for (Size time = 0; time < count; ++time, symbols += 2 * users, samples += 2 * antennas) {
        for (Size v = 0; v < vectors; ++v) {
            const Floats* response = responses + v * inputs;
            Floats from_re{}, from_im{};
            for (Size i = 0; i < inputs; i += 2)
                from_re += symbols[i] * response[i], from_im += symbols[i + 1] * response[i + 1];
            item[v] = from_re + from_im;
        }
        std::memcpy(samples, item, 2 * antennas * sizeof(float));
    }
}

} // namespace
} // namespace onebit
