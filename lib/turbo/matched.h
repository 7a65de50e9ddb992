// The matched filter: from all antennas down to one number for each user and cell.
#pragma once

#include "turbo/channel.h"

namespace onebit {
namespace {

// H^H H on one carrier, in each symbol of a block.
struct CarrierGram {
    const Scalar* entries; // (powers of the time, pairs)
    Size pairs;
    bool drifts;
    Floats time;

    // For j <= k.
    ONEBIT_INLINE Complexes operator()(Size k, Size j) const {
        const Scalar* entry = entries + k * (k + 1) / 2 + j;
        if (!drifts) return splat(*entry);
        return splat(*entry) + (splat(entry[pairs]) + splat(entry[2 * pairs]) * time) * time;
    }
};

class MatchedFilter {
public:
    Buffer<Complexes> residuals; // (blocks, users, band_size): H^H (r - H x)
    Buffer<float> gains;         // (users): the diagonal of H^H H, as a mean over the band

    explicit MatchedFilter(const Plan& plan)
        : residuals(plan.cells), gains(plan.users), plan_(plan) {}

    // Symbols outside the span get residuals that mean nothing. `sent` is zero outside `sending`.
    void run(const Samples& samples, const Channel& channel, Span span, const Complexes* sent,
             Span sending) {
        drifts_ = channel.terms == 2;
        clear(gains, users_);
        clear(partial_, 2 * lanes * channel.inputs());
        for (Size c = 0; c < plan_.band_size; ++c) {
            const Complexes* h = channel.response(c);
            const Complexes* weighted = trusted(h, channel.inputs(), samples);
            const Compact* r = samples.linear(plan_.positions[c]);
            with_small_count<4>(users_, [&](auto users) {
                make_gram(h, weighted, c, users);
                for (Size block = span.first_block(); block < span.end_block(); ++block) {
                    filter(weighted, channel.inputs(), r, span, block);
                    sum_lanes(block, c, users);
                    if (block < sending.first_block() || block >= sending.end_block()) continue;
                    if (drifts_)
                        subtract_fit<true>(block, c, sent, users);
                    else
                        subtract_fit<false>(block, c, sent, users);
                }
            });
        }
    }

    ONEBIT_INLINE CarrierGram gram(Size block, Size c) const {
        return {reinterpret_cast<const Scalar*>(grams_ + c * row_), pairs_, drifts_,
                plan_.drift_times[block]};
    }

private:
    const Complexes* trusted(const Complexes* h, Size inputs, const Samples& samples) {
        if (plan_.bits == 1) return h;
        for (Size i = 0; i < inputs; ++i)
            for (Size group = 0; group < groups_; ++group)
                trusted_[i * groups_ + group] = h[i * groups_ + group] * samples.trust[group];
        return trusted_;
    }

    // H^H H as a polynomial in the drift's time.
    ONEBIT_INLINE void make_gram(const Complexes* h, const Complexes* weighted, Size c,
                                 Size users) {
        const Size groups = groups_;
        const Size pairs = users * (users + 1) / 2;
        Complexes* sums = gram_partial_;
        // Row k of the product of two terms.
        const auto multiply = [&](Size k, Size left, Size right, Complexes* to,
                                  bool add) ONEBIT_INLINE_LAMBDA {
            const Complexes* own = weighted + (left * users + k) * groups;
            in_chunks<4>(k + 1, [&](Size j, auto count) ONEBIT_INLINE_LAMBDA {
                const Complexes* others = h + (right * users + j) * groups;
                Complexes sum[count.value] = {};
                for (Size group = 0; group < groups; ++group)
                    for (int n = 0; n < count; ++n)
                        sum[n] = plus_times<true>(sum[n], others[n * groups + group], own[group]);
                ONEBIT_UNROLL
                for (int n = 0; n < count.value; ++n) to[j + n] = add ? to[j + n] + sum[n] : sum[n];
            });
        };
        ONEBIT_UNROLL_4
        for (Size k = 0; k < users; ++k) multiply(k, 0, 0, sums + k * (k + 1) / 2, false);
        for (Size both = 1; drifts_ && both < 4; ++both) {
            const Size left = both / 2;
            const Size right = both % 2;
            for (Size k = 0; k < users; ++k)
                multiply(k, left, right, sums + (left + right) * pairs + k * (k + 1) / 2,
                         both == 2);
        }
        float* gram = grams_ + c * row_;
        sum_all(&sums->re, 2 * pairs * (drifts_ ? 3 : 1), gram);
        const float share = 1.0f / plan_.band_size;
        for (Size k = 0; k < users; ++k) gains[k] += gram[k * (k + 3)] * share;
    }

    // Leaves H^H r, not yet summed over the lanes, as (inputs, real and imaginary, symbols).
    void filter(const Complexes* h, Size inputs, const Compact* r, Span span, Size block) {
        const Size groups = groups_;
        const Size first = span.first_in(block);
        const Size end = span.end_in(block);
        in_chunks<4>(inputs, [&](Size input, auto count) ONEBIT_INLINE_LAMBDA {
            const Complexes* own = h + input * groups;
            Floats* to = partial_ + 2 * input * lanes + (first - block * lanes);
            for (Size s = first; s < end; ++s, ++to) {
                Complexes sums[count.value] = {};
                for (Size group = 0; group < groups; ++group) {
                    const Complexes value = r[s * groups + group]();
                    for (int n = 0; n < count; ++n)
                        sums[n] = plus_times<true>(sums[n], value, own[n * groups + group]);
                }
                ONEBIT_UNROLL
                for (int n = 0; n < count.value; ++n) {
                    to[2 * n * lanes] = sums[n].re;
                    to[(2 * n + 1) * lanes] = sums[n].im;
                }
            }
        });
    }

    ONEBIT_INLINE void sum_lanes(Size block, Size c, Size users) {
        const Size band = plan_.band_size;
        const Floats* partial = partial_;
        Complexes* to = residuals + plan_.cell(block, 0, c);
        const auto sum = [&](Size input) ONEBIT_INLINE_LAMBDA {
            return Complexes{sum_each(partial + 2 * input * lanes),
                             sum_each(partial + (2 * input + 1) * lanes)};
        };
        for (Size k = 0; k < users; ++k) to[k * band] = sum(k);
        for (Size k = 0; drifts_ && k < users; ++k)
            to[k * band] = to[k * band] + sum(users + k) * plan_.drift_times[block];
    }

    template <bool drifts>
    ONEBIT_INLINE void subtract_fit(Size block, Size c, const Complexes* sent, Size users) {
        CarrierGram entry = gram(block, c);
        entry.drifts = drifts; // the same value, but known to the compiler
        const Size band = plan_.band_size;
        const Complexes* __restrict x = sent + plan_.cell(block, 0, c);
        Complexes* __restrict to = residuals + plan_.cell(block, 0, c);
        ONEBIT_UNROLL_4
        for (Size k = 0; k < users; ++k) {
            Complexes sum = to[k * band] - x[k * band] * entry(k, k).re;
            for (Size j = 0; j < k; ++j) sum = minus_times(sum, x[j * band], entry(k, j));
            for (Size j = k + 1; j < users; ++j)
                sum = minus_times<true>(sum, x[j * band], entry(j, k));
            to[k * band] = sum;
        }
    }

    const Plan& plan_;
    const Size users_ = plan_.users;
    const Size groups_ = plan_.groups;
    const Size pairs_ = users_ * (users_ + 1) / 2;
    const Size row_ = round_up(6 * pairs_, lanes);
    bool drifts_ = false;
    Buffer<Floats> partial_{4 * lanes * users_};
    Buffer<Complexes> gram_partial_{row_ / 2};
    Buffer<float> grams_{plan_.band_size * row_};
    Buffer<Complexes> trusted_{2 * users_ * groups_};
};

} // namespace
} // namespace onebit
