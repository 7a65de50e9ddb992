// Bayesian linear regression for many outputs that share their features: x = (I + G)^-1 b for a
// Hermitian G, with one right-hand side b in each lane, and the diagonal of (I + G)^-1.
//
// One Cholesky pass over the stacked matrix [I + G; b^H; I] leaves [L; (L^-1 b)^H; L^-H].
#pragma once

#include "simd/complexes.h"
#include "simd/unrolling.h"

namespace onebit {
namespace {

class Regression {
public:
    Regression(Size largest, Size groups)
        : groups_(groups), columns_(largest * (2 * blocks_of(lanes, largest) + groups + 1)),
          variances_(blocks_of(lanes, largest)) {}

    // Begins a problem with this many unknowns, with G = 0.
    void begin(Size dimension) {
        dimension_ = dimension;
        blocks_ = blocks_of(lanes, dimension);
        height_ = 2 * blocks_ + groups_ + 1;
        std::memset(static_cast<void*>(column(0)), 0, dimension * height_ * sizeof(Complexes));
    }

    // Only the lower triangle counts: row >= j.
    ONEBIT_INLINE void set_gram(std::size_t row, Size j, Scalar value) {
        float* entry = reinterpret_cast<float*>(column(j) + row / lanes) + row % lanes;
        entry[0] = value.re;
        entry[lanes] = value.im;
    }

    void set_right_side(Size j, Size group, Complexes b) {
        column(j)[blocks_ + group] = {b.re, -b.im};
    }

    // x is (dimension, groups).
    void solve(Complexes* x) {
        for (Size block = 0; block < blocks_; ++block) variances_[block] = Floats{};
        for (Size j = 0; j < dimension_; ++j) factor_column(j);
        for (Size j = 0; j < dimension_; ++j)
            in_chunks<4>(groups_, [&](Size group, auto count) ONEBIT_INLINE_LAMBDA {
                substitute<count.value>(j, group, x + j * groups_ + group);
            });
    }

    float variance(Size j) const { return min(lane_of(variances_[j / lanes], j % lanes), 1.0f); }

private:
    Complexes* column(Size j) const { return columns_ + j * height_; }

    // Row j of L^-H times L^-1 b, for `count` groups.
    template <int count> ONEBIT_INLINE void substitute(Size j, Size group, Complexes* x) const {
        Complexes sums[count] = {};
        const Complexes* rest = column(j) + blocks_ + group;
        Lane u(column(j) + blocks_ + groups_ + j / lanes, j % lanes);
        for (Size i = j; i < dimension_; ++i, rest += height_, u += height_)
            for (int n = 0; n < count; ++n) sums[n] = plus_times<true>(sums[n], rest[n], u[0]);
        for (int n = 0; n < count; ++n) x[n] = {sums[n].re, -sums[n].im};
    }

    // Takes the earlier columns out of `count` blocks of column j.
    template <int count> ONEBIT_INLINE void eliminate(Size j, Size block) {
        Complexes* own = column(j) + block;
        Complexes sums[count];
        ONEBIT_UNROLL
        for (int n = 0; n < count; ++n) sums[n] = own[n];
        const Size first_nonzero = max<Size>(block - blocks_ - groups_, 0) * lanes;
        const Size height = height_;
        Lane l(column(first_nonzero) + j / lanes, j % lanes);
        for (const Complexes* earlier = column(first_nonzero) + block; earlier < own;
             earlier += height) {
            for (int n = 0; n < count; ++n) sums[n] = minus_times<true>(sums[n], earlier[n], l[0]);
            l += height;
        }
        ONEBIT_UNROLL
        for (int n = 0; n < count; ++n) own[n] = sums[n];
    }

    void factor_column(Size j) {
        const Size first = j / lanes;
        const Size lane = j % lanes;
        const Size end = blocks_ + groups_ + first + 1;
        Complexes* own = column(j);
        const Floats unit = lane_numbers() == float(lane) ? splat(1) : Floats{};
        own[first].re += unit;
        own[end - 1].re += unit;
        in_chunks<5>(end - first, [&](Size block, auto count) ONEBIT_INLINE_LAMBDA {
            eliminate<count.value>(j, first + block);
        });
        // No true pivot is below 1; holding the computed ones to it keeps the matrix definite.
        const float scale = 1 / __builtin_sqrtf(max(lane_of(own[first].re, lane), 1.0f));
        for (Size block = first; block < end; ++block) own[block] = own[block] * scale;
        for (Size block = 0; block <= first; ++block)
            variances_[block] += norm(own[blocks_ + groups_ + block]);
    }

    const Size groups_;
    Size dimension_ = 0;
    Size blocks_ = 0;
    Size height_ = 0;
    Buffer<Complexes> columns_;
    Buffer<Floats> variances_;
};

} // namespace
} // namespace onebit
