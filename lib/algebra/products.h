// Products with the shared complex matrix A, for a different vector w in each lane.
//
// Vectors are interleaved: w[2k] and w[2k + 1] are the real and imaginary parts of one entry. In
// this real form, A has 2 * rows rows and `dimension` = 2 * width columns.
#pragma once

#include "simd/signs.h"

namespace onebit {
namespace {

// A size that is known when compiling, so that the short loops over it are unrolled.
template <Size value> struct Fixed {
    constexpr Fixed(Size) {}
    constexpr operator Size() const { return value; }
};

// `Dimension` is Size, or Fixed.
template <class Dimension> class FeaturesOf {
public:
    const Size rows; // padded with zero rows to a multiple of 4
    const Size width;
    const Dimension dimension;
    const Size words;

    explicit FeaturesOf(const Batch& batch)
        : rows(round_up(batch.rows, 4)), width(batch.width), dimension(2 * width),
          words(blocks_of(word_rows, rows)), values_(rows * dimension) {
        std::memcpy(values_, batch.features, batch.rows * dimension * sizeof(float));
    }

    const float* row(Size index) const { return values_ + index * dimension; }
    Size rows_in(Size word) const { return min(word_rows, rows - word * word_rows); }

    float squared_norm() const {
        float sum = 0;
        for (Size i = 0; i < rows * dimension; ++i) sum += values_[i] * values_[i];
        return sum;
    }

    // Calls use(i, (A w)[i]) in order, for the real rows i = 0, 1, ... of one word of signs.
    template <class Use> ONEBIT_INLINE void multiply(Size word, const Floats* w, Use use) const {
        const Size count = rows_in(word), stride = dimension;
        for (Size first = 0; first < count; first += 4) {
            const float* a = row(word * word_rows + first);
            Floats z[8] = {};
            for (Size k = 0; k < stride; k += 2) {
                const Floats re = w[k], im = w[k + 1];
#pragma GCC unroll 4
                for (int i = 0; i < 4; ++i) {
                    const float a_re = a[i * stride + k], a_im = a[i * stride + k + 1];
                    z[2 * i] = z[2 * i] + a_re * re - a_im * im;
                    z[2 * i + 1] = z[2 * i + 1] + a_re * im + a_im * re;
                }
            }
#pragma GCC unroll 8
            for (int i = 0; i < 8; ++i) use(2 * first + i, z[i]);
        }
    }

    // sum += A^H e, over the rows of one word.
    ONEBIT_INLINE void add_adjoint(Size word, const Floats* e, Floats* sum) const {
        Size k = 0;
        const Size columns = dimension / 2;
        for (; k + 4 <= columns; k += 4) add_columns<4>(word, k, e, sum);
        for (; k + 2 <= columns; k += 2) add_columns<2>(word, k, e, sum);
        for (; k < columns; ++k) add_columns<1>(word, k, e, sum);
    }

private:
    template <int count>
    ONEBIT_INLINE void add_columns(Size word, Size first, const Floats* e, Floats* sum) const {
        const float* a = row(word * word_rows) + 2 * first;
        Floats s[2 * count];
#pragma GCC unroll 8
        for (int k = 0; k < 2 * count; ++k) s[k] = sum[2 * first + k];
        for (Size i = 0, end = rows_in(word); i < end; ++i, a += dimension) {
            const Floats re = e[2 * i], im = e[2 * i + 1];
#pragma GCC unroll 4
            for (int k = 0; k < 2 * count; k += 2) {
                s[k] = s[k] + a[k] * re + a[k + 1] * im;
                s[k + 1] = s[k + 1] + a[k] * im - a[k + 1] * re;
            }
        }
#pragma GCC unroll 8
        for (int k = 0; k < 2 * count; ++k) sum[2 * first + k] = s[k];
    }

    Buffer<float> values_;
};

using Features = FeaturesOf<Size>;

// Calls use() with the batch's dimension, as a Fixed for the usual numbers of users.
template <class Use> ONEBIT_INLINE auto with_dimension(const Batch& batch, Use use) {
    if (batch.width == 2) return use(Fixed<4>(4));
    if (batch.width == 4) return use(Fixed<8>(8));
    if (batch.width == 8) return use(Fixed<16>(16));
    return use(2 * batch.width);
}

} // namespace
} // namespace onebit
