// The convolutional code's soft output: the BCJR algorithm, with maxima for sums.
// Its states and metrics are the Viterbi decoder's.
#pragma once

#include "codes/code.h"

namespace onebit {
namespace {

// Every other lane of a, from lane `first` on, then those of b.
template <int first> ONEBIT_INLINE Softs every_other(Softs a, Softs b) {
    Softs chosen{};
#pragma GCC unroll 32
    for (int i = 0; i < soft_lanes; ++i) {
#if defined(__clang__)
        chosen[i] = (i < lanes ? a : b)[2 * (i % lanes) + first];
    }
    return chosen;
#else
        chosen[i] = 2 * i + first;
    }
    return __builtin_shuffle(a, b, chosen);
#endif
}

class Bcjr : Trellis {
public:
    explicit Bcjr(Size most_bytes) : forward_((8 * most_bytes + tail_bits) * 2 * half) {}

    // The soft value of coded bit i is soft[places[i]], and its extrinsic one values[places[i]].
    void extrinsic(const Soft* soft, const std::int32_t* places, Size count, Soft* values) {
        const Size steps = 8 * count + tail_bits;
        Softs metrics[2 * half];
        start(metrics);
        for (Size step = 0; step < steps; ++step) {
            std::memcpy(forward_ + step * 2 * half, metrics, sizeof metrics);
            advance(metrics, signs_[0] * soft[places[2 * step]],
                    signs_[1] * soft[places[2 * step + 1]]);
            if (step % steps_between_rescaling == 0) rescale(metrics);
        }
        start(metrics);
        for (Size step = steps - 1; step >= 0; --step) {
            const std::int32_t* place = places + 2 * step;
            const Soft given[2] = {soft[place[0]], soft[place[1]]};
            const Four best = retreat(metrics, forward_ + step * 2 * half, given);
            for (int output = 0; output < 2; ++output) {
                // Maxima overstate it, so it is scaled by 3/4.
                const int value = (best[output] - best[2 + output]) / 2 - given[output];
                values[place[output]] = max<int>(min<int>(value * 3 / 4, certain), -certain);
            }
            if (step % steps_between_rescaling == 0) rescale(metrics);
        }
    }

private:
    typedef Soft Four __attribute__((vector_size(8)));
    // The sum of a forward and a backward metric must stay within 16 bits.
    static constexpr int steps_between_rescaling = 4;

    // The larger of each one's two halves, by turns.
    static ONEBIT_INLINE Softs fold(Softs a, Softs b) {
        return max(alternate<0>(a, b), alternate<1>(a, b));
    }

    // One step back. Returns the best path's metric with a 1 as the step's first coded bit, with a
    // 1 as its second, and with a 0 as each.
    ONEBIT_INLINE Four retreat(Softs* metrics, const Softs* forward, const Soft* given) const {
        const Softs first = signs_[0] * given[0];
        const Softs second = signs_[1] * given[1];
        Softs earlier[2 * half];
        Softs best[2][2]; // by output, and by whether its bit is the opposite of that in `signs_`
        ONEBIT_UNROLL
        for (int v = 0; v < half; ++v) {
            const Softs own = branch(v, first, second);
            const Softs even = every_other<0>(metrics[2 * v], metrics[2 * v + 1]);
            const Softs odd = every_other<1>(metrics[2 * v], metrics[2 * v + 1]);
            earlier[v] = max(even + own, odd - own);
            earlier[half + v] = max(even - own, odd + own);
            const Softs paths[2] = {max(forward[v] + even, forward[half + v] + odd) + own,
                                    max(forward[v] + odd, forward[half + v] + even) - own};
            ONEBIT_UNROLL
            for (int i = 0; i < 4; ++i) {
                const Softs path = paths[i % 2 ^ coded_bit(i / 2, v * soft_lanes)];
                best[i / 2][i % 2] = v ? max(best[i / 2][i % 2], path) : path;
            }
        }
        std::memcpy(metrics, earlier, sizeof earlier);
        const auto by_bit = [&](int output) ONEBIT_INLINE_LAMBDA {
            const Softs one = signs_[output] > 0;
            const Softs* own = best[output];
            return fold(one ? own[0] : own[1], one ? own[1] : own[0]);
        };
        const Softs all = fold(by_bit(0), by_bit(1));
        Four parts[soft_lanes / 4];
        std::memcpy(parts, &all, sizeof all);
        for (const Four part : parts) parts[0] = max(parts[0], part);
        return parts[0];
    }

    Buffer<Softs> forward_; // (steps, states)
};

} // namespace
} // namespace onebit
