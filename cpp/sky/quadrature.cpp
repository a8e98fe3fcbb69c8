// The mean power over the sphere: Gauss-Legendre quadrature in theta, and equal steps in phi.
#include "array/radiated_power.hpp"
#include "sky/field.hpp"

namespace asf::sky {
namespace {

constexpr double kSpareAzimuths = 12;  // beyond the harmonics that the aperture makes
constexpr int kStepsAroundLine = 256;

std::optional<Vec3> axis_of_line(const Antenna& antenna) {
  const Vec3 first = antenna.positions.front();
  const auto distance = [&](Vec3 at) { return length(at - first); };
  const Vec3 span = std::ranges::max(antenna.positions, {}, distance) - first;
  const auto on_line = [&](Vec3 at) {
    return length(cross(at - first, span)) <= 1e-9 * length(span);
  };
  if (!antenna.alike() || span == Vec3{} || !std::ranges::all_of(antenna.positions, on_line))
    return std::nullopt;
  return unit(span);
}

}  // namespace

Quadrature sphere_quadrature(const Antenna& antenna, double frequency, double fineness) {
  const double phase = 2 * kPi * antenna.lobes(frequency) * fineness;
  const auto gain = [&](Vec3 direction) {
    return square(antenna.factor(direction, Component::total));
  };
  Quadrature rule;
  const auto add = [&](Vec3 direction, double weight) {
    if (weight == 0) return;
    rule.directions.push_back(direction);
    rule.weights.push_back(weight);
  };
  // The array factor of a line is the same all around its axis.
  if (const std::optional<Vec3> axis = axis_of_line(antenna)) {
    const Basis axes = Basis::facing(*axis);
    for (const QuadratureNode node : gauss_panels(kPi, phase, 2)) {
      const double sine = std::sin(node.at), cosine = std::cos(node.at);
      double sum = 0;
      for (int i = 0; i < kStepsAroundLine; ++i) {
        const Point way = heading(360 * (i + 0.5) / kStepsAroundLine) * sine;
        sum += gain(axes.outward({way.u, way.v, cosine}));
      }
      add(axes.outward({sine, 0, cosine}), node.weight * sine / 2 * sum / kStepsAroundLine);
    }
    return rule;
  }
  // That of a flat array is the same behind as in front. Its phases also change more slowly with
  // theta toward the horizon, so fewer nodes resolve them.
  for (const QuadratureNode node : gauss_panels(kPi / 2, phase * (antenna.flat() ? 0.7 : 1), 1)) {
    const double sine = std::sin(node.at), cosine = std::cos(node.at);
    const size_t steps = 2 * count_above((phase * sine + kSpareAzimuths * fineness) / 2);
    const double weight = node.weight * sine / 2 / static_cast<double>(steps);
    for (size_t i = 0; i < steps; ++i) {
      const Point uv = heading(360 * static_cast<double>(i) / static_cast<double>(steps)) * sine;
      const Vec3 front{uv.u, uv.v, cosine}, back{uv.u, uv.v, -cosine};
      add(front, weight * (gain(front) + (antenna.flat() ? gain(back) : 0)));
      if (!antenna.flat()) add(back, weight * gain(back));
    }
  }
  return rule;
}

}  // namespace asf::sky
