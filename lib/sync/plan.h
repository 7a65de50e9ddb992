// What the search for frames takes and returns. sync/tables.py fills the plans. Part of kernel.h.
#pragma once

namespace onebit {

constexpr Size table_users = 4;        // are looked up together
constexpr Size table_run = 10;         // so many lookups add up within a byte
constexpr Size most_short_bins = 2048; // beyond this, 16 bits round too coarsely

// A complex factor. Each part is a 16-bit fraction twice over, or beyond most_short_bins a float.
struct Factor {
    std::int32_t re, im;
};

// Correlation by overlap-save. The inverse transforms take only `kept` bins: all, or two thirds.
struct ScreenPlan {
    Size size, kept;
    const Factor *roots, *kept_roots; // (size), (kept): of unity, clockwise
    const std::int32_t* sources;      // (kept): for each bin, in bit-reversed order, its slot
    const Factor* filters;            // (rank, kept)
    float amplitude;                  // of a sign
    float unit;                       // turns a sum of squares into energy
};

struct MarkPlan {
    Size start, items; // where the pilots lie in the frame
    Size length;       // of the window that is judged: the items, or with a pulse the symbols
    Size rank;
    float weight; // in the frame's statistic
    // (groups of users, pairs of items, table_users, re and im, 16 signs of a pair)
    const std::int8_t* tables;
    float unit;
    ScreenPlan screen;
    Size symbols;                    // OFDM symbols
    const std::int64_t* symbol_ends; // (symbols): each begins where the one before it ends
    const std::uint8_t* carriers;    // (symbols, subcarriers): which have pilots
};

struct PulsePlan {
    Size samples_per_symbol, length; // no pulse has length 0
    const float* taps;               // (length): centred on a symbol's samples
    const float* basis;              // (rank, symbols)
};

struct SearchPlan {
    Size antennas, taps, subcarriers, mark_count;
    const MarkPlan* marks;
    PulsePlan pulse;
    Size span, guard, lead, centring; // as in marks.py
    Size claimed;                     // a clear frame's items, in which only clear peaks count
    Size period, reach;               // of frames that are followed; a period of 0 follows none
    Size alias_count, twin_count;
    const std::int64_t *aliases, *twins;
    double white_share, floor;
    double rate, weak_rate; // the chances that make a peak clear, and worth a second test
    double unusual_alias, plateau, tie, heard;
};

struct FoundPeak {
    Size place;
    Size start; // or -1, where rivals leave it in doubt
    float share;
    bool clear;
};

} // namespace onebit
