// The search for each user's frequency offset, over the whole frame.
//
// The training pilots give a rough offset. What is left of it turns the first soft symbols from
// symbol to symbol. That shows against later pilots, and in the data once they are raised to the
// power that wipes out the modulation: the fourth, for QAM.
#pragma once

#include "turbo/users.h"

namespace onebit {
namespace {

class OffsetSearch {
public:
    explicit OffsetSearch(const Plan& plan)
        : plan_(plan), wiped_(plan.blocks), pilots_(plan.blocks), wiped_energy_(plan.blocks),
          pilot_energy_(plan.blocks), stretches_(plan.symbols) {
        const Scalar* points = reinterpret_cast<const Scalar*>(plan.points.values);
        for (int i = 0; i < plan.points.count; ++i)
            one_modulus_ &= __builtin_fabsf(norm(splat(points[i]))[0] - 1) < 0.02f;
        for (int i = 0; i < plan.points.count; ++i) upright_ = upright_ + wipe(splat(points[i]));
        upright_ = upright_ * (1 / sqrt(norm(upright_) + 1e-30f));
    }

    // Corrects the offsets, and the cavities to match.
    void run(Users& users, Offsets& offsets) {
        float largest = 0;
        for (Size k = 0; k < plan_.users; ++k)
            largest = max(largest, __builtin_fabsf(offsets.offsets[k]));
        for (Size k = 0; k < plan_.users; ++k) {
            gather(users, k);
            // Large offsets, anyone's, leak between the pilots and bias the rough estimates.
            const float change =
                best_change(k, offsets.offsets[k], offsets.spreads[k] + 0.05f * largest);
            const double before = offsets.offsets[k];
            offsets.shift(k, change, plan_.pilot_time[k]);
            for (Size block = 0; block < plan_.blocks; ++block) {
                const Complexes turn =
                    phasor(time_from_pilots(k, block) * float(offsets.offsets[k] - before));
                Complexes* shifts = users.shifts + plan_.cell(block, k, 0);
                for (Size c = 0; c < plan_.band_size; ++c) shifts[c] = times<true>(shifts[c], turn);
            }
        }
    }

private:
    static constexpr int most_steps = 256; // offsets tried in one pass

    // Neighbouring symbols, so close that their phase may be taken as one.
    struct Stretch {
        Scalar wiped, pilots;
        float time;
    };

    struct Peak {
        float change, evidence;
    };

    Floats time_from_pilots(Size k, Size block) const {
        return plan_.times[block] + ((plan_.subcarriers - 1) / 2.0f - plan_.pilot_time[k]);
    }

    // Outer points say most about the phase, so they weigh more.
    Complexes wipe(Complexes x) const {
        const Floats power = norm(x) + 1e-20f;
        const Complexes unit = x * (1 / sqrt(power));
        Complexes raised = unit;
        for (int i = 1; i < plan_.wiping_power; ++i) raised = times(raised, unit);
        return raised * (one_modulus_ ? power : power * power);
    }

    void gather(const Users& users, Size k) {
        for (Size block = 0; block < plan_.blocks; ++block) {
            const Floats symbols = lane_numbers() + float(block * lanes);
            const Ints later =
                (symbols < float(plan_.training.first)) | (symbols >= float(plan_.training.end));
            Complexes wiped{}, pilots{};
            Floats wiped_energy{}, pilot_energy{};
            for (Size c = 0; c < plan_.band_size; ++c) {
                const Size cell = plan_.cell(block, k, c);
                const Complexes soft = users.shifts[cell] * (1 / (1 + users.precisions[cell]));
                const Complexes data =
                    choose(plan_.is_data[block * plan_.band_size + c], wipe(soft), Complexes{});
                const Complexes pilot =
                    choose(later, times<true>(soft, plan_.known[cell]), Complexes{});
                wiped = wiped + data, wiped_energy += norm(data);
                pilots = pilots + pilot, pilot_energy += norm(pilot);
            }
            wiped_[block] = times<true>(wiped, upright_), wiped_energy_[block] = wiped_energy;
            pilots_[block] = pilots, pilot_energy_[block] = pilot_energy;
        }
    }

    // Each pass looks as far from the pilots as its steps can resolve, and narrows the next one.
    float best_change(Size k, float rough, float spread) {
        const float power = plan_.wiping_power;
        const float furthest_time =
            max(plan_.pilot_time[k] + plan_.origin,
                plan_.starts[plan_.symbols - 1] - plan_.origin - plan_.pilot_time[k]) +
            plan_.subcarriers;
        float range = min(5 * spread, plan_.offset_reach), best = 0;
        for (;;) {
            const float wanted = 8 * power * furthest_time * 2 * range;
            const Size count = round_up(Size(min(wanted, float(most_steps))) + 1, lanes);
            const float step = 2 * range / count;
            const bool last = !(wanted > 2 * most_steps);
            collect(k, best, range, last ? huge : 1 / (4 * power * step));
            const Peak found = peak(best, count, step, rough, spread);
            best += found.change;
            if (last) { // a peak that noise could have made must not win against no offset at all
                collect(k, -rough, step, huge);
                return peak(-rough, 0, 0, rough, spread).evidence + 3 > found.evidence ? -rough
                                                                                       : best;
            }
            range = 8 * step;
        }
    }

    // Sums the symbols within `horizon` into stretches, with the offset `centre` taken out.
    void collect(Size k, float centre, float range, float horizon) {
        const float power = plan_.wiping_power, longest = 1 / (8 * power * range);
        float begin = 0, members = 0;
        stretch_count_ = 0, total_wiped_ = total_pilots_ = 1e-30f;
        for (Size block = 0; block < plan_.blocks; ++block) {
            const Floats time = time_from_pilots(k, block);
            const Complexes wiped = times<true>(wiped_[block], phasor(time * (centre * power)));
            const Complexes pilots = times<true>(pilots_[block], phasor(time * centre));
            for (Size lane = 0; lane < min<Size>(lanes, plan_.symbols - block * lanes); ++lane) {
                if (__builtin_fabsf(time[lane]) > horizon) continue;
                if (!stretch_count_ || time[lane] - begin > longest)
                    stretches_[stretch_count_++] = {}, begin = time[lane], members = 0;
                Stretch& own = stretches_[stretch_count_ - 1];
                own.wiped.re += wiped.re[lane], own.wiped.im += wiped.im[lane];
                own.pilots.re += pilots.re[lane], own.pilots.im += pilots.im[lane];
                own.time += (time[lane] - own.time) / ++members;
                total_wiped_ += wiped_energy_[block][lane],
                    total_pilots_ += pilot_energy_[block][lane];
            }
        }
    }

    // sums[i] += conj(value) exp(2 pi j (turns + i step)), by the recurrence of a sinusoid.
    static ONEBIT_INLINE void add_wave(Scalar value, Floats turns, float step, Size count,
                                       Complexes* sums) {
        const Complexes turn = phasor(splat(step));
        Complexes now = times<true>(phasor(turns), value), before = times<true>(now, turn);
        for (Size i = 0; i < count; ++i) {
            const Complexes next = now * (2 * turn.re) - before;
            sums[i] = sums[i] + now, before = now, now = next;
        }
    }

    // The sum should point at 1. But the channel has a phase error of its own, and a sum that is
    // turned by that must not be taken for an offset; so its direction counts only so much.
    static Floats evidence_of(Complexes sum, float energy) {
        const Floats strength = norm(sum) / energy, along = sum.re / sqrt(norm(sum) + 1e-30f);
        return saturated(strength) - min(strength, splat(4)) * (1 - along);
    }

    Peak peak(float centre, Size count, float step, float rough, float spread) const {
        const Size blocks = max<Size>(count / lanes, 1);
        const Floats lowest = (lane_numbers() - float(count / 2)) * step;
        Complexes all_wiped[most_steps / lanes + 1] = {}, all_pilots[most_steps / lanes + 1] = {};
        for (Size i = 0; i < stretch_count_; ++i) {
            const Stretch& own = stretches_[i];
            const float time = own.time * plan_.wiping_power;
            add_wave(own.wiped, lowest * time, step * lanes * time, blocks, all_wiped);
            if (own.pilots.re != 0 || own.pilots.im != 0)
                add_wave(own.pilots, lowest * own.time, step * lanes * own.time, blocks,
                         all_pilots);
        }
        Floats best = splat(-huge), best_change{};
        for (Size block = 0; block < blocks; ++block) {
            const Floats change = lowest + step * (block * lanes);
            const Floats from_rough = (centre + change) / (1.5f * spread);
            const Floats size = (rough + centre + change) / plan_.usual_offset;
            const Floats evidence =
                evidence_of(all_wiped[block], total_wiped_) +
                all_pilots[block].re * abs(all_pilots[block].re) / total_pilots_ -
                0.5f * from_rough * from_rough - 1.5f * log(1 + size * size);
            best_change = evidence > best ? change : best_change, best = max(best, evidence);
        }
        int winner = 0;
        for (int lane = 1; lane < lanes; ++lane) winner = best[lane] > best[winner] ? lane : winner;
        return {best_change[winner], best[winner]};
    }

    // The wiped data fit equally well at offsets a whole turn a symbol apart. How close a step
    // happens to fall to each of those peaks must not outweigh the pilots.
    static Floats saturated(Floats evidence) {
        constexpr float plenty = 30;
        return evidence > plenty ? plenty * (1 + log(max(evidence / plenty, splat(1)))) : evidence;
    }

    const Plan& plan_;
    bool one_modulus_ = true;
    Complexes upright_{};
    Buffer<Complexes> wiped_, pilots_;
    Buffer<Floats> wiped_energy_, pilot_energy_;
    Buffer<Stretch> stretches_;
    Size stretch_count_ = 0;
    float total_wiped_ = 0, total_pilots_ = 0;
};

} // namespace
} // namespace onebit
