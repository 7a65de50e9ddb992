// The training beside interferers. Its rounds take the users' data to be Gaussian, find the
// interferers, and undo the ADCs with them in mind.
//
// It leaves the offsets to the search on the data that follows. What is left of an interferer is
// alike at all antennas, and on the pilots alone it passes for an offset.
#pragma once

#include "turbo/model.h"

namespace onebit {
namespace {

class BlindTraining {
public:
    explicit BlindTraining(Model& model) : model_(model) {}

    // On the training, and then on the whole frame.
    void train() {
        doubt_offsets();
        for (int round = 1; round <= training_rounds; ++round)
            run_round(plan_.training, false, round == 1);
        model_.note_trained_powers();
        samples_.expect_data();
        settle(least_rounds, true);
    }

    // Takes the channels of the users who are not known from their pilots again. By now the ADCs
    // are undone far better than in the first training, and the interferers' channels are known.
    void retrain() {
        channel_.terms = 1;
        doubt_offsets();
        interferers_.drop_faint(samples_, channel_, users_);
        for (int step = 0; step < retraining_steps; ++step) {
            users_.forget_unknown();
            raise_powers();
            model_.fit(plan_.all);
            detect(plan_.all, false);
        }
        model_.note_trained_powers();
        model_.fit(plan_.all);
        model_.predict(plan_.all, true, damping);
        settle(least_later_rounds, false);
    }

private:
    static constexpr int training_rounds = 3; // more would fit the noise of so few cells away
    static constexpr int training_steps = 2; // more fits in a round, to part pilots and interferers
    static constexpr int retraining_steps = 3;        // the same, with the whole frame known
    static constexpr int least_rounds = 6;            // the signs give a strong signal up slowly
    static constexpr int least_later_rounds = 2;      // only the users' channels are new
    static constexpr int most_rounds = 12;            // enough to halve the noise by 36 dB
    static constexpr float least_user = 2;            // of the noise; see raise_powers
    static constexpr float least_interference = 0.1f; // the same
    // Standard errors of an offset, as shares of its reach. In OFDM the search is to end at the
    // nearest aliases, since only the leakage between carriers tells those apart.
    static constexpr float ofdm_spread = 0.05f;
    static constexpr float flat_spread = 0.25f;

    void doubt_offsets() {
        const float share = plan_.subcarriers == 1 ? flat_spread : ofdm_spread;
        for (Size k = 0; k < plan_.senders; ++k)
            model_.offsets.spreads[k] = share * plan_.offset_reach;
    }

    // Rounds on the whole frame until the noise stops falling. If `fresh`, it has no prediction
    // yet.
    void settle(int least, bool fresh) {
        bool moving = false;
        for (int round = 1; round <= (moving ? most_rounds : least); ++round) {
            const float noise_before = samples_.noise;
            const Size count_before = interferers_.count;
            run_round(plan_.all, true, fresh && round == 1);
            samples_.learn_thresholds();
            samples_.learn_trust();
            moving = samples_.noise < (1 - steady_noise) * noise_before ||
                     interferers_.count > count_before;
        }
    }

    void run_round(Span span, bool whole, bool first) {
        model_.offsets.rotate(span, users_.means, model_.sent);
        samples_.undo_adcs(span, !first);
        if (!whole && first) channel_.learn(samples_, span, model_.sent, nullptr);
        raise_powers();
        detect(span, true);
        // Channels that only the pilots have given leave directions of their own.
        const float excess = whole && first ? excess_on_data : least_excess;
        if (interferers_.has_room() && model_.shows_interferer(span, excess)) {
            interferers_.add(model_.residuals, samples_, channel_, span, model_.sent, users_);
            // The users' estimates hold some of the newcomer, and would keep that from its channel.
            if (interferers_.count == 1 || first) users_.blur_data(span, false);
            model_.fit(span);
            detect(span, false);
        }
        for (int step = 0; !whole && step < training_steps; ++step) {
            channel_.learn(samples_, span, model_.sent, users_.variances);
            detect(span, true);
        }
        channel_.learn(samples_, span, model_.sent, users_.variances);
        model_.predict(span, true, first ? 1 : damping);
    }

    // While the noise is overestimated, the powers would fall too far to come back.
    void raise_powers() {
        for (Size k = 0; k < plan_.senders + interferers_.count; ++k) {
            const float share = k < plan_.senders ? least_user : least_interference;
            channel_.powers[k] = max(channel_.powers[k], share * samples_.noise);
        }
    }

    void detect(Span span, bool learn_priors) {
        model_.match(span, span, {false, true});
        users_.find_cavities(model_.filter, model_.offsets, samples_.weights, channel_.error, 1,
                             span);
        users_.blur_data(span, true);
        if (learn_priors) interferers_.learn_priors(span, users_);
        interferers_.estimate(span, users_);
        model_.offsets.rotate(span, users_.means, model_.sent);
    }

    Model& model_;
    const Plan& plan_ = model_.plan;
    Samples& samples_ = model_.samples;
    Channel& channel_ = model_.channel;
    Users& users_ = model_.users;
    Interferers& interferers_ = model_.interferers;
};

} // namespace
} // namespace onebit
