// The turbo receiver's belief about what the users sent: expectation propagation in each cell.
//
// A Gaussian site stands in for each user's constellation. Linear MMSE detection with the other
// users' sites gives a user's cavity, the likelihood exp(2 Re(conj(x) shift) - precision |x|^2).
// That times the constellation gives its LLRs; and, times its decoder's belief too, its mean, its
// variance and its next site.
#pragma once

#include "turbo/constellation.h"
#include "turbo/matched.h"
#include "turbo/offsets.h"

namespace onebit {
namespace {

// What a user's decoder says about its bits.
struct Belief {
    const Floats* priors; // (blocks, band_size, bits a symbol): LLRs, or null for none
    bool known;           // they are certain, so the symbols are as good as pilots
    bool readable;        // its header or its code's name is there, so its offset is no alias
};

class Users {
    const Plan& plan_;

public:
    Constellation constellation{plan_.points};
    // All (blocks, users, band_size). On pilot cells the means are the pilots.
    Buffer<Complexes> means{plan_.cells};
    Buffer<Floats> variances{plan_.cells};
    Buffer<Complexes> shifts{plan_.cells};
    Buffer<Floats> precisions{plan_.cells};
    // (blocks): the degrees of freedom that each symbol's data took up
    Buffer<Floats> spent{plan_.blocks};
    // (users), summed over the cells: the posterior variance, and the square of the means' change
    // since the last round
    Buffer<float> total_variance{plan_.users};
    Buffer<float> total_change{plan_.users};
    Buffer<Belief> beliefs{plan_.users};

    explicit Users(const Plan& plan) : plan_(plan) {}

    void reset() {
        const Size count = plan_.cells;
        std::memcpy(static_cast<void*>(means), plan_.known, count * sizeof(Complexes));
        Site* sites = sites_;
        for (Size i = 0; i < count; ++i) sites[i] = {Complexes{}, splat(1)};
        clear(spent, plan_.blocks);
        clear(settled_, users_);
        if (plan_.interferers) pin_pilots();
    }

    // Forgets the data of the users whose symbols are not known. The others' stay as they are.
    void forget_unknown() {
        for (Size k = 0; k < plan_.senders; ++k) {
            settled_[k] = beliefs[k].known;
            if (settled_[k]) continue;
            beliefs[k] = {};
            for (Size block = 0; block < plan_.blocks; ++block)
                for (Size c = 0, cell = plan_.cell(block, k, 0); c < plan_.band_size; ++c, ++cell)
                    sites_[cell].shift = choose(plan_.is_data[block * plan_.band_size + c],
                                                Complexes{}, sites_[cell].shift);
        }
        blur_data(plan_.all, false);
    }

    // An interferer that is no longer one.
    void silence(Size k) {
        for (Size block = 0; block < plan_.blocks; ++block)
            for (Size c = 0, cell = plan_.cell(block, k, 0); c < plan_.band_size; ++c, ++cell) {
                means[cell] = Complexes{};
                variances[cell] = Floats{};
            }
    }

    // The posterior under a Gaussian prior, which is its own site, in the lanes that are `unknown`.
    ONEBIT_INLINE void apply_gaussian(Size block, Size k, Size c, Ints unknown, Floats prior) {
        const Size cell = plan_.cell(block, k, c);
        const Floats variance = unknown ? prior / (1 + prior * precisions[cell]) : 0;
        means[cell] = choose(unknown, shifts[cell] * variance, means[cell]);
        variances[cell] = variance;
        sites_[cell].precision = unknown ? 1 / prior : sites_[cell].precision;
        spent[block] += variance * precisions[cell];
    }

    // Takes the data to be Gaussian, which holds whatever the frequency offsets are. Without
    // `heard` they are taken to be zero.
    void blur_data(Span span, bool heard) {
        clear(spent, plan_.blocks);
        for (Size block = span.first_block(); block < span.end_block(); ++block)
            for (Size k = 0; k < plan_.senders; ++k)
                for (Size c = 0, cell = plan_.cell(block, k, 0); c < plan_.band_size; ++c, ++cell) {
                    if (settled_[k]) break;
                    if (heard) {
                        apply_gaussian(block, k, c, plan_.is_data[block * plan_.band_size + c],
                                       splat(1));
                        continue;
                    }
                    means[cell] = plan_.known[cell];
                    variances[cell] = Floats{};
                }
    }

    // The channel's `error` counts as more noise. `redundancy` antennas count as one.
    void find_cavities(const MatchedFilter& filter, const Offsets& offsets, const Floats* weights,
                       float error, float redundancy, Span span) {
        for (Size k = 0; k < users_; ++k)
            for (Size j = 0; j <= k; ++j) within_[k * users_ + j] = offsets.overlap_within(k, j);
        with_small_count<4>(users_, [&](auto users) {
            for (Size block = span.first_block(); block < span.end_block(); ++block) {
                const Floats weight = weights[block] / ((1 + weights[block] * error) * redundancy);
                Complexes* overlaps = overlaps_;
                for (Size k = 0; k < users; ++k)
                    for (Size j = 0, i = k * users; j <= k; ++j, ++i)
                        overlaps[i] =
                            times(offsets.overlap_at_start(block, k, j), within_[i]) * weight;
                for (Size c = 0; c < plan_.band_size; ++c) detect(filter, block, c, weight, users);
            }
        });
    }

    // A channel that was fitted to these means has also fitted their noise, by this much in each
    // cell. Left in, it would make every decision confirm itself.
    void discount_own_fit(Size k, const Floats* fitted, float share) {
        for (Size block = 0; block < plan_.blocks; ++block) {
            const Size first = plan_.cell(block, k, 0);
            for (Size cell = first; cell < first + plan_.band_size; ++cell)
                shifts[cell] = shifts[cell] - means[cell] * (share * fitted[block]);
        }
    }

    // The part of that discount which the rounds can bear.
    float bearable_discount(Size k) const {
        const float variance = total_variance[k] / max<Size>(plan_.data_length, 1);
        return max(1 - variance / most_variance_to_discount, 0.0f);
    }

    // The mean square of the distance from a cavity's centre to the symbol, under the posterior,
    // over the cavity's variance: 1 if it is honest. This is the sum over one carrier's data.
    float scatter(Size c) const {
        Floats sum{};
        for (Size block = 0; block < plan_.blocks; ++block)
            for (Size k = 0; k < users_; ++k) {
                const Size cell = plan_.cell(block, k, c);
                const Floats precision = precisions[cell];
                const Floats miss = norm(shifts[cell] - means[cell] * precision);
                const Floats distance = miss / precision + variances[cell] * precision;
                sum += plan_.is_data[block * plan_.band_size + c] ? distance : Floats{};
            }
        return sum_tree(sum);
    }

    void scale_cavities(float scale) {
        for (Size cell = 0; cell < plan_.cells; ++cell) {
            shifts[cell] = shifts[cell] * scale;
            precisions[cell] *= scale;
        }
    }

    // From the cavities to the posteriors, in the blocks of the span.
    void apply_constellation(Span span) {
        clear(spent, plan_.blocks);
        const Size band = plan_.band_size;
        for (Size k = 0; k < plan_.senders; ++k) {
            Floats variance{};
            Floats change{};
            for (Size block = span.first_block(); block < span.end_block(); ++block) {
                const Ints* is_data = plan_.is_data + block * band;
                const Size first = plan_.cell(block, k, 0);
                if (const Floats* priors = beliefs[k].priors)
                    for (Size c = 0; c < band; ++c)
                        change += match_moments(first + c, is_data[c],
                                                priors + (block * band + c) * constellation.bits);
                else
                    for (Size c = 0; c < band; ++c)
                        change += match_moments(first + c, is_data[c], nullptr);
                Floats freedom{};
                for (Size c = 0, cell = first; c < band; ++c, ++cell) {
                    variance += variances[cell];
                    freedom += variances[cell] * precisions[cell];
                }
                spent[block] += freedom;
            }
            total_change[k] = sum_tree(change);
            total_variance[k] = sum_tree(variance);
        }
    }

    // Moves each site towards the one that, times the cavity, has the posterior's moments.
    void update_sites() {
        const Size band = plan_.band_size;
        for (Size block = 0; block < plan_.blocks; ++block)
            for (Size k = 0; k < plan_.senders; ++k) {
                const Ints* is_data = plan_.is_data + block * band;
                const Size first = plan_.cell(block, k, 0);
                if (beliefs[k].known)
                    for (Size c = 0; c < band; ++c) pin_site(first + c, is_data[c]);
                else
                    for (Size c = 0; c < band; ++c) update_site(first + c, is_data[c]);
            }
    }

    // Zeros and text have a mean, over the frame or in an OFDM symbol. This is the largest square
    // of such a sum, over the number of its terms.
    float repetition() const {
        Complexes centre{};
        for (int i = 0; i < constellation.count; ++i)
            centre = centre + splat(constellation.points[i]) * (1.0f / constellation.count);
        float largest = 0;
        for (Size k = 0; k < plan_.senders; ++k) {
            Complexes frame{};
            Floats in_symbol{};
            for (Size block = 0; block < plan_.blocks; ++block) {
                Complexes sum{};
                for (Size c = 0; c < plan_.band_size; ++c)
                    sum = sum + choose(plan_.is_data[block * plan_.band_size + c],
                                       means[plan_.cell(block, k, c)] - centre, Complexes{});
                frame = frame + sum;
                in_symbol = max(in_symbol, norm(sum) * (1.0f / plan_.band_size));
            }
            const float re = sum_tree(frame.re);
            const float im = sum_tree(frame.im);
            largest = max(largest, (re * re + im * im) / max<Size>(plan_.data_length, 1));
            for (int lane = 0; lane < lanes; ++lane) largest = max(largest, in_symbol[lane]);
        }
        return largest;
    }

private:
    // With data less sure than this, the discount would shrink the channel to nothing.
    static constexpr float most_variance_to_discount = 0.1f;
    static constexpr float least_precision = 1e-6f; // rounding must not make a cavity improper
    // A site this many times as sharp as its cavity is certain; more would only cost digits.
    static constexpr float sharpest_site = 100;
    static constexpr float site_damping = 0.5f; // undamped sites of two users can swing for ever

    // The Gaussian exp(2 Re(conj(x) shift) - precision |x|^2).
    struct Site {
        Complexes shift;
        Floats precision;
    };

    // Interferers are unknown in the cells without data too, so there the users must hold still.
    void pin_pilots() {
        constexpr float certain = 1e9f; // far above any cavity's precision
        clear(variances, plan_.cells);
        for (Size block = 0; block < plan_.blocks; ++block)
            for (Size k = 0; k < plan_.senders; ++k)
                for (Size c = 0, cell = plan_.cell(block, k, 0); c < plan_.band_size; ++c, ++cell) {
                    const Ints data = plan_.is_data[block * plan_.band_size + c];
                    sites_[cell] = {means[cell] * certain, data ? splat(1) : splat(certain)};
                }
    }

    // Solves M step = right for each user's distance from its current mean, by M = L D L^H.
    // Column k of L^-1 gives both entry k of the solution and its variance.
    template <class Count>
    ONEBIT_INLINE void detect(const MatchedFilter& filter, Size block, Size c, Floats weight,
                              Count count) {
        const Size users = count;
        const CarrierGram gram = filter.gram(block, c);
        const Size band = plan_.band_size;
        const Size first = plan_.cell(block, 0, c);
        const Site* sites = sites_ + first;
        const Complexes* residuals = filter.residuals + first;
        const Complexes* mean = means + first;
        const Complexes* overlaps = overlaps_;
        Complexes* lower = scratch_; // L, with 1 / D in the real parts of its diagonal
        Complexes* right = lower + users * users;
        Complexes* column = right + users;
        const auto inverse_pivot = [&](Size k) -> Floats& { return lower[k * users + k].re; };
        ONEBIT_UNROLL_4
        for (Size k = 0; k < users; ++k) {
            const Site site = sites[k * band];
            Floats pivot = gram(k, k).re * weight + site.precision;
            Complexes own =
                residuals[k * band] * weight + site.shift - mean[k * band] * site.precision;
            ONEBIT_UNROLL_4
            for (Size j = 0; j < k; ++j) {
                Complexes sum = times(gram(k, j), overlaps[k * users + j]);
                for (Size i = 0; i < j; ++i)
                    sum = minus_times<true>(sum, column[i], lower[j * users + i]);
                column[j] = sum;
                lower[k * users + j] = sum * inverse_pivot(j);
                pivot -= norm(sum) * inverse_pivot(j);
                own = minus_times(own, lower[k * users + j], right[j]);
            }
            right[k] = own;
            inverse_pivot(k) = 1 / max(pivot, site.precision);
        }
        Complexes* own_shifts = shifts + first;
        Floats* own_precisions = precisions + first;
        ONEBIT_UNROLL_4
        for (Size k = 0; k < users; ++k) {
            Floats variance = inverse_pivot(k);
            Complexes step = right[k] * variance;
            ONEBIT_UNROLL_4
            for (Size i = k + 1; i < users; ++i) {
                Complexes sum = Complexes{} - lower[i * users + k];
                for (Size j = k + 1; j < i; ++j)
                    sum = minus_times(sum, lower[i * users + j], column[j]);
                column[i] = sum;
                variance += norm(sum) * inverse_pivot(i);
                step = plus_times<true>(step, right[i] * inverse_pivot(i), sum);
            }
            const Site site = sites[k * band];
            const Floats total = 1 / variance;
            own_precisions[k * band] = max(total - site.precision, splat(least_precision));
            own_shifts[k * band] = (mean[k * band] + step) * total - site.shift;
        }
    }

    // Returns the square of the mean's change.
    ONEBIT_INLINE Floats match_moments(Size cell, Ints data, const Floats* priors) {
        if (!any(data)) return Floats{};
        const Posterior posterior = constellation.posterior(shifts[cell], precisions[cell], priors);
        const Complexes before = means[cell];
        const Complexes mean = choose(data, posterior.mean, before);
        means[cell] = mean;
        variances[cell] = data ? posterior.variance : 0;
        return norm(mean - before);
    }

    ONEBIT_INLINE void update_site(Size cell, Ints data) {
        const Floats cavity = precisions[cell];
        const Floats sharpness =
            min(1 / max(variances[cell], splat(tiny)), sharpest_site * (cavity + 1));
        const Ints proper = data & (sharpness > cavity);
        const Site old = sites_[cell];
        const Complexes shift = means[cell] * sharpness - shifts[cell];
        const Floats precision = sharpness - cavity;
        sites_[cell] = {choose(proper, old.shift + (shift - old.shift) * site_damping, old.shift),
                        proper ? old.precision + (precision - old.precision) * site_damping
                               : old.precision};
    }

    ONEBIT_INLINE void pin_site(Size cell, Ints data) {
        const Floats precision = sharpest_site * (precisions[cell] + 1);
        const Site old = sites_[cell];
        sites_[cell] = {choose(data, means[cell] * precision, old.shift),
                        data ? precision : old.precision};
    }

    const Size users_ = plan_.users;
    Buffer<Site> sites_{plan_.cells};
    Buffer<bool> settled_{users_}; // their means are their known symbols
    Buffer<Scalar> within_{users_ * users_};
    Buffer<Complexes> overlaps_{users_ * users_}; // of the users' rotations, times the weight
    Buffer<Complexes> scratch_{users_ * (users_ + 2)};
};

} // namespace
} // namespace onebit
