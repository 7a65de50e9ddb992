// Where a span has few symbols in a block, several users' symbols share the lanes of one vector,
// and so one FFT.
#pragma once

#include "turbo/plan.h"

namespace onebit {
namespace {

// The n-th user's symbols move from their own lanes to those from n * width on. They are moved by
// reading memory at an offset, so what is read must have a vector's room on either side of it, but
// for the first user's own numbers, which need none before them.
struct Bundle {
    Size block;
    Size first_user, users;
    Size first_lane, width;

    // `own` is the first user's, and the others' follow at this stride.
    ONEBIT_INLINE Complexes pack(const Complexes* own, Size stride) const {
        if (users == 1) return *own;
        Complexes all{};
        for (Size n = 0; n < users; ++n)
            all = choose(lanes_from(n * width), shifted(own + n * stride, first_lane - n * width),
                         all);
        return all;
    }

    // The n-th user's part of `all`, back in its own lanes.
    ONEBIT_INLINE Complexes unpack(const Complexes* all, Size n) const {
        if (users == 1) return *all;
        return choose(lanes_from(first_lane), shifted(all, n * width - first_lane), Complexes{});
    }

    ONEBIT_INLINE Ints lanes_of(Size n) const {
        return users == 1 ? ~Ints{} : lanes_from(n * width);
    }

private:
    ONEBIT_INLINE Ints lanes_from(Size first) const {
        const Ints lane = __builtin_convertvector(lane_numbers(), Ints);
        return Bits(lane - int(first)) < unsigned(width);
    }

    static ONEBIT_INLINE Complexes shifted(const Complexes* values, Size by) {
        const float* parts = reinterpret_cast<const float*>(values) + by;
        return {load(parts), load(parts + lanes)};
    }
};

// Calls work(bundle) for all users and all symbols of the span.
template <class Work> void for_bundles(Span span, Size users, Work work) {
    for (Size block = span.first_block(); block < span.end_block(); ++block) {
        const Size first = span.first_in(block);
        const Size width = span.end_in(block) - first;
        const Size most = lanes / width;
        for (Size k = 0; k < users; k += most)
            work(Bundle{block, k, min(most, users - k), first - block * lanes, width});
    }
}

} // namespace
} // namespace onebit
