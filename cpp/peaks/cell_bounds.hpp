// The first stage of the peak search: an upper bound on the power in each cell of the visible
// region, from single-precision samples.
#pragma once

#include <vector>

#include "peaks/centred_array.hpp"
#include "runtime/lazy_heap.hpp"

namespace asf {

// A box of `size` cell radii along each axis around a direction, and a bound on the power in it.
struct Box {
  double bound;
  Point at;
  Point size;
};

class CellBounds {
 public:
  // Covers directions within `reach` of broadside, or with `half` only those with u >= 0,
  // which is for even patterns.
  // Sets the array's unit to the radius of a cell. The array's steering may change later, if it
  // stays within the reach.
  void build(CentredArray& centred, double reach, bool half, int threads);
  [[nodiscard]] bool half() const { return half_; }
  [[nodiscard]] size_t cells() const { return rows_ * stride_; }
  // About the most cells that it has ever had.
  [[nodiscard]] size_t capacity() const { return bounds_.capacity(); }

  // Cells come out in order of falling bound. The bound is negative when none is left.
  void rewind() { bounds_.rewind(); }
  [[nodiscard]] Point cell_radius() const { return step_ * 0.5; }
  [[nodiscard]] double top() const { return power(bounds_.top()); }
  // How many of the cells that are left have a bound above a power.
  [[nodiscard]] size_t cells_above(double limit) const {
    return bounds_.count_above(static_cast<float>(std::max(std::sqrt(limit) - margin_, 0.0)));
  }
  // With `level_only`, a line's cell shrinks to where the array factor's power can be level.
  Box pop(bool level_only);

  // These two are valid until the first pop() after a rewind(). The bound at a line's end:
  [[nodiscard]] double end_bound(double side) const {
    return power(bounds_[side > 0 ? stride_ - kernels::kTaps : 0]);
  }
  // And over any box. If only half of the cells were built, it covers those.
  [[nodiscard]] double bound(Point centre, Point radius) const;

 private:
  struct alignas(64) Worker {
    GridSum<float> grid_sum;
    Buffer<float> samples;
  };

  void build_line(CentredArray& centred, double reach, int threads);
  void build_plane(CentredArray& centred, double reach, int threads);
  void set_margins(const CentredArray& centred);
  [[nodiscard]] Box close_up(size_t cell, float bound) const;
  [[nodiscard]] double power(float field) const { return field < 0 ? -1 : square(field + margin_); }

  const CentredArray* centred_ = nullptr;
  bool half_ = false, planar_ = false;
  Point start_, step_;  // the corner and the size of the first cell
  size_t rows_ = 0, stride_ = 0;
  // What the field can exceed a cell's bound by, and a close-up's; and how far the ends of a part
  // together can lie from the tangent at any point in it.
  double margin_ = 0, close_margin_ = 0, stray_ = 0;
  Axes<float> axes_;
  std::vector<Worker> workers_;
  Buffer<float> line_;  // a line's real parts, imaginary parts and envelope
  LazyHeap bounds_;
};

}  // namespace asf
