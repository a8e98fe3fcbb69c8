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
// In lobes. With no higher field this near on either side, the peak cannot gain 0.003 dB of level
// by leaving the beam's direction. Rounded weights can move it further, but by 0.1 dB only within
// the second.
constexpr double kPointingOffset = 0.001, kPeakReach = 0.15;
constexpr double kPeakDensity = 32, kRivalPeakDensity = 4;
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
        band_(goal.band()),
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

  void add(const BeamPeak& peak, double /*upper*/) {
    if (sampling_.even) return;  // such weights cannot move it
    if (!exact()) {
      for (const Point way : {Point{1, 0}, Point{-1, 0}, Point{0, 1}, Point{0, -1}}) {
        const Point at = way * kPointingOffset / lobes_;
        if ((peak.around.disc() || way.v == 0) && length(beam_ + at) <= 1)
          samples.push_back({at, gain(at), 1, LimitKind::pointing, limit, kPointingOffset});
      }
      return;
    }
    const auto top = [&](Point at) { push(at - beam_, 1, LimitKind::top); };
    Mask near = peak.around;
    const double reach = kPeakReach / lobes_.u;
    near.span = {near.span.clamp(beam_.u - reach), near.span.clamp(beam_.u + reach)};
    near.radius = std::min(near.radius, kPeakReach / std::min(lobes_.u, lobes_.v));
    for_mask(near, near.disc() ? 2 * kPeakDensity : kPeakDensity, false, top);
    for_mask(peak.around, kRivalPeakDensity, false, top);
  }

  // The others have no samples here.
  template <class Other>
  void add(const Other& /*region*/, double /*upper*/) {}

  size_t limit = 0;
  std::vector<SampledLimit> samples;

 private:
  [[nodiscard]] bool exact() const { return sampling_.purpose == Purpose::exact; }
  [[nodiscard]] double rippling() const {
    return exact() ? sampling_.density : std::min(2 * sampling_.density, kRippleDensity);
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
    const auto at_ratio = [](SampledLimit sample, double ratio) {
      sample.at = sample.at * ratio;
      return sample;
    };
    const auto tightness = [](const SampledLimit& sample) {
      return sample.kind == LimitKind::lower ? -sample.per_bound : sample.per_bound;
    };
    std::map<std::pair<long, long>, SampledLimit> cells;
    for (const SampledLimit& sample : own) {
      const size_t steps = count_above(4 * band_.radius() * max_norm(sample.at * lobes_) * density);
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
      const double lobes = 2 * mask.span.radius() * lobes_.u;
      return for_interval(mask.span, lobes == 0 ? 0 : density * (lobes + 0.5), deep, visit);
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
  Point beam_;
  Range band_;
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
