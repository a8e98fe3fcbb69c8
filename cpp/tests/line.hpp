// A line whose gaps are free, for the tests of new models and limits.
#pragma once

#include "discrete/methods.hpp"

namespace asf::tests {

inline BandSpec line_of(size_t elements, double least_gap) {
  BandSpec band;
  band.kind = Kind::linear;
  band.nx = elements;
  band.ny = 1;
  band.min_gap = least_gap;
  band.max_gap = 1.5;
  band.goal = {SidelobeRegion{{{0.3, 0.4}}, {{1, 0}}, 0, false, true}};
  return band;
}

}  // namespace asf::tests
