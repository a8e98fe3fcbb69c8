// First places for the elements of a free band, within its region and clear of its pins.
#pragma once

#include "layout/layout.hpp"
#include "runtime/random.hpp"

namespace asf {

// A sunflower or rings, at the densest packing in the middle and ever sparser outside.
void taper_free(const Layout& layout, const Band& band, Arrangement& design, Random& random);
// On the densest lattice.
void pack_free(const Layout& layout, const Band& band, Arrangement& design, Random& random);
// The free bands whose elements have a size: in rows, and clear of the other bands on their board.
void pack_rectangles(const Layout& layout, Arrangement& design, Random& random);
// Takes a few overlapping rectangles of free bands to where there is more room, and tells whether
// there were any. Descent cannot part a row of too many rectangles between two sides of a region,
// because they press on each other only along the row.
bool relocate_overlapping(const Layout& layout, Arrangement& design, Random& random);
// Takes one element to another place, about as far out as some other.
void relocate_free(const Layout& layout, const Band& band, Arrangement& design, Random& random);
// Whether neighbours are so near that an orderly layout keeps its own sidelobes out of view.
bool densely_filled(const Band& band);

}  // namespace asf
