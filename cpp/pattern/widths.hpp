// Beamwidths along a line source whose unit is small enough to step over no feature of its beam.
// Both give degrees, or NaN where the pattern has no such feature.
#pragma once

#include "pattern/terrain.hpp"

namespace asf {

double half_power_width(const Terrain& terrain, const Lobe& beam);
// Between the first minima on either side.
double first_null_width(const Terrain& terrain, const Lobe& beam);

}  // namespace asf
