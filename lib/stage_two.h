// The settings of stage 2 that follow from the signs: the SNR, and the reach gamma.
#pragma once

#include "search.h"
#include "snr.h"

namespace onebit {
namespace {

// From how many signs differ from sign(A x), for the points x at `indices`.
double estimate_snr_db(const Batch& batch, const Points& points, const std::uint8_t* indices) {
    const Features features(batch);
    Buffer<Floats> w(features.dimension);
    Buffer<Bits> signs(features.words);
    double flips = 0;
    for (Size first = 0; first < batch.problems; first += lanes) {
        const Size count = min<Size>(lanes, batch.problems - first);
        gather_signs(batch, first, signs);
        for (Size k = 0; k < batch.width; ++k) {
            Floats re{}, im{};
            for (Size lane = 0; lane < count; ++lane) {
                const float* point = points.values + 2 * indices[(first + lane) * batch.width + k];
                re[lane] = point[0], im[lane] = point[1];
            }
            w[2 * k] = re, w[2 * k + 1] = im;
        }
        flips += sum_lanes(total_cost(features, w, signs, Cost::disagreement, 1));
    }
    return snr_db_from_flips(flips, 2.0 * batch.problems * batch.rows,
                             features.squared_norm() / batch.rows);
}

Searched stage_two(const Batch& batch, const float* soft, const Points& points,
                   const StageTwo& settings, std::uint8_t* indices) {
    const FlushDenormals flush;
    double snr_db = settings.snr_db;
    if (snr_db != snr_db) {
        nearest(soft, batch.problems * batch.width, points, indices);
        snr_db = estimate_snr_db(batch, points, indices);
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
