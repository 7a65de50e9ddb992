// The Viterbi decoder for the convolutional code of rate 1/2 and constraint length 7.
//
// A state is the last six bits, with the newest lowest. The 64 path metrics lie across the lanes,
// as 16-bit integers, so every instruction set decides alike.
#pragma once

#include "simd/simd.h"

namespace onebit {
namespace {

using Soft = std::int16_t; // an LLR in eighths, positive for 1
constexpr int soft_lanes = 2 * lanes;
typedef Soft Softs __attribute__((vector_size(4 * lanes)));

ONEBIT_INLINE Ints to_soft(Floats llr) {
    constexpr float largest = 255;
    const Floats scaled = min(max(llr * 8, splat(-largest)), splat(largest));
    return __builtin_convertvector(scaled + (scaled < 0 ? splat(-0.5f) : splat(0.5f)), Ints);
}

// Bit i is set where lane i of a is the greater.
ONEBIT_INLINE std::uint64_t greater_lanes(Softs a, Softs b) {
#if defined(__AVX512F__)
    return _mm512_cmpgt_epi16_mask(__m512i(a), __m512i(b));
#elif defined(__AVX2__)
    const __m256i greater = __m256i(a > b);
    return _mm_movemask_epi8(
        _mm_packs_epi16(_mm256_castsi256_si128(greater), _mm256_extracti128_si256(greater, 1)));
#elif defined(__SSE2__)
    return _mm_movemask_epi8(_mm_packs_epi16(__m128i(a > b), __m128i{}));
#else
    std::uint64_t mask = 0;
    for (int lane = 0; lane < soft_lanes; ++lane) mask |= std::uint64_t(a[lane] > b[lane]) << lane;
    return mask;
#endif
}

// Lanes of a and b by turns, from the lower (0) or the upper (1) half of each.
template <int half> ONEBIT_INLINE Softs alternate(Softs a, Softs b) {
    Softs chosen{};
#pragma GCC unroll 32
    for (int i = 0; i < soft_lanes; ++i) {
#if defined(__clang__)
        chosen[i] = (i % 2 ? b : a)[half * lanes + i / 2];
    }
    return chosen;
#else
        chosen[i] = i % 2 * soft_lanes + half * lanes + i / 2;
    }
    return __builtin_shuffle(a, b, chosen);
#endif
}

class Viterbi {
public:
    explicit Viterbi(Size most_bytes) : decisions_(8 * most_bytes + tail_bits) {
        constexpr int polynomials[2] = {109, 79};
        for (int output = 0; output < 2; ++output)
            for (int state = 0; state < 32; ++state)
                signs_[output][state / soft_lanes][state % soft_lanes] =
                    __builtin_parity(2 * state & polynomials[output]) ? 1 : -1;
    }

    // The likeliest bytes, most significant bit first, for a path from state 0 back to state 0.
    // The soft value of coded bit i is soft[places[i]].
    void decode(const Soft* soft, const std::int32_t* places, Size count, std::uint8_t* bytes) {
        find_paths(soft, places, 8 * count + tail_bits);
        trace_back(count, bytes);
    }

private:
    static constexpr int half = 32 / soft_lanes; // the vectors that hold half of the states
    // A step moves a metric by at most 510, and six steps lead from any state to any other. So
    // these two keep every metric within 16 bits.
    static constexpr Soft impossible = -8000;
    static constexpr int steps_between_rescaling = 16;

    // States i and i + 32 lead to 2i and 2i + 1. Both polynomials tap the newest and the oldest
    // bit, so the four branches have one metric, with two signs.
    void find_paths(const Soft* soft, const std::int32_t* places, Size steps) {
        Softs metrics[2 * half];
        for (Softs& vector : metrics) vector = Softs{} + impossible;
        metrics[0][0] = 0;
        std::uint64_t* decisions = decisions_;
        for (Size step = 0; step < steps; ++step) {
            const Soft first = soft[places[2 * step]], second = soft[places[2 * step + 1]];
            Softs next[2 * half];
            std::uint64_t from_upper = 0;
#pragma GCC unroll 4
            for (int v = 0; v < half; ++v) {
                const Softs branch = signs_[0][v] * first + signs_[1][v] * second;
                const Softs lower = metrics[v], upper = metrics[half + v];
                from_upper |= (greater_lanes(upper - branch, lower + branch) |
                               greater_lanes(upper + branch, lower - branch) << 32)
                              << v * soft_lanes;
                const Softs even = max(lower + branch, upper - branch);
                const Softs odd = max(lower - branch, upper + branch);
                next[2 * v] = alternate<0>(even, odd), next[2 * v + 1] = alternate<1>(even, odd);
            }
            decisions[step] = from_upper;
#pragma GCC unroll 8
            for (int v = 0; v < 2 * half; ++v) metrics[v] = next[v];
            if (step % steps_between_rescaling == 0) {
                const Soft level = next[0][0];
#pragma GCC unroll 8
                for (int v = 0; v < 2 * half; ++v) metrics[v] -= level;
            }
        }
    }

    // A state's decision is the bit that was sent six steps earlier. It is stored at the place
    // 32 (state % 2) + state / 2.
    void trace_back(Size count, std::uint8_t* bytes) const {
        const std::uint64_t* decisions = decisions_ + tail_bits;
        unsigned place = 0;
        for (Size i = count - 1; i >= 0; --i) {
            unsigned byte = 0;
#pragma GCC unroll 8
            for (int bit = 0; bit < 8; ++bit) {
                const unsigned sent = decisions[8 * i + 7 - bit] >> place & 1;
                place = (place & 1) << 5 | (place & 31) >> 1 | sent << 4;
                byte |= sent << bit;
            }
            bytes[i] = byte;
        }
    }

    Softs signs_[2][half]; // the two coded bits, as ±1, of the branch from state i to 2i
    Buffer<std::uint64_t> decisions_;
};

void viterbi(const float* llrs, Size count, std::uint8_t* bytes) {
    const Size length = 2 * (8 * count + tail_bits);
    Buffer<Soft> soft(length);
    Buffer<std::int32_t> places(length);
    for (Size i = 0; i < length; ++i) soft[i] = to_soft(splat(llrs[i]))[0], places[i] = i;
    Viterbi(count).decode(soft, places, count, bytes);
}

} // namespace
} // namespace onebit
