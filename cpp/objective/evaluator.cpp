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
// In dB. A mask and the beam are each found to 0.001 dB, so a limit of 0 dB over the beam is met.
constexpr double kMetWithin = 0.002;

}  // namespace

Evaluation GoalEvaluator::operator()(const Array& array, const Goal& goal,
                                     const PatternModel& model, int threads) {
  fed_ = array;
  array_ = model.radiating(array, storage_);
  masks_loaded_ = false;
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
  if (const auto* region = goal.minimised<SidelobeRegion>();
      region != nullptr && region->scan > 0) {
    if (region->beam != Point{}) {
      unsteered_ = {};
      for (size_t n = 0; n < array_.count; ++n) unsteered_.add(array_.at(n), array_.weight(n));
      unsteered_.steer(region->beam * -1);
      query_.beam = Point{};
      evaluation.readings.front() = sidelobes(*region, unsteered_.view(array_.y != nullptr));
    }
    if (!element_->isotropic()) scan(*region, evaluation.readings.front());
  }
  evaluation.weights = std::exchange(weights_, {});
  return evaluation;
}

// Also finds the beam, which the other readings refer to.
Reading GoalEvaluator::read(const SidelobeRegion& region, double /*upper*/) {
  query_ = {};
  query_.beam = stated_ = region.beam;
  query_.edge = region.edge;
  query_.single_lobe = region.single_lobe;
  query_.cuts = region.cuts;
  query_.planar = !region.line;
  // Steering only shifts an array factor, so for isotropic elements a scan is a wider horizon.
  if (element_->isotropic()) query_.reach = 1 + region.scan;
  const Reading reading = sidelobes(region, array_);
  beam_ = analyzer_.beam();
  return reading;
}

Reading GoalEvaluator::sidelobes(const SidelobeRegion& region, const Array& array) {
  analyzer_.load(array, *element_, query_, threads_);
  const Buffer<Lobe>& lobes = analyzer_.sidelobes(query_);
  if (lobes.empty()) return {};
  const Lobe& lobe = lobes.front();
  // One that is beyond the horizon is seen with the beam steered fully away from it.
  return {lobe.power / analyzer_.beam().power,
          lobe.at * (length(lobe.at) > 1 ? 1 - region.scan / length(lobe.at) : 1)};
}

Reading GoalEvaluator::read(const Interval& interval, double upper) {
  const double level = analyzer_.highest_between(interval.from, interval.to) *
                       (analyzer_.beam().power / beam_.power);
  return {level, {}, decibels(std::max(level / upper, 1.0))};
}

// A beam's top is a parabola in dB, which gives the excess from its width.
Reading GoalEvaluator::read(const HalfPowerPoints& points, double upper) {
  Reading reading;
  for (const Point plane : points.planes) {
    const double level = analyzer_.level_at(plane * std::sin(points.width_deg * kPi / 360));
    reading.level = std::max(reading.level, level);
    // An even pattern that is under half power at the limit needs no search for its width.
    if (analyzer_.coherent() && !element_->tabulated() && level < upper) continue;
    const double width = analyzer_.widths(plane, false).half_power;
    reading.excess = std::max(
        reading.excess, 3 * (square((std::isnan(width) ? 360 : width) / points.width_deg) - 1));
  }
  return reading;
}

MaskSearch& GoalEvaluator::masks() {
  if (!std::exchange(masks_loaded_, true)) masks_.load(array_, *element_, threads_);
  return masks_;
}

Reading GoalEvaluator::read(const ShapedRegion& region, double /*upper*/) {
  beam_ = masks().worst({region.main_lobe});
  query_ = {};
  query_.beam = stated_ = beam_.at;
  analyzer_.load(array_, *element_, query_, threads_);
  const double reach = 1 + region.scan;
  Lobe worst;
  for (const Range side : {Range{-reach, region.main_lobe.low}, {region.main_lobe.high, reach}}) {
    if (side.radius() <= 0) continue;
    if (const Lobe lobe = masks().worst({side}); lobe.power > worst.power) worst = lobe;
  }
  const double beyond = std::abs(worst.at.u) > 1 ? std::copysign(region.scan, worst.at.u) : 0;
  return {worst.power / beam_.power, {worst.at.u - beyond, 0}};
}

Reading GoalEvaluator::read(const Mask& mask, double /*upper*/) {
  const Lobe worst = masks().worst(mask);
  const double level = worst.power / beam_.power;
  const double margin = decibels(level / mask.limit_at(worst.at.u)) * (mask.lower ? 1 : -1);
  return {level, worst.at, margin < -kMetWithin ? -margin : 0, margin};
}

Reading GoalEvaluator::read(const BeamPeak& peak, double upper) {
  const Lobe top = masks().worst(peak.around);
  const double level = top.power / beam_.power / std::max(analyzer_.level_at(stated_), 1e-30);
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
void GoalEvaluator::scan(const SidelobeRegion& region, Reading& reading) {
  const auto level_at = [&](Point steer) {
    query_.beam = steer;
    query_.floor = kWorthFollowing * reading.level;
    analyzer_.steer(steer, region.scan);
    const Buffer<Lobe>& lobes = analyzer_.sidelobes(query_);
    const double level = lobes.empty() ? 0 : lobes.front().power / analyzer_.beam().power;
    if (level > reading.level) reading = {level, lobes.front().at};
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
