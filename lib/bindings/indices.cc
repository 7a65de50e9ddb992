// Work on a frame's symbol indices. It is so brief that the GIL is kept.
#include "bindings/common.h"

#include <algorithm>

namespace onebit {
namespace {

Complex points_at(const Complex& points, const Indices& indices) {
    const std::uint8_t *first = indices.data(), *end = first + indices.size();
    Complex symbols(shape_of(indices));
    const Size count = points.size();
    const std::complex<float>* from = points.data();
    std::transform(first, end, symbols.mutable_data(), [=](std::uint8_t index) {
        if (index >= count) throw py::index_error("an index is beyond the points");
        return from[index];
    });
    return symbols;
}

Array<std::int64_t> bit_errors(const Indices& detected, const Indices& sent) {
    require(sent.ndim() >= 1 && shape_of(detected) == shape_of(sent),
            "detected and sent must have the same shape, with the users last");
    const Size users = sent.shape(sent.ndim() - 1), size = sent.size();
    const std::uint8_t *left = detected.data(), *right = sent.data();
    Array<std::int64_t> errors(Shape{users});
    std::int64_t* to = errors.mutable_data();
    std::fill_n(to, users, 0);
    for (Size item = 0; item < size; item += users)
        for (Size k = 0; k < users; ++k)
            for (unsigned wrong = left[item + k] ^ right[item + k]; wrong; wrong &= wrong - 1)
                ++to[k];
    return errors;
}

// Each LLR with the sign of its decided bit, and a size from `least` to `largest`. One that spoke
// against the decision gets the least.
Array<float> agreeing_llrs(const Array<float>& llrs, const Indices& indices, Size bits, float least,
                           float largest) {
    const Size count = indices.size();
    require(1 <= bits && bits <= 8 && llrs.size() == count * bits && least <= largest,
            "llrs must hold the bits of each index");
    Array<float> agreeing(shape_of(llrs));
    const std::uint8_t* decided = indices.data();
    const float* from = llrs.data();
    float* to = agreeing.mutable_data();
    for (Size i = 0; i < count; ++i)
        for (Size bit = bits - 1; bit >= 0; --bit) {
            const float side = 2 * (decided[i] >> bit & 1) - 1;
            *to++ = side * std::clamp(side * *from++, least, largest);
        }
    return agreeing;
}

} // namespace

void bind_indices(py::module_& module) {
    module.def("points_at", points_at);
    module.def("bit_errors", bit_errors);
    module.def("agreeing_llrs", agreeing_llrs);
}

} // namespace onebit
