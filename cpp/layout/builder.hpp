// Turns each kind of band into variables, chains and sites.
#pragma once

#include "layout/layout.hpp"

namespace asf {

// With `slides`, a band without symmetry may also move as a whole: its place matters among other
// bands, and as the phase centre of a fit.
void add_band(Layout& layout, BandSpec spec, int bits, bool slides);

}  // namespace asf
