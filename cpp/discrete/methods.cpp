#include "discrete/methods.hpp"

#include <stdexcept>

#include "discrete/annealer.hpp"
#include "runtime/watch.hpp"

namespace asf {
namespace {

// Of a continuous gap.
constexpr int kGeneticBits = 7, kAnnealingBits = 4;
constexpr size_t kAnnealingTableBytes = size_t{32} << 20U;

template <class Search>
Solution solve(Task& task, int bits, const Search& search) {
  Run run(std::move(task.control));
  const Layout layout(std::move(task.bands), task.clearance, bits);
  try {
    search(layout, run);
  } catch (const OutOfTime&) {
    run.step(1);
  } catch (const Interrupted&) {
    if (run.best.bands.empty()) throw;
    run.ending = Ending::interrupted;
  }
  Solution solution{{}, std::move(run.history), run.evaluations, run.ending};
  for (const Band& band : layout.bands)
    solution.arrays.push_back(layout.elements(band, run.best.design));
  return solution;
}

}  // namespace

Solution run_genetic(Task task, const Breeding& breeding) {
  return solve(task, kGeneticBits,
               [&](const Layout& layout, Run& run) { evolve(layout, breeding, run); });
}

Solution run_annealing(Task task, size_t trials) {
  return solve(task, kAnnealingBits, [&](const Layout& layout, Run& run) {
    const bool cuts = std::all_of(layout.bands.begin(), layout.bands.end(),
                                  [](const Band& band) { return !band.spec.goal.cuts.empty(); });
    const SampledProblem samples(layout, cuts ? 8 : 5, kAnnealingTableBytes);
    Restarts plan;
    plan.trials = trials;
    restart(layout, [&] { return std::make_unique<Annealer>(layout, samples); }, plan, run);
  });
}

Solution run_refinement(Task task, size_t trials, const std::vector<Elements>& start) {
  return solve(task, kGeneticBits, [&](const Layout& layout, Run& run) {
    Restarts plan;
    plan.trials = trials;
    if (!start.empty()) {
      TrialBudget unlimited(run, kInfinity);
      plan.start = Refiner(layout).settle(layout.nearest(start), unlimited);
      if (!plan.start)
        throw std::invalid_argument("found no room near the start for the layout's spacing limits");
    }
    restart(layout, [&] { return std::make_unique<Refiner>(layout); }, plan, run);
  });
}

}  // namespace asf
