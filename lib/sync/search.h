// The search for frames, a stretch of the stream at a time.
#pragma once

#include "sync/peaks.h"

namespace onebit {
namespace {

// `peaks` needs room for one at each place.
//
// With a `period`, a clear peak that is followed by another so much later, give or take `reach`,
// spares the search between them.
Size find_peaks(const SearchPlan& plan, const std::uint8_t* signs, Size items, Size first,
                Size stop, FoundPeak* peaks) {
    const Size width = blocks_of(4, plan.antennas), before = max(plan.guard, plan.lead);
    ChanceTest test(plan, {signs, items, plan.antennas, width});
    Size count = 0, claimed_until = 0, last_clear = -1;
    bool in_step = true; // at first, it is worth a try
    // Keeps what it finds, unless it was `trying` for a clear peak in vain.
    const auto search = [&](Size from, Size to, bool trying) {
        const Size origin = max<Size>(from - before, 0);
        const Size end = min(to + plan.guard + plan.span - 1, items);
        PeakSearch stretch(plan, {signs + origin * width, end - origin, plan.antennas, width},
                           origin, test, claimed_until);
        const Size found = stretch.run(from, to, peaks + count);
        if (trying && !(found && peaks[count].clear)) return false;
        for (const Size all = count + found; count < all; ++count) {
            if (!peaks[count].clear) continue;
            const Size late = peaks[count].place - last_clear - plan.period;
            in_step = last_clear < 0 || max(late, -late) <= plan.reach;
            last_clear = peaks[count].place;
        }
        claimed_until = stretch.claimed_until();
        first = to;
        return true;
    };
    // Long enough that the overlap costs little, and short enough to stay in the cache.
    const Size longest = max<Size>(1 << 13, 64 * (before + plan.guard));
    stop = min(stop, items - plan.span + 1);
    for (bool opening = true; first < stop; opening = false) {
        const Size due = last_clear + plan.period;
        const Size from = max(due - plan.reach, first), to = due + plan.reach + 1;
        const bool follows = plan.period && in_step && last_clear >= 0 && from < to && to <= stop;
        if (follows && search(from, to, true)) continue;
        const Size length = opening && plan.period ? plan.period : longest;
        search(first, min(first + length, stop), false);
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
