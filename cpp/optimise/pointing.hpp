// Brings the peak of a pencil beam within its limit of pointing loss, where the phases are
// continuous.
//
// A descent holds that limit only as closely as it has converged. A linear phase across the array
// then moves the peak by what is left.
#pragma once

#include "layout/layout.hpp"
#include "objective/evaluator.hpp"

namespace asf {

// The design stays as it is if it keeps the limit, or if no linear phase makes it do so.
void point_beam(const Layout& layout, Span pattern, Design& design, GoalEvaluator& evaluator,
                int threads);

}  // namespace asf
