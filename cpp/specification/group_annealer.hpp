// Anneals the grouping of elements, with each group fed by the mean of its ideal weights.
#pragma once

#include "optimise/trial.hpp"
#include "specification/grouping.hpp"

namespace asf::sky {

// The weights that the groups give each beam, when every group takes the mean of its ideal ones.
std::vector<Complex> grouped_weights(const Specification& spec, std::span<const Vec3> positions,
                                     const Labels& labels, std::span<const Complex> ideal);

// The design's ungrouped weights, corrected so that its own groups get exactly its own weights.
std::vector<Complex> ideal_weights(const Specification& spec, std::span<const Vec3> positions,
                                   const Design& design);

struct Annealing {
  double heat;    // the first temperature, over the typical change of the norm in one move
  double sweeps;  // the moves for each group
  int squarings;  // the order of the norm, as StepNorm::focus() takes it
  double until;   // on the budget's clock
};

// `ideal` has each beam's weights in turn, as they would be without groups.
Labels anneal_groups(const Specification& spec, std::span<const Vec3> positions,
                     const Labels& start, std::span<const Complex> ideal, Annealing plan,
                     Random& random, TrialBudget& budget);

}  // namespace asf::sky
