// The field of a set of sites at a view's samples, and its gradient with respect to the sites.
#pragma once

#include <optional>

#include "pattern/interpolant.hpp"
#include "pattern/scattered.hpp"

namespace asf {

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

  ScatteredField boundary, probes, skirt;

 private:
  [[nodiscard]] double direct_work(size_t sites) const;
  [[nodiscard]] bool interpolates(size_t terms) const;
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
