// Turns each kind of band into variables, chains and sites.
#pragma once

#include "search/layout.hpp"

namespace asf {

// With other bands around (`shared`), a band without symmetry may also slide as a whole.
void add_band(Layout& layout, BandSpec spec, int bits, bool shared);

}  // namespace asf
