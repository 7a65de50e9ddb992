// The turbo receiver: generalised vector AMP (Schniter, Rangan and Fletcher, 2016), with the channel,
// the noise, the ADCs' thresholds and the frequency offsets learned in the same loop.
//
// A round undoes the ADCs, detects the users, fits the channel to them, and predicts the samples.
// An object holds the memory for one frame at a time, and carries nothing from one to the next.
#pragma once

#include "turbo/search.h"
#include <stdio.h>

namespace onebit {
namespace {

class Turbo {
public:
    const Plan plan;

    explicit Turbo(const TurboSetup& setup)
        : plan(setup), samples_(plan), channel_(plan), offsets_(plan), filter_(plan), users_(plan),
          search_(plan), sent_(plan.blocks * plan.users * plan.band_size), spent_(plan.blocks), last_doubt_(plan.users) {}

    // item(t, group) gives the ADCs' outputs. It goes on until enough() holds, or nothing more is won.
    template <class Item, class Enough> void receive(Item item, Enough enough) {
        samples_.load(item);
        channel_.reset(1 - samples_.noise), offsets_.reset(), users_.reset();
        train();
        for (rounds_ = 1;; ++rounds_) {
            detect();
            if (knob[31]) printf("round %d noise %.4f doubt %.5f %.5f power %.3f %.3f err %.4f terms %d ev %.1f w %.2f off %.5f\n", rounds_, samples_.noise, users_.doubt[0], users_.doubt[plan.users - 1], channel_.powers[0], channel_.powers[plan.users - 1], channel_.error, int(channel_.terms), channel_.drift_evidence, samples_.weights[0][3], offsets_.offsets[0] * plan.subcarriers);
            if (rounds_ >= plan.rounds || settled() || enough()) return;
            if (rounds_ == int(knob[13]) && plan.drift) channel_.allow_drift();
            offsets_.rotate(plan.all, users_.means, sent_);
            channel_.learn(samples_, plan.all, sent_, users_.variances);
            predict(plan.all, true, rounds_ == 1 ? knob[14] : knob[15]);
            samples_.learn_thresholds();
        }
    }

    void report(TurboResults& results) {
        results.rounds = rounds_;
        for (Size k = 0; k < plan.users; ++k) {
            report_data(k, results);
            if (results.coefficients) report_channel(k, results.coefficients);
            if (results.user_snr) results.user_snr[k] = channel_.powers[k] / samples_.noise;
            if (results.offsets) results.offsets[k] = offsets_.offsets[k];
            if (results.active) results.active[k] = is_active(k);
        }
        for (Size n = 0; results.thresholds && n < plan.antennas; ++n) {
            const Scalar value = lane_of(samples_.thresholds[n / lanes] * 1.41421356f, n % lanes);
            results.thresholds[2 * n] = value.re, results.thresholds[2 * n + 1] = value.im;
        }
    }

    // Whether a user's channel is strong enough to stand out from the noise in its pilots.
    bool is_active(Size k) const {
        const float snr = channel_.powers[k] * plan.pilot_energy[k] * mean_weight_;
        return snr * __builtin_sqrtf(samples_.live_antennas / plan.basis_size) > knob[16];
    }

private:
    // Rounds on the training pilots alone, for as long as they still move the offsets.
    void train() {
        offsets_.rotate(plan.training, users_.means, sent_);
        for (int round = 1;; ++round) {
            samples_.undo_adcs(plan.training, round > 1);
            channel_.learn(samples_, plan.training, sent_, nullptr);
            float moved = 0;
            if (plan.offset_reach > 0) filter_.run(samples_, channel_, offsets_, plan.training, sent_);
            predict(plan.training, false, round == 1 ? knob[17] : knob[15]);
            if (plan.offset_reach > 0) {
                moved = offsets_.step(max(1 - channel_.freedom / plan.training_cells, 0.25f));
                offsets_.rotate(plan.training, users_.means, sent_);
            }
            if (knob[31]) printf("train %d noise %.4f power %.3f err %.4f moved %.1f off %.4f %.4f spread %.4f\n", round, samples_.noise, channel_.powers[0], channel_.error, moved, offsets_.offsets[0] * plan.subcarriers, offsets_.offsets[plan.users - 1] * plan.subcarriers, offsets_.spreads[0] * plan.subcarriers);
            if (round >= knob[18] && (moved < knob[19] || round == 10)) break;
        }
        offsets_.rotate(plan.all, users_.means, sent_);
        samples_.expect_data();
    }

    void detect() {
        samples_.undo_adcs(plan.all, rounds_ > 1);
        filter_.run(samples_, channel_, offsets_, plan.all, sent_);
        users_.find_cavities(filter_, offsets_, samples_.weights, channel_.error * (rounds_ == 1 ? 1 : knob[20]));
        if (rounds_ == 1) {
            mean_weight_ = 0;
            for (Size s = 0; s < plan.symbols; ++s) mean_weight_ += by_symbol(samples_.weights, s) / plan.symbols;
        }
        if (plan.offset_reach > 0 && rounds_ == 1) search_.run(users_, offsets_);
        if (plan.offset_reach > 0 && rounds_ > 1) offsets_.step(1);
        users_.apply_constellation();
    }

    void predict(Span span, bool with_data, float damping) {
        const float channel = channel_.freedom / (span.end - span.first);
        for (Size block = span.first_block(); block < span.end_block(); ++block)
            spent_[block] = (users_.spent[block] / samples_.live_antennas + channel) / float(plan.subcarriers);
        samples_.begin_update(span, spent_, with_data, damping);
        channel_.predict(samples_, span, sent_);
    }

    // Whether no user on the air has anything left in doubt, or is still gaining.
    bool settled() {
        bool done = rounds_ > 1;
        for (Size k = 0; k < plan.users; ++k) {
            const float doubt = users_.doubt[k], gain = last_doubt_[k] - doubt;
            const bool sure = doubt * plan.data_length < knob[21];
            const bool stalled = rounds_ > knob[23] && __builtin_fabsf(gain) * plan.data_length < knob[22] * doubt * plan.data_length + knob[24];
            done &= sure || stalled || !is_active(k);
            last_doubt_[k] = doubt;
        }
        return done;
    }

    void report_data(Size k, const TurboResults& results) {
        const int count = plan.points.count, bits = __builtin_ctz(count);
        for (Size block = 0; block < plan.blocks; ++block)
            for (Size c = 0; c < plan.band_size; ++c) {
                if (!any(plan.is_data[block * plan.band_size + c])) continue;
                const Size cell = plan.cell(block, k, c);
                const Floats* scores = users_.scores(cell);
                const Complexes soft = users_.shifts[cell] * (1 / max(users_.precisions[cell], splat(0.1f)));
                Floats index{}, llr[8], ones[8] = {}, zeros[8] = {};
                for (int i = 0; i < count; ++i) {
                    index = scores[i] == 0 ? splat(i) : index;
                    const Floats chance = exp_negative(scores[i]);
                    for (int bit = 0; bit < bits; ++bit) (i >> (bits - 1 - bit) & 1 ? ones : zeros)[bit] += chance;
                }
                for (int bit = 0; bit < bits; ++bit) llr[bit] = log(ones[bit]) - log(zeros[bit]);
                for (Size s = block * lanes, lane = 0; s < plan.all.end_in(block); ++s, ++lane) {
                    const Size item = plan.items[s * plan.band_size + c], place = item * plan.users + k;
                    if (item < 0) continue;
                    if (results.indices) results.indices[place] = index[lane];
                    if (results.soft) results.soft[2 * place] = soft.re[lane], results.soft[2 * place + 1] = soft.im[lane];
                    for (int bit = 0; results.llr && bit < bits; ++bit) results.llr[place * bits + bit] = llr[bit][lane];
                }
            }
    }

    void report_channel(Size k, float* coefficients) const {
        const double turns = offsets_.phases[k] - offsets_.offsets[k] * plan.origin;
        const Scalar turn = clockwise(-turns);
        const Size size = plan.basis_size * plan.groups;
        for (Size b = 0; b < plan.basis_size; ++b)
            for (Size group = 0; group < plan.groups; ++group) {
                const Complexes* own = channel_.coefficients + k * size + b * plan.groups + group;
                const Complexes value = times(channel_.terms == 1 ? *own : *own + own[plan.users * size] * plan.slope_at_start, turn);
                for (Size n = group * lanes, lane = 0; lane < lanes && n < plan.antennas; ++n, ++lane) {
                    float* to = coefficients + 2 * ((b * plan.antennas + n) * plan.users + k);
                    to[0] = value.re[lane], to[1] = value.im[lane];
                }
            }
    }

    Samples samples_;
    Channel channel_;
    Offsets offsets_;
    MatchedFilter filter_;
    Users users_;
    OffsetSearch search_;
    Buffer<Complexes> sent_; // the users' means, as they reach the channel
    Buffer<Floats> spent_;
    Buffer<float> last_doubt_;
    int rounds_ = 0;
    float mean_weight_ = 0;
};

void* new_turbo(const TurboSetup& setup) { return new Turbo(setup); }
void delete_turbo(void* turbo) { delete static_cast<Turbo*>(turbo); }

void run_turbo(void* workspace, const float* frame, TurboResults& results) {
    const FlushDenormals flush;
    Turbo& turbo = *static_cast<Turbo*>(workspace);
    const Size antennas = turbo.plan.antennas;
    const auto item = [=](Size t, Size group) {
        return load_complexes(frame + 2 * (t * antennas + group * lanes), antennas - group * lanes);
    };
    turbo.receive(item, [] { return false; });
    turbo.report(results);
}

} // namespace
} // namespace onebit
