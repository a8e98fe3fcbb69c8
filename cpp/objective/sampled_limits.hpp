// The directions at which a search samples a goal's limits.
#pragma once

#include <cstdint>
#include <functional>
#include <vector>

#include "array/element.hpp"
#include "array/grid_sum.hpp"
#include "objective/goal.hpp"

namespace asf {

struct Sampling {
  enum class Purpose : std::uint8_t {
    genes,    // few samples, whose bounds keep a margin for what lies between them
    descent,  // as many as the stage has; the exact measure tightens the bounds afterwards
    exact,    // the true bounds
  };

  Parity symmetry = Parity::general;
  Point extent;        // of the array
  double density = 8;  // samples a lobe
  bool even = true;    // opposite offsets have the same power, so only half are sampled
  Purpose purpose = Purpose::descent;
  int rotations = 1;      // the field repeats this many times around the beam
  double coarsening = 1;  // the grid of the sidelobes has a density that many times lower
};

// About half of the part by which a mask's sampled bound lies inside the true one.
constexpr double kMaskMargin = 3e-4;

// An offset from the beam's stated direction, where the power, relative to the beam's, is bounded.
struct SampledLimit {
  // All but `lower` bound the power from above. The kind tells a search what a miss is worth.
  enum class Kind : std::uint8_t {
    width,  // on the main lobe, where a small miss gains much in sidelobe level
    null,   // so deep that a search starts tens of dB above it
    upper,
    lower,
    pointing,  // near a pencil beam's direction, and relative to the power there
    top,       // the beam's peak is the highest of these
  };

  Point at;
  double gain, bound;
  Kind kind;
  size_t limit;  // its place in the goal
  // The part of the bound by which a descent may pass it and still count as settled. For a pointing
  // sample, the power should stay this far under the bound, so that the peak between samples does.
  double margin = kMaskMargin;
  double stiffness = 1;  // a factor on the penalty parameter
  float per_bound = static_cast<float>(gain / bound);
};

// Collects the samples of a goal's limits, one limit after another.
class LimitSampler {
 public:
  // Samples for each lobe of a deep limit's width. Between them, the field rises by less than the
  // 0.3 dB by which kDeepShare keeps the sampled bound under the true one.
  static constexpr double kDeepDensity = 16, kDeepShare = 0.93;
  using Visit = std::function<void(Point direction)>;

  LimitSampler(const Goal& given, const Element& element, const Sampling& wanted);

  [[nodiscard]] bool exact() const { return sampling.purpose == Sampling::Purpose::exact; }
  [[nodiscard]] bool genes() const { return sampling.purpose == Sampling::Purpose::genes; }
  // Samples for each lobe where the field only ripples, as it does within a wide beam.
  [[nodiscard]] double ripple_density() const;
  // The number of lobes in a unit of distance along a unit vector.
  [[nodiscard]] double lobes_along(Point axis) const;
  // The element's gain at an offset from the beam, relative to that in the beam's direction.
  [[nodiscard]] double gain(Point offset) const;

  // Visits an interval of u in about `wanted` steps. A deep limit takes Chebyshev points, because
  // the field under it ripples fastest near its ends.
  static void for_interval(Range span, double wanted, bool deep, const Visit& visit);
  // Visits a mask at `density` samples a lobe. A disc has half as many along each axis, on a grid,
  // on its rim, and on the horizon within it.
  void for_mask(const Mask& mask, double density, bool deep, const Visit& visit) const;

  // Adds a sample at an offset from the beam, and returns it so that the limit can adjust it.
  SampledLimit& add(Point offset, double bound, SampledLimit::Kind kind);
  // Repeats the present limit's samples over the goal's frequencies.
  void spread(double density);

  const Goal& goal;
  const Sampling& sampling;
  const Point beam;
  const Point lobes;  // in a unit of u, and in a unit of v
  size_t place = 0;   // of the present limit in the goal
  std::vector<SampledLimit> samples;

 private:
  const Element& element_;
  double beam_gain_;
};

std::vector<SampledLimit> sample_limits(const Goal& goal, const Element& element,
                                        const Sampling& sampling);

}  // namespace asf
