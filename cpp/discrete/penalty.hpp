// What a genome pays for missing the limits: a factor on its level.
#pragma once

#include <array>
#include <vector>

#include "objective/sampled_goal.hpp"

namespace asf {

// Of several genomes side by side, so that the loops over them vectorise.
template <size_t kLanes>
class Penalty {
 public:
  Penalty() { clear(); }

  void clear() {
    width_.fill(1);
    null_.fill(1);
    mask_.fill(1);
    has_nulls_ = has_masks_ = false;
  }

  // power(k, lane) is that at limit k, relative to the beam's.
  template <class Power>
  void add(const std::vector<SampledLimit>& limits, size_t lanes, const Power& power) {
    for (size_t k = 0; k < limits.size(); ++k) {
      using enum SampledLimit::Kind;
      const SampledLimit::Kind kind = limits[k].kind;
      const float per_bound = limits[k].per_bound;
      float* worst = (kind == width ? width_ : kind == null ? null_ : mask_).data();
      has_nulls_ = has_nulls_ || kind == null;
      has_masks_ = has_masks_ || (kind != null && kind != width);
      if (kind == lower) {
        for (size_t lane = 0; lane < lanes; ++lane)
          worst[lane] = std::max(worst[lane], 1 / (power(k, lane) * per_bound + 1e-10F));
        continue;
      }
#pragma omp simd
      for (size_t lane = 0; lane < lanes; ++lane) {
        const float excess = power(k, lane) * per_bound;
        worst[lane] = excess > worst[lane] ? excess : worst[lane];
      }
    }
  }

  // Each is at least 1.
  void factors(size_t lanes, float* out) const {
    for (size_t lane = 0; lane < lanes; ++lane) out[lane] = for_width(width_[lane]);
    for (size_t lane = 0; has_nulls_ && lane < lanes; ++lane) out[lane] *= for_null(null_[lane]);
    for (size_t lane = 0; has_masks_ && lane < lanes; ++lane)
      out[lane] *= mask_[lane] > 1 ? kNullStep * mask_[lane] : 1;
  }
  [[nodiscard]] float factor() const
    requires(kLanes == 1)
  {
    float result = 1;
    factors(1, &result);
    return result;
  }

 private:
  // A step of 0.1 or 0.2 dB keeps designs that meet a limit ahead of those that just miss it. A
  // steep ramp stands in for the first, as it needs no branch.
  static constexpr float kWidthStep = 1.025F, kNullStep = 1.05F, kRamp = 1e4F;

  // A beam that is 1 % too wide is 0.06 dB too high at its sampled limit, and may gain several
  // times that in sidelobe level: so the excess counts eight times.
  static float for_width(float excess) {
    constexpr float most = 30;  // whose eighth power leaves room for the other factors
    excess = excess < most ? excess : most;
    const float twice = excess * excess, step = 1 + kRamp * (excess - 1);
    return twice * twice * (twice * twice) * (step < kWidthStep ? step : kWidthStep);
  }
  // A null starts tens of dB too high, which would swamp the level: so it counts a quarter.
  static float for_null(float excess) {
    return excess > 1 ? kNullStep * std::sqrt(std::sqrt(excess)) : 1;
  }

  std::array<float, kLanes> width_{}, null_{}, mask_{};  // the worst excess of each kind
  bool has_nulls_ = false, has_masks_ = false;
};

}  // namespace asf
