// A limit on the pointing loss: the peak of a pencil beam over the power in its stated direction.
#include "limits/limits.hpp"
#include "objective/evaluator.hpp"

namespace asf {
namespace {

// If no loss is allowed, samples stand this many lobes either side of the beam's direction. With no
// higher field there, the loss is within kPointingRounding. A descent has settled once the power's
// slope, for each lobe, is under the second value.
constexpr double kPointingOffset = 4e-5, kPointingSlope = 2e-4;
// The power of equal weights falls from their peak by this times the square of the offset in lobes.
constexpr double kBeamCurvature = kPi * kPi / 3;
// A peak that may gain a part e lies about sqrt(e / kBeamCurvature) lobes away. Rings of samples
// stand at that distance times powers of a ratio, to cover tapered and superdirective beams too.
// Searches that compare many designs have fewer rings, and fewer samples on each.
constexpr Range kRingRadii{0.5, 3.5};
constexpr double kRingRatio = 1.15, kSearchRingRatio = 1.3;
constexpr int kRingSamples = 32, kSearchRingSamples = 16;
// The part of the allowed gain e that the rings can hide, with few samples and with many.
constexpr double kSearchRingMargin = 0.08, kRingMargin = 0.005;
constexpr double kLeastGeneLoss = 2e-4;  // of power: single precision resolves no less
// A rival peak inside the edge is sampled at so many points a lobe, and kept this part of the power
// under the beam. The margin fades out within so many lobes of the beam, whose own top lies there.
constexpr double kRivalPeakDensity = 8, kRivalMargin = 2e-3, kOwnTopLobes = 0.3;

class PointingLimit : public Limit {
 public:
  PointingLimit(const Mask& around, double most) : around_(around), most_(most) {}

  Reading measure(GoalEvaluator& pattern) const override {
    Reading reading = pattern.pointing_loss(pattern.worst_of(around_));
    if (reading.level > most_ * (1 + kPointingRounding))
      reading.excess = decibels(reading.level / most_);
    return reading;
  }

  void sample(LimitSampler& sampler) const override {
    const bool exact = sampler.exact();
    const double allowed = std::max(most_ - 1, sampler.genes() ? kLeastGeneLoss : 0);
    const double margin = allowed * (exact ? kRingMargin : kSearchRingMargin);
    const auto add = [&](Point offset, double own_margin) {
      const double bound = 1 + allowed - (exact ? 0 : own_margin);
      sampler.add(offset, bound, SampledLimit::Kind::pointing).margin = own_margin;
    };
    if (allowed > 0) {
      const double ratio = exact ? kRingRatio : kSearchRingRatio;
      const double nearest = kRingRadii.low * std::sqrt(allowed / kBeamCurvature);
      for (int i = 0; kRingRadii.low * std::pow(ratio, i) < kRingRadii.high; ++i) {
        const double radius = nearest * std::pow(ratio, i);
        for (const Point offset :
             ring(sampler, radius, exact ? kRingSamples : kSearchRingSamples)) {
          if (around_.contains(sampler.beam + offset)) add(offset, margin);
        }
      }
    } else if (!exact) {  // the cone programme makes the slope zero by an equation
      for (const Point offset : ring(sampler, kPointingOffset, 4))
        sampler.add(offset, 1, SampledLimit::Kind::pointing).margin =
            kPointingOffset * kPointingSlope;
    }
    // A disc takes many samples, so a descent has them only where masks make rival peaks likely.
    if (sampler.genes() || (!exact && around_.disc() && sampler.goal.floors().empty())) return;
    const double density = std::max(exact ? sampler.ripple_density() : 0, kRivalPeakDensity);
    sampler.for_mask(around_, density, false, [&](Point at) {
      const double away = length((at - sampler.beam) * sampler.lobes) / kOwnTopLobes;
      if (away > (exact ? 0.1 : 0.5))
        add(at - sampler.beam, std::max(margin, kRivalMargin * std::min(square(away), 1.0)));
    });
  }

  [[nodiscard]] Demands demands(const Goal& /*goal*/) const override {
    return {.tightened = most_ > 1, .pointing = most_};
  }

 private:
  // The visible offsets that are `radius` lobes from the beam. A line has two.
  [[nodiscard]] std::vector<Point> ring(const LimitSampler& sampler, double radius,
                                        int count) const {
    std::vector<Point> offsets;
    for (int i = 0; i < (around_.disc() ? count : 2); ++i) {
      const Point way = around_.disc()
                            ? heading(360.0 * i / count) / sampler.lobes
                            : around_.axis * ((1 - 2 * i) / sampler.lobes_along(around_.axis));
      if (length(sampler.beam + way * radius) <= 1) offsets.push_back(way * radius);
    }
    return offsets;
  }

  Mask around_;
  double most_;
};

}  // namespace

std::shared_ptr<const Limit> pointing_limit(const Mask& around, double most) {
  return std::make_shared<PointingLimit>(around, most);
}

}  // namespace asf
