// Brings the peak of a pencil beam within its limit of pointing loss, where the phases are
// continuous.
//
// A descent holds that limit only as closely as it has converged. A linear phase across the array
// then moves the peak by what is left.
#pragma once

#include "objective/evaluator.hpp"
#include "problem/design_space.hpp"

namespace asf {

// The design stays as it is if it keeps the limit, or if no linear phase makes it do so.
void point_beam(const DesignSpace& space, const State& state, Design& design,
                GoalEvaluator& evaluator, int threads);

}  // namespace asf
