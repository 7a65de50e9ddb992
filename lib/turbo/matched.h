// The matched filter: from all antennas down to one number for each user and cell.
#pragma once

#include "turbo/channel.h"
#include "turbo/offsets.h"

namespace onebit {
namespace {

class MatchedFilter {
public:
    // H^H (r - H x) with the frequency offsets taken out, (blocks, users, band_size).
    Buffer<Complexes> residuals;

    explicit MatchedFilter(const Plan& plan)
        : residuals(plan.cells), plan_(plan), users_(plan.users), groups_(plan.groups),
          pairs_(users_ * (users_ + 1) / 2), row_(round_up(6 * pairs_, lanes)),
          partial_(max(row_, 2 * lanes * users_)), grams_(plan.band_size * row_), gains_(users_) {}

    void run(const Samples& samples, const Channel& channel, Offsets& offsets, Span span,
             const Complexes* sent) {
        terms_ = channel.terms;
        clear(gains_, users_);
        for (Size c = 0; c < plan_.band_size; ++c) {
            const Complexes* h = channel.response(c);
            const Compact* r = samples.linear(plan_.positions[c]);
            make_gram(h, trusted(h, samples), c);
            if (plan_.bits != 1) h = trusted_;
            for (Size block = span.first_block(); block < span.end_block(); ++block) {
                terms_ == 1 ? filter<1>(h, r, span, block) : filter<2>(h, r, span, block);
                subtract_fit(block, c, sent);
            }
        }
        offsets.forget_residuals();
        for (Size block = span.first_block(); block < span.end_block(); ++block)
            for (Size k = 0; k < users_; ++k)
                offsets.derotate(block, k, residuals + plan_.cell(block, k, 0),
                                 samples.weights[block], gains_[k]);
    }

    // (H^H H)[k, j] for j <= k, on carrier c in each symbol of a block.
    ONEBIT_INLINE Complexes gram(Size block, Size c, Size k, Size j) const {
        const Scalar* entry =
            reinterpret_cast<const Scalar*>(grams_ + c * row_) + k * (k + 1) / 2 + j;
        if (terms_ == 1) return splat(*entry);
        const Floats slope = plan_.slope[block];
        return splat(*entry) + (splat(entry[pairs_]) + splat(entry[2 * pairs_]) * slope) * slope;
    }

private:
    const Complexes* trusted(const Complexes* h, const Samples& samples) {
        if (plan_.bits == 1) return h;
        for (Size i = 0; i < terms_ * users_; ++i)
            for (Size group = 0; group < groups_; ++group)
                trusted_[i * groups_ + group] = h[i * groups_ + group] * samples.trust[group];
        return trusted_;
    }

    // H^H H as a polynomial in the slope.
    void make_gram(const Complexes* h, const Complexes* weighted, Size c) {
        const auto product = [&](Size k, Size j) {
            Complexes sum{};
            for (Size group = 0; group < groups_; ++group)
                sum = plus_times<true>(sum, h[j * groups_ + group], weighted[k * groups_ + group]);
            return sum;
        };
        Complexes* sums = reinterpret_cast<Complexes*>(&partial_[0]);
        for (Size k = 0, i = 0; k < users_; ++k)
            for (Size j = 0; j <= k; ++j, ++i) {
                sums[i] = product(k, j);
                if (terms_ == 1) continue;
                sums[pairs_ + i] = product(users_ + k, j) + product(k, users_ + j);
                sums[2 * pairs_ + i] = product(users_ + k, users_ + j);
            }
        float* gram = grams_ + c * row_;
        sum_all(partial_, 2 * pairs_ * (2 * terms_ - 1), gram);
        for (Size k = 0; k < users_; ++k) gains_[k] += gram[k * (k + 3)] / plan_.band_size;
    }

    // Leaves H^H r, not yet summed over the lanes, as (users, real and imaginary, symbols).
    template <int terms>
    ONEBIT_INLINE void filter(const Complexes* h, const Compact* r, Span span, Size block) {
        const Size users = users_, groups = groups_;
        Floats* partial = partial_;
        if (span.end_in(block) - span.first_in(block) < lanes) clear(partial_, 2 * lanes * users);
        for (Size s = span.first_in(block); s < span.end_in(block); ++s)
            for (Size first = 0; first < users; first += 4) {
                Size own[4];
                for (int i = 0; i < 4; ++i) own[i] = min(first + i, users - 1);
                Complexes sum[4] = {};
                for (Size group = 0; group < groups; ++group)
                    for (int i = 0; i < 4; ++i) {
                        Complexes response = h[own[i] * groups + group];
                        if (terms == 2)
                            response = response + h[(users + own[i]) * groups + group] *
                                                      lane_of(plan_.slope[0], s);
                        sum[i] = plus_times<true>(sum[i], r[s * groups + group](), response);
                    }
                for (int i = 0; i < 4; ++i)
                    partial[2 * own[i] * lanes + s % lanes] = sum[i].re,
                                                     partial[(2 * own[i] + 1) * lanes + s % lanes] =
                                                         sum[i].im;
            }
    }

    ONEBIT_INLINE void subtract_fit(Size block, Size c, const Complexes* sent) {
        for (Size k = 0; k < users_; ++k) {
            Complexes sum = {sum_each(partial_ + 2 * k * lanes),
                             sum_each(partial_ + (2 * k + 1) * lanes)};
            for (Size j = 0; j <= k; ++j)
                sum = minus_times(sum, sent[plan_.cell(block, j, c)], gram(block, c, k, j));
            for (Size j = k + 1; j < users_; ++j)
                sum = minus_times<true>(sum, sent[plan_.cell(block, j, c)], gram(block, c, j, k));
            residuals[plan_.cell(block, k, c)] = sum;
        }
    }

    const Plan& plan_;
    const Size users_, groups_, pairs_, row_;
    Size terms_ = 1;
    Buffer<Floats> partial_;
    Buffer<float> grams_, gains_;
    Buffer<Complexes> trusted_{2 * users_ * groups_};
};

} // namespace
} // namespace onebit
