// The directions at which a search samples a goal. The weights are real, so the pattern is even and
// half of the directions serve for all.
#pragma once

#include <vector>

#include "pattern/goal.hpp"
#include "pattern/lattice.hpp"
#include "pattern/skirt.hpp"

namespace asf {

// A direction where the power, relative to the beam's, must stay under a limit.
struct Probe {
  Point at;
  double gain, limit;
  bool null;  // otherwise it limits the beamwidth
  float per_limit = static_cast<float>(gain / limit);
};

// One cut, or the whole sky. A sample's gain is its element's worst over the scan range, and zero
// outside the sidelobe region.
template <class T>
struct View {
  bool sky = false;
  Point direction;                  // of a cut
  Point extent;                     // of the array that it was planned for; a cut has only u
  Parity parity = Parity::general;  // of the sum over the lattice
  Axes<T> axes;
  Buffer<T> gain;  // of the lattice, row by row

  // The sky's boundaries, which the lattice does not meet. Like it, they have u >= 0.
  std::vector<Point> points;
  Buffer<double> point_gain;  // padded
  std::vector<Probe> probes;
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

// `density` samples a lobe for an array of that extent and symmetry.
template <class T>
std::vector<View<T>> plan_views(const Goal& goal, Parity symmetry, Point extent, double density);

}  // namespace asf
