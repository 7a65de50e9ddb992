// The Viterbi decoder for the convolutional code of rate 1/2 and constraint length 7.
//
// A state is the last six bits, with the newest lowest. The 64 path metrics lie across the lanes,
// as 16-bit integers, so every instruction set decides alike.
#pragma once

#include "simd/unrolling.h"

namespace onebit {
namespace {

using Soft = std::int16_t; // an LLR in eighths, positive for 1
constexpr int soft_lanes = 2 * lanes;
typedef Soft Softs __attribute__((vector_size(4 * lanes)));

ONEBIT_INLINE Ints to_soft(Floats llr) {
    constexpr float largest = 255; // keeps the path metrics within 16 bits
    const Floats scaled = clamp(llr * 8, -largest, largest);
    return __builtin_convertvector(scaled + Floats((Bits(scaled) & sign_bit) | Bits(splat(0.5f))),
                                   Ints);
}

// Two soft values in each lane, the first at the lower address.
ONEBIT_INLINE Bits soft_pair(Floats first, Floats second) {
    constexpr bool little_endian = __BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__;
    const Bits low = Bits(to_soft(little_endian ? first : second));
    const Bits high = Bits(to_soft(little_endian ? second : first));
    return (low & 0xffff) | high << 16;
}

inline void to_soft(const float* llrs, Size count, Soft* soft) {
    for (Size first = 0; first < count; first += lanes) {
        const Size used = min<Size>(lanes, count - first);
        const Ints values = to_soft(load_some(llrs + first, used));
        for (Size lane = 0; lane < used; ++lane) soft[first + lane] = values[lane];
    }
}

// Two masks as bits: eight lanes of a, eight of b, the next eight of a, and so on.
ONEBIT_INLINE std::uint64_t mask_bits(Softs a, Softs b) {
#if defined(__AVX512F__)
    return _mm512_movepi8_mask(_mm512_packs_epi16(__m512i(a), __m512i(b)));
#elif defined(__AVX2__)
    return std::uint32_t(_mm256_movemask_epi8(_mm256_packs_epi16(__m256i(a), __m256i(b))));
#elif defined(__SSE2__)
    return _mm_movemask_epi8(_mm_packs_epi16(__m128i(a), __m128i(b)));
#else
    std::uint64_t bits = 0;
    for (int lane = 0; lane < 8; ++lane)
        bits |= (a[lane] & 1) << lane | (b[lane] & 1) << (8 + lane);
    return bits;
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

constexpr unsigned polynomials[2] = {109, 79}; // the newest bit is the lowest

class Trellis {
protected:
    Trellis() {
        for (int output = 0; output < 2; ++output)
            for (int state = 0; state < soft_lanes; ++state)
                signs_[output][state] = coded_bit(output, state) ? 1 : -1;
    }

    static constexpr int half = 32 / soft_lanes; // the vectors that hold half of the states
    // A step moves a metric by at most 510, and six steps lead from any state to any other.
    static constexpr Soft impossible = -8000;

    // The coded bit on the branch from this state to twice it.
    static constexpr bool coded_bit(int output, int state) {
        return __builtin_parity(2 * state & polynomials[output]);
    }

    static ONEBIT_INLINE void start(Softs* metrics) {
        ONEBIT_UNROLL
        for (int v = 0; v < 2 * half; ++v) metrics[v] = Softs{} + impossible;
        metrics[0][0] = 0;
    }

    static ONEBIT_INLINE void rescale(Softs* metrics) {
        const Soft level = metrics[0][0];
        ONEBIT_UNROLL
        for (int v = 0; v < 2 * half; ++v) metrics[v] -= level;
    }

    // The code is linear, so the vectors' branches differ only in these signs.
    static ONEBIT_INLINE Softs branch(int v, Softs first, Softs second) {
        return (coded_bit(0, v * soft_lanes) ? -first : first) +
               (coded_bit(1, v * soft_lanes) ? -second : second);
    }

    // States i and i + 32 lead to 2i and 2i + 1. Both polynomials tap the newest and the oldest
    // bit, so the four branches have one metric, with two signs. Returns the decisions.
    static ONEBIT_INLINE std::uint64_t advance(Softs* metrics, Softs first, Softs second) {
        Softs next[2 * half];
        std::uint64_t from_upper = 0;
        ONEBIT_UNROLL
        for (int v = 0; v < half; ++v) {
            const Softs own = branch(v, first, second);
            const Softs lower = metrics[v];
            const Softs upper = metrics[half + v];
            const Softs even = max(lower + own, upper - own);
            const Softs odd = max(lower - own, upper + own);
            from_upper |= mask_bits(even > lower + own, odd > lower - own) << 2 * v * soft_lanes;
            next[2 * v] = alternate<0>(even, odd);
            next[2 * v + 1] = alternate<1>(even, odd);
        }
        ONEBIT_UNROLL
        for (int v = 0; v < 2 * half; ++v) metrics[v] = next[v];
        return from_upper;
    }

    Softs signs_[2]; // the two coded bits, as ±1, of the branch from state i to 2i
};

class Viterbi : Trellis {
public:
    explicit Viterbi(Size most_bytes) : decisions_(8 * most_bytes + tail_bits) {
        for (int state = 0; state < 64; ++state) earlier_[place_of(state)] = place_of(state / 2);
    }

    // The likeliest bytes, most significant bit first, for a path from state 0 back to state 0.
    // The soft value of coded bit i is soft[places[i]].
    void decode(const Soft* soft, const std::int32_t* places, Size count, std::uint8_t* bytes) {
        find_paths(soft, places, 8 * count + tail_bits);
        trace_back(count, bytes);
    }

private:
    static constexpr int steps_between_rescaling = 16; // keeps every metric within 16 bits

    // Where mask_bits leaves a state's decision.
    static constexpr int place_of(int state) {
        return (state & 48) | (state & 1) << 3 | (state >> 1 & 7);
    }

    void find_paths(const Soft* soft, const std::int32_t* places, Size steps) {
        Softs metrics[2 * half];
        start(metrics);
        std::uint64_t* decisions = decisions_;
        const Softs first_signs = signs_[0];
        const Softs second_signs = signs_[1];
        for (Size step = 0; step < steps;) {
            for (const Size end = min(step + steps_between_rescaling, steps); step < end; ++step)
                decisions[step] = advance(metrics, first_signs * soft[places[2 * step]],
                                          second_signs * soft[places[2 * step + 1]]);
            rescale(metrics);
        }
    }

    // A state's decision is the bit that was sent six steps earlier.
    void trace_back(Size count, std::uint8_t* bytes) const {
        const std::uint64_t* decisions = decisions_ + tail_bits;
        unsigned place = 0;
        for (Size i = count - 1; i >= 0; --i) {
            unsigned byte = 0;
            ONEBIT_UNROLL
            for (int bit = 0; bit < 8; ++bit) {
                const unsigned sent = decisions[8 * i + 7 - bit] >> place & 1;
                place = earlier_[place] | sent << 5;
                byte |= sent << bit;
            }
            bytes[i] = byte;
        }
    }

    std::uint8_t earlier_[64]; // by place: the place of the lower state that leads there
    Buffer<std::uint64_t> decisions_;
};

void viterbi(const float* llrs, Size count, std::uint8_t* bytes) {
    const Size length = 2 * (8 * count + tail_bits);
    Buffer<Soft> soft(length);
    Buffer<std::int32_t> places(length);
    for (Size i = 0; i < length; ++i) places[i] = i;
    to_soft(llrs, length, soft);
    Viterbi(count).decode(soft, places, count, bytes);
}

} // namespace
} // namespace onebit
