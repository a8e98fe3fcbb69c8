// The terms of an augmented Lagrangian for a family of constraints g <= 0 that share one penalty.
//
// A constraint with the multiplier y adds max(0, y + p g)^2 / (2 p). Constraints are relative, so
// y / p is the violation that would double a multiplier. The penalty p is tuned to keep that ratio
// near a given softness, whatever the number of constraints and their scale.
#pragma once

#include "array/geometry.hpp"

namespace asf::sky {

class Penalty {
 public:
  explicit Penalty(double first = 1) : stiffness(first) {}

  // Adds a constraint's term to `value`, and returns its derivative by g. With `learn`, that
  // becomes the multiplier.
  double add(double g, double& multiplier, double& value, bool learn, bool equality = false) {
    double slope = multiplier + stiffness * g;
    if (!equality && slope <= 0) slope = 0;
    value += slope * slope / (2 * stiffness);
    if (!learn) return slope;
    violation = std::max(violation, equality ? std::abs(g) : g);
    sum_ += std::abs(slope);
    squares_ += slope * slope;
    multiplier = slope * fade_;
    return slope;
  }

  void begin_learning() {
    earlier_ = violation;
    violation = sum_ = squares_ = 0;
  }

  // A family whose violation does not fall is made stiffer than the softness asks, if `insistent`.
  void tune(double softness, bool insistent) {
    // Limits that cannot be met must not make the multipliers grow without end.
    fade_ = std::min(kMostMultipliers / std::max(sum_, 1e-300), 1.0);
    if (sum_ == 0) return;
    const double typical = squares_ / sum_ * fade_;
    double wanted = typical / softness;
    if (insistent && violation > kSettled) {
      const double raised = stiffness * (violation > earlier_ / 2 ? 2 : 1);
      wanted =
          std::max(wanted, std::min(raised, std::max(typical / kLeastSoftness, stiffness * fade_)));
    }
    stiffness = std::clamp(wanted, stiffness / kMostFall, stiffness * (fade_ < 1 ? 1 : kMostRise));
  }

  static constexpr double kSettled = 2e-4;  // a violation of 0.002 dB

  double stiffness;
  double violation = 0;  // the greatest g at the last learning

 private:
  static constexpr double kLeastSoftness = 3e-3;
  static constexpr double kMostFall = 1.5, kMostRise = 3;
  static constexpr double kMostMultipliers = 300;  // dB of level that one dB of a limit may cost

  double earlier_ = kInfinity, sum_ = 0, squares_ = 0, fade_ = 1;
};

}  // namespace asf::sky
