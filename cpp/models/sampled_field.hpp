// The field of a set of sites at a sampled goal's samples, and its gradient with respect to the
// sites.
#pragma once

#include <optional>

#include "array/scattered_field.hpp"
#include "models/interpolant.hpp"

namespace asf {

template <class T>
class SampledField {
 public:
  // The sampled goal must outlive the field.
  SampledField(const SampledGoal<T>& sampled, Parity symmetry);

  // Single precision is for sums of fields. Double is for powers and their gradients, and may give
  // the grid and the boundary another phase.
  void evaluate(const PackedElements& sites);
  // The multiply-adds in one pass over that many sites.
  [[nodiscard]] double work(size_t sites) const;
  // As ScatteredField's, for the grid and the boundary.
  void add_gradient(const PackedElements& sites, double factor, ElementGradient& gradient)
    requires std::is_same_v<T, double>;

  [[nodiscard]] const SampledGoal<T>& sampled() const { return *sampled_; }
  [[nodiscard]] bool interpolated() const { return interpolated_; }
  [[nodiscard]] T* re() { return re_.data(); }
  // Null for mirrored sites.
  [[nodiscard]] T* im() { return im_.empty() ? nullptr : im_.data(); }

  ScatteredField boundary, limits, skirt;

 private:
  [[nodiscard]] double direct_work(size_t sites) const;
  [[nodiscard]] bool interpolates(size_t terms) const;
  GridTerms project(const PackedElements& sites);

  const SampledGoal<T>* sampled_;
  bool doubled_;  // a quadrant's sites have two distinct projections on the cut
  GridSum<T> grid_sum_;
  std::optional<Interpolant> interpolant_;
  bool interpolated_ = false;
  PackedElements projected_;
  Buffer<T> re_, im_, work_;
};

}  // namespace asf
