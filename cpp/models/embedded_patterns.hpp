// A complex pattern for each element, on one grid of theta and phi.
#pragma once

#include <span>

#include "array/packed_elements.hpp"

namespace asf {

// Each phase refers to its own element, so that the patterns are smooth. Between the nodes they are
// cubic; with only a few values of phi, they are known in those planes alone.
class EmbeddedPatterns {
 public:
  // Angles are in degrees, and `values` is of shape (theta, phi, elements).
  EmbeddedPatterns(std::span<const double> theta, std::span<const double> phi,
                   std::span<const std::complex<float>> values);

  [[nodiscard]] size_t count() const { return count_; }
  // In radians: the widest theta, and the usual step between two.
  [[nodiscard]] double reach() const { return theta_.back(); }
  [[nodiscard]] double resolution() const {
    return reach() / static_cast<double>(theta_.size() - 1);
  }
  // Writes each pattern's value in the direction (u, v, w). Past the last theta it is zero.
  void interpolate(Point direction, double w, double* re, double* im) const;
  // Gives each of the sites its field in a direction as its weight. The phases of their paths are
  // those toward `path`.
  void respond(Point direction, Point path, PackedElements& sites, bool behind = false) const;

 private:
  std::vector<double> theta_, phi_;  // the second has two more nodes before and after its turn
  size_t count_;
  std::vector<float> re_, im_;
};

}  // namespace asf
