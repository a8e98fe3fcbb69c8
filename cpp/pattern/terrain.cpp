#include "pattern/terrain.hpp"

namespace asf {
namespace {

struct Step {
  Point move;
  bool newton = true;    // it goes to the top of the quadratic
  double curvature = 0;  // the least negative one
};

// The best move along one principal axis of a quadratic.
double ascend(double slope, double curvature, double trust, Step& step) {
  if (std::abs(slope) < -curvature * trust) return -slope / curvature;
  if (std::abs(slope) < 1e-14 && curvature < 1e-14) return 0;  // a level ridge
  step.newton = false;
  return std::copysign(trust, slope);
}

Step ascend(Point slope, double uu, double uv, double vv, bool planar, double trust) {
  Step step;
  if (!planar) {
    step.curvature = uu;
    step.move.u = ascend(slope.u, uu, trust, step);
    return step;
  }
  const double mean = (uu + vv) / 2, spread = length({(uu - vv) / 2, uv});
  step.curvature = mean + spread;
  const Point axis = uu >= vv ? Point{step.curvature - vv, uv} : Point{uv, step.curvature - uu};
  const Frame principal{length(axis) > 0 ? axis * (1 / length(axis)) : Point{1, 0}};
  const Point along = principal.inward(slope);
  const double first = ascend(along.u, mean + spread, trust, step);
  step.move = principal.outward({first, ascend(along.v, mean - spread, trust, step)});
  return step;
}

}  // namespace

Lobe Terrain::climb(Jet jet, double trust, bool precise, double reach) const {
  const Point unit = source.unit;
  for (int iteration = 0; iteration < 2000; ++iteration) {
    const Element::Local local = element.local(source.frame, jet.at);
    const double value = jet.power * local.gain;
    if (!(value > 0)) break;
    const double inverse = 1 / jet.power;
    const Point own = jet.gradient * inverse, slope = own + local.slope * unit;
    const Step step =
        ascend(slope, jet.uu * inverse - own.u * own.u + local.uu * unit.u * unit.u,
               jet.uv * inverse - own.u * own.v + local.uv * unit.u * unit.v,
               jet.vv * inverse - own.v * own.v + local.vv * unit.v * unit.v, source.planar, trust);
    const Point target = jet.at + step.move * unit;
    const bool allowed = dot(target, target) <= square(reach);
    const double gain = dot(slope, step.move) / 2;
    const bool rough = !precise && step.curvature < -0.01 && element.isotropic();
    if (step.newton && gain < (rough ? 1e-4 : 1e-13)) {
      return allowed ? Lobe{target, value * (1 + gain)} : Lobe{jet.at, value};
    }
    const Jet next = allowed ? source.jet(target) : Jet{};
    if (height(next) > value) {
      jet = next;
      if (!step.newton) trust = std::min(1.5 * trust, 1.0);
    } else {
      trust = max_norm(step.move) / 4;
      if (trust < 1e-9) break;
    }
  }
  return {jet.at, height(jet)};
}

Lobe Terrain::climb_visible(Point from) const {
  if (length(from) > 1 - 1e-9) from = from * ((1 - 1e-9) / length(from));
  Jet start = source.jet(from);
  if (start.power == 0) start = source.jet(from + source.unit * (from.u > 0 ? -1e-3 : 1e-3));
  Lobe lobe = climb(start, 0.25, true, 1);
  if (length(lobe.at) < 1 - 1e-6) return lobe;
  // Stopped by the horizon: go on along it, and then inward if that rises.
  const auto consider = [&](Point at) {
    const double power = height(at);
    const bool higher = power > lobe.power;
    if (higher) lobe = {at, power};
    return higher;
  };
  if (!source.planar) {
    consider({std::copysign(1.0, lobe.at.u), 0});
    return lobe;
  }
  double angle = std::atan2(lobe.at.v, lobe.at.u);
  for (double step = std::min(source.unit.u, source.unit.v); std::abs(step) > 1e-11;) {
    if (consider({std::cos(angle + step), std::sin(angle + step)})) {
      angle += step;
    } else {
      step *= step > 0 ? -1 : -0.5;
    }
  }
  return climb(source.jet(lobe.at), 0.25, true, 1 + 1e-15);
}

bool Terrain::rises_outward(const Jet& jet) const {
  const Point outward = source.planar ? jet.at : Point{std::copysign(1.0, jet.at.u), 0};
  if (element.tabulated()) return height(jet) > height(jet.at - outward * (1e-3 * source.unit.u));
  const double noise = 1e-13 * jet.size[0] * source.total * (1 + source.extent.u + source.extent.v);
  return element.isotropic() && dot(jet.gradient * source.per_unit, outward) > noise;
}

bool Terrain::joined(const Lobe& lobe, const Lobe& higher) const {
  // A table's steps make bumps of their own, so a dip there must be deeper: 0.01 dB.
  const double floor =
      std::min(lobe.power, higher.power) * (1 - (element.tabulated() ? 2e-3 : 1e-8));
  // Half of the probes close in on the lobe, where a shoulder's dip is; half are at irrational
  // fractions, which no row of grating lobes can hide.
  const auto dips = [&](double part) {
    return height(lobe.at + (higher.at - lobe.at) * part) < floor;
  };
  for (int k = 1; k <= 24; ++k) {
    if (dips(std::fmod(k * std::numbers::phi, 1.0)) || dips(std::pow(0.7, k))) return false;
  }
  return true;
}

}  // namespace asf
