// One unaligned user's two pilot symbols: whether they are there, when, and at what offset.
#pragma once

#include "algebra/fft.h"
#include "sync/user_block.h"

namespace onebit {
namespace {

class UserPreamble {
public:
    UserPreamble(const UserPlan& plan, const WhitenedBlock& block)
        : plan_(plan), block_(block), size_(plan.subcarriers),
          early_((plan.prefix - plan.taps + 1) / 2),
          reach_(min(plan.window, (size_ - plan.taps) / 2)), span_(2 * reach_ + plan.taps),
          extended_(size_ + 2 * plan.most_offset + lanes), fft_(size_), bins_(size_),
          turns_(2 * round_up(size_, lanes) / lanes), first_(size_), second_(size_), sums_(size_),
          channel_(block.rows() * plan.window), powers_(round_up(size_, lanes)),
          profile_(size_ + lanes), weights_(plan.window), combined_(3 * extended_),
          products_(span_), energies_(span_) {
        for (Size i = 0; i < size_; ++i) bins_[i] = fft_.bin(i);
    }

    // The frame whose chirp correlates from `first_delay` on, if it has the least evidence.
    //
    // The chirp gives a channel, but for a delay that the offset causes. The second symbol,
    // combined over the antennas by that channel, is then correlated with its pilots over the
    // offsets. Its power on their carriers normalises that, so the chance holds whatever else is on
    // the air.
    bool match(Size user, Size first_delay, UserPeak& peak) {
        sweep_ = reinterpret_cast<const Scalar*>(plan_.sweeps) + user * size_;
        pilots_ = reinterpret_cast<const Scalar*>(plan_.pilots) + 2 * user * size_;
        const Size apparent = first_delay + edge_taps;
        Trial best{};
        // One is within 1/8 subcarrier of any offset, which costs 0.2 dB and leaves the phase
        // between the two symbols no ambiguity.
        for (Size i = 0; i < offset_fractions; ++i) {
            const double fraction = (i + 0.5) / offset_fractions - 0.5;
            set_turns(fraction / size_, 0);
            estimate_channel(apparent);
            combine(apparent);
            try_offsets(fraction, best);
        }
        if (!(best.evidence >= plan_.least_evidence)) return false;
        double offset = best.subcarriers / size_;
        const Scalar back = clockwise(offset * plan_.period);
        offset += offset_of({best.sum.re * back.re - best.sum.im * back.im,
                             best.sum.re * back.im + best.sum.im * back.re});
        peak.user = user;
        peak.start = apparent + Size(__builtin_rint(plan_.slopes[user] * offset * size_));
        peak.offset = offset;
        peak.evidence = best.evidence;
        refine(peak);
        return true;
    }

private:
    // Starts are equally good if the energy that they miss is within this many deviations of the
    // noise's, or this share of the signal's.
    static constexpr float tie_deviations = 1;
    static constexpr float tie_share = 0.002f;
    static constexpr float tiny = 1e-30f;

    struct Trial {
        float evidence;
        double subcarriers;
        Scalar sum;
    };

    Size wrapped(Size index) const { return (index % size_ + size_) % size_; }

    // That which turns so far from one symbol to the next.
    double offset_of(Scalar turn) const {
        return __builtin_atan2(turn.im, turn.re) / (double(two_pi) * plan_.period);
    }

    // What undoes `offset` in each symbol, given that the second comes `apart` items later.
    void set_turns(double offset, Size apart) {
        const Size vectors = blocks_of(lanes, size_);
        const Floats steps = lane_numbers() * float(offset);
        for (Size symbol = 0; symbol < 2; ++symbol)
            for (Size v = 0; v < vectors; ++v) {
                const double turns = offset * (symbol * apart + v * lanes);
                turns_[symbol * vectors + v] = phasor(-steps - float(turns - Size(turns)));
            }
    }

    // The transforms begin `early_` items into the prefix.
    void transform(Size row, Size start, Size symbol, Complexes* to) {
        const Size body = start + symbol * plan_.period + plan_.prefix - early_;
        const Complexes* from = block_.row(row) + max<Size>(min(body, plan_.length - size_), 0);
        const Complexes* turns = turns_ + symbol * blocks_of(lanes, size_);
        for (std::size_t i = 0; i < std::size_t(size_); ++i)
            to[i] = times(from[i], lane_of(turns[i / lanes], i % lanes));
        fft_.run<false>(to);
    }

    // The response at each delay to a symbol that holds `sent`.
    void respond(Size row, Size start, Size symbol, const Scalar* sent, Complexes* to) {
        transform(row, start, symbol, to);
        for (Size i = 0; i < size_; ++i) to[i] = times<true>(to[i], sent[bins_[i]]);
        fft_.run<true>(to);
    }

    void estimate_channel(Size start) {
        const Size window = plan_.window;
        const Size first = wrapped(early_ - edge_taps);
        Floats total{};
        for (Size d = 0; d < window; ++d) powers_[d] = Floats{};
        for (Size row = 0; row < block_.rows(); ++row) {
            respond(row, start, 0, sweep_, first_);
            for (Size i = 0; i < size_; ++i) total += norm(first_[i]);
            for (Size d = 0; d < window; ++d) {
                channel_[row * window + d] = first_[(first + d) % size_];
                powers_[d] += norm(channel_[row * window + d]);
            }
        }
        // Delays that hold little more than the others would add only noise.
        const float mean = sum_tree(total) / size_;
        for (Size d = 0; d < window; ++d)
            weights_[d] = max(1 - mean / (sum_tree(powers_[d]) + tiny), 0.0f) / size_;
    }

    // Leaves the real parts, the imaginary parts and the powers, from bin -most_offset on.
    void combine(Size start) {
        const Size window = plan_.window;
        const Size first = wrapped(early_ - edge_taps);
        for (Size i = 0; i < size_; ++i) sums_[i] = Complexes{};
        for (Size row = 0; row < block_.rows(); ++row) {
            for (Size i = 0; i < size_; ++i) first_[i] = Complexes{};
            for (Size d = 0; d < window; ++d)
                first_[(first + d) % size_] = channel_[row * window + d] * weights_[d];
            fft_.run<false>(first_);
            transform(row, start, 1, second_);
            for (Size i = 0; i < size_; ++i)
                sums_[i] = plus_times<true>(sums_[i], second_[i], first_[i]);
        }
        for (Size i = 0; i < size_; ++i) {
            const Complexes each = times<true>(sums_[i], sweep_[bins_[i]]);
            const Scalar sum = {sum_tree(each.re), sum_tree(each.im)};
            Size at = bins_[i] + plan_.most_offset;
            for (at -= at < size_ ? 0 : size_; at < extended_; at += size_) {
                combined_[at] = sum.re;
                combined_[extended_ + at] = sum.im;
                combined_[2 * extended_ + at] = sum.re * sum.re + sum.im * sum.im;
            }
        }
    }

    // Each lane tries one whole number of subcarriers.
    void try_offsets(double fraction, Trial& best) const {
        const Size count = 2 * plan_.most_offset + 1;
        for (Size first = 0; first < count; first += lanes) {
            Complexes sum{};
            Floats power{};
            for (Size k = 0; k < size_; ++k) {
                const Scalar pilot = pilots_[size_ + k];
                if (pilot.re == 0 && pilot.im == 0) continue;
                const Scalar ratio = {pilot.re * sweep_[k].re + pilot.im * sweep_[k].im,
                                      pilot.im * sweep_[k].re - pilot.re * sweep_[k].im};
                const float* at = combined_ + first + k;
                sum = sum + times<true>({load(at), load(at + extended_)}, ratio);
                power += load(at + 2 * extended_);
            }
            const Floats evidence = norm(sum) / (power + tiny);
            for (Size lane = 0; lane < min<Size>(lanes, count - first); ++lane)
                if (evidence[lane] > best.evidence)
                    best = {evidence[lane], first + lane - plan_.most_offset + fraction,
                            lane_of(sum, lane)};
        }
    }

    // From both symbols. A channel that is shorter than `taps` is put in their middle.
    void refine(UserPeak& peak) {
        const Size first = wrapped(early_ - reach_);
        set_turns(peak.offset, plan_.period);
        for (Size i = 0; i < size_; ++i) powers_[i] = Floats{};
        for (Size d = 0; d < span_; ++d) products_[d] = Complexes{};
        for (Size row = 0; row < block_.rows(); ++row) {
            respond(row, peak.start, 0, pilots_, first_);
            respond(row, peak.start, 1, pilots_ + size_, second_);
            for (Size i = 0; i < size_; ++i) powers_[i] += norm(first_[i] + second_[i]);
            for (Size d = 0; d < span_; ++d) {
                const Size i = (first + d) % size_;
                products_[d] = plus_times<true>(products_[d], second_[i], first_[i]);
            }
        }
        sum_all(powers_, size_, profile_);
        const Size shift = middle_of_best(first);
        Complexes turn{};
        for (Size d = 0; d < plan_.taps; ++d) turn = turn + products_[shift + d];
        peak.start += shift - reach_;
        peak.offset += offset_of({sum_tree(turn.re), sum_tree(turn.im)});
    }

    // Of the shifts from delay `first` at which the taps hold the most of the profile.
    Size middle_of_best(Size first) {
        const Size count = 2 * reach_ + 1;
        double sum = 0;
        float most = 0;
        for (Size d = 0; d < span_; ++d) {
            sum += profile_[(first + d) % size_];
            const Size shift = d + 1 - plan_.taps;
            if (shift < 0) continue;
            energies_[shift] = sum;
            most = max(most, energies_[shift]);
            sum -= profile_[(first + shift) % size_];
        }
        const float deviation = median() * __builtin_sqrtf(2.0f * plan_.taps / plan_.antennas);
        const float least = most - max(tie_deviations * deviation, tie_share * most);
        Size good = 0;
        for (Size shift = 0; shift < count; ++shift) good += energies_[shift] >= least;
        for (Size shift = 0, seen = 0; shift < count; ++shift)
            if (energies_[shift] >= least && seen++ == good / 2) return shift;
        return reach_;
    }

    // Of the profile, one bit at a time: as integers, positive floats keep their order.
    float median() const {
        Ints found{};
        for (int bit = 30; bit >= 12; --bit) {
            const float bound = Floats(found | 1 << bit)[0];
            int below = 0;
            for (Size i = 0; i < size_; ++i) below += profile_[i] < bound;
            if (below <= size_ / 2) found |= 1 << bit;
        }
        return Floats(found)[0];
    }

    const UserPlan& plan_;
    const WhitenedBlock& block_;
    const Size size_, early_, reach_, span_, extended_;
    Fft fft_;
    Buffer<Size> bins_;
    Buffer<Complexes> turns_, first_, second_, sums_, channel_;
    Buffer<Floats> powers_;
    Buffer<float> profile_, weights_, combined_;
    Buffer<Complexes> products_;
    Buffer<float> energies_;
    const Scalar* sweep_ = nullptr;
    const Scalar* pilots_ = nullptr;
};

} // namespace
} // namespace onebit
