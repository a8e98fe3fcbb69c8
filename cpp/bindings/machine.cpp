// What this build and processor are, and the loops that measure the peak.
#include "bindings/support.hpp"
#include "kernels/kernels.hpp"
#include "runtime/buffer.hpp"
#include "runtime/parallel.hpp"

namespace asf::bindings {
namespace {

// Repeats the grid's inner product for the benchmark, and returns its multiply-adds.
template <class T>
double spin_product(const kernels::Typed<T>& k, size_t rows, size_t columns, size_t depth,
                    size_t rounds) {
  const size_t stride = columns + kernels::kPad;
  const Buffer<T> a(rows * depth, 1), b(depth * stride, 1);
  Buffer<T> c(rows * stride);
  for (size_t round = 0; round < rounds; ++round) {
    k.multiply(
        {a.data(), depth, 1, b.data(), stride, c.data(), stride, rows, columns, depth, false});
  }
  return static_cast<double>(rounds * rows * columns * depth);
}

}  // namespace

void bind_machine(py::module_& module) {
  module.attr("isa") = kernels::active().name;
  module.attr("compiler") = ASF_COMPILER;
  module.attr("version") = ASF_VERSION;
  module.attr("has_openmp") = has_openmp();
  module.def("available_threads", available_threads);
  module.def("note_fork", note_fork);
  module.def("places", places);
  module.def("runnable_isas", [] {
    std::vector<std::string> names;
    while (const kernels::Kernels* set = kernels::runnable(names.size()))
      names.emplace_back(set->name);
    return names;
  });
  module.def("spin", [](size_t rounds) {
    float sink = 0.5F;
    return kernels::active().spin(rounds, &sink);
  });
  module.def("spin_product",
             [](bool single, size_t rows, size_t columns, size_t depth, size_t rounds) {
               const kernels::Kernels& k = kernels::active();
               return single ? spin_product(k.f32, rows, padded(columns), depth, rounds)
                             : spin_product(k.f64, rows, padded(columns), depth, rounds);
             });
}

}  // namespace asf::bindings
