// An upper or a lower limit on the level over an interval or a disc.
#include "limits/limits.hpp"
#include "objective/evaluator.hpp"

namespace asf {
namespace {

// An upper limit under this power lies over whole lobes. Under a higher one, and over a lower
// limit, the field only ripples, so fewer samples follow it and a margin of 0.02 dB is enough.
constexpr double kDeepMask = 0.03, kRippleShare = 0.995;
constexpr double kDescentShare = 0.9993;   // 0.003 dB, so that most designs need no tightening
constexpr double kMostSpreadDensity = 10;  // of a disc that is repeated over many frequencies

class MaskLimit : public Limit {
 public:
  explicit MaskLimit(const Mask& mask) : mask_(mask) {}

  Reading measure(GoalEvaluator& pattern) const override { return pattern.against(mask_); }

  void sample(LimitSampler& sampler) const override {
    using enum SampledLimit::Kind;
    const bool deep = !mask_.lower && std::min(mask_.first_db, mask_.last_db) < decibels(kDeepMask);
    const double share = sampler.exact()    ? 1
                         : !sampler.genes() ? kDescentShare
                         : deep             ? LimitSampler::kDeepShare
                                            : kRippleShare;
    const double density = sampler.genes() ? LimitSampler::kDeepDensity
                           : deep          ? 2 * sampler.sampling.density
                                           : sampler.ripple_density();
    sampler.for_mask(mask_, density, deep, [&](Point at) {
      const double bound = mask_.limit_at(at.u);
      if (mask_.lower) sampler.add(at - sampler.beam, std::min(bound / share, 1.0), lower);
      // Only a sidelobe above the beam could pass an upper limit of 0 dB or more.
      if (!mask_.lower && bound < 1) sampler.add(at - sampler.beam, bound * share, upper);
    });
    const double most = kMostSpreadDensity * (sampler.exact() ? 2 : 1);
    sampler.spread(mask_.disc() ? std::min(density / 2, most) : density);
  }

  [[nodiscard]] Demands demands(const Goal& /*goal*/) const override {
    return {.tightened = true, .resampled = true, .floor = mask_.lower ? &mask_ : nullptr};
  }

 private:
  Mask mask_;
};

}  // namespace

std::shared_ptr<const Limit> mask_limit(const Mask& mask) {
  return std::make_shared<MaskLimit>(mask);
}

}  // namespace asf
