// What one sum over the elements proves about the power |F|^2 near a direction.
//
// The sum gives F's Taylor terms to degree three. For a step d, term n of the sum is multiplied by
// exp(j p), with p = 2 pi r_n . d, and what that has beyond degree three is at most p^4 / 24; its
// derivatives are at most those of p^4 / 24. So F is majorised by a polynomial of degree four with
// positive coefficients, and |F|^2 by its square. We keep the power's own terms to degree two, and
// bound the rest, with its derivatives, by the square's terms from degree three on. Each axis has
// its own bounds, so they shrink with the aperture's width along that axis, however thin it is.
#pragma once

#include <array>

#include "array/affine.hpp"

namespace asf {

// The power at a direction with its derivatives, in units of a cell's radius.
struct Jet {
  Point at;
  double power = 0;
  Point gradient;
  double uu = 0, uv = 0, vv = 0;
  // The magnitudes of F's Taylor terms, by degree and then by the power of v. A line has four.
  std::array<double, 10> size;
};

// Bounds on F's terms of degree four over a cell, by the power of v. A line has only the first.
using Remainder = std::array<double, 5>;

// The power over a box of `scale` cell radii, as a function of t in [-1, 1]^2: a quadratic, and
// bounds on the value and derivatives of the rest.
struct TaylorModel {
  TaylorModel(const Jet& jet, Point scale, const Remainder& remainder, bool planar);

  [[nodiscard]] double highest() const;
  // The least power. It is close along a line, where the quadratic's own minimum is taken.
  [[nodiscard]] double lowest() const;
  // Of the power times exp(tilt . t). It is dearer, but close on a ridge in any direction.
  [[nodiscard]] double highest_closely(Point tilt = {}) const;
  // How far the power can be from its value at the centre.
  [[nodiscard]] double variation() const;
  [[nodiscard]] bool concave(bool planar) const;
  [[nodiscard]] Point bend(Point direction) const {
    return {uu * direction.u + uv * direction.v, uv * direction.u + vv * direction.v};
  }

  double power;
  Point gradient;
  double uu, uv, vv;
  double rest_value;
  Point rest_slope;
  double rest_uu, rest_uv = 0, rest_vv = 0;
};

// The same in u, v and w, without units, for steps that follow the sphere.
struct SpatialJet {
  // From the kernel's moments over one, two or three axes.
  SpatialJet(const double* moments, size_t axes);

  // Bounds on each derivative of the power beyond its quadratic, within `radius` of the direction.
  // `spread` is the fourth root of sum |w| (2 pi x)^4 along each axis.
  [[nodiscard]] Vector3 rest_slopes(Vector3 radius, Vector3 spread) const;

  size_t axes;
  double power;
  Vector3 gradient{};
  std::array<Vector3, 3> curvature{};
  std::array<double, 20> size;
};

}  // namespace asf
