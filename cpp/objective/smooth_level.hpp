// A differentiable stand-in for the peak sidelobe level.
#pragma once

#include <vector>

#include "objective/sampled_field.hpp"

namespace asf {

class SmoothLevel {
 public:
  SmoothLevel(const Goal& goal, Parity symmetry, Point extent, double density);
  SmoothLevel(SmoothLevel&&) = default;
  SmoothLevel& operator=(SmoothLevel&&) = default;

  // log(sum power^order) / (2 order) over the samples: a little above the logarithm of the highest
  // sampled field. The sites' weights must sum to 1. Adds weight times the gradient to dx and dy.
  double operator()(const PackedElements& sites, unsigned order, double weight, double* dx,
                    double* dy);

  // The highest sampled power of the last call.
  [[nodiscard]] double highest() const { return highest_; }
  // Their sampled limits hold the field of the last call.
  [[nodiscard]] std::vector<SampledField<double>>& fields() { return fields_; }
  // A model of one call's time on one core, the same on every machine.
  [[nodiscard]] double seconds(size_t sites) const;

 private:
  double soften_skirt(SampledField<double>& field, unsigned order);

  std::vector<double> factors_;
  std::vector<SampledGoal<double>> sampled_goals_;
  std::vector<SampledField<double>> fields_;
  double highest_ = 0;
};

}  // namespace asf
