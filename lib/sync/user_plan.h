// What the search for unaligned users takes and returns; see sync/user_search.py. Part of kernel.h.
#pragma once

namespace onebit {

constexpr Size offset_fractions = 4; // offsets that are tried in each subcarrier
constexpr Size edge_taps = 1; // on each side of the channel, for the tails of fractional delays

struct UserPlan {
    Size antennas, users, subcarriers, prefix, taps;
    Size most_offset;     // in subcarriers
    Size margin;          // a match reads this many items before and after the two symbols
    Size length, hop;     // of the blocks
    Size most_candidates; // of one user in one block
    // A chirp's correlation is summed over so many delays, and is worth a closer look if it exceeds
    // its surroundings by this share.
    Size widths[2];
    float least_excess[2];
    float least_evidence, clear_evidence;
    const float* chirps;        // (users, period): the first symbol's samples, with the prefix
    const float* sweeps;        // (users, subcarriers): that symbol on all bins
    const float* pilots;        // (users, 2, subcarriers)
    const std::int32_t* slopes; // (users), in samples of delay for each subcarrier of offset

    Size period, window; // subcarriers + prefix, and taps + 2 * edge_taps
};

struct UserPeak {
    Size block, user;
    Size start;     // from the block's first item
    double offset;  // in cycles a sample
    float evidence; // -ln of the chance of so good a match
};

} // namespace onebit
