#include "peaks/sphere_climb.hpp"

#include "peaks/ascent.hpp"

namespace asf {
namespace {

constexpr double kNudge = ElementTable::kNodeWidth;
constexpr double kKink = 1e-9;      // the least jump in the logarithm's slope that is one
constexpr double kNoSlope = 1e-12;  // of the logarithm, for a cell's radius
constexpr double kRounding = 1e-14;
// Broadside is left by this many cell radii, and a null or a node by this many.
constexpr double kOffPole = 1e-4, kBeside = 1e-3;

double& coordinate(Point& p, int axis) { return axis == 0 ? p.u : p.v; }
Point unit_vector(int axis) { return axis == 0 ? Point{1, 0} : Point{0, 1}; }

class Climber {
 public:
  Climber(const SpherePattern& pattern, const Chart& chart)
      : pattern_(pattern), chart_(chart), table_(pattern.element().table()) {}

  // Within a patch of the table this is Newton's method on the logarithm. A step that fails is cut
  // short at the first kink. On a kink or at an end, each side has its own slope: the climb goes
  // on to a side that rises, or else along the kink. It ends where no side rises.
  ChartPeak run(Point from, double trust) {
    Sample here = sample(from);
    if (!(here.lobe.power > 0)) here = highest_beside(here);
    for (int iteration = 0; iteration < kMostSteps; ++iteration) {
      if (!(here.lobe.power > 0)) return here;
      if (trust < kLeastTrust) {  // on a node, each patch around may bend its own way
        const Sample beside = highest_beside(here);
        if (beside.lobe.power <= here.lobe.power * (1 + kLeastGain)) return here;
        here = beside;
        trust = kBeside;
      }
      if (chart_.planar() && here.point.u == 0) {
        const std::optional<Sample> next = off_pole(here);
        if (!next) return here;
        here = *next;
      }
      const Sides sides = sides_of(here);
      const Step step = best_step(sides, trust);
      if (step.newton && dot(sides.q.slope, step.move) / 2 < kLeastGain) {
        const Point last = step.move * here.scale;
        if (free_part(here.point, last, true) < 1) return here;
        const Sample top = sample(here.point + last);
        return top.lobe.power >= here.lobe.power * (1 - kRounding) ? top : here;
      }
      const Point move = step.move * here.scale;
      const double visible = free_part(here.point, move, false);
      Sample next = sample(here.point + move * visible);
      double part = visible;
      if (const double smooth = free_part(here.point, move, true);
          next.lobe.power <= here.lobe.power && smooth < visible) {
        part = smooth;
        next = sample(here.point + move * part);
      }
      // Reaching a kink or an end is progress, even if it is too near for the gain to show.
      const double gain = next.lobe.power / here.lobe.power - 1;
      if (gain > (part < 1 ? -kRounding : 0)) here = next;
      if (gain <= kRounding) {
        trust = max_norm(step.move) * (gain > -kRounding ? 1 : part) / 4;
      } else if (!step.newton && part == 1) {
        trust = std::min(2 * trust, 1.0);
      }
    }
    SumCounter::give_up();
  }

 private:
  struct Sample : ChartPeak {
    Point scale;    // of a cell's radius along each coordinate
    Quadratic own;  // the logarithm of the pattern without a table
  };
  // The logarithm on the side of each coordinate that rises.
  struct Sides {
    Quadratic q;
    Point wall;  // the only sign that a step may have; zero if it is free
    bool held[2] = {false, false};
  };

  static Quadratic logarithm(double value, const Gradient& g, double exponent) {
    const Point slope = g.centre() * (1 / value);
    return {slope * exponent, exponent * (g.first.slope.u / value - slope.u * slope.u),
            exponent * (g.first.slope.v / value - slope.u * slope.v),
            exponent * (g.second.slope.v / value - slope.v * slope.v)};
  }

  // The table's field and its derivatives by the chart's coordinates.
  [[nodiscard]] ElementTable::Local table_at(Point point) const {
    if (chart_.planar()) return table_->local(point.u, point.v);
    const Chart::Polar polar = chart_.polar(point.u, point.u);
    const ElementTable::Local f = table_->local(polar.angles.u, polar.angles.v);
    return {f.field, dot({f.per_theta, f.per_phi}, polar.rates), 0, 0};
  }

  [[nodiscard]] double table_field(Point point) const {
    if (point.u != 0) return table_at(point).field;
    if (chart_.planar()) return table_->field(0, 0);
    return std::max(table_at({0.0, 0}).field, table_at({-kNudge * kNudge, 0}).field);
  }

  [[nodiscard]] Sample sample(Point point) const {
    const Range span = chart_.span();
    point.u = std::clamp(point.u, span.low, span.high);
    for (const double end : {0.0, span.low, span.high}) {
      if (std::abs(point.u - end) < kNudge) point.u = end;
    }
    const double unit = pattern_.unit();
    const Point scale{unit, chart_.planar() ? unit / std::max(std::sin(point.u), unit) : 0};
    const Chart::Patch patch = chart_.enclose(point, scale);
    const auto [power, slope] = pattern_.array_power(patch, false);
    Sample s{
        {point, {patch.middle(), power, patch.at[2].centre}}, scale, logarithm(power, slope, 1)};
    if (table_ != nullptr) {
      s.lobe.power *= square(table_field(point));
    } else if (const double q = pattern_.element().exponent(); q > 0) {
      s.lobe.power *= std::abs(point.u) < kPi / 2 ? pattern_.gain(s.lobe.w) : 0;
      const Quadratic cosine = logarithm(s.lobe.w, patch.rate[2], 2 * q);
      s.own.slope.u += cosine.slope.u;
      s.own.uu += cosine.uu;
    }
    return s;
  }

  [[nodiscard]] Sample highest_beside(Sample best) const {
    const Point centre = best.point, step = best.scale * kBeside;
    for (const Point way : {Point{1, 1}, Point{-1, 1}, Point{1, -1}, Point{-1, -1}}) {
      const Sample other = sample(centre + step * way);
      if (other.lobe.power > best.lobe.power) best = other;
    }
    return best;
  }

  [[nodiscard]] Sides sides_of(const Sample& here) const {
    Sides sides{here.own, {}};
    Point of_table;
    for (int axis = 0; axis < (chart_.planar() ? 2 : 1); ++axis) {
      const Point way = unit_vector(axis);
      const auto slope_on = [&](double side) {
        if (table_ == nullptr) return 0.0;
        const ElementTable::Local f = table_at(here.point + way * (side * kNudge));
        return dot(Point{f.per_theta, f.per_phi} * here.scale, way) / f.field;
      };
      const double above = slope_on(1), below = slope_on(-1), own = dot(here.own.slope, way);
      const bool top = axis == 0 && here.point.u == chart_.span().high,
                 bottom = axis == 0 && here.point.u == chart_.span().low;
      const double up = top ? -kInfinity : own + 2 * above,
                   down = bottom ? -kInfinity : -(own + 2 * below);
      const double side = up >= down ? 1 : -1, rise = std::max(up, down);
      const bool smooth = !top && !bottom && std::abs(above - below) < kKink;
      sides.held[axis] = !smooth && !(rise > -kNoSlope);
      coordinate(sides.wall, axis) = smooth ? 0 : side;
      if (sides.held[axis]) continue;
      coordinate(sides.q.slope, axis) = side * (smooth ? rise : std::max(rise, kRounding / 2));
      coordinate(of_table, axis) = side > 0 ? above : below;
    }
    if (table_ == nullptr) return sides;
    const ElementTable::Local f = table_at(here.point + sides.wall * kNudge);
    sides.q.uu -= 2 * square(of_table.u);
    sides.q.uv += 2 * (f.twist * here.scale.u * here.scale.v / f.field - of_table.u * of_table.v);
    sides.q.vv -= 2 * square(of_table.v);
    return sides;
  }

  [[nodiscard]] Step best_step(const Sides& sides, double trust) const {
    if (chart_.planar() && !sides.held[0] && !sides.held[1]) {
      const Step free = ascend(sides.q, trust);
      const Point against = free.move * sides.wall;
      if (against.u >= 0 && against.v >= 0) return free;
    }
    Step best;
    for (int axis = 0; axis < (chart_.planar() ? 2 : 1); ++axis) {
      if (sides.held[axis]) continue;
      const Step along = ascend(sides.q, unit_vector(axis), trust);
      if (sides.q.rise(along.move) > sides.q.rise(best.move)) best = along;
    }
    return best;
  }

  // The part of a move that stays within the span and, if `smooth`, crosses no known kink.
  [[nodiscard]] double free_part(Point point, Point move, bool smooth) const {
    Point ahead{move.u > 0 ? chart_.span().high - point.u : point.u - chart_.span().low, kInfinity};
    if (smooth && table_ != nullptr) {
      const double outward = point.u == 0 ? 1 : move.u * point.u;
      if (chart_.through_broadside()) {
        ahead.u = std::min(ahead.u, table_->to_theta_node(std::abs(point.u), outward));
      } else if (outward < 0) {
        ahead.u = std::min(ahead.u, std::abs(point.u));
      }
      if (chart_.planar()) ahead.v = table_->to_phi_node(point.v, move.v);
    }
    const auto part = [](double distance, double step) {
      return std::abs(step) > distance ? distance / std::abs(step) : 1;
    };
    return std::min(part(ahead.u, move.u), part(ahead.v, move.v));
  }

  // Broadside lies on every meridian. The array factor rises most along its slope or its upward
  // bend, and the table along one of its columns; these and some between are compared.
  [[nodiscard]] std::optional<Sample> off_pole(const Sample& pole) const {
    constexpr int between = 16;
    const double step = kOffPole * pattern_.unit();
    const Frame& frame = pattern_.centred().frame;
    const SpatialJet jet = pattern_.jet({}, 1);
    const double sag = jet.gradient[2] + 2 * pattern_.element().exponent() * jet.power;
    const Quadratic q{{jet.gradient[0], jet.gradient[1]},
                      jet.curvature[0][0] - sag,
                      jet.curvature[0][1],
                      jet.curvature[1][1] - sag};
    double best = pole.lobe.power * (1 + kRounding);
    std::optional<Point> chosen;
    const auto compare = [&](Point way, double field) {
      const double power = (jet.power + q.rise(way * step)) * square(field);
      if (power <= best) return;
      best = power;
      chosen = way;
    };
    const auto consider = [&](Point way) {
      const bool varies = table_ != nullptr && table_->varies_with_phi();
      const Point near{step, varies ? chart_.locate(way, 0).v : 0};
      compare(way, table_ != nullptr ? table_at(near).field : 1);
    };
    if (q.slope != Point{}) consider(q.slope * (1 / length(q.slope)));
    for (const double side : {1.0, -1.0}) consider(q.principal().axis * side);
    if (table_ != nullptr && table_->varies_with_phi()) {
      for (int k = 0; k < between; ++k) consider(heading(360.0 * k / between));
      for (const ElementTable::Meridian& m : table_->meridians())
        compare(frame.inward(m.direction), m.field + step * m.per_theta);
    }
    if (!chosen) return std::nullopt;
    const Sample next = sample({step, chart_.locate(*chosen, 0).v});
    return next.lobe.power > pole.lobe.power ? std::optional(next) : std::nullopt;
  }

  const SpherePattern& pattern_;
  const Chart& chart_;
  const ElementTable* table_;
};

}  // namespace

ChartPeak climb(const SpherePattern& pattern, const Chart& chart, Point from, double trust) {
  return Climber(pattern, chart).run(from, trust);
}

}  // namespace asf
