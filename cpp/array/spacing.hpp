// Distances among an array's active elements, and the spread of their amplitudes.
#pragma once

#include "array/geometry.hpp"

namespace asf {

// In wavelengths. A smaller extent is rounding noise.
constexpr double kNoExtent = 1e-9;
// A line is no wider than positions with four decimals make it, nor than this part of its length.
constexpr double kLineWidth = 2e-4, kLineAspect = 1e-3;

// Whether elements with these extents, along and across, are on a line.
inline bool straight(double length, double width) {
  return width <= std::clamp(kLineAspect * length, kNoExtent, kLineWidth);
}

struct Spacing {
  size_t active = 0;
  double least = kInfinity, greatest = 0;
};

Spacing spacing(const Array& array);

struct Amplitudes {
  double greatest = 0, range_db = 0;
  double sum = 0, sum_of_squares = 0;  // in units of the greatest, so that neither overflows
};

Amplitudes amplitudes(const Array& array);

// The smallest rectangle around the active elements. Its axis is x unless turning gains much, or
// else its longer side.
struct Aperture {
  Point axis, extent;
};

Aperture aperture(const Array& array);

}  // namespace asf
