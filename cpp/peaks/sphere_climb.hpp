// Climbs a pattern on a chart, across and along the kinks of its element.
#pragma once

#include "peaks/sphere_pattern.hpp"

namespace asf {

struct ChartPeak {
  Point point;  // of the chart
  Lobe lobe;
};

// The local maximum of the chart's closed span that lies uphill from a point. The first step is at
// most `trust` cell radii.
ChartPeak climb(const SpherePattern& pattern, const Chart& chart, Point from, double trust);

}  // namespace asf
