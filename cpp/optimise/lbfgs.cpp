#include "optimise/lbfgs.hpp"

#include <algorithm>
#include <cmath>

#include "kernels/kernels.hpp"

namespace asf {
namespace {

using std::size_t;

// No variable moves further in one step: half a wavelength leaves any basin.
constexpr double kLongestStep = 0.5;
// The textbook line search (Nocedal and Wright): Armijo's constant, and how far each retry shrinks.
constexpr double kSufficientDecrease = 1e-4, kLeastShrink = 0.5, kMostShrink = 0.1;
constexpr int kMostRetries = 12;  // by then the step is rounding
// Of the first-order decrease. A step with less curvature would make the estimate singular.
constexpr double kLeastCurvature = 1e-8;
constexpr int kStepsToJudge = 10;  // single steps often gain little while the whole goes on

}  // namespace

double inner(std::span<const double> a, std::span<const double> b) {
  return kernels::active().inner(a.data(), b.data(), a.size());
}

void add_scaled(std::span<double> to, double factor, std::span<const double> other) {
  kernels::active().add_scaled(to.data(), factor, other.data(), to.size());
}

// The two-loop recursion. The result points uphill.
void Lbfgs::choose_direction(Function& function) {
  const auto aged = [&](size_t age) -> Update& {
    return updates_[(newest_ + kMemory - age) % kMemory];
  };
  direction_ = gradient_;
  for (size_t age = 0; age < stored_; ++age) {
    Update& update = aged(age);
    update.weight = update.inverse * inner(update.step, direction_);
    add_scaled(direction_, -update.weight, update.change);
  }
  function.precondition(direction_);
  for (size_t age = stored_; age-- > 0;) {
    const Update& update = aged(age);
    add_scaled(direction_, update.weight - update.inverse * inner(update.change, direction_),
               update.step);
  }
}

double Lbfgs::minimise(Function& function, Vector& at, int iterations, double tolerance) {
  stored_ = 0;
  gradient_.resize(at.size());
  next_gradient_.resize(at.size());
  double value = function.evaluate(at, gradient_), earlier = value;
  for (int iteration = 1; iteration <= iterations && !function.should_stop(); ++iteration) {
    choose_direction(function);
    const double slope = inner(direction_, gradient_);
    double longest = 0;
    for (const double component : direction_) longest = std::max(longest, std::abs(component));
    if (!(slope > 1e-20) || !std::isfinite(longest)) break;

    // Backtrack to the least of a parabola until the decrease is sufficient.
    double step = std::min(1.0, kLongestStep / longest), next_value = 0;
    bool accepted = false;
    for (int attempt = 0; attempt < kMostRetries && !accepted; ++attempt) {
      if (attempt > 0)
        step *= std::clamp(slope * step / (2 * (next_value - value + slope * step)), kMostShrink,
                           kLeastShrink);
      next_ = at;
      add_scaled(next_, -step, direction_);
      next_value = function.evaluate(next_, next_gradient_);
      accepted = next_value <= value - kSufficientDecrease * step * slope;
    }
    if (!accepted) {
      function.evaluate(at, gradient_);
      if (stored_ == 0) break;
      stored_ = 0;
      continue;
    }

    Update& update = updates_[(newest_ + 1) % kMemory];
    update.step = next_;
    update.change = next_gradient_;
    add_scaled(update.step, -1, at);
    add_scaled(update.change, -1, gradient_);
    if (const double curvature = inner(update.step, update.change);
        curvature > kLeastCurvature * step * slope) {
      update.inverse = 1 / curvature;
      newest_ = (newest_ + 1) % kMemory;
      stored_ = std::min(stored_ + 1, kMemory);
      direction_ = update.change;
      function.precondition(direction_);
      function.rescale(curvature / inner(direction_, update.change));
    } else {
      stored_ = std::min(stored_, kMemory - 1);  // the oldest was overwritten
      function.rescale(2);
    }
    at.swap(next_);
    gradient_.swap(next_gradient_);
    value = next_value;
    if (iteration % kStepsToJudge == 0) {
      if (earlier - value < tolerance) break;
      earlier = value;
    }
  }
  return value;
}

}  // namespace asf
