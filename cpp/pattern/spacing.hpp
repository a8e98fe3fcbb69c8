// Distances among an array's active elements.
#pragma once

#include "pattern/geometry.hpp"

namespace asf {

struct Spacing {
  size_t active = 0;
  double least = kInfinity, greatest = 0;
};

Spacing spacing(const Array& array);

}  // namespace asf
