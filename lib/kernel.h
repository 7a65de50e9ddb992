// What the kernel offers, as plain structs and one table of functions for each instruction set.
//
// Complex numbers are interleaved floats. Nothing here checks sizes: bindings/ does.
#pragma once

#include <cstddef>
#include <cstdint>

namespace onebit {

using Size = std::ptrdiff_t;

// Many problems "signs = sign(A w + noise)" that share the complex matrix A.
struct Batch {
    const float* features; // A, (rows, width)
    const float* signs;    // (problems, rows), or (rows, problems) if by_column
    Size rows, width, problems;
    bool by_column;
};

struct SvmSettings {
    float c;
    bool squared;
    float tolerance;
    int max_iterations;
};

// A MIMO circular convolution, and the step sizes of the ADMM that inverts its signs.
struct Circulant {
    const float* taps;        // (tap_count, outputs, inputs)
    const std::uint8_t* used; // (size); the inputs are zero in the other bins
    Size size, tap_count, outputs, inputs;
    float penalty, relaxation;
};

struct Points {
    const float* values; // (count), at most 256
    int count;
};

} // namespace onebit

#include "codes/interface.h"
#include "sync/interface.h"
#include "turbo/interface.h"

namespace onebit {

// What one sign costs, given t = scale * sign * (A w), which is negative where they disagree.
enum class Cost { disagreement, weighted_hamming, probit };

struct StageTwo {
    Cost cost;
    double snr_db; // NaN: estimate it
    double gamma;  // 0: the paper's rule
    int max_candidates;
};

struct Searched {
    double snr_db;
    Size candidates; // in all
};

// The vectors near a decision that its LLRs sum over.
struct LlrList {
    Cost cost;
    float error_share;  // the part of the noise that grows with a vector's power
    int joint_bits;     // the least sure bits, tried in every combination
    const float* norms; // (norm_count), of the multiples of the soft symbols that are tried
    Size norm_count;
    float largest; // no vector counts as costlier than the best by more than this
};

// Arrays "by part" are complex in layout: one number for a real part, one for an imaginary part.
struct GaussianEp {
    const float* noise;                 // powers, (rows, problems)
    const float* prior_precision;       // by part, (problems, width)
    float *site_precision, *site_shift; // (2 rows, problems), in and out
    float *mean, *variance;             // (problems, width), the variance by part
};

struct DiscreteEp {
    const float* noise; // powers, (rows)
    int rounds;
    float* results; // (4, problems, width): mean; by part, variance, cavity precision and shift
    std::uint8_t* indices;
};

struct SolverKernel {
    // Returns whether there was a NaN; each NaN stays one.
    bool (*quantize)(const float* samples, float* signs, Size count);
    // The largest magnitude, or NaN if there is one.
    float (*largest)(const float* values, Size count);
    // Returns how many problems did not converge. `initial` may be null.
    Size (*solve_svm)(const Batch&, const SvmSettings&, const float* initial, float* weights);
    // The squared hinge for very many rows, from `initial`. Sets `converged` for each problem.
    void (*solve_tall_svm)(const Batch&, const SvmSettings&, const float* initial, float* weights,
                           bool* converged);
    // Signs (count, size, outputs) to spectra (count, size, inputs). Returns as solve_svm does.
    Size (*solve_circulant_svm)(const Circulant&, const SvmSettings&, const float* signs,
                                Size count, float* spectra);
    void (*scale_rows)(const float* rows, Size count, Size length, float norm, float* scaled);
    void (*nearest)(const float* soft, Size count, const Points&, std::uint8_t* indices);
    void (*score)(const Batch&, const float* weights, Cost, float scale, float* costs);
    void (*sign_costs)(const float* t, Size count, Cost, float* costs);
    void (*log_ndtr_slopes)(const float* t, Size count, float* slopes);
    double (*estimate_snr_db)(const Batch&, const float* symbols);
    Searched (*stage_two)(const Batch&, const float* soft, const Points&, const StageTwo&,
                          std::uint8_t* indices);
    // `llrs` has the bits of each symbol, most significant first.
    void (*list_llrs)(const Batch&, const float* soft, const std::uint8_t* indices, const Points&,
                      const LlrList&, float* llrs);
    // `precision` and `shift` are by part.
    void (*gaussian_llrs)(const float* precision, const float* shift, Size count, const Points&,
                          float* llrs);
    void (*gaussian_ep_round)(const Batch&, const GaussianEp&);
    void (*discrete_ep)(const Batch&, const Points&, const DiscreteEp&);
    // `symbols` is (count + taps - 1, users), oldest first; `channel` is (taps, antennas, users).
    void (*convolve)(const float* symbols, Size count, const float* channel, Size taps,
                     Size antennas, Size users, float* samples);
};

// The three tables of one instruction set, each from its file in paths/.
struct Kernel : SolverKernel, SyncKernel, TurboKernel {};

#define ONEBIT_DECLARE_PATH(name)                                                                  \
    namespace name {                                                                               \
    extern const SolverKernel solvers;                                                             \
    extern const SyncKernel sync;                                                                  \
    extern const TurboKernel turbo;                                                                \
    }
ONEBIT_DECLARE_PATH(portable)
ONEBIT_DECLARE_PATH(avx2)
ONEBIT_DECLARE_PATH(avx512)

} // namespace onebit
