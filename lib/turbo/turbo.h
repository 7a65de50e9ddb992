// The turbo receiver: generalised vector AMP (Schniter, Rangan and Fletcher, 2016), with the
// channel, the noise, the ADCs' thresholds and the frequency offsets learned in the same loop.
//
// A round undoes the ADCs, detects the users, fits the channel to them, and predicts the samples.
// An object holds the memory for one frame at a time, and carries nothing from one to the next.
#pragma once

#include "turbo/blind.h"
#include "turbo/norms.h"
#include "turbo/search.h"

namespace onebit {
namespace {

// What a decoder makes of a round, in rising order of hope.
enum class Outlook {
    finished,  // more rounds would bring no more packets
    open,      // go on until nothing changes any more
    improving, // go on
};

class Turbo : public Model {
public:
    Norms norms{plan};
    int rounds = 0;
    float repetition = 0;

    explicit Turbo(const TurboSetup& setup) : Model(setup) {}

    // judge() is called on each round's cavities. It may set the users' beliefs.
    template <class Judge>
    void receive(const TurboFrame& frame, const std::uint8_t* fitted, Judge judge) {
        samples.load(frame);
        samples.tuning.load(frame);
        channel.tell(frame, samples);
        samples.fit_only(fitted);
        offsets.reset();
        clear(users.beliefs, plan.users);
        data_trusted_ = !fitted;
        repetition = 0;
        start(plan.offset_reach > 0);
        run_attempts(1, judge);
    }

    // Another go at the users whose symbols are not known. Returns false if none is worth its time.
    template <class Judge> bool retry(Judge judge) {
        if (plan.interferers ? !is_cheap() : !has_aliases()) return false;
        keep_known_symbols();
        if (!try_aliases() && !plan.interferers) return false;
        restart();
        run_attempts(plan.interferers ? 1 : most_attempts, judge);
        return true;
    }

    // Readies the last round's cavities for the report. Returns whether it needs `weigh_norms`.
    bool prepare_report() {
        if (ended_early_) return false; // there are no posteriors to go by
        for (Size k = 0; rounds > 1 && k < plan.senders; ++k)
            users.discount_own_fit(k, samples.fitted, discounts_left_[k]);
        if (plan.interferers || !norms.in_doubt(samples, channel)) return false;
        offsets.rotate(plan.all, users.means, sent);
        norms.fit_sharpness(samples, channel, sent);
        return true;
    }

    void weigh_norms(Size block) { norms.weigh(block, users, samples, channel, sent); }

    // Whether a user's channel stands out from the noise, in the pilots alone and in the frame.
    // The frame alone would take one strong user's distortion for the others' signals.
    bool is_active(Size k) const {
        const float power = min(channel.powers[k], trained_powers[k]);
        const float snr = power * plan.pilot_energy[k] * first_weight_;
        return snr * __builtin_sqrtf(samples.live_antennas / plan.basis_size) > least_evidence;
    }

    float user_snr(Size k) const { return channel.powers[k] / samples.noise; }

    // The power of a signal that the model lacks, or 0. It looks at the symbols of the last fit.
    float unexplained() {
        const bool found = shows_interferer(fitted_span_, least_excess);
        return found ? residuals.power : 0;
    }

    // Rounds that ended early leave the noise overestimated. This settles it, and the users'
    // powers, on a few symbols whose data it takes as detected. It spoils the other results.
    void settle_noise() {
        const Size more = blocks_of(plan.subcarriers, noise_samples);
        const Size end = min(plan.training.end + more, plan.symbols);
        const Span span = {max<Size>(min(plan.training.first, end - more - 1), 0), end};
        for (Size s = 0; s < plan.symbols; ++s)
            if (!span.holds(s)) by_symbol(samples.weights, s) = 0;
        channel.terms = 1;
        fitted_span_ = span;
        users.apply_constellation(span);
        offsets.rotate(span, users.means, sent);
        for (int round = 1; round <= most_noise_rounds; ++round) {
            const float before = samples.noise;
            channel.learn(samples, span, sent, users.variances);
            predict(span, true, 1);
            samples.learn_thresholds();
            samples.undo_adcs(span, true);
            if (__builtin_fabsf(samples.noise - before) < settled_noise * before) break;
        }
    }

private:
    static constexpr Size most_cheap_unknowns = 256; // more take about a second a frame
    static constexpr Size noise_samples = 96;        // of data, at each antenna, for settle_noise
    static constexpr float least_evidence = 2.5f;    // in standard deviations of the noise's share
    static constexpr float significant = 6; // standard errors: a false alarm costs a new start
    static constexpr int offset_rounds = 6; // later steps would only wander with wrong decisions
    static constexpr int drift_round = 3;   // by then the data are fairly sure

    // Without a quantizer the pilots show the noise exactly; data need not, with few antennas.
    static constexpr float falling_noise = 0.7f;

    static constexpr int most_noise_rounds = 10;    // each can halve the noise: 30 dB in all
    static constexpr float settled_noise = 0.1f;    // a step this small leaves under 0.4 dB
    static constexpr int least_training_rounds = 2; // the first has no guess to learn the noise by
    static constexpr int most_training_rounds = 12; // enough to walk to the end of `offset_reach`
    static constexpr int most_exact_rounds = 20;    // enough to halve the noise down to its floor
    static constexpr int mending_round = 2;         // the first whose residuals are of the data
    static constexpr int most_attempts = 3;         // bounds the time that a hopeless frame takes

    void start(bool find_offsets) {
        samples.reset();
        channel.reset(1 - samples.noise);
        users.reset();
        interferers.count = 0;
        redundancy.factor = 1;
        fitted_span_ = plan.training;
        if (plan.interferers)
            blind_.train();
        else
            train(find_offsets);
    }

    // Whether a frame can be trained again beside interferers. A fit costs the cube of the
    // unknowns.
    bool is_cheap() const { return plan.users * plan.basis_size <= most_cheap_unknowns; }

    void restart() {
        if (plan.interferers)
            blind_.retrain();
        else
            start(false);
    }

    // Only the first attempt searches for the offsets.
    template <class Judge> void run_attempts(int attempt, Judge judge) {
        for (; !run_rounds(attempt, judge); ++attempt) {
            if (plan.interferers) keep_known_symbols();
            restart();
        }
    }

    void keep_known_symbols() {
        users.apply_constellation(plan.all);
        users.update_sites();
    }

    // Returns false if it found an offset to be wrong, and has to begin again.
    template <class Judge> bool run_rounds(int attempt, Judge judge) {
        for (rounds = 1;; ++rounds) {
            const float noise_before = samples.noise;
            detect(attempt == 1 && plan.offset_reach > 0);
            const Outlook outlook = judge();
            ended_early_ = outlook == Outlook::finished;
            if (ended_early_) return true;
            users.apply_constellation(plan.all);
            learn_redundancy();
            interferers.learn_priors(plan.all, users);
            interferers.estimate(plan.all, users);
            if (rounds == 1) repetition = users.repetition();
            if (rounds >= plan.rounds) return true;
            const bool may_restart = data_trusted_ && (!plan.interferers || is_cheap());
            if (rounds == mending_round && attempt < most_attempts && may_restart && mend_offsets())
                return false;
            if (rounds > 1 && outlook == Outlook::open && settled(noise_before)) return true;
            if (rounds == drift_round && plan.drift) channel.allow_drift();
            users.update_sites();
            offsets.rotate(plan.all, users.means, sent);
            channel.learn(samples, plan.all, sent, users.variances);
            fitted_span_ = plan.all;
            if (interferers.has_room() && shows_interferer(plan.all, excess_on_data)) {
                interferers.add(residuals, samples, channel, plan.all, sent, users);
                fit(plan.all);
            }
            predict(plan.all, true, rounds == 1 ? 1 : damping);
            samples.learn_thresholds();
            samples.learn_trust();
        }
    }

    // Rounds on the training pilots alone, and more for as long as offsets or noise move.
    void train(bool find_offsets) {
        const int most = plan.bits == 0 ? most_exact_rounds : most_training_rounds;
        bool moving = false;
        for (int round = 1; round <= (moving ? most : least_training_rounds); ++round) {
            if (round == 1 || find_offsets) offsets.rotate(plan.training, users.means, sent);
            const float noise_before = samples.noise;
            samples.undo_adcs(plan.training, round > 1);
            channel.learn(samples, plan.training, sent, nullptr);
            if (find_offsets) match(plan.training, plan.training, {true, false});
            predict(plan.training, false, round == 1 ? 1 : damping);
            moving = find_offsets && step_on_pilots();
            moving |= plan.bits == 0 && samples.noise < falling_noise * noise_before;
        }
        redundancy.measure_on_pilots(samples, channel, sent);
        note_trained_powers();
        offsets.rotate_pilots(sent);
        samples.expect_data();
    }

    // Returns whether the offsets are still moving. Large ones are approached in small steps, so
    // they call for more patience. The constants are in standard errors.
    bool step_on_pilots() {
        constexpr float large_offset = 4;
        constexpr float step_of_large = 0.5f;
        constexpr float step_of_small = 2;
        constexpr float least_left =
            0.25f; // no step is more than four times what the residual says
        const float left = max(1 - channel.freedom / plan.training_cells, least_left);
        const float moved = offsets.step(left, plan.offset_reach / 2);
        bool far_off = false;
        for (Size k = 0; k < plan.senders; ++k)
            far_off |= __builtin_fabs(offsets.offsets[k]) > large_offset * offsets.spreads[k];
        return moved >= (far_off ? step_of_large : step_of_small);
    }

    void detect(bool find_offsets) {
        const bool refine_offsets =
            plan.offset_reach > 0 && data_trusted_ && rounds > 1 && rounds <= offset_rounds;
        const bool pilots_only = rounds == 1 && !plan.interferers;
        if (channel.told && samples.uneven)
            samples.undo_each_adc(plan.all, !pilots_only);
        else
            samples.undo_adcs(plan.all, !pilots_only);
        match(plan.all, pilots_only ? plan.piloted : plan.all, {refine_offsets, true});
        users.find_cavities(filter, offsets, samples.weights, channel.error, redundancy.factor,
                            plan.all);
        if (rounds == 1) {
            first_weight_ = samples.total_weight(false) / plan.symbols;
            if (find_offsets) search_.run(users, offsets);
        } else {
            constexpr float harmless_turn = 0.01f; // cycles in a frame
            if (refine_offsets) offsets.step(1, harmless_turn / plan.duration);
            for (Size k = 0; k < plan.senders; ++k) {
                const float cells = plan.data_length + plan.pilot_energy[k];
                const float share = independent_antennas() * channel.user_freedom[k] / cells;
                discounts_left_[k] = share * (1 - users.bearable_discount(k));
                users.discount_own_fit(k, samples.fitted, share - discounts_left_[k]);
            }
        }
    }

    void learn_redundancy() {
        if (redundancy.factor == 1) return;
        const float change = redundancy.learn(users, samples.live_antennas);
        if (change == 1) return;
        users.scale_cavities(1 / change);
        users.apply_constellation(plan.all);
    }

    bool has_aliases() const {
        return plan.subcarriers > 1 && plan.symbols > 1 && plan.offset_reach > 0;
    }

    // The search can be wrong by this offset, which turns the constellation onto itself in each
    // symbol.
    float alias() const {
        const float period = (plan.duration - plan.subcarriers) / (plan.symbols - 1);
        return 1 / (plan.symmetry * period);
    }

    bool mend_offsets() {
        if (!has_aliases()) return false;
        constexpr float visible = 0.8f; // decisions that follow an error hide the rest of it
        bool mended = false;
        for (Size k = 0; k < plan.senders; ++k) {
            const float aliases =
                offsets.error_within_symbols(k, significant) / (visible * alias());
            const float jump = __builtin_roundf(aliases);
            if (jump == 0 || users.beliefs[k].readable || !is_active(k)) continue;
            offsets.shift(k, jump * alias(), plan.pilot_time[k]);
            mended = true;
        }
        return mended;
    }

    // A packet that has failed has nothing to lose, so a hint of an error is enough. Returns
    // whether an offset moved.
    bool try_aliases() {
        if (!has_aliases()) return false;
        constexpr float hint = 0.15f; // of an alias
        offsets.rotate(plan.all, users.means, sent);
        match(plan.all, plan.all, {true, false});
        bool moved = false;
        for (Size k = 0; k < plan.senders; ++k) {
            const float error = offsets.error_within_symbols(k, plan.interferers ? 0 : significant);
            if (users.beliefs[k].known || __builtin_fabsf(error) < hint * alias()) continue;
            offsets.shift(k, __builtin_copysignf(alias(), error), plan.pilot_time[k]);
            users.beliefs[k] = {};
            moved = true;
        }
        return moved;
    }

    // Whether the users' data are certain, or their change since the last round is far below their
    // posterior variance. Both are sums over the frame, to which one wrong symbol adds about 1.
    bool settled(float noise_before) const {
        constexpr float certain = 0.05f;           // hardly a chance of one wrong symbol
        constexpr float share_of_variance = 0.03f; // a change that moves the error rate by as much
        constexpr float negligible_change = 0.15f; // far less than one decision
        float relative_change = 0;
        float most = 0;
        for (Size k = 0; k < plan.senders; ++k) {
            const float variance = users.total_variance[k];
            const float change = users.total_change[k];
            relative_change += change / (share_of_variance * variance + negligible_change);
            most = max(most, variance + change);
        }
        const bool steady =
            __builtin_fabsf(samples.noise - noise_before) < steady_noise * noise_before;
        return most < certain || (steady && relative_change < plan.senders);
    }

    OffsetSearch search_{plan};
    BlindTraining blind_{*this};
    Span fitted_span_{};
    Buffer<float> discounts_left_{plan.users};
    bool data_trusted_ = true;
    bool ended_early_ = false;
    float first_weight_ = 0;
};

} // namespace
} // namespace onebit
