// What correlate.h computes, but of the samples themselves and through FFTs (overlap-save). For
// long sequences it is many times faster, but its last digits depend on where the stream was cut.
#pragma once

#include "algebra/fft.h"

namespace onebit {
namespace {

void correlate_roughly(const float* samples, Size positions, Size antennas, const float* sequences,
                       Size count, Size length, float* energies) {
    Size size = 256;
    while (size < 3 * length) size *= 2;
    const Size step = size - length + 1;
    Fft fft(size);
    Buffer<Complexes> spectrum(size), work(size);
    Buffer<Scalar> filters(count * size);
    Buffer<Floats> sums(round_up(step, lanes));
    for (Size k = 0; k < count; ++k) {
        for (Size i = 0; i < size; ++i)
            work[i] = i < length ? splat(reinterpret_cast<const Scalar*>(sequences)[k * length + i])
                                 : Complexes{};
        fft.run<false>(work);
        for (Size i = 0; i < size; ++i) filters[k * size + i] = lane_of(work[i] * (1.0f / size), 0);
    }
    for (Size first = 0; first < positions; first += step) {
        const Size outputs = min(step, positions - first);
        for (Size t = 0; t < outputs; ++t) sums[t] = Floats{};
        for (Size antenna = 0; antenna < antennas; antenna += lanes) {
            for (Size t = 0; t < size; ++t) {
                spectrum[t] = Complexes{};
                if (t >= outputs + length - 1) continue;
                spectrum[t] = load_complexes(samples + 2 * ((first + t) * antennas + antenna),
                                             antennas - antenna);
            }
            fft.run<false>(spectrum);
            for (Size k = 0; k < count; ++k) {
                for (Size i = 0; i < size; ++i)
                    work[i] = times<true>(spectrum[i], filters[k * size + i]);
                fft.run<true>(work);
                for (Size t = 0; t < outputs; ++t) sums[t] += norm(work[t]);
            }
        }
        for (Size t = 0; t < outputs; t += lanes)
            store_some(sum_each(sums + t), min<Size>(lanes, outputs - t), energies + first + t);
    }
}

} // namespace
} // namespace onebit
