// What the bindings share: array types, size checks, and the instruction set in use.
#pragma once

#include "kernel.h"

#include <pybind11/complex.h>
#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

namespace onebit {

namespace py = pybind11;

template <class T> using Array = py::array_t<T, py::array::c_style | py::array::forcecast>;
using Complex = Array<std::complex<float>>;
using Indices = Array<std::uint8_t>;
using Shape = std::vector<py::ssize_t>;

const Kernel& current_kernel();
void bind_packets(py::module_& module);
void bind_health(py::module_& module);
void bind_indices(py::module_& module);
void bind_ldpc(py::module_& module);
void bind_llrs(py::module_& module);
void bind_noise(py::module_& module);
void bind_search(py::module_& module);
void bind_turbo(py::module_& module);
void bind_user_search(py::module_& module);

template <class Work> auto without_gil(Work work) {
    const py::gil_scoped_release released;
    return work(current_kernel());
}

inline void require(bool holds, const char* rule) {
    if (!holds) throw py::value_error(rule);
}

inline Shape shape_of(const py::array& array) {
    return {array.shape(), array.shape() + array.ndim()};
}
inline const float* in(const Complex& array) {
    return reinterpret_cast<const float*>(array.data());
}
inline float* out(Complex& array) { return reinterpret_cast<float*>(array.mutable_data()); }

inline Batch batch_of(const Complex& features, const Complex& signs, bool by_column) {
    require(features.ndim() == 2 && features.size() > 0 && features.shape(1) <= 64,
            "features must be a matrix of 1 to 64 columns");
    require(signs.ndim() == 2 && signs.shape(by_column ? 0 : 1) == features.shape(0),
            "signs must have one entry for each row of features");
    const Size problems = signs.shape(by_column ? 1 : 0);
    require(problems < (1 << 30), "too many problems for one call");
    return {in(features), in(signs), features.shape(0), features.shape(1), problems, by_column};
}

inline Shape solution_shape(const Batch& batch) { return {batch.problems, batch.width}; }

inline const float* one_row_each(const Complex& rows, const Batch& batch) {
    require(shape_of(rows) == solution_shape(batch), "expected one row for each problem");
    return in(rows);
}

inline Points points_of(const Complex& points) {
    require(points.ndim() == 1 && points.size() >= 1 && points.size() <= 256,
            "points must be 1 to 256 numbers");
    return {in(points), int(points.size())};
}

} // namespace onebit
