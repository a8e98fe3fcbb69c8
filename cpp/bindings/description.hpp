// Reads the plain description of a problem that _model/resolved.py writes.
#pragma once

#include "bindings/support.hpp"
#include "optimise/solve.hpp"

namespace asf::bindings {

Region region_from(py::handle region);
// Of one state.
Geometry geometry_from(py::handle layout);
Goal goal_from(py::handle state);
std::shared_ptr<const PatternModel> model_from(py::handle state);

Problem problem_from(py::handle description);

}  // namespace asf::bindings
