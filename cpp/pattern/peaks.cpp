#include "pattern/peaks.hpp"

#include <stdexcept>

#include "runtime/watch.hpp"

namespace asf {
namespace {

constexpr double kTolerance = 2e-4;  // of power: under 0.001 dB
constexpr double kTie = 1e-7;        // peaks this close in power are equal
constexpr double kFlat = 1e-7;       // a box that varies less holds no feature worth the name
constexpr double kFloor = 1e-14;     // lobes below -140 dB are not lobes
constexpr double kNoise = 1e-22;     // relative to (sum |w|)^2
constexpr double kListed = 1e-3;     // a list of lobes ends 30 dB below its first
constexpr double kSameLobe = 0.1;    // cell radii
constexpr double kFirstStep = 1e-3;  // cell radii; a shorter one could not climb out of a minimum
constexpr size_t kMostTies = 4096;

struct Range {
  double low, high;
};

// The range over a box of the slope of the pattern along a direction, divided by the element's
// gain.
Range slope_range(const Model& model, const Element::Enclosure& element, Point radius,
                  Point along) {
  const double slope = dot(model.gradient, along);
  const double slack = sum_norm(model.bend(along)) + model.rest_slope * max_norm(along);
  const Point a = element.slope_low * radius * along, b = element.slope_high * radius * along;
  const double low = std::min(a.u, b.u) + std::min(a.v, b.v);
  const double high = std::max(a.u, b.u) + std::max(a.v, b.v);
  if (low == 0 && high == 0) return {slope - slack, slope + slack};
  const double least = std::max(model.power - model.variation(), 0.0), most = model.highest();
  return {slope - slack + low * (low < 0 ? most : least),
          slope + slack + high * (high > 0 ? most : least)};
}

bool excludes_zero(Range range) { return range.low > 0 || range.high < 0; }

bool sloping(const Model& model, const Element::Enclosure& element, Point radius, bool planar) {
  const auto along = [&](Point direction) {
    return excludes_zero(slope_range(model, element, radius, direction));
  };
  if (!planar) return along({1, 0});
  const Point steepest =
      model.gradient + (element.slope_low + element.slope_high) * radius * (model.power / 2);
  return along(steepest) || along({1, 0}) || along({0, 1});
}

double element_variation(const Element::Enclosure& element, Point radius) {
  return std::max(sum_norm(element.slope_low * radius), sum_norm(element.slope_high * radius));
}

}  // namespace

const Buffer<Lobe>& PeakSearch::run(const Terrain& terrain, Screen& screen, const Quest& quest) {
  const Source& source = terrain.source;
  terrain_ = &terrain;
  quest_ = quest;
  masked_ = quest.edge || quest.window;
  half_width_ = quest.edge ? radius_along(*quest.edge, source.frame.axis) : 0;
  floor_ = kNoise * square(source.total);
  if (quest.beam && !quest.window) floor_ = std::max(floor_, kFloor * quest.beam->power);
  threshold_ = floor_;
  heap_.clear();
  found_.clear();
  climbed_.clear();
  // An edge is drawn around where the beam should be, and the beam counts if it lies outside.
  if (quest.beam && !masked_) climbed_.push_back(quest.beam->at);

  if (!source.planar) {
    seed_ends(screen);
  } else {
    if (terrain.element.gain({1, 0}) > 0 || terrain.element.tabulated())
      seed_arcs(Shape::horizon, screen);
    if (quest.edge) seed_arcs(Shape::edge, screen);
  }
  const size_t patience = 4'000'000 + 4000 * std::min<size_t>(screen.cells(), 10'000);

  for (size_t visits = 1, unchecked_terms = 0;;) {
    const double unseen = screen.top(), queued = heap_.empty() ? -1 : heap_.front().bound;
    if (std::max(unseen, queued) <= threshold_) break;
    if (unseen > queued) {
      push({screen.pop(terrain.element.isotropic()), Shape::box});
      continue;
    }
    std::pop_heap(heap_.begin(), heap_.end());
    const Node node = heap_.back();
    heap_.pop_back();
    if (node.shape == Shape::box) {
      visit_box(node);
    } else if (source.planar) {
      visit_arc(node);
    } else {
      visit_end(node.at);
    }
    ++visits;
    unchecked_terms += source.cloud.count;
    if (unchecked_terms < 100'000) continue;
    unchecked_terms = 0;
    checkpoint();
    if (visits > patience || heap_.size() > 8'000'000) {
      throw std::invalid_argument("the weights cancel too nearly for the pattern to be resolved");
    }
  }
  return found_;
}

void PeakSearch::push(const Node& node) {
  if (node.bound <= threshold_) return;
  heap_.push_back(node);
  std::push_heap(heap_.begin(), heap_.end());
}

void PeakSearch::seed_ends(const Screen& screen) {
  const Source& source = terrain_->source;
  const double end = std::sqrt(square(quest_.reach) - square(source.offset));
  for (const double side : {1.0, -1.0}) {
    if (side < 0 && screen.half()) break;
    const Point horizon{side * end, source.offset};
    push({{screen.end_bound(side), horizon, 0}, Shape::horizon});
    if (quest_.edge)
      push({{kInfinity, {quest_.centre.u + side * half_width_, source.offset}, 0}, Shape::edge});
    if (quest_.window)
      push({{kInfinity, {side > 0 ? quest_.window->v : quest_.window->u, 0}, 0}, Shape::edge});
  }
}

void PeakSearch::visit_end(Point at) {
  if (!inside(at)) return;
  const Jet jet = terrain_->source.jet(at);
  if (masked_ || terrain_->rises_outward(jet)) offer({at, terrain_->height(jet)});
}

PeakSearch::Arc PeakSearch::arc(Shape shape, double angle, double half) const {
  const Frame& frame = terrain_->source.frame;
  const Point axes = shape == Shape::edge ? *quest_.edge : Point{quest_.reach, quest_.reach};
  const Point turn{std::cos(angle), std::sin(angle)}, spoke = frame.inward(axes * turn);
  return {(shape == Shape::edge ? quest_.centre : Point{}) + spoke,
          frame.inward(axes * Point{-turn.v, turn.u}) * half, spoke * (-half * half / 2),
          max_norm(axes) * half * half * half / 6};
}

void PeakSearch::seed_arcs(Shape shape, const Screen& screen) {
  const Point unit = terrain_->source.unit;
  const double radius = shape == Shape::edge ? max_norm(*quest_.edge) : quest_.reach;
  const size_t count = std::max<size_t>(count_above(kPi * radius / std::min(unit.u, unit.v)), 16);
  const double half = kPi / static_cast<double>(count), size = radius * half;
  for (size_t i = 0; i < count; ++i) {
    const double angle = 2 * half * static_cast<double>(i);
    push({{screen.bound(arc(shape, angle, half).middle, {size, size}), {angle, 0}, half}, shape});
  }
}

// Whether a box lies wholly outside the region; a hair of slack keeps the boundary in it.
bool PeakSearch::hidden(Point centre, Point radius) const {
  constexpr double hair = 1e-9;
  const Point nearest{std::max(std::abs(centre.u) - radius.u, 0.0),
                      std::max(std::abs(centre.v) - radius.v, 0.0)};
  if (dot(nearest, nearest) > square(quest_.reach + hair)) return true;
  if (quest_.window) {
    return centre.u + radius.u < quest_.window->u || centre.u - radius.u > quest_.window->v;
  }
  if (!quest_.edge) return false;
  const Point from = centre - quest_.centre;
  if (!terrain_->source.planar) return std::abs(from.u) + radius.u < half_width_ * (1 - hair);
  for (const Point corner : {Point{-1, -1}, Point{-1, 1}, Point{1, -1}, Point{1, 1}}) {
    const Point scaled = terrain_->source.frame.outward(from + radius * corner) / *quest_.edge;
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

void PeakSearch::visit_box(const Node& node) {
  const Source& source = terrain_->source;
  const Element& element = terrain_->element;
  const Point radius = source.unit * node.size;
  if (hidden(node.at, radius)) return;
  const Element::Enclosure gain = element.enclose(source.frame, node.at, radius);
  if (node.size == 1 && node.bound * gain.highest <= threshold_) return;

  // 1. Nothing in the box is high enough, or nothing in it is level.
  const Jet jet = source.jet(node.at);
  const Model model(jet, node.size, source.remainder);
  const double bound = std::min(model.highest() * gain.highest, node.bound);
  if (bound <= threshold_ || sloping(model, gain, radius, source.planar)) return;

  // 2. It holds one peak at most, so climb to it. The logarithm of cos^q is concave too; a table
  //    is taken to be so in a box smaller than its steps.
  const bool fine = !element.tabulated() || max_norm(radius) < element.resolution() / 2;
  const bool lit = element.isotropic() || dot(node.at, node.at) < 1;
  const bool single = fine && lit && model.concave(source.planar);
  const bool flat = model.variation() < model.power * (kFlat - element_variation(gain, radius));
  const bool smallest = element.tabulated() ? fine && node.size < 0.02 : node.size < 1e-9;
  if (single || flat || smallest) {
    if (holds_known_peak(node.at, radius) || !lit) return;
    const Lobe lobe = terrain_->climb(jet, std::max(node.size, kFirstStep), quest_.precise);
    climbed_.push_back(lobe.at);
    if (inside(lobe.at)) offer(lobe);
    return;
  }

  // 3. Divide it. A box inside a mask proves at least its own centre's level.
  if (masked_ && quest_.keep == 1 && inside(node.at)) offer({node.at, terrain_->height(jet)});
  for (const double side : {-0.5, 0.5}) {
    push({{bound, node.at + radius * Point{side, 0.5}, node.size / 2}, Shape::box});
    if (source.planar)
      push({{bound, node.at + radius * Point{side, -0.5}, node.size / 2}, Shape::box});
  }
}

void PeakSearch::visit_arc(const Node& node) {
  const Source& source = terrain_->source;
  const Element& element = terrain_->element;
  const Arc path = arc(node.shape, node.at.u, node.size);

  // The box around the arc, and the arc in units of that box.
  const double rest_cells = path.rest * max_norm(source.per_unit);
  const double size =
      max_norm(path.tangent * source.per_unit) + max_norm(path.bow * source.per_unit) + rest_cells;
  const Point radius = source.unit * size, tangent = path.tangent / radius, bow = path.bow / radius;
  const double rest = rest_cells / size, stray = max_norm(bow) + rest;
  if (hidden(path.middle, radius)) return;

  const Jet jet = source.jet(path.middle);
  const Model model(jet, size, source.remainder);
  const Element::Enclosure gain = element.enclose(source.frame, path.middle, radius);
  const double stiffness = std::abs(model.uu) + 2 * std::abs(model.uv) + std::abs(model.vv);
  const double rise = std::abs(dot(model.gradient, tangent));
  const double bend = dot(model.bend(tangent), tangent) / 2 + dot(model.gradient, bow);
  const double error = sum_norm(model.gradient) * rest + model.rest_value +
                       stiffness * stray * (max_norm(tangent) + stray / 2);
  const double bound =
      std::min((model.power + rise + std::max(bend, 0.0) + error) * gain.highest, node.bound);
  const Lobe here{path.middle, terrain_->height(jet)};
  if (masked_ && inside(here.at)) offer(here);
  if (bound <= threshold_) return;

  if (!masked_) {
    // A lobe that the horizon cuts off rises outward and is level along the horizon.
    const Point outward = path.middle / radius;
    if (slope_range(model, gain, radius, outward).high < 0) return;
    const double steepest = sum_norm(model.gradient) + stiffness + 2 * model.rest_slope +
                            element_variation(gain, radius) * model.highest();
    const double turning = steepest * (2 * max_norm(bow) + 3 * rest);
    const Range along = slope_range(model, gain, radius, tangent);
    if (excludes_zero({along.low - turning, along.high + turning})) return;
    if (rise + std::abs(bend) + error < kFlat * model.power * (element.tabulated() ? 0 : 1) ||
        size < 1e-4) {
      const auto higher = [&](double side) {
        return terrain_->height(arc(node.shape, node.at.u + side * node.size, 0).middle) >
               here.power;
      };
      if (terrain_->rises_outward(jet) && !higher(-4) && !higher(4)) offer(here);
      return;
    }
  } else if (size < 1e-7) {
    return;
  }
  for (const double side : {-0.5, 0.5}) {
    push({{bound, {node.at.u + side * node.size, 0}, node.size / 2}, node.shape});
  }
}

void PeakSearch::offer(const Lobe& lobe) {
  if (lobe.power <= floor_) return;
  const auto near = [&](const Lobe& other, double radii) {
    return max_norm((lobe.at - other.at) * terrain_->source.per_unit) < radii;
  };
  const bool ties = !quest_.beam;
  if (!found_.empty()) {
    if (ties ? lobe.power < threshold_
             : found_.size() >= quest_.keep && lobe.power <= found_.back().power)
      return;
  }
  if (!masked_ && quest_.beam) {
    const bool doubtful = lobe.power > 0.9 * quest_.beam->power || terrain_->element.tabulated();
    if (near(*quest_.beam, 1e-3) || (doubtful && terrain_->joined(lobe, *quest_.beam))) return;
  }
  const auto twin = std::find_if(found_.begin(), found_.end(),
                                 [&](const Lobe& other) { return near(other, kSameLobe); });
  if (twin != found_.end()) {
    if (twin->power >= lobe.power) return;
    found_.erase(twin);
  }
  found_.insert(std::find_if(found_.begin(), found_.end(),
                             [&](const Lobe& other) { return other.power < lobe.power; }),
                lobe);

  const double top = found_.front().power;
  if (ties) {
    threshold_ = top * (1 - kTie);
    std::erase_if(found_, [&](const Lobe& other) { return other.power < threshold_; });
    if (found_.size() > kMostTies) {
      found_.erase(std::max_element(found_.begin(), found_.end(), [](const Lobe& a, const Lobe& b) {
        return length(a.at) < length(b.at);
      }));
    }
    return;
  }
  if (found_.size() > quest_.keep) found_.pop_back();
  const double last = found_.size() == quest_.keep ? found_.back().power * (1 + kTolerance) : 0;
  threshold_ = std::max({floor_, last, top * kListed});
}

}  // namespace asf
