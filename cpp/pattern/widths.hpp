// Beamwidths, in degrees; NaN where the pattern has no such feature.
#pragma once

#include "pattern/sphere_pattern.hpp"
#include "pattern/terrain.hpp"

namespace asf {

struct Widths {
  double half_power, first_null;  // the second is between the first minima on either side
};

// Along a line source whose unit is small enough to step over no feature of its beam.
Widths widths(const Terrain& terrain, const Lobe& beam, bool with_nulls);
// Along the cut through the beam in a direction of the source's frame, and on below the horizon.
Widths widths(const SpherePattern& pattern, const Lobe& beam, Point direction, bool with_nulls);

}  // namespace asf
