#include "pattern/spacing.hpp"

#include <vector>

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

}  // namespace

Spacing spacing(const Array& array) {
  std::vector<Point> points;
  for (size_t n = 0; n < array.count; ++n) {
    if (array.weight(n) != 0.0) points.push_back(array.at(n));
  }
  std::sort(points.begin(), points.end(),
            [](Point a, Point b) { return a.u != b.u ? a.u < b.u : a.v < b.v; });
  Spacing result{points.size()};
  for (size_t n = 1; n < points.size(); ++n) {
    if (n % 1024 == 0) checkpoint();
    for (size_t k = n; k > 0 && points[n].u - points[k - 1].u < result.least; --k) {
      result.least = std::min(result.least, length(points[n] - points[k - 1]));
    }
  }
  const std::vector<Point> corners = hull(std::move(points));
  for (size_t n = 1; n < corners.size(); ++n) {
    if (n % 1024 == 0) checkpoint();
    for (size_t k = 0; k < n; ++k)
      result.greatest = std::max(result.greatest, length(corners[n] - corners[k]));
  }
  return result;
}

}  // namespace asf
