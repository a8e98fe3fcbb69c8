// Brings continuous variables within the limits that do not involve pairs of elements. Every
// continuous method uses it, the native ones and SciPy's.
#pragma once

#include "layout/layout.hpp"

namespace asf {

// Brings the values within their bounds and every chain to an allowed length.
void project(const Layout& layout, std::vector<double>& values);
// Stretches or shrinks a chain's gaps to a length, as far as their bounds allow.
void resize(const Layout& layout, const Chain& chain, double target, std::vector<double>& values);

// The design nearest to given elements: a set for each band, in the order of its images.
Arrangement nearest(const Layout& layout, const std::vector<Elements>& given);
// A user's elements in that order, and moved as a whole to the band's place. Throws
// std::invalid_argument if they cannot have its symmetry. With `zero_is_off`, the sites whose
// weight is zero must have it too.
Elements arranged(const Layout& layout, const Band& band, Elements given, bool zero_is_off);

}  // namespace asf
