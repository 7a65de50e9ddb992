// Bayesian linear regression for many outputs that share their features: x = (I + G)^-1 b for a
// Hermitian G, with one right-hand side b in each lane, and the diagonal of (I + G)^-1.
//
// One Cholesky pass over the stacked matrix [I + G; b^H; I] leaves [L; (L^-1 b)^H; L^-H].
#pragma once

#include "simd/complexes.h"

namespace onebit {
namespace {

class Regression {
public:
    Regression(Size largest, Size groups)
        : groups_(groups), columns_(largest * (2 * blocks_of(lanes, largest) + groups + 1)),
          variances_(blocks_of(lanes, largest)) {}

    // Begins a problem with this many unknowns, with G = 0.
    void begin(Size dimension) {
        dimension_ = dimension, blocks_ = blocks_of(lanes, dimension);
        height_ = 2 * blocks_ + groups_ + 1;
        std::memset(static_cast<void*>(column(0)), 0, dimension * height_ * sizeof(Complexes));
    }

    // Only the lower triangle counts: row >= j.
    void set_gram(Size row, Size j, Scalar value) {
        Complexes& block = column(j)[row / lanes];
        block.re[row % lanes] = value.re, block.im[row % lanes] = value.im;
    }

    void set_right_side(Size j, Size group, Complexes b) {
        column(j)[blocks_ + group] = {b.re, -b.im};
    }

    // x is (dimension, groups).
    void solve(Complexes* x) {
        for (Size block = 0; block < blocks_; ++block) variances_[block] = Floats{};
        for (Size j = 0; j < dimension_; ++j) factor_column(j);
        for (Size j = 0; j < dimension_; ++j)
            for (Size group = 0; group < groups_; group += 2) {
                Complexes first{}, second{};
                for (Size i = j; i < dimension_; ++i) {
                    const Complexes* rest = column(i) + blocks_;
                    const Scalar u = lane_of(rest[groups_ + j / lanes], j % lanes);
                    first = plus_times<true>(first, rest[group], u);
                    second = plus_times<true>(second, rest[group + 1], u);
                }
                x[j * groups_ + group] = {first.re, -first.im};
                if (group + 1 < groups_) x[j * groups_ + group + 1] = {second.re, -second.im};
            }
    }

    float variance(Size j) const { return min(lane_of(variances_[j / lanes], j % lanes), 1.0f); }

private:
    Complexes* column(Size j) const { return columns_ + j * height_; }

    void factor_column(Size j) {
        const Size first = j / lanes, lane = j % lanes, end = blocks_ + groups_ + first + 1;
        Complexes* own = column(j);
        own[first].re[lane] += 1, own[end - 1].re[lane] = 1;
        for (Size block = first; block < end; block += 2) {
            Complexes a = own[block], b = own[block + 1], a2{}, b2{}; // two sums each hide latency
            for (Size i = max<Size>(block - blocks_ - groups_, 0) * lanes; i < j; ++i) {
                const Complexes* earlier = column(i);
                const Scalar l = lane_of(earlier[first], lane);
                a = a - earlier[block] * l.re, a2 = a2 + earlier[block] * l.im;
                b = b - earlier[block + 1] * l.re, b2 = b2 + earlier[block + 1] * l.im;
            }
            own[block] = {a.re - a2.im, a.im + a2.re};
            own[block + 1] = {b.re - b2.im, b.im + b2.re};
        }
        // No true pivot is below 1; holding the computed ones to it keeps the matrix definite.
        const float scale = 1 / __builtin_sqrtf(max(own[first].re[lane], 1.0f));
        for (Size block = first; block < end; ++block) own[block] = own[block] * scale;
        for (Size block = 0; block <= first; ++block)
            variances_[block] += norm(own[blocks_ + groups_ + block]);
    }

    const Size groups_;
    Size dimension_ = 0, blocks_ = 0, height_ = 0;
    Buffer<Complexes> columns_;
    Buffer<Floats> variances_;
};

} // namespace
} // namespace onebit
