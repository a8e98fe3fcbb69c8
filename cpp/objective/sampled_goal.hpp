// The directions at which a search samples a goal. They are offsets from the beam's.
#pragma once

#include <vector>

#include "objective/sampled_limits.hpp"
#include "objective/skirt.hpp"

namespace asf {

// One side of a cut, or the whole sky. A sample's gain is its element's worst over the scan range,
// and zero outside the sidelobe region.
template <class T>
struct SampledGoal {
  bool sky = false;
  Point direction;                  // of a cut
  Point extent;                     // of the array that it was planned for; a cut has only u
  Parity parity = Parity::general;  // of the sum over the grid
  Axes<T> axes;
  Buffer<T> gain;  // of the grid, row by row

  // The sky's boundaries, which the grid does not meet. They keep to its half or quadrant.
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

// The goal must minimise sidelobes.
template <class T>
std::vector<SampledGoal<T>> sample_goal(const Goal& goal, const Element& element,
                                        const Sampling& sampling);

}  // namespace asf
