#include "bindings/support.hpp"
#include "kernels/kernels.hpp"
#include "runtime/parallel.hpp"

namespace asf::bindings {
namespace {

void bind_machine(py::module_& module) {
  module.attr("isa") = kernels::active().name;
  module.attr("compiler") = ASF_COMPILER;
  module.attr("version") = ASF_VERSION;
  module.attr("has_openmp") = has_openmp();
  module.def("available_threads", available_threads);
  module.def("runnable_isas", [] {
    std::vector<std::string> names;
    while (const kernels::Kernels* set = kernels::runnable(names.size())) names.emplace_back(set->name);
    return names;
  });
  module.def("spin", [](size_t rounds) {
    float sink = 0.5F;
    return kernels::active().spin(rounds, &sink);
  });
}

}  // namespace
}  // namespace asf::bindings

PYBIND11_MODULE(_core, module) {
  asf::bindings::bind_machine(module);
  asf::bindings::bind_pattern(module);
  asf::bindings::bind_goal(module);
  asf::bindings::bind_search(module);
}
