// The search for each user's frequency offset, over the whole frame.
//
// The training pilots give a rough offset. What is left of it turns the first soft symbols from
// symbol to symbol. That shows against later pilots, and in the data's M-th power, which has lost
// the modulation: M is 4 for QAM.
#pragma once

#include "turbo/tone.h"
#include "turbo/users.h"

namespace onebit {
namespace {

class OffsetSearch {
public:
    explicit OffsetSearch(const Plan& plan) : plan_(plan) {
        const Scalar* points = reinterpret_cast<const Scalar*>(plan.points.values);
        for (int i = 0; i < plan.points.count; ++i)
            one_modulus_ &= __builtin_fabsf(norm(splat(points[i]))[0] - 1) < modulus_tolerance;
        for (int i = 0; i < plan.points.count; ++i)
            upright_ = upright_ + mth_power(splat(points[i]));
        upright_ = upright_ * (1 / sqrt(norm(upright_) + 1e-30f));
    }

    // Corrects the offsets, and the cavities to match.
    void run(Users& users, Offsets& offsets) {
        float largest = 0;
        for (Size k = 0; k < plan_.senders; ++k)
            largest = max(largest, __builtin_fabsf(offsets.offsets[k]));
        for (Size k = 0; k < plan_.senders; ++k) {
            if (plan_.interferers && users.beliefs[k].known) continue;
            gather(users, k);
            const double before = offsets.offsets[k];
            const Rough rough = {float(before), offsets.spreads[k] + leakage_bias * largest};
            offsets.shift(k, best_change(k, rough), plan_.pilot_time[k]);
            const float change = offsets.offsets[k] - before;
            const Size band = plan_.band_size;
            for (Size block = 0; block < plan_.blocks; ++block) {
                const Complexes turn = phasor(times_[block] * change);
                Complexes* shifts = users.shifts + plan_.cell(block, k, 0);
                for (Size c = 0; c < band; ++c) shifts[c] = times<true>(shifts[c], turn);
            }
        }
    }

private:
    static constexpr float modulus_tolerance = 0.02f; // allows for points given to a few digits
    // Large offsets, anyone's, leak between the pilots and bias the rough estimates by this share.
    static constexpr float leakage_bias = 0.05f;
    static constexpr float searched_spreads = 5; // standard errors, to either side
    static constexpr float spread_margin = 1.5f; // one bit makes errors larger than the fit says
    static constexpr float prior_weight = 1.5f;  // that of Student's t with two degrees of freedom
    static constexpr int most_steps = 256;       // offsets tried in one pass
    static constexpr float steps_a_turn = 8;     // of the M-th power: a peak loses little between
    static constexpr float next_range = 8;       // steps, to either side of a pass's peak
    // In turns of the M-th power at the range's end, where it costs a tenth of the peak; at the
    // offsets that are likely, a hundredth.
    static constexpr float longest_stretch = 0.25f;
    // A peak that noise could have made must not win against no offset at all.
    static constexpr float least_advantage = 3;
    static constexpr float most_for_direction = 4; // see evidence_of_data
    static constexpr float plenty = 30;            // see evidence_of_data

    // The offset by the training pilots, and its standard error.
    struct Rough {
        float offset, spread;
    };

    struct Peak {
        float change, evidence;
    };

    // The M-th power of the phase. Outer points say most about it, so they weigh more.
    ONEBIT_INLINE Complexes mth_power(Complexes x) const {
        const int order = plan_.symmetry;
        const Floats power = norm(x) + tiny;
        const bool even = order % 2 == 0; // which saves the root
        const Complexes unit = even ? times(x, x) * (1 / power) : x * (1 / sqrt(power));
        Complexes raised = unit;
        for (int i = 1; i < (even ? order / 2 : order); ++i) raised = times(raised, unit);
        return raised * (one_modulus_ ? power : power * power);
    }

    void gather(const Users& users, Size k) {
        const Size band = plan_.band_size;
        const float to_middle = (plan_.subcarriers - 1) / 2.0f - plan_.pilot_time[k];
        for (Size block = 0; block < plan_.blocks; ++block) {
            const Floats symbols = lane_numbers() + float(block * lanes);
            const Ints later =
                (symbols < float(plan_.training.first)) | (symbols >= float(plan_.training.end));
            Complexes data_sum{};
            Complexes pilot_sum{};
            Floats data_energy{};
            Floats pilot_energy{};
            for (Size c = 0, cell = plan_.cell(block, k, 0); c < band; ++c, ++cell) {
                const Complexes soft = users.shifts[cell] * (1 / (1 + users.precisions[cell]));
                const Complexes data =
                    choose(plan_.is_data[block * band + c], mth_power(soft), Complexes{});
                data_sum = data_sum + data;
                data_energy += norm(data);
                if (!has_later_pilots_) continue;
                const Complexes pilot =
                    choose(later, times<true>(soft, plan_.known[cell]), Complexes{});
                pilot_sum = pilot_sum + pilot;
                pilot_energy += norm(pilot);
            }
            times_[block] = plan_.times[block] + to_middle;
            data_.values[block] = times<true>(data_sum, upright_);
            data_.energies[block] = data_energy;
            pilots_.values[block] = pilot_sum;
            pilots_.energies[block] = pilot_energy;
        }
    }

    // Each pass looks as far from the pilots as its steps can resolve, and narrows the next one.
    float best_change(Size k, Rough rough) {
        const float order = plan_.symmetry;
        const float pilot_time = plan_.pilot_time[k] + plan_.origin;
        const float furthest_time =
            max(pilot_time, plan_.starts[plan_.symbols - 1] - pilot_time) + plan_.subcarriers;
        float range = min(searched_spreads * rough.spread, plan_.offset_reach);
        for (float centre = 0;;) {
            const float wanted = steps_a_turn * order * furthest_time * 2 * range;
            const Size blocks = blocks_of(lanes, Size(min(wanted, float(most_steps))) + 1);
            const OffsetGrid grid = {centre, 2 * range / (blocks * lanes), blocks};
            const bool last = !(wanted > 2 * most_steps);
            const float horizon = last ? huge : 2 / (steps_a_turn * order * grid.step);
            const Peak found = peak(grid, horizon, longest_stretch / (order * range), rough);
            centre += found.change;
            if (last)
                return evidence_of_none(rough) + least_advantage > found.evidence ? -rough.offset
                                                                                  : centre;
            range = next_range * grid.step;
        }
    }

    Peak peak(const OffsetGrid& grid, float horizon, float longest, Rough rough) {
        Complexes data[most_steps / lanes + 2];
        Complexes pilots[most_steps / lanes + 2];
        for (Size block = 0; block <= grid.blocks; ++block)
            data[block] = pilots[block] = Complexes{};
        data_.add_spectrum(times_, horizon, longest, grid, data);
        if (has_later_pilots_) pilots_.add_spectrum(times_, horizon, longest, grid, pilots);
        const float data_energy = data_.energy(times_, horizon);
        const float pilot_energy = pilots_.energy(times_, horizon);
        Floats best = splat(-huge);
        Floats best_change{};
        for (Size block = 0; block < grid.blocks; ++block) {
            const Floats change = grid.from_centre(block);
            const Floats evidence = evidence_of_data(data[block], data_energy) +
                                    evidence_of_pilots(pilots[block], pilot_energy) +
                                    log_prior(grid.centre + change, rough);
            best_change = evidence > best ? change : best_change;
            best = max(best, evidence);
        }
        int winner = 0;
        for (int lane = 1; lane < lanes; ++lane) winner = best[lane] > best[winner] ? lane : winner;
        return {best_change[winner], best[winner]};
    }

    // That the user has no offset at all.
    float evidence_of_none(Rough rough) const {
        const float change = -rough.offset;
        Floats evidence =
            log_prior(splat(change), rough) +
            evidence_of_data(data_.sum_at(times_, change), data_.energy(times_, huge));
        if (has_later_pilots_)
            evidence +=
                evidence_of_pilots(pilots_.sum_at(times_, change), pilots_.energy(times_, huge));
        return evidence[0];
    }

    // The sum should point at 1. But the channel has a phase error of its own, and a sum that is
    // turned by that must not be taken for an offset; so its direction counts only so much.
    // The M-th power fits equally well at offsets a whole turn a symbol apart. How close a step
    // happens to fall to each of those peaks must not outweigh the pilots; so beyond plenty, the
    // evidence grows only as its logarithm.
    static ONEBIT_INLINE Floats evidence_of_data(Complexes sum, float energy) {
        const Floats strength = norm(sum) * (1 / energy);
        const Floats along = sum.re / sqrt(norm(sum) + 1e-30f);
        const Floats saturated = plenty * (1 + log(max(strength * (1 / plenty), splat(1))));
        return min(strength, saturated) - min(strength, splat(most_for_direction)) * (1 - along);
    }

    static ONEBIT_INLINE Floats evidence_of_pilots(Complexes sum, float energy) {
        return sum.re * abs(sum.re) * (1 / energy);
    }

    // A change should be small beside the rough offset's error, and leave a usual offset.
    ONEBIT_INLINE Floats log_prior(Floats change, Rough rough) const {
        const Floats from_rough = change * (1 / (spread_margin * rough.spread));
        const Floats size = (rough.offset + change) * (1 / plan_.usual_offset);
        return -0.5f * from_rough * from_rough - prior_weight * log(1 + size * size);
    }

    const Plan& plan_;
    const bool has_later_pilots_ =
        plan_.piloted.first < plan_.training.first || plan_.piloted.end > plan_.training.end;
    bool one_modulus_ = true;
    Complexes upright_{};                // the direction of the constellation's M-th power
    Buffer<Floats> times_{plan_.blocks}; // of each symbol's middle, from the user's training pilots
    Tone data_{plan_, float(plan_.symmetry)};
    Tone pilots_{plan_, 1};
};

} // namespace
} // namespace onebit
