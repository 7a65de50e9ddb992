// The users' carrier frequency offsets in the turbo receiver.
//
// An offset multiplies a user's time samples by exp(2 pi j (offset t + phase)), before the channel.
// That is exact but for the few samples that the channel carries around a symbol's end; delaying
// the symbols first by the channel's `centre_delay` keeps those few.
#pragma once

#include "turbo/plan.h"

namespace onebit {
namespace {

class Offsets {
public:
    Buffer<double> offsets, phases; // (users), in cycles a sample and in cycles
    Buffer<float> spreads;          // (users): the standard error of each offset

    explicit Offsets(const Plan& plan)
        : offsets(plan.users), phases(plan.users), spreads(plan.users), plan_(plan),
          fft_(plan.subcarriers), size_(plan.subcarriers), row_(blocks_of(lanes, size_)),
          within_(plan.users * row_), at_start_(plan.blocks * plan.users),
          overlaps_(plan.users * plan.users), time_samples_(plan.blocks * plan.users * size_),
          work_(size_), sums_(7 * plan.users) {}

    void reset() {
        for (Size k = 0; k < plan_.users; ++k) offsets[k] = phases[k] = 0;
    }

    // Changes an offset, and keeps the phase at the time `pivot`.
    void shift(Size k, double change, double pivot) {
        const double reach = plan_.offset_reach;
        const double next = min(max(offsets[k] + change, -reach), reach);
        phases[k] -= (next - offsets[k]) * pivot, offsets[k] = next;
    }

    // The users' spectra (blocks, users, band_size) as they reach the channel.
    void rotate(Span span, const Complexes* spectra, Complexes* sent) {
        make_ramps(span);
        for (Size block = span.first_block(); block < span.end_block(); ++block)
            for (Size k = 0; k < plan_.users; ++k) {
                const Size first = plan_.cell(block, k, 0), own = block * plan_.users + k;
                if (size_ == 1) {
                    sent[first] = time_samples_[own] = times(spectra[first], at_start_[own]);
                    continue;
                }
                const Complexes scale = at_start_[own] * plan_.unitary;
                clear(work_, size_);
                for (Size c = 0; c < plan_.band_size; ++c)
                    work_[plan_.positions[c]] =
                        times(times(spectra[first + c], plan_.delay[c]), scale);
                fft_.run<true>(work_);
                for (Size t = 0; t < size_; ++t)
                    time_samples_[own * size_ + t] = work_[t] = times(work_[t], within(k, t));
                fft_.run<false>(work_);
                for (Size c = 0; c < plan_.band_size; ++c)
                    sent[first + c] = work_[plan_.positions[c]] * plan_.unitary;
            }
    }

    // The adjoint of `rotate`, in place, for one user's residual after the matched filter. On the
    // way it notes how the phase of that residual runs against what was sent; `gain` is the
    // filter's.
    void derotate(Size block, Size k, Complexes* residual, Floats weights, float gain) {
        const Size own = block * plan_.users + k;
        const Complexes* sent = time_samples_ + own * size_;
        if (size_ == 1) {
            const Floats error = times<true>(*residual, *sent).im, energy = norm(*sent);
            note(k, plan_.times[block], weights, gain, error, Floats{}, energy, Floats{}, Floats{});
            *residual = times<true>(*residual, at_start_[own]);
            return;
        }
        clear(work_, size_);
        for (Size c = 0; c < plan_.band_size; ++c)
            work_[plan_.positions[c]] = residual[c] * plan_.unitary;
        fft_.run<true>(work_);
        Floats error{}, error_t{}, energy{}, energy_t{}, energy_tt{};
        for (Size t = 0; t < size_; ++t) {
            const Floats turn = times<true>(work_[t], sent[t]).im, size = norm(sent[t]);
            const float time = t;
            error += turn, error_t += turn * time;
            energy += size, energy_t += size * time, energy_tt += size * (time * time);
            work_[t] = times<true>(work_[t], within(k, t));
        }
        note(k, plan_.times[block], weights, gain, error, error_t, energy, energy_t, energy_tt);
        fft_.run<false>(work_);
        const Complexes scale = at_start_[own] * plan_.unitary;
        for (Size c = 0; c < plan_.band_size; ++c)
            residual[c] =
                times<true>(times<true>(work_[plan_.positions[c]], plan_.delay[c]), scale);
    }

    // The mean over each symbol of conj(user k's rotation) times user j's.
    Complexes overlap(Size block, Size k, Size j) const {
        const Complexes* starts = at_start_ + block * plan_.users;
        return times(times<true>(starts[j], starts[k]), overlaps_[k * plan_.users + j]);
    }

    void forget_residuals() { clear(sums_, 7 * plan_.users); }

    // One Newton step on each offset, from what `derotate` noted. The channel's fit has taken up
    // all but the share `left` of an error. A heavy-tailed prior, as wide as `usual`, holds offsets
    // without evidence at zero. Returns the largest step, in standard errors.
    float step(float left, double usual) {
        float largest = 0;
        for (Size k = 0; k < plan_.users; ++k) {
            const Fit fit = fit_of(k);
            const double prior = 4 / (usual * usual + offsets[k] * offsets[k]);
            const double pivot = fit.energy_t / (fit.energy + 1e-30);
            const double curvature =
                2 * two_pi * two_pi * left * max(fit.energy_tt - pivot * fit.energy_t, 0.0) + prior;
            const double gradient =
                2 * two_pi * (fit.error_t - pivot * fit.error) - prior * offsets[k];
            shift(k, gradient / curvature, pivot);
            spreads[k] = 1 / __builtin_sqrt(curvature);
            largest = max(largest, float(__builtin_fabs(gradient)) * spreads[k]);
        }
        return largest;
    }

    // What is left of an offset by the leakage between carriers alone, if that is beyond doubt;
    // else 0. Unlike the phase from symbol to symbol, it cannot be mistaken for a turn of the data.
    float error_within_symbols(Size k) const {
        const Fit fit = fit_of(k);
        const double error = fit.error_within / (two_pi * fit.energy_within + 1e-30);
        return 2 * two_pi * two_pi * fit.energy_within * error * error > 36 ? error : 0;
    }

private:
    // Weighted sums of the phase error, and of the energy, times powers of the time.
    struct Fit {
        double error, error_t, energy, energy_t, energy_tt, error_within, energy_within;
    };

    ONEBIT_INLINE void note(Size k, Floats start, Floats weights, float gain, Floats error,
                            Floats error_t, Floats energy, Floats energy_t, Floats energy_tt) {
        const Floats middle = energy_t / (energy + 1e-20f);
        const Floats parts[7] = {error,
                                 error_t + start * error,
                                 energy * gain,
                                 (energy_t + start * energy) * gain,
                                 (energy_tt + start * (2 * energy_t + start * energy)) * gain,
                                 error_t - middle * error,
                                 (energy_tt - middle * energy_t) * gain};
        for (int i = 0; i < 7; ++i) sums_[7 * k + i] += parts[i] * weights;
    }

    Fit fit_of(Size k) const {
        const auto sum = [&](int i) { return sum_tree(sums_[7 * k + i]); };
        return {sum(0), sum(1), sum(2), sum(3), sum(4), sum(5), sum(6)};
    }

    Scalar within(Size k, Size t) const {
        return lane_of(within_[k * row_ + t / lanes], t % lanes);
    }

    void make_ramps(Span span) {
        const Size users = plan_.users;
        for (Size k = 0; k < users; ++k) {
            const float offset = offsets[k];
            for (Size i = 0; i < row_; ++i)
                within_[k * row_ + i] = phasor((lane_numbers() + float(i * lanes)) * offset);
            for (Size block = span.first_block(); block < span.end_block(); ++block) {
                const float first = plan_.times[block][0];
                // Too many for single precision.
                const double turns = offsets[k] * first + phases[k];
                at_start_[block * users + k] = phasor((plan_.times[block] - first) * offset +
                                                      float(turns - __builtin_trunc(turns)));
            }
            for (Size j = 0; j <= k; ++j) {
                Complexes sum{};
                for (Size i = 0; i < row_; ++i)
                    sum = sum + choose(lane_numbers() < float(size_ - i * lanes),
                                       times<true>(within_[j * row_ + i], within_[k * row_ + i]),
                                       Complexes{});
                overlaps_[k * users + j] = {sum_tree(sum.re) / size_, sum_tree(sum.im) / size_};
            }
        }
    }

    const Plan& plan_;
    Fft fft_;
    const Size size_, row_;
    Buffer<Complexes> within_, at_start_; // the rotation within a symbol, and at each one's start
    Buffer<Scalar> overlaps_;
    Buffer<Complexes> time_samples_, work_;
    Buffer<Floats> sums_; // each user's Fit, not yet summed over the lanes
};

} // namespace
} // namespace onebit
