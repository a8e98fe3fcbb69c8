// Mirror symmetry, which halves the directions that a search or a measure must cover.
//
// It is used for flat arrays of isotropic or cos^q elements, about the two planes through the
// array's middle that lie across x and across y. A plane is named by its normal.
#pragma once

#include "specification/pattern.hpp"

namespace asf::sky {

// The planes about which the power pattern of these weights is symmetric, at every frequency.
std::vector<Vec3> pattern_mirrors(const Specification& spec, const Beam& beam, const Sites& sites,
                                  std::span<const Complex> weights);

// A convex problem has a best design with every symmetry of its sites and its limits. This gives
// the one beam those mirrors, and ties the controls of elements that are images of each other.
void tie_mirror_images(Specification& spec, const Sites& sites);

}  // namespace asf::sky
