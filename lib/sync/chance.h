// How likely a peak is where no frame starts, in windows as correlated as its own. This is the test
// of preamble.py and marks.py, taken in steps: most peaks are settled by a bound after the first.
#pragma once

#include "sync/sign_gram.h"
#include "sync/tails.h"
#include "sync/window.h"

namespace onebit {
namespace {

class ChanceTest {
public:
    ChanceTest(const SearchPlan& plan, const SignStream& stream)
        : plan_(plan), stream_(stream), gram_(stream, plan.span), crowding_(plan, stream),
          windows_(plan.mark_count), chances_(plan.mark_count) {}

    Size place() const { return place_; }

    // Takes the first step for a frame at this place.
    void move_to(Size place) {
        if (place == place_) return;
        place_ = place;
        for (Size m = 0; m < plan_.mark_count; ++m) {
            const MarkPlan& mark = plan_.marks[m];
            Moments& window = windows_[m];
            const double crowding = crowding_.of(mark, place + mark.start);
            window.mean = min(crowding * mark.rank / mark.length, 0.999);
            if (plan_.pulse.length) {
                const Window filtered(plan_, mark, stream_, place + mark.start);
                window.filtered_share = filtered.share(plan_.pulse.basis, mark.rank);
                window.spread = max(filtered.sum_of_powers(2), 1e-12);
            } else {
                window.spread = gram_norm(mark, 0);
            }
        }
        restart();
    }

    // Whether the chance of these shares (marks) is above `limit` by a bound, after at most so many
    // lags. It goes on from the lags that have been taken.
    bool surely_above(const float* shares, double limit, Size lags) {
        while (chance(shares, Bound::lower, limit) <= limit) {
            if (next_lag_ > min(lags, plan_.taps - 1)) return false;
            add_lag();
        }
        return true;
    }

    enum class Verdict { chance, weak, clear };

    // Whether a peak is clear does not depend on `limit`, above which the verdict is `chance`.
    Verdict judge(const float* shares, double limit) {
        restart();
        double least = chance(shares, Bound::lower, limit);
        while (least <= limit) {
            if (least <= plan_.rate && chance(shares, Bound::upper, 1) <= plan_.rate)
                return Verdict::clear;
            if (next_lag_ == plan_.taps) break;
            add_lag();
            least = max(least, chance(shares, Bound::lower, limit));
        }
        if (least <= limit) least = max(least, chance(shares, Bound::none, limit));
        return least <= plan_.rate ? Verdict::clear
               : least <= limit    ? Verdict::weak
                                   : Verdict::chance;
    }

    // After the verdict `clear`: at least one mark's chance.
    double chance_of(Size mark) const { return chances_[mark]; }

    // The statistic's mean in windows like these.
    double mean() const {
        double sum = 0;
        for (Size m = 0; m < plan_.mark_count; ++m) sum += plan_.marks[m].weight * windows_[m].mean;
        return sum;
    }

private:
    enum class Bound { lower, upper, none };

    struct Moments {
        double mean, filtered_share;
        double spread; // the sum of the squares of the principal components' shares of the energy
        double lagged; // what delayed copies of the antennas add to it, over the lags so far
    };

    double gram_norm(const MarkPlan& mark, Size lag) {
        return gram_.norm(place_ + mark.start, mark.length, mark.length + plan_.taps - 1, lag);
    }

    void restart() {
        next_lag_ = 1;
        weight_left_ = plan_.taps - 1;
        for (Size m = 0; m < plan_.mark_count; ++m) windows_[m].lagged = 0;
    }

    // A long lag stands for its neighbours too, so that the work grows only as log(taps).
    void add_lag() {
        constexpr Size lags_per_neighbour = 8;
        const Size count =
            min(max<Size>(next_lag_ / lags_per_neighbour, 1), plan_.taps - next_lag_);
        const double weight = 2 * count * (1 - (next_lag_ + (count - 1) / 2.0) / plan_.taps);
        for (Size m = 0; m < plan_.mark_count; ++m)
            windows_[m].lagged += weight * gram_norm(plan_.marks[m], next_lag_ + count / 2);
        next_lag_ += count;
        weight_left_ = next_lag_ < plan_.taps ? weight_left_ - weight : 0;
    }

    double chance(const float* shares, Bound bound, double enough) {
        for (Size m = 0; m < plan_.mark_count; ++m) {
            const double share = plan_.pulse.length ? windows_[m].filtered_share : shares[m];
            chances_[m] =
                tail(plan_.marks[m], windows_[m], share, bound, plan_.mark_count > 1 ? 1 : enough);
        }
        return fisher(chances_, plan_.mark_count);
    }

    // Each principal component has a beta-distributed share. Their weighted sum is taken as that of
    // equal components, as strong as the strongest and as many as give the same variance.
    double tail(const MarkPlan& mark, const Moments& window, double share, Bound bound,
                double enough) const {
        const double flat = 1.0 / mark.length, spread = window.spread, mean = window.mean;
        // A lag adds at most what lag 0 does, and hardly less than unrelated signs do.
        constexpr double least_of_unrelated = 0.8;
        const double each_lag = bound == Bound::upper ? spread : least_of_unrelated * flat;
        const double delayed = (spread + window.lagged + weight_left_ * each_lag) / plan_.taps;
        double fourth_powers = bound == Bound::upper ? spread * spread : spread * spread * spread;
        if (bound == Bound::none)
            fourth_powers = Window(plan_, mark, stream_, place_ + mark.start).sum_of_powers(4);
        const double largest = __builtin_sqrt(__builtin_sqrt(fourth_powers));
        const double strongest = min(largest * delayed / spread, 1.0);
        const double weight = max(strongest - flat, 1e-6) / (1 - flat);
        const double components = max((delayed - flat) / (1 - flat) / (weight * weight), 1.0);
        const double level = mean + (share - mean) / (weight * components);
        const auto beyond = [&](double scale, double enough) {
            const double shape = components * mark.rank;
            return incomplete_beta(shape / (scale * mean) - shape, shape, 1 - scale * level,
                                   enough);
        };
        // Fewer and stronger components give a heavier tail, but only until it nears its end at a
        // level of 1. So the upper bound moves that end away, and the lower doubts a far tail.
        constexpr double far_end = 0.01, near_end = 0.25, far_tail = 1e-4;
        if (bound == Bound::upper) return beyond(far_end, enough);
        if (bound == Bound::none || level < near_end) return beyond(1, enough);
        const double chance = beyond(1, max(enough, __builtin_sqrt(enough * far_tail)));
        return chance * min(chance / far_tail, 1.0);
    }

    const SearchPlan& plan_;
    const SignStream stream_;
    SignGram gram_;
    Crowding crowding_;
    Buffer<Moments> windows_;
    Buffer<double> chances_;
    Size place_ = -1, next_lag_ = 1;
    double weight_left_ = 0;
};

} // namespace
} // namespace onebit
