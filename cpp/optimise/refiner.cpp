#include "optimise/refiner.hpp"

#include <stdexcept>

#include "layout/starts.hpp"

namespace asf {
namespace {

struct Stage {
  unsigned order;  // of the norm of the power
  double density;  // samples a lobe
  double share;    // of a trial's time, when that is short
};

constexpr Stage kStages[] = {{2, 3, 1},  {4, 3, 1},    {8, 4, 1.5},  {16, 5, 2},   {32, 6, 2.5},
                             {64, 8, 3}, {128, 10, 3}, {256, 14, 3}, {1024, 24, 2}};
constexpr size_t kMilestone = 4;  // the stage after which a trial that lags is dropped
constexpr double kLag = 0.05;     // dB
constexpr double kMargin = 1e-4;  // wavelengths
constexpr double kLeastSteps = 25;
constexpr double kMostSkySamples = 6e6;

// Large planar arrays are sampled less densely, to bound the memory.
double affordable(const Layout& layout, double density) {
  for (const Band& band : layout.bands) {
    if (!band.spec.goal.cuts.empty()) continue;
    const double lobes = 2 * square(1 + band.spec.goal.scan) * band.reach.u * band.reach.v;
    density = std::min(density, std::max(std::sqrt(kMostSkySamples / (lobes + 1)), 3.0));
  }
  return density;
}

// About the most that sampling hides of a level, in dB.
double hidden(const Layout& layout, double density) {
  double axes = 0;
  for (const Band& band : layout.bands)
    axes += band.spec.weight * (band.spec.goal.cuts.empty() ? 2 : 1);
  return -axes * decibels(square(std::cos(kPi / 2 / density)));
}

}  // namespace

std::optional<Design> Refiner::settle(Design design, TrialBudget& budget) {
  // TrialResult room is not to be cut short: a run that ends must still have a design to show.
  const Run endless({});
  TrialBudget unlimited(endless, kInfinity);
  for (int attempt = 0; !problem_.holds(design); ++attempt) {
    if (attempt == 3) return std::nullopt;
    problem_.load(design, unlimited, kMargin * (attempt == 1 ? 0.01 : 2));
    problem_.set_stage(0, 0);
    for (int pass = 0; pass < 4 && (pass == 0 || !problem_.settled()); ++pass)
      problem_.descend(100, 1e-13, kInfinity);
    design = problem_.design();
  }
  budget.charge(unlimited.spent(), 0);
  return design;
}

Design Refiner::any(Random& random, TrialBudget& budget) {
  const int attempts = layout_->sites.size() > 1000 ? 8 : 40;
  for (int attempt = 0; attempt < attempts; ++attempt) {
    Design design = tapered_start(*layout_, random);
    if (attempt % 2 == 0) pack_tightly(*layout_, design, random);
    if (std::optional<Design> settled = settle(std::move(design), budget))
      return *std::move(settled);
  }
  throw std::invalid_argument(
      "found no room for the elements: widen the region or the spacing limits, or lessen "
      "min_spacing, element_diameter_m or clearance_m");
}

std::optional<TrialResult> Refiner::run_trial(const Trial& trial, Random& random,
                                              TrialBudget& budget) {
  Design start = trial.parent != nullptr ? *trial.parent : tapered_start(*layout_, random);
  if (trial.parent != nullptr && !trial.exact) perturb(*layout_, start, random);
  size_t first = trial.exact ? 2 : trial.parent != nullptr ? 1 + random.below(3) : random.below(3);
  size_t last = std::size(kStages);
  if (!layout_->bands.front().spec.goal.target.empty()) {  // a fit is smooth as it is
    first = kMilestone;
    last = kMilestone + 2;
  }
  const int iterations =
      100 + static_cast<int>(20 * std::sqrt(static_cast<double>(start.values.size())));
  problem_.load(start, budget, kMargin);

  const bool planar = layout_->bands.front().spec.goal.cuts.empty();
  size_t reached = first;
  TrialResult result;
  double shares = 1;  // one is kept for the limits
  for (size_t i = first; i < last; ++i) shares += kStages[i].share;
  for (size_t i = first; i < last && (i == first || !budget.past(budget.total())); ++i) {
    const double left = budget.total() - budget.spent(), slice = left * kStages[i].share / shares;
    shares -= kStages[i].share;
    // Finer samples are no use without the time for enough steps on them.
    const double dearer = std::pow(kStages[i].density / kStages[reached].density, planar ? 2 : 1);
    if (i == first || kLeastSteps * dearer * problem_.seconds_each() < slice) {
      reached = i;
    } else if (reached < kMilestone) {
      ++reached;
    }
    const double density = affordable(*layout_, kStages[reached].density);
    problem_.set_stage(kStages[reached].order, density);
    problem_.descend(
        iterations, i <= kMilestone ? 3e-4 : 5e-5,
        budget.spent() + std::max(slice, std::min(kLeastSteps * problem_.seconds_each(), left)));
    if (!std::isfinite(problem_.level())) break;  // there was no time for one evaluation
    if (problem_.level() + hidden(*layout_, density) < trial.good_enough) break;
    if (i + 1 == kMilestone && problem_.level() > trial.milestone + 1) return std::nullopt;
    if (i != kMilestone) continue;
    result.milestone = problem_.level();
    if (result.milestone > trial.milestone + kLag) return std::nullopt;
  }
  for (int pass = 0; pass < 8 && !problem_.settled() && !budget.past(budget.total()); ++pass) {
    problem_.stiffen(3);
    problem_.descend(iterations / 3, 1e-6, budget.spent() + (budget.total() - budget.spent()) / 3);
  }
  result.estimate = problem_.level() - 0.02;
  std::optional<Design> design = settle(problem_.design(), budget);
  if (!design) return std::nullopt;
  result.design = *std::move(design);
  return result;
}

}  // namespace asf
