// Where local searches begin. The designs keep their bounds and lengths but may collide.
#pragma once

#include "layout/layout.hpp"
#include "runtime/random.hpp"

namespace asf {

// Elements that thin out toward the rim, over an aperture that suits the goal, with a random taper
// and scatter.
Design tapered_start(const Layout& layout, Random& random);
// Free elements on the densest lattice.
void pack_tightly(const Layout& layout, Design& design, Random& random);
// A design near a given one, but with a chance of lying in another basin.
void perturb(const Layout& layout, Design& design, Random& random);

}  // namespace asf
