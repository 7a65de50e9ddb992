// How well each symbol's signs agree with what the channel makes of the detected data.
#pragma once

#include "algebra/fft.h"

namespace onebit {
namespace {

// What was sent, (symbols, subcarriers, users), with the phase that the offsets give each symbol.
void sent_cells(const DetectedFrame& frame, Scalar* sent) {
    const Size users = frame.users, size = frame.subcarriers;
    std::memcpy(sent, frame.pilots, frame.symbols * size * users * sizeof(Scalar));
    const Scalar* points = reinterpret_cast<const Scalar*>(frame.points);
    for (Size item = 0, length = frame.data_length; item < length; ++item) {
        const Size cell = frame.data_cells[item];
        if (cell < 0) continue;
        for (Size k = 0; k < users; ++k)
            sent[cell * users + k] = points[frame.indices[item * users + k]];
    }
    for (Size k = 0; k < users; ++k)
        for (Size first = 0; frame.offsets[k] != 0 && first < frame.symbols; first += lanes) {
            Floats turns{};
            for (Size s = first; s < min(first + lanes, frame.symbols); ++s) {
                const double own = frame.offsets[k] * (frame.starts[s] + (size - 1) / 2.0);
                turns[s - first] = own - __builtin_trunc(own);
            }
            const Complexes factors = phasor(turns);
            for (Size s = first; s < min(first + lanes, frame.symbols); ++s)
                for (Scalar *x = sent + s * size * users + k, *end = x + size * users,
                            f = lane_of(factors, s - first);
                     x < end; x += users)
                    *x = {x->re * f.re - x->im * f.im, x->re * f.im + x->im * f.re};
        }
}

// Each symbol's correlation coefficient, from -1 to 1.
void fit_by_symbol(const DetectedFrame& frame, float* fits) {
    const FlushDenormals flush;
    const Size users = frame.users, size = frame.subcarriers, symbols = frame.symbols;
    Fft fft(size);
    Buffer<Scalar> sent(symbols * size * users);
    Buffer<Complexes> responses(users * size), signs(size);
    Buffer<Floats> products(round_up(symbols, lanes)), energies(round_up(symbols, lanes));
    Buffer<Size> bins(size);
    for (Size position = 0; position < size; ++position) bins[position] = fft.bin(position);
    sent_cells(frame, sent);
    for (Size first = 0; first < frame.compared; first += lanes) {
        const Size width = min<Size>(lanes, frame.compared - first);
        for (Size k = 0; k < users; ++k) {
            Complexes* response = responses + k * size;
            for (Size tap = 0; tap < size; ++tap) response[tap] = Complexes{};
            for (Size tap = 0; tap < frame.taps; ++tap)
                for (Size lane = 0; lane < width; ++lane) {
                    const float* h =
                        frame.channel + 2 * ((tap * frame.antennas + first + lane) * users + k);
                    response[tap].re[lane] = h[0], response[tap].im[lane] = h[1];
                }
            fft.run<false>(response);
        }
        for (Size s = 0; s < symbols; ++s) {
            for (Size t = 0; t < size; ++t) {
                const Complexes y = load_complexes(
                    frame.samples + 2 * ((frame.starts[s] + t) * frame.antennas + first), width);
                signs[t] = {y.re < 0 ? splat(-1) : splat(1), y.im < 0 ? splat(-1) : splat(1)};
            }
            if (size > 1) fft.run<false>(signs);
            Floats product{}, energy{};
            for (Size position = 0; position < size; ++position) {
                const Scalar* x = sent + (s * size + bins[position]) * users;
                Complexes z{};
                for (Size k = 0; k < users; ++k)
                    z = plus_times(z, responses[k * size + position], x[k]);
                product += times<true>(signs[position], z).re, energy += norm(z);
            }
            products[s] += product, energies[s] += energy;
        }
    }
    for (Size s = 0; s < symbols; s += lanes) {
        const Floats scale = sum_each(energies + s) * (2.0f * size * size * frame.compared);
        store_some(sum_each(products + s) / sqrt(scale + 1e-30f), min<Size>(lanes, symbols - s),
                   fits + s);
    }
}

} // namespace
} // namespace onebit
