// Turns each kind of band into variables, chains and sites.
#pragma once

#include "layout/layout.hpp"

namespace asf {

void add_band(Layout& layout, Geometry spec, int bits);

}  // namespace asf
