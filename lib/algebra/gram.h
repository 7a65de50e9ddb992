// The weighted Gram matrix A^T diag(s) A of the real form, with other weights s in each lane.
//
// For z = a^T w with weights s1 and s2 on its two parts,
//     s1 Re(z)^2 + s2 Im(z)^2 = (s1 + s2)/2 |z|^2 + (s1 - s2)/2 Re(z^2).
// So a table of conj(a_j) a_k and a_j a_k, shared by all lanes, gives the matrix for one
// multiply-add per entry and complex row: half of what the real form would take.
#pragma once

#include "algebra/cholesky.h"
#include "algebra/products.h"

namespace onebit {
namespace {

template <class Dimension> class GramOf {
public:
    explicit GramOf(const FeaturesOf<Dimension>& features)
        : features_(features), hermitian_(round_up(features.width * features.width, 4)),
          symmetric_(round_up(features.width * (features.width + 1), 4)),
          entries_(hermitian_ + symmetric_), whole_(features.rows * entries_ <= max_table_floats),
          table_((whole_ ? features.rows : tile_rows) * entries_), sums_(entries_) {
        if (whole_) tabulate(0, features.rows);
    }

    // Fills the lower triangle `matrix`. weights(row, s1, s2) gives those of one complex row.
    template <class Weights> void build(Weights weights, Floats* matrix) {
        for (Size i = 0; i < entries_; ++i) sums_[i] = Floats{};
        for (Size first = 0; first < features_.rows; first += tile_rows) {
            const Size count = min(tile_rows, features_.rows - first);
            Floats even[tile_rows], odd[tile_rows];
            for (Size i = 0; i < count; ++i) {
                Floats s1, s2;
                weights(first + i, s1, s2);
                even[i] = s1 + s2;
                odd[i] = s1 - s2;
            }
            const float* table = tile(first, count);
            accumulate(table, even, count, sums_, hermitian_);
            accumulate(table + hermitian_, odd, count, sums_ + hermitian_, symmetric_);
        }
        const Floats *h = sums_, *s = sums_ + hermitian_;
        for (Size j = 0; j < features_.dimension; j += 2) {
            Floats *re = matrix + triangle(j), *im = matrix + triangle(j + 1);
            for (Size k = 0; k < j; k += 2, h += 2, s += 2) {
                re[k] = h[0] + s[0], re[k + 1] = -h[1] - s[1];
                im[k] = h[1] - s[1], im[k + 1] = h[0] - s[0];
            }
            re[j] = h[0] + s[0], im[j] = -s[1], im[j + 1] = h[0] - s[0];
            h += 1, s += 2;
        }
    }

    // The adjoint of build(): a^T S a for every real row a, where S is a lower triangle.
    void row_variances(const Floats* matrix, Floats* variances) {
        Floats *h = sums_, *s = sums_ + hermitian_;
        for (Size j = 0; j < features_.dimension; j += 2) {
            const Floats *re = matrix + triangle(j), *im = matrix + triangle(j + 1);
            for (Size k = 0; k < j; k += 2) {
                *h++ = 2 * (re[k] + im[k + 1]), *h++ = 2 * (im[k] - re[k + 1]);
                *s++ = 2 * (re[k] - im[k + 1]), *s++ = -2 * (im[k] + re[k + 1]);
            }
            *h++ = re[j] + im[j + 1], *s++ = re[j] - im[j + 1], *s++ = -2 * im[j];
        }
        for (Size first = 0; first < features_.rows; first += 4) {
            const float* table = tile(first, 4);
            Floats even[4] = {}, odd[4] = {};
            for (Size e = 0; e < symmetric_; ++e) {
                const Floats hermitian = e < hermitian_ ? sums_[e] : Floats{};
#pragma GCC unroll 4
                for (int i = 0; i < 4; ++i) {
                    even[i] += table[i * entries_ + e] * hermitian;
                    odd[i] += table[i * entries_ + hermitian_ + e] * sums_[hermitian_ + e];
                }
            }
            for (int i = 0; i < 4; ++i, variances += 2)
                variances[0] = even[i] + odd[i], variances[1] = even[i] - odd[i];
        }
    }

private:
    static constexpr Size tile_rows = 32;
    static constexpr Size max_table_floats = 10 << 20; // beyond this, tiles are made as needed

    const float* tile(Size first, Size count) {
        if (whole_) return table_ + first * entries_;
        tabulate(first, count);
        return table_;
    }

    void tabulate(Size first, Size count) {
        for (Size i = 0; i < count; ++i) {
            const float* a = features_.row(first + i);
            float *h = table_ + i * entries_, *s = h + hermitian_;
            for (Size j = 0; j < features_.dimension; j += 2) {
                const float re = a[j] / 2, im = a[j + 1] / 2;
                for (Size k = 0; k <= j; k += 2) {
                    *h++ = re * a[k] + im * a[k + 1];
                    if (k < j) *h++ = re * a[k + 1] - im * a[k];
                    *s++ = re * a[k] - im * a[k + 1];
                    *s++ = re * a[k + 1] + im * a[k];
                }
            }
        }
    }

    void accumulate(const float* table, const Floats* weights, Size rows, Floats* sums,
                    Size count) const {
        Size i = 0;
        for (; count - i >= 12 && count - i != 16; i += 12)
            accumulate_block<12>(table + i, weights, rows, sums + i);
        for (; count - i >= 8; i += 8) accumulate_block<8>(table + i, weights, rows, sums + i);
        if (i < count) accumulate_block<4>(table + i, weights, rows, sums + i);
    }

    template <int count>
    ONEBIT_INLINE void accumulate_block(const float* table, const Floats* weights, Size rows,
                                        Floats* sums) const {
        Floats held[count];
#pragma GCC unroll 12
        for (int i = 0; i < count; ++i) held[i] = sums[i];
        for (Size row = 0; row < rows; ++row, table += entries_) {
#pragma GCC unroll 12
            for (int i = 0; i < count; ++i) held[i] += table[i] * weights[row];
        }
#pragma GCC unroll 12
        for (int i = 0; i < count; ++i) sums[i] = held[i];
    }

    const FeaturesOf<Dimension>& features_;
    const Size hermitian_, symmetric_, entries_;
    const bool whole_;
    Buffer<float> table_;
    Buffer<Floats> sums_;
};

using Gram = GramOf<Size>;

} // namespace
} // namespace onebit
