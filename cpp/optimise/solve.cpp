#include "optimise/solve.hpp"

#include <stdexcept>

#include "layout/projection.hpp"
#include "optimise/refiner.hpp"
#include "optimise/restarts.hpp"
#include "runtime/watch.hpp"

namespace asf {
namespace {

// An empty list means that no design is given.
void check_sizes(const DesignSpace& space, const std::vector<Elements>& given) {
  const auto fits = [&](const Band& band) {
    return given[band.index].x.size() == band.images.size();
  };
  if (!given.empty() &&
      (given.size() != space.bands.size() || !std::ranges::all_of(space.bands, fits)))
    throw std::invalid_argument("a given design needs every site of every array of the problem");
}

}  // namespace

void run_to_the_end(Run& run, const std::function<void()>& search) {
  try {
    search();
  } catch (const OutOfTime&) {
    run.step(1);
  } catch (const Interrupted&) {
    if (run.best.states.empty()) throw;
    run.note_stop();
  }
}

Solution solve(Problem problem, Control control, int gap_bits,
               const std::function<void(const DesignSpace&, Run&)>& search) {
  Run run(std::move(control));
  const DesignSpace space(std::move(problem), gap_bits);
  check_sizes(space, run.control().incumbent);
  run_to_the_end(run, [&] { search(space, run); });
  Solution solution{std::vector<Elements>(space.bands.size()), std::move(run.history),
                    run.evaluations, run.ending, std::vector<Evaluation>(space.states.size())};
  for (const Band& band : space.bands)
    solution.arrays[band.index] = space.fed(band, run.best.design);
  for (size_t p = 0; p < space.states.size(); ++p)
    solution.measures[space.states[p].index] = run.best.states[p];
  return solution;
}

std::vector<Elements> equally_fed(Problem problem) {
  const DesignSpace space(std::move(problem), kGapBits);
  Design design({{}, std::vector<std::uint16_t>(space.sites.size(), 1)});
  for (const Variable& variable : space.variables) design.values.push_back(variable.low);
  std::vector<Elements> arrays(space.bands.size());
  for (const Band& band : space.bands) arrays[band.index] = space.fed(band, design);
  return arrays;
}

Solution run_refinement(Problem problem, Control control, size_t trials,
                        std::vector<Elements> start, bool rough) {
  const auto search = [&](const DesignSpace& space, Run& run) {
    Restarts plan;
    plan.trials = trials;
    plan.rough = rough;
    plan.divisible = std::ranges::all_of(space.states, [](const State& state) {
      return state.goal.whole_sky() && state.model->plain();
    });
    check_sizes(space, start);
    if (!start.empty()) {
      for (const Band& band : space.bands)
        start[band.index] = arranged(space, band, std::move(start[band.index]),
                                     band.spec.thinning || !space.feed(band).amplitude);
      TrialBudget unlimited;
      plan.start = Refiner(space).settle(space.nearest_design(start, false), unlimited);
      if (!plan.start)
        throw std::invalid_argument("found no room near the start for the layout's spacing limits");
    }
    restart(space, [&] { return std::make_unique<Refiner>(space); }, plan, run);
  };
  return solve(std::move(problem), std::move(control), kGapBits, search);
}

}  // namespace asf
