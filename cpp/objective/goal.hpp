// What a band's pattern must achieve: a list of limits, each on a set of directions.
#pragma once

#include <optional>
#include <span>
#include <variant>
#include <vector>

#include "peaks/mask_search.hpp"

namespace asf {

// All that lies outside the main lobe, for every beam direction of a scan range.
struct SidelobeRegion {
  Ellipse edge;
  std::vector<Point> cuts{};  // unit vectors; none means the whole visible region
  double scan = 0;            // sine of the greatest steering angle
  bool single_lobe = false;   // a sidelobe inside the edge counts too
  bool line = false;          // the layout is one; otherwise no choice of sites is judged as one
  Point beam{};  // its stated direction, which the held limits refer to; within any scan range

  // Of the frequencies at which the goal holds, over that of the array's wavelength. An offset from
  // the beam is then multiplied by the ratio, so that the array factor and the edge are the same at
  // all of them.
  Range band{1, 1};

  [[nodiscard]] bool wideband() const { return band.low != 1 || band.high != 1; }
  // That of the beam whose sidelobes count, unless those of a whole range do.
  [[nodiscard]] Point pointing() const { return scan > 0 ? Point{} : beam; }
  // The greatest offset from the beam that can come into view.
  [[nodiscard]] double reach() const { return (1 + scan + length(pointing())) * band.high; }
};

// All of v = 0 outside a shaped beam. Levels are relative to the highest value inside.
struct ShapedRegion {
  Range main_lobe;  // in u
  double scan = 0;  // only for isotropic elements
};

// The pattern around a pencil beam, relative to that in its stated direction.
struct BeamPeak {
  Mask around;
};

// Of the weights: |AF(beam)|^2 / (N sum |w|^2), over the elements that are on.
struct Efficiency {
  double least;
};

// Of u at v = 0. It may be a single direction.
struct Interval {
  double from, to;
};

// Where a beam of the greatest width allowed crosses half power, in each of some planes.
struct HalfPowerPoints {
  std::vector<Point> planes;
  double width_deg;
};

// Directions at v = 0 with the field wanted in each. Their level is the mean squared error of the
// best weights.
struct Target {
  std::vector<double> u;
  std::vector<Complex> field;
};

struct Limit {
  std::variant<SidelobeRegion, ShapedRegion, Target, Interval, HalfPowerPoints, Mask, BeamPeak,
               Efficiency>
      region;
  double upper = kInfinity;  // power, relative to the beam's; a mask has its own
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
  // Searches hold weights without the steering toward it, and directions as offsets from it.
  [[nodiscard]] Point beam() const {
    const auto* region = minimised<SidelobeRegion>();
    return region != nullptr ? region->beam : Point{};
  }
  [[nodiscard]] Range band() const {
    const auto* region = minimised<SidelobeRegion>();
    return region != nullptr ? region->band : Range{1, 1};
  }
  // Whether its samples keep too little margin to do without the exact measure's word.
  [[nodiscard]] bool needs_tightening() const {
    return std::ranges::any_of(held(), [&](const Limit& limit) {
      return std::holds_alternative<Mask>(limit.region) ||
             std::holds_alternative<Efficiency>(limit.region) ||
             (std::holds_alternative<HalfPowerPoints>(limit.region) && beam() != Point{}) ||
             band().radius() > 0;
    });
  }
  [[nodiscard]] bool whole_sky() const {
    const auto* region = minimised<SidelobeRegion>();
    return region != nullptr && region->cuts.empty();
  }
  // Then it matters where the array lies as a whole.
  [[nodiscard]] bool phase_counts() const { return minimised<Target>() != nullptr; }
};

}  // namespace asf
