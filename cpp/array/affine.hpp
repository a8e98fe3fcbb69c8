// Enclosures of a function over a box, whose points are t in [-1, 1]^2.
#pragma once

#include "array/geometry.hpp"
#include "runtime/range.hpp"

namespace asf {

// The function is within `error` of centre + slope . t. Sums and products keep that true.
struct Affine {
  double centre = 0;
  Point slope{};
  double error = 0;

  static Affine of(Range range) { return {range.middle(), {}, range.radius()}; }
  [[nodiscard]] double radius() const { return sum_norm(slope) + error; }
  [[nodiscard]] double low() const { return centre - radius(); }
  [[nodiscard]] double high() const { return centre + radius(); }
  [[nodiscard]] double largest() const { return std::abs(centre) + radius(); }

  friend Affine operator+(const Affine& a, const Affine& b) {
    return {a.centre + b.centre, a.slope + b.slope, a.error + b.error};
  }
  friend Affine operator+(const Affine& a, double k) { return {a.centre + k, a.slope, a.error}; }
  friend Affine operator*(const Affine& a, double k) {
    return {a.centre * k, a.slope * k, a.error * std::abs(k)};
  }
  friend Affine operator*(const Affine& a, const Affine& b) {
    return {a.centre * b.centre, a.slope * b.centre + b.slope * a.centre,
            std::abs(a.centre) * b.error + std::abs(b.centre) * a.error + a.radius() * b.radius()};
  }
};

// The greatest of slope t + curvature t^2 / 2 for |t| <= 1.
inline double largest_on_unit_interval(double slope, double curvature) {
  const double rise = std::abs(slope);
  return rise < -curvature ? -0.5 * rise * rise / curvature : rise + 0.5 * curvature;
}

// A function's two derivatives with respect to t. The function need only be Lipschitz.
struct Gradient {
  Affine first, second;

  [[nodiscard]] Point centre() const { return {first.centre, second.centre}; }
  [[nodiscard]] Affine along(Point direction) const {
    return first * direction.u + second * direction.v;
  }
  friend Gradient operator+(const Gradient& a, const Gradient& b) {
    return {a.first + b.first, a.second + b.second};
  }
  template <class Factor>
  friend Gradient operator*(const Gradient& a, const Factor& k) {
    return {a.first * k, a.second * k};
  }

  // The function itself, from its value at the centre.
  [[nodiscard]] Affine integral(double value) const {
    const double bend = (sum_norm(first.slope) + sum_norm(second.slope)) / 2;
    return {value, centre(), bend + first.error + second.error};
  }
  // The most that the function exceeds its value at the centre. Integrating along the ray to t
  // gives a quadratic plus the errors, and a quadratic is greatest on a side or at its top.
  [[nodiscard]] double greatest_rise() const {
    const Point g = centre();
    const double uu = first.slope.u, vv = second.slope.v, uv = (first.slope.v + second.slope.u) / 2;
    double rise = 0;
    for (const double side : {-1.0, 1.0}) {
      rise = std::max({rise, side * g.u + uu / 2 + largest_on_unit_interval(g.v + side * uv, vv),
                       side * g.v + vv / 2 + largest_on_unit_interval(g.u + side * uv, uu)});
    }
    const double determinant = uu * vv - uv * uv;
    const Point top{uv * g.v - vv * g.u, uv * g.u - uu * g.v};  // times the determinant
    if (uu < 0 && max_norm(top) < determinant) rise = std::max(rise, dot(g, top) / determinant / 2);
    return rise + first.error + second.error;
  }
};

}  // namespace asf
