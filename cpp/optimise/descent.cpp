#include "optimise/descent.hpp"

namespace asf {
namespace {

// A first guess of the norm's curvature, for each order and shared among the sites.
constexpr double kFirstCurvature = 10;
// One step changes that estimate by at most this factor, because a single step may mislead.
constexpr double kMostRescaling = 5;
// In seconds. Evaluations that are quicker than the first cannot overrun a time limit noticeably,
// and for those quicker than the second, reading the clock would be a measurable cost.
constexpr double kSlowEvaluation = 1e-3, kWatchedEvaluation = 1e-4;
constexpr double kSurprise = 2;  // a shared machine changes its speed by less than this factor

}  // namespace

void Descent::load(const Design& design, TrialBudget& budget, double margin, Freedom freedom) {
  budget_ = &budget;
  enough = -kInfinity;
  objective.load(design, margin, freedom);
  z_ = bounded_.load(objective.variables(), objective.values());
  gradient_.resize(z_.size());
}

void Descent::set_stage(unsigned order, double density) {
  const unsigned before = objective.order();
  curvature_ = order == 0    ? 1
               : before == 0 ? kFirstCurvature * order / sites_
                             : curvature_ * order / before;
  objective.sensitivities(bounded_.sensitivity);
  budget_->charge(objective.set_stage(order, density), 0);
  // The first stage sets the scale of a shaped beam, which is a variable without bounds.
  for (size_t k = 0; before == 0 && k < z_.size(); ++k) {
    if (std::isinf(objective.variables()[k].high - objective.variables()[k].low))
      z_[k] = objective.values()[k];
  }
}

void Descent::rescale(double factor) {
  curvature_ /= std::clamp(factor, 1 / kMostRescaling, kMostRescaling);
}

bool Descent::should_stop() {
  return budget_->past(deadline_) || !time_for(2) ||
         (objective.order() > 0 && objective.level() < enough && objective.settled());
}

bool Descent::time_for(double evaluations) const {
  return !budget_->timed() || objective.seconds_each() <= kSlowEvaluation ||
         budget_->spent() + evaluations * seconds_each() < budget_->total();
}

void Descent::descend(int iterations, double tolerance, double deadline) {
  deadline_ = deadline;
  if (!time_for(3)) return;
  // The first evaluation of a stage also makes its tables, and may load the host's FFT. So one that
  // is slower than expected is timed again.
  for (int attempt = 0; attempt < 2; ++attempt) {
    const double before = budget_->spent(), expected = slowness_;
    evaluate(z_, gradient_);
    bounded_.release(z_);
    if (!budget_->timed() || objective.seconds_each() <= kSlowEvaluation) break;
    const double measured = (budget_->spent() - before) / objective.seconds_each();
    if (attempt == 0 && measured > kSurprise * expected && time_for(3)) continue;
    slowness_ = measured;
    break;
  }
  if (!time_for(2)) return;
  solver_.minimise(*this, z_, iterations, tolerance);
  if (!time_for(1)) return;
  const double before = budget_->spent();
  learning_ = true;
  evaluate(z_, gradient_);
  learning_ = false;
  if (budget_->timed() && objective.seconds_each() > kSlowEvaluation)
    slowness_ = (budget_->spent() - before) / objective.seconds_each();
}

double Descent::evaluate(const Lbfgs::Vector& at, Lbfgs::Vector& gradient) {
  if (objective.seconds_each() > kWatchedEvaluation) checkpoint();
  budget_->charge(objective.seconds_each());
  const double value = objective.evaluate(bounded_.decode(at), bounded_.by_value, learning_);
  bounded_.chain(gradient);
  return value;
}

}  // namespace asf
