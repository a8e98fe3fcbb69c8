#include "objective/gain_envelope.hpp"

namespace asf {
namespace {

// The beam directions tried with an element's table. They only steer the search, so fewer are
// enough than in the exact measure.
constexpr int kCutBeams = 24, kBeamRings = 3, kBeamSpokes = 16;
constexpr double kRatioStep = 0.1;  // and the frequencies, in their logarithm
// Of an element's table: a few milliseconds. An envelope that needs more is interpolated.
constexpr double kMostLookUps = 1e5;

}  // namespace

GainEnvelope::GainEnvelope(const SidelobeRegion& region, const Element& element,
                           const Sampling& sampling, const Point* cut, double samples)
    : region_(region),
      element_(element),
      mirrors_(!sampling.even                                            ? 1
               : sampling.symmetry == Parity::quadrant && cut == nullptr ? 4
                                                                         : 2),
      cut_(cut) {
  const Range frequencies = region.frequencies;
  const size_t steps = element.isotropic()
                           ? 0
                           : count_above(std::log(frequencies.high / frequencies.low) / kRatioStep);
  for (size_t i = 0; i <= steps; ++i) {
    const double part = static_cast<double>(i) / static_cast<double>(std::max<size_t>(steps, 1));
    per_ratios_.push_back(std::pow(frequencies.high / frequencies.low, part) / frequencies.high);
  }
  if (const Point beam = region.pointing(); beam != Point{}) {
    beams_.push_back({beam, element.gain(beam)});
    return;
  }
  if (!element.tabulated()) return;
  const int rings = region.scan == 0 ? 0 : cut != nullptr ? kCutBeams : kBeamRings;
  const int spokes = cut != nullptr ? 2 : kBeamSpokes;
  beams_.push_back({{}, element.gain({})});
  for (int ring = 1; ring <= rings; ++ring) {
    for (int spoke = 0; spoke < spokes; ++spoke) {
      const Point way = cut != nullptr ? *cut * (1 - 2 * spoke) : heading(360.0 * spoke / spokes);
      const Point beam = way * (region.scan * ring / rings);
      beams_.push_back({beam, std::max(element.gain(beam), 1e-12)});
    }
  }
  const double affordable = kMostLookUps / static_cast<double>(beams_.size() * per_ratios_.size());
  if (samples <= 2 * affordable || (!sampling.even && beams_.size() * per_ratios_.size() == 1))
    return;
  mirrors_ = std::max<size_t>(mirrors_, 2);  // its nodes cover half of the offsets
  tabulate(affordable);
}

double GainEnvelope::operator()(Point offset) const {
  if (nodes_.empty()) return worst_gain(offset);
  if (offset.u < 0) offset = offset * -1;
  const Point index =
      (cut_ != nullptr ? Point{length(offset), 0} : offset + Point{0, region_.reach()}) *
      (1 / step_);
  const auto split = [](double at, size_t count) {
    const auto node = static_cast<size_t>(std::clamp(at, 0.0, static_cast<double>(count - 2)));
    return std::pair(node, std::clamp(at - static_cast<double>(node), 0.0, 1.0));
  };
  const auto [row, down] = split(index.u, nodes_.size() / columns_);
  const auto [column, across] = split(index.v, columns_);
  const double *near = &nodes_[row * columns_ + column], *far = near + columns_;
  return std::lerp(std::lerp(near[0], near[1], across), std::lerp(far[0], far[1], across), down);
}

void GainEnvelope::tabulate(double count) {
  const double reach = region_.reach();
  const size_t steps = count_above(cut_ != nullptr ? count / 2 : std::sqrt(count / 2));
  step_ = reach / static_cast<double>(steps);
  columns_ = cut_ != nullptr ? 2 : 2 * steps + 1;
  for (size_t i = 0; i <= steps; ++i) {
    for (size_t k = 0; k < columns_; ++k) {
      const Point node = Point{static_cast<double>(i), static_cast<double>(k)} * step_;
      const Point at = cut_ != nullptr ? *cut_ * node.u : node - Point{0, reach};
      nodes_.push_back(worst_gain(at * (reach / std::max(length(at), reach))));
    }
  }
}

double GainEnvelope::worst_gain(Point offset) const {
  if (beams_.empty()) {
    if (element_.isotropic()) return 1;
    // The nearer a lobe comes to broadside, the higher it is.
    const Range away{length(offset) / region_.frequencies.high,
                     length(offset) / region_.frequencies.low};
    return element_.gain({away.clamp(region_.scan) - region_.scan, 0}) /
           element_.gain({region_.scan, 0});
  }
  constexpr Point mirrors[] = {{1, 1}, {-1, -1}, {1, -1}, {-1, 1}};
  double worst = 0;
  for (const Beam& beam : beams_) {
    for (const Point mirror : std::span(mirrors, mirrors_)) {
      for (const double per_ratio : per_ratios_) {
        const Point at = beam.at + offset * mirror * per_ratio;
        if (dot(at, at) <= 1 + 1e-12) worst = std::max(worst, element_.gain(at) / beam.gain);
      }
    }
  }
  return worst;
}

}  // namespace asf
