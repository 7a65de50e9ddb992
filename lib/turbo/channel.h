// The turbo receiver's channel: linear MMSE estimation on a basis of frequency responses.
//
// User k's response on carrier c in symbol s is H0 + slope(s) H1, each a sum over the basis. H1 is
// the drift, and is only there when `terms` is 2. One Gram matrix serves all antennas. The prior
// power of each user's coefficients is learned on the way.
#pragma once

#include "algebra/regression.h"
#include "turbo/samples.h"

namespace onebit {
namespace {

class Channel {
public:
    Size terms = 1;
    Buffer<float> powers;           // (terms, users)
    Buffer<Complexes> coefficients; // (terms, users, basis_size, groups)
    float error = 0;            // the variance of the fitted signal that is due to the channel's
    float freedom = 0;          // the degrees of freedom that each antenna's fit spent
    Buffer<float> user_freedom; // (users): each one's part of that

    explicit Channel(const Plan& plan)
        : powers(2 * plan.users),
          coefficients(most_terms(plan) * plan.users * plan.basis_size * plan.groups),
          user_freedom(plan.users), plan_(plan), users_(plan.users), groups_(plan.groups),
          band_(plan.band_size), basis_size_(plan.basis_size), row_(round_up(band_, lanes)),
          pairs_(users_ * (users_ + 1) / 2), basis_(basis_size_ * row_), basis_powers_(basis_size_),
          responses_(band_ * most_terms(plan) * users_ * groups_), moments_(3 * 2 * pairs_ * row_),
          weighted_(plan.blocks), partial_(max(row_, round_up(2 * pairs_, lanes)) * 6),
          products_(row_), sums_(2 * pairs_ + lanes),
          regression_(most_terms(plan) * users_ * basis_size_, groups_) {
        for (Size b = 0; b < basis_size_; ++b)
            for (Size c = 0; c < band_; ++c) {
                const float value = basis_[b * row_ + c] = plan.basis[b * band_ + plan.given[c]];
                basis_powers_[b] += value * value / band_;
            }
    }

    void reset(float signal_power) {
        terms = 1;
        for (Size k = 0; k < users_; ++k) powers[k] = signal_power / plan_.load;
    }

    void allow_drift() {
        terms = 2;
        for (Size k = 0; k < users_; ++k) powers[users_ + k] = 0.003f * powers[k];
    }

    // (terms, users, groups) on one carrier.
    const Complexes* response(Size c) const { return responses_ + c * terms * users_ * groups_; }

    // From what the users sent, known as means and `variances` (blocks, users, band_size).
    void learn(const Samples& samples, Span span, const Complexes* sent, const Floats* variances) {
        regression_.begin(terms * users_ * basis_size_);
        terms == 1 ? measure<1>(samples, span, sent, variances)
                   : measure<2>(samples, span, sent, variances);
        fill_gram();
        project();
        regression_.solve(coefficients);
        learn_powers(samples.live_antennas);
        if (terms == 2 && drift_evidence_ < 3) terms = 1;
        expand();
    }

    // Hands the fitted signal z = H x to `samples`, as their next guess.
    void predict(Samples& samples, Span span, const Complexes* sent) const {
        for (Size position = 0; position < plan_.subcarriers; ++position) {
            const Size c = plan_.carriers[position];
            for (Size group = 0; group < groups_; ++group)
                if (c < 0)
                    samples.update(span, position, group, [](Size) { return Complexes{}; });
                else if (terms == 1)
                    predict_carrier<1>(samples, span, sent, c, group);
                else
                    predict_carrier<2>(samples, span, sent, c, group);
        }
    }

private:
    static Size most_terms(const Plan& plan) { return plan.drift ? 2 : 1; }
    static Size pair(Size k, Size j) { return k * (k + 1) / 2 + j; }

    template <int count>
    ONEBIT_INLINE void predict_carrier(Samples& samples, Span span, const Complexes* sent, Size c,
                                       Size group) const {
        const Complexes* h = response(c) + group;
        const Size users = users_, groups = groups_, band = band_;
        const Floats* slope = plan_.slope;
        samples.update(span, plan_.positions[c], group, [=](Size s) {
            const Complexes* x = sent + s / lanes * users * band + c;
            Complexes z{};
            for (Size k = 0; k < users; ++k) {
                Complexes own = h[k * groups];
                if (count == 2) own = own + h[(users + k) * groups] * lane_of(*slope, s);
                z = plus_times(z, own, lane_of(x[k * band], s % lanes));
            }
            return z;
        });
    }

    // On each carrier, the weighted sums over the symbols of conj(x) r, left in `responses_`, and
    // of conj(x_k) x_j times each power of the slope.
    template <int count>
    void measure(const Samples& samples, Span span, const Complexes* sent,
                 const Floats* variances) {
        for (Size c = 0; c < band_; ++c)
            for (Size k = 0; k < users_; ++k) {
                for (Size block = span.first_block(); block < span.end_block(); ++block)
                    weighted_[block] = sent[plan_.cell(block, k, c)] * samples.fit_weight(block);
                correlate<count>(samples.linear(plan_.positions[c]), span,
                                 responses_ + (c * count * users_ + k) * groups_);
            }
        for (Size k = 0; k < users_; ++k)
            for (Size j = 0; j <= k; ++j)
                measure_pair<2 * count - 1>(samples, span, sent, variances, k, j);
    }

    template <int count>
    ONEBIT_INLINE void correlate(const Compact* r, Span span, Complexes* sums) const {
        const Size groups = groups_;
        const Complexes* weighted = weighted_;
        const Floats* slope = plan_.slope;
        constexpr int width = 4 / count;
        for (Size group = 0; group < groups; group += width) {
            Complexes sum[count][width] = {};
            Size offsets[width];
            for (int i = 0; i < width; ++i) offsets[i] = min(group + i, groups - 1);
            for (Size s = span.first; s < span.end; ++s) {
                const Scalar x = lane_of(weighted[s / lanes], s % lanes);
                for (int i = 0; i < width; ++i) {
                    const Complexes own = r[s * groups + offsets[i]]();
                    if (count == 1) {
                        sum[0][i] = plus_times<true>(sum[0][i], own, x);
                    } else {
                        const Complexes product = times<true>(own, x);
                        sum[0][i] = sum[0][i] + product;
                        sum[count - 1][i] = sum[count - 1][i] + product * lane_of(*slope, s);
                    }
                }
            }
            for (int term = 0; term < count; ++term)
                for (int i = 0; i < width; ++i)
                    sums[term * users_ * groups + offsets[i]] = sum[term][i];
        }
    }

    template <int orders>
    void measure_pair(const Samples& samples, Span span, const Complexes* sent,
                      const Floats* variances, Size k, Size j) {
        for (Size c = 0; c < band_; ++c) {
            Complexes sum[orders] = {};
            for (Size block = span.first_block(); block < span.end_block(); ++block) {
                Complexes product =
                    times<true>(sent[plan_.cell(block, j, c)], sent[plan_.cell(block, k, c)]);
                if (k == j && variances) product.re += variances[plan_.cell(block, k, c)];
                product = product * samples.fit_weight(block);
                for (int order = 0; order < orders; ++order, product = product * plan_.slope[block])
                    sum[order] = sum[order] + product;
            }
            for (int order = 0; order < orders; ++order)
                partial_[2 * order * row_ + c] = sum[order].re,
                                            partial_[(2 * order + 1) * row_ + c] = sum[order].im;
        }
        for (Size order = 0; order < orders; ++order)
            sum_all(partial_ + 2 * order * row_, 2 * row_, moment(order, pair(k, j)));
    }

    // Real parts by carrier, then imaginary parts.
    float* moment(Size order, Size pair) const {
        return moments_ + (order * pairs_ + pair) * 2 * row_;
    }

    void fill_gram() {
        for (Size a = 0; a < basis_size_; ++a)
            for (Size b = 0; b <= a; ++b) {
                for (Size c = 0; c < row_; ++c)
                    products_[c] = basis_[a * row_ + c] * basis_[b * row_ + c];
                for (Size order = 0; order < 2 * terms - 1; ++order) fill_entries(a, b, order);
            }
    }

    // The entries for two basis functions, for all pairs of users.
    void fill_entries(Size a, Size b, Size order) {
        for (Size i = 0; i < pairs_; ++i) {
            const float* values = moment(order, i);
            Complexes sum{};
            for (Size c = 0; c < row_; c += lanes)
                sum = sum +
                      Complexes{load(values + c), load(values + row_ + c)} * load(products_ + c);
            partial_[2 * i] = sum.re, partial_[2 * i + 1] = sum.im;
        }
        sum_all(partial_, 2 * pairs_, sums_);
        const Size row_term = order > 0, column_term = order > 1;
        for (Size k = 0; k < users_; ++k)
            for (Size j = 0; j < (order == 1 ? users_ : k + 1); ++j) {
                const Size row = row_term * users_ + k, column = column_term * users_ + j;
                const float scale = __builtin_sqrtf(powers[row] * powers[column]);
                const float* sum = sums_ + 2 * pair(max(k, j), min(k, j));
                const Scalar value = {sum[0] * scale, k == j  ? 0
                                                      : k > j ? sum[1] * scale
                                                              : -sum[1] * scale};
                regression_.set_gram(row * basis_size_ + a, column * basis_size_ + b, value);
                if (row > column)
                    regression_.set_gram(row * basis_size_ + b, column * basis_size_ + a, value);
            }
    }

    void project() {
        const Size width = terms * users_ * groups_;
        for (Size i = 0; i < width; ++i)
            for (Size first = 0; first < basis_size_; first += 4) {
                Complexes sum[4] = {};
                const float* rows[4];
                for (int b = 0; b < 4; ++b)
                    rows[b] = basis_ + min(first + b, basis_size_ - 1) * row_;
                for (Size c = 0; c < band_; ++c)
                    for (int b = 0; b < 4; ++b)
                        sum[b] = sum[b] + responses_[c * width + i] * rows[b][c];
                const float scale = __builtin_sqrtf(powers[i / groups_]);
                for (Size b = first; b < min(first + 4, basis_size_); ++b)
                    regression_.set_right_side(i / groups_ * basis_size_ + b, i % groups_,
                                               sum[b - first] * scale);
            }
    }

    // Scales the coefficients, which were solved for with unit variance, and takes MacKay's step: a
    // prior's power is the coefficients' energy over the degrees of freedom that they took up.
    void learn_powers(float antennas) {
        float drift_energy = 0, by_chance = 1e-20f, spread = 1e-20f;
        error = freedom = 0;
        for (Size i = 0; i < terms * users_; ++i) {
            const float scale = __builtin_sqrtf(powers[i]);
            float own_freedom = 1e-9f;
            Floats energy{};
            for (Size b = 0, j = i * basis_size_; b < basis_size_; ++b, ++j) {
                const float variance = regression_.variance(j), noise = variance * (1 - variance);
                own_freedom += 1 - variance, error += variance * powers[i] * basis_powers_[b];
                if (i >= users_) by_chance += antennas * noise, spread += antennas * noise * noise;
                for (Size group = 0; group < groups_; ++group) {
                    Complexes& value = coefficients[j * groups_ + group];
                    energy += norm(value), value = value * scale;
                }
            }
            const float power = powers[i] * sum_tree(energy) / (antennas * own_freedom);
            powers[i] = min(max(power, max(0.05f * powers[i], 1e-7f)), 1e4f);
            user_freedom[i % users_] = own_freedom + (i < users_ ? 0 : user_freedom[i % users_]);
            freedom += own_freedom, drift_energy += i >= users_ ? sum_tree(energy) : 0;
        }
        drift_evidence_ = (drift_energy - by_chance) / __builtin_sqrtf(spread);
    }

    void expand() {
        const Size width = terms * users_ * groups_;
        for (Size i = 0; i < width; ++i) {
            const Complexes* own = coefficients + i / groups_ * basis_size_ * groups_ + i % groups_;
            for (Size first = 0; first < band_; first += 4) {
                Complexes sum[4] = {};
                for (Size b = 0; b < basis_size_; ++b)
                    for (int c = 0; c < 4; ++c)
                        sum[c] = sum[c] + own[b * groups_] * basis_[b * row_ + first + c];
                for (Size c = first; c < min(first + 4, band_); ++c)
                    responses_[c * width + i] = sum[c - first];
            }
        }
    }

    const Plan& plan_;
    const Size users_, groups_, band_, basis_size_, row_, pairs_;
    Buffer<float> basis_, basis_powers_; // rows are padded with zeros to whole vectors
    Buffer<Complexes> responses_;
    Buffer<float> moments_;
    Buffer<Complexes> weighted_;
    Buffer<Floats> partial_;
    Buffer<float> products_, sums_;
    Regression regression_;
    float drift_evidence_ = 0; // in standard deviations; a drift without any is dropped
};

} // namespace
} // namespace onebit
