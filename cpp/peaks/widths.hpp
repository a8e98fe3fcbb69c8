// Beamwidths, in degrees; NaN where the pattern has no such feature.
#pragma once

#include <functional>

#include "peaks/power_pattern.hpp"
#include "peaks/sphere_pattern.hpp"

namespace asf {

struct Widths {
  // The second is between the first minima on either side that lie under a ceiling. Higher minima
  // are ripples of the beam's top.
  double half_power, first_null;
};

// Along a circle of the sphere with that radius, from the level relative to the beam's at each
// angle from the beam.
Widths widths_along(const std::function<double(double)>& level, double step, double radius,
                    double null_ceiling);
// Along a line array whose unit is small enough to step over no feature of its beam.
Widths widths(const PowerPattern& pattern, const Lobe& beam, double null_ceiling);
// Along the cut through the beam in a direction of the array's frame, and on below the horizon.
Widths widths(const SpherePattern& pattern, const Lobe& beam, Point direction, double null_ceiling);
// Along the great circle that leaves the beam in that direction.
Widths great_circle_widths(const SpherePattern& pattern, const Lobe& beam, Point direction,
                           double null_ceiling);

}  // namespace asf
