#include "discrete/methods.hpp"

#include "discrete/weight_search.hpp"
#include "optimise/restarts.hpp"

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
               [&](const DesignSpace& space, Run& run) { evolve(space, breeding, run); });
}

Solution run_annealing(Problem problem, Control control, size_t trials, const Recipe& recipe) {
  const auto search = [&](const DesignSpace& space, Run& run) {
    const double density = std::ranges::any_of(space.states, &Goal::whole_sky, &State::goal)
                               ? kAnnealingSkyDensity
                               : kAnnealingCutDensity;
    const std::unique_ptr<LatticeProblem> lattice =
        recipe.fourier ? LatticeProblem::of(space) : nullptr;
    std::optional<SampledProblem> samples;
    if (recipe.annealing && std::ranges::all_of(space.states, &PatternModel::plain, &State::model))
      samples.emplace(space, density, kAnnealingTableBytes);
    const auto make = [&] {
      std::unique_ptr<LocalSearch> made;
      if (samples) {
        made = std::make_unique<Annealer<IncrementalPattern>>(space,
                                                              IncrementalPattern(space, *samples));
      } else if (recipe.annealing) {
        made =
            std::make_unique<Annealer<RecomputedPattern>>(space, RecomputedPattern(space, density));
      }
      if (lattice)
        made = std::make_unique<FourierThinning>(*lattice, std::nullopt, std::move(made));
      if (recipe.weights) made = std::make_unique<WeightSearch>(space, std::move(made));
      return made;
    };
    Restarts plan;
    plan.trials = trials;
    restart(space, make, plan, run);
  };
  return solve(std::move(problem), std::move(control), kAnnealingBits, search);
}

Solution run_fourier(Problem problem, Control control, size_t trials, const Clipping& clipping) {
  const auto search = [&](const DesignSpace& space, Run& run) {
    const std::unique_ptr<LatticeProblem> lattice = LatticeProblem::of(space);
    Restarts plan;
    plan.trials = trials;
    restart(
        space, [&] { return std::make_unique<FourierThinning>(*lattice, clipping); }, plan, run);
  };
  return solve(std::move(problem), std::move(control), kAnnealingBits, search);
}

}  // namespace asf
