#include "objective/smooth_objective.hpp"

#include <optional>

#include "objective/fit.hpp"
#include "objective/goal_constraints.hpp"
#include "objective/smooth_level.hpp"

namespace asf {
namespace {

// The limits' penalty parameter, in units of the norm's own curvature. With much less the limits
// are met slowly, and with much more the descent is ill-conditioned.
constexpr double kGoalStiffness = 0.5;
// The penalty parameter grows as the level falls, but no further below this level, -80 dB.
constexpr double kLeastLevel = 1e-8;
// Sampling a goal takes about as long as this many evaluations without elements.
constexpr double kSamplingCost = 4;

// A norm of the sidelobes, with the limits as an augmented Lagrangian.
class SidelobeObjective : public SmoothObjective {
 public:
  SidelobeObjective(const Goal& goal, const PatternModel& model, double weight)
      : goal_(&goal), model_(&model), weight_(weight), constraints_(goal) {}

  [[nodiscard]] bool uses_symmetry() const override { return model_->plain(); }
  [[nodiscard]] bool has_stages() const override { return true; }
  void restart() override { constraints_.restart(); }
  void tighten(const Evaluation& evaluation) override { constraints_.tighten(evaluation); }
  void stiffen(double factor) override { stiffness_ *= factor; }
  void assume_level(double power) override {
    stiffness_ = kGoalStiffness * weight_ * order_ / std::max(power, kLeastLevel);
  }

  double set_stage(unsigned order, const Sampling& sampling) override {
    order_ = order;
    stiffness_ = 0;
    norm_.reset();
    norm_.emplace(*goal_, *model_, sampling);
    constraints_.resample();
    return kSamplingCost * seconds(0);
  }

  double evaluate(const PackedElements& elements, bool learn, ElementGradient& gradient) override {
    double value = weight_ * norm_->evaluate(elements, order_);
    level = decibels(norm_->highest());
    if (stiffness_ == 0) assume_level(norm_->highest());
    penalty = constraints_.evaluate(norm_->field().values, elements, stiffness_, learn, gradient);
    value += penalty;
    excess = constraints_.excess;
    violation_cost = 20 / std::numbers::ln10 * constraints_.violation_cost / weight_;
    norm_->add_gradient(elements, weight_, gradient);
    return value;
  }

  double peak(const PackedElements& elements, ElementGradient* of_log) override {
    FieldOperator& field = norm_->field();
    field.apply(elements);
    double highest = 1e-300;
    std::tuple<const SampleValues*, size_t, Complex> top{};
    for (const SampleValues& values : field.values) {
      for (size_t k = 0; const SampledLimit& sample : values.sampled->limits) {
        const Complex own(values.limits.re[k], values.limits.im[k]);
        if (sample.kind == SampledLimit::Kind::top && sample.gain * power_of(own) > highest) {
          highest = sample.gain * power_of(own);
          top = {&values, k, own};
        }
        values.limits.set(k++, 0);
      }
    }
    if (const auto [values, k, own] = top; of_log != nullptr && values != nullptr) {
      values->limits.set(k, own / power_of(own));
      field.beam = 0;
      field.adjoint(elements, 0, *of_log);
    }
    return std::sqrt(highest);
  }

  [[nodiscard]] double seconds(size_t elements) const override {
    return norm_->field().seconds(elements);
  }

 private:
  const Goal* goal_;
  const PatternModel* model_;
  double weight_, stiffness_ = 0;
  unsigned order_ = 0;
  std::optional<SmoothLevel> norm_;
  GoalConstraints constraints_;
};

// The error that remains with the best weights, which is smooth as it is.
class FitObjective : public SmoothObjective {
 public:
  explicit FitObjective(const Target& target) : fit_(target.u, target.field) {}

  [[nodiscard]] bool uses_symmetry() const override { return false; }
  [[nodiscard]] bool has_stages() const override { return false; }

  double evaluate(const PackedElements& elements, bool /*learn*/,
                  ElementGradient& gradient) override {
    double* slopes = gradient.x.empty() ? nullptr : gradient.x.data();
    const double error = fit_({elements.x.data(), elements.count}, slopes) + 1e-300;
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
                                                  double weight) {
  if (const auto* target = goal.minimised<Target>()) return std::make_unique<FitObjective>(*target);
  return std::make_unique<SidelobeObjective>(goal, model, weight);
}

}  // namespace asf
