// The turbo receiver's view of the samples: it undoes the ADCs, and learns the noise.
//
// It keeps a guess p of each noiseless sample, with one variance v for each symbol. From that and
// the ADC's output it makes r = p + g / b, where g is the score of the output and b its mean
// curvature over the symbol. r behaves as the noiseless sample plus Gaussian noise of power
// 1 / weight. Both are held as spectra (subcarriers, symbols, groups), on a scale where the ADCs'
// inputs have unit power.
#pragma once

#include "turbo/adc.h"
#include "turbo/antennas.h"
#include "turbo/tuning.h"

namespace onebit {
namespace {

class Samples : public Antennas {
public:
    Buffer<Floats> weights; // (blocks); zero for symbols not yet looked at
    Buffer<Floats> fitted; // (blocks): 1 for the symbols to which channel and thresholds are fitted
    float noise = 0;
    Tuning tuning;

    explicit Samples(const Plan& plan)
        : Antennas(plan), weights(plan.blocks), fitted(plan.blocks), tuning(plan), plan_(plan) {}

    // r at a position, as (symbols, groups).
    const Compact* linear(Size position) const { return linear_ + position * stride_; }

    void fit_only(const std::uint8_t* symbols) {
        for (Size s = 0; s < plan_.symbols; ++s)
            by_symbol(fitted, s) = !symbols || symbols[s] || plan_.training.holds(s);
    }

    Floats fit_weight(Size block) const { return weights[block] * fitted[block]; }

    float total_weight(bool fitted_only) const {
        Floats sum{};
        for (Size block = 0; block < plan_.blocks; ++block)
            sum += fitted_only ? fit_weight(block) : weights[block];
        return sum_tree(sum) + tiny;
    }

    // Forgets all that was learned.
    void reset() {
        Antennas::reset();
        if (tuning.adds()) clear(thresholds, groups_);
        noise = first_noise;
        for (Size s = 0; s < plan_.symbols; ++s)
            by_symbol(variances_, s) = (1 - first_noise) * plan_.energies[s];
        clear(weights, plan_.blocks);
        guessed_ = {plan_.training.first, plan_.training.first};
    }

    // After the training: the other symbols are still unknown, whatever the noise turned out to be.
    void expect_data() {
        noise = min(noise, most_noise);
        for (Size s = 0; s < plan_.symbols; ++s)
            if (plan_.data_cells[s] > 0 || !plan_.training.holds(s))
                by_symbol(variances_, s) = (1 - noise) * plan_.energies[s];
    }

    // Makes r and the weights for these symbols. With `learn_noise`, for which all of them must
    // have a guess, it takes one scoring step on the noise.
    void undo_adcs(Span span, bool learn_noise) {
        Floats score{};
        Floats information{};
        clear(curvatures_, groups_);
        first_scores_inverse_ = 0;
        with_small_count<1>(size_, [&](auto size) {
            for (Size block = span.first_block(); block < span.end_block(); ++block) {
                const Floats inverse = 1 / (variances_[block] + noise);
                const Span own = {span.first_in(block), span.end_in(block)};
                const ScoreSums sums = undo_block(own, block, sqrt(2 * inverse), size);
                score += sums.variance_score * inverse;
                information += sums.variance_information * inverse * inverse;
            }
        });
        if (span.end - span.first == plan_.symbols) limit_steps(curvatures_);
        const float step = learn_noise ? 2 * sum_tree(score) / (sum_tree(information) + tiny) : 0;
        noise = min(max(noise + step, max(noise / 2, least_noise_)), 2 * noise);
    }

    // The same, after a first go that shows each antenna's curvature; see `level_steps`.
    void undo_each_adc(Span span, bool learn_noise) {
        undo_adcs(span, false);
        level_steps(curvatures_);
        undo_adcs(span, learn_noise);
        level_steps(curvatures_); // in place of the limits that it set
    }

    // For symbols with pilots alone, or with `with_data` for all: prepares to move p towards
    // (z - a r) / (1 - a). z is the fitted signal, and a (`spent`) the share of each symbol's
    // degrees of freedom that went into the fit; taking a r out leaves a guess that owes nothing to
    // r. Symbols that the channel was not fitted to bear its whole error.
    void begin_update(Span span, const Floats* spent, float channel_error, bool with_data,
                      float damping) {
        clear_guesses({span.first, guessed_.first});
        clear_guesses({guessed_.end, span.end});
        guessed_ = span;
        clear(misfits_, groups_);
        clear(mean_errors_, groups_);
        for (Size block = span.first_block(); block < span.end_block(); ++block) {
            Floats step = splat(damping);
            for (Size s = block * lanes; !with_data && s < plan_.all.end_in(block); ++s)
                if (!span.holds(s) || plan_.data_cells[s] > 0) step[s % lanes] = 0;
            const Floats a = min(spent[block], splat(most_spent));
            keep_[block] = 1 - step;
            toward_[block] = step / (1 - a);
            away_[block] = toward_[block] * a;
            variances_[block] = keep_[block] * variances_[block] +
                                away_[block] / max(weights[block], splat(least_weight)) +
                                step * (1 - fitted[block]) * channel_error;
        }
    }

    // Moves p at one position, for `count` groups from `group` on. fit(s, z) adds to their z.
    template <int count, class Fit>
    ONEBIT_INLINE void update(Span span, Size position, Size group, Fit fit) {
        const Size groups = groups_;
        Compact* p = guesses_ + position * stride_ + span.first * groups + group;
        const Compact* r = linear(position) + span.first * groups + group;
        const bool levels = plan_.bits != 1;
        for (Size s = span.first; s < span.end; ++s, p += groups, r += groups) {
            Complexes z[count] = {};
            fit(s, z);
            const float keep = by_symbol(keep_, s);
            const float away = by_symbol(away_, s);
            const float toward = by_symbol(toward_, s);
            ONEBIT_UNROLL
            for (int n = 0; n < count; ++n) p[n] = p[n]() * keep - r[n]() * away + z[n] * toward;
            if (position == 0) {
                const float weight = by_symbol(weights, s) * by_symbol(fitted, s);
                Complexes* errors = mean_errors_ + group;
                ONEBIT_UNROLL
                for (int n = 0; n < count; ++n) errors[n] = errors[n] + (r[n]() - z[n]) * weight;
            }
            if (!levels) continue;
            for (int n = 0; uneven && n < count; ++n) { // a trusted antenna bears more of the fit
                const Floats a =
                    min(trust[group + n] * (away / (toward + tiny)), splat(most_spent));
                p[n] = p[n]() + (z[n] - r[n]()) * ((1 - keep) * a / (1 - a) - away);
            }
            ONEBIT_UNROLL
            for (int n = 0; n < count; ++n)
                misfits_[group + n] += norm(r[n]() - z[n]) * by_symbol(weights, s);
        }
    }

    // From the mean of r - z in the last update.
    void learn_thresholds() {
        if (tuning.used()) return; // they are not at position 0 then, and the first guess stays
        const float weight = total_weight(true);
        move_thresholds(mean_errors_, plan_.unitary / weight, weight * size_);
    }

    // From the power of r - z in the last update.
    void learn_trust() {
        if (plan_.bits != 1 && !uneven) weigh(misfits_, plan_.symbols * size_);
    }

private:
    static constexpr float first_noise = 0.4f;   // a guess from which a few steps reach any SNR
    static constexpr float most_noise = 0.95f;   // leaves the data some power to be found with
    static constexpr float most_spent = 0.9f;    // keeps 1 / (1 - a) from blowing errors up
    static constexpr float least_weight = 1e-9f; // stands in for that of a symbol not looked at
    static constexpr Size ahead = 8; // positions; the processor does not foresee so long a stride

    void clear_guesses(Span span) {
        for (Size position = 0; position < size_ && span.first < span.end; ++position)
            std::memset(static_cast<void*>(guesses_ + position * stride_ + span.first * groups_), 0,
                        (span.end - span.first) * groups_ * sizeof(Compact));
    }

    // Returns each symbol's sums in its lane. `inverse` is one over the deviation of p plus noise.
    // A symbol of many samples is finished at once, while its scores are in the cache. Symbols of
    // one sample wait for the others in the block, and share the sums over the lanes.
    template <class Count>
    ScoreSums undo_block(Span span, Size block, const Floats inverse, Count size) {
        Floats* curvatures = symbol_sums_; // lanes outside the span keep old values
        Floats* scores = curvatures + lanes;
        Floats* information = scores + lanes;
        bool any_guess = false;
        const auto work = [&](Size lane) { return work_ + (size == 1 ? lane * groups_ : 0); };
        for (Size s = span.first; s < span.end; ++s) {
            const Size lane = s - block * lanes;
            const float own = lane_of(inverse, lane);
            if (plan_.bits == 1 && !guessed_.holds(s) && !tuning.adds()) {
                curvatures[lane] = first_scores(s, own, work(lane), size);
                scores[lane] = information[lane] = Floats{};
            } else {
                const ScoreSums sums = later_scores(s, own, work(lane), size);
                any_guess = true;
                curvatures[lane] = sums.curvature();
                scores[lane] = sums.variance_score;
                information[lane] = sums.variance_information;
            }
            if (size == 1) continue;
            const float curvature = mean_curvature(splat(sum_tree(curvatures[lane])))[0];
            finish(s, work(lane), 1 / (own * curvature), size);
        }
        const Floats curvature = mean_curvature(sum_each(curvatures));
        const Floats scale = 1 / (inverse * curvature);
        const Floats weight = curvature / (noise + (1 - curvature) * variances_[block]);
        const Floats symbols = lane_numbers() + float(block * lanes);
        const Ints inside = (symbols >= float(span.first)) & (symbols < float(span.end));
        weights[block] = inside ? weight : weights[block];
        for (Size s = span.first; size == 1 && s < span.end; ++s)
            finish(s, work(s - block * lanes), lane_of(scale, s - block * lanes), size);
        if (!any_guess) return {};
        return {Floats{}, inside ? sum_each(scores) : 0, inside ? sum_each(information) : 0};
    }

    // Among a few samples there may be none near a threshold; their mean then says too little.
    Floats mean_curvature(Floats sum) const {
        constexpr float least = 0.01f;    // bounds the step g / b
        constexpr float least_sum = 1.2f; // about what one sample on its thresholds adds
        const float share = 1 / (size_ * live_antennas);
        return clamp(sum * (share / 2), least + least_sum * share, 1);
    }

    // The scores are (groups, row). The padding keeps the groups out of each other's cache sets.
    template <class Count> static Size row_of(Count size) { return size == 1 ? 1 : size + 1; }

    // For signs without a guess. Writes the scores' spectra, and returns the curvature.
    template <class Count>
    ONEBIT_INLINE Floats first_scores(Size s, float inverse, Complexes* scores, Count size) {
        const Size groups = groups_;
        FirstScores* tables = first_scores_;
        if (inverse != first_scores_inverse_) {
            for (Size group = 0; group < groups; ++group)
                tables[group] = FirstScores(thresholds[group] * inverse);
            first_scores_inverse_ = inverse;
        }
        const Bits* words = signs(s, 0);
        const Floats* is_live = live;
        Floats* curvatures = curvatures_;
        Floats total{};
        for (Size group = 0; group < groups; ++group) {
            const Floats curvature = tables[group].curvature(size, count_negatives(words, size));
            tables[group].write(scores, words, size);
            if (tuning.used()) tuning.from_adcs(s, scores);
            if (size > 1) fft_.run<false>(scores);
            total += curvature * is_live[group];
            curvatures[group] += curvature;
            scores += row_of(size);
            words += blocks_of(16, size);
        }
        return total;
    }

    // Writes the scores' spectra.
    template <class Count>
    ONEBIT_INLINE ScoreSums later_scores(Size s, float inverse, Complexes* scores, Count size) {
        const float gain = plan_.unitary * inverse;
        gather_guesses(s, scores, size);
        if (plan_.bits != 1)
            return each_group(s, inverse, scores, size,
                              [=](Size group, Complexes* values, Complexes offset) {
                                  return level_scores(values, levels(s, group), size, gain, offset,
                                                      plan_.bits == 0, top_levels[group],
                                                      level_scales[group] * inverse);
                              });
        const Bits* words = signs(s, 0);
        return each_group(
            s, inverse, scores, size,
            [=](Size group, Complexes* values, Complexes offset) ONEBIT_INLINE_LAMBDA {
                return sign_scores(values, words + group * blocks_of(16, size), size, gain, offset);
            });
    }

    // Takes each group's spectrum to the time domain, through score(group, values, offset) and
    // back. On its own, the loop keeps its constants in registers.
    template <class Count, class Score>
    __attribute__((noinline)) ScoreSums each_group(Size s, float inverse, Complexes* values,
                                                   Count size, Score score) {
        const Size groups = groups_;
        const Complexes* own_thresholds = thresholds;
        const Floats* is_live = live;
        Floats* curvatures = curvatures_;
        ScoreSums total;
        for (Size group = 0; group < groups; ++group, values += row_of(size)) {
            if (size > 1) fft_.run<true>(values);
            if (tuning.used()) tuning.to_adcs(s, group, values);
            const ScoreSums sums = score(group, values, own_thresholds[group] * inverse);
            if (tuning.used()) tuning.from_adcs(s, values);
            if (size > 1) fft_.run<false>(values);
            total.add(sums, is_live[group]);
            curvatures[group] += sums.curvature();
        }
        return total;
    }

    template <class Count> ONEBIT_INLINE void gather_guesses(Size s, Complexes* to, Count size) {
        if (!guessed_.holds(s)) {
            std::memset(static_cast<void*>(to), 0, groups_ * row_of(size) * sizeof(Complexes));
            return;
        }
        const Size stride = stride_;
        in_chunks<4>(groups_, [&](Size group, auto count) ONEBIT_INLINE_LAMBDA {
            const Compact* p = guesses_ + s * groups_ + group;
            for (Size i = 0; i < size; ++i, p += stride)
                for (int n = 0; n < count; ++n) {
                    if (size > 1 && n % 2 == 0) __builtin_prefetch(p + ahead * stride + n);
                    to[(group + n) * row_of(size) + i] = p[n]();
                }
        });
    }

    // r = p + scale g.
    template <class Count>
    ONEBIT_INLINE void finish(Size s, const Complexes* scores, float scale, Count size) {
        const Size stride = stride_;
        const bool guessed = guessed_.holds(s);
        in_chunks<4>(groups_, [&](Size group, auto count) ONEBIT_INLINE_LAMBDA {
            const Compact* p = guesses_ + s * groups_ + group;
            Compact* r = linear_ + s * groups_ + group;
            Floats factors[count.value];
            for (int n = 0; n < count; ++n) factors[n] = steps[group + n] * (scale * plan_.unitary);
            for (Size i = 0; i < size; ++i, p += stride, r += stride) {
                ONEBIT_UNROLL
                for (int n = 0; n < count.value; ++n) {
                    if (size > 1 && n % 2 == 0) __builtin_prefetch(r + ahead * stride + n, 1);
                    const Complexes step = scores[(group + n) * row_of(size) + i] * factors[n];
                    r[n] = guessed ? p[n]() + step : step;
                }
            }
        });
    }

    const Plan& plan_;
    // Signs hardly depend on noise below -30 dB, and `Compact` ends not far below -50 dB.
    const float least_noise_ = plan_.bits == 1 ? 1e-3f : 1e-5f;
    const Size size_ = plan_.subcarriers;
    const Size groups_ = plan_.groups;
    const Size stride_ = plan_.symbols * groups_;
    Fft fft_{size_};
    Span guessed_{}; // for the other symbols p is zero, and `guesses_` is not read
    Buffer<Compact> guesses_{size_ * stride_};
    Buffer<Compact> linear_{size_ * stride_};
    Buffer<Complexes> work_{groups_ * max<Size>(size_ + 1, lanes)};
    Buffer<Floats> symbol_sums_{3 * lanes};
    Buffer<FirstScores> first_scores_{groups_};
    float first_scores_inverse_ = 0; // what they were made for
    Buffer<Complexes> mean_errors_{groups_};
    Buffer<Floats> misfits_{groups_};
    Buffer<Floats> curvatures_{groups_};
    Buffer<Floats> variances_{plan_.blocks};
    Buffer<Floats> keep_{plan_.blocks}; // an update makes p into keep p + toward z - away r
    Buffer<Floats> toward_{plan_.blocks};
    Buffer<Floats> away_{plan_.blocks};
};

} // namespace
} // namespace onebit
