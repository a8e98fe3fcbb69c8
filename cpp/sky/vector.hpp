// Vectors in space, and the polarisations of a far field.
#pragma once

#include <cstdint>

#include "array/geometry.hpp"

namespace asf::sky {

constexpr double kDegree = kPi / 180;

struct Vec3 {
  double x = 0, y = 0, z = 0;

  friend Vec3 operator+(Vec3 a, Vec3 b) { return {a.x + b.x, a.y + b.y, a.z + b.z}; }
  friend Vec3 operator-(Vec3 a, Vec3 b) { return {a.x - b.x, a.y - b.y, a.z - b.z}; }
  friend Vec3 operator*(Vec3 a, double k) { return {a.x * k, a.y * k, a.z * k}; }
  friend double dot(Vec3 a, Vec3 b) { return a.x * b.x + a.y * b.y + a.z * b.z; }
  friend double length(Vec3 a) { return std::sqrt(dot(a, a)); }
  bool operator==(const Vec3&) const = default;

  [[nodiscard]] Point uv() const { return {x, y}; }
};

inline Vec3 cross(Vec3 a, Vec3 b) {
  return {a.y * b.z - a.z * b.y, a.z * b.x - a.x * b.z, a.x * b.y - a.y * b.x};
}
inline Vec3 unit(Vec3 a) { return a * (1 / length(a)); }
inline Vec3 reflected(Vec3 a, Vec3 normal) { return a - normal * (2 * dot(a, normal)); }
inline double angle_between(Vec3 a, Vec3 b) { return std::atan2(length(cross(a, b)), dot(a, b)); }
// The direction in front of the array that has these direction cosines.
inline Vec3 in_front(Point uv) { return unit({uv.u, uv.v, upward(uv)}); }

// A key that directions in one cube of this size share, and others almost never do.
inline std::uint64_t cell_of(Vec3 at, double size) {
  const auto index = [&](double value) {
    return static_cast<std::uint64_t>(std::llround(value / size));
  };
  return index(at.x) * 0x9E3779B97F4A7C15U + index(at.y) * 0xBF58476D1CE4E5B9U + index(at.z);
}

// Three orthogonal unit vectors: an element's own axes, or those of a chart of the sky.
struct Basis {
  Vec3 x{1, 0, 0}, y{0, 1, 0}, z{0, 0, 1};

  [[nodiscard]] Vec3 inward(Vec3 a) const { return {dot(a, x), dot(a, y), dot(a, z)}; }
  [[nodiscard]] Vec3 outward(Vec3 a) const { return x * a.x + y * a.y + z * a.z; }

  // The axes after the shortest rotation from +z to `normal`, and then a turn about that normal.
  // Toward -z, the rotation is about the y axis. These are also the unit vectors of Ludwig's third
  // definition in the direction `normal`.
  static Basis facing(Vec3 normal, double turn_deg = 0) {
    const double across = square(normal.x) + square(normal.y);
    Basis own{{-1, 0, 0}, {0, 1, 0}, normal};
    if (normal.z > 0 || across > 1e-20) {
      const double k = normal.z > 0 ? 1 / (1 + normal.z) : (1 - normal.z) / across;
      own.x = {1 - k * normal.x * normal.x, -k * normal.x * normal.y, -normal.x};
      own.y = {-k * normal.x * normal.y, 1 - k * normal.y * normal.y, -normal.y};
    }
    if (turn_deg == 0) return own;
    const Point way = heading(turn_deg);
    return {own.x * way.u + own.y * way.v, own.y * way.u - own.x * way.v, normal};
  }
};

// A polarisation, as the complex amplitudes along the x and y axes. Time runs as exp(+j omega t).
struct Jones {
  Complex x = 0, y = 1;

  [[nodiscard]] Jones orthogonal() const { return {-std::conj(y), std::conj(x)}; }
  bool operator==(const Jones&) const = default;
};

// A complex field vector.
struct Field {
  Vec3 re, im;

  friend Field operator+(const Field& a, const Field& b) { return {a.re + b.re, a.im + b.im}; }
  friend Field operator*(const Field& a, double k) { return {a.re * k, a.im * k}; }
  friend Field operator*(const Field& a, Complex k) {
    return {a.re * k.real() - a.im * k.imag(), a.re * k.imag() + a.im * k.real()};
  }
  [[nodiscard]] double size() const { return std::sqrt(dot(re, re) + dot(im, im)); }
  // Its amplitude along a unit field.
  [[nodiscard]] Complex along(const Field& other) const {
    return {dot(re, other.re) + dot(im, other.im), dot(im, other.re) - dot(re, other.im)};
  }

  static Field of(const Basis& axes, const Jones& jones) {
    return {axes.x * jones.x.real() + axes.y * jones.y.real(),
            axes.x * jones.x.imag() + axes.y * jones.y.imag()};
  }
};

}  // namespace asf::sky
