// The mean power over the sphere as a sum over pairs of elements, w^H G w.
//
// G holds the sums of a quadrature, so both give the same power. For elements that are alike, an
// entry depends only on the vector between its two sites, and a lattice has few such vectors.
#pragma once

#include "sky/field.hpp"

namespace asf::sky {

class PairPower {
 public:
  // It gives nothing if the quadrature itself would be quicker. The sites must not move.
  static std::optional<PairPower> of(SkyField& field, const Quadrature& rule);

  double power(std::span<const Complex> currents);
  // Adds `factor` times half the gradient of the last power.
  void add_gradient(double factor, std::span<Complex> by_current) const;
  [[nodiscard]] double seconds() const;  // a model of the time that power() takes

 private:
  PairPower(size_t count, bool real)
      : count_(count), width_(padded(count)), columns_(real ? width_ : 2 * width_) {}

  [[nodiscard]] Complex product(size_t m) const;  // (G w)[m]

  size_t count_, width_, columns_;
  Buffer<double> table_;  // row n has the real parts of G[.][n], and then any imaginary parts
  Buffer<double> currents_, products_;  // each has a row for Re w and a row for Im w
};

}  // namespace asf::sky
