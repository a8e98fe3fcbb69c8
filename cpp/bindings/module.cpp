#include "bindings/support.hpp"

PYBIND11_MODULE(_core, module) {
  asf::bindings::bind_host(module);
  asf::bindings::bind_fourier();
  asf::bindings::bind_machine(module);
  asf::bindings::bind_coupling(module);
  asf::bindings::bind_pattern(module);
  asf::bindings::bind_small_call(module);
  asf::bindings::bind_goal(module);
  asf::bindings::bind_cones(module);
  asf::bindings::bind_convex(module);
  asf::bindings::bind_search(module);
  asf::bindings::bind_specification(module);
  asf::bindings::bind_layout(module);
  asf::bindings::bind_vectors(module);
}
