// LLRs, with the bits of each symbol along a new last axis.
#include "bindings/common.h"

#include <algorithm>

namespace onebit {
namespace {

Array<float> llrs_for(Shape symbols, const Points& points) {
    require(points.count >= 2 && !(points.count & (points.count - 1)),
            "the number of points must be a power of two");
    symbols.push_back(__builtin_ctz(points.count));
    return Array<float>(symbols);
}

Array<float> gaussian_llrs(const Complex& precision, const Complex& shift,
                           const Complex& constellation) {
    require(shape_of(precision) == shape_of(shift), "precision must be shaped as shift is");
    const Points points = points_of(constellation);
    Array<float> llrs = llrs_for(shape_of(shift), points);
    float* to = llrs.mutable_data();
    const Size count = shift.size();
    without_gil([&](const Kernel& kernel) {
        kernel.gaussian_llrs(in(precision), in(shift), count, points, to);
    });
    return llrs;
}

Array<float> list_llrs(const Complex& features, const Complex& signs, const Complex& soft,
                       const Indices& indices, const Complex& constellation, Cost cost,
                       float error_share, int joint_bits, const Array<float>& norms,
                       float largest) {
    const Batch batch = batch_of(features, signs, false);
    const float* rows = one_row_each(soft, batch);
    const Points points = points_of(constellation);
    const std::uint8_t* decided = indices.data();
    require(shape_of(indices) == shape_of(soft) &&
                std::all_of(decided, decided + indices.size(),
                            [&](int index) { return index < points.count; }),
            "indices must name one point for each soft symbol");
    require(cost == Cost::probit || (cost == Cost::weighted_hamming && error_share == 0),
            "cost must be probit, or weighted_hamming with no error share");
    require(joint_bits >= 0 && joint_bits <= 10, "joint_bits must be 0 to 10");
    const LlrList list = {cost, error_share, joint_bits, norms.data(), norms.size(), largest};
    Array<float> llrs = llrs_for(shape_of(soft), points);
    float* to = llrs.mutable_data();
    without_gil(
        [&](const Kernel& kernel) { kernel.list_llrs(batch, rows, decided, points, list, to); });
    return llrs;
}

} // namespace

void bind_llrs(py::module_& module) {
    module.def("gaussian_llrs", gaussian_llrs);
    module.def("list_llrs", list_llrs);
}

} // namespace onebit
