// The turbo receiver's entry points, and its results in the order that callers have them.
#pragma once

#include "turbo/tails.h"
#include "turbo/turbo.h"

namespace onebit {
namespace {

// One user's cells, in one block and on one carrier.
struct Decision {
    Complexes soft;
    Ints index;
    Floats llrs[8];
};

// `weighed` are the points' log-likelihoods, or null to take them from the cavity.
void decide_cells(Users& users, Size cell, const Floats* weighed, Decision& decision,
                  Tails& tails) {
    constexpr float least_precision = 0.1f; // keeps a silent user's soft symbols small
    Constellation& constellation = users.constellation;
    const Complexes shift = users.shifts[cell];
    const Floats precision = users.precisions[cell];
    decision.soft = shift * (1 / max(precision, splat(least_precision)));
    decision.index =
        weighed ? constellation.decide(weighed) : constellation.decide(shift, precision);
    if (weighed)
        bit_llrs(weighed, constellation.bits, decision.llrs);
    else
        constellation.llrs(shift, precision, decision.llrs);
    Scalar points[lanes];
    for (int lane = 0; lane < lanes; ++lane)
        points[lane] = constellation.points[decision.index[lane]];
    tails.add(decision.soft, precision, load_complexes(&points->re, lanes));
}

// The few that speak against the decision become nearly 0, so that their signs give the index.
void finish_llrs(Decision& decision, int bits, const Tails& tails) {
    constexpr float least_llr = 1e-3f; // has a sign, and says nothing else
    constexpr float most_llr = 60;     // single precision holds no smaller chances
    for (int bit = 0; bit < bits; ++bit) {
        Floats& llr = decision.llrs[bit];
        const Ints one = (decision.index >> (bits - 1 - bit) & 1) != 0;
        const Floats size =
            max(tails.widen(clamp(one ? llr : -llr, 0, most_llr)), splat(least_llr));
        llr = one ? size : -size;
    }
}

// `decisions` is room for all users'.
void report_cells(Turbo& turbo, Size block, Size c, bool weighed, Decision* decisions,
                  const TurboResults& results) {
    const Plan& plan = turbo.plan;
    const int bits = turbo.users.constellation.bits;
    Tails tails(plan, turbo.samples, turbo.channel, block);
    for (Size k = 0; k < plan.senders; ++k)
        decide_cells(turbo.users, plan.cell(block, k, c),
                     weighed ? turbo.norms.log_likelihoods(k) : nullptr, decisions[k], tails);
    tails.finish(weighed);
    for (Size k = 0; k < plan.senders; ++k) finish_llrs(decisions[k], bits, tails);
    for (Size s = block * lanes, lane = 0; s < plan.all.end_in(block); ++s, ++lane) {
        const Size item = plan.item(s, c);
        for (Size k = 0; item >= 0 && k < plan.senders; ++k) {
            const Size place = item * plan.users + k;
            results.indices[place] = decisions[k].index[lane];
            reinterpret_cast<Scalar*>(results.soft)[place] = lane_of(decisions[k].soft, lane);
            for (int bit = 0; bit < bits; ++bit)
                results.llr[place * bits + bit] = lane_of(decisions[k].llrs[bit], lane);
        }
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
    Buffer<Decision> decisions(results.indices ? plan.users : 1);
    for (Size block = 0; results.indices && block < plan.blocks; ++block) {
        if (weighed) turbo.weigh_norms(block);
        for (Size c = 0; c < plan.band_size; ++c)
            if (any(plan.is_data[block * plan.band_size + c]))
                report_cells(turbo, block, c, weighed, decisions, results);
    }
    for (Size k = 0; k < plan.users; ++k) {
        results.user_snr[k] = turbo.user_snr(k);
        results.offsets[k] = turbo.offsets.offsets[k];
        results.active[k] = turbo.is_active(k);
    }
    float* interference = results.user_snr + plan.senders;
    turbo.interferers.measure(turbo.samples, turbo.channel, turbo.users, interference);
    for (Size i = 0; i < plan.interferers; ++i) interference[i] /= turbo.samples.noise;
    if (!results.coefficients) return;
    for (Size k = 0; k < plan.users; ++k)
        report_channel(turbo, k, reinterpret_cast<Scalar*>(results.coefficients));
    for (Size n = 0; n < plan.antennas; ++n)
        reinterpret_cast<Scalar*>(results.thresholds)[n] =
            lane_of(turbo.samples.thresholds[n / lanes] * __builtin_sqrtf(2), n % lanes);
}

void run_turbo(void* workspace, const TurboFrame& frame, const std::uint8_t* fitted,
               TurboResults& results) {
    const FlushDenormals flush;
    Turbo& turbo = *static_cast<Turbo*>(workspace);
    turbo.receive(frame, fitted, [] { return Outlook::open; });
    *results.unexplained = turbo.unexplained();
    report(turbo, results);
}

} // namespace
} // namespace onebit
