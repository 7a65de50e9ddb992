// Expectation propagation on y = sign(a^T w + noise), one problem in each lane.
//
// Each real row's likelihood is stood in for by a Gaussian site in a^T w, with a precision and a
// shift (precision times mean). The prior on w is diagonal, and given the same way.
#pragma once

#include "algebra/gram.h"

namespace onebit {
namespace {

class ProbitEp {
public:
    const Features features;
    const Size dimension, rows; // both real
    Buffer<Bits> signs;
    Buffer<Floats> prior_precision, prior_shift, precision, shift, mean;

    explicit ProbitEp(const Batch& batch)
        : features(batch), dimension(features.dimension), rows(2 * features.rows),
          signs(features.words), prior_precision(dimension), prior_shift(dimension),
          precision(rows), shift(rows), mean(dimension), gram_(features),
          covariance_(triangle(dimension)), work_(2 * dimension), variances_(rows) {}

    Floats variance(Size i) const { return covariance_[triangle(i) + i]; }

    // The mean and covariance of w, under the prior and the sites.
    void update_posterior() {
        gram_.build([&](Size row, Floats& s1,
                        Floats& s2) { s1 = precision[2 * row], s2 = precision[2 * row + 1]; },
                    covariance_);
        Floats floor = splat(huge);
        for (Size i = 0; i < dimension; ++i) {
            covariance_[triangle(i) + i] += prior_precision[i];
            floor = min(floor, prior_precision[i]);
            mean[i] = prior_shift[i];
        }
        for (Size word = 0; word < features.words; ++word)
            features.add_adjoint(word, shift + 2 * word_rows * word, mean);
        factor(covariance_, dimension, floor, work_);
        solve(covariance_, dimension, mean);
        invert(covariance_, dimension, work_);
    }

    // Matches every site's moments at once. noise(row) is the variance on one part of that row.
    template <class Noise> void update_sites(Noise noise) {
        gram_.row_variances(covariance_, variances_);
        for (Size word = 0; word < features.words; ++word) {
            Floats means[2 * word_rows];
            features.multiply(word, mean, [&](Size i, Floats z) { means[i] = z; });
            for (Size i = 0, end = 2 * features.rows_in(word); i < end; ++i) {
                const Size row = 2 * word_rows * word + i;
                update_site(row, means[i], signs[word] >> i, noise(row / 2));
            }
        }
    }

private:
    static constexpr float damping = 0.7f;

    ONEBIT_INLINE void update_site(Size row, Floats row_mean, Bits y, Floats noise) {
        const Floats row_variance = max(variances_[row], Floats{});
        const Floats widen = 1 / max(1 - precision[row] * row_variance, splat(1e-3f));
        const Floats cavity_variance = row_variance * widen;
        const Floats cavity_mean = (row_mean - row_variance * shift[row]) * widen;
        const Floats spread = sqrt(cavity_variance + noise);
        const Floats t = times_sign(cavity_mean / spread, y);
        const Floats slope = log_ndtr_slope(t);
        // Minus the second derivative of log Phi. Far out, the sum cancels and its limit serves.
        const Floats bend =
            t < -30 ? splat(0.999f) : min(max(slope * (slope + t), Floats{}), splat(1));
        const Floats scale = 1 / (noise + (1 - bend) * cavity_variance);
        precision[row] += damping * (bend * scale - precision[row]);
        shift[row] +=
            damping * ((times_sign(slope * spread, y) + bend * cavity_mean) * scale - shift[row]);
    }

    Gram gram_;
    Buffer<Floats> covariance_, work_, variances_;
};

} // namespace
} // namespace onebit
