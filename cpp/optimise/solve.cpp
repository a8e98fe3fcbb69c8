#include "optimise/solve.hpp"

#include <stdexcept>

#include "layout/projection.hpp"
#include "optimise/refiner.hpp"
#include "runtime/watch.hpp"

namespace asf {

Solution solve(Problem problem, Control control, int gap_bits,
               const std::function<void(const Layout&, Run&)>& search) {
  Run run(std::move(control));
  const Layout layout(std::move(problem.bands), problem.clearance, gap_bits, problem.two_way);
  try {
    search(layout, run);
  } catch (const OutOfTime&) {
    run.step(1);
  } catch (const Interrupted&) {
    if (run.best.bands.empty()) throw;
    run.ending = Ending::interrupted;
  }
  Solution solution{std::vector<Elements>(layout.bands.size()), std::move(run.history),
                    run.evaluations, run.ending};
  for (const Band& band : layout.bands)
    solution.arrays[band.index] = layout.elements(band, run.best.design);
  return solution;
}

Solution run_refinement(Problem problem, Control control, size_t trials,
                        std::vector<Elements> start, bool rough) {
  const auto search = [&](const Layout& layout, Run& run) {
    Restarts plan;
    plan.trials = trials;
    plan.rough = rough;
    if (!start.empty()) {
      for (const Band& band : layout.bands)
        start[band.index] = arranged(layout, band, std::move(start[band.index]));
      TrialBudget unlimited(run, kInfinity);
      plan.start = Refiner(layout).settle(nearest(layout, start), unlimited);
      if (!plan.start)
        throw std::invalid_argument("found no room near the start for the layout's spacing limits");
    }
    restart(layout, [&] { return std::make_unique<Refiner>(layout); }, plan, run);
  };
  return solve(std::move(problem), std::move(control), kGapBits, search);
}

}  // namespace asf
