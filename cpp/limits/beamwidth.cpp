// A limit on the half-power beamwidth, at the lowest frequency, where the beam is widest.
#include "limits/limits.hpp"
#include "objective/evaluator.hpp"

namespace asf {
namespace {

// The sampled bound is this part of half power, which leaves a margin for rounding alone.
constexpr double kHalfPowerShare = 1 - 2e-5, kWidthMargin = 1e-5;
// The field near the beam changes as the square of the distance from it, so a sample there needs a
// larger penalty parameter. The factor is this over the squared distance, up to a greatest value.
constexpr double kSidelobeDistance = 0.1, kMostStiffening = 1e4;
constexpr int kWidthHalvings = 50;  // of a bisection, which then reaches rounding

// The offset either side of the beam, along a plane, at which two directions are that far apart.
double half_width(Point beam, Point plane, double degrees) {
  if (beam == Point{}) return std::sin(degrees * kPi / 360);
  Range offset{0, 1};
  for (int i = 0; i < kWidthHalvings; ++i) {
    const Point a = beam + plane * offset.middle(), b = beam - plane * offset.middle();
    const bool wider = std::max(length(a), length(b)) > 1 ||
                       dot(a, b) + upward(a) * upward(b) < std::cos(degrees * kPi / 180);
    (wider ? offset.high : offset.low) = offset.middle();
  }
  return offset.low;
}

class BeamwidthLimit : public Limit {
 public:
  BeamwidthLimit(std::vector<Point> planes, double width_deg)
      : planes_(std::move(planes)), width_deg_(width_deg) {}

  // The top of a beam is a parabola in dB, which turns its width into an excess in dB.
  Reading measure(GoalEvaluator& pattern) const override {
    Reading reading{.frequency = pattern.goal().frequencies().low};
    Analyzer& analyzer = pattern.analyzer(reading.frequency);
    for (const Point plane : planes_) {
      const double level = analyzer.level_at(plane * std::sin(width_deg_ * kPi / 360));
      reading.level = std::max(reading.level, level);
      // An even pattern that is under half power at the limit needs no search for its width.
      if (pattern.even() && level < 0.5 && !pattern.complete) continue;
      const double width = analyzer.widths(plane, 0).half_power;
      reading.width_deg = std::max(reading.width_deg, std::isnan(width) ? kInfinity : width);
      reading.excess = std::max(reading.excess,
                                3 * (square(std::min(reading.width_deg, 360.0) / width_deg_) - 1));
    }
    return reading;
  }

  // The power is at most one half at the two directions that are the limit's angle apart.
  void sample(LimitSampler& sampler) const override {
    const double bound = 0.5 * (sampler.exact() ? 1 : kHalfPowerShare);
    const auto add = [&](Point side, double gain) {
      const Point at = side * sampler.goal.frequencies().low;
      sampler.samples.push_back({at, gain, bound, SampledLimit::Kind::width, sampler.place,
                                 kWidthMargin,
                                 std::min(kSidelobeDistance / dot(at, at), kMostStiffening)});
    };
    for (const Point plane : planes_) {
      const Point at = plane * half_width(sampler.beam, plane, width_deg_);
      if (sampler.sampling.even) {
        add(at, std::max(sampler.gain(at), sampler.gain(at * -1)));
      } else {
        for (const Point side : {at, at * -1}) add(side, sampler.gain(side));
      }
    }
  }

  // A steered beam is not symmetric about its direction, so the two samples only estimate its
  // width.
  [[nodiscard]] Demands demands(const Goal& goal) const override {
    return {.tightened = goal.beam() != Point{}};
  }

 private:
  std::vector<Point> planes_;
  double width_deg_;
};

}  // namespace

std::shared_ptr<const Limit> beamwidth_limit(std::vector<Point> planes, double width_deg) {
  return std::make_shared<BeamwidthLimit>(std::move(planes), width_deg);
}

}  // namespace asf
