// The augmented Lagrangian of the convex problem on a working set of samples:
//
//   minimise t, with |f_k| <= t at the sidelobe samples and |f_k| <= c_k at those of the limits,
//
// where f_k is the field over the beam's, times the element's. With a complex multiplier y_k for
// each sample and the penalty parameter p, the function is
//
//   t + p / 2 * sum_k max(|f_k + y_k / p| - (t or c_k), 0)^2,
//
// at the t that minimises it. The efficiency and the range of the amplitudes have terms of the same
// form. See Nocedal and Wright, "Numerical Optimization", chapter 17.
#pragma once

#include "convex/site_field.hpp"
#include "convex/weight_set.hpp"
#include "objective/sampled_limits.hpp"
#include "optimise/lbfgs.hpp"

namespace asf {

struct WorkingSample {
  SampledLimit sample;
  SiteField::Spot spot;
  double ceiling = 0;  // c_k
  Complex multiplier{};
  double size = 0;  // |f_k| at the last weights
};

class Lagrangian : Lbfgs::Function {
 public:
  using Vector = Lbfgs::Vector;

  // The field and the set must outlive it.
  Lagrangian(SiteField& field, const WeightSet& set, Vector start);

  // Descends from `weights` for at most so many steps, and then updates the multipliers. `level` is
  // about t. A violation of the part `softness` of it doubles a typical multiplier. The descent
  // ends early if ten steps gain less than the part `tolerance` of it.
  void descend(double level, double softness, int steps, double tolerance);

  Vector weights;
  // Those of the sidelobes come first, and each of the two parts is in the order of its spots.
  std::vector<WorkingSample> samples;
  // After a descent: the gradient of the samples' terms, and what the amplitudes' range balances.
  Vector of_samples, on_range;
  size_t evaluations = 0;

 private:
  double evaluate(const Vector& change, Vector& gradient) override;
  void precondition(Vector& values) override;
  void rescale(double factor) override;
  bool should_stop() override { return false; }

  void begin(double level, double softness);
  double sample_terms(std::span<const double> change);
  double efficiency_term(Vector& gradient);
  double range_terms(double greatest, Vector& gradient);

  SiteField* field_;
  const WeightSet* set_;
  Lbfgs solver_;
  double penalty_ = 0, level_ = 0, inverse_curvature_ = 1;
  size_t sidelobes_ = 0, active_ = 0;
  // The variables are the change of the weights, because its field has less rounding than theirs.
  // With a range, the last variable changes the greatest amplitude.
  Vector change_, trial_;
  std::vector<SiteField::Spot> spots_, active_spots_;
  std::vector<size_t> order_;  // the samples in the order of their spots
  Buffer<float> scales_, re_, im_;
  Buffer<double> base_, shifted_, sizes_, ceilings_;

  // The multipliers of the other terms, and their values after the last evaluation.
  struct Multipliers {
    double efficiency = 0;
    Vector under, over;
  };
  Multipliers multipliers_, next_;
  double efficiency_penalty_ = 0, range_penalty_ = 0, greatest_ = 1;
};

}  // namespace asf
