// The turbo receiver's view of the samples: it undoes the ADCs, and learns thresholds and noise.
//
// It keeps a guess p of each noiseless sample, with one variance v for each symbol. From that and
// the ADC's output it makes r, which behaves as the noiseless sample plus Gaussian noise of power
// 1 / weight. Both are held as spectra (subcarriers, symbols, groups), on a scale where the ADCs'
// inputs have unit power.
#pragma once

#include "turbo/adc.h"
#include "turbo/plan.h"

namespace onebit {
namespace {

class Samples {
public:
    Buffer<Complexes> thresholds; // (groups), added to the signal before the ADCs
    Buffer<Floats> weights;       // (blocks); zero for symbols not yet looked at
    float noise = 0, live_antennas = 0;

    explicit Samples(const Plan& plan)
        : thresholds(plan.groups), weights(plan.blocks), plan_(plan), fft_(plan.subcarriers),
          size_(plan.subcarriers), groups_(plan.groups), stride_(plan.symbols * groups_),
          words_(blocks_of(16, size_)), signs_(plan.bits == 1 ? stride_ * words_ : 0),
          levels_(plan.bits == 1 ? 0 : stride_ * size_), guesses_(size_ * stride_),
          linear_(size_ * stride_), work_(groups_ * (size_ + 1)), live_(groups_),
          mean_error_(groups_), variances_(plan.blocks), spreads_(plan.blocks), keep_(plan.blocks),
          toward_(plan.blocks), away_(plan.blocks) {}

    // r at a position, as (symbols, groups).
    const Complexes* linear(Size position) const { return linear_ + position * stride_; }

    float total_weight() const {
        Floats total{};
        for (Size block = 0; block < plan_.blocks; ++block) total += weights[block];
        return sum_lanes(total) + 1e-20f;
    }

    // item(t, group) gives the ADCs' outputs for one item of the frame.
    template <class Item> void load(Item item) {
        const Size count = plan_.symbols * size_;
        live_antennas = 0;
        float power = 1e-30f;
        for (Size group = 0; group < groups_; ++group) {
            const Moments moments = load_group(item, group);
            live_[group] = moments.varies | (count < 16) ? splat(1) : Floats{};
            live_[group] =
                lane_numbers() < float(plan_.antennas - group * lanes) ? live_[group] : 0;
            live_antennas += sum_lanes(live_[group]);
            thresholds[group] = moments.mean * live_[group];
            power += sum_lanes((moments.power - norm(moments.mean)) * live_[group]);
        }
        live_antennas = max(live_antennas, 1.0f);
        level_scale_ = 1 / __builtin_sqrtf(max(power / live_antennas, 1e-30f));
        start_thresholds(item);
    }

    // Forgets all guesses.
    void reset() {
        noise = 0.4f; // a guess from which a few steps reach any SNR
        for (Size s = 0; s < plan_.symbols; ++s)
            by_symbol(variances_, s) = (1 - noise) * plan_.energies[s];
        clear(weights, plan_.blocks), clear(guesses_, size_ * stride_);
    }

    // After the training: the symbols with data are still unknown, whatever the noise turned out.
    void expect_data() {
        noise = min(noise, 0.95f);
        for (Size s = 0; s < plan_.symbols; ++s)
            if (plan_.data_cells[s] > 0 || s < plan_.training.first || s >= plan_.training.end)
                by_symbol(variances_, s) = (1 - noise) * plan_.energies[s];
    }

    // Makes r and the weights for these symbols, and takes one scoring step on the noise.
    void undo_adcs(Span span, bool learn_noise) {
        for (Size block = span.first_block(); block < span.end_block(); ++block)
            spreads_[block] = sqrt(0.5f * (variances_[block] + noise));
        Floats score{}, information{};
        for (Size s = span.first; s < span.end; ++s) {
            const Sums sums = plan_.bits == 1 ? undo_symbol<true>(s) : undo_symbol<false>(s);
            const float inverse = 1 / (by_symbol(variances_, s) + noise);
            score += sums.score * inverse, information += sums.score_squared * (inverse * inverse);
        }
        if (!learn_noise) return;
        const float step = 2 * sum_lanes(score) / (sum_lanes(information) + 1e-20f);
        noise = min(max(noise + step, max(noise / 2, least_noise_)), 2 * noise);
    }

    // For symbols with pilots alone, or with `with_data` for all: prepares to move p towards
    // (z - a r) / (1 - a). z is the fitted signal, and a (`spent`) the share of each symbol's
    // degrees of freedom that went into the fit; taking a r out leaves a guess that owes nothing to
    // r.
    void begin_update(Span span, const Floats* spent, bool with_data, float damping) {
        for (Size block = span.first_block(); block < span.end_block(); ++block) {
            Floats step = splat(damping);
            for (Size s = block * lanes; s < min(plan_.symbols, (block + 1) * lanes); ++s)
                if (s < span.first || s >= span.end || (!with_data && plan_.data_cells[s] > 0))
                    step[s % lanes] = 0;
            const Floats a = min(spent[block], splat(0.9f));
            keep_[block] = 1 - step, toward_[block] = step / (1 - a);
            away_[block] = toward_[block] * a;
            variances_[block] =
                keep_[block] * variances_[block] + away_[block] / max(weights[block], splat(1e-9f));
        }
        clear(mean_error_, groups_);
    }

    // fitted(s) gives z at this position and group.
    template <class Fitted>
    ONEBIT_INLINE void update(Span span, Size position, Size group, Fitted fitted) {
        Complexes* p = guesses_ + position * stride_ + group;
        const Complexes* r = linear_ + position * stride_ + group;
        const float *keep = &by_symbol(keep_, 0), *toward = &by_symbol(toward_, 0);
        const float *away = &by_symbol(away_, 0), *weight = &by_symbol(weights, 0);
        const Size groups = groups_;
        Complexes error{};
        for (Size s = span.first; s < span.end; ++s) {
            const Complexes z = fitted(s), own = r[s * groups];
            p[s * groups] = p[s * groups] * keep[s] + z * toward[s] - own * away[s];
            if (position == 0) error = error + (own - z) * weight[s];
        }
        if (position == 0) mean_error_[group] = error;
    }

    // Adds the mean of r - z, then shrinks thresholds that are no larger than their own error.
    void learn_thresholds() {
        const float total = total_weight();
        float power = 0;
        for (Size group = 0; group < groups_; ++group) {
            thresholds[group] = thresholds[group] + mean_error_[group] * (plan_.unitary / total);
            power += sum_lanes(norm(thresholds[group]) * live_[group]) / live_antennas;
        }
        const float keep = max(1 - 1 / (total * size_ * power + 1e-20f), 0.0f);
        for (Size group = 0; group < groups_; ++group)
            thresholds[group] = thresholds[group] * (keep * live_[group]);
    }

private:
    struct Moments {
        Complexes mean;
        Floats power;
        Ints varies;
    };

    template <class Item> Moments load_group(Item item, Size group) {
        const Complexes first = item(plan_.starts[0], group);
        Moments moments{};
        for (Size s = 0; s < plan_.symbols; ++s) {
            const Size place = s * groups_ + group;
            Bits word{};
            for (Size t = 0; t < size_; ++t) {
                const Complexes y = item(plan_.starts[s] + t, group);
                moments.mean = moments.mean + y, moments.power += norm(y);
                moments.varies |= (y.re != first.re) | (y.im != first.im);
                if (plan_.bits != 1) {
                    levels_[place * size_ + t] = y;
                    continue;
                }
                word |= ((Bits(y.re) & sign_bit) | (Bits(y.im) & sign_bit) >> 1) >> 2 * (t % 16);
                if (t % 16 == 15 || t == size_ - 1)
                    signs_[place * words_ + t / 16] = word, word = Bits{};
            }
        }
        const float share = 1.0f / (plan_.symbols * size_);
        return {moments.mean * share, moments.power * share, moments.varies};
    }

    // The mean of signs is erf(threshold), for an input of unit power.
    static Floats inverse_erf(Floats mean) {
        const Floats x = min(abs(mean), splat(0.999f)), l = log(1 - x * x);
        const Floats half = 4.3307f + 0.5f * l; // Winitzki's approximation, with a = 0.147
        const Floats size = sqrt(max(sqrt(half * half - l / 0.147f) - half, Floats{}));
        return mean < 0 ? -size : size;
    }

    // Data that are not random, such as zeros, also have a mean on a single carrier. A threshold
    // shows in the pilots as well, so only that share of the mean counts which they confirm.
    template <class Item> void start_thresholds(Item item) {
        float shared = 0, own = 1e-20f;
        for (Size group = 0; size_ == 1 && group < groups_; ++group) {
            const Complexes mean = thresholds[group];
            for (Size s = plan_.training.first; s < plan_.training.end; ++s) {
                const Complexes y = item(plan_.starts[s], group);
                shared += sum_lanes(y.re * mean.re + y.im * mean.im), own += sum_lanes(norm(mean));
            }
        }
        const float share = size_ > 1 || shared > 0.7f * own ? 1 : 0;
        for (Size group = 0; group < groups_; ++group) {
            const Complexes mean = thresholds[group] * share;
            thresholds[group] = plan_.bits == 1
                                    ? Complexes{inverse_erf(mean.re), inverse_erf(mean.im)}
                                    : mean * level_scale_;
        }
    }

    // Leaves the slopes in `values`, which hold p without the FFT's scale.
    Sums sign_slopes(Complexes* values, Size place, Complexes offset, float gain) const {
        Sums sums;
        const Bits* words = signs_ + place * words_;
        for (Size first = 0; first < size_; first += 16) {
            Bits word = words[first / 16];
            for (Size t = first, end = min(size_, first + 16); t < end; ++t, word <<= 2) {
                const Complexes scaled = values[t] * gain + offset;
                values[t] = {sign_slope(word, scaled.re, sums),
                             sign_slope(word << 1, scaled.im, sums)};
            }
        }
        return sums;
    }

    Sums level_slopes(Complexes* values, Size place, Complexes offset, float gain,
                      float inverse) const {
        Sums sums;
        const float step = level_scale_ * inverse, top = (1 << plan_.bits) - 1;
        const auto slope = [&](Floats level, Floats scaled) {
            const Floats error = level * step - scaled;
            if (plan_.bits == 0) return exact_slope(error, sums);
            return interval_slope(level <= -top ? splat(-1e6f) : error - step,
                                  level >= top ? splat(1e6f) : error + step, sums);
        };
        for (Size t = 0; t < size_; ++t) {
            const Complexes scaled = values[t] * gain + offset, y = levels_[place * size_ + t];
            values[t] = {slope(y.re, scaled.re), slope(y.im, scaled.im)};
        }
        return sums;
    }

    // r = p + g / b, with b the mean curvature over the symbol.
    template <bool one_bit> ONEBIT_INLINE Sums undo_symbol(Size s) {
        const float spread = by_symbol(spreads_, s), inverse = 1 / spread;
        const float gain = plan_.unitary * inverse;
        const Size size = size_, stride = stride_;
        Sums total;
        for (Size group = 0; group < groups_; ++group) {
            const Size place = s * groups_ + group;
            Complexes* values = work_ + group * (size + 1);
            for (Size i = 0; i < size; ++i) values[i] = guesses_[i * stride + place];
            if (size > 1) fft_.run<true>(values);
            const Complexes offset = thresholds[group] * inverse;
            const Sums sums = one_bit ? sign_slopes(values, place, offset, gain)
                                      : level_slopes(values, place, offset, gain, inverse);
            if (size > 1) fft_.run<false>(values);
            total.slope_squared += sums.slope_squared * live_[group];
            total.score += sums.score * live_[group];
            total.score_squared += sums.score_squared * live_[group];
        }
        const float mean =
            sum_lanes(total.slope_squared - total.score) / (2 * size * live_antennas);
        // Among a few samples there may be none near a threshold; the mean then says too little.
        const float curvature = min(max(mean, 0.01f + 1.2f / (size * live_antennas)), 1.0f);
        by_symbol(weights, s) = curvature / (noise + (1 - curvature) * by_symbol(variances_, s));
        for (Size group = 0; group < groups_; ++group) {
            const Floats scale = live_[group] * (spread * plan_.unitary / curvature);
            const Size place = s * groups_ + group;
            const Complexes* slopes = work_ + group * (size + 1);
            for (Size i = 0; i < size; ++i)
                linear_[i * stride + place] = guesses_[i * stride + place] + slopes[i] * scale;
        }
        return total;
    }

    const Plan& plan_;
    // Signs hardly depend on noise below -30 dB, and single precision ends at -40 dB.
    const float least_noise_ = plan_.bits == 1 ? 1e-3f : 1e-4f;
    Fft fft_;
    const Size size_, groups_, stride_, words_;
    Buffer<Bits> signs_;       // (symbols, groups, words): 16 samples a word, from the top bit down
    Buffer<Complexes> levels_; // (symbols, groups, subcarriers)
    Buffer<Complexes> guesses_, linear_, work_;
    Buffer<Floats> live_; // 1 for an antenna whose output ever changes, else 0
    Buffer<Complexes> mean_error_;
    Buffer<Floats> variances_, spreads_, keep_, toward_, away_;
    float level_scale_ = 1;
};

} // namespace
} // namespace onebit
