#include "peaks/sphere_search.hpp"

namespace asf {
namespace {

// A table's steps make bumps of their own, so a lobe must stand out from the beam by 0.01 dB, and a
// box that varies by 0.004 dB is flat.
constexpr double kTableDip = 2.3e-3, kTableFlat = 1e-3;
// The least heights tilt a pattern that was level at the horizon, so a lobe there needs 0.001 dB.
constexpr double kHorizonDip = 2.3e-4, kOnTheHorizon = 1e-9;
constexpr double kWidestTurn = 1;  // radians of phase; a Taylor series says little of a wider box
constexpr double kSmallestHalf = 1e-12, kSmallestOnEdge = 1e-9;  // radians
constexpr double kShortestClimb = 1e-3, kLongestClimb = 0.25;    // first steps, in cell radii
constexpr size_t kSumsBetweenClimbs = 48;  // early climbs raise the threshold, at little cost
constexpr double kOwnLobe = 4;             // cell radii: half a lobe
constexpr double kEdgeSlack = 1e-9;
// How far from the horizon a flat array is searched in u and v: a table's slope in those grows
// without bound there, unless it is level.
constexpr double kAngularRim = 0.02, kLevelRim = 2e-4;

// Whether the pattern rises along some direction throughout a box, which may touch the horizon.
bool rises_throughout(const Gradient& sign, bool planar, bool on_horizon) {
  const auto along = [&](Point direction) {
    const Affine slope = sign.along(direction);
    return (slope.low() > 0 && !(on_horizon && direction.u > 0)) ||
           (slope.high() < 0 && !(on_horizon && direction.u < 0));
  };
  if (!planar) return along({1, 0});
  // The last two follow a ridge, in whatever direction it runs.
  return along({1, 0}) || along({0, 1}) || along(sign.centre()) ||
         along({sign.second.slope.u, -sign.first.slope.u}) ||
         along({sign.second.slope.v, -sign.first.slope.v});
}

}  // namespace

void SphereSearch::prepare(const SpherePattern& pattern) {
  pattern_ = &pattern;
  const double across = 2 / pattern.unit();
  counter_.reset(pattern.centred().planar ? square(across) : across,
                 pattern.centred().packed.count);
}

Lobe SphereSearch::climb_from(const CentredArray& centred, const Element& element, Point at,
                              double w) {
  const SpherePattern pattern(centred, element, counter_);
  prepare(pattern);
  const Chart chart = pattern.chart();
  return asf::climb(pattern, chart, chart.locate(at, w), kLongestClimb).lobe;
}

const Buffer<Lobe>& SphereSearch::run(const CentredArray& centred, const Element& element,
                                      const CellBounds* cell_bounds, const PeakQuery& query) {
  const SpherePattern pattern(centred, element, counter_);
  prepare(pattern);
  cell_bounds_ = cell_bounds;
  query_ = &query;
  const double per_unit = 1 / pattern.unit();
  LobeList::Resolution resolution{{per_unit, per_unit}, per_unit};
  if (element.tabulated()) resolution.tolerance = kTableFlat;
  lobes_.reset(query, centred.total, resolution, [this](const Lobe& lobe) {
    const Lobe& beam = *query_->beam;
    const bool table = pattern_->element().tabulated();
    const double dip = table ? kTableDip : lobe.w < kOnTheHorizon ? kHorizonDip : kFlat;
    return pattern_->stays_above(lobe, beam, std::min(lobe.power, beam.power) * (1 - dip));
  });
  heap_.clear();
  climbed_.clear();
  charts_.clear();
  last_climb_ = counter_.sums();
  centred.planar ? seed_sky() : seed_cut();
  const auto undecided = [&](double bound) {
    return bound > lobes_.threshold() &&
           !(counter_.ample_for(query.keep) && lobes_.cut_short(bound));
  };
  if (!heap_.run(undecided, [&](const Node& node) { node.half.u > 0 ? visit(node) : climb(node); }))
    SumCounter::give_up();
  return lobes_.found();
}

void SphereSearch::seed_sky() {
  const CentredArray& centred = pattern_->centred();
  const ElementTable* table = pattern_->element().table();
  charts_.push_back(pattern_->chart());
  disc_reach_ = 0;
  if (centred.flat() && table != nullptr && table->continuous()) {
    const double rim = table->level_at_horizon() ? kLevelRim : kAngularRim;
    disc_reach_ = 1 - rim;
    charts_.push_back(Chart::disc(centred.frame, 1 - rim / 2));
    for (const Point corner : {Point{1, 1}, Point{1, -1}, Point{-1, 1}, Point{-1, -1}}) {
      if (corner.u > 0 || !query_->half) push({kInfinity, corner * 0.5, {0.5, 0.5}, 1});
    }
  }
  seed_point(0, {});
  const Range theta{std::asin(disc_reach_), kPi / 2};
  for (const double eighths : {-1, 1, 3, 5}) {
    if (eighths > 1 && query_->half) break;
    push({kInfinity,
          {theta.middle(), charts_[0].azimuth() + eighths * kPi / 4},
          {theta.radius(), kPi / 4},
          0});
  }
}

// A mask leaves up to two spans of a cut, and the highest value of each is one of its peaks.
void SphereSearch::seed_cut() {
  const CentredArray& centred = pattern_->centred();
  const Range whole = pattern_->chart().span();
  const double radius = upward({0, centred.offset});
  const auto add = [&](double from, double to) {
    if (from > radius + kEdgeSlack || to < -radius - kEdgeSlack) return;
    const auto angle = [&](double u) { return std::asin(std::clamp(u / radius, -1.0, 1.0)); };
    const Range span{std::max(angle(from), whole.low), std::min(angle(to), whole.high)};
    if (span.low > span.high) return;
    const size_t chart = charts_.size();
    charts_.push_back(Chart::cut(centred.frame, {1, 0}, centred.offset, span));
    const double middle = std::clamp(0.0, span.low, span.high);
    seed_point(chart, {middle, 0});
    for (const double end : {span.low, span.high}) {
      if (end == middle) continue;
      seed_point(chart, {end, 0});
      push({kInfinity, {(middle + end) / 2, 0}, {std::abs(end - middle) / 2, 0}, chart});
    }
  };
  if (query_->window) return add(query_->window->u, query_->window->v);
  if (!query_->edge) return add(-1, 1);
  const double half_width = query_->edge->radius_along({1, 0});
  add(-1, query_->centre.u - half_width);
  add(query_->centre.u + half_width, 1);
}

void SphereSearch::seed_point(size_t chart, Point at) {
  const Chart::Patch patch = charts_[chart].enclose(at, {});
  // Broadside's own gain is the greatest of any side's, so this is a bound there too.
  const double power = pattern_->height(patch.middle(), std::max(patch.at[2].centre, 0.0));
  push({power * (1 + kFlat), at, {}, chart});
}

void SphereSearch::push(const Node& node) {
  if (!(node.bound <= lobes_.threshold())) heap_.push(node);
}

bool SphereSearch::inside(Point at) const {
  if (!query_->edge || !pattern_->centred().planar) return true;
  return length(query_->edge->inward(at - query_->centre)) >= 1 - kEdgeSlack;
}

SphereSearch::EdgeFunction SphereSearch::edge_function(const Chart::Patch& patch) const {
  const Point by_u = query_->edge->inward({1, 0}), by_v = query_->edge->inward({0, 1});
  const Affine u = patch.at[0] + -query_->centre.u, v = patch.at[1] + -query_->centre.v;
  EdgeFunction edge{};
  for (const Point rates : {Point{by_u.u, by_v.u}, Point{by_u.v, by_v.v}}) {
    const Affine scaled = u * rates.u + v * rates.v;
    edge.value += square(scaled.centre);
    edge.least += square(std::max(std::abs(scaled.centre) - scaled.radius(), 0.0));
    edge.greatest += square(scaled.largest());
    edge.slope = edge.slope + (patch.rate[0] * rates.u + patch.rate[1] * rates.v) * (scaled * 2);
  }
  edge.least = std::max(edge.least, edge.value - (edge.slope * -1.0).greatest_rise());
  edge.greatest = std::min(edge.greatest, edge.value + edge.slope.greatest_rise());
  return edge;
}

bool SphereSearch::holds_known_peak(const Node& node) const {
  const bool angular = charts_[node.chart].angular();
  const auto holds = [&](const ChartPeak& peak) {
    Point apart = (angular ? peak.point : peak.lobe.at) - node.at;
    if (angular) apart.v = peak.point.u == 0 ? 0 : std::remainder(apart.v, 2 * kPi);
    return std::abs(apart.u) <= node.half.u * (1 + 1e-6) &&
           std::abs(apart.v) <= node.half.v * (1 + 1e-6);
  };
  // Neighbouring boxes have like bounds, so they come soon after one another.
  const auto recent = static_cast<std::ptrdiff_t>(std::min<size_t>(climbed_.size(), 16));
  return std::any_of(climbed_.end() - recent, climbed_.end(), holds);
}

void SphereSearch::climb(const Node& node) {
  const double trust = std::clamp(node.half.u / pattern_->unit(), kShortestClimb, kLongestClimb);
  const bool angular = charts_[node.chart].angular();
  const Chart& chart = charts_[angular ? node.chart : 0];
  const ChartPeak peak = asf::climb(
      *pattern_, chart, angular ? node.at : chart.locate(node.at, upward(node.at)), trust);
  last_climb_ = counter_.sums();
  climbed_.push_back(peak);
  if (inside(peak.lobe.at)) lobes_.offer(peak.lobe);
}

void SphereSearch::visit(const Node& given) {
  Node node = given;
  const Chart& chart = charts_[node.chart];
  if (!chart.angular() &&
      length({std::abs(node.at.u) - node.half.u, std::abs(node.at.v) - node.half.v}) > disc_reach_)
    return;
  const Chart::Patch patch = chart.enclose(node.at, node.half);
  std::optional<EdgeFunction> edge;
  if (query_->edge && chart.planar()) {
    edge = edge_function(patch);
    if (edge->greatest < square(1 - kEdgeSlack / 2)) return;
    if (edge->least > 1) edge.reset();
  }
  const Point radius{patch.at[0].radius(), patch.at[1].radius()};
  const double most = cell_bounds_ != nullptr ? cell_bounds_->bound(patch.middle(), radius)
                                              : square(pattern_->centred().total);
  if (most <= lobes_.threshold()) return;
  const SpherePattern::Field field = pattern_->field(chart, patch, node.at, node.half);
  node.bound = std::min(node.bound, most * pattern_->gain(field.highest));
  if (node.bound <= lobes_.threshold()) return;
  if (const Point turn = pattern_->turning(patch); sum_norm(turn) > kWidestTurn)
    return divide(node, turn);

  const SpherePattern::Bounds bounds = pattern_->bounds(patch, field);
  node.bound = std::min(node.bound, bounds.highest);
  if (node.bound <= lobes_.threshold()) return;
  if (!query_->beam && pattern_->element().tabulated() && !lobes_.found().empty()) {
    // Only another lobe can tie for the beam, so around the best the usual tolerance is enough.
    const Lobe& best = lobes_.found().front();
    const double apart = max_norm(patch.middle() - best.at) + max_norm(radius);
    if (apart < kOwnLobe * pattern_->unit() && node.bound < best.power * (1 + kTableFlat)) return;
  }
  if (edge) return visit_across_edge(node, patch, bounds, *edge);
  // A box inside a mask proves at least its own centre's level.
  if (query_->masked() && query_->keep == 1 && chart.planar())
    lobes_.offer({patch.middle(), bounds.value, patch.at[2].centre});
  const bool on_horizon =
      chart.planar() && chart.angular() && node.at.u + node.half.u > kPi / 2 - kSmallestHalf;
  if (rises_throughout(bounds.sign, chart.planar(), on_horizon)) return;
  if (bounds.polar && rises_throughout(*bounds.polar, true, false)) return;

  const bool table = pattern_->element().tabulated();
  const double variation = bounds.slope ? 2 * bounds.slope->integral(0).radius() : kInfinity;
  if (table && query_->beam && !query_->masked() && variation < kTableDip * bounds.value) {
    const Lobe middle{patch.middle(), bounds.value, patch.at[2].centre};
    const double floor = std::min(node.bound, query_->beam->power) * (1 - kTableDip);
    if (floor < bounds.value - variation / 2 && pattern_->stays_above(middle, *query_->beam, floor))
      return;
  }
  if (variation < (table ? kTableFlat : kFlat) * bounds.value ||
      max_norm(node.half) < kSmallestHalf) {
    if (!holds_known_peak(node)) climb(node);
    return;
  }
  if (bounds.value > lobes_.threshold() && counter_.sums() > last_climb_ + kSumsBetweenClimbs)
    climb(node);
  divide(node, Point{bounds.sign.first.largest(), bounds.sign.second.largest()});
}

void SphereSearch::visit_across_edge(const Node& node, const Chart::Patch& patch,
                                     const SpherePattern::Bounds& bounds,
                                     const EdgeFunction& edge) {
  Node rest = node;
  if (bounds.slope) {
    const Point normal = edge.slope.centre();
    const double multiplier = -dot(bounds.slope->centre(), normal) / dot(normal, normal);
    if (multiplier > 0 && std::isfinite(multiplier)) {
      rest.bound =
          std::min(rest.bound, bounds.value + multiplier * (edge.value - 1) +
                                   (*bounds.slope + edge.slope * multiplier).greatest_rise());
    }
  }
  if (rest.bound <= lobes_.threshold()) return;
  if (inside(patch.middle())) lobes_.offer({patch.middle(), bounds.value, patch.at[2].centre});
  const Point on_edge =
      query_->centre + (patch.middle() - query_->centre) * (1 / std::sqrt(edge.value));
  if (length(on_edge) <= 1 + kSmallestHalf)
    lobes_.offer({on_edge, pattern_->height(on_edge, upward(on_edge)), upward(on_edge)});
  if (node.half.u > kSmallestOnEdge || node.half.v > kSmallestOnEdge) divide(rest, sides(node));
}

Point SphereSearch::sides(const Node& node) const {
  return node.half *
         Point{1, charts_[node.chart].angular() ? std::min(node.at.u + node.half.u, 1.0) : 1};
}

void SphereSearch::divide(const Node& node, Point size) {
  constexpr double size_ratio = 2;  // an axis is not divided if the other is this many times larger
  if (node.bound <= lobes_.threshold()) return;
  const auto wanted = [](double own, double own_half, double other, double other_half) {
    return other_half < kSmallestHalf ? own_half >= other_half
                                      : own_half >= kSmallestHalf && size_ratio * own >= other;
  };
  const bool first = wanted(size.u, node.half.u, size.v, node.half.v),
             second = wanted(size.v, node.half.v, size.u, node.half.u);
  const Point half = node.half * Point{first ? 0.5 : 1, second ? 0.5 : 1};
  for (const Point side : {Point{-1, 1}, Point{-1, -1}, Point{1, 1}, Point{1, -1}}) {
    if ((first || side.u > 0) && (second || side.v > 0))
      push({node.bound, node.at + (node.half - half) * side, half, node.chart});
  }
}

}  // namespace asf
