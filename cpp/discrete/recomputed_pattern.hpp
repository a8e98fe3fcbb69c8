// A genome with its cost, for the pattern models whose rows cannot be tabulated. It is used as an
// IncrementalPattern is, but each move evaluates the smooth objective anew.
#pragma once

#include "discrete/incremental_pattern.hpp"
#include "optimise/design_objective.hpp"

namespace asf {

class RecomputedPattern {
 public:
  using Cost = IncrementalPattern::Cost;

  RecomputedPattern(const DesignSpace& space, double density);

  [[nodiscard]] Encoding& encoding() { return encoding_; }
  [[nodiscard]] const std::vector<Gene>& genome() const { return genome_; }
  void reset(const std::vector<Gene>& genome, int squarings);
  void set_level(size_t variable, int level) { genome_[variable] = static_cast<Gene>(level); }
  void flip(size_t site) { encoding_.on(genome_.data())[site] ^= 1U; }
  bool attempt(size_t band, float tolerated);
  [[nodiscard]] Cost cost() const { return cost_; }

  size_t work = 0;  // in values of a table that would take as long

 private:
  [[nodiscard]] bool holds(size_t band);
  float rate(Cost& cost);

  const DesignSpace* space_;
  double density_;
  Encoding encoding_;
  DesignObjective objective_;
  std::vector<Gene> genome_, kept_;
  Cost cost_;
  float smooth_ = 0;
};

}  // namespace asf
