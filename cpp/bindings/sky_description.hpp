// Reads a specification from its plain description.
#pragma once

#include "bindings/description.hpp"
#include "specification/specification.hpp"

namespace asf::bindings {

sky::Specification specification_from(const py::dict& given);
// From an array of shape (N, 3).
std::vector<sky::Vec3> vectors_of(const Reals& rows);

}  // namespace asf::bindings
