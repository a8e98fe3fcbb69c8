// The one pass of the interior-point method that NumPy would make several times.
#include "bindings/support.hpp"

namespace asf::bindings {
namespace {

// Cones [first, end) times a triangular root of factor^2 (2 axis axis' - diag(1, -1, ..., -1)): the
// rows that their tails give. The tail's unknowns come before the head's.
py::array_t<double> scaled_tails(const Reals& head, const Reals& tail, const Reals& axis,
                                 const Reals& factor, size_t first, size_t end) {
  require(head.ndim() == 2 && tail.ndim() == 3 && head.shape(0) == tail.shape(1) &&
              factor.size() == tail.shape(1) &&
              axis.size() == (tail.shape(0) + 1) * tail.shape(1) && first <= end &&
              end <= static_cast<size_t>(factor.size()),
          "the heads, tails, axes and factors must belong to the same cones");
  const auto size = static_cast<size_t>(tail.shape(0)), cones = static_cast<size_t>(tail.shape(1)),
             own = static_cast<size_t>(tail.shape(2)), others = static_cast<size_t>(head.shape(1));
  py::array_t<double> result({(end - first) * size, own + others});
  double* out = result.mutable_data();
  const Visit visit;
  const py::gil_scoped_release release;
  std::vector<double> along(own);
  for (size_t k = first; k < end; ++k) {
    const auto part = [&](size_t i) { return axis.data()[(i + 1) * cones + k]; };
    const auto row = [&](size_t i) { return tail.data() + (i * cones + k) * own; };
    const double stretch = std::sqrt(2 * square(axis.data()[k]) - 1), scale = factor.data()[k];
    std::ranges::fill(along, 0.0);
    for (size_t i = 0; i < size; ++i) {
      const double weight = part(i), *given = row(i);
#pragma omp simd
      for (size_t n = 0; n < own; ++n) along[n] += weight * given[n];
    }
    for (size_t i = 0; i < size; ++i, out += own + others) {
      const double weight = 2 * scale * part(i) / (1 + stretch), *given = row(i);
#pragma omp simd
      for (size_t n = 0; n < own; ++n) out[n] = scale * given[n] + weight * along[n];
      for (size_t n = 0; n < others; ++n)
        out[own + n] = 2 * scale * axis.data()[k] / stretch * part(i) * head.data()[k * others + n];
    }
  }
  return result;
}

}  // namespace

void bind_cones(py::module_& module) { module.def("scaled_tails", scaled_tails); }

}  // namespace asf::bindings
