#include "peaks/widths.hpp"

#include <optional>
#include <utility>

namespace asf {
namespace {

// A place between two others at which `sign` is not positive, if a search for its least finds one.
template <class Sign>
std::optional<double> dip_between(double a, double b, const Sign& sign) {
  constexpr double part = 2 - std::numbers::phi;
  constexpr int sections = 16;
  for (int i = 0; i < sections; ++i) {
    const double first = std::lerp(a, b, part), second = std::lerp(b, a, part);
    const double at_first = sign(first), at_second = sign(second);
    if (at_first <= 0 || at_second <= 0) return at_first <= 0 ? first : second;
    (at_first < at_second ? b : a) = at_first < at_second ? second : first;
  }
  return std::nullopt;
}

// The first place from the beam toward `end` where `sign` stops being positive. That can happen
// only briefly between two steps, so each sampled minimum is searched too.
template <class Sign>
std::optional<double> first_crossing(double from, double end, double step, const Sign& sign) {
  double near = from, near_value = 1, far = from, far_value = 1;
  while (far_value > 0) {
    if (far == end) return std::nullopt;
    const double before = std::exchange(near, far);
    const double before_value = std::exchange(near_value, far_value);
    far = std::abs(end - far) <= step ? end : far + std::copysign(step, end - from);
    far_value = sign(far);
    if (!(near_value < before_value && near_value < far_value)) continue;
    if (const std::optional<double> dip = dip_between(before, far, sign)) {
      near = before;
      near_value = before_value;
      far = *dip;
      far_value = sign(far);
    }
  }
  // The Illinois form of false position.
  for (int i = 0, last = 0; i < 80 && std::abs(far - near) > 1e-9 * step && far_value != 0; ++i) {
    double part = near_value / (near_value - far_value);
    if (near == from || !(part > 0 && part < 1)) part = 0.5;
    const double middle = near + part * (far - near), value = sign(middle);
    if (value > 0) {
      if (last > 0) far_value /= 2;
      near = middle;
      near_value = value;
    } else {
      if (last < 0) near_value /= 2;
      far = middle;
      far_value = value;
    }
    last = value > 0 ? 1 : -1;
  }
  return far;
}

constexpr double kNull = 1e-24;  // relative to the beam: under it, the pattern is at a null
constexpr double kPoint = 1e-9;  // a circle of this radius has no width

// The angle between two directions that are `turn` apart on a circle of the sphere, measured the
// way round that holds the beam.
double degrees_apart(double turn, double radius) {
  constexpr double half_turn = kPi + 1e-3;  // two minima on the horizon are this near a half turn
  const double chord = 2 * std::asin(radius * std::sin(turn / 2));
  return (radius == 1 ? turn : turn > half_turn ? 2 * kPi - chord : chord) * 180 / kPi;
}

// Where one side runs into the horizon first, the beam goes on into its image behind the array.
template <class Sign>
double width(const PowerPattern& pattern, const Lobe& beam, const Sign& sign) {
  const double end = upward({0, beam.at.v});
  if (end < kPoint) return std::nan("");
  const double from = std::clamp(beam.at.u, -end, end);
  std::optional<double> angle[2];
  for (const int side : {0, 1}) {
    const double way = side == 0 ? -1 : 1;
    const auto found = first_crossing(from, way * end, pattern.centred.unit.u,
                                      [&](double u) { return sign(u, way); });
    if (found) angle[side] = std::asin(*found / end);
  }
  if (!angle[0] && !angle[1]) return std::nan("");
  const double low = angle[0] ? *angle[0] : -kPi - *angle[1];
  const double high = angle[1] ? *angle[1] : kPi - *angle[0];
  return degrees_apart(high - low, end);
}

// centre + start cos t + tangent sin t, where the beam is at t = 0.
struct Circle {
  Vector3 centre, start, tangent;
  double radius;
};

template <class Sign>
double width(double radius, double step, const Sign& sign) {
  if (radius < kPoint) return std::nan("");
  const auto crossing = [&](double way) {
    return first_crossing(0, way * 2 * kPi, step, [&](double t) { return sign(t, way); });
  };
  const std::optional<double> ahead = crossing(1), back = ahead ? crossing(-1) : std::nullopt;
  return back ? degrees_apart(std::min(*ahead - *back, 2 * kPi), radius) : std::nan("");
}

Widths widths_on(const SpherePattern& pattern, double peak, const Circle& circle,
                 double null_ceiling) {
  constexpr double finest = 2e-3;  // radians
  const ElementTable* table = pattern.element().table();
  const double step =
      std::min(pattern.unit() / 2, table != nullptr ? std::max(table->resolution(), finest) : 1);
  const auto level = [&](double t) {
    const double cosine = std::cos(t), sine = std::sin(t);
    const auto part = [&](size_t i) {
      return circle.centre[i] + circle.start[i] * cosine + circle.tangent[i] * sine;
    };
    return pattern.height({part(0), part(1)}, part(2)) / peak;
  };
  return widths_along(level, step, circle.radius, null_ceiling);
}

}  // namespace

Widths widths_along(const std::function<double(double)>& level, double step, double radius,
                    double null_ceiling) {
  constexpr double aside = 1e-5;  // steps
  const auto falling = [&](double t, double way) {
    const double before = level(t - way * aside * step);
    if (before < kNull) return -1.0;
    return before > null_ceiling ? 1.0 : before - level(t + way * aside * step);
  };
  return {width(radius, step, [&](double t, double /*way*/) { return level(t) - 0.5; }),
          null_ceiling > 0 ? width(radius, step, falling) : std::nan("")};
}

Widths widths(const PowerPattern& pattern, const Lobe& beam, double null_ceiling) {
  const CentredArray& centred = pattern.centred;
  const auto above_half = [&](double u, double /*way*/) {
    return pattern.height(Point{u, beam.at.v}) / beam.power - 0.5;
  };
  const auto falling = [&](double u, double way) {
    const Jet jet = centred.jet({u, beam.at.v});
    const Element::Local element = pattern.element.local(jet.at);
    const double level = jet.power * element.gain / beam.power;
    if (level < kNull) return 0.0;
    if (level > null_ceiling) return 1.0;
    return -way * (jet.gradient.u + jet.power * element.slope.u * centred.unit.u) / beam.power;
  };
  return {width(pattern, beam, above_half),
          null_ceiling > 0 ? width(pattern, beam, falling) : std::nan("")};
}

Widths widths(const SpherePattern& pattern, const Lobe& beam, Point direction,
              double null_ceiling) {
  const Frame cut{direction};
  const Point local = cut.inward(beam.at), aside = cut.outward({0, local.v});
  const double radius = length({local.u, beam.w});
  return widths_on(pattern, beam.power,
                   {{aside.u, aside.v, 0},
                    {direction.u * local.u, direction.v * local.u, beam.w},
                    {direction.u * beam.w, direction.v * beam.w, -local.u},
                    local.v == 0 ? 1 : radius},
                   null_ceiling);
}

Widths great_circle_widths(const SpherePattern& pattern, const Lobe& beam, Point direction,
                           double null_ceiling) {
  const Point local = Frame{direction}.inward(beam.at);
  const double across = std::sqrt(1 - square(local.u));
  if (!(across > kPoint)) return {std::nan(""), std::nan("")};
  const Point heading = (direction - beam.at * local.u) * (1 / across);
  return widths_on(
      pattern, beam.power,
      {{}, {beam.at.u, beam.at.v, beam.w}, {heading.u, heading.v, -beam.w * local.u / across}, 1},
      null_ceiling);
}

}  // namespace asf
