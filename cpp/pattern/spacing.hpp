// Distances among an array's active elements.
#pragma once

#include "pattern/geometry.hpp"

namespace asf {

struct Spacing {
  size_t active = 0;
  double least = kInfinity, greatest = 0;
};

Spacing spacing(const Array& array);

// The smallest rectangle around the active elements. Its axis is x unless turning gains much, or
// else its longer side.
struct Aperture {
  Point axis, extent;
};

Aperture aperture(const Array& array);

}  // namespace asf
