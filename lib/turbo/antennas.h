// What the turbo receiver learns about each antenna: its ADCs' thresholds, and how far to trust it.
#pragma once

#include "turbo/outputs.h"

namespace onebit {
namespace {

class Antennas : public Outputs {
public:
    // All (groups).
    Buffer<Complexes> thresholds; // added to the signal before the ADCs
    Buffer<Floats> trust;         // each antenna's weight beside the others'
    Buffer<Floats> steps;         // the share of a full step that its samples take

    explicit Antennas(const Plan& plan)
        : Outputs(plan), thresholds(plan.groups), trust(plan.groups), steps(plan.groups),
          groups_(plan.groups) {}

    void reset() {
        guess_thresholds(thresholds);
        for (Size group = 0; group < groups_; ++group) {
            trust[group] = splat(1);
            steps[group] = live[group];
        }
    }

    float threshold_power() const {
        return mean([&](Size group) { return norm(thresholds[group]); });
    }

    // Adds `errors` times `scale`, then shrinks thresholds that are no larger than their own error,
    // whose variance is 1 / precision.
    void move_thresholds(const Complexes* errors, float scale, float precision) {
        for (Size group = 0; group < groups_; ++group)
            thresholds[group] = thresholds[group] + errors[group] * scale;
        const float keep = max(1 - 1 / (precision * threshold_power()), 0.0f);
        for (Size group = 0; group < groups_; ++group)
            thresholds[group] = thresholds[group] * (keep * live[group]);
    }

    // With more bits than one, gain controls leave the antennas with unequal noise, which shows in
    // their misfits over so many samples. Differences no larger than chance are shrunk away.
    void weigh(const Floats* misfits, float samples) {
        const float usual = mean([&](Size group) { return misfits[group]; });
        const auto excess = [&](Size group) { return (misfits[group] / usual - 1) * live[group]; };
        const float spread = mean([&](Size group) { return excess(group) * excess(group); });
        const float keep = max(1 - 1 / (spread * samples), 0.0f);
        for (Size group = 0; group < groups_; ++group)
            trust[group] = live[group] / max(1 + keep * excess(group), splat(least_misfit));
        const float mean_trust = mean([&](Size group) { return trust[group]; });
        for (Size group = 0; group < groups_; ++group) trust[group] /= mean_trust;
    }

    // With one user at high SNR, the same few antennas lie near their thresholds in every symbol.
    // Their own curvature is then far above the mean, and a full step would overshoot. So it is
    // with finer ADCs than the others'; but they deserve their say, and get it back as trust.
    void limit_steps(const Floats* curvatures) {
        const float usual = mean([&](Size group) { return curvatures[group]; });
        for (Size group = 0; group < groups_; ++group)
            shorten(group, max(curvatures[group] / (longest_step * usual), splat(1)));
    }

    // Each antenna takes its own Newton step. Their noise then differs, which a fit of the channel
    // cannot allow for; so this is for a channel that is given.
    void level_steps(const Floats* curvatures) {
        const float usual = mean([&](Size group) { return curvatures[group]; });
        for (Size group = 0; group < groups_; ++group)
            shorten(group, max(curvatures[group] / usual, splat(least_curvature)));
    }

private:
    static constexpr float least_misfit = 0.05f;    // of the mean, so that no antenna decides alone
    static constexpr float longest_step = 1 / 0.6f; // in Newton steps; at 2 it would not converge
    static constexpr float least_curvature = 0.05f; // of the mean; bounds an antenna's own step

    void shorten(Size group, Floats factor) {
        steps[group] = live[group] / factor;
        if (uneven) trust[group] = live[group] * factor;
    }

    // Over the live antennas, and never zero.
    template <class Value> float mean(Value value) const {
        Floats sum{};
        for (Size group = 0; group < groups_; ++group) sum += value(group) * live[group];
        return sum_tree(sum) / live_antennas + tiny;
    }

    const Size groups_;
};

} // namespace
} // namespace onebit
