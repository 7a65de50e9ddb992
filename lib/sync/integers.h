// Vectors of 8- and 16-bit integers, and a stream of packed signs.
#pragma once

#include "simd/complexes.h"

namespace onebit {
namespace {

constexpr Size byte_lanes = 4 * lanes, short_lanes = 2 * lanes;
typedef std::uint8_t Octets __attribute__((vector_size(byte_lanes)));
typedef std::int16_t Int16s __attribute__((vector_size(byte_lanes)));
typedef std::uint16_t Uint16s __attribute__((vector_size(byte_lanes))); // their sums may wrap

template <class Vector> ONEBIT_INLINE Vector load_as(const void* from) {
    Vector vector;
    std::memcpy(&vector, from, sizeof vector);
    return vector;
}

template <class Vector> ONEBIT_INLINE void store_as(Vector vector, void* to) {
    std::memcpy(to, &vector, sizeof vector);
}

#if defined(__AVX2__) || defined(__aarch64__)
constexpr bool has_byte_shuffle = true;
#else
constexpr bool has_byte_shuffle = false;
#endif

// table[index] in each lane, for indices below 16.
ONEBIT_INLINE Octets look_up(const std::int8_t* table, Octets index) {
#if defined(__AVX512F__)
    const __m512i entries = _mm512_maskz_broadcast_i32x4(0xffff, load_as<__m128i>(table));
    return Octets(_mm512_shuffle_epi8(entries, __m512i(index)));
#elif defined(__AVX2__)
    const __m256i entries = _mm256_broadcastsi128_si256(load_as<__m128i>(table));
    return Octets(_mm256_shuffle_epi8(entries, __m256i(index)));
#elif defined(__aarch64__) && !defined(__clang__)
    return __builtin_shuffle(load_as<Octets>(table), index);
#else
    Octets entries;
    for (Size lane = 0; lane < byte_lanes; ++lane) entries[lane] = table[index[lane]];
    return entries;
#endif
}

// The bytes in even and in odd lanes, as signed numbers.
ONEBIT_INLINE Uint16s even_bytes(Octets x) { return Uint16s(Int16s(Uint16s(x) << 8) >> 8); }
ONEBIT_INLINE Uint16s odd_bytes(Octets x) { return Uint16s(Int16s(x) >> 8); }

// The sum of the squares of so many vectors of signed bytes: of the even lanes, and of the odd.
template <Size count> ONEBIT_INLINE void sum_squares(const Octets* x, Uint16s& even, Uint16s& odd) {
#if defined(__AVX2__) && !defined(__AVX512F__)
    Uint16s low{}, high{}; // of the first and the last eight lanes of every sixteen
    for (Size i = 0; i < count; i += 2) {
        const __m256i a = _mm256_abs_epi8(__m256i(x[i])), b = _mm256_abs_epi8(__m256i(x[i + 1]));
        const __m256i first = _mm256_unpacklo_epi8(a, b), last = _mm256_unpackhi_epi8(a, b);
        low += Uint16s(_mm256_maddubs_epi16(first, first));
        high += Uint16s(_mm256_maddubs_epi16(last, last));
    }
    even = Uint16s(_mm256_packus_epi32(__m256i(Bits(low) & 0xffff), __m256i(Bits(high) & 0xffff)));
    odd = Uint16s(_mm256_packus_epi32(__m256i(Bits(low) >> 16), __m256i(Bits(high) >> 16)));
#else
    even = odd = Uint16s{};
    for (Size i = 0; i < count; ++i) {
        even += even_bytes(x[i]) * even_bytes(x[i]);
        odd += odd_bytes(x[i]) * odd_bytes(x[i]);
    }
#endif
}

// The sum of the squares of each two neighbours, as signed numbers.
ONEBIT_INLINE Bits pair_squares(Uint16s x) {
#if defined(__AVX512F__)
    return Bits(_mm512_madd_epi16(__m512i(x), __m512i(x)));
#elif defined(__AVX2__)
    return Bits(_mm256_madd_epi16(__m256i(x), __m256i(x)));
#elif defined(__SSE2__)
    return Bits(_mm_madd_epi16(__m128i(x), __m128i(x)));
#else
    const Ints even = Ints(Bits(x) << 16) >> 16, odd = Ints(x) >> 16;
    return Bits(even * even) + Bits(odd * odd);
#endif
}

// a b / 2^15 of signed numbers, rounded.
ONEBIT_INLINE Uint16s times_fraction(Uint16s a, Uint16s b) {
#if defined(__AVX512F__)
    return Uint16s(_mm512_mulhrs_epi16(__m512i(a), __m512i(b)));
#elif defined(__AVX2__)
    return Uint16s(_mm256_mulhrs_epi16(__m256i(a), __m256i(b)));
#elif defined(__SSE2__)
    return (Uint16s(_mm_mulhi_epi16(__m128i(a), __m128i(b))) << 1) + ((((a * b) >> 14) + 1) >> 1);
#else
    Uint16s product;
    for (Size lane = 0; lane < short_lanes; ++lane)
        product[lane] = (Int16s(a)[lane] * Int16s(b)[lane] + 0x4000) >> 15;
    return product;
#endif
}

ONEBIT_INLINE Floats to_floats(Bits x) { return __builtin_convertvector(Ints(x), Floats); }

// Items in the form that simd/packing.h describes.
struct SignStream {
    const std::uint8_t* bytes;
    Size items, antennas, width;

    // Eight bytes from this one of an item on. Those beyond the item mean nothing.
    ONEBIT_INLINE std::uint64_t word(Size item, Size byte) const {
        const Size at = item * width + byte, left = items * width - at;
        if (left >= 8) return load_as<std::uint64_t>(bytes + at);
        std::uint64_t last = 0;
        for (Size i = 0; i < left; ++i) last |= std::uint64_t(bytes[at + i]) << 8 * i;
        return last;
    }

    // In a word that begins with antenna 0, the bit of Im; that of Re is the next higher.
    static constexpr int bit_of(Size antenna) { return antenna / 4 * 8 + 6 - antenna % 4 * 2; }
};

template <class Vector> struct Parts { Vector re, im; };

// Reads the signs of a vector's worth of antennas, times an amplitude; zero where there is none.
template <class Vector> class SignReader;

template <> class SignReader<Floats> {
public:
    static constexpr Size antennas = lanes;

    SignReader(const SignStream& stream, Size first, float amplitude)
        : stream_(stream), byte_(first / 4) {
        for (Size lane = 0; lane < antennas; ++lane) {
            im_bits_[lane] = 1u << SignStream::bit_of(lane);
            values_[lane] = first + lane < stream.antennas ? amplitude : 0;
        }
    }

    ONEBIT_INLINE Parts<Floats> operator()(Size item) const {
        const Bits word = Bits{} + std::uint32_t(stream_.word(item, byte_));
        return {(word & im_bits_ << 1) == 0 ? values_ : -values_,
                (word & im_bits_) == 0 ? values_ : -values_};
    }

private:
    const SignStream stream_;
    const Size byte_;
    Bits im_bits_{};
    Floats values_{};
};

template <> class SignReader<Uint16s> {
public:
    static constexpr Size antennas = short_lanes;

    // The word is repeated over the vector, so neighbouring lanes see different groups of eight.
    SignReader(const SignStream& stream, Size first, float amplitude)
        : stream_(stream), byte_(first / 4) {
        for (Size lane = 0; lane < antennas; ++lane) {
            const Size group = lane % groups, member = lane / groups;
            im_bits_[lane] = 1u << SignStream::bit_of(member);
            values_[lane] = first + 8 * group + member < stream.antennas ? int(amplitude) : 0;
        }
    }

    ONEBIT_INLINE Parts<Uint16s> operator()(Size item) const {
        typedef std::uint64_t Words __attribute__((vector_size(byte_lanes)));
        const std::uint64_t bits = stream_.word(item, byte_);
        const Uint16s word = groups == 4   ? Uint16s(Words{} + bits)
                             : groups == 2 ? Uint16s(Bits{} + std::uint32_t(bits))
                                           : Uint16s{} + std::uint16_t(bits);
        return {(Uint16s((word & im_bits_ << 1) == 0) & values_ << 1) - values_,
                (Uint16s((word & im_bits_) == 0) & values_ << 1) - values_};
    }

private:
    static constexpr Size groups = short_lanes / 8;
    const SignStream stream_;
    const Size byte_;
    Uint16s im_bits_{}, values_{};
};

} // namespace
} // namespace onebit
