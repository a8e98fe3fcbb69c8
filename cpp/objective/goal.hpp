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
  // Phase shifters steer, and not time delays. The beam then leaves its direction over a band.
  bool phase_steering = false;
  int phase_bits = 0;  // of each beam of the scan range; zero for continuous phases

  // Whether some beam lies off its direction at some frequency.
  [[nodiscard]] bool squints() const {
    return phase_steering && wideband() && (scan > 0 || beam != Point{});
  }
  [[nodiscard]] bool wideband() const { return band.low != 1 || band.high != 1; }
  // That of the beam whose sidelobes count, unless those of a whole range do.
  [[nodiscard]] Point pointing() const { return scan > 0 ? Point{} : beam; }
  // The greatest offset from the beam that can come into view.
  [[nodiscard]] double reach() const { return (1 + scan + length(pointing())) * band.high; }
};

// All of v = 0 outside a shaped beam. Levels are relative to the highest value inside.
struct ShapedRegion {
  Range main_lobe;     // in u
  double scan = 0;     // only for isotropic elements
  int phase_bits = 0;  // as a SidelobeRegion's
};

// The pattern around a pencil beam, relative to that in its stated direction. The limit on it is
// the pointing loss.
struct BeamPeak {
  // A limit of 1 asks for a peak exactly in that direction. It is met within this part, 1e-7 dB:
  // the level can gain as the square root of the loss, so more would let a design beat a bound.
  static constexpr double kRounding = 2.3e-8;
  Mask around;
};

// Of the weights: |AF(beam)|^2 / (N sum |w|^2), over the elements that are on.
struct Efficiency {
  double least;
  std::vector<double> heights{};  // of every site, or none for a flat array

  // What an element's height adds to its path toward a direction.
  [[nodiscard]] Complex raised(size_t element, Point direction) const {
    return heights.empty() ? 1 : phasor(heights[element] * upward(direction));
  }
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
  // The first held limit of this kind, or null.
  template <class Kind>
  [[nodiscard]] const Limit* held_one() const {
    for (const Limit& limit : held()) {
      if (std::holds_alternative<Kind>(limit.region)) return &limit;
    }
    return nullptr;
  }
  // The masks that limit the pattern from below.
  [[nodiscard]] std::vector<Mask> floors() const {
    std::vector<Mask> found;
    for (const Limit& limit : held()) {
      if (const auto* mask = std::get_if<Mask>(&limit.region); mask != nullptr && mask->lower)
        found.push_back(*mask);
    }
    return found;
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
  // The direction about which a change of frequency stretches the array factor.
  [[nodiscard]] Point pivot() const {
    const auto* region = minimised<SidelobeRegion>();
    return region != nullptr && !region->phase_steering ? region->beam : Point{};
  }
  // Whether the exact measure has squint or rounded scans, which the sidelobe samples leave out.
  [[nodiscard]] bool has_unsampled_steering() const {
    const auto* region = minimised<SidelobeRegion>();
    return region != nullptr && (region->squints() || (region->scan > 0 && region->phase_bits > 0));
  }
  // Whether its samples keep too little margin to do without the exact measure's word.
  [[nodiscard]] bool needs_tightening() const {
    return std::ranges::any_of(held(), [&](const Limit& limit) {
      return std::holds_alternative<Mask>(limit.region) ||
             std::holds_alternative<Efficiency>(limit.region) ||
             (std::holds_alternative<HalfPowerPoints>(limit.region) && beam() != Point{}) ||
             (std::holds_alternative<BeamPeak>(limit.region) && limit.upper > 1) ||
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
