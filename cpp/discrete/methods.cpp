#include "discrete/methods.hpp"

#include "discrete/weight_search.hpp"

namespace asf {
namespace {

// Annealing only finds the basin of a continuous gap; refinement then places it.
constexpr int kAnnealingBits = 4;
// A move reads few rows, so a table pays even when it is far larger than the cache.
constexpr size_t kAnnealingTableBytes = size_t{32} << 20U;
// Samples a lobe. They hide at most 0.17 dB of a cut's level; the sky's cost their square.
constexpr double kAnnealingCutDensity = 8, kAnnealingSkyDensity = 5;

}  // namespace

Solution run_genetic(Problem problem, Control control, const Breeding& breeding) {
  return solve(std::move(problem), std::move(control), kGapBits,
               [&](const Layout& layout, Run& run) { evolve(layout, breeding, run); });
}

Solution run_annealing(Problem problem, Control control, size_t trials) {
  const auto search = [&](const Layout& layout, Run& run) {
    const auto any_band = [&](const auto& has) {
      return std::ranges::any_of(layout.bands, [&](const Band& band) { return has(band.spec); });
    };
    const bool weighted = any_band([](const BandSpec& spec) { return spec.weights.vary(); });
    const bool anneals = !any_band([](const BandSpec& spec) {
      return !spec.goal.edge();
    }) && (!weighted ||
           any_band([](const BandSpec& spec) { return spec.thinning || spec.bits > 0; }));
    const double density = any_band([](const BandSpec& spec) { return spec.goal.whole_sky(); })
                               ? kAnnealingSkyDensity
                               : kAnnealingCutDensity;
    std::optional<SampledProblem> samples;
    if (anneals && !any_band([](const BandSpec& spec) { return !spec.model->plain(); }))
      samples.emplace(layout, density, kAnnealingTableBytes);
    const auto make = [&] {
      std::unique_ptr<LocalSearch> made;
      if (samples) {
        made = std::make_unique<Annealer<IncrementalPattern>>(layout,
                                                              IncrementalPattern(layout, *samples));
      } else if (anneals) {
        made = std::make_unique<Annealer<RecomputedPattern>>(layout,
                                                             RecomputedPattern(layout, density));
      }
      if (weighted || !made) made = std::make_unique<WeightSearch>(layout, std::move(made));
      return made;
    };
    Restarts plan;
    plan.trials = trials;
    restart(layout, make, plan, run);
  };
  return solve(std::move(problem), std::move(control), kAnnealingBits, search);
}

}  // namespace asf
