// The directions at which a search samples a goal. The weights are real, so the pattern is even and
// half of the directions serve for all.
#pragma once

#include <vector>

#include "array/element.hpp"
#include "array/grid_sum.hpp"
#include "objective/goal.hpp"
#include "objective/skirt.hpp"

namespace asf {

// A direction where the power, relative to the beam's, must stay under a limit.
struct SampledLimit {
  Point at;
  double gain, upper;
  bool null;  // otherwise it limits the beamwidth
  float per_upper = static_cast<float>(gain / upper);
};

// One cut, or the whole sky. A sample's gain is its element's worst over the scan range, and zero
// outside the sidelobe region.
template <class T>
struct SampledGoal {
  bool sky = false;
  Point direction;                  // of a cut
  Point extent;                     // of the array that it was planned for; a cut has only u
  Parity parity = Parity::general;  // of the sum over the grid
  Axes<T> axes;
  Buffer<T> gain;  // of the grid, row by row

  // The sky's boundaries, which the grid does not meet. Like it, they have u >= 0.
  std::vector<Point> points;
  Buffer<double> point_gain;  // padded
  std::vector<SampledLimit> limits;
  std::vector<SkirtSample> skirt;  // only for a goal with a single lobe

  [[nodiscard]] size_t width() const {
    return parity == Parity::quadrant ? axes.columns.size() : axes.width();
  }
  [[nodiscard]] double offset(size_t k) const {
    return parity == Parity::quadrant ? axes.columns[k] : axes.offset(k);
  }
  [[nodiscard]] Point at(size_t row, size_t k) const {
    return sky ? Point{axes.rows[row], offset(k)} : direction * (axes.rows[row] + offset(k));
  }
};

// `density` samples a lobe for an array of that extent and symmetry. The goal must minimise
// sidelobes.
template <class T>
std::vector<SampledGoal<T>> sample_goal(const Goal& goal, const Element& element, Parity symmetry,
                                        Point extent, double density);

}  // namespace asf
