// How many antennas are worth one. The receiver takes their noise and distortion to be independent,
// but antennas with the same signal make the same errors, and adding them averages nothing out.
#pragma once

#include "turbo/users.h"

namespace onebit {
namespace {

class Redundancy {
public:
    float factor = 1;

    explicit Redundancy(const Plan& plan) : plan_(plan) {}

    // Independent errors have the same power along a user's channel as at one antenna. This takes
    // the ratio of the two, on some cells that hold pilots alone.
    void measure_on_pilots(const Samples& samples, const Channel& channel, const Complexes* sent) {
        if (plan_.users * plan_.basis_size > most_unknowns * plan_.training_cells) return;
        const Size groups = plan_.groups;
        float along = 0;
        Floats everywhere{};
        Size cells = 0;
        for (Size s = plan_.training.first; s < plan_.training.end; ++s)
            for (Size c = 0; c < plan_.band_size && cells < most_cells; ++c) {
                if (plan_.item(s, c) >= 0) continue;
                ++cells;
                const Complexes* h = channel.response(c);
                const Compact* r = samples.linear(plan_.positions[c]) + s * groups;
                for (Size group = 0; group < groups; ++group) {
                    Complexes error = r[group]();
                    for (Size k = 0; k < plan_.users; ++k)
                        error = minus_times(error, h[k * groups + group],
                                            lane_of(sent[plan_.cell(s / lanes, k, c)], s % lanes));
                    errors_[group] = error * samples.live[group];
                    everywhere += norm(errors_[group]);
                }
                along += power_along(h + cells % plan_.users * groups);
            }
        const float ratio = along * samples.live_antennas / (sum_tree(everywhere) + tiny);
        const bool significant = (ratio - 1) * __builtin_sqrtf(cells) > least_evidence;
        const bool dominant = ratio * plan_.users > least_share * samples.live_antennas;
        factor = significant && dominant ? min(ratio, samples.live_antennas) : 1;
    }

    // A step of expectation maximisation on the data. Returns the factor's change, as a ratio.
    float learn(const Users& users, float antennas) {
        float scatter = 0;
        for (Size c = 0; c < plan_.band_size; ++c) scatter += users.scatter(c);
        const float count = plan_.data_length * plan_.users;
        const float ratio = scatter / (count + tiny);
        if (!(__builtin_fabsf(ratio - 1) * __builtin_sqrtf(count) > least_evidence)) return 1;
        const float before = factor;
        factor = min(max(factor * ratio, 1.0f), antennas);
        return factor / before;
    }

private:
    // Of the errors' power, in the users' channels. A smaller share is the distortion of an
    // ordinary channel, which the rounds remove.
    static constexpr float least_share = 0.4f;
    // Of the pilots' cells. A channel that is fitted more freely follows the errors by itself.
    static constexpr float most_unknowns = 0.5f;
    static constexpr Size most_cells = 24;     // enough to tell a factor of 2, and quick
    static constexpr float least_evidence = 5; // in standard deviations

    float power_along(const Complexes* h) const {
        Complexes sum{};
        Floats gain{};
        for (Size group = 0; group < plan_.groups; ++group) {
            sum = plus_times<true>(sum, errors_[group], h[group]);
            gain += norm(h[group]);
        }
        const float re = sum_tree(sum.re);
        const float im = sum_tree(sum.im);
        return (re * re + im * im) / (sum_tree(gain) + tiny);
    }

    const Plan& plan_;
    Buffer<Complexes> errors_{plan_.groups};
};

} // namespace
} // namespace onebit
