// A band's goal as a smooth function of its elements, for gradient descent.
#pragma once

#include "objective/evaluator.hpp"

namespace asf {

// Holds working memory: one for each thread.
class SmoothObjective {
 public:
  virtual ~SmoothObjective() = default;

  // Whether a site may stand for its mirror images; otherwise it wants every element.
  [[nodiscard]] virtual bool uses_symmetry() const = 0;
  // Whether it stands in for a peak, and comes nearer to that as the order rises.
  [[nodiscard]] virtual bool has_stages() const = 0;

  // Forgets what it has learnt of its limits.
  virtual void restart() {}
  // Takes a norm of this order, over such samples. Returns the modelled seconds that this took.
  virtual double set_stage(unsigned /*order*/, const Sampling& /*sampling*/) { return 0; }
  // Sets the limits' penalty parameter for this level, and not for that of the next evaluation.
  virtual void assume_level(double /*power*/) {}
  // Multiplies the penalty parameter of the limits.
  virtual void stiffen(double /*factor*/) {}
  // Moves each limit's bound inward by what the exact measure finds that the samples hid.
  virtual void tighten(const Evaluation& /*evaluation*/) {}
  // The magnitude of a shaped beam's highest sample, which evaluate() wants near 1. It can also add
  // the gradient of its logarithm.
  virtual double peak(const PackedElements& /*elements*/, ElementGradient* /*of_log*/) { return 1; }

  // About the logarithm of a field, and its gradient. With `learn`, also updates the multipliers
  // of its limits.
  virtual double evaluate(const PackedElements& elements, bool learn,
                          ElementGradient& gradient) = 0;
  // A model of that call's time on one core.
  [[nodiscard]] virtual double seconds(size_t elements) const = 0;

  // Of the last evaluation.
  double level = 0;           // sampled, in dB
  double excess = 0;          // over the limits, in units of the margin that their samples keep
  double penalty = 0;         // the limits' part of the value
  double violation_cost = 0;  // about what meeting the masks would add to the level, in dB
};

// Its value counts `weight` times. The goal and the model must outlive it.
std::unique_ptr<SmoothObjective> smooth_objective(const Goal& goal, const PatternModel& model,
                                                  double weight);

}  // namespace asf
