// Sidelobes inside the edge of the main lobe, as a search sees them: from samples along spokes that
// run outward from the beam.
#pragma once

#include "array/geometry.hpp"

namespace asf {

struct SkirtSample {
  Point at;
  double gain;
  bool first;  // of its spoke
};

// Follows one spoke. On the beam's own top, each sample falls by a greater factor than the one
// before. Once that has failed, a sample counts as a sidelobe unless it clearly falls.
template <class T>
struct Skirt {
  // A power falls clearly to this part of the one before.
  static constexpr T kFalling = T(0.94);

  T before = 0, earlier = 0, off_top = 0;

  // Takes the next power, and tells whether it counts.
  bool step(T power, bool first) {
    off_top = first ? 0 : earlier > 0 && power * earlier > before * before ? 1 : off_top;
    const bool counts = off_top > 0 && power > kFalling * before;
    earlier = first ? 0 : before;
    before = power;
    return counts;
  }
};

}  // namespace asf
