// The users' carrier frequency offsets in the turbo receiver.
//
// An offset multiplies a user's time samples by exp(2 pi j (offset t + phase)), before the channel.
// That is exact but for the few samples that the channel carries around a symbol's end; delaying
// the symbols first by the channel's `centre_delay` keeps those few.
#pragma once

#include "turbo/bundle.h"

namespace onebit {
namespace {

class Offsets {
public:
    Buffer<double> offsets; // (users), in cycles a sample
    Buffer<double> phases;  // (users), in cycles
    Buffer<float> spreads;  // (users): the standard error of each offset

    explicit Offsets(const Plan& plan)
        : offsets(plan.users), phases(plan.users), spreads(plan.users), plan_(plan) {}

    void reset() {
        clear(offsets, users_);
        clear(phases, users_);
    }

    // Changes an offset, and keeps the phase at the time `pivot`.
    void shift(Size k, double change, double pivot) {
        const double reach = plan_.offset_reach;
        const double next = min(max(offsets[k] + change, -reach), reach);
        phases[k] -= (next - offsets[k]) * pivot;
        offsets[k] = next;
    }

    // The users' spectra (blocks, users, band_size) as they reach the channel.
    void rotate(Span span, const Complexes* spectra, Complexes* sent) {
        find_starts(span);
        apply(span, spectra, sent);
    }

    // The same for the whole frame, while nothing is known but the pilots.
    void rotate_pilots(Complexes* sent) {
        find_starts(plan_.all);
        std::memset(static_cast<void*>(sent), 0, plan_.cells * sizeof(Complexes));
        apply(plan_.piloted, plan_.known, sent);
    }

    // What `look_back` is to do with the matched filter's residuals.
    struct Tasks {
        bool compare;  // note how their phase runs against what `rotate` sent for the same span
        bool derotate; // apply the adjoint of `rotate` to them, in place
    };

    // `weights` are the symbols', and `gains` the filter's for each user.
    void look_back(Span span, Complexes* residuals, const Floats* weights, const float* gains,
                   Tasks tasks) {
        clear(sums_, users_);
        if (size_ == 1) return look_back_on_one_carrier(span, residuals, weights, gains, tasks);
        for_bundles(span, users_, [&](const Bundle bundle) {
            to_time(bundle, residuals, false);
            if (tasks.compare) compare(bundle, weights[bundle.block], gains);
            if (!tasks.derotate) return;
            turn<true>(bundle, nullptr);
            to_spectra(bundle, residuals, true);
        });
    }

    // The mean over a symbol of conj(user k's rotation) times user j's is the product of these two:
    // its value at each symbol's start, and the mean of what follows.
    Complexes overlap_at_start(Size block, Size k, Size j) const {
        return times<true>(starts_[block * users_ + j], starts_[block * users_ + k]);
    }
    Scalar overlap_within(Size k, Size j) const {
        const double half = (offsets[k] - offsets[j]) / 2;
        if (size_ == 1 || __builtin_fabs(half) < 1e-12) return {1, 0};
        const float size = clockwise(half * size_).im / (size_ * clockwise(half).im);
        const Scalar middle = clockwise(half * (size_ - 1));
        return {size * middle.re, size * middle.im};
    }

    // One Newton step on each offset, from what `look_back` noted. The channel's fit has taken up
    // all but the share `left` of an error. A heavy-tailed prior, as wide as `usual`, holds offsets
    // without evidence at zero. Returns the largest step, in standard errors.
    float step(float left, double usual) {
        float largest = 0;
        for (Size k = 0; k < plan_.senders; ++k) {
            const PhaseSums& sums = sums_[k].frame;
            const double energy_t = sum_tree(sums.energy_t);
            const double pivot = energy_t / (sum_tree(sums.energy) + 1e-30);
            const double leverage = max(sum_tree(sums.energy_tt) - pivot * energy_t, 0.0);
            const double error = sum_tree(sums.error_t) - pivot * sum_tree(sums.error);
            const double prior = prior_weight / (usual * usual + offsets[k] * offsets[k]);
            const double curvature = 2 * two_pi * two_pi * left * leverage + prior;
            const double gradient = 2 * two_pi * error - prior * offsets[k];
            shift(k, gradient / curvature, pivot);
            spreads[k] = 1 / __builtin_sqrt(curvature);
            largest = max(largest, float(__builtin_fabs(gradient)) * spreads[k]);
        }
        return largest;
    }

    // What is left of an offset by the leakage between carriers alone, if that is more than
    // `significant` standard errors; else 0. Unlike the phase from symbol to symbol, it cannot be
    // mistaken for a turn of the data.
    float error_within_symbols(Size k, double significant) const {
        const double energy = sum_tree(sums_[k].energy_within);
        const double error = sum_tree(sums_[k].error_within) / (two_pi * energy + 1e-30);
        const double information = 2 * two_pi * two_pi * energy;
        return information * error * error > significant * significant ? error : 0;
    }

private:
    static constexpr double prior_weight = 4; // that of Student's t with three degrees of freedom
    static constexpr Size longest_recurrence = 64; // steps of a phasor, before its errors add up

    // Sums of the phase error, and of the energy, times powers of the time.
    struct PhaseSums {
        Floats error, error_t;
        Floats energy, energy_t, energy_tt;
    };

    // Weighted, and not yet summed over the lanes.
    struct UserSums {
        PhaseSums frame;
        Floats error_within, energy_within; // times the time from each symbol's middle, its square
    };

    void find_starts(Span span) {
        for (Size k = 0; k < users_; ++k) {
            const double offset = offsets[k];
            for (Size block = span.first_block(); block < span.end_block(); ++block) {
                const Floats times = plan_.times[block];
                const double turns = offset * times[0] + phases[k]; // too many for single precision
                const float fraction = turns - __builtin_trunc(turns);
                starts_[block * users_ + k] = phasor((times - times[0]) * float(offset) + fraction);
            }
        }
    }

    void apply(Span span, const Complexes* spectra, Complexes* sent) {
        if (size_ == 1) {
            for (Size i = span.first_block() * users_; i < span.end_block() * users_; ++i)
                sent[i] = time_samples_[i] = times(spectra[i], starts_[i]);
            return;
        }
        for_bundles(span, users_, [&](const Bundle bundle) {
            to_time(bundle, spectra, true);
            turn<false>(bundle, time_samples(bundle));
            to_spectra(bundle, sent, false);
        });
    }

    Complexes* time_samples(const Bundle& bundle) const {
        return time_samples_ + (bundle.block * users_ + bundle.first_user) * size_;
    }

    // To `work_`, unscaled.
    void to_time(const Bundle bundle, const Complexes* spectra, bool delayed) {
        const Size band = plan_.band_size;
        const Size* positions = plan_.positions;
        const Scalar* delay = plan_.delay;
        Complexes* work = work_;
        spectra += plan_.cell(bundle.block, bundle.first_user, 0);
        std::memset(static_cast<void*>(work), 0, size_ * sizeof(Complexes));
        for (Size c = 0; c < band; ++c) {
            const Complexes value = bundle.pack(spectra + c, band);
            work[positions[c]] = delayed ? times(value, delay[c]) : value;
        }
        fft_.run<true>(work);
    }

    // From `work_`, unscaled.
    void to_spectra(const Bundle bundle, Complexes* spectra, bool advanced) {
        const Size band = plan_.band_size;
        const Size* positions = plan_.positions;
        const Scalar* delay = plan_.delay;
        Complexes* work = work_;
        spectra += plan_.cell(bundle.block, bundle.first_user, 0);
        fft_.run<false>(work);
        for (Size n = 0; n < bundle.users; ++n, spectra += band)
            for (Size c = 0; c < band; ++c) {
                const Complexes value = bundle.unpack(work + positions[c], n);
                spectra[c] = advanced ? times<true>(value, delay[c]) : value;
            }
    }

    // Multiplies `work_` by the rotation or its conjugate, and by both FFTs' scale.
    template <bool back> void turn(const Bundle bundle, Complexes* copy) {
        const Size size = size_;
        Complexes* work = work_;
        Floats offset{};
        for (Size n = 0; n < bundle.users; ++n)
            offset = bundle.lanes_of(n) ? splat(offsets[bundle.first_user + n]) : offset;
        const Complexes* starts = starts_ + bundle.block * users_ + bundle.first_user;
        const Complexes start = bundle.pack(starts, 1) * (1.0f / size);
        const Complexes step = phasor(offset);
        for (Size first = 0; first < size; first += longest_recurrence) {
            Complexes rotation = times(start, phasor(offset * float(first)));
            const Size end = min(first + longest_recurrence, size);
            for (Size t = first; t < end; ++t) {
                work[t] = times<back>(work[t], rotation);
                if (!back) copy[t] = work[t];
                rotation = times(rotation, step);
            }
        }
    }

    // The residual in `work_` is too large by the root of the size, and what was sent too small.
    void compare(const Bundle bundle, Floats weights, const float* gains) {
        const Complexes* sent = time_samples(bundle);
        const Complexes* work = work_;
        PhaseSums sums{};
        Floats time{};
        for (Size t = 0; t < size_; ++t, time += 1) {
            const Floats error = times<true>(work[t], sent[t]).im;
            const Floats energy = norm(sent[t]) * float(size_);
            sums.error += error;
            sums.error_t += error * time;
            sums.energy += energy;
            sums.energy_t += energy * time;
            sums.energy_tt += energy * time * time;
        }
        const Complexes clock = {plan_.times[bundle.block], weights};
        const Complexes clocks[3] = {clock, clock, clock}; // room on either side
        const Complexes packed = bundle.pack(clocks + 1, 0);
        for (Size n = 0, k = bundle.first_user; n < bundle.users; ++n, ++k)
            note(sums_[k], sums, packed.re, bundle.lanes_of(n) ? packed.im : 0, gains[k]);
    }

    void look_back_on_one_carrier(Span span, Complexes* residuals, const Floats* weights,
                                  const float* gains, Tasks tasks) {
        for (Size block = span.first_block(); block < span.end_block(); ++block)
            for (Size k = 0, i = block * users_; k < users_; ++k, ++i) {
                if (tasks.compare) {
                    PhaseSums sums{};
                    sums.error = times<true>(residuals[i], time_samples_[i]).im;
                    sums.energy = norm(time_samples_[i]);
                    note(sums_[k], sums, plan_.times[block], weights[block], gains[k]);
                }
                if (tasks.derotate) residuals[i] = times<true>(residuals[i], starts_[i]);
            }
    }

    // Adds the sums of symbols, whose times count from their `start`.
    static ONEBIT_INLINE void note(UserSums& to, const PhaseSums& own, Floats start, Floats weights,
                                   float gain) {
        const Floats middle = own.energy_t / (own.energy + tiny);
        const Floats gained = weights * gain;
        const Floats energy_t = own.energy_t + start * own.energy;
        to.frame.error += own.error * weights;
        to.frame.error_t += (own.error_t + start * own.error) * weights;
        to.frame.energy += own.energy * gained;
        to.frame.energy_t += energy_t * gained;
        to.frame.energy_tt += (own.energy_tt + start * (own.energy_t + energy_t)) * gained;
        to.error_within += (own.error_t - middle * own.error) * weights;
        to.energy_within += (own.energy_tt - middle * own.energy_t) * gained;
    }

    const Plan& plan_;
    const Size users_ = plan_.users;
    const Size size_ = plan_.subcarriers;
    Fft fft_{size_};
    Buffer<Complexes> starts_{plan_.blocks * users_}; // the rotation at each symbol's start
    Buffer<Complexes> time_samples_{plan_.blocks * users_ * size_};
    Buffer<Complexes> padded_work_{size_ + 2};
    Complexes* const work_ = padded_work_ + 1;
    Buffer<UserSums> sums_{users_};
};

} // namespace
} // namespace onebit
