// Starting positions. They keep their bounds and lengths, but elements may collide.
#pragma once

#include "layout/layout.hpp"
#include "runtime/random.hpp"

namespace asf {

// Elements that thin out toward the rim, over an aperture that suits the main lobe, with a random
// taper and scatter.
Arrangement tapered_arrangement(const Layout& layout, Random& random);
// Free elements on the densest lattice.
void pack_tightly(const Layout& layout, Arrangement& design, Random& random);
// Moves some of a band's sites, far enough to reach the basin of another local minimum.
void rearrange(const Layout& layout, const Band& band, Arrangement& design, Random& random);

}  // namespace asf
