// What the checks on a frame's samples take and return. Part of kernel.h.
#pragma once

#include "sync/plan.h"
#include "sync/user_plan.h"

namespace onebit {

// One for each antenna. Correlations are with the antennas that agree best among themselves, as
// the mean of |r|^2 times the items compared; unrelated signs give 1.
struct AntennaSurvey {
    float mean_re, mean_im; // of the signs
    float correlation;
    // Only for an antenna whose correlation is weak: its best at another lag, or with I and Q
    // exchanged. A positive lag is late.
    float best, lag, swapped;
};

struct FrameSurvey {
    float chance;              // the most that unrelated signs reach
    Size weak;                 // how many antennas have far less than the others' correlation
    float most_bias;           // the largest mean of any ADC's signs
    Size plus_run, plus_start; // the longest run of items whose signs are all positive
    Size minus_items;          // how many items have only negative signs
};

// A frame and what was detected in it.
struct DetectedFrame {
    const float* samples; // (items, antennas)
    Size antennas, symbols, subcarriers, users, taps, data_length;
    const std::int64_t* starts;     // (symbols)
    const float* pilots;            // (symbols, subcarriers, users)
    const std::int64_t* data_cells; // (data_length): symbol * subcarriers + bin, or -1 for none
    const std::uint8_t* indices;    // (data_length, users)
    const float* points;            // (256)
    const float* channel;           // (taps, antennas, users)
    const double* offsets;          // (users), in cycles a sample
    Size compared;                  // how many of the antennas to compare, from the first on
};

// What is known of the peaks before those that are sought. Places may lie before the first item.
struct Behind {
    Size claimed_until; // before this place, only clear peaks are wanted
    Size last_clear;    // the place of the last clear peak, if `in_run`
    bool in_run;
};

struct SyncKernel {
    // The peaks at the places from `first` to before `stop`. Returns how many there are.
    Size (*find_peaks)(const SearchPlan&, const std::uint8_t* signs, Size items, Size first,
                       Size stop, const Behind&, FoundPeak* peaks);
    void (*trace_statistic)(const SearchPlan&, const std::uint8_t* signs, Size items,
                            float* values);
    // `samples` is (positions + length - 1, antennas), and `sequences` is (count, length).
    void (*correlate)(const float* samples, Size positions, Size antennas, const float* sequences,
                      Size count, Size length, float* energies);
    // As `correlate`, through FFTs.
    decltype(correlate) correlate_roughly;
    // Returns whether there was a NaN.
    bool (*pack_signs)(const float* samples, Size items, Size antennas, std::uint8_t* packed);
    FrameSurvey (*survey)(const float* samples, Size items, Size antennas, bool thorough,
                          AntennaSurvey*);
    void (*fit_by_symbol)(const DetectedFrame&, float* fits);
    // The peaks of so many blocks, of which the first begins at `origin`. Returns their number.
    Size (*find_users)(const UserPlan&, const std::uint8_t* signs, Size items, Size origin,
                       Size blocks, UserPeak* peaks);
};

} // namespace onebit
