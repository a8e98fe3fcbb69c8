#include "layout/region.hpp"

#include "runtime/range.hpp"

namespace asf {
namespace {

double cross(Point a, Point b) { return a.u * b.v - a.v * b.u; }

}  // namespace

Shape::Shape(std::vector<Point> vertices) : vertices_(std::move(vertices)) {
  Range across = Range::empty(), along = Range::empty();
  double area = 0;
  for (Point before = vertices_.back(); const Point vertex : vertices_) {
    across.include(vertex.u);
    along.include(vertex.v);
    area += cross(before - vertices_.front(), vertex - vertices_.front());
    before = vertex;
  }
  if (area < 0) std::ranges::reverse(vertices_);
  centre_ = {across.middle(), along.middle()};
  size_ = {across.high - across.low, along.high - along.low};
  radius_ = length(size_) / 2;
}

Distance Shape::distance(Point at) const {
  if (round()) {
    const double away = length(at - centre_);
    return {away - radius_, away > 0 ? (at - centre_) * (1 / (away + 1e-12)) : Point{1, 0}};
  }
  double least = kInfinity;
  Point from_nearest, nearest_side;
  bool inside = false;
  for (Point start = vertices_.back(); const Point end : vertices_) {
    const Point side = end - start, offset = at - start;
    const Point away = offset - side * std::clamp(dot(offset, side) / dot(side, side), 0.0, 1.0);
    if (dot(away, away) < least) {
      least = dot(away, away);
      from_nearest = away;
      nearest_side = side;
    }
    // The sides that a ray toward +x crosses.
    if ((start.v > at.v) != (end.v > at.v) && (cross(side, offset) > 0) == (side.v > 0))
      inside = !inside;
    start = end;
  }
  const double signed_distance = std::sqrt(least) * (inside ? -1 : 1);
  if (least > 1e-24) return {signed_distance, from_nearest * (1 / signed_distance)};
  return {0, Point{nearest_side.v, -nearest_side.u} * (1 / length(nearest_side))};
}

Region Region::rectangle(Point size, std::vector<Shape> keep_outs) {
  const Point half = size * 0.5;
  Region region(Shape({half, half * Point{-1, 1}, half * -1, half * Point{1, -1}}),
                std::move(keep_outs));
  region.rectangle_ = true;
  return region;
}

Distance Region::from_keep_outs(Point at) const {
  Distance deepest;
  for (const Shape& shape : keep_outs_) {
    if (-shape.least_distance(at) <= deepest.outside) continue;
    if (const Distance own = shape.distance(at); -own.outside > deepest.outside)
      deepest = {-own.outside, own.normal * -1};
  }
  return deepest;
}

}  // namespace asf
