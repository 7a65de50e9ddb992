// The search for frames: the statistic's peaks, their test, and where their frames start.
//
// The screen only spares work. Whatever decides is exact, and so the same for any cut of the stream.
#pragma once

#include "sync/chance.h"
#include "sync/statistic.h"

namespace onebit {
namespace {

class PeakSearch {
public:
    PeakSearch(const SearchPlan& plan, const SignStream& stream)
        : plan_(plan), statistic_(plan, stream), places_(statistic_.places), test_(plan, stream),
          highest_(places_ + 2 * plan.guard + 2 * lanes), shares_(plan.mark_count) {}

    Size run(Size first, Size stop, FoundPeak* peaks) {
        stop = min(stop, places_);
        find_highest();
        Size count = 0;
        for (Size t = first; t < stop; t += lanes) {
            const Floats upper = load(statistic_.upper() + t);
            std::uint32_t open =
                true_lanes((upper > float(plan_.floor)) & (upper >= load(highest_ + t)));
            for (; open; open &= open - 1) {
                const Size place = t + __builtin_ctz(open);
                if (place < stop && examine(place, peaks[count])) ++count;
            }
        }
        return count;
    }

private:
    // For each place, a lower bound on the statistic's highest value within the guard.
    void find_highest() {
        const Size guard = plan_.guard, blur = statistic_.screened && plan_.taps > 1;
        const float* rough = statistic_.rough();
        float* const highest = highest_;
        for (Size t = blur; t < places_ - blur; t += lanes) {
            const Floats least =
                min(load(rough + t), min(load(rough + t - blur), load(rough + t + blur)));
            store_as(least - statistic_.margin(least), highest + guard + t);
        }
        store_as(Floats{}, highest + guard + places_ - blur);
        for (Size width = 1; width < 2 * guard + 1;) {
            const Size shift = min(width, 2 * guard + 1 - width);
            for (Size t = 0; t + shift < places_ + guard; t += lanes)
                store_as(max(load(highest + t), load(highest + t + shift)), highest + t);
            width += shift;
        }
    }

    bool examine(Size place, FoundPeak& peak) {
        const bool claimed = place < claimed_until_;
        const double limit = claimed ? plan_.rate : max(plan_.rate, plan_.weak_rate);
        if (statistic_.screened && !(stands_out(place, limit) && may_pass(place, limit)))
            return false;
        const float share = statistic_.exact(place);
        if (share <= float(plan_.floor) || !is_highest(place, share)) return false;
        for (Size m = 0; m < plan_.mark_count; ++m) shares_[m] = statistic_.exact_share(m, place);
        test_.move_to(place);
        const ChanceTest::Verdict verdict = test_.judge(shares_, limit);
        if (verdict == ChanceTest::Verdict::chance) return false;
        const bool clear = verdict == ChanceTest::Verdict::clear;
        const bool settled = clear && !has_high_alias(place, share) && !has_twin(place, share);
        peak = {place, settled ? middle_of_top(place) : -1, share, clear};
        if (clear) claimed_until_ = (settled ? peak.start : place - plan_.lead) + plan_.claimed;
        return true;
    }

    // Data raise the statistic's level. A peak that passes the test stands above that at least as
    // far as it would have to above the level of white noise.
    bool stands_out(Size place, double limit) {
        constexpr double safety = 0.75;
        const Size guard = plan_.guard;
        if (place < guard || place + guard >= places_ || guard < least_level_places) return true;
        if (place >= level_until_) {
            const float* rough = statistic_.rough() + place;
            const Size count = guard / 16 * 16;
            Floats before{}, after{};
            for (Size i = 0; i < count; i += lanes) {
                before += load(rough - count + i);
                after += load(rough + 1 + i);
            }
            level_ = min(sum_tree(before), sum_tree(after)) / count;
            level_until_ = place + guard / 16;
        }
        const double deviations = limit == plan_.rate ? 1 : weak_deviations_;
        const float* rough = statistic_.rough() + place;
        return max(rough[0], max(rough[-1], rough[1])) >
               level_ * (1 + safety * deviations * (plan_.floor / plan_.white_share - 1));
    }

    // The test on the screen's shares. Neighbours have much the same window, and share one.
    bool may_pass(Size place, double limit) {
        constexpr Size most_lags = 3; // more would cost as much as the exact statistic
        if (plan_.pulse.length || place == 0 || place == places_ - 1) return true;
        const Size radius = plan_.marks[0].length / 32;
        const float upper = statistic_.upper()[place];
        if (test_.place() < 0 || place > test_.place() + radius || place < test_.place() - radius)
            test_.move_to(min(place + radius, places_ - 1));
        const float raise = upper + statistic_.margin(upper) - statistic_.rough()[place];
        for (Size m = 0; m < plan_.mark_count; ++m)
            shares_[m] = statistic_.rough_share(m, place) + raise;
        return !test_.surely_above(shares_, limit, most_lags);
    }

    // Of equal values, the first counts.
    bool is_highest(Size place, float share) {
        const float* upper = statistic_.upper();
        for (Size distance = 1; distance <= plan_.guard; ++distance) {
            const Size early = place - distance, late = place + distance;
            if (early >= 0 && upper[early] >= share && statistic_.exact(early) >= share)
                return false;
            if (late < places_ && upper[late] > share && statistic_.exact(late) > share)
                return false;
        }
        return true;
    }

    bool reaches(Size place, Size shift, double share) {
        const Size at = place + shift;
        return at >= 0 && at < places_ && shift >= -max(plan_.guard, plan_.lead) &&
               shift <= plan_.guard && statistic_.upper()[at] >= share &&
               statistic_.exact(at) >= share;
    }

    // The level around a frame lies between that of white noise and that of its own window.
    bool has_high_alias(Size place, float share) {
        const double level = (plan_.white_share + test_.mean()) / 2;
        for (Size i = 0; i < plan_.alias_count; ++i)
            if (reaches(place, plan_.aliases[i], level + plan_.unusual_alias * (share - level)))
                return true;
        return false;
    }

    // Whether another start could explain as much as the marks that were heard at this one.
    bool has_twin(Size place, float share) {
        const auto excess = [&](Size m, Size at) {
            const MarkPlan& mark = plan_.marks[m];
            return max(statistic_.exact_share(m, at) * mark.length - mark.rank, 0.0f);
        };
        for (Size i = 0; i < plan_.twin_count; ++i) {
            if (!reaches(place, plan_.twins[i], (share + plan_.white_share) / 2)) continue;
            double own = 0, rival = 0;
            for (Size m = 0; m < plan_.mark_count; ++m) {
                own += test_.chance_of(m) <= plan_.heard ? excess(m, place) : 0;
                rival += excess(m, place + plan_.twins[i]);
            }
            if (rival >= plan_.tie * own) return true;
        }
        return false;
    }

    // A channel shorter than `taps` gives a flat top. Its middle leaves room on both sides.
    Size middle_of_top(Size place) {
        const Size reach = min(plan_.centring, plan_.guard);
        const double least =
            plan_.white_share + plan_.plateau * (statistic_.exact(place) - plan_.white_share);
        Size count = 0;
        for (Size shift = -plan_.centring; shift <= reach; ++shift)
            count += reaches(place, shift, least);
        for (Size shift = -plan_.centring, seen = 0; shift <= reach; ++shift)
            if (reaches(place, shift, least) && seen++ == (count - 1) / 2) return place + shift;
        return place;
    }

    static constexpr Size least_level_places = 64; // fewer give no steady mean
    const SearchPlan& plan_;
    Statistic statistic_;
    const Size places_;
    ChanceTest test_;
    Buffer<float> highest_, shares_;
    // A weak peak's height over a clear one's, as for Gaussian tails.
    const double weak_deviations_ =
        __builtin_sqrt(__builtin_log(plan_.weak_rate) / __builtin_log(plan_.rate));
    Size claimed_until_ = 0, level_until_ = 0;
    double level_ = 0;
};

// `peaks` needs room for one in every guard + 1 places, and one more.
Size find_peaks(const SearchPlan& plan, const std::uint8_t* signs, Size items, Size first,
                Size stop, FoundPeak* peaks) {
    const SignStream stream = {signs, items, plan.antennas, blocks_of(4, plan.antennas)};
    return PeakSearch(plan, stream).run(first, stop, peaks);
}

// (places, 3): the exact statistic, the screen's, and the upper bound that the search relies on.
void trace_statistic(const SearchPlan& plan, const std::uint8_t* signs, Size items, float* values) {
    Statistic statistic(plan, {signs, items, plan.antennas, blocks_of(4, plan.antennas)});
    for (Size t = 0; t < statistic.places; ++t) {
        *values++ = statistic.exact(t);
        *values++ = statistic.rough()[t];
        *values++ = statistic.upper()[t];
    }
}

} // namespace
} // namespace onebit
