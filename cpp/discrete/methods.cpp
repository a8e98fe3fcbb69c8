#include "discrete/methods.hpp"

#include "discrete/annealer.hpp"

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
    const bool sky = std::ranges::any_of(
        layout.bands, [](const Band& band) { return band.spec.goal.whole_sky(); });
    const SampledProblem samples(layout, sky ? kAnnealingSkyDensity : kAnnealingCutDensity,
                                 kAnnealingTableBytes);
    Restarts plan;
    plan.trials = trials;
    restart(layout, [&] { return std::make_unique<Annealer>(layout, samples); }, plan, run);
  };
  return solve(std::move(problem), std::move(control), kAnnealingBits, search);
}

}  // namespace asf
