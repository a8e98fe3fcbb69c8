// The field of a set of sites at a view's samples, and its gradient with respect to the sites.
#pragma once

#include <optional>
#include <span>

#include "pattern/interpolant.hpp"

namespace asf {

// The field at scattered directions. Sites are real-weighted, and stand for their mirror images
// too.
class ScatteredField {
 public:
  void aim(std::span<const Point> directions, Parity symmetry);
  void evaluate(const Cloud& sites);
  // Adds the gradient of factor * sum (re * Re F + im * Im F), once re and im hold coefficients.
  void add_gradient(const Cloud& sites, double factor, double* dx, double* dy);

  [[nodiscard]] size_t size() const { return count_; }
  // Padded with zeros; im is all zero for mirrored sites.
  Buffer<double> re, im;

 private:
  size_t count_ = 0;
  Parity symmetry_ = Parity::general;
  bool planar_ = false;
  Buffer<double> u_, v_;  // for a quadrant, the directions and then their images in v
  Cloud active_;
  Buffer<double> work_;
};

template <class T>
class Field {
 public:
  // The view must outlive the field.
  Field(const View<T>& view, Parity symmetry);

  // Single precision is for sums of fields. Double is for powers and their gradients, and may give
  // the lattice and the boundary another phase.
  void evaluate(const Cloud& sites);
  // The multiply-adds in one pass over that many sites.
  [[nodiscard]] double work(size_t sites) const;
  // As ScatteredField's, for the lattice and the boundary.
  void add_gradient(const Cloud& sites, double factor, double* dx, double* dy)
    requires std::is_same_v<T, double>;

  [[nodiscard]] const View<T>& view() const { return *view_; }
  [[nodiscard]] bool interpolated() const { return interpolated_; }
  [[nodiscard]] T* re() { return re_.data(); }
  // Null for mirrored sites.
  [[nodiscard]] T* im() { return im_.empty() ? nullptr : im_.data(); }

  ScatteredField boundary, probes;

 private:
  [[nodiscard]] double direct_work(size_t sites) const;
  LatticeTerms project(const Cloud& sites);

  const View<T>* view_;
  bool doubled_;  // a quadrant's sites have two distinct projections on the cut
  Lattice<T> lattice_;
  std::optional<Interpolant> interpolant_;
  bool interpolated_ = false;
  Cloud projected_;
  Buffer<T> re_, im_, work_;
};

}  // namespace asf
