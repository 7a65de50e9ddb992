// The turbo receiver's belief about what the users sent: expectation propagation in each cell.
//
// A Gaussian site stands in for each user's constellation. Linear MMSE detection with the other
// users' sites gives a user's cavity, the likelihood exp(2 Re(conj(x) shift) - precision |x|^2).
// That times the constellation gives its mean and variance, its next site, and its LLRs.
#pragma once

#include "turbo/matched.h"

namespace onebit {
namespace {

class Users {
public:
    // All (blocks, users, band_size). On pilot cells the means are the pilots.
    Buffer<Complexes> means, shifts;
    Buffer<Floats> variances, precisions;
    Buffer<Floats> spent;   // (blocks): the degrees of freedom that each symbol's data took up
    Buffer<float> movement; // (users): the squares of the last changes in its means, summed
    Buffer<float> doubt;    // (users): its variances, summed

    explicit Users(const Plan& plan)
        : means(plan.cells), shifts(plan.cells), variances(plan.cells), precisions(plan.cells),
          spent(plan.blocks), movement(plan.users), doubt(plan.users), plan_(plan),
          users_(plan.users), site_means_(plan.cells), site_precisions_(plan.cells),
          overlaps_(users_ * users_), matrix_(users_ * users_), inverse_(users_), right_(users_),
          pivots_(users_), scores_(plan.points.count) {}

    void reset() {
        const Size count = plan_.cells;
        for (Size i = 0; i < count; ++i) means[i] = plan_.known[i], site_precisions_[i] = splat(1);
        clear(site_means_, count), clear(spent, plan_.blocks);
    }

    // The channel's `error` counts as more noise.
    void find_cavities(const MatchedFilter& filter, const Offsets& offsets, const Floats* weights,
                       float error) {
        for (Size block = 0; block < plan_.blocks; ++block) {
            const Floats weight = weights[block] / (1 + weights[block] * error);
            for (Size k = 0; k < users_; ++k)
                for (Size j = 0; j <= k; ++j)
                    overlaps_[k * users_ + j] = offsets.overlap(block, k, j) * weight;
            for (Size c = 0; c < plan_.band_size; ++c) {
                pose(filter, block, c, weight);
                solve(block, c);
            }
        }
    }

    // A channel that was fitted to these means has also fitted their noise, by this much in each
    // cell. Left in, it would make every decision confirm itself.
    // Where the data are still much in doubt, taking it out would shrink the channel to nothing.
    void discount_own_fit(Size k, const Floats* fitted, float share) {
        share *= max(1 - 10 * doubt[k] / max<Size>(plan_.data_length, 1), 0.0f);
        for (Size block = 0; block < plan_.blocks; ++block)
            for (Size cell = plan_.cell(block, k, 0), end = cell + plan_.band_size; cell < end;
                 ++cell)
                shifts[cell] = shifts[cell] - means[cell] * (share * fitted[block]);
    }

    void apply_constellation() {
        for (Size k = 0; k < users_; ++k) {
            Floats total{};
            moved_ = Floats{};
            for (Size block = 0; block < plan_.blocks; ++block) {
                Floats freedom{};
                for (Size c = 0; c < plan_.band_size; ++c) {
                    const Ints data = plan_.is_data[block * plan_.band_size + c];
                    const Size cell = plan_.cell(block, k, c);
                    if (any(data)) match_moments(cell, data);
                    total += variances[cell], freedom += variances[cell] * precisions[cell];
                }
                spent[block] = k ? spent[block] + freedom : freedom;
            }
            movement[k] = sum_tree(moved_);
            doubt[k] = sum_tree(total);
        }
    }

    // Zeros and text have a mean, over the frame or in an OFDM symbol. This is the largest square
    // of such a sum, over the number of its terms.
    float repetition() const {
        const Scalar* points = reinterpret_cast<const Scalar*>(plan_.points.values);
        Complexes centre{};
        for (int i = 0; i < plan_.points.count; ++i)
            centre = centre + splat(points[i]) * (1.0f / plan_.points.count);
        float largest = 0;
        for (Size k = 0; k < users_; ++k) {
            Complexes frame{};
            Floats in_symbol{};
            for (Size block = 0; block < plan_.blocks; ++block) {
                Complexes sum{};
                for (Size c = 0; c < plan_.band_size; ++c)
                    sum = sum + choose(plan_.is_data[block * plan_.band_size + c],
                                       means[plan_.cell(block, k, c)] - centre, Complexes{});
                frame = frame + sum, in_symbol = max(in_symbol, norm(sum) / float(plan_.band_size));
            }
            const float re = sum_tree(frame.re), im = sum_tree(frame.im);
            largest = max(largest, (re * re + im * im) / max<Size>(plan_.data_length, 1));
            for (int lane = 0; lane < lanes; ++lane) largest = max(largest, in_symbol[lane]);
        }
        return largest;
    }

    // Each point's log-likelihood in a cell, less the best one's.
    const Floats* scores(Size cell) {
        const Scalar* points = reinterpret_cast<const Scalar*>(plan_.points.values);
        const Complexes shift = shifts[cell] * 2.0f;
        const Floats precision = precisions[cell];
        Floats best = splat(-huge);
        for (int i = 0; i < plan_.points.count; ++i) {
            const Scalar x = points[i];
            scores_[i] =
                shift.re * x.re + shift.im * x.im - precision * (x.re * x.re + x.im * x.im);
            best = max(best, scores_[i]);
        }
        for (int i = 0; i < plan_.points.count; ++i) scores_[i] -= best;
        return scores_;
    }

private:
    // The system for each user's distance from its current mean.
    ONEBIT_INLINE void pose(const MatchedFilter& filter, Size block, Size c, Floats weight) {
        for (Size k = 0; k < users_; ++k) {
            const Size cell = plan_.cell(block, k, c);
            for (Size j = 0; j <= k; ++j)
                matrix_[k * users_ + j] =
                    times(filter.gram(block, c, k, j), overlaps_[k * users_ + j]);
            matrix_[k * users_ + k].re += site_precisions_[cell];
            right_[k] = filter.residuals[cell] * weight +
                        (site_means_[cell] - means[cell]) * site_precisions_[cell];
        }
    }

    // By M = L D L^H. Column k of L^-1 gives both entry k of the solution and its variance.
    ONEBIT_INLINE void solve(Size block, Size c) {
        const Size users = users_;
        Complexes *matrix = matrix_, *right = right_, *column = inverse_;
        Floats* pivots = pivots_;
        for (Size k = 0; k < users; ++k) {
            Complexes* row = matrix + k * users;
            Floats pivot = row[k].re;
            for (Size j = 0; j < k; ++j) {
                Complexes sum = row[j];
                for (Size i = 0; i < j; ++i)
                    sum = minus_times<true>(sum, column[i], matrix[j * users + i]);
                column[j] = sum, row[j] = sum * pivots[j];
                pivot -= norm(sum) * pivots[j];
                right[k] = minus_times(right[k], row[j], right[j]);
            }
            pivots[k] = 1 / max(pivot, site_precisions_[plan_.cell(block, k, c)]);
        }
        for (Size k = 0; k < users; ++k) {
            Floats variance = pivots[k];
            Complexes step = right[k] * pivots[k];
            for (Size i = k + 1; i < users; ++i) {
                Complexes sum = Complexes{} - matrix[i * users + k];
                for (Size j = k + 1; j < i; ++j)
                    sum = minus_times(sum, matrix[i * users + j], column[j]);
                column[i] = sum, variance += norm(sum) * pivots[i];
                step = plus_times<true>(step, right[i] * pivots[i], sum);
            }
            const Size cell = plan_.cell(block, k, c);
            const Floats total = 1 / variance, site = site_precisions_[cell];
            precisions[cell] = max(total - site, splat(1e-6f));
            shifts[cell] = (means[cell] + step) * total - site_means_[cell] * site;
        }
    }

    ONEBIT_INLINE void match_moments(Size cell, Ints data) {
        const Scalar* points = reinterpret_cast<const Scalar*>(plan_.points.values);
        const Floats* score = scores(cell);
        Floats total{}, power{};
        Complexes sum{};
        for (int i = 0; i < plan_.points.count; ++i) {
            const Floats chance = exp_negative(score[i]);
            const Scalar x = points[i];
            total += chance, power += chance * (x.re * x.re + x.im * x.im),
                sum = sum + splat(x) * chance;
        }
        const Floats share = 1 / total, cavity = precisions[cell];
        const Complexes mean = sum * share;
        const Floats variance = max(power * share - norm(mean), Floats{});
        moved_ += data ? norm(mean - means[cell]) : 0;
        means[cell] = choose(data, mean, means[cell]), variances[cell] = data ? variance : 0;
        // A site far sharper than its cavity would change nothing, but cost digits.
        const Floats sharpness = 1 / max(variance, 1 / (100 * (cavity + 1)));
        const Floats old = site_precisions_[cell], damping = splat(0.5f);
        const Floats precision = old + damping * (sharpness - cavity - old);
        const Complexes shift =
            site_means_[cell] * (old * (1 - damping)) + (mean * sharpness - shifts[cell]) * damping;
        const Ints proper = data & (sharpness > cavity);
        site_precisions_[cell] = proper ? precision : old;
        site_means_[cell] = choose(proper, shift * (1 / precision), site_means_[cell]);
    }

    const Plan& plan_;
    const Size users_;
    Buffer<Complexes> site_means_;
    Buffer<Floats> site_precisions_;
    Buffer<Complexes> overlaps_, matrix_, inverse_, right_;
    Buffer<Floats> pivots_, scores_;
    Floats moved_{};
};

} // namespace
} // namespace onebit
