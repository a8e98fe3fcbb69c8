// The first stage of the peak search: an upper bound on the power in each cell of the visible
// region, from single-precision samples.
#pragma once

#include <utility>
#include <vector>

#include "pattern/source.hpp"

namespace asf {

class Screen {
 public:
  // Covers directions within `reach` of broadside, or with `half` only those with u >= 0,
  // which is for even patterns.
  // Sets the source's unit to the radius of a cell.
  void build(Source& source, double reach, bool half, int threads);
  [[nodiscard]] bool half() const { return half_; }
  [[nodiscard]] size_t cells() const { return rows_ * stride_; }

  // Cells come out in order of falling bound. The bound is negative when none is left.
  void rewind();
  [[nodiscard]] double top() const { return power(tree_[starts_.back()]); }
  Point pop();

  // These two are valid until the first pop() after a rewind(). The bound at a line's end:
  [[nodiscard]] double end_bound(double side) const {
    return power(tree_[side > 0 ? stride_ - 4 : 0]);
  }
  // And over a box of the plane that is no larger than a cell.
  [[nodiscard]] double bound(Point centre, Point radius) const;

 private:
  struct alignas(64) Worker {
    Lattice<float> lattice;
    Buffer<float> samples;
  };

  void build_line(Source& source, double reach, int threads);
  void build_plane(Source& source, double reach, int threads);
  float* grow_tree();
  void set_margin(const Source& source);
  [[nodiscard]] double power(float field) const { return field < 0 ? -1 : square(field + margin_); }

  bool half_ = false, planar_ = false;
  Point start_, step_;  // the corner and the size of the first cell
  size_t rows_ = 0, stride_ = 0;
  double margin_ = 0;
  Axes<float> axes_;
  std::vector<Worker> workers_;
  Buffer<float> spare_;
  Buffer<float> tree_;  // the cells' bounds, then the greatest of each block of them, and so on
  std::vector<size_t> starts_;  // of each level
  std::vector<std::pair<size_t, float>> taken_;
};

}  // namespace asf
