// What a pattern must achieve: a region whose level is minimised, and limits that must be met.
#pragma once

#include <memory>
#include <optional>
#include <variant>
#include <vector>

#include "objective/reading.hpp"
#include "peaks/mask_search.hpp"

namespace asf {

// All that lies outside the main lobe, for every beam direction of a scan range.
struct SidelobeRegion {
  Ellipse edge;
  std::vector<Point> cuts{};  // unit vectors; none means the whole visible region
  double scan = 0;            // sine of the greatest steering angle
  bool single_lobe = false;   // a sidelobe inside the edge counts too
  bool line = false;          // the layout is one; otherwise no choice of sites is judged as one
  Point beam{};  // its stated direction, which the limits refer to; within any scan range

  // Of the frequencies at which the goal holds, over that of the array's wavelength. An offset from
  // the beam is then multiplied by the ratio, so that the array factor and the edge are the same at
  // all of them.
  Range frequencies{1, 1};
  // Phase shifters steer, and not time delays. The beam then leaves its direction over a frequency
  // range.
  bool phase_steering = false;
  int phase_bits = 0;  // of each beam of the scan range; zero for continuous phases

  // Whether some beam lies off its direction at some frequency.
  [[nodiscard]] bool squints() const {
    return phase_steering && wideband() && (scan > 0 || beam != Point{});
  }
  [[nodiscard]] bool wideband() const { return frequencies.low != 1 || frequencies.high != 1; }
  // That of the beam whose sidelobes count, unless those of a whole range do.
  [[nodiscard]] Point pointing() const { return scan > 0 ? Point{} : beam; }
  // The greatest offset from the beam that can come into view.
  [[nodiscard]] double reach() const { return (1 + scan + length(pointing())) * frequencies.high; }
};

// All of v = 0 outside a shaped beam. Levels are relative to the highest value inside.
struct ShapedRegion {
  Range main_lobe;     // in u
  double scan = 0;     // only for isotropic elements
  int phase_bits = 0;  // as a SidelobeRegion's
};

// Directions at v = 0 with the field wanted in each. Their level is the mean squared error of the
// best weights.
struct Target {
  std::vector<double> u;
  std::vector<Complex> field;
};

// A lower bound on |AF(beam)|^2 / (N sum |w|^2), over the N elements that are on.
struct Efficiency {
  double least;
  std::vector<double> heights{};  // of every site, or none for a flat array

  // The phase factor that an element's height adds toward a direction.
  [[nodiscard]] Complex raised(size_t element, Point direction) const {
    return heights.empty() ? 1 : phasor(heights[element] * upward(direction));
  }
};

// A pointing loss of zero is met within this part of the power, which is 1e-7 dB. The PSLL can
// improve as the square root of the loss, so a wider tolerance would let a design beat a bound.
constexpr double kPointingRounding = 2.3e-8;

// What a limit asks of a search, apart from keeping its samples within their bounds.
struct Demands {
  // The samples keep so little margin that the exact measure must check and tighten their bounds.
  bool tightened = false;
  // The samples change with each stage of a descent, so their multipliers cannot be kept.
  bool resampled = false;
  // The pattern must stay above this mask, so starting designs are given a wide beam.
  const Mask* floor = nullptr;
  // The beam's peak may be at most this many times the power in the stated direction.
  std::optional<double> pointing{};
  const Efficiency* efficiency = nullptr;
};

struct Goal;
class GoalEvaluator;
class LimitSampler;

// A requirement that a design must meet. Each kind is one file in cpp/limits. The searches know
// limits only through this interface, and use one object from many threads.
class Limit {
 public:
  virtual ~Limit() = default;

  // The exact meaning, which alone decides whether a design meets the limit.
  [[nodiscard]] virtual Reading measure(GoalEvaluator& pattern) const = 0;
  // The sampled meaning, which guides every search and the convex solver.
  virtual void sample(LimitSampler& sampler) const = 0;
  [[nodiscard]] virtual Demands demands(const Goal& goal) const = 0;
};

// Readings and samples refer to the parts of a goal by their places: place 0 is the minimised
// region, and place i + 1 is limit i.
struct Goal {
  std::variant<SidelobeRegion, ShapedRegion, Target> minimised_region;
  std::vector<std::shared_ptr<const Limit>> limits{};

  // The minimised region if it is of this kind, or else null.
  template <class Kind>
  [[nodiscard]] const Kind* minimised() const {
    return std::get_if<Kind>(&minimised_region);
  }
  // One part of the demands, from the first limit that makes it.
  template <class Part>
  [[nodiscard]] Part demanded(Part Demands::* part) const {
    for (const auto& limit : limits) {
      if (Part own = limit->demands(*this).*part) return own;
    }
    return {};
  }
  // The masks that limit the pattern from below.
  [[nodiscard]] std::vector<Mask> floors() const {
    std::vector<Mask> found;
    for (const auto& limit : limits) {
      if (const Mask* floor = limit->demands(*this).floor) found.push_back(*floor);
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
  [[nodiscard]] Range frequencies() const {
    const auto* region = minimised<SidelobeRegion>();
    return region != nullptr ? region->frequencies : Range{1, 1};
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
  // Over a range of frequencies, the samples of every limit need the exact measure's check.
  [[nodiscard]] bool needs_tightening() const {
    return demanded(&Demands::tightened) || (!limits.empty() && frequencies().radius() > 0);
  }
  [[nodiscard]] bool whole_sky() const {
    const auto* region = minimised<SidelobeRegion>();
    return region != nullptr && region->cuts.empty();
  }
  // Then it matters where the array lies as a whole.
  [[nodiscard]] bool phase_counts() const { return minimised<Target>() != nullptr; }
};

}  // namespace asf
