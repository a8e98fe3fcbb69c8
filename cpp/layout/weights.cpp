#include "layout/weights.hpp"

#include "layout/layout.hpp"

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
// A change moves some of the weights by this part of their mean size.
constexpr Range kChangedShare{0.1, 1}, kWeightChange{0.1, 0.8};

// Gives the images of each site the amplitude of the first.
void mirror_amplitudes(const Layout& layout, const Band& band, std::span<Complex> weights) {
  std::vector<double> sizes(layout.sites.size(), -1);
  for (size_t n = 0; n < weights.size(); ++n) {
    double& size = sizes[band.images[n].site];
    if (size < 0) size = band.spec.weights.amplitude ? std::abs(weights[n]) : 1;
    weights[n] = std::polar(size, band.spec.weights.phase ? std::arg(weights[n]) : 0);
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
void shape(const Elements& all, const BandSpec& spec, Range main_lobe, std::span<Complex> weights,
           Random& random) {
  const double half = std::max(*std::ranges::max_element(all.x), 0.5);
  const bool narrow = !spec.weights.amplitude || spec.weights.least > kNarrowRange;
  const double spread = random.uniform(narrow ? kWideSpread : kSpread);
  const double sweep = spec.weights.phase ? half * spread * random.sign() : 0;
  const double centre = spec.weights.phase ? half * (1 - spread) * random.uniform(-1, 1) : 0;
  std::vector<Mask> floors;
  for (const Limit& limit : spec.goal.held()) {
    if (const auto* mask = std::get_if<Mask>(&limit.region); mask != nullptr && mask->lower)
      floors.push_back(*mask);
  }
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

}  // namespace

void start_weights(const Layout& layout, Design& design, Random& random) {
  for (const Band& band : layout.bands) {
    if (!band.spec.weights.vary()) continue;
    design.weights.resize(layout.element_count(), 1);
    const std::span weights(&design.weights[band.first_element], band.images.size());
    Elements all = layout.elements(band, design);
    all.centre();
    if (const auto* shaped = band.spec.goal.minimised<ShapedRegion>()) {
      shape(all, band.spec, shaped->main_lobe, weights, random);
    } else {
      taper(all, !band.spec.weights.amplitude, weights, random);
    }
    mirror_amplitudes(layout, band, weights);
  }
}

void perturb_weights(const Layout& layout, Design& design, Random& random) {
  for (const Band& band : layout.bands) {
    if (!band.spec.weights.vary()) continue;
    design.weights.resize(layout.element_count(), 1);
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
    mirror_amplitudes(layout, band, weights);
  }
}

}  // namespace asf
