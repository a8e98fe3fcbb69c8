// The weights from which a search for a specification begins.
#pragma once

#include "runtime/random.hpp"
#include "specification/pattern.hpp"

namespace asf::sky {

// For each beam: a taper, an odd taper for a difference beam, or a wide beam for a shaped one. The
// feed need not allow them. Without `random`, they are the textbook's.
std::vector<Complex> starting_weights(const Specification& spec, const Sites& sites,
                                      Random* random);
// Changes some weights enough to reach the basin of another local minimum.
void disturb(std::span<Complex> weights, Random& random);

}  // namespace asf::sky
