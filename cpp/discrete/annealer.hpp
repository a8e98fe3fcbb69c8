// Simulated annealing of on/off states and quantised gaps, on a norm of the sidelobe power.
// Gaps that are continuous are annealed on a coarse lattice and then refined.
#pragma once

#include "discrete/recomputed_pattern.hpp"
#include "optimise/refiner.hpp"

namespace asf {

// The pattern is an IncrementalPattern or a RecomputedPattern.
template <class Pattern>
class Annealer : public LocalSearch {
 public:
  Annealer(const DesignSpace& space, Pattern pattern);

  Design any(Random& random, TrialBudget& budget) override;
  std::optional<TrialResult> run_trial(const Trial& trial, Random& random,
                                       TrialBudget& budget) override;

 private:
  // What a band can change.
  struct Freedom {
    size_t band;
    std::vector<size_t> variables, sites;
  };

  bool move(Random& random, float temperature);
  void switch_sites(const Freedom& freedom, Random& random);
  void shift(size_t variable, Random& random);
  void respace(size_t site, Random& random);

  const DesignSpace* space_;
  Pattern pattern_;
  std::optional<Refiner> refiner_;
  std::vector<Freedom> freedoms_;
  size_t choices_ = 0;
  std::vector<Gene> genome_, best_;
};

}  // namespace asf
