#include "problem/starting_designs.hpp"

#include "layout/starts.hpp"

namespace asf {
namespace {

// Of a pencil beam's start: how far the amplitude falls to the rim, and the scatter of its
// logarithm and of the phase in turns. Phases alone taper only where they scatter widely.
constexpr Range kTaperDepth{0, 0.8}, kAmplitudeScatter{0.01, 0.4}, kPhaseScatter{0.01, 0.2};
constexpr double kTransformDensity = 4;  // samples a lobe of the wanted shape
// The part of the aperture that a shaped beam's phase spreads its power over. Weights of a narrow
// range must use nearly all of it.
constexpr Range kSpread{0, 1}, kWideSpread{0.6, 1.1};
constexpr double kNarrowRange = 0.3;
// Where masks limit a pencil beam from below, this share of the starts has a flat top. The top ends
// this part of the way from the masks to the edge, and its window falls by so many nepers to the
// rim.
constexpr double kWideStartChance = 0.9;
constexpr Range kTopShare{0.1, 0.5}, kWindowDepth{0.8, 2.5};
constexpr int kDeepenings = 8;
constexpr double kDeepening = 1.25;
constexpr double kDiscOverInterval = 0.82;  // the ratio of the first zeros of their transforms
// A change moves some of the weights by this part of their mean size.
constexpr Range kChangedShare{0.1, 1}, kWeightChange{0.1, 0.8};
constexpr double kWeightsOnlyChance = 0.15;  // for given positions, the weights have few basins

// Gives the images of each site the amplitude of the first.
void mirror_amplitudes(const DesignSpace& space, const Band& band, std::span<Complex> weights) {
  std::vector<double> sizes(space.sites.size(), -1);
  for (size_t n = 0; n < weights.size(); ++n) {
    double& size = sizes[band.images[n].site];
    if (size < 0) size = space.feed(band).amplitude ? std::abs(weights[n]) : 1;
    weights[n] = std::polar(size, space.feed(band).phase ? std::arg(weights[n]) : 0);
  }
}

void taper(const Elements& all, bool phase_only, std::span<Complex> weights, Random& random) {
  double widest = 1e-9;
  for (size_t n = 0; n < weights.size(); ++n)
    widest = std::max(widest, length({all.x[n], all.y[n]}));
  const double depth = random.uniform(kTaperDepth), scatter = random.log_uniform(kAmplitudeScatter);
  const double turns = random.log_uniform(kPhaseScatter) * (phase_only ? 1 : kPhaseScatter.high);
  for (size_t n = 0; n < weights.size(); ++n) {
    const double out = square(length({all.x[n], all.y[n]}) / widest);
    const double size = (1 - depth * out) * std::exp(scatter * random.bell());
    weights[n] = size * phasor(turns * out * random.bell());
  }
}

// Woodward and Lawson's sum of beams. The slope of their phase says which part of the aperture
// radiates each direction, and each choice of that leads to another basin.
void shape(const Elements& all, const State& state, Range main_lobe, std::span<Complex> weights,
           Random& random) {
  const double half = std::max(*std::ranges::max_element(all.x), 0.5);
  const bool narrow = !state.feed.amplitude || state.feed.least > kNarrowRange;
  const double spread = random.uniform(narrow ? kWideSpread : kSpread);
  const double sweep = state.feed.phase ? half * spread * random.sign() : 0;
  const double centre = state.feed.phase ? half * (1 - spread) * random.uniform(-1, 1) : 0;
  const std::vector<Mask> floors = state.goal.floors();
  std::ranges::fill(weights, 1e-3);
  const size_t steps = count_above(4 * main_lobe.radius() * half * kTransformDensity) + 1;
  for (size_t k = 0; k <= steps; ++k) {
    const double offset =
        main_lobe.radius() * (2 * static_cast<double>(k) / static_cast<double>(steps) - 1);
    const double u = main_lobe.middle() + offset;
    double power = floors.empty() ? 1 : 0;
    for (const Mask& mask : floors)
      power = std::max(power, mask.contains({u, 0}) ? mask.limit_at(u) : 0);
    const double turns = offset * (centre + sweep * offset / (2 * main_lobe.radius()));
    for (size_t n = 0; power > 0 && n < weights.size(); ++n)
      weights[n] += std::sqrt(power) * phasor(turns - all.x[n] * u);
  }
}

// For a pencil beam that lower masks make wide: the transform of a flat top, which ends between the
// masks and the edge, under a Gaussian window. Weights of a narrow range widen the beam by a
// quadratic phase instead.
void widen(const Elements& all, const State& state, Ellipse edge, std::span<Complex> weights,
           Random& random) {
  Point top;  // how far the masks reach from the beam, along u and v
  for (const Mask& mask : state.goal.floors()) {
    const Point middle =
        (mask.disc() ? mask.centre : Point{mask.span.middle(), 0}) - state.goal.beam();
    const Point half = mask.disc() ? Point{mask.radius, mask.radius} : Point{mask.span.radius(), 0};
    top = {std::max(top.u, std::abs(middle.u) + half.u),
           std::max(top.v, std::abs(middle.v) + half.v)};
  }
  const double part = random.uniform(kTopShare);
  double window = random.uniform(kWindowDepth);
  const Point width = top + (edge.radii() - top) * Point{part, top.v > 0 ? part : 0};
  const bool disc = top.v > 0 && all.extent().v > 0;
  const Point half = all.extent() * 0.5 + Point{0.25, 0.25};
  const bool by_phase = !state.feed.amplitude || state.feed.least > kNarrowRange;
  // The window is deepened until the top is highest in its middle, where the beam must point. The
  // second moment of the weights is then positive.
  double moment = 0;
  for (int attempt = 0; moment <= 0 && attempt < kDeepenings; ++attempt, window *= kDeepening) {
    moment = 0;
    for (size_t n = 0; n < weights.size(); ++n) {
      const Point at{all.x[n], all.y[n]}, out = at / half;
      // The transform of an interval and, nearly, that of a disc.
      const double angle = 2 * kPi * length(at * width) * (disc ? kDiscOverInterval : 1) + 1e-9;
      const double size = std::sin(angle) / angle * std::exp(-window * dot(out, out));
      weights[n] = by_phase ? phasor(dot(at * width, out) / 2)
                            : Complex(state.feed.phase ? size : std::max(size, 1e-3));
      moment += weights[n].real() * dot(at, at);
    }
  }
}

void start_weights(const DesignSpace& space, Design& design, Random& random) {
  for (const Band& band : space.bands) {
    if (!space.feed(band).vary()) continue;
    design.weights.resize(space.element_count(), 1);
    const std::span weights(&design.weights[band.first_element], band.images.size());
    Elements all = space.fed(band, design);
    all.centre();
    if (const auto* shaped = space.goal(band).minimised<ShapedRegion>()) {
      shape(all, space.state(band), shaped->main_lobe, weights, random);
    } else if (const std::optional<Ellipse> edge = space.goal(band).edge();
               edge && !space.goal(band).floors().empty() && random.chance(kWideStartChance)) {
      widen(all, space.state(band), *edge, weights, random);
    } else {
      taper(all, !space.feed(band).amplitude, weights, random);
    }
    mirror_amplitudes(space, band, weights);
  }
}

void perturb_weights(const DesignSpace& space, Design& design, Random& random) {
  for (const Band& band : space.bands) {
    if (!space.feed(band).vary()) continue;
    design.weights.resize(space.element_count(), 1);
    const std::span weights(&design.weights[band.first_element], band.images.size());
    double mean = 0;
    for (const Complex weight : weights) mean += std::abs(weight);
    const double share = random.log_uniform(kChangedShare);
    const double size = random.uniform(kWeightChange) * mean / static_cast<double>(weights.size());
    for (Complex& weight : weights) {
      if (!random.chance(share)) continue;
      const double real = random.bell();
      weight += size * Complex(real, random.bell());
    }
    mirror_amplitudes(space, band, weights);
  }
}

}  // namespace

Design tapered_start(const DesignSpace& space, Random& random) {
  Design design = tapered_arrangement(space, random);
  start_weights(space, design, random);
  return design;
}

void perturb(const DesignSpace& space, Design& design, Random& random) {
  const Band& band = space.bands[random.below(space.bands.size())];
  const bool moves_too = space.movable(band) || band.spec.bits > 0;
  space.feed(band).vary() && (!moves_too || random.chance(kWeightsOnlyChance))
      ? perturb_weights(space, design, random)
      : rearrange(space, band, design, random);
}

}  // namespace asf
