// The augmented Lagrangian of a goal's limits, over their samples.
//
// A constraint c <= 0 with multiplier m and penalty parameter k adds max(m + k c, 0)^2 / (2 k) to
// the objective. After each descent, m becomes max(m + k c, 0). See Nocedal and Wright, "Numerical
// Optimization", chapter 17. The code calls k the stiffness.
#pragma once

#include "objective/evaluator.hpp"

namespace asf {

class GoalConstraints {
 public:
  explicit GoalConstraints(const Goal& goal);

  // Forgets the multipliers and the tightening.
  void restart();
  // Forgets the multipliers of those limits whose samples change with the stage.
  void resample();
  // Moves each bound by what the exact measure says that the samples hid.
  void tighten(const Evaluation& evaluation);

  // Returns the penalty, and replaces the field at each sample by the penalty's derivative. What
  // depends on the weights alone is added to the gradient. `learn` also updates the multipliers.
  double evaluate(std::span<const SampleValues> values, const PackedElements& elements,
                  double stiffness, bool learn, ElementGradient& gradient);

  // Of the last call.
  double excess = 0;  // the greatest violation, in units of the margin that its sample keeps
  // The masks' violations times their multipliers: about what meeting them would add to the value.
  double violation_cost = 0;

 private:
  struct OfLimit {
    Demands demands;
    std::vector<Complex> multipliers{};
    size_t used = 0;
    double tightening = 1;  // a factor on the power that the limit allows
  };
  // The sample that is a shaped beam's peak.
  struct Peak {
    double *re = nullptr, *im = nullptr;
    Complex field;
    double power = -1, gain = 1;
  };

  // Each adds to the penalty. The first two return its derivative by their first number.
  double add_constraint(double violation, double stiffness, Complex& multiplier);
  Complex add_sample(const SampledLimit& sample, Complex value, double stiffness);
  void add_peak(const Peak& peak, double stiffness);
  void add_efficiency(OfLimit& own, const Peak& peak, const PackedElements& elements,
                      double stiffness, ElementGradient& gradient);

  Point beam_;
  bool shaped_, learn_ = false;
  double penalty_ = 0;
  std::vector<OfLimit> limits_;  // by their places in the goal
  Complex of_peak_;
};

}  // namespace asf
