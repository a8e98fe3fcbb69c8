// The field of a set of sites at scattered directions, and its gradient with respect to the sites.
#pragma once

#include <span>

#include "array/packed_elements.hpp"

namespace asf {

// With a symmetry, sites have real weights and stand for their mirror images too.
class ScatteredField {
 public:
  void aim(std::span<const Point> directions, Parity symmetry);
  void evaluate(const PackedElements& sites);
  // Adds the gradient of factor * sum (re * Re F + im * Im F), once re and im hold coefficients.
  void add_gradient(const PackedElements& sites, double factor, ElementGradient& gradient);

  [[nodiscard]] size_t size() const { return count_; }
  // Padded with zeros; im is all zero for mirrored sites.
  Buffer<double> re, im;

 private:
  size_t count_ = 0;
  Parity symmetry_ = Parity::general;
  bool planar_ = false;
  Buffer<double> u_, v_;  // for a quadrant, the directions and then their images in v
  PackedElements active_;
  Buffer<double> work_;
};

}  // namespace asf
