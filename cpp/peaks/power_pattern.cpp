#include "peaks/power_pattern.hpp"

namespace asf {
namespace {

// An imprecise climb on a well-curved lobe stops this near the top, and predicts the rest.
constexpr double kRoughGain = 1e-4, kWellCurved = -0.01;
constexpr double kOnHorizon = 1e-14;  // of the squared radius

// Whether the pattern surely has a peak where a Newton step of that many cell radii ends. On a
// level shoulder the slope is small too, but the curvature changes its sign before the slope does.
// The test asks that the power's third derivative changes the curvature by under a quarter.
bool peak_is_certain(const Jet& jet, const Step& step, bool planar) {
  const auto& s = jet.size;
  const double first = planar ? s[1] + s[2] : s[1], second = planar ? s[3] + s[4] + s[5] : s[2];
  const double third = planar ? s[6] + s[7] + s[8] + s[9] : s[3];
  return 4 * 12 * (s[0] * third + first * second) * max_norm(step.move) <
         -step.curvature * jet.power;
}

}  // namespace

Quadratic PowerPattern::logarithm(const Jet& jet, const Element::Local& local) const {
  const Point unit = centred.unit;
  const double inverse = 1 / jet.power;
  const Point own = jet.gradient * inverse;
  return {own + local.slope * unit, jet.uu * inverse - own.u * own.u + local.uu * unit.u * unit.u,
          jet.uv * inverse - own.u * own.v + local.uv * unit.u * unit.v,
          jet.vv * inverse - own.v * own.v + local.vv * unit.v * unit.v};
}

// The horizon bends away from its tangent, which turns the outward slope into curvature.
Step PowerPattern::along_horizon(const Quadratic& q, Point at, double trust) const {
  if (!centred.planar) return {};
  const Point per_radian = Point{-at.v, at.u} * centred.per_unit;
  const double cells = length(per_radian);
  const Point tangent = per_radian * (1 / cells);
  const double bend = dot(q.slope, at * centred.per_unit) / square(cells);
  return ascend(dot(q.slope, tangent), q.curvature_along(tangent) - bend, tangent, trust);
}

Point PowerPattern::onto_horizon(Point at, double reach) const {
  if (centred.planar) return at * (reach / length(at));
  return {std::copysign(std::sqrt(square(reach) - square(at.v)), at.u), at.v};
}

// A step that would leave the region stops at the horizon, and one from there follows it. Where
// that is level and the slope is inward, the free step is inward too, so the end is a true maximum.
Lobe PowerPattern::climb(Jet jet, double trust, bool precise, double reach) const {
  const double limit = square(reach);
  if (dot(jet.at, jet.at) > limit) jet = centred.jet(onto_horizon(jet.at, reach));
  for (int iteration = 0; iteration < kMostSteps; ++iteration) {
    const Element::Local local = element.local(jet.at);
    const double value = jet.power * local.gain;
    if (!(value > 0) || trust < kLeastTrust) return {jet.at, value};
    const Quadratic q = logarithm(jet, local);
    Step step = centred.planar ? ascend(q, trust) : ascend(q.slope.u, q.uu, {1, 0}, trust);
    Point target = jet.at + step.move * centred.unit;
    if (dot(target, target) > limit) {
      const double slack = limit - dot(jet.at, jet.at);
      if (slack < kOnHorizon) {
        step = along_horizon(q, jet.at, trust);
      } else {
        const Point move = target - jet.at;
        const double outward = dot(jet.at, move);
        step = {
            step.move * (slack / (outward + std::sqrt(square(outward) + dot(move, move) * slack))),
            false};
      }
      target = onto_horizon(jet.at + step.move * centred.unit, reach);
      step.curvature = 0;
    }
    const double gain = dot(q.slope, step.move) / 2;
    const bool rough = !precise && step.curvature < kWellCurved && element.isotropic();
    if (step.newton && (gain < kLeastGain ||
                        (rough && gain < kRoughGain && peak_is_certain(jet, step, centred.planar))))
      return {target, value * (1 + gain)};
    const Jet next = centred.jet(target);
    if (height(next) > value) {
      jet = next;
      if (!step.newton) trust = std::min(1.5 * trust, 1.0);
    } else if (max_norm(step.move) < kLeastTrust && !step.newton && height(next) > 0 &&
               dot(jet.at, jet.at) <= limit - kOnHorizon) {
      jet = next;  // too near the horizon for the gain to show
    } else {
      trust = max_norm(step.move) / 4;
    }
  }
  SumCounter::give_up();
}

Lobe PowerPattern::climb_visible(Point from) const {
  constexpr double inside = 1 - 1e-9, aside = 1e-3, first_step = 0.25;
  if (length(from) > inside) from = from * (inside / length(from));
  Jet start = centred.jet(from);
  if (start.power == 0) start = centred.jet(from + centred.unit * (from.u > 0 ? -aside : aside));
  return climb(start, first_step, true, 1);
}

bool PowerPattern::rises_outward(const Jet& jet) const {
  const double noise = 1e-13 * jet.size[0] * centred.total * (1 + centred.extent.u);
  return element.isotropic() &&
         jet.gradient.u * centred.per_unit.u * std::copysign(1.0, jet.at.u) > noise;
}

bool PowerPattern::joined(const Lobe& lobe, const Lobe& higher) const {
  const double floor = std::min(lobe.power, higher.power) * (1 - kFlat);
  // Half of the sampled limits close in on the lobe, where a shoulder's dip is; half are at
  // irrational fractions, which no row of grating lobes can hide.
  const auto dips = [&](double part) {
    return height(lobe.at + (higher.at - lobe.at) * part) < floor;
  };
  for (int k = 1; k <= 24; ++k) {
    if (dips(std::fmod(k * std::numbers::phi, 1.0)) || dips(std::pow(0.7, k))) return false;
  }
  return true;
}

}  // namespace asf
