#include "array/spacing.hpp"

#include <vector>

#include "array/affine.hpp"
#include "runtime/watch.hpp"

namespace asf {
namespace {

// The convex hull of points sorted by u and then v, by Andrew's monotone chain.
std::vector<Point> hull(std::vector<Point> points) {
  std::vector<Point> corners;
  for (int side = 0; side < 2; ++side) {
    const size_t base = corners.size();
    for (const Point p : points) {
      while (corners.size() >= base + 2) {
        const Point origin = corners[corners.size() - 2];
        if (Frame{corners.back() - origin}.inward(p - origin).v > 0) break;
        corners.pop_back();
      }
      corners.push_back(p);
    }
    std::reverse(points.begin(), points.end());
  }
  return corners;
}

bool ascending(Point a, Point b) { return a.u != b.u ? a.u < b.u : a.v < b.v; }

std::vector<Point> sorted_active(const Array& array) {
  std::vector<Point> points;
  for (size_t n = 0; n < array.count; ++n) {
    if (array.weight(n) != 0.0) points.push_back(array.at(n));
  }
  std::sort(points.begin(), points.end(), ascending);
  return points;
}

double distance(const Vector3& a, const Vector3& b) {
  return std::sqrt(square(a[0] - b[0]) + square(a[1] - b[1]) + square(a[2] - b[2]));
}

// Sweeps along the axis of greatest extent.
double least_distance(std::vector<Vector3>& points) {
  size_t axis = 0;
  Vector3 extent{};
  for (size_t i = 0; i < 3; ++i) {
    Range range = Range::empty();
    for (const Vector3& p : points) range.include(p[i]);
    extent[i] = range.radius();
    if (extent[i] > extent[axis]) axis = i;
  }
  std::sort(points.begin(), points.end(),
            [&](const auto& a, const auto& b) { return a[axis] < b[axis]; });
  double least = kInfinity;
  for (size_t n = 1; n < points.size(); ++n) {
    if (n % 1024 == 0) checkpoint();
    for (size_t k = n; k > 0 && points[n][axis] - points[k - 1][axis] < least; --k)
      least = std::min(least, distance(points[n], points[k - 1]));
  }
  return least;
}

// Two points are no further apart than the sum of their distances from any third.
double greatest_distance(const std::vector<Vector3>& points) {
  Vector3 centre{};
  for (const Vector3& p : points) {
    for (size_t i = 0; i < 3; ++i) centre[i] += p[i] / static_cast<double>(points.size());
  }
  std::vector<std::pair<double, Vector3>> outward;
  outward.reserve(points.size());
  for (const Vector3& p : points) outward.emplace_back(distance(p, centre) * (1 + 1e-12), p);
  std::sort(outward.rbegin(), outward.rend());
  double greatest = 0;
  for (size_t n = 1; n < outward.size(); ++n) {
    if (n % 1024 == 0) checkpoint();
    for (size_t k = 0; k < n && outward[n].first + outward[k].first > greatest; ++k)
      greatest = std::max(greatest, distance(outward[n].second, outward[k].second));
  }
  return greatest;
}

}  // namespace

Amplitudes amplitudes(const Array& array) {
  std::vector<double> sizes;
  for (size_t n = 0; n < array.count; ++n) {
    if (array.weight(n) != 0.0) sizes.push_back(std::abs(array.weight(n)));
  }
  if (sizes.empty()) return {};
  const auto [least, greatest] = std::ranges::minmax(sizes);
  Amplitudes found{greatest, 2 * (decibels(greatest) - decibels(least))};
  for (const double size : sizes) {
    found.sum += size / greatest;
    found.sum_of_squares += square(size / greatest);
  }
  return found;
}

Spacing spacing(const Array& array) {
  std::vector<Vector3> points;
  for (size_t n = 0; n < array.count; ++n) {
    if (array.weight(n) != 0.0) points.push_back({array.x[n], array.at(n).v, array.height(n)});
  }
  return {points.size(), least_distance(points), greatest_distance(points)};
}

// The smallest rectangle has a side along one of the hull's.
Aperture aperture(const Array& array) {
  constexpr size_t most_sides = 256;      // a hull with more is nearly round between them
  constexpr double worth_turning = 0.95;  // of the area
  const std::vector<Point> corners = hull(sorted_active(array));
  const auto along = [&](Point axis) {
    Range u = Range::empty(), v = Range::empty();
    for (const Point corner : corners) {
      u.include(Frame{axis}.inward(corner).u);
      v.include(Frame{axis}.inward(corner).v);
    }
    return Aperture{axis, {u.high - u.low, v.high - v.low}};
  };
  const auto area = [](const Aperture& a) { return a.extent.u * a.extent.v; };
  std::vector<Point> sides;
  for (size_t n = 1; n < corners.size(); ++n) {
    if (corners[n] != corners[n - 1]) sides.push_back(corners[n] - corners[n - 1]);
  }
  std::stable_sort(sides.begin(), sides.end(),
                   [](Point a, Point b) { return dot(a, a) > dot(b, b); });
  sides.resize(std::min(sides.size(), most_sides));
  Aperture best = along({1, 0});
  double bar = straight(best.extent.u, best.extent.v) ? 0 : worth_turning * area(best);
  for (const Point side : sides) {
    const Aperture turned = along(side * ((ascending(side, {}) ? -1 : 1) / length(side)));
    if (area(turned) >= bar) continue;
    best = turned;
    bar = area(best) * (1 - 1e-9);
  }
  const Point axis = best.axis;
  if (best.extent.u >= best.extent.v || (axis.v == 0 && !straight(best.extent.v, best.extent.u)))
    return best;
  return along(axis.v > 0 ? Point{axis.v, -axis.u} : Point{-axis.v, axis.u});
}

}  // namespace asf
