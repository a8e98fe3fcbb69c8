// A limit on the level over an interval of the plane phi = 0.
#include "limits/limits.hpp"
#include "objective/evaluator.hpp"

namespace asf {
namespace {

constexpr double kNullMargin = 0.03;  // about half of what LimitSampler::kDeepShare leaves

class NullLimit : public Limit {
 public:
  NullLimit(Range span, double most) : span_(span), most_(most) {}

  Reading measure(GoalEvaluator& pattern) const override {
    if (const Range frequencies = pattern.goal().frequencies();
        frequencies.low != 1 || frequencies.high != 1)
      return pattern.against({span_, {}, 0, decibels(most_), decibels(most_)});
    const double level = pattern.analyzer().highest_between(span_.low, span_.high);
    return {level, {}, decibels(std::max(level / most_, 1.0)), decibels(most_ / (level + 1e-30))};
  }

  void sample(LimitSampler& sampler) const override {
    const bool exact = sampler.exact();
    const double lobes = (span_.high - span_.low) * sampler.sampling.extent.u;
    const double steps = exact ? 2 * sampler.sampling.density * (lobes + 0.5)
                               : LimitSampler::kDeepDensity * std::ceil(lobes + 1);
    const double bound = most_ * (exact ? 1 : LimitSampler::kDeepShare);
    LimitSampler::for_interval(span_, lobes == 0 ? 0 : steps, true, [&](Point at) {
      sampler.add(at - sampler.beam, bound, SampledLimit::Kind::null).margin = kNullMargin;
    });
    sampler.spread(2 * (exact ? sampler.sampling.density : LimitSampler::kDeepDensity));
  }

  [[nodiscard]] Demands demands(const Goal& /*goal*/) const override { return {}; }

 private:
  Range span_;
  double most_;
};

}  // namespace

std::shared_ptr<const Limit> null_limit(Range span, double most) {
  return std::make_shared<NullLimit>(span, most);
}

}  // namespace asf
