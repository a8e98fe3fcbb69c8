#include "objective/sampled_limits.hpp"

#include <map>

namespace asf {
namespace {

using Purpose = Sampling::Purpose;
using LimitKind = SampledLimit::Kind;

// A null's samples for each lobe of its width. Between them the field rises by less than the margin
// kept under its limit, 0.3 dB; under a beamwidth's there need be only rounding.
constexpr double kIntervalDensity = 16, kNullShare = 0.93, kHalfPowerShare = 1 - 2e-5;
// Under this power, a mask lies over whole lobes. Above, and over a lower limit, the field only
// ripples: fewer samples follow it, and 0.02 dB is margin enough.
constexpr double kDeepMask = 0.03, kRippleDensity = 16, kRippleShare = 0.995;
constexpr double kDescentShare = 0.9993;  // 0.003 dB, so that most designs need no tightening
// Each sample of a disc costs a phasor for every element, so a large one is sampled less densely.
constexpr double kMostInDisc = 3000, kMostInExactDisc = 100'000;
// In lobes. With no higher field this near on either side, the peak lies in the beam's direction
// to within BeamPeak::kRounding. The power's slope, for each lobe, is settled once under the
// second.
constexpr double kPointingOffset = 4e-5, kPointingSlope = 2e-4;
// The power of equal weights falls from their peak by this times the square of the offset in lobes.
constexpr double kBeamCurvature = kPi * kPi / 3;
// A peak that may gain a part e lies about sqrt(e / kBeamCurvature) lobes away. Rings of samples
// stand at that distance times powers of a ratio, to cover tapered and superdirective beams too.
// Searches that compare many designs have fewer rings, and fewer samples on each.
constexpr Range kRingRadii{0.5, 3.5};
constexpr double kRingRatio = 1.15, kSearchRingRatio = 1.3;
constexpr int kRingSamples = 32, kSearchRingSamples = 16;
// Of the gain e: what the rings can hide, with few samples and with many.
constexpr double kSearchRingMargin = 0.08, kRingMargin = 0.005;
constexpr double kLeastGeneLoss = 2e-4;  // of power: single precision resolves no less
// A rival peak inside the edge is sampled at so many points a lobe, and held this part of the power
// under the beam. The margin fades out within so many lobes of the beam, whose own top lies there.
constexpr double kRivalPeakDensity = 8, kRivalMargin = 2e-3, kOwnTopLobes = 0.3;
constexpr double kMostSpreadDensity = 10;  // of a disc that a band draws out into a streak
constexpr int kWidthHalvings = 50;         // down to rounding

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

class LimitSampler {
 public:
  LimitSampler(const Goal& goal, const Element& element, const Sampling& sampling)
      : element_(element),
        sampling_(sampling),
        beam_(goal.beam()),
        pivot_(goal.pivot()),
        band_(goal.band()),
        wide_beam_(!goal.floors().empty()),
        beam_gain_(goal.minimised<ShapedRegion>() != nullptr ? 1 : element.gain(beam_)),
        lobes_{std::max(sampling.extent.u, 1.0), std::max(sampling.extent.v, 1.0)} {}

  void add(const HalfPowerPoints& points, double upper) {
    for (const Point plane : points.planes) {
      const Point at = plane * half_width(beam_, plane, points.width_deg);
      const double bound = upper * (exact() ? 1 : kHalfPowerShare);
      if (sampling_.even) {
        samples.push_back(
            {at * band_.low, std::max(gain(at), gain(at * -1)), bound, LimitKind::width, limit});
        continue;
      }
      for (const Point side : {at, at * -1})
        samples.push_back({side * band_.low, gain(side), bound, LimitKind::width, limit});
    }
  }

  void add(const Interval& interval, double upper) {
    const double lobes = (interval.to - interval.from) * sampling_.extent.u;
    const double steps =
        exact() ? 2 * sampling_.density * (lobes + 0.5) : kIntervalDensity * std::ceil(lobes + 1);
    for_interval({interval.from, interval.to}, lobes == 0 ? 0 : steps, true, [&](Point at) {
      push(at - beam_, upper * (exact() ? 1 : kNullShare), LimitKind::null);
    });
    spread(exact() ? 2 * sampling_.density : 2 * kIntervalDensity);
  }

  void add(const Mask& mask, double /*upper*/) {
    const bool deep = !mask.lower && std::min(mask.first_db, mask.last_db) < decibels(kDeepMask);
    const bool genes = sampling_.purpose == Purpose::genes;
    const double share = exact() ? 1 : !genes ? kDescentShare : deep ? kNullShare : kRippleShare;
    const double density = genes ? kIntervalDensity : deep ? 2 * sampling_.density : rippling();
    for_mask(mask, density, deep, [&](Point at) {
      const double bound = mask.limit_at(at.u);
      if (mask.lower) push(at - beam_, std::min(bound / share, 1.0), LimitKind::lower);
      // Only a sidelobe above the beam could pass a higher one.
      if (!mask.lower && bound < 1) push(at - beam_, bound * share, LimitKind::upper);
    });
    spread(mask.disc() ? std::min(density / 2, kMostSpreadDensity * (exact() ? 2 : 1)) : density);
  }

  void add(const ShapedRegion& region, double /*upper*/) {
    for_mask({region.main_lobe}, rippling(), false, [&](Point at) { push(at, 1, LimitKind::top); });
  }

  void add(const BeamPeak& peak, double upper) {
    const bool genes = sampling_.purpose == Purpose::genes;
    const double gain_allowed = std::max(upper - 1, genes ? kLeastGeneLoss : 0);
    const double margin = gain_allowed * (exact() ? kRingMargin : kSearchRingMargin);
    const auto hold = [&](Point offset, double own_margin) {
      samples.push_back({offset, gain(offset), 1 + gain_allowed - (exact() ? 0 : own_margin),
                         LimitKind::pointing, limit, own_margin});
    };
    // The radius is in lobes.
    const auto ring = [&](double radius, int count, const auto& visit) {
      const bool disc = peak.around.disc();
      for (int i = 0; i < (disc ? count : 2); ++i) {
        const Point way = disc ? heading(360.0 * i / count) / lobes_
                               : peak.around.axis * ((1 - 2 * i) / lobes_along(peak.around.axis));
        if (length(beam_ + way * radius) <= 1) visit(way * radius);
      }
    };
    if (gain_allowed > 0) {
      const double ratio = exact() ? kRingRatio : kSearchRingRatio;
      const double nearest = kRingRadii.low * std::sqrt(gain_allowed / kBeamCurvature);
      for (int i = 0; kRingRadii.low * std::pow(ratio, i) < kRingRadii.high; ++i) {
        ring(nearest * std::pow(ratio, i), exact() ? kRingSamples : kSearchRingSamples,
             [&](Point offset) {
               if (peak.around.contains(beam_ + offset)) hold(offset, margin);
             });
      }
    } else if (!exact()) {  // the cone programme makes the slope zero by an equation
      ring(kPointingOffset, 4, [&](Point offset) {
        samples.push_back({offset, gain(offset), 1, LimitKind::pointing, limit,
                           kPointingOffset * kPointingSlope});
      });
    }
    // A disc takes many samples, so a descent has them only where masks make rival peaks likely.
    if (genes || (!exact() && peak.around.disc() && !wide_beam_)) return;
    const double density = exact() ? std::max(rippling(), kRivalPeakDensity) : kRivalPeakDensity;
    for_mask(peak.around, density, false, [&](Point at) {
      const double away = length((at - beam_) * lobes_) / kOwnTopLobes;
      if (away > (exact() ? 0.1 : 0.5))
        hold(at - beam_, std::max(margin, kRivalMargin * std::min(square(away), 1.0)));
    });
  }

  // The sidelobe region has samples of its own, and these two limits need none.
  void add(const SidelobeRegion& /*region*/, double /*upper*/) {}
  void add(const Efficiency& /*efficiency*/, double /*upper*/) {}
  void add(const Target& /*target*/, double /*upper*/) {}

  size_t limit = 0;
  std::vector<SampledLimit> samples;

 private:
  [[nodiscard]] bool exact() const { return sampling_.purpose == Purpose::exact; }
  [[nodiscard]] double rippling() const {
    return exact() ? sampling_.density : std::min(2 * sampling_.density, kRippleDensity);
  }
  [[nodiscard]] double lobes_along(Point axis) const {
    return std::max(sum_norm(axis * sampling_.extent), 1.0);
  }
  [[nodiscard]] double gain(Point offset) const {
    return element_.gain(beam_ + offset) / beam_gain_;
  }
  void push(Point offset, double bound, LimitKind kind) {
    samples.push_back({offset, gain(offset), bound, kind, limit});
  }

  // Repeats the present limit's samples over the band. The two ends keep all; between them, each
  // cell of offsets keeps its tightest.
  void spread(double density) {
    if (band_.low == 1 && band_.high == 1) return;
    const auto first = std::ranges::find(samples, limit, &SampledLimit::limit);
    const std::vector<SampledLimit> own(first, samples.end());
    samples.erase(first, samples.end());
    const Point lever = beam_ - pivot_;
    const auto at_ratio = [&](SampledLimit sample, double ratio) {
      sample.at = (sample.at + lever) * ratio - lever;
      return sample;
    };
    const auto tightness = [](const SampledLimit& sample) {
      return sample.kind == LimitKind::lower ? -sample.per_bound : sample.per_bound;
    };
    std::map<std::pair<long, long>, SampledLimit> cells;
    for (const SampledLimit& sample : own) {
      const size_t steps =
          count_above(4 * band_.radius() * max_norm((sample.at + lever) * lobes_) * density);
      for (size_t i = 1; i < steps; ++i) {
        const SampledLimit moved = at_ratio(
            sample,
            std::lerp(band_.low, band_.high, static_cast<double>(i) / static_cast<double>(steps)));
        const Point cell = moved.at * lobes_ * density;
        const auto [held, fresh] =
            cells.try_emplace({std::lround(cell.u), std::lround(cell.v)}, moved);
        if (!fresh && tightness(moved) > tightness(held->second)) held->second = moved;
      }
    }
    for (const SampledLimit& sample : own) samples.push_back(at_ratio(sample, band_.low));
    for (const auto& [cell, sample] : cells) samples.push_back(sample);
    for (const SampledLimit& sample : own) samples.push_back(at_ratio(sample, band_.high));
  }

  // A deep limit takes Chebyshev points, as the field under it ripples fastest near its ends.
  template <class Visit>
  static void for_interval(Range span, double wanted, bool deep, const Visit& visit) {
    const size_t steps = count_above(wanted);
    for (size_t i = 0; i <= steps; ++i) {
      const double turn =
          steps == 0 ? 0 : kPi * static_cast<double>(i) / static_cast<double>(steps);
      const double part = deep ? (1 - std::cos(turn)) / 2 : turn / kPi;
      visit(Point{span.low + part * (span.high - span.low), 0});
    }
  }

  // A disc takes half as many along each axis: a grid, its rim, and the horizon within it.
  template <class Visit>
  void for_mask(const Mask& mask, double density, bool deep, const Visit& visit) const {
    if (!mask.disc()) {
      const double lobes = 2 * mask.span.radius() * lobes_along(mask.axis);
      return for_interval(mask.span, lobes == 0 ? 0 : density * (lobes + 0.5), deep,
                          [&](Point at) { visit(mask.axis * at.u); });
    }
    const Point across = lobes_ * mask.radius + Point{0.25, 0.25};
    const double most = exact() ? kMostInExactDisc : kMostInDisc;
    const Point steps =
        across *
        std::min(density / 2, std::max(std::sqrt(most / (kPi * across.u * across.v)), 2.0));
    const auto rows = static_cast<int>(steps.u), columns = static_cast<int>(steps.v);
    for (int i = -rows; i <= rows; ++i) {
      for (int k = -columns; k <= columns; ++k) {
        const Point at = mask.centre + Point{i / steps.u, k / steps.v} * mask.radius;
        if (mask.contains(at)) visit(at);
      }
    }
    for (const auto& [centre, radius] : {std::pair(mask.centre, mask.radius), {Point{}, 1.0}}) {
      const size_t count = count_above(2 * kPi * max_norm(steps) * radius / mask.radius);
      for (size_t i = 0; i < count && (radius != 1 || length(mask.centre) + mask.radius > 1); ++i) {
        const Point at =
            centre + heading(360 * static_cast<double>(i) / static_cast<double>(count)) * radius;
        if (mask.contains(at)) visit(at);
      }
    }
  }

  const Element& element_;
  const Sampling& sampling_;
  Point beam_, pivot_;
  Range band_;
  bool wide_beam_;
  double beam_gain_;
  Point lobes_;  // in a unit of u, and of v
};

}  // namespace

std::vector<SampledLimit> sample_limits(const Goal& goal, const Element& element,
                                        const Sampling& sampling) {
  LimitSampler sampler(goal, element, sampling);
  for (const Limit& limit : goal.limits) {
    std::visit([&](const auto& region) { sampler.add(region, limit.upper); }, limit.region);
    ++sampler.limit;
  }
  return std::move(sampler.samples);
}

}  // namespace asf
