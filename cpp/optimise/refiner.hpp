// Gradient descent on the peak sidelobe, through norms of rising order.
#pragma once

#include "optimise/smooth_problem.hpp"

namespace asf {

class Refiner : public LocalSearch {
 public:
  explicit Refiner(const Layout& layout) : layout_(&layout), problem_(layout) {}

  Design any(Random& random, TrialBudget& budget) override;
  std::optional<TrialResult> run_trial(const Trial& trial, Random& random,
                                       TrialBudget& budget) override;
  // The design itself if it holds, or else the nearest that does, if one is found.
  std::optional<Design> settle(Design design, TrialBudget& budget, Freedom freedom = Freedom::all);
  // After a short descent, until that time at most, in which every amplitude may fall to zero.
  Design with_any_amplitudes(const Design& design, double until, TrialBudget& budget);

 private:
  // The exact measure, whose time is charged to the budget.
  Measured measured(Design design, TrialBudget& budget);
  void meet_limits(int iterations, double total, TrialBudget& budget);

  const Layout* layout_;
  SmoothProblem problem_;
  GoalEvaluator evaluator_;
  TrialBudget unlimited_;  // for finding room; the problem goes on referring to it afterwards
};

}  // namespace asf
