// Where local searches begin. The designs keep their bounds and lengths, but their elements may
// collide, and their weights may be outside the feed's range or off its steps.
#pragma once

#include "problem/design_space.hpp"
#include "runtime/random.hpp"

namespace asf {

// A tapered arrangement. Its weights are a random taper or, for a wide beam, the transform of the
// wanted shape under a random phase.
Design tapered_start(const DesignSpace& space, Random& random);
// Moves to a design nearby that has a chance of lying in the basin of another local minimum.
void perturb(const DesignSpace& space, Design& design, Random& random);

}  // namespace asf
