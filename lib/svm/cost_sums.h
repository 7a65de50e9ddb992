// Running sums of the costs of signs, for loops that do little else.
#pragma once

#include "svm/costs.h"

namespace onebit {
namespace {

class ProbitSum {
public:
    ONEBIT_INLINE void add(Floats t) { sum_ += minus_log_ndtr(t); }
    ONEBIT_INLINE Floats total() const { return sum_; }

private:
    Floats sum_{};
};

// Each term is weighted_hamming(t) to within 1e-4, for about half the work. Below 0 that is a
// quadratic. From 0 to 5 its fourth root is nearly a quartic, fitted here by minimax; beyond, it is
// 0.
class WeightedHammingSum {
public:
    ONEBIT_INLINE void add(Floats t) {
        constexpr float quartic[] = {1, -10.7367723f, 18.3549619f, 193.644034f, -687.595394f};
        // Compared as integers, which takes one instruction for each bound.
        const Ints agreeing = max(Ints(t), Ints{});
        const Floats root = polynomial(Floats(min(agreeing, Ints(splat(5)))), quartic);
        const Floats square = root * root, contrary = Floats(agreeing) - t;
        fitted_ += square * square, squares_ += contrary * contrary, sizes_ += contrary;
    }
    ONEBIT_INLINE Floats total() const {
        constexpr float fit_scale = 3.10138048e-12f;
        return fit_scale * fitted_ + 0.374f * squares_ + 0.777f * sizes_;
    }

private:
    Floats fitted_{}, squares_{}, sizes_{};
};

} // namespace
} // namespace onebit
