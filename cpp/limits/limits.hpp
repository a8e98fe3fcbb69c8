// The kinds of limit. Levels are powers, relative to that at the beam's peak.
#pragma once

#include "objective/goal.hpp"

namespace asf {

// The half-power beamwidth is at most `width_deg` in each plane, given as a unit vector.
std::shared_ptr<const Limit> beamwidth_limit(std::vector<Point> planes, double width_deg);
// Within `around`, the power is at most `most` times that in a pencil beam's stated direction.
std::shared_ptr<const Limit> pointing_limit(const Mask& around, double most);
// The level is at most `most` over an interval of u at v = 0, which may be a single direction.
std::shared_ptr<const Limit> null_limit(Range span, double most);
std::shared_ptr<const Limit> mask_limit(const Mask& mask);
std::shared_ptr<const Limit> efficiency_limit(Efficiency efficiency);

}  // namespace asf
