// A differentiable stand-in for the peak sidelobe level.
#pragma once

#include "objective/pattern_model.hpp"

namespace asf {

class SmoothLevel {
 public:
  SmoothLevel(const Goal& goal, const PatternModel& model, const Sampling& sampling);

  // log(sum power^order) / (2 order) over the samples: a little above the logarithm of the highest
  // sampled field.
  double evaluate(const PackedElements& elements, unsigned order);
  // Adds `weight` times its gradient, and that of the coefficients which the caller has since put
  // in place of the field at the sampled limits.
  void add_gradient(const PackedElements& elements, double weight, ElementGradient& gradient);

  // The highest sampled power of the last evaluation.
  [[nodiscard]] double highest() const { return highest_; }
  [[nodiscard]] ModelField& field() const { return *field_; }

 private:
  double soften_skirt(const SampleValues& values, unsigned order);

  std::vector<double> factors_;
  std::vector<SampledGoal<double>> sampled_goals_;
  std::unique_ptr<ModelField> field_;
  double highest_ = 0, sum_ = 1;
};

}  // namespace asf
