// Small positive definite systems, one in each lane, by the square-root-free form M = L D L^T.
// Matrices are lower triangles, packed row by row; their dimension is even.
#pragma once

#include "simd/simd.h"

namespace onebit {
namespace {

constexpr Size triangle(Size row) { return row * (row + 1) / 2; }

// Overwrites M with L below the diagonal and 1/D on it. No true pivot is below `floor`; holding
// the computed ones to it keeps rounding from making the matrix indefinite. Two rows go together,
// for four independent sums. `work` holds 2 * dimension vectors.
template <class Dimension>
inline void factor(Floats* matrix, Dimension dimension, Floats floor, Floats* work) {
    Floats *t0 = work, *t1 = work + dimension; // the two rows of L D
    for (Size i = 0; i < dimension; i += 2) {
        Floats *r0 = matrix + triangle(i), *r1 = matrix + triangle(i + 1);
        Floats d00 = r0[i], d10 = r1[i], d11 = r1[i + 1];
        for (Size j = 0; j < i; j += 2) {
            const Floats *c0 = matrix + triangle(j), *c1 = matrix + triangle(j + 1);
            Floats s00 = r0[j], s01 = r0[j + 1], s10 = r1[j], s11 = r1[j + 1];
            for (Size k = 0; k < j; ++k) {
                s00 -= t0[k] * c0[k], s01 -= t0[k] * c1[k];
                s10 -= t1[k] * c0[k], s11 -= t1[k] * c1[k];
            }
            s01 -= s00 * c1[j], s11 -= s10 * c1[j];
            t0[j] = s00, t0[j + 1] = s01, t1[j] = s10, t1[j + 1] = s11;
            r0[j] = s00 * c0[j], r0[j + 1] = s01 * c1[j + 1];
            r1[j] = s10 * c0[j], r1[j + 1] = s11 * c1[j + 1];
            d00 -= s00 * r0[j] + s01 * r0[j + 1];
            d10 -= s10 * r0[j] + s11 * r0[j + 1];
            d11 -= s10 * r1[j] + s11 * r1[j + 1];
        }
        r0[i] = 1 / max(d00, floor);
        r1[i] = d10 * r0[i];
        r1[i + 1] = 1 / max(d11 - d10 * r1[i], floor);
    }
}

// x = M^-1 x, from the factors.
template <class Dimension>
inline void solve(const Floats* factors, Dimension dimension, Floats* x) {
    for (Size i = 0; i < dimension; i += 2) {
        const Floats *r0 = factors + triangle(i), *r1 = factors + triangle(i + 1);
        Floats x0 = x[i], x1 = x[i + 1];
        for (Size k = 0; k < i; ++k) x0 -= r0[k] * x[k], x1 -= r1[k] * x[k];
        x[i] = x0, x[i + 1] = x1 - r1[i] * x0;
    }
    for (Size i = 0; i < dimension; ++i) x[i] *= factors[triangle(i) + i];
    for (Size i = dimension - 2; i >= 0; i -= 2) {
        const Floats *r0 = factors + triangle(i), *r1 = factors + triangle(i + 1);
        const Floats x1 = x[i + 1], x0 = x[i] - r1[i] * x1;
        x[i] = x0;
        for (Size k = 0; k < i; ++k) x[k] = x[k] - r1[k] * x1 - r0[k] * x0;
    }
}

// Overwrites the factors with M^-1 = L^-T D^-1 L^-1. `work` holds `dimension` vectors.
inline void invert(Floats* matrix, Size dimension, Floats* work) {
    for (Size i = 1; i < dimension; ++i) { // L^-1, row by row
        Floats* row = matrix + triangle(i);
        for (Size j = 0; j < i; ++j) work[j] = row[j], row[j] = -row[j];
        for (Size k = 1; k < i; ++k)
            for (Size j = 0; j < k; ++j) row[j] -= work[k] * matrix[triangle(k) + j];
    }
    for (Size k = 0; k < dimension; ++k) { // add row k's outer product to the rows above it
        Floats* row = matrix + triangle(k);
        for (Size j = 0; j < k; ++j) work[j] = row[j], row[j] *= row[k];
        for (Size i = 0; i < k; ++i)
            for (Size j = 0; j <= i; ++j) matrix[triangle(i) + j] += row[i] * work[j];
    }
}

} // namespace
} // namespace onebit
