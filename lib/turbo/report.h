// The turbo receiver's entry points, and its results in the order that callers have them.
#pragma once

#include "turbo/turbo.h"

namespace onebit {
namespace {

// `weighed` are the points' log-likelihoods, or null to take them from the cavity.
void report_cells(Turbo& turbo, Size block, Size k, Size c, const Floats* weighed,
                  const TurboResults& results) {
    constexpr float least_precision = 0.1f; // keeps a silent user's soft symbols small
    constexpr float least_llr = 1e-3f;      // has a sign, and says nothing else
    constexpr float most_llr = 60;          // single precision holds no smaller chances
    const Plan& plan = turbo.plan;
    Constellation& constellation = turbo.users.constellation;
    const int bits = constellation.bits;
    const Complexes shift = turbo.users.shifts[plan.cell(block, k, c)];
    const Floats precision = turbo.users.precisions[plan.cell(block, k, c)];
    const Complexes soft = shift * (1 / max(precision, splat(least_precision)));
    const Ints index =
        weighed ? constellation.decide(weighed) : constellation.decide(shift, precision);
    Floats llrs[8];
    if (weighed)
        bit_llrs(weighed, bits, llrs);
    else
        constellation.llrs(shift, precision, llrs);
    // The few that speak against the decision become nearly 0, so that their signs give the index.
    for (int bit = 0; bit < bits; ++bit) {
        const Ints one = (index >> (bits - 1 - bit) & 1) != 0;
        const Floats size = clamp(one ? llrs[bit] : -llrs[bit], least_llr, most_llr);
        llrs[bit] = one ? size : -size;
    }
    for (Size s = block * lanes, lane = 0; s < plan.all.end_in(block); ++s, ++lane) {
        const Size item = plan.item(s, c);
        if (item < 0) continue;
        const Size place = item * plan.users + k;
        results.indices[place] = index[lane];
        reinterpret_cast<Scalar*>(results.soft)[place] = lane_of(soft, lane);
        for (int bit = 0; bit < bits; ++bit)
            results.llr[place * bits + bit] = lane_of(llrs[bit], lane);
    }
}

void report_channel(const Turbo& turbo, Size k, Scalar* coefficients) {
    const Plan& plan = turbo.plan;
    const Scalar turn = clockwise(turbo.offsets.offsets[k] * plan.origin - turbo.offsets.phases[k]);
    const bool drifts = turbo.channel.terms == 2;
    for (Size b = 0; b < plan.basis_size; ++b)
        for (Size group = 0; group < plan.groups; ++group) {
            const Complexes* own = turbo.channel.coefficients(b) + k * plan.groups + group;
            const Complexes drift = drifts ? own[plan.users * plan.groups] : Complexes{};
            const Complexes value = times(*own + drift * plan.first_drift_time, turn);
            for (Size n = group * lanes; n < min(plan.antennas, (group + 1) * lanes); ++n)
                coefficients[(b * plan.antennas + n) * plan.users + k] = lane_of(value, n % lanes);
        }
}

void report(Turbo& turbo, TurboResults& results) {
    const Plan& plan = turbo.plan;
    results.rounds = turbo.rounds;
    results.repetition = turbo.repetition;
    const bool weighed = results.indices && turbo.prepare_report();
    for (Size block = 0; results.indices && block < plan.blocks; ++block) {
        if (weighed) turbo.weigh_norms(block);
        for (Size c = 0; c < plan.band_size; ++c)
            for (Size k = 0; k < plan.users && any(plan.is_data[block * plan.band_size + c]); ++k)
                report_cells(turbo, block, k, c, weighed ? turbo.norms.log_likelihoods(k) : nullptr,
                             results);
    }
    for (Size k = 0; k < plan.users; ++k) {
        results.user_snr[k] = turbo.user_snr(k);
        results.offsets[k] = turbo.offsets.offsets[k];
        results.active[k] = turbo.is_active(k);
    }
    if (!results.coefficients) return;
    for (Size k = 0; k < plan.users; ++k)
        report_channel(turbo, k, reinterpret_cast<Scalar*>(results.coefficients));
    for (Size n = 0; n < plan.antennas; ++n)
        reinterpret_cast<Scalar*>(results.thresholds)[n] =
            lane_of(turbo.samples.thresholds[n / lanes] * __builtin_sqrtf(2), n % lanes);
}

void run_turbo(void* workspace, const float* frame, const std::uint8_t* fitted,
               TurboResults& results) {
    const FlushDenormals flush;
    Turbo& turbo = *static_cast<Turbo*>(workspace);
    turbo.receive({frame, nullptr}, fitted, [] { return Outlook::open; });
    report(turbo, results);
}

} // namespace
} // namespace onebit
