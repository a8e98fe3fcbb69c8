#include "objective/evaluator.hpp"

#include <utility>

#include "objective/fit.hpp"

namespace asf {
namespace {

// The search over beam directions starts from a polar grid. An element's gain changes little over
// one step of it: 7.5 degrees, and a sixth of the range, or less along a cut, where it is cheap.
constexpr double kAzimuthStep = 7.5;
constexpr int kSkyRings = 6, kCutRings = 48;
// Its best points are refined until the step is under a hundredth of the grid's, which holds the
// level to 0.01 dB. More than one is, as the worst lobe can change between two points.
constexpr size_t kRefinedBeams = 4;
constexpr int kHalvings = 7;
// Of the worst power so far. No refinement makes up 1.5 dB, so lower lobes are not searched for.
constexpr double kWorthFollowing = 0.7;
// Frequencies are tried this far apart in their logarithm, over which a gain bends by hundredths of
// a dB. The worst few are refined to a sixteenth of that.
constexpr double kFrequencyStep = 0.08;
constexpr size_t kRefinedFrequencies = 3;
constexpr int kFrequencyHalvings = 4;
// In dB. A mask and the beam are each found to 0.001 dB, so a limit of 0 dB over the beam is met.
constexpr double kMetWithin = 0.002;

}  // namespace

Evaluation GoalEvaluator::operator()(const Array& array, const Goal& goal,
                                     const PatternModel& model, int threads) {
  fed_ = array;
  array_ = model.radiating(array, storage_);
  models_own_ = model.analyzer();
  masks_loaded_ = false;
  region_ = nullptr;
  sweep_ = {};
  element_ = &model.element();
  threads_ = threads;
  Evaluation evaluation;
  evaluation.readings.reserve(goal.limits.size());
  for (const Limit& limit : goal.limits) {
    evaluation.readings.push_back(
        std::visit([&](const auto& region) { return read(region, limit.upper); }, limit.region));
  }
  evaluation.peak = beam_.at;
  // Last, as the held limits are those of the beam in its stated direction.
  if (Reading& first = evaluation.readings.front(); region_ != nullptr && region_->wideband()) {
    first = over_band(*region_);
  } else if (region_ != nullptr && region_->scan > 0) {
    if (region_->beam != Point{}) {
      first = at_frequency(*region_, 1, {}, false);
    } else if (!element_->isotropic()) {
      scan(*region_, first, 0, nullptr);
    }
  }
  evaluation.weights = std::exchange(weights_, {});
  return evaluation;
}

// Also finds the beam, which the other readings refer to.
Reading GoalEvaluator::read(const SidelobeRegion& region, double /*upper*/) {
  region_ = &region;
  stated_ = region.beam;
  tune(region, 1, region.beam);
  beam_ = analyzer().beam();
  if (!region.wideband()) return sidelobes(region);
  sweep_ = {region.band, region.beam,
            std::max(-std::log(analyzer().level_at(stated_) + 1e-30), 0.0)};
  return {};
}

void GoalEvaluator::tune(const SidelobeRegion& region, double frequency, Point beam) {
  query_ = {};
  query_.beam = beam;
  query_.edge = {region.edge.semi_axes * (1 / frequency), region.edge.frame};
  query_.single_lobe = region.single_lobe;
  query_.cuts = region.cuts;
  query_.planar = !region.line;
  // Steering only shifts an array factor, so for isotropic elements a scan is a wider horizon.
  if (element_->isotropic()) query_.reach = 1 + region.scan;
  if (frequency == 1 && beam == region.beam)
    return analyzer().load(array_, *element_, query_, threads_);
  tuned_ = {};
  for (size_t n = 0; n < array_.count; ++n) {
    const Point at = array_.at(n);
    Complex weight = array_.weight(n) * phasor(dot(at, region.beam));
    // Real weights that come back with rounding would lose their faster search.
    if (std::abs(weight.imag()) < 1e-12 * std::abs(weight.real())) weight = weight.real();
    tuned_.add(at * frequency, weight);
  }
  tuned_.steer(beam);
  analyzer().load(tuned_.view(array_.y != nullptr), *element_, query_, threads_);
}

Reading GoalEvaluator::sidelobes(const SidelobeRegion& region) {
  const Buffer<Lobe>& lobes = analyzer().sidelobes(query_);
  Reading reading;
  reading.beam = *query_.beam;
  if (lobes.empty()) return reading;
  const Lobe& lobe = lobes.front();
  // One that is beyond the horizon is seen with the beam steered fully away from it.
  const Point away = lobe.at * (length(lobe.at) > 1 ? -region.scan / length(lobe.at) : 0);
  reading.level = lobe.power / analyzer().beam().power;
  reading.at = lobe.at + away;
  reading.beam = reading.beam + away;
  return reading;
}

// With `nearby`, only beams near that of the worst reading so far are tried.
Reading GoalEvaluator::at_frequency(const SidelobeRegion& region, double frequency,
                                    const Reading& worst, bool nearby) {
  tune(region, frequency, region.pointing());
  Reading reading = sidelobes(region);
  if (region.scan > 0 && !element_->isotropic())
    scan(region, reading, worst.level, nearby ? &worst.beam : nullptr);
  reading.frequency = frequency;
  return reading;
}

// The array factor is the same at every frequency, and the highest sees most of it. Only the
// element's gain at each lobe changes, and slowly.
Reading GoalEvaluator::over_band(const SidelobeRegion& region) {
  const Range band = region.band;
  Reading worst = at_frequency(region, band.high, {}, false);
  const double steering = region.scan + length(region.pointing());
  if (element_->isotropic() || (steering == 0 && !element_->tabulated())) return worst;

  const double span = std::log(band.high / band.low);
  const size_t steps = count_above(span / kFrequencyStep);
  std::vector<Reading> found{worst};
  for (size_t i = 1; i <= steps; ++i) {
    const double frequency =
        band.high * std::exp(-span * static_cast<double>(i) / static_cast<double>(steps));
    found.push_back(at_frequency(region, frequency, worst, false));
    if (found.back().level > worst.level) worst = found.back();
  }
  std::ranges::stable_sort(found, std::greater{}, &Reading::level);
  found.resize(std::min(found.size(), kRefinedFrequencies));
  for (Reading best : found) {
    for (int halvings = 1; steps > 0 && halvings <= kFrequencyHalvings; ++halvings) {
      const double from = best.frequency,
                   step = std::ldexp(span, -halvings) / static_cast<double>(steps);
      for (const double way : {-step, step}) {
        const double frequency = from * std::exp(way);
        if (frequency != band.clamp(frequency)) continue;
        if (const Reading next = at_frequency(region, frequency, best, true);
            next.level > best.level)
          best = next;
      }
    }
    if (best.level > worst.level) worst = best;
  }
  return worst;
}

Reading GoalEvaluator::read(const Interval& interval, double upper) {
  if (region_ != nullptr && region_->wideband())
    return read(Mask{{interval.from, interval.to}, {}, 0, decibels(upper), decibels(upper)}, upper);
  const double level = analyzer().highest_between(interval.from, interval.to) *
                       (analyzer().beam().power / beam_.power);
  return {level, {}, decibels(std::max(level / upper, 1.0))};
}

// A beam's top is a parabola in dB, which gives the excess from its width.
Reading GoalEvaluator::read(const HalfPowerPoints& points, double upper) {
  Reading reading;
  reading.frequency = sweep_.ratios.low;  // where the beam is widest
  if (reading.frequency != 1) tune(*region_, reading.frequency, stated_);
  for (const Point plane : points.planes) {
    const double level = analyzer().level_at(plane * std::sin(points.width_deg * kPi / 360));
    reading.level = std::max(reading.level, level);
    // An even pattern that is under half power at the limit needs no search for its width.
    if (!models_own_ && analyzer_.coherent() && !element_->tabulated() && level < upper) continue;
    const double width = analyzer().widths(plane, false).half_power;
    reading.excess = std::max(
        reading.excess, 3 * (square((std::isnan(width) ? 360 : width) / points.width_deg) - 1));
  }
  if (reading.frequency != 1) tune(*region_, 1, stated_);
  return reading;
}

Lobe GoalEvaluator::worst_of(const Mask& mask, const Sweep& sweep) {
  if (models_own_) return models_own_->worst(mask);
  if (!std::exchange(masks_loaded_, true)) masks_.load(array_, *element_, threads_);
  return masks_.worst(mask, sweep);
}

Reading GoalEvaluator::read(const ShapedRegion& region, double /*upper*/) {
  query_ = {};
  if (models_own_) models_own_->load(array_, *element_, query_, threads_);
  beam_ = worst_of({region.main_lobe});
  query_.beam = stated_ = beam_.at;
  analyzer().load(array_, *element_, query_, threads_);
  const double reach = 1 + region.scan;
  Lobe worst;
  for (const Range side : {Range{-reach, region.main_lobe.low}, {region.main_lobe.high, reach}}) {
    if (side.radius() <= 0) continue;
    if (const Lobe lobe = worst_of({side}); lobe.power > worst.power) worst = lobe;
  }
  const double beyond = std::abs(worst.at.u) > 1 ? std::copysign(region.scan, worst.at.u) : 0;
  return {worst.power / beam_.power, {worst.at.u - beyond, 0}};
}

Reading GoalEvaluator::read(const Mask& mask, double /*upper*/) {
  const Lobe worst = worst_of(mask, sweep_);
  const double level = worst.power / beam_.power;
  const double margin = decibels(level / mask.limit_at(worst.at.u)) * (mask.lower ? 1 : -1);
  return {level, worst.at, margin < -kMetWithin ? -margin : 0, margin, masks_.worst_frequency()};
}

Reading GoalEvaluator::read(const BeamPeak& peak, double upper) {
  const Lobe top = worst_of(peak.around);
  const double level = top.power / beam_.power / std::max(analyzer().level_at(stated_), 1e-30);
  return {level, top.at, decibels(std::max(level / upper, 1.0))};
}

Reading GoalEvaluator::read(const Efficiency& efficiency, double /*upper*/) {
  Complex field;
  double count = 0, stored = 0;
  for (size_t n = 0; n < fed_.count; ++n) {
    field += fed_.weight(n) * phasor(dot(fed_.at(n), stated_));
    stored += power_of(fed_.weight(n));
    count += fed_.weight(n) != 0.0 ? 1 : 0;
  }
  const double found = power_of(field) / (count * stored) + 1e-30;
  return {found, stated_, found < efficiency.least - 1e-9 ? decibels(efficiency.least / found) : 0};
}

Reading GoalEvaluator::read(const Target& target, double /*upper*/) {
  FitError fit(target.u, target.field);
  const double error = fit({array_.x, array_.count}, nullptr);
  weights_ = fit.weights();
  return {error};
}

// With cos^q elements every lobe is worst at the edge of the scan range, so only that is searched.
// A table's whole range is, on a grid whose best points are then refined.
// `known` is a level that has been found elsewhere. With `near`, only that direction is refined.
void GoalEvaluator::scan(const SidelobeRegion& region, Reading& reading, double known,
                         const Point* near) {
  const auto level_at = [&](Point steer) {
    query_.beam = steer;
    query_.floor = kWorthFollowing * std::max(reading.level, known);
    analyzer_.steer(steer, region.scan);
    const Buffer<Lobe>& lobes = analyzer().sidelobes(query_);
    const double level = lobes.empty() ? 0 : lobes.front().power / analyzer().beam().power;
    if (level > reading.level) reading = {.level = level, .at = lobes.front().at, .beam = steer};
    return level;
  };
  // Pattern search from the best few of `points`, where `place` turns parameters into a direction.
  const auto sweep = [&](const std::vector<Point>& points, Point step, const auto& place) {
    std::vector<Lobe> found;
    found.reserve(points.size());
    for (const Point point : points) found.push_back({point, level_at(place(point))});
    std::stable_sort(found.begin(), found.end(),
                     [](auto& a, auto& b) { return a.power > b.power; });
    found.resize(std::min(found.size(), kRefinedBeams));
    for (Lobe best : found) {
      if (best.power == 0) break;
      for (int halvings = 1; halvings <= kHalvings; ++halvings) {
        for (const Point way : {Point{1, 0}, Point{-1, 0}, Point{0, 1}, Point{0, -1}}) {
          const Point next = best.at + way * step * std::ldexp(1.0, -halvings);
          if (place(next) == place(best.at)) continue;
          if (const double level = level_at(place(next)); level > best.power) best = {next, level};
        }
      }
    }
  };

  const bool tabulated = element_->tabulated();
  const int rings = tabulated ? (region.cuts.empty() ? kSkyRings : kCutRings) : 1;
  const double ring_step = tabulated ? 1.0 / rings : 0;
  std::vector<Point> points;  // (part of the range, azimuth in degrees)
  const auto add_spoke = [&](double azimuth) {
    for (int ring = 1; ring <= rings; ++ring) points.push_back({1.0 * ring / rings, azimuth});
  };
  if (region.cuts.empty()) {
    const double turn = tabulated ? 360 : 180;  // otherwise opposite beams are alike
    for (int spoke = 0; spoke * kAzimuthStep < turn; ++spoke) add_spoke(kAzimuthStep * spoke);
    if (near != nullptr)
      points = {
          {tabulated ? length(*near) / region.scan : 1, std::atan2(near->v, near->u) * 180 / kPi}};
    sweep(points, {ring_step, kAzimuthStep},
          [&](Point p) { return heading(p.v) * (region.scan * std::min(p.u, 1.0)); });
  }
  add_spoke(0);
  for (const Point cut : region.cuts) {
    query_.cuts = {cut};
    for (const double side : {1.0, -1.0}) {
      sweep(points, {ring_step, 0},
            [&](Point p) { return cut * (side * region.scan * std::min(p.u, 1.0)); });
    }
  }
}

}  // namespace asf
