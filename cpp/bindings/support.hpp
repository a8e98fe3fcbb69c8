// What the binding files share. The Python layer has validated and converted every argument.
#pragma once

#include <pybind11/complex.h>
#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <array>
#include <optional>
#include <span>
#include <utility>

#include "array/array_factor.hpp"
#include "bindings/host.hpp"

// Points cross the boundary as pairs.
template <>
struct pybind11::detail::type_caster<asf::Point> {
  PYBIND11_TYPE_CASTER(asf::Point, const_name("tuple[float, float]"));

  bool load(handle source, bool convert) {
    make_caster<std::array<double, 2>> pair;
    if (!pair.load(source, convert)) return false;
    const auto& parts = cast_op<const std::array<double, 2>&>(pair);
    value = {parts[0], parts[1]};
    return true;
  }
  static handle cast(asf::Point point, return_value_policy /*policy*/, handle /*parent*/) {
    return pybind11::make_tuple(point.u, point.v).release();
  }
};

namespace asf::bindings {

template <class T>
using Input = py::array_t<T, py::array::c_style | py::array::forcecast>;
using Reals = Input<double>;
using Complexes = Input<Complex>;

template <class T>
const T* data_or_null(const std::optional<Input<T>>& values) {
  return values ? values->data() : nullptr;
}

inline std::span<const double> span_of(const Reals& values) {
  return {values.data(), static_cast<size_t>(values.size())};
}

template <class T>
py::array_t<T> to_numpy(const std::vector<T>& values) {
  return py::array_t<T>(static_cast<py::ssize_t>(values.size()), values.data());
}

inline Array view_of(const Reals& x, const std::optional<Reals>& y,
                     const std::optional<Complexes>& weights) {
  if ((y && y->size() != x.size()) || (weights && weights->size() != x.size()) || x.size() == 0) {
    throw py::value_error("x, y and weights must have the same, positive length");
  }
  return {x.data(), data_or_null(y), nullptr, data_or_null(weights), static_cast<size_t>(x.size())};
}

using Offsets = Input<std::ptrdiff_t>;

// Python's tuple (x, y, z, weights, count, starts). The first four hold either `count` arrays in
// order, or fewer, with the offset of the one for each in `starts`.
using Starts = std::array<std::optional<Offsets>, 4>;
using Arrays = std::tuple<Reals, std::optional<Reals>, std::optional<Reals>,
                          std::optional<Complexes>, size_t, std::optional<Starts>>;

inline Batch batch_of(const Arrays& arrays) {
  const auto& [x, y, z, weights, count, starts] = arrays;
  Batch batch{{x.data(), data_or_null(y), data_or_null(z), data_or_null(weights),
               static_cast<size_t>(x.shape(x.ndim() - 1))},
              count};
  if (starts) {
    const auto of = [&all = *starts](size_t part) { return data_or_null(all[part]); };
    batch.starts = {of(0), of(1), of(2), of(3)};
  }
  return batch;
}

void bind_fourier();
void bind_cones(py::module_& module);
void bind_machine(py::module_& module);
void bind_pattern(py::module_& module);
void bind_coupling(py::module_& module);
void bind_small_call(py::module_& module);
void bind_goal(py::module_& module);
void bind_search(py::module_& module);
void bind_layout(py::module_& module);

}  // namespace asf::bindings
