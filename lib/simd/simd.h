// The compiler's vector types, at the width of the instruction set being compiled for.
//
// paths/ is compiled once for each instruction set. The linker keeps one copy of any inline
// function with external linkage, and could keep the AVX-512 one. So everything that paths/
// includes is in an unnamed namespace and uses no template from the standard library.
#pragma once

#include "kernel.h"

#include <cstring>
#include <new>
#if defined(__SSE2__)
#include <immintrin.h>
#endif
#if defined(__linux__)
#include <sys/mman.h>
#endif

#define ONEBIT_INLINE inline __attribute__((always_inline))

namespace onebit {
namespace {

#if defined(__AVX512F__)
constexpr int lanes = 16;
#elif defined(__AVX2__)
constexpr int lanes = 8;
#else
constexpr int lanes = 4;
#endif

typedef float Floats __attribute__((vector_size(4 * lanes)));
typedef std::int32_t Ints __attribute__((vector_size(4 * lanes)));
typedef std::uint32_t Bits __attribute__((vector_size(4 * lanes)));

constexpr float huge = 3e38f;
constexpr std::uint32_t sign_bit = 0x80000000u;

template <class T> ONEBIT_INLINE T min(T a, T b) { return a < b ? a : b; }
template <class T> ONEBIT_INLINE T max(T a, T b) { return a > b ? a : b; }
#if defined(__AVX2__) && !defined(__AVX512F__) // with a constant, GCC would compare and blend
ONEBIT_INLINE Floats min(Floats a, Floats b) { return _mm256_min_ps(a, b); }
ONEBIT_INLINE Floats max(Floats a, Floats b) { return _mm256_max_ps(a, b); }
#endif
constexpr Size blocks_of(Size block, Size count) { return (count + block - 1) / block; }
constexpr Size round_up(Size count, Size block) { return blocks_of(block, count) * block; }

// Zeroed, aligned memory. Each buffer has room for one vector more than was asked for.
template <class T> class Buffer {
public:
    explicit Buffer(Size count) {
        const std::size_t bytes = count * sizeof(T) + 64;
        data_ = static_cast<T*>(operator new(bytes, std::align_val_t(64)));
#if defined(MADV_HUGEPAGE) // long strides through small pages miss the TLB at every step
        if (bytes >= 1 << 22)
            madvise(reinterpret_cast<void*>(std::uintptr_t(data_) & ~std::uintptr_t(4095)), bytes,
                    MADV_HUGEPAGE);
#endif
        std::memset(static_cast<void*>(data_), 0, bytes);
    }
    ~Buffer() { operator delete(data_, std::align_val_t(64)); }
    Buffer(const Buffer&) = delete;
    Buffer& operator=(const Buffer&) = delete;
    operator T*() const { return data_; }

private:
    T* data_;
};

ONEBIT_INLINE Floats splat(float value) { return value - Floats{}; }

// NaN becomes `low`.
ONEBIT_INLINE Floats clamp(Floats x, float low, float high) {
    return min(max(x, splat(low)), splat(high));
}

ONEBIT_INLINE Floats load(const float* from) {
    Floats vector;
    std::memcpy(&vector, from, sizeof vector);
    return vector;
}

// The first `count` lanes only; the others load as zero.
ONEBIT_INLINE Floats load_some(const float* from, Size count) {
    if (count == lanes) return load(from);
    Floats vector{};
    std::memcpy(&vector, from, count * sizeof(float));
    return vector;
}

ONEBIT_INLINE void store_some(Floats vector, Size count, float* to) {
    if (count == lanes)
        std::memcpy(to, &vector, sizeof vector);
    else
        std::memcpy(to, &vector, count * sizeof(float));
}

// Bit i is set where lane i is below zero, so neither for -0.0 nor for NaN.
ONEBIT_INLINE std::uint32_t negative_lanes(Floats x) {
#if defined(__AVX512F__)
    return _mm512_cmplt_ps_mask(x, Floats{});
#elif defined(__AVX2__)
    return _mm256_movemask_ps(Floats(x < 0));
#elif defined(__SSE2__)
    return _mm_movemask_ps(Floats(x < 0));
#else
    std::uint32_t mask = 0;
    for (int lane = 0; lane < lanes; ++lane) mask |= std::uint32_t(x[lane] < 0) << lane;
    return mask;
#endif
}

ONEBIT_INLINE std::uint32_t true_lanes(Ints mask) {
    return negative_lanes(Floats(mask & Ints(splat(-1))));
}
ONEBIT_INLINE bool any(Ints mask) { return true_lanes(mask) != 0; }

ONEBIT_INLINE Floats abs(Floats x) { return Floats(Bits(x) & ~sign_bit); }

ONEBIT_INLINE Floats sqrt(Floats x) {
    for (int lane = 0; lane < lanes; ++lane) x[lane] = __builtin_sqrtf(x[lane]);
    return x;
}

ONEBIT_INLINE Floats dot(const Floats* a, const Floats* b, Size count) {
    Floats sum{};
    for (Size i = 0; i < count; ++i) sum += a[i] * b[i];
    return sum;
}

ONEBIT_INLINE float sum_lanes(Floats x) {
    float sum = 0;
    for (int lane = 0; lane < lanes; ++lane) sum += x[lane];
    return sum;
}

ONEBIT_INLINE Floats swap_pairs(Floats x) {
    Floats swapped;
    for (int lane = 0; lane < lanes; ++lane) swapped[lane] = x[lane ^ 1];
    return swapped;
}

// Every other lane of a, from lane `first` on, then those of b.
template <int first> ONEBIT_INLINE Floats every_other(Floats a, Floats b) {
#if defined(__clang__)
    Floats chosen;
    for (int i = 0; i < lanes; i += 2)
        chosen[i / 2] = a[i + first], chosen[(lanes + i) / 2] = b[i + first];
    return chosen;
#else
    static constexpr std::int32_t evens[16] = {0,  2,  4,  6,  8,  10, 12, 14,
                                               16, 18, 20, 22, 24, 26, 28, 30};
    Ints even;
    std::memcpy(&even, evens, sizeof even);
    return __builtin_shuffle(a, b, even + first);
#endif
}

// The sums of neighbouring lanes of a, then those of b.
ONEBIT_INLINE Floats sum_pairs(Floats a, Floats b) {
    return every_other<0>(a, b) + every_other<1>(a, b);
}

// Lane i of the result is the sum over the lanes of vectors[i].
template <int count = lanes> ONEBIT_INLINE Floats sum_each(const Floats* vectors) {
#if defined(__AVX2__) && !defined(__AVX512F__)
    if constexpr (count == 8) { // the same sums, with only the last step across the two halves
        const auto pairs = [](Floats a, Floats b) -> Floats {
            return _mm256_shuffle_ps(a, b, 0x88) + _mm256_shuffle_ps(a, b, 0xdd);
        };
        const Floats low = pairs(pairs(vectors[0], vectors[1]), pairs(vectors[2], vectors[3]));
        const Floats high = pairs(pairs(vectors[4], vectors[5]), pairs(vectors[6], vectors[7]));
        return _mm256_blend_ps(low, high, 0xf0) + _mm256_permute2f128_ps(low, high, 0x21);
    }
#endif
    if constexpr (count == 1)
        return vectors[0];
    else
        return sum_pairs(sum_each<count / 2>(vectors), sum_each<count / 2>(vectors + count / 2));
}

// Row-major arrays to and from one row in each lane. Lanes past `count` become zero.
inline void gather(const float* rows, Size count, Size length, Floats* vectors) {
    if (count < lanes)
        for (Size i = 0; i < length; ++i) vectors[i] = Floats{};
    for (Size lane = 0; lane < count; ++lane)
        for (Size i = 0; i < length; ++i) vectors[i][lane] = rows[lane * length + i];
}

inline void scatter(const Floats* vectors, Size count, Size length, float* rows) {
    for (Size lane = 0; lane < count; ++lane)
        for (Size i = 0; i < length; ++i) rows[lane * length + i] = vectors[i][lane];
}

// Denormal numbers are a hundred times slower on some processors, and nothing here needs them.
class FlushDenormals {
#if defined(__SSE2__)
public:
    FlushDenormals() { _mm_setcsr(saved_ | 0x8040); }
    ~FlushDenormals() { _mm_setcsr(saved_); }

private:
    unsigned saved_ = _mm_getcsr();
#else
public:
    FlushDenormals() {}
#endif
};

} // namespace
} // namespace onebit
