#include "optimise/solve.hpp"

#include <stdexcept>

#include "layout/projection.hpp"
#include "optimise/refiner.hpp"
#include "optimise/restarts.hpp"
#include "runtime/watch.hpp"

namespace asf {
namespace {

// An empty list means that no design is given.
void check_sizes(const Layout& layout, const std::vector<Elements>& given) {
  const auto fits = [&](const Band& band) {
    return given[band.index].x.size() == band.images.size();
  };
  if (!given.empty() &&
      (given.size() != layout.bands.size() || !std::ranges::all_of(layout.bands, fits)))
    throw std::invalid_argument("a given design needs every site of every array of the problem");
}

}  // namespace

Solution solve(Problem problem, Control control, int gap_bits,
               const std::function<void(const Layout&, Run&)>& search) {
  Run run(std::move(control));
  const Layout layout(std::move(problem.bands), problem.clearance, gap_bits, problem.two_way);
  check_sizes(layout, run.control().incumbent);
  try {
    search(layout, run);
  } catch (const OutOfTime&) {
    run.step(1);
  } catch (const Interrupted&) {
    if (run.best.bands.empty()) throw;
    run.note_stop();
  }
  Solution solution{std::vector<Elements>(layout.bands.size()), std::move(run.history),
                    run.evaluations, run.ending, std::vector<Evaluation>(layout.patterns.size())};
  for (const Band& band : layout.bands)
    solution.arrays[band.index] = layout.elements(band, run.best.design);
  for (size_t p = 0; p < layout.patterns.size(); ++p)
    solution.measures[layout.two_way ? 0 : layout.bands[p].index] = run.best.bands[p];
  return solution;
}

std::vector<Elements> equally_fed(Problem problem) {
  const Layout layout(std::move(problem.bands), problem.clearance, kGapBits, problem.two_way);
  Design design{{}, std::vector<std::uint16_t>(layout.sites.size(), 1)};
  for (const Variable& variable : layout.variables) design.values.push_back(variable.low);
  std::vector<Elements> arrays(layout.bands.size());
  for (const Band& band : layout.bands) arrays[band.index] = layout.elements(band, design);
  return arrays;
}

Solution run_refinement(Problem problem, Control control, size_t trials,
                        std::vector<Elements> start, bool rough) {
  const auto search = [&](const Layout& layout, Run& run) {
    Restarts plan;
    plan.trials = trials;
    plan.rough = rough;
    check_sizes(layout, start);
    if (!start.empty()) {
      for (const Band& band : layout.bands)
        start[band.index] = arranged(layout, band, std::move(start[band.index]));
      TrialBudget unlimited;
      plan.start = Refiner(layout).settle(nearest(layout, start), unlimited);
      if (!plan.start)
        throw std::invalid_argument("found no room near the start for the layout's spacing limits");
    }
    restart(layout, [&] { return std::make_unique<Refiner>(layout); }, plan, run);
  };
  return solve(std::move(problem), std::move(control), kGapBits, search);
}

}  // namespace asf
