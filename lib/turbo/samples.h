// The turbo receiver's view of the samples: it undoes the ADCs, and learns thresholds and noise.
//
// It keeps a guess p of each noiseless sample, with one variance v for each symbol. From that and
// the ADC's output it makes r = p + g / b, where g is the slope of the output's log-likelihood and
// b its mean curvature over the symbol. r behaves as the noiseless sample plus Gaussian noise of
// power 1 / weight. Both are held as spectra (subcarriers, symbols, groups), on a scale where the
// ADCs' inputs have unit power.
#pragma once

#include "turbo/adc.h"
#include "turbo/outputs.h"

namespace onebit {
namespace {

class Samples : public Outputs {
public:
    Buffer<Complexes> thresholds; // (groups), added to the signal before the ADCs
    Buffer<Floats> weights;       // (blocks); zero for symbols not yet looked at
    Buffer<Floats> trust;         // (groups): each antenna's weight beside the others'
    Buffer<Floats> fitted; // (blocks): 1 for the symbols to which channel and thresholds are fitted
    float noise = 0;

    explicit Samples(const Plan& plan)
        : Outputs(plan), thresholds(plan.groups), weights(plan.blocks), trust(plan.groups),
          fitted(plan.blocks), plan_(plan) {}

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
        return sum_tree(sum) + 1e-20f;
    }

    // Forgets all that was learned.
    void reset() {
        guess_thresholds(thresholds);
        for (Size group = 0; group < groups_; ++group)
            trust[group] = splat(1), steps_[group] = live[group];
        noise = 0.4f; // a guess from which a few steps reach any SNR
        for (Size s = 0; s < plan_.symbols; ++s)
            by_symbol(variances_, s) = (1 - noise) * plan_.energies[s];
        clear(weights, plan_.blocks), clear_guesses(guessed_ = plan_.training);
    }

    // After the training: the other symbols are still unknown, whatever the noise turned out to be.
    void expect_data() {
        noise = min(noise, 0.95f);
        for (Size s = 0; s < plan_.symbols; ++s)
            if (plan_.data_cells[s] > 0 || !plan_.training.holds(s))
                by_symbol(variances_, s) = (1 - noise) * plan_.energies[s];
    }

    // Makes r and the weights for these symbols, and takes one scoring step on the noise.
    void undo_adcs(Span span, bool learn_noise) {
        Floats score{}, information{};
        clear(curvatures_, groups_);
        for (Size block = span.first_block(); block < span.end_block(); ++block) {
            const Floats inverse = 1 / (variances_[block] + noise);
            const Sums sums =
                undo_block({span.first_in(block), span.end_in(block)}, block, sqrt(2 * inverse));
            score += sums.score * inverse, information += sums.score_squared * inverse * inverse;
        }
        if (span.end - span.first == plan_.symbols) limit_steps();
        const float step = learn_noise ? 2 * sum_tree(score) / (sum_tree(information) + 1e-20f) : 0;
        noise = min(max(noise + step, max(noise / 2, least_noise_)), 2 * noise);
    }

    // For symbols with pilots alone, or with `with_data` for all: prepares to move p towards
    // (z - a r) / (1 - a). z is the fitted signal, and a (`spent`) the share of each symbol's
    // degrees of freedom that went into the fit; taking a r out leaves a guess that owes nothing to
    // r.
    // Symbols that the channel was not fitted to bear its whole error.
    void begin_update(Span span, const Floats* spent, float channel_error, bool with_data,
                      float damping) {
        clear_guesses({span.first, guessed_.first}), clear_guesses({guessed_.end, span.end});
        guessed_ = span, clear(misfit_, groups_);
        for (Size block = span.first_block(); block < span.end_block(); ++block) {
            Floats step = splat(damping);
            for (Size s = block * lanes; !with_data && s < plan_.all.end_in(block); ++s)
                if (!span.holds(s) || plan_.data_cells[s] > 0) step[s % lanes] = 0;
            const Floats a = min(spent[block], splat(0.9f));
            keep_[block] = 1 - step, toward_[block] = step / (1 - a);
            away_[block] = toward_[block] * a;
            variances_[block] = keep_[block] * variances_[block] +
                                away_[block] / max(weights[block], splat(1e-9f)) +
                                step * (1 - fitted[block]) * channel_error;
        }
    }

    // fit(s) gives z at this position and group.
    template <class Fit> ONEBIT_INLINE void update(Span span, Size position, Size group, Fit fit) {
        Compact* p = guesses_ + position * stride_ + group;
        const Compact* r = linear_ + position * stride_ + group;
        const float *keep = &by_symbol(keep_, 0), *toward = &by_symbol(toward_, 0);
        const float *away = &by_symbol(away_, 0), *weight = &by_symbol(weights, 0);
        const Size groups = groups_;
        const bool levels = plan_.bits != 1;
        Complexes error{};
        Floats misfit{};
        for (Size s = span.first; s < span.end; ++s) {
            const Complexes z = fit(s), own = r[s * groups]();
            p[s * groups] = p[s * groups]() * keep[s] - own * away[s] + z * toward[s];
            if (position == 0) error = error + (own - z) * (weight[s] * by_symbol(fitted, s));
            if (levels) misfit += norm(own - z) * weight[s];
        }
        misfit_[group] += misfit;
        if (position == 0) mean_error_[group] = error;
    }

    // Adds the mean of r - z, then shrinks thresholds that are no larger than their own error.
    void learn_thresholds() {
        const float weight = total_weight(true);
        float power = 0;
        for (Size group = 0; group < groups_; ++group) {
            thresholds[group] = thresholds[group] + mean_error_[group] * (plan_.unitary / weight);
            power += sum_tree(norm(thresholds[group]) * live[group]) / live_antennas;
        }
        const float keep = max(1 - 1 / (weight * size_ * power + 1e-20f), 0.0f);
        for (Size group = 0; group < groups_; ++group)
            thresholds[group] = thresholds[group] * (keep * live[group]);
    }

    // With more bits than one, gain controls leave the antennas with unequal noise, which shows in
    // how well each is fitted. Differences no larger than chance would make are shrunk away.
    void learn_trust() {
        if (plan_.bits == 1) return;
        float mean = 1e-20f, spread = 1e-20f;
        for (Size group = 0; group < groups_; ++group)
            mean += sum_tree(misfit_[group] * live[group]) / live_antennas;
        for (Size group = 0; group < groups_; ++group) {
            misfit_[group] = (misfit_[group] / mean - 1) * live[group];
            spread += sum_tree(misfit_[group] * misfit_[group]) / live_antennas;
        }
        const float keep = max(1 - 1 / (spread * plan_.symbols * size_), 0.0f);
        float sum = 1e-20f;
        for (Size group = 0; group < groups_; ++group) {
            trust[group] = live[group] / max(1 + keep * misfit_[group], splat(0.05f));
            sum += sum_tree(trust[group]);
        }
        for (Size group = 0; group < groups_; ++group) trust[group] *= live_antennas / sum;
    }

private:
    static constexpr Size ahead = 8; // positions; the processor does not foresee so long a stride

    void clear_guesses(Span span) {
        for (Size position = 0; position < size_ && span.first < span.end; ++position)
            std::memset(static_cast<void*>(guesses_ + position * stride_ + span.first * groups_), 0,
                        (span.end - span.first) * groups_ * sizeof(Compact));
    }

    // Returns each symbol's sums in its lane. `inverse` is one over the deviation of p plus noise.
    Sums undo_block(Span span, Size block, const Floats inverse) {
        Floats curvatures[lanes] = {}, scores[lanes] = {}, squares[lanes] = {};
        for (Size s = span.first; s < span.end; ++s) {
            const float own = lane_of(inverse, s % lanes);
            const Sums sums =
                size_ == 1 && plan_.bits == 1 ? vector_slopes(s, own) : symbol_slopes(s, own);
            curvatures[s % lanes] = sums.slope_squared - sums.score;
            scores[s % lanes] = sums.score, squares[s % lanes] = sums.score_squared;
            if (size_ > 1) // while its slopes are still in the cache
                finish(s, work_, size_ + 1,
                       1 / (own * mean_curvature(splat(sum_tree(curvatures[s % lanes])))[0]));
        }
        const Floats curvature = mean_curvature(sum_each(curvatures)),
                     scale = 1 / (inverse * curvature);
        const Floats weight = curvature / (noise + (1 - curvature) * variances_[block]);
        for (Size s = span.first; s < span.end; ++s) {
            by_symbol(weights, s) = lane_of(weight, s % lanes);
            if (size_ == 1) finish(s, vectors_ + s % lanes * groups_, 1, lane_of(scale, s % lanes));
        }
        return {Floats{}, sum_each(scores), sum_each(squares)};
    }

    ONEBIT_INLINE void add(Sums& all, Size group, const Sums& sums) {
        all.add(sums, live[group]), curvatures_[group] += sums.slope_squared - sums.score;
    }

    // With one user at high SNR, the same few antennas lie near their thresholds in every symbol.
    // Their own curvature is then far above the mean, and a full step would overshoot.
    void limit_steps() {
        float mean = 1e-20f;
        for (Size group = 0; group < groups_; ++group)
            mean += sum_tree(curvatures_[group] * live[group]) / live_antennas;
        for (Size group = 0; group < groups_; ++group)
            steps_[group] = live[group] / max(0.6f * curvatures_[group] / mean, splat(1));
    }

    // Among a few samples there may be none near a threshold; their mean then says too little.
    Floats mean_curvature(Floats sum) const {
        const float share = 1 / (size_ * live_antennas);
        return min(max(sum * (share / 2), splat(0.01f + 1.2f * share)), splat(1));
    }

    ONEBIT_INLINE void finish(Size s, const Complexes* slopes, Size group_stride, float scale) {
        const Size size = size_, stride = stride_, groups = groups_;
        const bool guessed = guessed_.holds(s);
        const Compact* p = guesses_ + s * groups;
        Compact* r = linear_ + s * groups;
        const Floats* mask = steps_;
        scale *= plan_.unitary;
        for (Size i = 0; i < size; ++i, p += stride, r += stride)
            for (Size group = 0; group < groups; ++group) {
                if (size > 1) __builtin_prefetch(r + ahead * stride + group, 1);
                const Complexes step = slopes[group * group_stride + i] * (mask[group] * scale);
                r[group] = guessed ? p[group]() + step : step;
            }
    }

    void gather_guesses(Size s, Complexes* to) const {
        const Size size = size_, stride = stride_, groups = groups_;
        const Compact* p = guesses_ + s * groups;
        const bool guessed = guessed_.holds(s);
        for (Size i = 0; i < size; ++i, p += stride)
            for (Size group = 0; group < groups; ++group) {
                __builtin_prefetch(p + ahead * stride + group);
                to[group * (size + 1) + i] = guessed ? p[group]() : Complexes{};
            }
    }

    // The short way for signs on a single carrier. It leaves the slopes in `vectors_`.
    ONEBIT_INLINE Sums vector_slopes(Size s, float inverse) {
        Sums all;
        const Bits* words = signs(s, 0);
        const bool guessed = guessed_.holds(s);
        for (Size group = 0, place = s * groups_, groups = groups_; group < groups;
             ++group, ++place) {
            const Complexes p = guessed ? guesses_[place]() + thresholds[group] : thresholds[group];
            Sums sums;
            vectors_[s % lanes * groups + group] = {
                sign_slope(words[group], p.re * inverse, sums),
                sign_slope(words[group] << 1, p.im * inverse, sums)};
            add(all, group, sums);
        }
        return all;
    }

    // Leaves the slopes' spectra in `work_`, or for a single carrier in `vectors_`.
    Sums symbol_slopes(Size s, float inverse) {
        Sums all;
        const Size size = size_;
        if (plan_.bits != 1 || guessed_.holds(s)) gather_guesses(s, work_);
        for (Size group = 0; group < groups_; ++group) {
            Complexes* values = work_ + group * (size + 1);
            const Complexes offset = thresholds[group] * inverse;
            const float gain = plan_.unitary * inverse;
            if (plan_.bits == 1 && !guessed_.holds(s)) {
                add(all, group, first_sign_slopes(values, signs(s, group), size, offset));
            } else {
                if (size > 1) fft_.run<true>(values);
                add(all, group,
                    plan_.bits == 1 ? sign_slopes(values, signs(s, group), size, gain, offset)
                                    : level_slopes(values, levels(s, group), size, gain, offset,
                                                   plan_.bits, level_scale * inverse));
            }
            if (size > 1) fft_.run<false>(values);
            if (size == 1) vectors_[s % lanes * groups_ + group] = *values;
        }
        return all;
    }

    const Plan& plan_;
    // Signs hardly depend on noise below -30 dB, and single precision ends at -40 dB.
    const float least_noise_ = plan_.bits == 1 ? 1e-3f : 1e-4f;
    const Size size_ = plan_.subcarriers, groups_ = plan_.groups, stride_ = plan_.symbols * groups_;
    Fft fft_{size_};
    Span guessed_{}; // for the other symbols p is zero, and `guesses_` is not read
    Buffer<Compact> guesses_{size_ * stride_}, linear_{size_ * stride_};
    Buffer<Complexes> work_{groups_ * (size_ + 1)}, vectors_{lanes * groups_}, mean_error_{groups_};
    Buffer<Floats> misfit_{groups_}, curvatures_{groups_}, steps_{groups_};
    Buffer<Floats> variances_{plan_.blocks}, keep_{plan_.blocks}, toward_{plan_.blocks},
        away_{plan_.blocks};
};

} // namespace
} // namespace onebit
