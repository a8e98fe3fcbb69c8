// One step uphill on a quadratic, within a trust region.
#pragma once

#include "array/geometry.hpp"

namespace asf {

struct Quadratic {
  Point slope;
  double uu = 0, uv = 0, vv = 0;

  [[nodiscard]] double curvature_along(Point d) const {
    return uu * d.u * d.u + 2 * uv * d.u * d.v + vv * d.v * d.v;
  }
  [[nodiscard]] double rise(Point move) const {
    return dot(slope, move) + curvature_along(move) / 2;
  }
  // The frame whose first axis curves upward most.
  [[nodiscard]] Frame principal() const {
    const double greatest = (uu + vv) / 2 + length({(uu - vv) / 2, uv});
    const Point axis = uu >= vv ? Point{greatest - vv, uv} : Point{uv, greatest - uu};
    return {length(axis) > 0 ? axis * (1 / length(axis)) : Point{1, 0}};
  }
};

struct Step {
  Point move;
  bool newton = true;    // it goes to the top of the quadratic
  double curvature = 0;  // the least negative one
};

// Along a unit vector.
inline Step ascend(double slope, double curvature, Point direction, double trust) {
  constexpr double level = 1e-14;
  if (std::abs(slope) < -curvature * trust)
    return {direction * (-slope / curvature), true, curvature};
  if (std::abs(slope) < level && curvature < level) return {{}, true, curvature};
  return {direction * std::copysign(trust, slope), false, curvature};
}

inline Step ascend(const Quadratic& q, Point direction, double trust) {
  return ascend(dot(q.slope, direction), q.curvature_along(direction), direction, trust);
}

// In the plane, along each principal axis.
inline Step ascend(const Quadratic& q, double trust) {
  const Point axis = q.principal().axis;
  const Step a = ascend(q, axis, trust), b = ascend(q, {-axis.v, axis.u}, trust);
  return {a.move + b.move, a.newton && b.newton, a.curvature};
}

// A climb ends when a Newton step would gain less than this in the logarithm of the power, or when
// its steps are this short, in cell radii. One that takes more steps has failed.
constexpr double kLeastGain = 1e-13, kLeastTrust = 1e-9;
constexpr int kMostSteps = 20'000;

}  // namespace asf
