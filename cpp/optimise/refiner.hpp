// Gradient descent on the peak sidelobe, through norms of rising order.
#pragma once

#include "optimise/descent.hpp"

namespace asf {

class Refiner : public LocalSearch {
 public:
  explicit Refiner(const DesignSpace& space) : space_(&space), descent_(space) {}

  Design any(Random& random, TrialBudget& budget) override;
  std::optional<TrialResult> run_trial(const Trial& trial, Random& random,
                                       TrialBudget& budget) override;
  // The design itself if its geometry is feasible, or else the nearest that is, if one is found.
  std::optional<Design> settle(Design design, TrialBudget& budget, Freedom freedom = Freedom::all);
  // After a short descent, until that time at most, in which every amplitude may fall to zero.
  Design with_any_amplitudes(const Design& design, double until, TrialBudget& budget);

 private:
  // Moves the design by descent alone, and says whether its geometry is then feasible.
  bool find_room(Design& design, TrialBudget& budget, Freedom freedom);
  // Relocates rectangles that have jammed until the design has room, and tells whether it now has.
  bool unjam(Design& design, Random& random, TrialBudget& budget, Freedom freedom);
  // The exact measure, whose time is charged to the budget.
  Measured measured(Design design, TrialBudget& budget);
  // The stages that a trial goes through.
  Span stages_of(const Trial& trial, Random& random) const;
  // The time of the fewest useful steps at a stage, when the samples are those of another.
  [[nodiscard]] double least_seconds(size_t stage, size_t sampled) const;
  // The part of the time that is left which a stage gets.
  [[nodiscard]] double slice_of(size_t stage, Span stages, size_t sampled, double left) const;

  enum class Verdict : std::uint8_t { go_on, good_enough, hopeless };
  // Descends through the stages until `end` on the budget's clock.
  Verdict descend(const Trial& trial, Span stages, double end, TrialBudget& budget,
                  TrialResult& result);
  // Raises the penalties, and then tightens the bounds, until the design meets its limits.
  void meet_limits(const Trial& trial, double end, TrialBudget& budget);
  [[nodiscard]] int steps() const;

  const DesignSpace* space_;
  Descent descent_;
  GoalEvaluator evaluator_;
  TrialBudget unlimited_;  // for finding room; the descent goes on referring to it afterwards
};

}  // namespace asf
