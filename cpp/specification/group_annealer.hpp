// Anneals the grouping of elements, with each group fed by the mean of its ideal weights.
#pragma once

#include "optimise/trial.hpp"
#include "problem/design_space.hpp"
#include "specification/specification.hpp"

namespace asf::sky {

// Gives a design other groups, and rough weights for them. A `fresh` design has had no search yet.
void regroup(const Specification& spec, const Layout& layout, Design& design, bool fresh,
             Random& random, TrialBudget& budget);

}  // namespace asf::sky
