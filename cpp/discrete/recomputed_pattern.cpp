#include "discrete/recomputed_pattern.hpp"

#include "runtime/time_model.hpp"

namespace asf {
namespace {

constexpr float kMissedStepDb = 0.2F;  // keeps designs that meet the limits ahead

}  // namespace

RecomputedPattern::RecomputedPattern(const DesignSpace& space, double density)
    : space_(&space), density_(density), encoding_(space), objective_(space) {}

float RecomputedPattern::rate(Cost& cost) {
  const DesignObjective::Rating rating = objective_.rate(encoding_.design(genome_.data()));
  // Without the gradient, it is about half of an evaluation.
  work += static_cast<size_t>(objective_.seconds_each() / 2 * (1 / kValueSeconds));
  cost = {static_cast<float>(rating.level),
          rating.met ? 0 : kMissedStepDb + static_cast<float>(rating.penalty)};
  return static_cast<float>(rating.smooth);
}

void RecomputedPattern::reset(const std::vector<Gene>& genome, int squarings) {
  kept_ = genome_ = genome;
  objective_.begin_rating(encoding_.design(genome_.data()), 1U << static_cast<unsigned>(squarings),
                          density_);
  smooth_ = rate(cost_);
}

bool RecomputedPattern::holds(size_t band) {
  const Band& own = space_->bands[band];
  const Gene* on = encoding_.on(genome_.data());
  if (std::find(on + own.sites.begin, on + own.sites.end, 1) == on + own.sites.end) return false;
  for (size_t c = own.chains.begin; c < own.chains.end; ++c) {
    const Chain& chain = space_->chains[c];
    std::int64_t levels = 0;
    for (size_t k = chain.variables.begin; k < chain.variables.end; ++k)
      levels += std::int64_t{space_->variables[k].share} * genome_[k];
    if (chain.exact ? levels != chain.max_levels : levels > chain.max_levels) return false;
  }
  encoding_.decode(genome_.data());
  return encoding_.collision_free();
}

bool RecomputedPattern::attempt(size_t band, float tolerated) {
  if (genome_ != kept_ && holds(band)) {
    Cost cost;
    if (const float smooth = rate(cost); smooth < smooth_ + tolerated) {
      smooth_ = smooth;
      cost_ = cost;
      kept_ = genome_;
      return true;
    }
  }
  genome_ = kept_;
  return false;
}

}  // namespace asf
