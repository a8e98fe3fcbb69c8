#include "optimise/refiner.hpp"

#include <stdexcept>
#include <utility>

#include "layout/free_starts.hpp"
#include "layout/starts.hpp"
#include "runtime/watch.hpp"

namespace asf {
namespace {

struct Stage {
  unsigned order;  // of the norm of the power
  double density;  // samples a lobe
  double share;    // of a trial's time, when that is short
};

// Each norm's optimum starts the next. A higher order has sharper peaks, and needs finer samples.
constexpr Stage kStages[] = {{2, 3, 1},  {4, 3, 1},    {8, 4, 1.5},  {16, 5, 2},   {32, 6, 2.5},
                             {64, 8, 3}, {128, 10, 3}, {256, 14, 3}, {1024, 24, 2}};
// A trial begins at one of this many stages, since low orders forget their start: that helps a
// fresh one, but loses a given design.
constexpr size_t kFirstStages = 3;
// A dense free start of so many has an order that is worth keeping, and a sparse one has none.
// Past the second count all starts end alike, and the low orders get there sooner.
constexpr size_t kOrderedSites = 150, kMostOrderedSites = 1200;
// By this stage designs rank nearly as they will in the end, so a trial that lags its rivals by
// more than so many dB is dropped: there, or one stage before.
constexpr size_t kMilestone = 4;
constexpr double kLag = 0.05, kEarlyLag = 1;
// Of ten steps' gain in nepers: coarse while only the basin matters, then fine, then for the
// limits.
constexpr double kCoarseTolerance = 3e-4, kFineTolerance = 5e-5, kLimitTolerance = 1e-6;
// Steps in a stage: this many, and so many more for the square root of the variables.
constexpr int kBaseSteps = 100;
constexpr double kStepsByRoot = 20;
constexpr double kLeastSteps = 25;    // fewer do not pay for a stage's sampling
constexpr double kRepeatShare = 0.2;  // a stage gains little when it is run again
// Limits that are not yet met are stiffened by this factor, each time with a share of the steps.
constexpr int kStiffenings = 8, kStiffening = 3;
// The exact measure tightens masks this often, if they are missed by at most so many dB, in a
// design that is within so many of being kept.
constexpr int kTightenings = 4;
constexpr double kMendable = 1, kPromising = 0.1;
constexpr size_t kThinningStage = 2;    // sharp enough to tell which elements matter
constexpr double kLikelyHidden = 0.25;  // of the most that samples can hide: worth an exact measure
constexpr double kLastHidden = 0.02;    // dB: about what the finest samples can overstate

// In wavelengths: far more than descent leaves of a violation, and too little to cost level. A
// design that does not hold is settled with twice that, or in a tight layout with far less.
constexpr double kMargin = 1e-4;
constexpr double kSettlingMargins[] = {2 * kMargin, 0.01 * kMargin, 2 * kMargin};
constexpr int kSettlingPasses = 4;  // each updates the multipliers
// Starts that fail before a layout counts as having no room, so that the refusal takes seconds.
constexpr int kMostStarts = 40, kMostLargeStarts = 8;
constexpr size_t kLargeSites = 1000;

constexpr double kMostSkySamples = 6e6;  // about 300 MB for each thread

// Large planar arrays are sampled less densely, to bound the memory.
double affordable(const Layout& layout, double density) {
  for (const Band& band : layout.bands) {
    if (!band.spec.goal.whole_sky()) continue;
    const double lobes = 2 * square(band.spec.goal.reach()) * band.reach.u * band.reach.v *
                         (layout.two_way ? 4 : 1) / band.spec.symmetry.rotations;
    density =
        std::min(density, std::max(std::sqrt(kMostSkySamples / (lobes + 1)), kStages[0].density));
  }
  return density;
}

// About the most that sampling hides of a level, in dB.
double hidden(const Layout& layout, double density) {
  double axes = 0;
  for (const Span pattern : layout.patterns) {
    const BandSpec& spec = layout.bands[pattern.begin].spec;
    axes += spec.weight * (spec.goal.whole_sky() ? 2 : 1);
  }
  return -axes * decibels(square(std::cos(kPi / 2 / density)));
}

}  // namespace

std::optional<Design> Refiner::settle(Design design, TrialBudget& budget, Freedom freedom) {
  // Finding room is not to be cut short: a run that ends must still have a design to show.
  unlimited_ = {};
  if (!design.weights.empty()) {  // this brings them within their limits
    problem_.load(design, unlimited_, kMargin, freedom);
    design.weights = problem_.design().weights;
  }
  for (size_t attempt = 0; !problem_.holds(design); ++attempt) {
    if (attempt == std::size(kSettlingMargins)) return std::nullopt;
    problem_.load(design, unlimited_, kSettlingMargins[attempt], freedom);
    problem_.set_stage(0, 0);
    for (int pass = 0; pass < kSettlingPasses && (pass == 0 || !problem_.settled()); ++pass)
      problem_.descend(kBaseSteps, 1e-13, kInfinity);
    design = problem_.design();
  }
  budget.charge(unlimited_.spent(), 0);
  return design;
}

Design Refiner::any(Random& random, TrialBudget& budget) {
  const int attempts = layout_->sites.size() > kLargeSites ? kMostLargeStarts : kMostStarts;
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

Design Refiner::with_any_amplitudes(const Design& design, double until, TrialBudget& budget) {
  problem_.load(design, budget, kMargin, Freedom::any_amplitude);
  problem_.set_stage(kStages[kThinningStage].order, kStages[kThinningStage].density);
  problem_.descend(kBaseSteps, kCoarseTolerance, until);
  return problem_.design();
}

Measured Refiner::measured(Design design, TrialBudget& budget) {
  Measured found = candidate(*layout_, std::move(design), evaluator_);
  budget.charge(found.seconds, 0);
  return found;
}

void Refiner::meet_limits(int iterations, double total, TrialBudget& budget) {
  problem_.descend(iterations / kStiffening, kLimitTolerance,
                   budget.spent() + (total - budget.spent()) / kStiffening);
}

std::optional<TrialResult> Refiner::run_trial(const Trial& trial, Random& random,
                                              TrialBudget& budget) {
  Design start = trial.parent != nullptr ? *trial.parent : tapered_start(*layout_, random);
  if (trial.parent != nullptr && !trial.exact) perturb(*layout_, start, random);
  size_t first = trial.exact ? kFirstStages - 1
                             : random.below(kFirstStages) + (trial.parent != nullptr ? 1 : 0);
  if (trial.parent == nullptr && layout_->bands.front().spec.kind == Kind::free &&
      layout_->sites.size() >= kOrderedSites)
    first = layout_->sites.size() <= kMostOrderedSites &&
                    densely_filled(*layout_, layout_->bands.front())
                ? kFirstStages - first % 2
                : 0;
  size_t last = std::size(kStages);
  if (!problem_.has_stages()) {  // one coarse descent, and one fine
    first = kMilestone;
    last = kMilestone + 2;
  }
  if (trial.rough) last = kMilestone + 1;
  const int iterations =
      kBaseSteps +
      static_cast<int>(kStepsByRoot * std::sqrt(static_cast<double>(problem_.position().size())));
  problem_.load(start, budget, kMargin, trial.freedom);
  const double total = trial.share < 1
                           ? budget.spent() + trial.share * (budget.total() - budget.spent())
                           : budget.total();

  const bool planar = layout_->bands.front().spec.goal.whole_sky();
  size_t reached = first;
  TrialResult result;
  const auto dearer = [&](size_t stage) {
    return std::pow(kStages[stage].density / kStages[reached].density, planar ? 2 : 1);
  };
  for (size_t i = first; i < last && (i == first || !budget.past(total)); ++i) {
    const double left = total - budget.spent();
    double shares = 1;  // one is kept for the limits
    for (size_t later = i; later < last; ++later) shares += kStages[later].share;
    // A stage that will only repeat a coarser one leaves most of its share to those before it.
    const double each_share = left / shares;
    for (size_t later = std::max(i + 1, kMilestone + 2); i > first && later < last; ++later) {
      if (kLeastSteps * dearer(later) * problem_.seconds_each() > each_share * kStages[later].share)
        shares -= (1 - kRepeatShare) * kStages[later].share;
    }
    const double slice = left * kStages[i].share / shares;
    // Finer samples are no use without the time for enough steps on them.
    if (i == first || kLeastSteps * dearer(i) * problem_.seconds_each() < slice) {
      reached = i;
    } else if (reached < kMilestone) {
      ++reached;
    }
    const double density = affordable(*layout_, kStages[reached].density);
    problem_.set_stage(kStages[reached].order, density);
    problem_.enough = trial.good_enough - kLikelyHidden * hidden(*layout_, density);
    const auto descend = [&] {
      const double least = std::min(kLeastSteps * problem_.seconds_each(), total - budget.spent());
      const double until = std::min(budget.spent() + std::max(slice, least), total);
      problem_.descend(iterations, i <= kMilestone ? kCoarseTolerance : kFineTolerance, until);
      return budget.past(until);
    };
    // Loading the host's FFT may have taken the first stage's time.
    if (descend() && i == first && static_cast<double>(budget.evaluations) < kLeastSteps) descend();
    if (!std::isfinite(problem_.level())) break;  // there was no time for one evaluation
    if (problem_.merit() < std::exchange(problem_.enough, -kInfinity)) {
      if (problem_.merit() + hidden(*layout_, density) < trial.good_enough) break;
      Design design = problem_.design();
      if (problem_.holds(design) && measured(design, budget).rank() <= trial.good_enough)
        return TrialResult{std::move(design)};
    }
    if (i + 1 == kMilestone && problem_.merit() > trial.milestone + kEarlyLag) return std::nullopt;
    if (i != kMilestone) continue;
    result.milestone = problem_.merit();
    if (result.milestone > trial.milestone + kLag) return std::nullopt;
  }
  for (int pass = 0;
       pass < kStiffenings && !trial.rough && !problem_.settled() && !budget.past(total); ++pass) {
    problem_.stiffen(kStiffening);
    meet_limits(iterations, total, budget);
  }
  const bool masks = std::ranges::any_of(
      layout_->bands, [](const Band& band) { return band.spec.goal.needs_tightening(); });
  for (int pass = 0; masks && pass < kTightenings && !trial.rough &&
                     problem_.level() < trial.bar + kPromising && !budget.past(total);
       ++pass) {
    const Measured found = measured(problem_.design(), budget);
    if (found.excess == 0 || found.excess > kMendable) break;
    problem_.tighten(found);
    for (int i = 0; i < kStiffening && (i == 0 || !problem_.settled()); ++i)
      meet_limits(iterations, total, budget);
  }
  result.estimate = problem_.level() - kLastHidden;
  const Overtime overtime(trial.needed && std::isfinite(problem_.level()));
  std::optional<Design> design = settle(problem_.design(), budget, trial.freedom);
  if (!design) return std::nullopt;
  result.design = *std::move(design);
  return result;
}

}  // namespace asf
