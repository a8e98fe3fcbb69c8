// What a band's pattern must achieve: a list of limits, each on a set of directions.
#pragma once

#include <optional>
#include <span>
#include <variant>
#include <vector>

#include "array/geometry.hpp"

namespace asf {

// All that lies outside the main lobe, for every beam direction of a scan range.
struct SidelobeRegion {
  Ellipse edge;
  std::vector<Point> cuts{};  // unit vectors; none means the whole visible region
  double scan = 0;            // sine of the greatest steering angle
  bool single_lobe = false;   // a sidelobe inside the edge counts too
  bool line = false;          // the layout is one; otherwise no choice of sites is judged as one

  // The greatest offset from the beam that can come into view.
  [[nodiscard]] double reach() const { return 1 + scan; }
};

// Of u at v = 0. It may be a single direction.
struct Interval {
  double from, to;
};

// Where a beam of the greatest width allowed crosses half power, in each of some planes.
struct HalfPowerPoints {
  std::vector<Point> planes;
  double width_deg;

  [[nodiscard]] Point in(Point plane) const { return plane * std::sin(width_deg * kPi / 360); }
};

// Directions at v = 0 with the field wanted in each. Their level is the mean squared error of the
// best weights.
struct Target {
  std::vector<double> u;
  std::vector<Complex> field;
};

struct Limit {
  std::variant<SidelobeRegion, Interval, HalfPowerPoints, Target> region;
  double upper = kInfinity;  // power, relative to the beam's
};

// The level of the first limit's region is minimised, and the other limits are held.
struct Goal {
  std::vector<Limit> limits;

  [[nodiscard]] std::span<const Limit> held() const { return std::span(limits).subspan(1); }
  // What is minimised, if it is of this kind.
  template <class Kind>
  [[nodiscard]] const Kind* minimised() const {
    return std::get_if<Kind>(&limits.front().region);
  }

  // What a layout needs to know, to choose its starts and its costs.

  // Of a pencil beam. Without one, no aperture is known to suit the goal.
  [[nodiscard]] std::optional<Ellipse> edge() const {
    const auto* region = minimised<SidelobeRegion>();
    return region != nullptr ? std::optional(region->edge) : std::nullopt;
  }
  [[nodiscard]] double reach() const {
    const auto* region = minimised<SidelobeRegion>();
    return region != nullptr ? region->reach() : 1;
  }
  [[nodiscard]] bool whole_sky() const {
    const auto* region = minimised<SidelobeRegion>();
    return region != nullptr && region->cuts.empty();
  }
  // Then it matters where the array lies as a whole.
  [[nodiscard]] bool phase_counts() const { return minimised<Target>() != nullptr; }
};

}  // namespace asf
