// A closed interval of reals.
#pragma once

#include <algorithm>
#include <limits>

namespace asf {

struct Range {
  double low = 0, high = 0;

  [[nodiscard]] double middle() const { return (low + high) / 2; }
  [[nodiscard]] double radius() const { return (high - low) / 2; }
  [[nodiscard]] bool excludes_zero() const { return low > 0 || high < 0; }
  [[nodiscard]] double clamp(double value) const { return std::clamp(value, low, high); }
  void include(double value) { *this = {std::min(low, value), std::max(high, value)}; }
  static Range between(double a, double b) { return {std::min(a, b), std::max(a, b)}; }
  static Range empty() {
    return {std::numeric_limits<double>::infinity(), -std::numeric_limits<double>::infinity()};
  }
};

}  // namespace asf
