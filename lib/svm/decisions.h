// Stage 1 of detection: scaling solutions, and taking each to its nearest constellation point.
#pragma once

#include "simd/simd.h"

namespace onebit {
namespace {

// Rows that are zero or not finite become zero.
void scale_rows(const float* rows, Size count, Size length, float norm, float* scaled) {
    for (Size row = 0; row < count; ++row, rows += length, scaled += length) {
        double re = 0, im = 0;
        for (Size i = 0; i < length; i += 2)
            re += double(rows[i]) * rows[i], im += double(rows[i + 1]) * rows[i + 1];
        const bool usable = re + im > 0 && re + im < 1e300;
        const double gain = usable ? norm / __builtin_sqrt(re + im) : 0;
        for (Size i = 0; i < length; ++i) scaled[i] = usable ? float(gain * rows[i]) : 0;
    }
}

struct Nearest {
    Ints index;
    Floats first, second; // squared distances to the nearest point and the next
};

// For up to `lanes` complex values.
ONEBIT_INLINE Nearest nearest_points(const float* soft, Size count, const Points& points) {
    Floats value[2];
    if (count == lanes)
        gather(soft, lanes, 2, value); // a constant count becomes two shuffles
    else
        gather(soft, count, 2, value);
    Nearest best = {Ints{}, splat(huge), splat(huge)};
    for (int i = 0; i < points.count; ++i) {
        const Floats re = value[0] - points.values[2 * i], im = value[1] - points.values[2 * i + 1];
        const Floats distance = re * re + im * im;
        best.index = distance < best.first ? i + Ints{} : best.index;
        best.second = min(best.second, max(distance, best.first));
        best.first = min(distance, best.first);
    }
    return best;
}

void nearest(const float* soft, Size count, const Points& points, std::uint8_t* indices) {
    for (Size first = 0; first < count; first += lanes) {
        const Size used = min<Size>(lanes, count - first);
        const Ints index = nearest_points(soft + 2 * first, used, points).index;
        for (Size lane = 0; lane < used; ++lane) indices[first + lane] = index[lane];
    }
}

} // namespace
} // namespace onebit
