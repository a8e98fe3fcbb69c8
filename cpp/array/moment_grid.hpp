// A large flat array's moments at any direction, interpolated from coarse grids of them.
//
// A good design has thousands of lobes at nearly one level, and proving each takes a few sums over
// all elements. Each moment is band-limited like the field itself, so from a grid it costs the same
// for any number of elements, and is within about 1e-9 of its greatest possible value.
#pragma once

#include "array/packed_elements.hpp"
#include "array/stencil.hpp"

namespace asf {

class MomentGrid {
 public:
  // For centred elements of that extent, and directions within `reach` of broadside.
  [[gnu::noinline]] MomentGrid(const PackedElements& packed, Point extent, bool planar,
                               double reach, int threads);
  // How many direct sums take as long as making one; infinite if it would gain nothing, or be too
  // large.
  static double cost_in_sums(const PackedElements& packed, Point extent, bool planar, double reach);

  [[nodiscard]] bool covers(Point at) const {
    return std::abs(at.u) <= reach_ && (!planar_ || std::abs(at.v) <= reach_);
  }
  // As the kernel of that name.
  [[gnu::noinline]] void moments(Point at, double* out) const;

 private:
  bool planar_, mirrored_;  // real weights need only u >= 0
  double reach_;
  Stencil along_u_, along_v_;
  size_t parts_, width_ = 1, skipped_ = 0;  // the last as in Interpolant
  Buffer<double> values_;                   // by row, column and part
};

}  // namespace asf
