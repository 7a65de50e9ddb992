// Signs say much about the direction of a vector of symbols on flat fading, and little about its
// norm: without noise, all users' inner points give the same signs as their outer ones. The
// cavities are as sure of the norm as of the direction. So the likelihood that is reported is
// their mean over an unknown gain, which all users of a symbol share, weighted by the exact
// likelihood of the signs at that gain.
#pragma once

#include "turbo/users.h"

namespace onebit {
namespace {

class Norms {
public:
    explicit Norms(const Plan& plan) : plan_(plan) {
        for (int i = 0; i < knots; ++i)
            scales_[i] = __builtin_expf(widest * (i - side_knots) / side_knots);
    }

    // At lower SNR the inputs near a threshold are large enough to show the norm.
    bool in_doubt(const Samples& samples, const Channel& channel) const {
        return applies_ && samples.noise + channel.error < most_noise;
    }

    // The rounds stop once the data are sure, when the noise can still be far too high. That would
    // favour large norms, so this finds how much sharper the signs of some symbols really are.
    // `sent` holds the users' means, as they reach the channel.
    void fit_sharpness(const Samples& samples, const Channel& channel, const Complexes* sent) {
        float ones[knots];
        float inverses[knots];
        for (int i = 0; i < knots; ++i) {
            ones[i] = 1;
            inverses[i] = inverse_spread(samples, channel, 1) * scales_[i] / scales_[0];
        }
        Floats sums[knots] = {};
        for (Size s = 0; s < plan_.symbols; s += blocks_of(fitted_symbols, plan_.symbols))
            add_signs(s, samples, channel, sent, ones, inverses, sums);
        int best = 0;
        for (int i = 1; i < knots; ++i)
            if (sum_tree(sums[i]) > sum_tree(sums[best]) + least_gain) best = i;
        for (int i = 0; i < knots; ++i)
            inverses_[i] =
                inverse_spread(samples, channel, scales_[i]) * scales_[best] / scales_[0];
    }

    // After `fit_sharpness`.
    void weigh(Size block, const Users& users, const Samples& samples, const Channel& channel,
               const Complexes* sent) {
        Floats information{}; // on the logarithm of the norm, as the cavities have it
        for (Size k = 0; k < plan_.users; ++k) {
            const Size cell = plan_.cell(block, k, 0);
            information += 2 * users.precisions[cell] * norm(users.means[cell]);
        }
        for (Size s = block * lanes; s < plan_.all.end_in(block); ++s) {
            Floats sums[knots] = {};
            add_signs(s, samples, channel, sent, scales_, inverses_, sums);
            for (int i = 0; i < knots; ++i) at_knots_[i][s % lanes] = sum_tree(sums[i]);
        }
        const Floats needed = sqrt(information) * (widest / longest_step);
        int steps = side_knots;
        while (steps < most_steps && any(needed > float(steps))) ++steps;
        clear(chances_, plan_.users * count_);
        best_ = splat(-huge);
        for (int i = 0; i <= 2 * steps; ++i) { // from the middle outwards
            const float place = float(i % 2 ? (i + 1) / 2 : -i / 2) / steps;
            add(block, users, __builtin_expf(-widest * place), trust * between_knots(place));
        }
    }

    // Each point's, less the best one's, after `weigh`.
    const Floats* log_likelihoods(Size k) {
        Floats* own = chances_ + k * count_;
        Floats best = splat(-huge);
        for (int i = 0; i < count_; ++i) {
            own[i] = log(own[i] + least_chance);
            best = max(best, own[i]);
        }
        for (int i = 0; i < count_; ++i) own[i] -= best;
        return own;
    }

private:
    static constexpr float most_noise = 0.15f; // of the inputs' power, with the channel's error
    // The means were fitted to these signs, and so agree with them better than the truth does.
    static constexpr float trust = 0.35f;
    static constexpr float widest = 1.1f; // the logarithm of 3, the largest ratio of whole vectors
    static constexpr int side_knots = 3;  // to either side; the signs' likelihood is smooth
    static constexpr int knots = 2 * side_knots + 1;
    static constexpr float longest_step = 2.5f; // in widths of a peak, so that none is missed
    static constexpr int most_steps = 24;       // to either side; bounds the time
    static constexpr float negligible = 12;     // a gain so much less likely is passed over
    static constexpr float least_chance = 1e-30f;
    static constexpr Size fitted_symbols = 24; // enough to tell a factor of 2 in the noise
    static constexpr float least_gain = 4;     // in log-likelihood; less may be chance

    static float inverse_spread(const Samples& samples, const Channel& channel, float scale) {
        return __builtin_sqrtf(2 / (samples.noise + channel.error * scale * scale));
    }

    // Adds the log-likelihood of one symbol's signs, for each knot's scale of its means and spread.
    void add_signs(Size s, const Samples& samples, const Channel& channel, const Complexes* sent,
                   const float* scales, const float* inverses, Floats* sums) const {
        for (Size group = 0; group < plan_.groups; ++group) {
            Complexes z{};
            for (Size input = 0; input < channel.inputs(); ++input) {
                const Size k = input % plan_.users;
                const float time = input == k ? 1 : by_symbol(plan_.drift_times, s);
                z = plus_times(z, channel.response(0)[input * plan_.groups + group] * time,
                               lane_of(sent[plan_.cell(s / lanes, k, 0)], s % lanes));
            }
            const Bits word = *samples.signs(s, group);
            for (int i = 0; i < knots; ++i) {
                const Complexes t = (z * scales[i] + samples.thresholds[group]) * inverses[i];
                sums[i] -= (minus_log_ndtr(Floats(Bits(t.re) ^ (word & sign_bit))) +
                            minus_log_ndtr(Floats(Bits(t.im) ^ (word << 1 & sign_bit)))) *
                           samples.live[group];
            }
        }
    }

    // A parabola through the nearest three. `place` is from -1 to 1.
    Floats between_knots(float place) const {
        const float position = (place + 1) * side_knots;
        const int middle = min(max(int(position + 0.5f), 1), knots - 2);
        const float x = position - middle;
        const Floats* y = at_knots_ + middle;
        return y[0] + (y[1] - y[-1]) * (x / 2) + (y[1] + y[-1] - 2 * y[0]) * (x * x / 2);
    }

    // Adds the points' chances at one gain. They are kept relative to the likeliest gain's.
    void add(Size block, const Users& users, float gain, Floats log_weight) {
        const Scalar* x = users.constellation.points;
        for (Size k = 0; k < plan_.users; ++k) {
            const Floats precision = users.precisions[plan_.cell(block, k, 0)];
            const Complexes soft = users.shifts[plan_.cell(block, k, 0)] * (1 / precision);
            Floats* own = terms_ + k * count_;
            Floats least = splat(huge);
            for (int i = 0; i < count_; ++i) {
                own[i] = norm(soft - splat(x[i]) * gain) * precision;
                least = min(least, own[i]);
            }
            least_[k] = least;
            log_weight -= least;
            if (!any(log_weight > best_ - negligible)) return;
        }
        for (Size k = 0; k < plan_.users; ++k) {
            Floats* own = terms_ + k * count_;
            Floats total{};
            for (int i = 0; i < count_; ++i) total += own[i] = exp_negative(least_[k] - own[i]);
            totals_[k] = total;
            log_weight += log(total);
        }
        const Floats best = max(best_, log_weight);
        const Floats keep = exp_negative(best_ - best);
        const Floats weight = exp_negative(log_weight - best);
        best_ = best;
        for (Size k = 0; k < plan_.users; ++k) {
            const Floats share = weight / totals_[k];
            for (Size i = k * count_; i < (k + 1) * count_; ++i)
                chances_[i] = chances_[i] * keep + terms_[i] * share;
        }
    }

    bool has_rings() const {
        const Scalar* x = reinterpret_cast<const Scalar*>(plan_.points.values);
        const auto power = [&](int i) { return x[i].re * x[i].re + x[i].im * x[i].im; };
        for (int i = 1; i < count_; ++i)
            if (__builtin_fabsf(power(i) - power(0)) > 1e-3f) return true;
        return false;
    }

    const Plan& plan_;
    const int count_ = plan_.points.count;
    const bool applies_ = plan_.bits == 1 && plan_.subcarriers == 1 && has_rings();
    float scales_[knots];
    float inverses_[knots] = {};
    Floats at_knots_[knots] = {};
    Floats best_{};
    Buffer<Floats> chances_{plan_.users * count_};
    Buffer<Floats> terms_{plan_.users * count_};
    Buffer<Floats> least_{plan_.users};
    Buffer<Floats> totals_{plan_.users};
};

} // namespace
} // namespace onebit
