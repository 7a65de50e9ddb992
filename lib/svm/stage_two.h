// The settings of stage 2 that follow from the signs: the SNR, and the search radius gamma.
#pragma once

#include "svm/search.h"
#include "svm/snr.h"

namespace onebit {
namespace {

// From how many signs differ from sign(A x), for the vectors x in `symbols`.
double estimate_snr_db(const Batch& batch, const float* symbols) {
    Buffer<float> flips(batch.problems);
    score(batch, symbols, Cost::disagreement, 1, flips);
    double total = 0;
    for (Size i = 0; i < batch.problems; ++i) total += flips[i];
    return snr_db_from_flips(total, 2.0 * batch.problems * batch.rows,
                             Features(batch).squared_norm() / batch.rows);
}

Searched stage_two(const Batch& batch, const float* soft, const Points& points,
                   const StageTwo& settings, std::uint8_t* indices) {
    const FlushDenormals flush;
    double snr_db = settings.snr_db;
    if (snr_db != snr_db) {
        const Size count = batch.problems * batch.width;
        nearest(soft, count, points, indices);
        Buffer<float> symbols(2 * count);
        for (Size i = 0; i < count; ++i)
            std::memcpy(symbols + 2 * i, points.values + 2 * indices[i], 2 * sizeof(float));
        snr_db = estimate_snr_db(batch, symbols);
    }
    const double snr = __builtin_pow(10, min(snr_db, 100.0) / 10);
    // The paper's rules, for QPSK and for 16-QAM, take the SNR as a linear ratio.
    const double rule = points.count <= 4 ? min(1.5 + 0.1 * snr, 3.0) : min(1.3 + 0.1 * snr, 1.5);
    const Search search = {settings.cost, float(__builtin_sqrt(2 * snr)),
                           float(settings.gamma > 0 ? min(settings.gamma, 1e18) : rule),
                           settings.max_candidates};
    return {snr_db, CandidateSearch(batch, points, search).run(soft, indices)};
}

} // namespace
} // namespace onebit
