// The turbo receiver: generalised vector AMP (Schniter, Rangan and Fletcher, 2016), with the
// channel, the noise, the ADCs' thresholds and the frequency offsets learned in the same loop.
//
// A round undoes the ADCs, detects the users, fits the channel to them, and predicts the samples.
// An object holds the memory for one frame at a time, and carries nothing from one to the next.
#pragma once

#include "turbo/search.h"

namespace onebit {
namespace {

class Turbo {
public:
    const Plan plan;
    Samples samples{plan};
    Channel channel{plan};
    Offsets offsets{plan};
    Users users{plan};
    int rounds = 0;
    float repetition = 0;

    explicit Turbo(const TurboSetup& setup) : plan(setup) {}

    // It goes on until enough() holds after a round, or
    // until nothing changes any more.
    template <class Enough>
    void receive(const TurboFrame& frame, const std::uint8_t* fitted, Enough enough) {
        samples.load(frame), samples.fit_only(fitted), offsets.reset();
        data_trusted_ = !fitted;
        for (int attempt = 1; !run_rounds(attempt, enough); ++attempt) {
        }
    }

    // Whether a user's channel stands out from the noise, in the pilots alone and in the frame.
    // The frame alone would take one strong user's distortion for the others' signals.
    bool is_active(Size k) const {
        const float power = min(channel.powers[k], trained_powers_[k]);
        const float snr = power * plan.pilot_energy[k] * first_weight_;
        return snr * __builtin_sqrtf(samples.live_antennas / plan.basis_size) > least_evidence;
    }

    float user_snr(Size k) const { return channel.powers[k] / samples.noise; }

    // Rounds that ended early leave the noise overestimated. This settles it, and the users'
    // powers, on a few symbols whose data it takes as detected. It spoils the other results.
    void settle_noise() {
        const Size more = blocks_of(plan.subcarriers, noise_samples);
        const Size end = min(plan.training.end + more, plan.symbols);
        const Span span = {max<Size>(min(plan.training.first, end - more - 1), 0), end};
        for (Size s = 0; s < plan.symbols; ++s)
            if (!span.holds(s)) by_symbol(samples.weights, s) = 0;
        channel.terms = 1;
        offsets.rotate(span, users.means, sent_);
        for (int round = 1; round <= 10; ++round) {
            const float before = samples.noise;
            channel.learn(samples, span, sent_, users.variances);
            predict(span, true, 1);
            samples.learn_thresholds();
            samples.undo_adcs(span, true);
            if (__builtin_fabsf(samples.noise - before) < 0.1f * before) break;
        }
    }

private:
    static constexpr Size noise_samples = 96;     // of data, at each antenna, for settle_noise
    static constexpr float damping = 0.65f;       // more overshoots on flat fading at high SNR
    static constexpr float least_evidence = 2.5f; // in standard deviations of the noise's share
    static constexpr int offset_rounds = 6; // later steps would only wander with wrong decisions
    static constexpr int drift_round = 3;   // by then the data are fairly sure

    // Returns false if it found an offset to be wrong, and has to begin again.
    template <class Enough> bool run_rounds(int attempt, Enough enough) {
        samples.reset(), channel.reset(1 - samples.noise), users.reset();
        train(attempt == 1 && plan.offset_reach > 0);
        for (rounds = 1;; ++rounds) {
            const float noise_before = samples.noise;
            detect(attempt == 1 && plan.offset_reach > 0);
            if (enough() || rounds >= plan.rounds) return true;
            if (rounds == 2 && attempt < 3 && data_trusted_ && mend_offsets()) return false;
            if (rounds > 1 && settled(noise_before)) return true;
            if (rounds == drift_round && plan.drift) channel.allow_drift();
            offsets.rotate(plan.all, users.means, sent_);
            channel.learn(samples, plan.all, sent_, users.variances);
            predict(plan.all, true, rounds == 1 ? 1 : damping);
            samples.learn_thresholds(), samples.learn_trust();
        }
    }

    // Two rounds on the training pilots alone, and more for as long as they move the offsets.
    void train(bool find_offsets) {
        offsets.rotate(plan.training, users.means, sent_);
        for (int round = 1, moving = true; round <= 2 || (moving && round <= 12); ++round) {
            samples.undo_adcs(plan.training, round > 1);
            channel.learn(samples, plan.training, sent_, nullptr);
            if (find_offsets) filter_.run(samples, channel, offsets, plan.training, sent_);
            predict(plan.training, false, round == 1 ? 1 : damping);
            moving = find_offsets && step_on_pilots();
        }
        for (Size k = 0; k < plan.users; ++k) trained_powers_[k] = channel.powers[k];
        offsets.rotate(plan.all, users.means, sent_);
        samples.expect_data();
    }

    // Large offsets are approached in small steps, so they call for more patience.
    bool step_on_pilots() {
        const float left = max(1 - channel.freedom / plan.training_cells, 0.25f);
        const float moved = offsets.step(left, plan.offset_reach / 2);
        offsets.rotate(plan.training, users.means, sent_);
        bool far_off = false;
        for (Size k = 0; k < plan.users; ++k)
            far_off |= __builtin_fabs(offsets.offsets[k]) > 4 * offsets.spreads[k];
        return moved >= (far_off ? 0.5f : 2);
    }

    void detect(bool find_offsets) {
        samples.undo_adcs(plan.all, rounds > 1);
        filter_.run(samples, channel, offsets, plan.all, sent_);
        users.find_cavities(filter_, offsets, samples.weights, channel.error);
        if (rounds == 1) {
            first_weight_ = samples.total_weight(false) / plan.symbols;
            if (find_offsets) search_.run(users, offsets);
        } else {
            // An offset that turns the phase by a hundredth of a cycle in a frame does no harm.
            if (plan.offset_reach > 0 && data_trusted_ && rounds <= offset_rounds)
                offsets.step(1, 0.01f / plan.duration);
            for (Size k = 0; k < plan.users; ++k) {
                const float cells = plan.data_length + plan.pilot_energy[k];
                users.discount_own_fit(k, samples.fitted,
                                       samples.live_antennas * channel.user_freedom[k] / cells);
            }
        }
        users.apply_constellation();
        if (rounds == 1) repetition = users.repetition();
    }

    // The search can be wrong by an offset that turns the constellation onto itself in each symbol.
    bool mend_offsets() {
        if (plan.subcarriers == 1 || plan.symbols == 1 || plan.offset_reach == 0) return false;
        const float period = (plan.duration - plan.subcarriers) / (plan.symbols - 1);
        const float alias = 1 / (plan.wiping_power * period);
        bool mended = false;
        for (Size k = 0; k < plan.users; ++k) {
            // Decisions that follow an error hide about a fifth of it.
            const float aliases = 1.25f * offsets.error_within_symbols(k) / alias;
            const float jump = __builtin_roundf(aliases);
            if (jump == 0 || !is_active(k)) continue;
            offsets.shift(k, jump * alias, plan.pilot_time[k]);
            mended = true;
        }
        return mended;
    }

    // Each symbol bears the channel's degrees of freedom in proportion to its weight.
    void predict(Span span, bool with_data, float step) {
        const float for_channel = channel.freedom / samples.total_weight(true);
        for (Size block = span.first_block(); block < span.end_block(); ++block)
            spent_[block] = (users.spent[block] / samples.live_antennas +
                             for_channel * samples.fit_weight(block)) /
                            float(plan.subcarriers);
        samples.begin_update(span, spent_, channel.error * plan.band_size / plan.subcarriers,
                             with_data, step);
        channel.predict(samples, span, sent_);
    }

    // Whether the users' data are beyond doubt, or move by far less than their doubt.
    bool settled(float noise_before) const {
        const bool steady = __builtin_fabsf(samples.noise - noise_before) < 0.15f * noise_before;
        float unrest = 0, most = 0;
        for (Size k = 0; k < plan.users; ++k) {
            const float doubt = users.doubt[k], moved = users.movement[k];
            unrest += moved / (0.03f * doubt + 0.15f), most = max(most, doubt + moved);
        }
        return most < 0.05f || (steady && unrest < plan.users);
    }

    MatchedFilter filter_{plan};
    OffsetSearch search_{plan};
    Buffer<Complexes> sent_{plan.cells}; // the users' means, as they reach the channel
    Buffer<Floats> spent_{plan.blocks};
    Buffer<float> trained_powers_{plan.users};
    bool data_trusted_ = true;
    float first_weight_ = 0;
};

} // namespace
} // namespace onebit
