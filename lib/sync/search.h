// The search for frames, a stretch of the stream at a time.
#pragma once

#include "sync/peaks.h"

namespace onebit {
namespace {

// `peaks` needs room for one at each place.
//
// With a `period`, two clear peaks in a row that are so far apart, give or take `reach`, begin a
// run. While it lasts, only the places where the next frame is due are searched.
Size find_peaks(const SearchPlan& plan, const std::uint8_t* signs, Size items, Size first,
                Size stop, const Behind& behind, FoundPeak* peaks) {
    const Size width = blocks_of(4, plan.antennas), before = max(plan.guard, plan.lead);
    ChanceTest test(plan, {signs, items, plan.antennas, width});
    Size count = 0;
    Size claimed_until = behind.claimed_until;
    Size last_clear = behind.last_clear;
    bool in_step = behind.in_run;
    bool any_clear = behind.in_run;
    // Keeps what it finds, unless it was `trying` for a clear peak in vain.
    const auto search = [&](Size from, Size to, bool trying) {
        const Size origin = max<Size>(from - before, 0);
        const Size end = min(to + plan.guard + plan.span - 1, items);
        PeakSearch stretch(plan, {signs + origin * width, end - origin, plan.antennas, width},
                           origin, test, claimed_until);
        const Size found = stretch.run(from, to, peaks + count);
        if (trying && !(found == 1 && peaks[count].clear)) return false;
        for (const Size all = count + found; count < all; ++count) {
            if (!peaks[count].clear) continue;
            const Size late = peaks[count].place - last_clear - plan.period;
            in_step = any_clear && max(late, -late) <= plan.reach;
            last_clear = peaks[count].place;
            any_clear = true;
        }
        claimed_until = stretch.claimed_until();
        first = to;
        return true;
    };
    // Long enough that the overlap costs little, and short enough to stay in the cache.
    const Size longest = max<Size>(1 << 13, 64 * (before + plan.guard));
    stop = min(stop, items - plan.span + 1);
    const Size start = first;
    while (first < stop) {
        const Size due = last_clear + plan.period;
        const Size from = due - plan.reach;
        const Size to = due + plan.reach + 1;
        const bool in_run = plan.period && in_step && first <= from && to <= stop;
        if (in_run && search(from, to, true)) continue;
        // At first a frame at a time, so that little is searched in vain if a run begins.
        Size end = first + longest;
        if (plan.period && first - start < 2 * plan.period)
            end = any_clear && to > first ? to : first + max(plan.period / 2, 4 * before);
        search(first, min(end, stop), false);
    }
    return count;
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
