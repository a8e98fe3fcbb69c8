// A limit on the aperture efficiency of the weights.
#include "limits/limits.hpp"
#include "objective/evaluator.hpp"

namespace asf {
namespace {

class EfficiencyLimit : public Limit {
 public:
  explicit EfficiencyLimit(Efficiency efficiency) : efficiency_(std::move(efficiency)) {}

  Reading measure(GoalEvaluator& pattern) const override {
    const Array& fed = pattern.fed();
    const Point beam = pattern.stated();
    Complex field;
    double count = 0, stored = 0;
    for (size_t n = 0; n < fed.count; ++n) {
      field += fed.weight(n) * phasor(dot(fed.at(n), beam)) * efficiency_.raised(n, beam);
      stored += power_of(fed.weight(n));
      count += fed.weight(n) != 0.0 ? 1 : 0;
    }
    const double found = power_of(field) / (count * stored) + 1e-30, least = efficiency_.least;
    return {found, beam, found < least - 1e-9 ? decibels(least / found) : 0,
            decibels(found / least)};
  }

  // The efficiency depends on the weights alone, so the searches compute it without samples.
  void sample(LimitSampler& /*sampler*/) const override {}

  [[nodiscard]] Demands demands(const Goal& /*goal*/) const override {
    return {.tightened = true, .efficiency = &efficiency_};
  }

 private:
  Efficiency efficiency_;
};

}  // namespace

std::shared_ptr<const Limit> efficiency_limit(Efficiency efficiency) {
  return std::make_shared<EfficiencyLimit>(std::move(efficiency));
}

}  // namespace asf
