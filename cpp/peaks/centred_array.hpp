// An array prepared for the peak search.
#pragma once

#include <optional>

#include "array/moment_grid.hpp"
#include "array/spacing.hpp"
#include "peaks/taylor.hpp"

namespace asf {

// Which straight arrays are judged as lines, in their own vertical plane.
enum class Lines : std::uint8_t { all, level, none };

// The active elements, centred, with the largest weight scaled to 1. Directions are in `frame`.
// A array that is not planar is seen along the line v = offset.
class CentredArray {
 public:
  void load(const Array& array, Lines lines = Lines::all);
  // `whole` as seen along the line through a direction (both in true coordinates).
  void cut(const CentredArray& whole, Point through, Point direction);
  // Sets the radius of a cell; `v` must be zero for a line.
  void set_unit(Point radius);
  // Lets the jets within `reach` of the pattern's own broadside come from a grid, once so many have
  // been summed that it would have paid.
  void expect_jets(double reach, int threads);
  // Tells that at least so many more jets are likely, so that the grid is made now if it will pay.
  void foresee_jets(size_t count) const {
    if (static_cast<double>(count) > sums_left_) sums_left_ = 0;
  }

  // Only without heights.
  [[nodiscard]] Jet jet(Point at) const;
  [[nodiscard]] SpatialJet jet(Point at, double w) const;
  [[nodiscard]] TaylorModel model(const Jet& jet, Point size) const {
    return {jet, size, remainder_, planar};
  }
  // The fourth root of sum |w| (2 pi x)^4 along each axis.
  [[nodiscard]] Vector3 spread() const;
  // The sampling steps that give `density` samples a lobe.
  [[nodiscard]] Point steps(double density) const {
    return {1 / (density * std::max(extent.u, 1.0)), 1 / (density * std::max(extent.v, 1.0))};
  }
  [[nodiscard]] bool flat() const { return !packed.raised; }
  [[nodiscard]] double diagonal() const { return std::hypot(extent.u, extent.v, height); }

  PackedElements packed;
  Frame frame;
  bool planar = false;
  double offset = 0;
  // A flat array is steered by shifting its pattern, which then has its broadside here.
  Point steering;
  // Of a line that is not level: the angle from broadside, toward +u, at which it points upward.
  std::optional<double> lean;
  bool coherent = false;   // flat with positive weights, so |F| is greatest at broadside
  double scale = 1;        // the magnitude of the largest weight before scaling
  double total = 0;        // sum |w|
  double quartic[5] = {};  // sum |w| |x|^(4 - k) |y|^k
  Point extent;
  double height = 0;        // the extent in z
  double height_error = 0;  // the most that heights change |F|
  Point unit, per_unit;

 private:
  void take_active(const Array& array);
  void take_heights();
  void choose_frame(Lines lines, bool weighted);
  void turn_frame(Point axis);
  void find_lean(Lines lines);
  void centre(const double* x, const double* y);
  void centre() { centre(packed.x.data(), packed.y.data()); }
  void check_size() const;
  void take_moments();
  [[nodiscard]] kernels::Terms padded_terms() const;

  void moments(Point at, double* out) const;

  mutable std::optional<MomentGrid> grid_;
  mutable double sums_left_ = kInfinity;  // until the grid is made
  double grid_reach_ = 0;
  int threads_ = 1;
  Remainder remainder_{};
  double quartic_z_ = 0;
  // The number of elements of the last array, if that was a line with every weight equal to 1, and
  // otherwise zero. `packed` still has those weights, so a like line only rewrites the positions.
  size_t ones_ = 0;
};

}  // namespace asf
