// The turbo receiver's channel: linear MMSE estimation on a basis of frequency responses.
//
// User k's response on carrier c in symbol s is H0 + drift_time(s) H1, each a sum over the basis.
// H1 is the drift, and is only there when `terms` is 2. A term of a user is called an input: the
// drift is the channel of one more input, the user's signal times the time. One Gram matrix serves
// all antennas. The prior power of each input's coefficients is learned on the way.
#pragma once

#include "algebra/regression.h"
#include "turbo/samples.h"

namespace onebit {
namespace {

class Channel {
public:
    bool told = false; // whether it came with the frame
    Size terms = 1;
    Buffer<float> powers;       // (terms, users)
    float error = 0;            // the variance of the fitted signal that is due to the channel's
    float freedom = 0;          // the degrees of freedom that each antenna's fit spent
    Buffer<float> user_freedom; // (users): each one's part of that

    explicit Channel(const Plan& plan)
        : powers(2 * plan.users), user_freedom(plan.users), plan_(plan) {
        for (Size b = 0; b < basis_size_; ++b)
            for (Size c = 0; c < band_; ++c) {
                const float value = plan.basis[b * band_ + plan.given[c]];
                basis_[b * row_ + c] = value;
                by_carrier_[c * basis_size_ + b] = value;
                if (plan.heard[c]) basis_powers_[b] += value * value / plan.heard_carriers;
            }
        for (Size s = 0; s < plan.symbols; ++s)
            weighted_places_[s] = s / lanes * most_inputs_ * 2 * lanes + s % lanes;
    }

    // Takes the frame's own channel, if it has one. Nothing is learned then.
    void tell(const TurboFrame& frame, const Samples& samples) {
        told = frame.channel;
        if (!told) return;
        terms = 1;
        error = freedom = 0;
        clear(user_freedom, users_);
        clear(powers, users_);
        const Scalar* given = reinterpret_cast<const Scalar*>(frame.channel);
        for (Size c = 0; c < band_; ++c)
            for (Size n = 0; n < plan_.antennas; ++n)
                for (Size k = 0; k < users_; ++k) {
                    const Scalar h = given[(plan_.given[c] * plan_.antennas + n) * users_ + k];
                    const float live = samples.live[n / lanes][n % lanes];
                    Complexes& to = responses_[c * response_row() + k * groups_ + n / lanes];
                    if (n % lanes == 0) to = Complexes{};
                    to.re[n % lanes] = h.re * live;
                    to.im[n % lanes] = h.im * live;
                    powers[k] += (h.re * h.re + h.im * h.im) / (band_ * plan_.antennas);
                }
        for (Size k = 0; k < users_; ++k) powers[k] = max(powers[k], least_power);
    }

    void reset(float signal_power) {
        if (told) return;
        terms = 1;
        for (Size k = 0; k < users_; ++k)
            powers[k] = k < plan_.senders ? signal_power / plan_.load : least_power;
    }

    void silence(Size k) { powers[k] = least_power; }

    void allow_drift() {
        terms = 2;
        for (Size k = 0; k < users_; ++k)
            powers[users_ + k] = k < plan_.senders ? first_drift_power * powers[k] : least_power;
    }

    Size inputs() const { return terms * users_; }

    // (inputs, groups), on one carrier and for one basis function.
    const Complexes* response(Size c) const { return responses_ + c * response_row(); }
    const Complexes* coefficients(Size b) const {
        return coefficients_ + b * fitted_inputs_ * groups_;
    }

    // From what the users sent, known as means and `variances` (blocks, users, band_size).
    void learn(const Samples& samples, Span span, const Complexes* sent, const Floats* variances) {
        if (told) return;
        fitted_inputs_ = inputs();
        for (Size i = 0; i < inputs(); ++i) deviations_[i] = __builtin_sqrtf(powers[i]);
        for (Size block = span.first_block(); block < span.end_block(); ++block)
            weights_[block] = samples.fit_weight(block);
        regression_.begin(inputs() * basis_size_);
        for (Size k = 0; k < users_; ++k)
            for (Size j = 0; j <= k; ++j) {
                const Floats* own = k == j ? variances : nullptr;
                if (terms == 1) measure_pair<1>(span, sent, own, k, j);
                if (terms == 2) measure_pair<3>(span, sent, own, k, j);
            }
        fill_gram();
        for (Size c = 0; c < band_; ++c) correlate(samples, span, sent, c);
        project();
        regression_.solve(coefficients_);
        const float drift_evidence = learn_powers(samples.live_antennas);
        for (Size k = plan_.senders; k < users_; ++k) // their symbols have no fixed power
            error += user_freedom[k] / (samples.total_weight(true) * band_);
        if (drift_evidence < least_drift_evidence) terms = 1;
        combine({basis_, basis_size_, band_, row_}, coefficients_, fitted_inputs_ * groups_,
                responses_, response_row());
    }

    // Hands the fitted signal z = H x to `samples`, as their next guess.
    void predict(Samples& samples, Span span, const Complexes* sent) const {
        for (Size position = 0; position < plan_.subcarriers; ++position)
            in_chunks<4>(groups_, [&](Size group, auto count) ONEBIT_INLINE_LAMBDA {
                predict<count.value>(samples, span, sent, position, group);
            });
    }

private:
    static constexpr float first_drift_power = 0.003f; // of the user's: a drift that begins to harm
    static constexpr float least_drift_evidence = 3;   // in standard deviations
    // A power falls by no more than this in a round, so that one poor round cannot silence a user.
    static constexpr float steepest_fall = 0.05f;
    static constexpr float least_power =
        1e-7f; // these two keep the Gram matrix in single precision
    static constexpr float most_power = 1e4f;

    static Size pair(Size k, Size j) { return k * (k + 1) / 2 + j; }

    // The padding keeps the carriers out of each other's cache sets.
    Size response_row() const { return inputs() * groups_ + 1; }

    template <int count>
    ONEBIT_INLINE void predict(Samples& samples, Span span, const Complexes* sent, Size position,
                               Size group) const {
        const Size c = plan_.carriers[position];
        const Size users = users_;
        const Size groups = groups_;
        const Size band = band_;
        const Size own_terms = c < 0 ? 0 : terms;
        const Complexes* first = response(max<Size>(c, 0)) + group;
        const auto fit = [&](Size s, Complexes* z) ONEBIT_INLINE_LAMBDA {
            const Size block = std::size_t(s) / lanes;
            for (Size term = own_terms - 1; term >= 0; --term) { // Horner's rule in the time
                const Complexes* h = first + term * users * groups;
                Lane x(sent + block * users * band + c, s - block * lanes);
                for (Size k = 0; k < users; ++k, h += groups, x += band)
                    for (int n = 0; n < count; ++n) z[n] = plus_times(z[n], h[n], x[0]);
                if (term == 0) break;
                for (int n = 0; n < count; ++n) z[n] = z[n] * by_symbol(plan_.drift_times, s);
            }
        };
        samples.update<count>(span, position, group, fit);
    }

    // The weighted sums over the symbols of conj(x) r on one carrier, left in `responses_`.
    ONEBIT_INLINE void correlate(const Samples& samples, Span span, const Complexes* sent, Size c) {
        const Size groups = groups_;
        const Size row = inputs();
        Complexes* weighted = weighted_; // (blocks, most inputs)
        for (Size block = span.first_block(); block < span.end_block(); ++block) {
            const Floats weight = weights_[block];
            const Complexes* x = sent + plan_.cell(block, 0, c);
            Complexes* to = weighted + block * most_inputs_;
            const Size users = users_;
            const Size band = band_;
            for (Size k = 0; k < users; ++k) to[k] = x[k * band] * weight;
            for (Size k = users; k < row; ++k) to[k] = to[k - users] * plan_.drift_times[block];
        }
        const Size* places = weighted_places_;
        const Compact* r = samples.linear(plan_.positions[c]);
        Complexes* to = responses_ + c * response_row();
        in_chunks<4>(row, [&](Size input, auto count) ONEBIT_INLINE_LAMBDA {
            for (Size group = 0; group < groups; ++group) {
                Complexes sums[count.value] = {};
                for (Size s = span.first; s < span.end; ++s) {
                    const Complexes own = r[s * groups + group]();
                    const Lane x(weighted + input, places[s]);
                    for (int n = 0; n < count; ++n) sums[n] = plus_times<true>(sums[n], own, x[n]);
                }
                ONEBIT_UNROLL
                for (int n = 0; n < count.value; ++n) to[(input + n) * groups + group] = sums[n];
            }
        });
    }

    // On each carrier, the weighted sums over the symbols of conj(x_k) x_j times each power of the
    // drift's time.
    template <int orders>
    void measure_pair(Span span, const Complexes* sent, const Floats* variances, Size k, Size j) {
        const Size band = band_;
        const Size row = row_;
        Floats* partial = partial_; // (orders, real and imaginary, row)
        for (Size block = span.first_block(); block < span.end_block(); ++block) {
            const bool first = block == span.first_block();
            const Floats weight = weights_[block];
            const Floats time = plan_.drift_times[block];
            const Size cell_k = plan_.cell(block, k, 0);
            const Size cell_j = plan_.cell(block, j, 0);
            for (Size c = 0; c < band; ++c) {
                Complexes product = times<true>(sent[cell_j + c], sent[cell_k + c]);
                if (variances) product.re += variances[cell_k + c];
                product = product * weight;
                for (int order = 0; order < orders; ++order) {
                    Floats* sum = partial + 2 * order * row + c;
                    sum[0] = first ? product.re : sum[0] + product.re;
                    sum[row] = first ? product.im : sum[row] + product.im;
                    product = product * time;
                }
            }
        }
        for (Size order = 0; order < orders; ++order)
            sum_all(partial + 2 * order * row, 2 * row, moment(order, pair(k, j)));
    }

    // Real parts by carrier, then imaginary parts.
    float* moment(Size order, Size pair) const {
        return moments_ + (order * pairs_ + pair) * 2 * row_;
    }

    void fill_gram() {
        for (Size a = 0; a < basis_size_; ++a)
            for (Size b = 0; b <= a; ++b)
                for (Size order = 0; order < 2 * terms - 1; ++order) {
                    sum_moments(a, b, order);
                    fill_entries(a, b, order);
                }
    }

    // Over the carriers, times two basis functions. Leaves one sum for each pair in `sums_`.
    ONEBIT_INLINE void sum_moments(Size a, Size b, Size order) {
        const Size row = row_;
        const float* first = basis_ + a * row;
        const float* second = basis_ + b * row;
        Floats* to = pair_partial_;
        in_chunks<5>(pairs_, [&](Size pair, auto count) ONEBIT_INLINE_LAMBDA {
            const float* values = moment(order, pair);
            Floats sums[2 * count.value] = {};
            for (Size c = 0; c < row; c += lanes) {
                const Floats product = load(first + c) * load(second + c);
                for (int n = 0; n < 2 * count; ++n) sums[n] += load(values + n * row + c) * product;
            }
            ONEBIT_UNROLL
            for (int n = 0; n < 2 * count.value; ++n) to[2 * pair + n] = sums[n];
        });
        sum_all(to, 2 * pairs_, sums_);
    }

    // The unknowns are in the order (basis_size, inputs), and scaled to unit variance.
    ONEBIT_INLINE void fill_entries(Size a, Size b, Size order) {
        const Size users = users_;
        const Size first_row = a * inputs();
        const Size first_column = b * inputs();
        const float* deviations = deviations_;
        const Scalar* sums = reinterpret_cast<const Scalar*>(&sums_[0]);
        for (Size term = max<Size>(order - 1, 0); term <= min<Size>(order, 1); ++term)
            for (Size k = 0; k < users; ++k)
                for (Size j = 0; j <= k; ++j) {
                    const Scalar sum = sums[pair(k, j)];
                    const Size one = term * users + k;
                    const Size other = (order - term) * users + j;
                    const float scale = deviations[one] * deviations[other];
                    const Scalar value = {sum.re * scale, k == j ? 0 : sum.im * scale};
                    regression_.set_gram(first_row + one, first_column + other, value);
                    if (one != other)
                        regression_.set_gram(first_row + other, first_column + one,
                                             {value.re, -value.im});
                }
    }

    struct RealMatrix {
        const float* values;
        Size rows, columns, stride;
    };

    // to[i] = the sum over n of matrix[n, i] from[n], where to[i] and from[n] are (inputs, groups).
    void combine(const RealMatrix matrix, const Complexes* from, Size from_stride, Complexes* to,
                 Size to_stride) const {
        const Size width = inputs() * groups_;
        in_chunks<5>(matrix.columns, [&](Size first, auto count) ONEBIT_INLINE_LAMBDA {
            for (Size place = 0; place < width; ++place) {
                Complexes sums[count.value] = {};
                const float* factors = matrix.values + first;
                const Complexes* value = from + place;
                for (Size n = matrix.rows; n > 0;
                     --n, factors += matrix.stride, value += from_stride)
                    for (int i = 0; i < count; ++i) sums[i] = sums[i] + *value * factors[i];
                ONEBIT_UNROLL
                for (int i = 0; i < count.value; ++i) to[(first + i) * to_stride + place] = sums[i];
            }
        });
    }

    // From the correlations on the carriers to the regression's right-hand sides.
    void project() {
        combine({by_carrier_, band_, basis_size_, basis_size_}, responses_, response_row(),
                coefficients_, inputs() * groups_);
        for (Size b = 0; b < basis_size_; ++b)
            for (Size i = 0; i < inputs(); ++i)
                for (Size group = 0; group < groups_; ++group)
                    regression_.set_right_side(b * inputs() + i, group,
                                               coefficients(b)[i * groups_ + group] *
                                                   deviations_[i]);
    }

    // Scales the coefficients, which were solved for with unit variance, and takes MacKay's step: a
    // prior's power is the coefficients' energy over the degrees of freedom that they took up.
    // Returns by how many standard deviations the drift's energy is above what noise would give.
    float learn_powers(float antennas) {
        float drift_excess = 0;
        float drift_variance = tiny;
        error = freedom = 0;
        clear(user_freedom, users_);
        for (Size i = 0; i < inputs(); ++i) {
            const bool is_drift = i >= users_;
            float own_freedom = 1e-9f;
            Floats energies{};
            for (Size b = 0; b < basis_size_; ++b) {
                const Size unknown = b * inputs() + i;
                const float variance = regression_.variance(unknown);
                const float by_chance = is_drift ? variance * (1 - variance) : 0;
                own_freedom += 1 - variance;
                if (i % users_ < plan_.senders) error += variance * powers[i] * basis_powers_[b];
                drift_excess -= antennas * by_chance;
                drift_variance += antennas * by_chance * by_chance;
                for (Size group = 0; group < groups_; ++group) {
                    Complexes& value = coefficients_[unknown * groups_ + group];
                    energies += norm(value);
                    value = value * deviations_[i];
                }
            }
            const float energy = sum_tree(energies);
            const float power = powers[i] * energy / (antennas * own_freedom);
            powers[i] = min(max(power, max(steepest_fall * powers[i], least_power)), most_power);
            user_freedom[i % users_] += own_freedom;
            freedom += own_freedom;
            if (is_drift) drift_excess += energy;
        }
        return drift_excess / __builtin_sqrtf(drift_variance);
    }

    const Plan& plan_;
    const Size users_ = plan_.users;
    const Size groups_ = plan_.groups;
    const Size band_ = plan_.band_size;
    const Size basis_size_ = plan_.basis_size;
    const Size row_ = round_up(band_, lanes);
    const Size pairs_ = pair(users_, 0);
    const Size most_inputs_ = (plan_.drift ? 2 : 1) * users_;
    Size fitted_inputs_ = 0;                        // with a drift that was then dropped
    Buffer<float> basis_{basis_size_ * row_};       // rows are padded with zeros to whole vectors
    Buffer<float> by_carrier_{band_ * basis_size_}; // its transpose
    Buffer<float> basis_powers_{basis_size_};
    Buffer<float> deviations_{most_inputs_}; // the roots of the powers
    Buffer<Complexes> coefficients_{basis_size_ * most_inputs_ * groups_};
    Buffer<Complexes> responses_{band_ * (most_inputs_ * groups_ + 1)};
    Buffer<Floats> weights_{plan_.blocks};
    Buffer<Complexes> weighted_{plan_.blocks * most_inputs_};
    Buffer<Size> weighted_places_{plan_.symbols}; // of the first input's real part, in floats
    Buffer<float> moments_{3 * 2 * pairs_ * row_};
    Buffer<Floats> partial_{3 * 2 * row_}; // sums that are not yet summed over the lanes
    Buffer<Floats> pair_partial_{round_up(2 * pairs_, lanes)};
    Buffer<float> sums_{2 * pairs_ + lanes};
    Regression regression_{most_inputs_ * basis_size_, groups_};
};

} // namespace
} // namespace onebit
