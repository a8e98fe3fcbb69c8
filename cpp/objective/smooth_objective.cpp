#include "objective/smooth_objective.hpp"

#include <optional>

#include "objective/fit.hpp"
#include "objective/smooth_level.hpp"

namespace asf {
namespace {

// Of a limit's spring, in units of the norm's own curvature, so that neither swamps the other.
constexpr double kGoalStiffness = 0.5;
// A lower level, -80 dB, makes the springs no stiffer.
constexpr double kLeastLevel = 1e-8;
// The field near the beam moves as the square of its distance from it, so its spring is stiffer:
// like a sidelobe's at this squared distance, and at most that many times as stiff.
constexpr double kSidelobeDistance = 0.1, kMostStiffening = 1e4;
// About half of the part by which each kind of sampled limit lies under the true one.
constexpr double kNullMargin = 0.03, kWidthMargin = 1e-5;
// Sampling a goal takes about as long as this many evaluations without elements.
constexpr double kSamplingCost = 4;

// A norm of the sidelobes, with the held limits as an augmented Lagrangian.
class SidelobeObjective : public SmoothObjective {
 public:
  SidelobeObjective(const Goal& goal, const PatternModel& model, Parity symmetry, double weight)
      : goal_(&goal), model_(&model), symmetry_(symmetry), weight_(weight) {}

  [[nodiscard]] bool uses_symmetry() const override { return true; }
  [[nodiscard]] bool has_stages() const override { return true; }
  void restart() override { multipliers_.clear(); }
  void stiffen(double factor) override { stiffness_ *= factor; }

  double set_stage(unsigned order, double density, Point extent) override {
    order_ = order;
    stiffness_ = 0;
    norm_.reset();
    norm_.emplace(*goal_, *model_, symmetry_, extent, density);
    return kSamplingCost * seconds(0);
  }

  double evaluate(const PackedElements& elements, bool learn, ElementGradient& gradient) override {
    double value = weight_ * norm_->evaluate(elements, order_);
    level = decibels(norm_->highest());
    if (stiffness_ == 0)
      stiffness_ = kGoalStiffness * weight_ * order_ / std::max(norm_->highest(), kLeastLevel);
    value += hold_limits(learn);
    norm_->add_gradient(elements, weight_, gradient);
    return value;
  }

  [[nodiscard]] double seconds(size_t elements) const override {
    return norm_->field().seconds(elements);
  }

 private:
  // The field at a sampled limit must lie in a disc. The multiplier is complex, so the penalty
  // stays smooth however deep the null is.
  double hold_limits(bool learn) {
    double energy = excess = 0;
    size_t index = 0;
    for (const SampleValues& values : norm_->field().values) {
      const std::vector<SampledLimit>& limits = values.sampled->limits;
      if (multipliers_.size() < index + limits.size()) multipliers_.resize(index + limits.size());
      for (size_t k = 0; k < limits.size(); ++k) {
        const SampledLimit& limit = limits[k];
        const double stiffness =
            stiffness_ *
            (limit.null ? 1
                        : std::min(kSidelobeDistance / dot(limit.at, limit.at), kMostStiffening));
        const double gain = std::sqrt(limit.gain);
        Complex& multiplier = multipliers_[index++];
        const Complex value = Complex(values.limits.re[k], values.limits.im[k]) * gain;
        const Complex shifted = value + multiplier / stiffness;
        const Complex force =
            shifted *
            (stiffness * std::max(1 - std::sqrt(limit.upper / (power_of(shifted) + 1e-300)), 0.0));
        excess = std::max(excess, (power_of(value) / limit.upper - 1) /
                                      (limit.null ? kNullMargin : kWidthMargin));
        energy += power_of(force) / (2 * stiffness);
        if (learn) multiplier = force;
        values.limits.re[k] = force.real() * gain;
        values.limits.im[k] = force.imag() * gain;
      }
    }
    return energy;
  }

  const Goal* goal_;
  const PatternModel* model_;
  Parity symmetry_;
  double weight_, stiffness_ = 0;
  unsigned order_ = 0;
  std::optional<SmoothLevel> norm_;
  std::vector<Complex> multipliers_;  // of the sampled limits
};

// The error that remains with the best weights, which is smooth as it is.
class FitObjective : public SmoothObjective {
 public:
  explicit FitObjective(const Target& target) : fit_(target.u, target.field) {}

  [[nodiscard]] bool uses_symmetry() const override { return false; }
  [[nodiscard]] bool has_stages() const override { return false; }

  double evaluate(const PackedElements& elements, bool /*learn*/,
                  ElementGradient& gradient) override {
    const double error = fit_({elements.x.data(), elements.count}, gradient.x.data()) + 1e-300;
    for (double& slope : gradient.x) slope /= 2 * error;
    level = decibels(error);
    return std::log(error) / 2;
  }

  [[nodiscard]] double seconds(size_t elements) const override { return fit_.seconds(elements); }

 private:
  FitError fit_;
};

}  // namespace

std::unique_ptr<SmoothObjective> smooth_objective(const Goal& goal, const PatternModel& model,
                                                  Parity symmetry, double weight) {
  if (const auto* target = goal.minimised<Target>()) return std::make_unique<FitObjective>(*target);
  return std::make_unique<SidelobeObjective>(goal, model, symmetry, weight);
}

}  // namespace asf
