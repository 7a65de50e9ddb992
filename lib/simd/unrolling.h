// Counts that the compiler knows, so that it unrolls their loops and keeps the sums in registers.
#pragma once

#include "simd/simd.h"

#define ONEBIT_INLINE_LAMBDA __attribute__((always_inline))
#define ONEBIT_UNROLL _Pragma("GCC unroll 16")
#define ONEBIT_UNROLL_4 _Pragma("GCC unroll 4") // for a count that may not be a Constant

namespace onebit {
namespace {

// Stands in for a Size in a template or a generic lambda.
template <int count> struct Constant {
    static constexpr int value = count;
    constexpr operator Size() const { return count; }
};

template <int most, class Work> ONEBIT_INLINE void last_chunk(Size first, Size left, Work work) {
    if constexpr (most > 0) {
        if (left == most) return work(first, Constant<most>{});
        last_chunk<most - 1>(first, left, work);
    }
}

// Covers 0 to `count` with calls work(first, Constant<size>), where no size is above `most`.
template <int most, class Work> ONEBIT_INLINE void in_chunks(Size count, Work work) {
    Size first = 0;
    for (; first + most <= count; first += most) work(first, Constant<most>{});
    last_chunk<most - 1>(first, count - first, work);
}

// Calls work(count), with a Constant if the count is at most `most`.
template <int most, class Work> ONEBIT_INLINE void with_small_count(Size count, Work work) {
    if constexpr (most == 0)
        work(count);
    else if (count == most)
        work(Constant<most>{});
    else
        with_small_count<most - 1>(count, work);
}

} // namespace
} // namespace onebit
