// The augmented Lagrangian of a goal's held limits, over their samples.
#pragma once

#include "objective/evaluator.hpp"

namespace asf {

class HeldLimits {
 public:
  explicit HeldLimits(const Goal& goal);

  // Forgets the multipliers and the tightening.
  void restart();
  // Forgets the multipliers of those limits whose samples change with the stage.
  void resample();
  // Moves each bound by what the exact measure says that the samples hid.
  void tighten(const Evaluation& evaluation);

  // Replaces the field at the sampled limits by the energy's coefficients, and adds to the gradient
  // what depends on the weights alone. With `learn`, also updates the multipliers.
  double energy(std::span<const SampleValues> values, const PackedElements& elements,
                double stiffness, bool learn, ElementGradient& gradient);

  // Of the last call.
  double excess = 0;  // the greatest, in units of the margin that the samples keep
  double debt = 0;    // about what meeting the masks would add to the objective

 private:
  struct OfLimit {
    std::vector<Complex> multipliers;
    size_t used = 0;
    double tightening = 1;  // of the power
  };
  // Of the sample that is a shaped beam's peak.
  struct Peak {
    double *re = nullptr, *im = nullptr;
    Complex field;
    double power = -1, gain = 1;
  };

  // The force of a constraint `violation <= 0`; adds its energy.
  double force(double violation, double stiffness, Complex& multiplier);
  Complex hold(const SampledLimit& sample, Complex value, double stiffness);
  void hold_peak(const Peak& peak, double stiffness);
  void hold_efficiency(size_t limit, const Peak& peak, const PackedElements& elements,
                       double stiffness, ElementGradient& gradient);

  const Goal* goal_;
  bool shaped_, learn_ = false;
  double energy_ = 0;
  std::vector<OfLimit> limits_;
  Complex of_peak_;
};

}  // namespace asf
