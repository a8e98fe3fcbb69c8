// Where the elements of a free layout may stand: a disc or a rectangle about the origin.
#pragma once

#include "array/geometry.hpp"

namespace asf {

class Region {
 public:
  struct Distance {
    double outside;  // negative inside
    Point normal;    // its gradient
  };

  Region() = default;  // the whole plane
  static Region disc(double radius) { return {{2 * radius, 2 * radius}, true}; }
  static Region rectangle(Point size) { return {size, false}; }

  // Of the box around it.
  [[nodiscard]] Point size() const { return size_; }
  // Then bounds on the coordinates keep elements inside.
  [[nodiscard]] bool fills_box() const { return !round_; }
  // From the outline of a region that does not fill its box.
  [[nodiscard]] Distance distance(Point at) const {
    return {length(at) - size_.u / 2, at * (1 / (length(at) + 1e-12))};
  }
  // How far out a point lies: 0 at the centre and 1 on the outline.
  [[nodiscard]] double outwardness(Point at) const {
    return round_ ? length(at) / (size_.u / 2) : max_norm(at / (size_ * 0.5));
  }
  // A unit vector, stretched so that rings of rising `radius`, up to 1, come to fill the corners.
  [[nodiscard]] Point stretched(Point way, double radius) const {
    return round_ ? way : way * (1 + radius * (1 / max_norm(way) - 1));
  }

 private:
  Region(Point size, bool round) : size_(size), round_(round) {}

  Point size_{kInfinity, kInfinity};
  bool round_ = false;
};

}  // namespace asf
