// A differentiable stand-in for the peak sidelobe level.
//
// Levels, and the fields that this leaves at the limits' samples, are relative to the field in a
// pencil beam's direction. A shaped beam's are absolute, because its scale is a variable.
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
  [[nodiscard]] double highest() const { return highest_ * power_of(unit_); }
  [[nodiscard]] FieldOperator& field() const { return *field_; }

 private:
  void divide_limits();
  double soften_skirt(const SampleValues& values, unsigned order);

  std::vector<double> factors_;
  std::vector<SampledGoal<double>> sampled_goals_;
  std::unique_ptr<FieldOperator> field_;
  bool relative_, silent_ = false;
  Complex unit_;                 // what the fields are multiplied by
  std::vector<Complex> ratios_;  // the limits' fields times that
  double highest_ = 0, sum_ = 1;
};

}  // namespace asf
