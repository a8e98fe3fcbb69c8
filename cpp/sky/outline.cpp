#include "sky/region.hpp"

namespace asf::sky {
namespace {

constexpr double kOnOutline = 1e-12;  // a direction this near an outline counts as on it

double turn_between(Point a, Point b) { return a.u * b.v - a.v * b.u; }

}  // namespace

Outline::Outline(std::vector<Point> vertices, bool outside)
    : vertices_(std::move(vertices)), outside_(outside) {
  double area = 0;
  for (size_t i = 0; i < vertices_.size(); ++i)
    area += turn_between(vertices_[i], vertices_[(i + 1) % vertices_.size()]);
  if (area < 0) std::ranges::reverse(vertices_);
}

Point Outline::on_side(size_t side, Point at) const {
  const Point start = vertices_[side], way = vertices_[(side + 1) % vertices_.size()] - start;
  return start + way * std::clamp(dot(at - start, way) / dot(way, way), 0.0, 1.0);
}

bool Outline::allows(Vec3 direction) const {
  if (front_) return dot(direction, *front_) >= -kOnOutline;
  const Point at = direction.uv();
  if (vertices_.empty()) {
    const Point scaled = ellipse_.inward(at - centre_);
    return (dot(scaled, scaled) - 1) * (outside_ ? -1 : 1) <= 1e-9;
  }
  bool inside = false;
  for (size_t i = 0; i < vertices_.size(); ++i) {
    const Point a = vertices_[i], b = vertices_[(i + 1) % vertices_.size()];
    const double side = turn_between(b - a, at - a);
    if (std::abs(side) < kOnOutline && length(on_side(i, at) - at) < kOnOutline) return true;
    if ((a.v > at.v) != (b.v > at.v) && (side > 0) == (b.v > a.v)) inside = !inside;
  }
  return inside != outside_;
}

Vec3 Outline::nearest(Vec3 direction) const {
  if (front_) {
    const Vec3 level = direction - *front_ * dot(direction, *front_);
    return length(level) > 0 ? unit(level) : direction;
  }
  const Point at = direction.uv();
  if (vertices_.empty()) {
    const Point scaled = ellipse_.inward(at - centre_) + Point{1e-150, 0};
    return in_front(centre_ + ellipse_.outward(scaled * (1 / length(scaled))));
  }
  Point best = vertices_.front();
  for (size_t i = 0; i < vertices_.size(); ++i) {
    if (const Point own = on_side(i, at); dot(own - at, own - at) < dot(best - at, best - at))
      best = own;
  }
  return in_front(best);
}

Outline::Crossing Outline::near(Vec3 centre, double radius) const {
  using enum Crossing::Kind;
  const auto apart = [&] { return Crossing{allows(centre) ? allowed : excluded}; };
  if (front_)
    return std::abs(dot(centre, *front_)) > radius ? apart() : Crossing{smooth, *front_ * -1};
  const Point at = centre.uv();
  if (vertices_.empty()) {
    const double rate = 1 / std::min(ellipse_.semi_axes.u, ellipse_.semi_axes.v);
    const double scaled = length(ellipse_.inward(at - centre_));
    if (std::abs(scaled - 1) > radius * rate) return apart();
    return {smooth, {}, 0, 2 * rate * (rate + scaled + radius * rate)};
  }
  std::optional<Crossing> found;
  for (size_t i = 0; i < vertices_.size(); ++i) {
    if (length(on_side(i, at) - at) > radius) continue;
    if (found) return {corner};
    const Point way = vertices_[(i + 1) % vertices_.size()] - vertices_[i];
    const Point normal = Point{way.v, -way.u} * ((outside_ ? -1 : 1) / length(way));
    found = {smooth, {normal.u, normal.v, 0}, dot(normal, vertices_[i])};
  }
  return found ? *found : apart();
}

bool Outline::symmetric(Vec3 normal) const {
  if (front_) return std::abs(dot(*front_, normal)) < kOnOutline;
  if (!vertices_.empty() || std::abs(dot(centre_, normal.uv())) > kOnOutline) return false;
  const double up = length(ellipse_.inward({1, 1})), down = length(ellipse_.inward({1, -1}));
  return std::abs(up - down) < kOnOutline * up;
}

double Outline::value(const Crossing& crossing, Vec3 direction) const {
  if (front_ || !vertices_.empty()) return dot(crossing.normal, direction) - crossing.offset;
  const Point scaled = ellipse_.inward(direction.uv() - centre_);
  return (dot(scaled, scaled) - 1) * (outside_ ? -1 : 1);
}

}  // namespace asf::sky
