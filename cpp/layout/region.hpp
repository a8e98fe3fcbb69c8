// Where elements may stand: a disc, a rectangle or a simple polygon, less keep-outs.
#pragma once

#include <vector>

#include "array/geometry.hpp"

namespace asf {

struct Distance {
  double outside = -kInfinity;  // negative inside
  Point normal{};               // its gradient
};

// A disc, or a polygon with the disc around it.
class Shape {
 public:
  Shape(Point centre, double radius) : centre_(centre), radius_(radius) {}
  explicit Shape(std::vector<Point> vertices);

  [[nodiscard]] Distance distance(Point at) const;
  // At most that, and quick.
  [[nodiscard]] double least_distance(Point at) const { return length(at - centre_) - radius_; }
  // Of the box around it.
  [[nodiscard]] Point centre() const { return centre_; }
  [[nodiscard]] Point size() const { return vertices_.empty() ? Point{2, 2} * radius_ : size_; }
  [[nodiscard]] bool round() const { return vertices_.empty(); }

 private:
  Point centre_, size_;
  double radius_ = 0;
  std::vector<Point> vertices_;  // anticlockwise
};

class Region {
 public:
  Region() = default;  // the whole plane
  explicit Region(Shape outline, std::vector<Shape> keep_outs = {})
      : outline_(std::move(outline)), keep_outs_(std::move(keep_outs)), bounded_(true) {}
  static Region disc(double radius) { return Region({{}, radius}); }
  static Region rectangle(Point size, std::vector<Shape> keep_outs = {});

  // Of the box around it.
  [[nodiscard]] Point centre() const { return outline_.centre(); }
  [[nodiscard]] Point size() const { return outline_.size(); }
  // Then bounds on the coordinates keep elements within the outline.
  [[nodiscard]] bool fills_box() const { return !bounded_ || rectangle_; }
  // Whether it is no more than a disc or a rectangle about the origin.
  [[nodiscard]] bool plain() const {
    return keep_outs_.empty() && (fills_box() || outline_.round());
  }

  [[nodiscard]] Distance from_outline(Point at) const {
    return bounded_ ? outline_.distance(at) : Distance{};
  }
  // `outside` is then how deep the point lies in the keep-out where that is most.
  [[nodiscard]] Distance from_keep_outs(Point at) const;
  [[nodiscard]] double outside(Point at) const {
    return std::max(from_outline(at).outside, from_keep_outs(at).outside);
  }

  // How far out a point lies: 0 at the centre, and 1 on the disc or the box.
  [[nodiscard]] double outwardness(Point at) const {
    return outline_.round() ? length(at) / (size().u / 2)
                            : max_norm((at - centre()) / (size() * 0.5));
  }
  // A unit vector, stretched so that rings of rising `radius`, up to 1, come to fill the corners.
  [[nodiscard]] Point stretched(Point way, double radius) const {
    return outline_.round() ? way : way * (1 + radius * (1 / max_norm(way) - 1));
  }

 private:
  Shape outline_{{}, kInfinity};
  std::vector<Shape> keep_outs_;
  bool bounded_ = false, rectangle_ = false;
};

}  // namespace asf
