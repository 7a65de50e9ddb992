// The turbo receiver's entry points, and its results in the order that callers have them.
#pragma once

#include "turbo/turbo.h"

namespace onebit {
namespace {

// Most significant bit first, and positive for 1. `scores` are the points' log-likelihoods.
ONEBIT_INLINE void bit_llrs(const Floats* scores, int bits, Floats* llrs) {
    Floats ones[8], zeros[8];
    for (int bit = 0; bit < bits; ++bit) ones[bit] = zeros[bit] = Floats{};
    for (int i = 0; i < 1 << bits; ++i) {
        const Floats chance = exp_negative(scores[i]);
        for (int bit = 0; bit < bits; ++bit)
            (i >> (bits - 1 - bit) & 1 ? ones : zeros)[bit] += chance;
    }
    for (int bit = 0; bit < bits; ++bit) llrs[bit] = log(ones[bit]) - log(zeros[bit]);
}

void report_cells(Turbo& turbo, Size block, Size k, Size c, const TurboResults& results) {
    const Plan& plan = turbo.plan;
    const int bits = __builtin_ctz(plan.points.count);
    const Size cell = plan.cell(block, k, c);
    const Floats* scores = turbo.users.scores(cell);
    const Complexes soft =
        turbo.users.shifts[cell] * (1 / max(turbo.users.precisions[cell], splat(0.1f)));
    Floats index{}, llrs[8];
    for (int i = 0; i < plan.points.count; ++i) index = scores[i] == 0 ? splat(i) : index;
    bit_llrs(scores, bits, llrs);
    // The few that speak against the decision become nearly 0, so that their signs give the index.
    for (int bit = 0; bit < bits; ++bit) {
        const Ints one = (__builtin_convertvector(index, Ints) >> (bits - 1 - bit) & 1) != 0;
        const Floats size = min(max(one ? llrs[bit] : -llrs[bit], splat(1e-3f)), splat(60));
        llrs[bit] = one ? size : -size;
    }
    for (Size s = block * lanes, lane = 0; s < plan.all.end_in(block); ++s, ++lane) {
        const Size item = plan.item(s, c), place = item * plan.users + k;
        if (item < 0) continue;
        results.indices[place] = lane_of(index, lane);
        reinterpret_cast<Scalar*>(results.soft)[place] = lane_of(soft, lane);
        for (int bit = 0; bit < bits; ++bit)
            results.llr[place * bits + bit] = lane_of(llrs[bit], lane);
    }
}

void report_channel(const Turbo& turbo, Size k, Scalar* coefficients) {
    const Plan& plan = turbo.plan;
    const Scalar turn = clockwise(turbo.offsets.offsets[k] * plan.origin - turbo.offsets.phases[k]);
    const Size size = plan.basis_size * plan.groups;
    for (Size b = 0; b < plan.basis_size; ++b)
        for (Size group = 0; group < plan.groups; ++group) {
            const Complexes* own = turbo.channel.coefficients + k * size + b * plan.groups + group;
            const Complexes drift = turbo.channel.terms == 2 ? own[plan.users * size] : Complexes{};
            const Complexes value = times(*own + drift * plan.slope_at_start, turn);
            for (Size n = group * lanes; n < min(plan.antennas, (group + 1) * lanes); ++n)
                coefficients[(b * plan.antennas + n) * plan.users + k] = lane_of(value, n % lanes);
        }
}

void report(Turbo& turbo, TurboResults& results) {
    const Plan& plan = turbo.plan;
    results.rounds = turbo.rounds, results.repetition = turbo.repetition;
    for (Size block = 0; results.indices && block < plan.blocks; ++block)
        for (Size c = 0; c < plan.band_size; ++c)
            for (Size k = 0; k < plan.users && any(plan.is_data[block * plan.band_size + c]); ++k)
                report_cells(turbo, block, k, c, results);
    for (Size k = 0; k < plan.users; ++k) {
        report_channel(turbo, k, reinterpret_cast<Scalar*>(results.coefficients));
        results.user_snr[k] = turbo.user_snr(k);
        results.offsets[k] = turbo.offsets.offsets[k];
        results.active[k] = turbo.is_active(k);
    }
    for (Size n = 0; n < plan.antennas; ++n)
        reinterpret_cast<Scalar*>(results.thresholds)[n] =
            lane_of(turbo.samples.thresholds[n / lanes] * 1.41421356f, n % lanes);
}

void* new_turbo(const TurboSetup& setup) { return new Turbo(setup); }
void delete_turbo(void* turbo) { delete static_cast<Turbo*>(turbo); }

void run_turbo(void* workspace, const float* frame, const std::uint8_t* fitted,
               TurboResults& results) {
    const FlushDenormals flush;
    Turbo& turbo = *static_cast<Turbo*>(workspace);
    turbo.receive({frame, nullptr}, fitted, [] { return false; });
    report(turbo, results);
}

} // namespace
} // namespace onebit
