// All that the turbo receiver believes about a frame, and the steps that its kinds of round share.
#pragma once

#include "turbo/interferers.h"
#include "turbo/redundancy.h"

namespace onebit {
namespace {

constexpr float damping = 0.65f;      // more overshoots on flat fading at high SNR
constexpr float steady_noise = 0.15f; // a step this small changes no decision

// A direction in the residuals is an interferer if it is so many times what chance gives.
constexpr float least_excess = 1.25f;
constexpr float excess_on_data = 2; // unsure data leave directions of their own

class Model {
public:
    const Plan plan;
    Samples samples{plan};
    Channel channel{plan};
    Offsets offsets{plan};
    Users users{plan};
    Interferers interferers{plan};
    MatchedFilter filter{plan};
    Redundancy redundancy{plan};
    Residuals residuals{plan};
    Buffer<Complexes> sent{plan.cells}; // the users' means, as they reach the channel
    Buffer<float> trained_powers{plan.users};

    explicit Model(const TurboSetup& setup) : plan(setup) {}

    void note_trained_powers() {
        for (Size k = 0; k < plan.users; ++k) trained_powers[k] = channel.powers[k];
    }

    void fit(Span span) {
        offsets.rotate(span, users.means, sent);
        channel.learn(samples, span, sent, users.variances);
    }

    bool shows_interferer(Span span, float excess) {
        float spent = 0;
        for (Size s = span.first; s < span.end; ++s) spent += by_symbol(users.spent, s);
        spent /= (span.end - span.first) * plan.subcarriers;
        const float ratio = residuals.measure(samples, channel, span, sent, spent);
        return ratio > excess && residuals.power * samples.live_antennas > samples.noise;
    }

    void match(Span span, Span sending, Offsets::Tasks tasks) {
        filter.run(samples, channel, span, sent, sending);
        offsets.look_back(span, filter.residuals, samples.weights, filter.gains, tasks);
    }

    float independent_antennas() const { return samples.live_antennas / redundancy.factor; }

    // Each symbol bears the channel's degrees of freedom in proportion to its weight.
    void predict(Span span, bool with_data, float step) {
        const float for_channel = channel.freedom / samples.total_weight(true);
        for (Size block = span.first_block(); block < span.end_block(); ++block)
            spent_[block] = (users.spent[block] / independent_antennas() +
                             for_channel * samples.fit_weight(block)) /
                            float(plan.subcarriers);
        samples.begin_update(span, spent_, channel.error * plan.band_size / plan.subcarriers,
                             with_data, step);
        channel.predict(samples, span, sent);
    }

private:
    Buffer<Floats> spent_{plan.blocks};
};

} // namespace
} // namespace onebit
