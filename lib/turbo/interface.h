// What the turbo receiver is told, and what it returns. Part of kernel.h.
#pragma once

#include "codes/ldpc_block.h"

namespace onebit {

constexpr int mixed_bits = -1;

// The frame and the ADCs. Flat fading is the case of one subcarrier.
struct TurboSetup {
    Size symbols, subcarriers, users, antennas;
    int bits;                   // 1 to 4, 0 for full resolution, or `mixed_bits`
    const std::int32_t* starts; // (symbols): the item at which each begins, after its prefix
    Size band_size, basis_size;
    const std::int32_t* band; // (band_size): the FFT bins that a signal can reach
    // The channel's frequency response is a delay by `centre_delay` times a sum of these real
    // functions, (basis_size, band_size), whose coefficients have equal variance.
    const float* basis;
    float centre_delay;
    const float* pilots;       // (symbols, band_size, users)
    const std::int32_t* items; // (symbols, band_size): each cell's data item, or -1
    Size data_length;
    Size first_training, end_training; // the symbols whose pilots give the first channel
    Points points;
    int symmetry;       // M: a symbol's M-th power has a phase that does not depend on the data
    float offset_reach; // in cycles a sample; 0 takes the offsets to be zero
    float usual_offset; // of two offsets that fit equally well, the one within this wins
    bool drift;         // whether the channel may change within a frame
    int rounds;         // at most
    Size
        interferers; // so many of the users, the last, stand for other signals; they have no pilots
    const std::int32_t* antenna_bits; // (antennas): 0 to 4 for each
};

// One of the first two is null.
struct TurboFrame {
    const float* levels;        // (items, antennas)
    const std::uint8_t* packed; // signs in the packed form
    double shift = 0;           // of all users, in cycles a sample; their offsets count from it
    // (items, antennas), or null: what else reached the ADCs, thresholds included, on the scale on
    // which the rest has unit power.
    const float* known = nullptr;
    // (antennas), or null to give them all one: from levels to inputs of unit mean power.
    const float* level_scales = nullptr;
    // (band_size, antennas, users), or null to learn it: the channel to those inputs, less the
    // delay by `centre_delay`. The results' coefficients then mean nothing.
    const float* channel = nullptr;
};

// If `indices` is null, it and `soft` and `llr` are not worked out; nor, if `coefficients` is null,
// it and `thresholds`.
struct TurboResults {
    std::uint8_t* indices; // (data_length, users)
    float* soft;           // (data_length, users)
    float* llr;            // (data_length, users, bits a symbol)
    float* coefficients;   // (basis_size, antennas, users), at the frame's first item
    float* user_snr;       // (users), as a ratio; an interferer's is its mean over all cells
    float* offsets;        // (users), in cycles a sample
    std::uint8_t* active;  // (users)
    float* thresholds;     // (antennas), complex, over the RMS of one part of the samples
    int rounds;
    // How far the first decisions' mean is from that of random data: about 1, or 0 if their packets
    // passed at once.
    float repetition;
    // The power of a signal that the model lacks, over that of the samples; 0 if none shows.
    float* unexplained;
};

struct TurboKernel {
    // A workspace for one frame at a time. The setup's arrays must outlive it.
    void* (*new_turbo)(const TurboSetup&);
    void (*delete_turbo)(void*);
    // If `fitted` (symbols) is given, only the symbols that it marks teach channel and thresholds.
    void (*run_turbo)(void*, const TurboFrame&, const std::uint8_t* fitted, TurboResults&);
    // The same, but it stops as soon as every active user's packet has passed its checks.
    void (*run_turbo_to_packets)(void*, const TurboFrame&, const PacketFormat&, const Packets&,
                                 TurboResults&);
    // `llrs` is (users, frame_bits).
    void (*decode_packets)(const PacketFormat&, const float* llrs, const Packets&);
    // `llrs` has two for each bit of `count` bytes and of the tail.
    void (*viterbi)(const float* llrs, Size count, std::uint8_t* bytes);
    // `llrs` is (rounds, sent_bits). Returns whether all parity checks hold.
    bool (*ldpc_decode)(const LdpcBlock&, const float* llrs, Size rounds, int iterations,
                        std::uint8_t* bytes, float* extrinsic);
};

} // namespace onebit
