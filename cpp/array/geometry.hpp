// Points, directions and the caller's array.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <complex>
#include <cstddef>
#include <limits>
#include <numbers>
#include <vector>

namespace asf {

using std::size_t;
using Complex = std::complex<double>;
using Vector3 = std::array<double, 3>;

constexpr double kPi = std::numbers::pi;
constexpr double kInfinity = std::numeric_limits<double>::infinity();

constexpr double square(double value) { return value * value; }
inline double power_of(Complex value) { return square(value.real()) + square(value.imag()); }
inline double decibels(double power) { return 10 * std::log10(power); }
inline size_t count_above(double value) { return static_cast<size_t>(std::ceil(value)); }

// exp(j 2 pi turns).
inline Complex phasor(double turns) {
  return std::polar(1.0, 2 * kPi * (turns - std::nearbyint(turns)));
}

struct Point {
  double u = 0, v = 0;

  friend Point operator+(Point a, Point b) { return {a.u + b.u, a.v + b.v}; }
  friend Point operator-(Point a, Point b) { return {a.u - b.u, a.v - b.v}; }
  friend Point operator*(Point a, double k) { return {a.u * k, a.v * k}; }
  friend Point operator*(Point a, Point b) { return {a.u * b.u, a.v * b.v}; }
  friend Point operator/(Point a, Point b) { return {a.u / b.u, a.v / b.v}; }
  bool operator==(const Point&) const = default;
};

inline double dot(Point a, Point b) { return a.u * b.u + a.v * b.v; }
inline double length(Point a) { return std::sqrt(dot(a, a)); }
inline double sum_norm(Point a) { return std::abs(a.u) + std::abs(a.v); }
inline double max_norm(Point a) { return std::max(std::abs(a.u), std::abs(a.v)); }

// The third direction cosine, w, in front of the array.
inline double upward(Point uv) { return std::sqrt(std::max(1 - dot(uv, uv), 0.0)); }

// The unit vector at an azimuth, exact on the axes.
inline Point heading(double degrees) {
  const Complex e = phasor(degrees / 360);
  const auto snap = [](double value) { return std::abs(value) < 1e-15 ? 0.0 : value; };
  return {snap(e.real()), snap(e.imag())};
}

// Rotated coordinates whose first axis is a unit vector of the plane.
struct Frame {
  Point axis{1, 0};

  [[nodiscard]] Point inward(Point p) const { return {dot(p, axis), p.v * axis.u - p.u * axis.v}; }
  [[nodiscard]] Point outward(Point p) const {
    return {p.u * axis.u - p.v * axis.v, p.u * axis.v + p.v * axis.u};
  }
};

// About the origin.
struct Ellipse {
  Point semi_axes;
  Frame frame{};

  // To and from coordinates in which it is the unit circle.
  [[nodiscard]] Point inward(Point p) const { return frame.inward(p) / semi_axes; }
  [[nodiscard]] Point outward(Point p) const { return frame.outward(p * semi_axes); }
  // How far it reaches along a unit vector.
  [[nodiscard]] double radius_along(Point direction) const { return 1 / length(inward(direction)); }
  [[nodiscard]] Ellipse seen_in(const Frame& other) const {
    return {semi_axes, {other.inward(frame.axis)}};
  }
  // Its reach along u and along v.
  [[nodiscard]] Point radii() const { return {radius_along({1, 0}), radius_along({0, 1})}; }
};

// A view of elements. Null coordinates are zeros and null weights are ones.
struct Array {
  const double* x = nullptr;
  const double* y = nullptr;
  const double* z = nullptr;
  const Complex* weights = nullptr;
  size_t count = 0;

  [[nodiscard]] Point at(size_t n) const { return {x[n], y != nullptr ? y[n] : 0}; }
  [[nodiscard]] double height(size_t n) const { return z != nullptr ? z[n] : 0; }
  [[nodiscard]] Complex weight(size_t n) const { return weights != nullptr ? weights[n] : 1.0; }
};

// A flat array that owns its values. An element that is off has weight zero.
struct Elements {
  std::vector<double> x, y;
  std::vector<Complex> weights;

  void reserve(size_t count) {
    x.reserve(count);
    y.reserve(count);
    weights.reserve(count);
  }
  void add(Point at, Complex weight) {
    x.push_back(at.u);
    y.push_back(at.v);
    weights.push_back(weight);
  }
  [[nodiscard]] Point extent() const {
    const auto span = [](const std::vector<double>& axis) {
      const auto [low, high] = std::minmax_element(axis.begin(), axis.end());
      return *high - *low;
    };
    return {span(x), span(y)};
  }
  // Turns each weight by its path toward a direction.
  void steer(Point direction) {
    for (size_t n = 0; direction != Point{} && n < x.size(); ++n)
      weights[n] *= phasor(-dot({x[n], y[n]}, direction));
  }
  // Moves the middle of the box around them to the origin.
  void centre() {
    for (std::vector<double>* axis : {&x, &y}) {
      const auto [low, high] = std::minmax_element(axis->begin(), axis->end());
      const double middle = (*low + *high) / 2;
      for (double& value : *axis) value -= middle;
    }
  }
  // Without `planar`, y counts as zero.
  [[nodiscard]] Array view(bool planar = true) const {
    return {x.data(), planar ? y.data() : nullptr, nullptr, weights.data(), x.size()};
  }
};

}  // namespace asf
