// Weights together with anything discrete: their own steps, on/off states or quantised gaps.
//
// A trial chooses the states and gaps, descends on all that is continuous, anneals the weights'
// steps, and descends again on what is still continuous.
#pragma once

#include "discrete/annealer.hpp"
#include "discrete/weight_annealer.hpp"

namespace asf {

class WeightSearch : public LocalSearch {
 public:
  // With an annealer, some trials take their states and gaps from annealing with equal weights.
  WeightSearch(const DesignSpace& space, std::unique_ptr<LocalSearch> annealer);

  Design any(Random& random, TrialBudget& budget) override;
  std::optional<TrialResult> run_trial(const Trial& trial, Random& random,
                                       TrialBudget& budget) override;

 private:
  bool repair(Design& design, Random& random);
  void exchange_states(Design& design, Random& random) const;
  bool switch_off_weakest(Design& design, double threshold) const;
  void thin(Design& design, const Trial& trial, Random& random, TrialBudget& budget);
  std::optional<TrialResult> descend(Trial trial, Random& random, TrialBudget& budget);
  TrialResult quantise(Design design, const Trial& trial, Random& random, TrialBudget& budget);

  const DesignSpace* space_;
  Refiner refiner_;
  Encoding encoding_;
  std::unique_ptr<LocalSearch> annealer_;
  std::vector<WeightAnnealer> quantisers_;  // of the bands that have steps
  bool thinning_ = false, stepped_gaps_ = false;
  bool counted_ = false;            // some band says how many sites are on
  bool partly_continuous_ = false;  // once the steps are chosen
};

}  // namespace asf
