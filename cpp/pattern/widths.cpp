#include "pattern/widths.hpp"

#include <optional>

namespace asf {
namespace {

// The first place from the beam toward `end` where `sign` stops being positive.
template <class Sign>
std::optional<double> first_crossing(double from, double end, double step, const Sign& sign) {
  double near = from, near_value = 1, far = from, far_value = 1;
  while (far_value > 0) {
    if (far == end) return std::nullopt;
    near = far;
    near_value = far_value;
    far = std::abs(end - far) <= step ? end : far + std::copysign(step, end - from);
    far_value = sign(far);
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

// Where one side runs into the horizon first, the beam goes on into its image behind the array.
template <class Sign>
double width(const Terrain& terrain, const Lobe& beam, const Sign& sign) {
  const double end = std::sqrt(std::max(1 - square(beam.at.v), 0.0));
  if (end < 1e-9) return std::nan("");
  const double from = std::clamp(beam.at.u, -end, end);
  const double step = std::min(terrain.source.unit.u, terrain.element.resolution());
  std::optional<double> angle[2];
  for (const int side : {0, 1}) {
    const double way = side == 0 ? -1 : 1;
    const auto found =
        first_crossing(from, way * end, step, [&](double u) { return sign(u, way); });
    if (found) {
      angle[side] = std::asin(*found / end);
    } else if (terrain.element.tabulated()) {
      angle[side] = way * kPi / 2;
    }
  }
  if (!angle[0] && !angle[1]) return std::nan("");
  const double low = angle[0] ? *angle[0] : -kPi - *angle[1];
  const double high = angle[1] ? *angle[1] : kPi - *angle[0];
  // A cut that misses broadside is a small circle of radius `end`.
  const double chord = end == 1 ? high - low : 2 * std::asin(end * std::sin((high - low) / 2));
  return chord * 180 / kPi;
}

}  // namespace

double half_power_width(const Terrain& terrain, const Lobe& beam) {
  return width(terrain, beam, [&](double u, double /*way*/) {
    return terrain.height(Point{u, beam.at.v}) / beam.power - 0.5;
  });
}

double first_null_width(const Terrain& terrain, const Lobe& beam) {
  const Source& source = terrain.source;
  return width(terrain, beam, [&](double u, double way) {
    const Jet jet = source.jet({u, beam.at.v});
    const Element::Local element = terrain.element.local(source.frame, jet.at);
    const double level = jet.power * element.gain / beam.power;
    if (level < 1e-24) return 0.0;
    if (level > 0.999) return 1.0;  // still on top of the beam, which may be flat
    return -way * (jet.gradient.u + jet.power * element.slope.u * source.unit.u) / beam.power;
  });
}

}  // namespace asf
