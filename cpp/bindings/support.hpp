// What the binding files share. The Python layer checks users' values and explains their faults.
// Each entry point also checks the shapes that it is given, so that a fault in that layer ends in
// an error and not in a read outside an array.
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

inline void require(bool condition, const char* rule) {
  if (!condition) throw py::value_error(rule);
}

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

// Each array as its x, y and weights.
inline py::list to_triples(const std::vector<Elements>& arrays) {
  py::list all;
  for (const Elements& band : arrays)
    all.append(py::make_tuple(to_numpy(band.x), to_numpy(band.y), to_numpy(band.weights)));
  return all;
}

inline Array view_of(const Reals& x, const std::optional<Reals>& y,
                     const std::optional<Complexes>& weights) {
  require(
      x.size() > 0 && (!y || y->size() == x.size()) && (!weights || weights->size() == x.size()),
      "x, y and weights must have the same, positive length");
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
  require(x.ndim() > 0 && x.shape(x.ndim() - 1) > 0, "x must have at least one element");
  Batch batch{{x.data(), data_or_null(y), data_or_null(z), data_or_null(weights),
               static_cast<size_t>(x.shape(x.ndim() - 1))},
              count};
  if (starts) {
    const auto of = [&all = *starts](size_t part) { return data_or_null(all[part]); };
    batch.starts = {of(0), of(1), of(2), of(3)};
  }
  const std::array sizes{x.size(), y ? y->size() : -1, z ? z->size() : -1,
                         weights ? weights->size() : -1};
  const auto each = static_cast<py::ssize_t>(batch.first.count),
             all = static_cast<py::ssize_t>(count);
  for (size_t part = 0; part < sizes.size(); ++part) {
    if (sizes[part] < 0) continue;
    const Offsets* offsets = starts && (*starts)[part] ? &*(*starts)[part] : nullptr;
    const auto within = [&](std::ptrdiff_t start) {
      return start >= 0 && start <= sizes[part] - each;
    };
    require(offsets == nullptr ? sizes[part] / each == all && sizes[part] % each == 0
                               : offsets->size() == all &&
                                     std::all_of(offsets->data(), offsets->data() + all, within),
            "x, y, z and weights must have values for every array of the batch");
  }
  return batch;
}

inline Array only_array(const Arrays& arrays) {
  const Batch batch = batch_of(arrays);
  require(batch.count == 1, "this call takes one array");
  return batch[0];
}

void bind_fourier();
void bind_cones(py::module_& module);
void bind_convex(py::module_& module);
void bind_machine(py::module_& module);
void bind_pattern(py::module_& module);
void bind_coupling(py::module_& module);
void bind_small_call(py::module_& module);
void bind_goal(py::module_& module);
void bind_search(py::module_& module);
void bind_specification(py::module_& module);
void bind_layout(py::module_& module);
void bind_vectors(py::module_& module);

}  // namespace asf::bindings
