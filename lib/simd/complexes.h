// Complex numbers with their real and imaginary parts in separate vectors.
#pragma once

#include "simd/functions.h"

namespace onebit {
namespace {

constexpr float two_pi = 6.28318531f;

struct Scalar {
    float re, im;
};
struct Complexes {
    Floats re, im;
};

ONEBIT_INLINE Complexes operator+(Complexes a, Complexes b) { return {a.re + b.re, a.im + b.im}; }
ONEBIT_INLINE Complexes operator-(Complexes a, Complexes b) { return {a.re - b.re, a.im - b.im}; }
ONEBIT_INLINE Complexes operator*(Complexes a, Floats b) { return {a.re * b, a.im * b}; }
ONEBIT_INLINE Complexes operator*(Complexes a, float b) { return {a.re * b, a.im * b}; }
ONEBIT_INLINE Complexes splat(Scalar a) { return {splat(a.re), splat(a.im)}; }
ONEBIT_INLINE Floats norm(Complexes a) { return a.re * a.re + a.im * a.im; }
ONEBIT_INLINE Complexes choose(Ints mask, Complexes a, Complexes b) {
    return {mask ? a.re : b.re, mask ? a.im : b.im};
}

// Complex numbers in half the memory: each part keeps 8 significant bits, for an error of -55 dB.
struct Compact {
    Bits bits;

    ONEBIT_INLINE Compact& operator=(Complexes a) {
        bits = ((Bits(a.re) + 0x8000) & 0xffff0000) | (Bits(a.im) + 0x8000) >> 16;
        return *this;
    }
    ONEBIT_INLINE Complexes operator()() const {
        return {Floats(bits & 0xffff0000), Floats(bits << 16)};
    }
};

// Reads through memory, so that the compiler can broadcast from there.
ONEBIT_INLINE float lane_of(const Floats& a, Size lane) {
    return reinterpret_cast<const float*>(&a)[lane];
}
ONEBIT_INLINE Scalar lane_of(const Complexes& a, Size lane) {
    return {lane_of(a.re, lane), lane_of(a.im, lane)};
}

// One lane of an array of vectors. It steps along the array with a single pointer.
struct Lane {
    const float* first;

    ONEBIT_INLINE Lane(const Complexes* array, Size lane)
        : first(reinterpret_cast<const float*>(array) + lane) {}
    ONEBIT_INLINE Scalar operator[](Size i) const {
        return {first[2 * lanes * i], first[2 * lanes * i + lanes]};
    }
    ONEBIT_INLINE void operator+=(Size count) { first += 2 * lanes * count; }
};

// a b, or a conj(b).
template <bool conjugate = false, class T> ONEBIT_INLINE Complexes times(Complexes a, T b) {
    if (conjugate) return {a.re * b.re + a.im * b.im, a.im * b.re - a.re * b.im};
    return {a.re * b.re - a.im * b.im, a.im * b.re + a.re * b.im};
}

// sum + a b, or sum + a conj(b), in four multiply-adds.
template <bool conjugate = false, class T>
ONEBIT_INLINE Complexes plus_times(Complexes sum, Complexes a, T b) {
    if (conjugate) return {sum.re + a.re * b.re + a.im * b.im, sum.im + a.im * b.re - a.re * b.im};
    return {sum.re + a.re * b.re - a.im * b.im, sum.im + a.im * b.re + a.re * b.im};
}

template <bool conjugate = false, class T>
ONEBIT_INLINE Complexes minus_times(Complexes sum, Complexes a, T b) {
    if (conjugate) return {sum.re - a.re * b.re - a.im * b.im, sum.im - a.im * b.re + a.re * b.im};
    return {sum.re - a.re * b.re + a.im * b.im, sum.im - a.im * b.re - a.re * b.im};
}

// exp(2 pi j turns), for fewer than four million turns.
ONEBIT_INLINE Complexes phasor(Floats turns) {
    constexpr float rounder = 12582912.0f; // 1.5 * 2^23: adding it rounds to a whole number
    constexpr float sine[] = {-1.0f / 5040, 1.0f / 120, -1.0f / 6, 1};
    constexpr float cosine[] = {1.0f / 40320, -1.0f / 720, 1.0f / 24, -0.5f, 1};
    const Floats quarter = (turns - ((turns + rounder) - rounder)) * (two_pi / 4);
    const Floats square = quarter * quarter;
    const Complexes root = {polynomial(square, cosine), quarter * polynomial(square, sine)};
    const Complexes half = times(root, root);
    return times(half, half);
}

ONEBIT_INLINE Floats lane_numbers() {
    Floats numbers;
    for (int lane = 0; lane < lanes; ++lane) numbers[lane] = lane;
    return numbers;
}

// `count` interleaved complex numbers; the other lanes load as zero.
ONEBIT_INLINE Complexes load_complexes(const float* from, Size count) {
    if (count >= lanes)
        return {every_other<0>(load(from), load(from + lanes)),
                every_other<1>(load(from), load(from + lanes))};
    const Size parts = 2 * count;
    const Floats low = load_some(from, min<Size>(parts, lanes));
    const Floats high = parts > lanes ? load_some(from + lanes, parts - lanes) : Floats{};
    return {every_other<0>(low, high), every_other<1>(low, high)};
}

// The sum over the lanes, in pairs.
ONEBIT_INLINE float sum_tree(Floats x) {
    typedef float Four __attribute__((vector_size(16)));
    Four parts[lanes / 4], sum{};
    std::memcpy(parts, &x, sizeof x);
    for (const Four part : parts) sum += part;
    return (sum[0] + sum[2]) + (sum[1] + sum[3]);
}

// sums[i] is the sum over the lanes of vectors[i]. Both need room for whole vectors' worth.
inline void sum_all(const Floats* vectors, Size count, float* sums) {
    for (Size i = 0; i < count; i += lanes) store_some(sum_each(vectors + i), lanes, sums + i);
}

} // namespace
} // namespace onebit
