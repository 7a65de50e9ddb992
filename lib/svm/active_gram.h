// The Gram matrix of one problem's active rows, in real form, kept up as rows come and go.
//
// Where few rows are active, or few change, this is far less work than the sum over all rows that
// algebra/gram.h makes for all lanes at once.
#pragma once

#include "algebra/cholesky.h"
#include "algebra/products.h"

namespace onebit {
namespace {

// One such matrix for each lane.
class ActiveGrams {
public:
    explicit ActiveGrams(const Features& features)
        : features_(features), dimension_(features.dimension),
          stride_(round_up(dimension_, 2 * lanes)), size_(round_up(dimension_, 4) * stride_),
          sums_(lanes * size_), rows_(tile * stride_), signed_rows_(tile * stride_),
          counted_(features.words) {}

    void clear() {
        std::memset(sums_, 0, lanes * size_ * sizeof(float));
        for (Size word = 0; word < features_.words; ++word) counted_[word] = Bits{};
    }

    // `active` has a bit for each real row. Writes that lane of the lower triangle `matrix`.
    void update(int lane, const Bits* active, Floats* matrix) {
        float* sums = sums_ + lane * size_;
        Size held = 0;
        for (Size word = 0; word < features_.words; ++word) {
            const std::uint32_t now = active[word][lane];
            for (std::uint32_t left = now ^ counted_[word][lane]; left; left &= left - 1) {
                const int bit = __builtin_ctz(left);
                hold(held++, 2 * word_rows * word + bit, now >> bit & 1 ? 1 : -1);
                if (held == tile) add_held(held, sums), held = 0;
            }
            counted_[word][lane] = now;
        }
        add_held(held, sums);
        float* to = reinterpret_cast<float*>(matrix) + lane;
        for (Size i = 0; i < dimension_; ++i)
            for (Size j = 0; j <= i; ++j, to += lanes) *to = sums[i * stride_ + j];
    }

private:
    static constexpr Size tile = 32;

    // Features has room to read past a row's end; what comes from there is never used.
    void hold(Size place, Size real_row, float sign) {
        const float* a = features_.row(real_row / 2);
        Floats conjugate;
        for (int lane = 0; lane < lanes; ++lane) conjugate[lane] = lane % 2 ? -1 : 1;
        for (Size k = 0; k < dimension_; k += lanes) {
            const Floats row = real_row % 2 ? swap_pairs(load(a + k)) : load(a + k) * conjugate;
            store_some(row, lanes, rows_ + place * stride_ + k);
            store_some(sign * row, lanes, signed_rows_ + place * stride_ + k);
        }
    }

    void add_held(Size held, float* sums) const {
        const Size vectors = stride_ / lanes;
        for (Size i = 0; i < dimension_; i += 4)
            for (Size j = 0; j <= i; j += 2 * lanes) {
                Floats* to = reinterpret_cast<Floats*>(sums + i * stride_ + j);
                Floats left[4] = {}, right[4] = {};
                const float *row = rows_ + j, *weights = signed_rows_ + i;
                for (Size r = 0; r < held; ++r, row += stride_, weights += stride_) {
#pragma GCC unroll 4
                    for (int k = 0; k < 4; ++k) {
                        left[k] += weights[k] * load(row);
                        right[k] += weights[k] * load(row + lanes);
                    }
                }
#pragma GCC unroll 4
                for (int k = 0; k < 4; ++k)
                    to[k * vectors] += left[k], to[k * vectors + 1] += right[k];
            }
    }

    const Features& features_;
    const Size dimension_, stride_, size_;
    Buffer<float> sums_, rows_, signed_rows_;
    Buffer<Bits> counted_;
};

} // namespace
} // namespace onebit
