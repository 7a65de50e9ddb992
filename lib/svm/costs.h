// How badly sign(A w) explains the received signs, for another w and other signs in each lane.
#pragma once

#include "algebra/products.h"
#include "simd/functions.h"

namespace onebit {
namespace {

// Jeon et al. (2018): a sign flips with probability about exp(-0.374 t^2 - 0.777 |t|) / 2.
ONEBIT_INLINE Floats weighted_hamming(Floats t) {
    const Floats size = abs(t), flipped = (0.374f * size + 0.777f) * size + ln2;
    return t < 0 ? flipped : minus_log_complement(exp_negative(-flipped));
}

// Calls use() with the function that `cost` names.
template <class Use> ONEBIT_INLINE auto with_cost(Cost cost, Use use) {
    if (cost == Cost::probit) return use([](Floats t) { return minus_log_ndtr(t); });
    if (cost == Cost::weighted_hamming) return use([](Floats t) { return weighted_hamming(t); });
    return use([](Floats t) { return t < 0 ? splat(1) : Floats{}; });
}

// Rows of padding add the same amount to every total, and nothing to a count of disagreements.
template <class Dimension>
inline Floats total_cost(const FeaturesOf<Dimension>& features, const Floats* w, const Bits* signs,
                         Cost cost, float scale) {
    return with_cost(cost, [&](auto cost_of) {
        Floats sum{};
        for (Size word = 0; word < features.words; ++word) {
            Bits y = signs[word];
            features.multiply(word, w, [&](Size, Floats z) {
                sum += cost_of(times_sign(scale * z, y));
                y >>= 1;
            });
        }
        return sum;
    });
}

void sign_costs(const float* t, Size count, Cost cost, float* costs) {
    const FlushDenormals flush;
    with_cost(cost, [&](auto cost_of) { map(t, count, costs, cost_of); });
}

void log_ndtr_slopes(const float* t, Size count, float* slopes) {
    const FlushDenormals flush;
    // A slope this small only makes denormal numbers in the caller's products.
    map(t, count, slopes, [](Floats x) { return x > 9 ? Floats{} : log_ndtr_slope(x); });
}

void score(const Batch& batch, const float* weights, Cost cost, float scale, float* costs) {
    const FlushDenormals flush;
    with_dimension(batch, [&](auto dimension) {
        const FeaturesOf<decltype(dimension)> features(batch);
        Buffer<Floats> w(dimension);
        Buffer<Bits> signs(features.words);
        for (Size first = 0; first < batch.problems; first += lanes) {
            const Size count = min<Size>(lanes, batch.problems - first);
            gather_signs(batch, first, signs);
            gather(weights + first * dimension, count, dimension, w);
            const Floats total = total_cost(features, w, signs, cost, scale);
            scatter(&total, count, 1, costs + first);
        }
    });
}

} // namespace
} // namespace onebit
