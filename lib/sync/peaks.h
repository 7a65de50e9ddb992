// The statistic's peaks, their test, and where their frames start.
//
// The screen only spares work. Whatever decides is exact, and so the same for any cut of the
// stream.
#pragma once

#include "sync/chance.h"
#include "sync/statistic.h"

namespace onebit {
namespace {

// Searches one stretch of the stream, whose first item is the stream's item `origin`.
class PeakSearch {
public:
    PeakSearch(const SearchPlan& plan, const SignStream& stretch, Size origin, ChanceTest& test,
               Size claimed_until)
        : plan_(plan), statistic_(plan, stretch), places_(statistic_.places), origin_(origin),
          test_(test), highest_(places_ + 2 * plan.guard + 2 * lanes), shares_(plan.mark_count),
          claimed_until_(claimed_until - origin) {}

    Size claimed_until() const { return origin_ + claimed_until_; }

    // All places are the stream's.
    Size run(Size first, Size stop, FoundPeak* peaks) {
        stop = min(stop - origin_, places_);
        find_highest();
        Size count = 0;
        for (Size t = first - origin_; t < stop; t += lanes) {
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
        test_.move_to(origin_ + place);
        const ChanceTest::Verdict verdict = test_.judge(shares_, limit);
        if (verdict == ChanceTest::Verdict::chance) return false;
        const bool clear = verdict == ChanceTest::Verdict::clear;
        const bool settled = clear && !has_high_alias(place, share) && !has_twin(place, share);
        const Size start = settled ? middle_of_top(place) : place - plan_.lead;
        peak = {origin_ + place, settled ? origin_ + start : -1, share, clear};
        if (clear) claimed_until_ = start + plan_.claimed;
        return true;
    }

    // Data raise the statistic's level. A frame stands above that at least as far as the floor
    // stands above the level of white noise; with many antennas and taps, a third further. A chance
    // peak may lie in a dip of the level, so where those count only a flat stretch is ruled out.
    bool stands_out(Size place, double limit) {
        constexpr double rare = 1e-6;
        const bool many = plan_.antennas >= 16 && plan_.taps >= 4;
        const double part = limit > rare ? 0.1 : many ? 1 : 0.75;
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
        const float* rough = statistic_.rough() + place;
        return max(rough[0], max(rough[-1], rough[1])) >
               level_ * (1 + part * (plan_.floor / plan_.white_share - 1));
    }

    // The test on the screen's shares. Neighbours have much the same window, and share one.
    bool may_pass(Size place, double limit) {
        constexpr Size most_lags = 3;     // more would cost as much as the exact statistic
        constexpr float likely_frame = 2; // times the level; it goes straight to the exact test
        if (plan_.pulse.length || place == 0 || place == places_ - 1) return true;
        const Size radius = plan_.marks[0].length / 16, judged = test_.place() - origin_;
        const float upper = statistic_.upper()[place];
        if (level_ > 0 && upper > likely_frame * level_) return true;
        if (test_.place() < 0 || place > judged + radius || place < judged - radius)
            test_.move_to(origin_ + min(place + radius / 2, places_ - 1));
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

    // A side peak is high in relation to the median around it. That lies between the level of white
    // noise and that of the peak's own window, which settles most cases.
    bool has_high_alias(Size place, float share) {
        const double usual = plan_.unusual_alias, level = (plan_.white_share + test_.mean()) / 2;
        for (Size i = 0; i < plan_.alias_count; ++i) {
            const Size shift = plan_.aliases[i];
            if (!reaches(place, shift, level + usual * (share - level))) continue;
            if (plan_.guard > most_median_guard) return true;
            const double enough = (statistic_.exact(place + shift) - usual * share) / (1 - usual);
            const Size first = max(-place, -max(plan_.guard, plan_.lead));
            const Size stop = min(places_ - place, plan_.guard + 1);
            Size above = 0;
            for (Size other = first; other < stop; ++other) above += reaches(place, other, enough);
            if (2 * above < stop - first) return true;
        }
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
    static constexpr Size most_median_guard = 256; // beyond this, the caller's FFTs are faster
    const SearchPlan& plan_;
    Statistic statistic_;
    const Size places_, origin_;
    ChanceTest& test_;
    Buffer<float> highest_, shares_;
    Size claimed_until_, level_until_ = 0;
    double level_ = 0;
};

} // namespace
} // namespace onebit
