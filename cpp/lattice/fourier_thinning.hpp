// Thinning a lattice with the FFT: Keizer's iterative Fourier technique, and a tabu search that
// switches the sites which the gradient of a norm of the sidelobes points to.
#pragma once

#include "lattice/lattice_pattern.hpp"
#include "layout/encoding.hpp"
#include "optimise/restarts.hpp"

namespace asf {

// Of Keizer's technique.
struct Clipping {
  size_t iterations = 0;
  std::optional<double> threshold_db;  // by default, the mean sidelobe of random thinning
};

// Shared by all threads.
class LatticeProblem {
 public:
  // Null unless the layout is one band of equal weights that only thins a lattice.
  static std::unique_ptr<LatticeProblem> of(const DesignSpace& space);

  const DesignSpace* space;
  Design whole;  // with every site on
  Lattice lattice;
  std::vector<std::vector<size_t>> cells_of;  // each site
  std::vector<size_t> first_cell;
  std::optional<LatticeSamples> coarse, fine;
};

class FourierThinning : public LocalSearch {
 public:
  // With `alone`, a trial is Keizer's technique and nothing else. Otherwise the annealer, which may
  // be null, finishes trials: all of them if the goal has limits to hold.
  FourierThinning(const LatticeProblem& problem, std::optional<Clipping> alone,
                  std::unique_ptr<LocalSearch> annealer = nullptr);

  Design any(Random& random, TrialBudget& budget) override;
  std::optional<TrialResult> run_trial(const Trial& trial, Random& random,
                                       TrialBudget& budget) override;

 private:
  struct Tabu {
    const LatticeSamples* samples;
    int squarings;
    size_t rounds;
    double switches;  // in the first round; they fall to one pair
    size_t tenure;    // the most rounds for which a switched site stays
  };

  float evaluate(const LatticeSamples& samples, TrialBudget& budget);
  void take_highest(size_t count);
  void mend_count(Random& random);
  void clip(const Clipping& clipping, double until, Random& random, TrialBudget& budget);
  [[nodiscard]] size_t steepest(size_t round, float per_element, int state, int copies) const;
  void switch_site(size_t site);
  double descend(const Tabu& tabu, double until, Random& random, TrialBudget& budget);

  const LatticeProblem* problem_;
  std::optional<Clipping> alone_;
  std::unique_ptr<LocalSearch> annealer_;
  Encoding encoding_;
  LatticePattern pattern_;
  Design design_;
  float elements_ = 0;    // that are on
  double enough_db_ = 0;  // a sampled level at which a descent may end
  std::vector<float> weights_, scores_, kernel_;
  std::vector<std::pair<float, size_t>> ranked_;
  std::vector<size_t> free_from_;  // the round, for each site
};

}  // namespace asf
