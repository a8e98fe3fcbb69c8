#include "objective/goal.hpp"

#include "objective/fit.hpp"

namespace asf {

Evaluation GoalEvaluator::operator()(const Array& array, const Goal& goal, int threads) {
  Evaluation evaluation;
  if (!goal.target.empty()) {
    evaluation.level = FitError(goal.target_u, goal.target)({array.x, array.count}, nullptr);
    return evaluation;
  }
  SidelobeQuery query;
  query.beam = Point{};
  query.edge = goal.edge;
  query.single_lobe = goal.single_lobe;
  query.cuts = goal.cuts;
  query.planar = !goal.line;
  // Steering only shifts an array factor, so for isotropic elements a scan is a wider horizon.
  if (goal.element.isotropic()) query.reach = 1 + goal.scan;
  analyzer_.load(array, goal.element, query, threads);

  if (const Buffer<Lobe>& lobes = analyzer_.sidelobes(query); !lobes.empty()) {
    const Lobe& lobe = lobes.front();
    evaluation.level = lobe.power / analyzer_.beam().power;
    // One that is beyond the horizon is seen with the beam steered fully away from it.
    evaluation.at = lobe.at * (length(lobe.at) > 1 ? 1 - goal.scan / length(lobe.at) : 1);
  }
  for (const Point plane : goal.max_width > 0 ? goal.planes() : std::vector<Point>{}) {
    // An even pattern that is under half power at the limit needs no search for its width.
    if (!goal.element.tabulated() &&
        analyzer_.level_at(plane * std::sin(goal.max_width * kPi / 360)) < 0.5)
      continue;
    const double width = analyzer_.widths(plane, false).half_power;
    evaluation.excess = std::max(
        evaluation.excess, 3 * (square((std::isnan(width) ? 360 : width) / goal.max_width) - 1));
  }
  for (const Point null : goal.nulls) {
    evaluation.nulls.push_back(analyzer_.highest_between(null.u, null.v));
    evaluation.excess += decibels(std::max(evaluation.nulls.back() / goal.null_power, 1.0));
  }
  if (goal.scan > 0 && !goal.element.isotropic()) scan(goal, query, evaluation);
  return evaluation;
}

// With cos^q elements every lobe is worst at the edge of the scan range, so only that is searched.
// A table's whole range is, on a grid whose best points are then refined.
void GoalEvaluator::scan(const Goal& goal, SidelobeQuery query, Evaluation& evaluation) {
  const auto level_at = [&](Point steer) {
    constexpr double worth_following = 0.7;  // of the worst power so far
    query.beam = steer;
    query.floor = worth_following * evaluation.level;
    analyzer_.steer(steer, goal.scan);
    const Buffer<Lobe>& lobes = analyzer_.sidelobes(query);
    const double level = lobes.empty() ? 0 : lobes.front().power / analyzer_.beam().power;
    if (level > evaluation.level) {
      evaluation.level = level;
      evaluation.at = lobes.front().at;
    }
    return level;
  };
  // Pattern search from the best few of `points`, where `place` turns parameters into a direction.
  const auto sweep = [&](const std::vector<Point>& points, Point step, const auto& place) {
    std::vector<Lobe> found;
    found.reserve(points.size());
    for (const Point point : points) found.push_back({point, level_at(place(point))});
    std::stable_sort(found.begin(), found.end(),
                     [](auto& a, auto& b) { return a.power > b.power; });
    found.resize(std::min<size_t>(found.size(), 4));
    for (Lobe best : found) {
      if (best.power == 0) break;
      for (int halvings = 1; halvings <= 7; ++halvings) {
        for (const Point way : {Point{1, 0}, Point{-1, 0}, Point{0, 1}, Point{0, -1}}) {
          const Point next = best.at + way * step * std::ldexp(1.0, -halvings);
          if (place(next) == place(best.at)) continue;
          if (const double level = level_at(place(next)); level > best.power) best = {next, level};
        }
      }
    }
  };

  const int rings = goal.element.tabulated() ? (goal.cuts.empty() ? 6 : 48) : 1;
  const double ring_step = goal.element.tabulated() ? 1.0 / rings : 0;
  std::vector<Point> points;  // (part of the range, azimuth in degrees)
  const auto add_spoke = [&](double azimuth) {
    for (int ring = 1; ring <= rings; ++ring) points.push_back({1.0 * ring / rings, azimuth});
  };
  if (goal.cuts.empty()) {
    constexpr double azimuth_step = 7.5;
    const int spokes = goal.element.tabulated() ? 48 : 24;  // otherwise opposite beams are alike
    for (int spoke = 0; spoke < spokes; ++spoke) add_spoke(azimuth_step * spoke);
    sweep(points, {ring_step, azimuth_step},
          [&](Point p) { return heading(p.v) * (goal.scan * std::min(p.u, 1.0)); });
  }
  add_spoke(0);
  for (const Point cut : goal.cuts) {
    query.cuts = {cut};
    for (const double side : {1.0, -1.0}) {
      sweep(points, {ring_step, 0},
            [&](Point p) { return cut * (side * goal.scan * std::min(p.u, 1.0)); });
    }
  }
}

}  // namespace asf
