#include "peaks/peak_search.hpp"

namespace asf {
namespace {

// In cell radii. A shorter first step could not climb out of a minimum.
constexpr double kFirstStep = 1e-3, kSmallestBox = 1e-9, kSmallestArc = 1e-7;
// A lobe this near the beam's power may be the beam again, if that is flat on top.
constexpr double kDoubtful = 0.9;
// An axis is not divided while the other leaves this many times as much in doubt.
constexpr double kDoubtRatio = 8;
constexpr size_t kSumsBetweenPlaneClimbs = 200;
// After so many cells the threshold is near its last value, and tells how many cells remain.
constexpr size_t kCellsBeforeForecast = 300;

// The range over a box of the slope of the pattern along a direction, divided by the element's
// gain.
Range slope_range(const TaylorModel& model, const Element::Enclosure& element, Point radius,
                  Point along) {
  const double slope = dot(model.gradient, along);
  const double slack = sum_norm(model.bend(along)) + sum_norm(model.rest_slope * along);
  const Point a = element.slope_low * radius * along, b = element.slope_high * radius * along;
  const double low = std::min(a.u, b.u) + std::min(a.v, b.v);
  const double high = std::max(a.u, b.u) + std::max(a.v, b.v);
  if (low == 0 && high == 0) return {slope - slack, slope + slack};
  const double least = std::max(model.power - model.variation(), 0.0), most = model.highest();
  return {slope - slack + low * (low < 0 ? most : least),
          slope + slack + high * (high > 0 ? most : least)};
}

bool sloping(const TaylorModel& model, const Element::Enclosure& element, Point radius,
             bool planar) {
  const auto along = [&](Point direction) {
    return slope_range(model, element, radius, direction).excludes_zero();
  };
  if (!planar) return along({1, 0});
  const Point steepest =
      model.gradient + (element.slope_low + element.slope_high) * radius * (model.power / 2);
  // The last two follow a ridge, in whatever direction it runs.
  return along(steepest) || along({1, 0}) || along({0, 1}) || along({model.uv, -model.uu}) ||
         along({model.vv, -model.uv});
}

// Of the logarithm of the gain, along each axis.
Point element_variation(const Element::Enclosure& element, Point radius) {
  return Point{std::max(-element.slope_low.u, element.slope_high.u),
               std::max(-element.slope_low.v, element.slope_high.v)} *
         radius;
}

}  // namespace

// A short line takes two microseconds, in which the calls would show.
[[gnu::flatten]] const Buffer<Lobe>& PeakSearch::run(const PowerPattern& pattern,
                                                     CellBounds& cell_bounds,
                                                     const PeakQuery& query) {
  const CentredArray& centred = pattern.centred;
  pattern_ = &pattern;
  query_ = &query;
  masked_ = query.masked();
  half_width_ = query.edge && !centred.planar ? query.edge->radius_along({1, 0}) : 0;
  lobes_.reset(query, centred.total, {centred.per_unit}, [this](const Lobe& lobe) {
    return lobe.power > kDoubtful * query_->beam->power && pattern_->joined(lobe, *query_->beam);
  });
  counter_.reset(static_cast<double>(cell_bounds.cells()), centred.packed.count);
  heap_.clear();
  climbed_.clear();
  taken_ = 0;
  last_climb_ = counter_.sums();
  // An edge is drawn around where the beam should be, and the beam counts if it lies outside.
  if (query.beam && !masked_) climbed_.push_back(query.beam->at);

  if (!centred.planar) {
    seed_ends(cell_bounds);
  } else {
    if (pattern.element.isotropic()) seed_arcs(Shape::horizon, cell_bounds);
    if (query.edge) seed_arcs(Shape::edge, cell_bounds);
  }
  struct Cells {
    PeakSearch& search;
    CellBounds& bounds;
    [[nodiscard]] double top() const { return bounds.top(); }
    void advance() const { search.take_cell(bounds); }
  };
  const auto undecided = [&](double bound) {
    return bound > lobes_.threshold() &&
           !(counter_.ample_for(query.keep) && lobes_.cut_short(bound));
  };
  const auto visit = [&](const Node& node) {
    if (node.shape == Shape::box) {
      visit_box(node);
    } else {
      centred.planar ? visit_arc(node) : visit_end(node.at);
    }
    counter_.spend();
  };
  if (!heap_.run(undecided, visit, Cells{*this, cell_bounds})) SumCounter::give_up();
  return lobes_.found();
}

void PeakSearch::take_cell(CellBounds& cell_bounds) {
  if (++taken_ == kCellsBeforeForecast && pattern_->element.isotropic())
    pattern_->centred.foresee_jets(cell_bounds.cells_above(lobes_.threshold()));
  const Node cell{cell_bounds.pop(pattern_->element.isotropic()), Shape::box};
  if (cell.bound <= std::max({heap_.top(), cell_bounds.top(), lobes_.threshold()}))
    return push(cell);
  visit_box(cell);  // it would be the next out of the heap
  counter_.spend();
}

void PeakSearch::push(const Node& node) {
  if (!(node.bound <= lobes_.threshold())) heap_.push(node);
}

void PeakSearch::seed_ends(const CellBounds& cell_bounds) {
  const CentredArray& centred = pattern_->centred;
  const double end = std::sqrt(square(query_->reach) - square(centred.offset));
  for (const double side : {1.0, -1.0}) {
    if (side < 0 && cell_bounds.half()) break;
    const Point horizon{side * end, centred.offset};
    if (pattern_->element.isotropic())
      push({{cell_bounds.end_bound(side), horizon, {}}, Shape::horizon});
    if (query_->edge)
      push({{kInfinity, {query_->centre.u + side * half_width_, centred.offset}, {}}, Shape::edge});
    if (query_->window)
      push({{kInfinity, {side > 0 ? query_->window->v : query_->window->u, 0}, {}}, Shape::edge});
  }
}

void PeakSearch::visit_end(Point at) {
  if (!inside(at)) return;
  const Jet jet = pattern_->centred.jet(at);
  if (masked_ || pattern_->rises_outward(jet)) lobes_.offer({at, pattern_->height(jet)});
}

PeakSearch::Arc PeakSearch::arc(Shape shape, double angle, double half) const {
  const Ellipse ring =
      shape == Shape::edge ? *query_->edge : Ellipse{{query_->reach, query_->reach}};
  const Point turn{std::cos(angle), std::sin(angle)}, spoke = ring.outward(turn);
  return {(shape == Shape::edge ? query_->centre : Point{}) + spoke,
          ring.outward({-turn.v, turn.u}) * half, spoke * (-half * half / 2),
          max_norm(ring.semi_axes) * half * half * half / 6};
}

void PeakSearch::seed_arcs(Shape shape, const CellBounds& cell_bounds) {
  const Point unit = pattern_->centred.unit;
  const double radius = shape == Shape::edge ? max_norm(query_->edge->semi_axes) : query_->reach;
  const size_t count = std::max<size_t>(count_above(kPi * radius / std::min(unit.u, unit.v)), 16);
  const double half = kPi / static_cast<double>(count), size = radius * half;
  const Ellipse ring = shape == Shape::edge ? *query_->edge : Ellipse{{radius, radius}};
  const Point centre = shape == Shape::edge ? query_->centre : Point{};
  const Frame next{{std::cos(2 * half), std::sin(2 * half)}};
  const double margin = size * (1 + 1e-6);  // for the rounding of so many turns
  Point turn{1, 0};
  for (size_t i = 0; i < count; ++i, turn = next.outward(turn)) {
    push({{cell_bounds.bound(centre + ring.outward(turn), {margin, margin}),
           {2 * half * static_cast<double>(i), 0},
           {half, 0}},
          shape});
  }
}

// Whether a box lies wholly outside the region; a hair of slack keeps the boundary in it.
bool PeakSearch::hidden(Point centre, Point radius) const {
  constexpr double hair = 1e-9;
  const Point nearest{std::max(std::abs(centre.u) - radius.u, 0.0),
                      std::max(std::abs(centre.v) - radius.v, 0.0)};
  if (dot(nearest, nearest) > square(query_->reach + hair)) return true;
  if (query_->window) {
    return centre.u + radius.u < query_->window->u || centre.u - radius.u > query_->window->v;
  }
  if (!query_->edge) return false;
  const Point from = centre - query_->centre;
  if (!pattern_->centred.planar) return std::abs(from.u) + radius.u < half_width_ * (1 - hair);
  for (const Point corner : {Point{-1, -1}, Point{-1, 1}, Point{1, -1}, Point{1, 1}}) {
    const Point scaled = query_->edge->inward(from + radius * corner);
    if (dot(scaled, scaled) >= 1 - hair) return false;
  }
  return true;
}

bool PeakSearch::holds_known_peak(Point centre, Point radius) const {
  const auto holds = [&](Point peak) {
    return std::abs(peak.u - centre.u) <= radius.u * (1 + 1e-6) &&
           std::abs(peak.v - centre.v) <= radius.v * (1 + 1e-6);
  };
  // Neighbouring boxes have like bounds, so they come soon after one another.
  const auto recent = static_cast<std::ptrdiff_t>(std::min<size_t>(climbed_.size(), 16));
  return std::any_of(climbed_.end() - recent, climbed_.end(), holds);
}

void PeakSearch::climb(const Jet& jet, double trust) {
  const Lobe lobe =
      pattern_->climb(jet, std::max(trust, kFirstStep), query_->precise, query_->reach);
  climbed_.push_back(lobe.at);
  last_climb_ = counter_.sums();
  if (inside(lobe.at)) lobes_.offer(lobe);
}

void PeakSearch::visit_box(const Node& node) {
  const CentredArray& centred = pattern_->centred;
  const Element& element = pattern_->element;
  const Point radius = centred.unit * node.size;
  if (hidden(node.at, radius)) return;
  const Element::Enclosure gain = element.enclose(node.at, radius);
  if (node.size == Point{1, 1} && node.bound * gain.highest <= lobes_.threshold()) return;

  const Jet jet = centred.jet(node.at);
  const TaylorModel model = centred.model(jet, node.size);
  double bound = std::min(model.highest() * gain.highest, node.bound);
  if (bound <= lobes_.threshold() || sloping(model, gain, radius, centred.planar)) return;
  // The logarithm of cos^q is concave, so it lies under its tangent and adds no peak.
  const bool lit = element.isotropic() || dot(node.at, node.at) < 1;
  if (centred.planar && lit) {
    const Element::Local local = element.local(node.at);
    if (const Point tilt = local.slope * radius; local.gain > 0 && sum_norm(tilt) < 1)
      bound = std::min(bound, model.highest_closely(tilt) * local.gain);
    if (bound <= lobes_.threshold()) return;
  }

  // The slope vanishes along nulls too, but there the power is convex.
  if (element.isotropic() && (model.uu > model.rest_uu || model.vv > model.rest_vv)) return;

  const Point varied = element_variation(gain, radius);
  const double shortest = std::min(node.size.u, node.size.v);
  if (model.variation() < model.power * (kFlat - sum_norm(varied)) ||
      (centred.planar ? max_norm(node.size) : node.size.u) < kSmallestBox) {
    if (lit && !holds_known_peak(node.at, radius)) climb(jet, shortest);
    return;
  }
  if (lit && model.concave(centred.planar)) {
    if (holds_known_peak(node.at, radius)) return;
    // A climb that ends beside the box proves nothing of it, and would end there again.
    if (!holds_known_peak(node.at, radius * 3)) climb(jet, shortest);
    if (holds_known_peak(node.at, radius)) return;
  }

  // A level ridge is neither concave nor soon flat, so the threshold must come from a climb.
  if (lit && counter_.sums() > last_climb_ + kSumsBetweenPlaneClimbs &&
      pattern_->height(jet) > lobes_.threshold())
    climb(jet, shortest);
  // A box inside a mask proves at least its own centre's level.
  if (masked_ && query_->keep == 1 && inside(node.at))
    lobes_.offer({node.at, pattern_->height(jet)});
  const auto own = [&](double curvature, double rest, double of_element) {
    return std::abs(curvature) + std::abs(model.uv) + rest +
           model.highest() * std::min(of_element, 1.0);
  };
  divide(
      node, bound,
      {own(model.uu, model.rest_slope.u, varied.u), own(model.vv, model.rest_slope.v, varied.v)});
}

// `doubt` is how much each slope varies over the box.
void PeakSearch::divide(const Node& node, double bound, Point doubt) {
  const CentredArray& centred = pattern_->centred;
  const auto wanted = [](double own, double own_size, double other, double other_size) {
    return other_size < kSmallestBox || (own_size >= kSmallestBox && kDoubtRatio * own >= other);
  };
  const bool along_u = !centred.planar || wanted(doubt.u, node.size.u, doubt.v, node.size.v);
  const bool along_v = centred.planar && wanted(doubt.v, node.size.v, doubt.u, node.size.u);
  const Point size = node.size * Point{along_u ? 0.5 : 1, along_v ? 0.5 : 1};
  const Point shift = centred.unit * (node.size - size);
  for (const Point side : {Point{-1, 1}, Point{-1, -1}, Point{1, 1}, Point{1, -1}}) {
    if ((along_u || side.u > 0) && (along_v || side.v > 0))
      push({{bound, node.at + shift * side, size}, Shape::box});
  }
}

void PeakSearch::visit_arc(const Node& node) {
  const CentredArray& centred = pattern_->centred;
  const Element& element = pattern_->element;
  const Arc path = arc(node.shape, node.at.u, node.size.u);

  // The box around the arc, and the arc in units of that box.
  const double rest_cells = path.rest * max_norm(centred.per_unit);
  const double size = max_norm(path.tangent * centred.per_unit) +
                      max_norm(path.bow * centred.per_unit) + rest_cells;
  const Point radius = centred.unit * size, tangent = path.tangent / radius,
              bow = path.bow / radius;
  const double rest = rest_cells / size, stray = max_norm(bow) + rest;
  if (hidden(path.middle, radius)) return;

  const Jet jet = centred.jet(path.middle);
  const TaylorModel model = centred.model(jet, {size, size});
  const Element::Enclosure gain = element.enclose(path.middle, radius);
  const double stiffness = std::abs(model.uu) + 2 * std::abs(model.uv) + std::abs(model.vv);
  const double rise = std::abs(dot(model.gradient, tangent));
  const double bend = dot(model.bend(tangent), tangent) / 2 + dot(model.gradient, bow);
  const double error = sum_norm(model.gradient) * rest + model.rest_value +
                       stiffness * stray * (max_norm(tangent) + stray / 2);
  const double bound = std::min(
      (model.power + rise + std::max(bend, 0.0) + error) * element.gain({path.nearest(), 0}),
      node.bound);
  const Lobe here{path.middle, pattern_->height(jet)};
  if (masked_ && inside(here.at)) lobes_.offer(here);
  if (bound <= lobes_.threshold()) return;

  if (!masked_) {
    // A lobe that the horizon cuts off rises outward and is level along the horizon.
    const Point outward = path.middle / radius;
    if (slope_range(model, gain, radius, outward).high < 0) return;
    const double steepest = sum_norm(model.gradient) + stiffness + sum_norm(model.rest_slope);
    const double turning = steepest * (2 * max_norm(bow) + 3 * rest);
    const Range along = slope_range(model, gain, radius, tangent);
    if (Range{along.low - turning, along.high + turning}.excludes_zero()) return;
    if (rise + std::abs(bend) + error < kFlat * model.power || size < kSmallestArc)
      return climb(jet, size);
  } else if (size < kSmallestArc) {
    return;
  }
  for (const double side : {-0.5, 0.5}) {
    push({{bound, {node.at.u + side * node.size.u, 0}, node.size * 0.5}, node.shape});
  }
}

}  // namespace asf
