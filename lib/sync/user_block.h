// A block of signs, whitened over the antennas, with one antenna in each lane.
#pragma once

#include "simd/complexes.h"
#include "simd/unrolling.h"

namespace onebit {
namespace {

class WhitenedBlock {
public:
    WhitenedBlock(Size antennas, Size length)
        : antennas_(antennas), length_(length), groups_(blocks_of(most_together, antennas)),
          group_rows_(blocks_of(lanes, blocks_of(groups_, antennas))), signs_(group_rows_ * length),
          samples_(rows() * length), columns_(most_together * group_rows_),
          factor_(most_together * most_together) {}

    // Each row holds the items of `lanes` antennas. Spare lanes are zero.
    Size rows() const { return groups_ * group_rows_; }
    const Complexes* row(Size index) const { return samples_ + index * length_; }

    // These packed signs lie in the block from `first` on, with zeros around them.
    void fill(const std::uint8_t* packed, Size first, Size items) {
        if (items < length_)
            for (Size i = 0; i < rows() * length_; ++i) samples_[i] = Complexes{};
        for (Size group = 0; group < groups_; ++group) {
            const Size count = blocks_of(groups_, antennas_ - group);
            unpack(packed, items, group, count);
            sum_products(items, count);
            factorize(items, count);
            invert_factor(count);
            for (Size r = 0; r < group_rows_; ++r)
                whiten(r, items, count, samples_ + (group * group_rows_ + r) * length_ + first);
        }
    }

private:
    static constexpr Size most_together = 32; // a block is too short to learn more antennas at once
    // Of an antenna's power: stuck and identical antennas leave a singular covariance.
    static constexpr double loading = 0.02;

    struct Precise {
        double re, im;
    };

    Lane signs_of(Size antenna) const {
        return {signs_ + antenna / lanes * length_, antenna % lanes};
    }
    Complexes& column(Size j, Size row) const { return columns_[j * group_rows_ + row]; }
    Precise& lower(Size i, Size j) const { return factor_[i * most_together + j]; }

    // A group has every `groups_`-th antenna, so that it spans the array.
    void unpack(const std::uint8_t* packed, Size items, Size group, Size count) {
        const Size width = blocks_of(4, antennas_);
        for (Size r = 0; r < group_rows_; ++r) {
            const Size used = max<Size>(min<Size>(lanes, count - r * lanes), 0);
            Size bytes[lanes] = {};
            Bits shifts{};
            Bits ones{};
            for (Size lane = 0; lane < used; ++lane) {
                const Size antenna = group + (r * lanes + lane) * groups_;
                bytes[lane] = antenna / 4;
                shifts[lane] = 24 + 2 * (antenna % 4);
                ones[lane] = Bits(splat(1))[0];
            }
            const Bits mask = Bits(ones != 0) & sign_bit;
            Complexes* to = signs_ + r * length_;
            for (Size t = 0; t < items; ++t) {
                Bits codes;
                ONEBIT_UNROLL
                for (int lane = 0; lane < lanes; ++lane)
                    codes[lane] = packed[t * width + bytes[lane]];
                codes <<= shifts;
                to[t] = {Floats(ones | (codes & mask)), Floats(ones | (codes << 1 & mask))};
            }
        }
    }

    // The Gram matrix, on and below its diagonal. The sums are whole numbers.
    void sum_products(Size items, Size count) {
        constexpr int together = 4; // independent sums; it divides `lanes`
        for (Size j = 0; j < count; j += together)
            for (Size r = j / lanes; r < group_rows_; ++r) {
                const Complexes* own = signs_ + r * length_;
                const Complexes* others = signs_ + j / lanes * length_;
                const Size lane = j % lanes;
                Complexes sums[together] = {};
                for (Size t = 0; t < items; ++t) {
                    ONEBIT_UNROLL
                    for (int k = 0; k < together; ++k)
                        sums[k] = plus_times<true>(sums[k], own[t], lane_of(others[t], lane + k));
                }
                for (int k = 0; k < together; ++k) column(j + k, r) = sums[k];
            }
    }

    // Cholesky's factor of the loaded covariance.
    void factorize(Size items, Size count) {
        for (Size i = 0; i < count; ++i)
            for (Size j = 0; j <= i; ++j) {
                const Scalar sum = lane_of(column(j, i / lanes), i % lanes);
                Precise left = {sum.re / (2.0 * items), sum.im / (2.0 * items)};
                for (Size k = 0; k < j; ++k) {
                    const Precise a = lower(i, k);
                    const Precise b = lower(j, k);
                    left.re -= a.re * b.re + a.im * b.im;
                    left.im -= a.im * b.re - a.re * b.im;
                }
                if (i == j)
                    lower(i, i) = {__builtin_sqrt(max(left.re + loading, loading)), 0};
                else
                    lower(i, j) = {left.re / lower(j, j).re, left.im / lower(j, j).re};
            }
    }

    // Its inverse takes the Gram matrix's place.
    void invert_factor(Size count) {
        for (Size j = 0; j < count; ++j) {
            for (Size r = 0; r < group_rows_; ++r) column(j, r) = Complexes{};
            Precise solved[most_together];
            for (Size i = j; i < count; ++i) {
                Precise left = {double(i == j), 0};
                for (Size k = j; k < i; ++k) {
                    const Precise a = lower(i, k);
                    left.re -= a.re * solved[k].re - a.im * solved[k].im;
                    left.im -= a.re * solved[k].im + a.im * solved[k].re;
                }
                solved[i] = {left.re / lower(i, i).re, left.im / lower(i, i).re};
                column(j, i / lanes).re[i % lanes] = solved[i].re;
                column(j, i / lanes).im[i % lanes] = solved[i].im;
            }
        }
    }

    void whiten(Size r, Size items, Size count, Complexes* to) const {
        constexpr Size run = 128; // items whose sums stay in the fastest cache
        for (Size first = 0; first < items; first += run) {
            const Size stop = min(first + run, items);
            for (Size t = first; t < stop; ++t) to[t] = Complexes{};
            for (Size j = 0; j < min(count, (r + 1) * lanes); ++j) {
                const Complexes weights = column(j, r);
                const Lane signs = signs_of(j);
                for (Size t = first; t < stop; ++t) to[t] = plus_times(to[t], weights, signs[t]);
            }
        }
    }

    const Size antennas_, length_, groups_, group_rows_;
    Buffer<Complexes> signs_, samples_, columns_;
    Buffer<Precise> factor_;
};

} // namespace
} // namespace onebit
