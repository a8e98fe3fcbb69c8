// Reads the plain description of a problem that _model/resolved.py writes.
#pragma once

#include "bindings/support.hpp"
#include "optimise/solve.hpp"

namespace asf::bindings {

Region region_from(py::handle region);
// Of one band.
Goal goal_from(py::handle band);
std::shared_ptr<const PatternModel> model_from(py::handle band);
BandSpec band_from(py::handle band);

Problem problem_from(py::handle description);

}  // namespace asf::bindings
