// One complex number for each symbol, which turns at a multiple of a user's frequency offset; and
// its spectrum.
#pragma once

#include "turbo/plan.h"

namespace onebit {
namespace {

// Offsets to try: `blocks` vectors of them, `step` apart, with the centre in their middle.
struct OffsetGrid {
    float centre, step;
    Size blocks;

    Floats from_centre(Size block) const {
        return (lane_numbers() + float(block * lanes - blocks * lanes / 2)) * step;
    }
};

class Tone {
public:
    Buffer<Complexes> values; // (blocks)
    Buffer<Floats> energies;  // (blocks): of the terms that each value is the sum of

    Tone(const Plan& plan, float multiple)
        : values(plan.blocks), energies(plan.blocks), plan_(plan), multiple_(multiple) {}

    // Of the symbols whose times, `when` (blocks), are within the horizon; never zero.
    float energy(const Floats* when, float horizon) const {
        Floats sum{};
        for (Size block = 0; block < plan_.blocks; ++block)
            sum += abs(when[block]) <= horizon ? energies[block] : 0;
        return sum_tree(sum) + 1e-30f;
    }

    // The sum of the values with an offset taken out, in every lane.
    Complexes sum_at(const Floats* when, float offset) const {
        Complexes sum{};
        for (Size block = 0; block < plan_.blocks; ++block)
            sum = plus_times<true>(sum, values[block], phasor(when[block] * (offset * multiple_)));
        return splat(Scalar{sum_tree(sum.re), sum_tree(sum.im)});
    }

    // Adds the conjugates of such sums, over the symbols within the horizon, for a whole grid.
    // Symbols no further apart than `longest` are taken to have one phase, and summed first.
    // `sums` needs room for one block more.
    void add_spectrum(const Floats* when, float horizon, float longest, const OffsetGrid& grid,
                      Complexes* sums) {
        for (Size block = 0; block < plan_.blocks; ++block) {
            Complexes value = values[block];
            if (grid.centre != 0)
                value = times<true>(value, phasor(when[block] * (grid.centre * multiple_)));
            re_[block] = value.re;
            im_[block] = value.im;
        }
        const Size count = find_stretches(reinterpret_cast<const float*>(when), horizon, longest);
        in_chunks<2>(count, [&](Size first, auto size) ONEBIT_INLINE_LAMBDA {
            add_waves<size.value>(stretches_ + first, grid, sums);
        });
    }

private:
    struct Stretch {
        Scalar sum;
        float time; // times the multiple
    };

    // Returns how many there are. Those that sum to zero are left out.
    Size find_stretches(const float* when, float horizon, float longest) {
        const float* re = &by_symbol(re_, 0);
        const float* im = &by_symbol(im_, 0);
        Size s = 0;
        Size end = plan_.symbols;
        while (s < end && when[s] < -horizon) ++s;
        while (s < end && when[end - 1] > horizon) --end;
        Size count = 0;
        while (s < end) {
            const Size first = s;
            const float latest = when[s] + longest;
            Scalar sum{};
            float delay = 0;
            do {
                sum.re += re[s];
                sum.im += im[s];
                delay += when[s] - when[first];
            } while (++s < end && when[s] <= latest);
            stretches_[count] = {sum, (when[first] + delay / (s - first)) * multiple_};
            count += sum.re != 0 || sum.im != 0;
        }
        return count;
    }

    // Each stretch adds a sinusoid, by its recurrence. Several at once hide each other's latency.
    template <int count>
    static ONEBIT_INLINE void add_waves(const Stretch* stretches, const OffsetGrid grid,
                                        Complexes* sums) {
        Complexes now[count];
        Complexes before[count];
        Floats twice_cosine[count];
        Floats turns{};
        for (int n = 0; n < count; ++n)
            turns =
                lane_numbers() == float(n) ? splat(grid.step * lanes * stretches[n].time) : turns;
        const Complexes steps = phasor(turns);
        ONEBIT_UNROLL
        for (int n = 0; n < count; ++n) {
            const Scalar step = lane_of(steps, n);
            now[n] = times<true>(phasor(grid.from_centre(0) * stretches[n].time), stretches[n].sum);
            before[n] = times<true>(now[n], step);
            twice_cosine[n] = splat(2 * step.re);
        }
        // Adds `from`, and turns `other` from the value before it into the one after it.
        const auto advance = [&](const Complexes* from, Complexes* other, Complexes& to)
                                 ONEBIT_INLINE_LAMBDA {
                                     Complexes sum = to;
                                     ONEBIT_UNROLL
                                     for (int n = 0; n < count; ++n) {
                                         sum = sum + from[n];
                                         other[n] = from[n] * twice_cosine[n] - other[n];
                                     }
                                     to = sum;
                                 };
        for (Size block = 0; block < grid.blocks; block += 2) {
            advance(now, before, sums[block]);
            advance(before, now, sums[block + 1]);
        }
    }

    const Plan& plan_;
    const float multiple_;
    Buffer<Floats> re_{plan_.blocks};
    Buffer<Floats> im_{plan_.blocks};
    Buffer<Stretch> stretches_{plan_.symbols};
};

} // namespace
} // namespace onebit
