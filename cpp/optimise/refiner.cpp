#include "optimise/refiner.hpp"

#include <stdexcept>
#include <utility>

#include "layout/free_starts.hpp"
#include "layout/starts.hpp"
#include "problem/starting_designs.hpp"
#include "runtime/parallel.hpp"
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
// A sparse array whose sky cannot be sampled at this density has slow steps, and the low orders
// would spend a quarter of them for nothing.
constexpr double kVastDensity = 10;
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
// Descent cannot part a ring of too many elements along the outline of a region, because each is
// pressed against the outline. This share of the coordinates is then moved at random, by about
// these parts of the least spacing.
constexpr double kShakenShare = 0.125, kShakes[] = {0.15, 0.5};
// Rounds of relocating rectangles that have jammed, before a trial is given up.
constexpr int kMostUnjammings = 20;
// Starts that fail before a layout counts as having no room, so that the refusal takes seconds.
constexpr int kMostStarts = 40, kMostLargeStarts = 8;
constexpr size_t kLargeSites = 1000;

// About the most that sampling hides of a level, in dB.
double hidden(const DesignSpace& space, double density) {
  double axes = 0;
  for (const State& state : space.states) axes += state.weight * (state.goal.whole_sky() ? 2 : 1);
  return -axes * decibels(square(std::cos(kPi / 2 / density)));
}

}  // namespace

std::optional<Design> Refiner::settle(Design design, TrialBudget& budget, Freedom freedom) {
  if (find_room(design, budget, freedom)) return design;
  const auto free = [](const Band& band) { return band.spec.kind == Kind::free; };
  if (freedom == Freedom::keep_steps || !std::ranges::all_of(space_->bands, free))
    return std::nullopt;
  Random random(0, 0, 0);
  for (const double shake : kShakes) {
    for (const Band& band : space_->bands) {
      for (size_t k = band.variables.begin; k < band.variables.end; ++k) {
        if (!random.chance(kShakenShare)) continue;
        const double moved = design.values[k] + shake * band.spec.min_gap * random.bell();
        design.values[k] = std::clamp(moved, space_->variables[k].low, space_->variables[k].high);
      }
    }
    if (find_room(design, budget, freedom)) return design;
  }
  return std::nullopt;
}

bool Refiner::find_room(Design& design, TrialBudget& budget, Freedom freedom) {
  // Finding room is not to be cut short: a run that ends must still have a design to show.
  unlimited_ = {};
  if (!design.weights.empty()) {  // this brings them within their limits
    descent_.load(design, unlimited_, kMargin, freedom);
    design.weights = descent_.objective.design().weights;
  }
  for (size_t attempt = 0; !descent_.objective.feasible(design); ++attempt) {
    if (attempt == std::size(kSettlingMargins)) return false;
    descent_.load(design, unlimited_, kSettlingMargins[attempt], freedom);
    descent_.set_stage(0, 0);
    for (int pass = 0; pass < kSettlingPasses && (pass == 0 || !descent_.objective.settled());
         ++pass)
      descent_.descend(kBaseSteps, 1e-13, kInfinity);
    design = descent_.objective.design();
  }
  budget.charge(unlimited_.spent(), 0);
  return true;
}

bool Refiner::unjam(Design& design, Random& random, TrialBudget& budget, Freedom freedom) {
  for (int round = 0; round < kMostUnjammings && relocate_overlapping(*space_, design, random);
       ++round) {
    if (find_room(design, budget, freedom)) return true;
    budget.charge(unlimited_.spent(), 0);
    if (budget.past(kInfinity)) break;  // the whole run is ending
  }
  return false;
}

Design Refiner::any(Random& random, TrialBudget& budget) {
  const int attempts = space_->sites.size() > kLargeSites ? kMostLargeStarts : kMostStarts;
  for (int attempt = 0; attempt < attempts; ++attempt) {
    Design design = tapered_start(*space_, random);
    if (attempt % 2 == 0) pack_tightly(*space_, design, random);
    if (find_room(design, budget, Freedom::all)) return design;
  }
  throw std::invalid_argument(
      "found no room for the elements: widen the region or the spacing limits, or lessen "
      "min_spacing, element_size, element_diameter_m or clearance_m");
}

Design Refiner::with_any_amplitudes(const Design& design, double until, TrialBudget& budget) {
  descent_.load(design, budget, kMargin, Freedom::any_amplitude);
  descent_.set_stage(kStages[kThinningStage].order, kStages[kThinningStage].density);
  descent_.descend(kBaseSteps, kCoarseTolerance, until);
  return descent_.objective.design();
}

Measured Refiner::measured(Design design, TrialBudget& budget) {
  Measured found = candidate(*space_, std::move(design), evaluator_, team_threads());
  budget.charge(found.seconds, 0);
  return found;
}

int Refiner::steps() const {
  const auto variables = static_cast<double>(descent_.position().size());
  return kBaseSteps + static_cast<int>(kStepsByRoot * std::sqrt(variables));
}

Span Refiner::stages_of(const Trial& trial, Random& random) const {
  size_t first = trial.exact ? kFirstStages - 1
                             : random.below(kFirstStages) + (trial.parent != nullptr ? 1 : 0);
  const size_t sites = space_->sites.size();
  if (trial.parent == nullptr && space_->bands.front().spec.kind == Kind::free &&
      sites >= kOrderedSites) {
    const bool dense = densely_filled(space_->bands.front());
    const bool vast = affordable(*space_, kVastDensity) < kVastDensity;
    first = dense && sites <= kMostOrderedSites ? kFirstStages - first % 2
            : !dense && vast                    ? kFirstStages
                                                : 0;
  }
  // An objective without stages gets one coarse descent, and one fine.
  Span stages = descent_.objective.has_stages() ? Span{first, std::size(kStages)}
                                                : Span{kMilestone, kMilestone + 2};
  if (trial.rough) stages.end = kMilestone + 1;
  return stages;
}

double Refiner::least_seconds(size_t stage, size_t sampled) const {
  const int axes = space_->states.front().goal.whole_sky() ? 2 : 1;
  return kLeastSteps * std::pow(kStages[stage].density / kStages[sampled].density, axes) *
         descent_.seconds_each();
}

double Refiner::slice_of(size_t stage, Span stages, size_t sampled, double left) const {
  double shares = 1;  // one is kept for the limits
  for (size_t later = stage; later < stages.end; ++later) shares += kStages[later].share;
  // A stage that will only repeat a coarser one leaves most of its share to those before it.
  const double each_share = left / shares;
  for (size_t later = std::max(stage + 1, kMilestone + 2);
       stage > stages.begin && later < stages.end; ++later) {
    if (least_seconds(later, sampled) > each_share * kStages[later].share)
      shares -= (1 - kRepeatShare) * kStages[later].share;
  }
  return left * kStages[stage].share / shares;
}

Refiner::Verdict Refiner::descend(const Trial& trial, Span stages, double end, TrialBudget& budget,
                                  TrialResult& result) {
  DesignObjective& objective = descent_.objective;
  size_t sampled = stages.begin;
  for (size_t i = stages.begin; i < stages.end && (i == stages.begin || !budget.past(end)); ++i) {
    const double slice = slice_of(i, stages, sampled, end - budget.spent());
    // Finer samples are no use without the time for enough steps on them.
    if (i == stages.begin || least_seconds(i, sampled) < slice) {
      sampled = i;
    } else if (sampled < kMilestone) {
      ++sampled;
    }
    const double density = affordable(*space_, kStages[sampled].density);
    descent_.set_stage(kStages[sampled].order, density);
    descent_.enough = trial.good_enough - kLikelyHidden * hidden(*space_, density);
    const auto runs_out = [&] {
      const double least = std::min(kLeastSteps * descent_.seconds_each(), end - budget.spent());
      const double until = std::min(budget.spent() + std::max(slice, least), end);
      descent_.descend(steps(), i <= kMilestone ? kCoarseTolerance : kFineTolerance, until);
      return budget.past(until);
    };
    // Loading the host's FFT may have taken the first stage's time.
    if (runs_out() && i == stages.begin && static_cast<double>(budget.evaluations) < kLeastSteps)
      runs_out();
    if (!std::isfinite(objective.level())) break;  // there was no time for one evaluation
    if (objective.merit() < std::exchange(descent_.enough, -kInfinity)) {
      if (objective.merit() + hidden(*space_, density) < trial.good_enough) break;
      const Design design = objective.design();
      if (objective.feasible(design) && measured(design, budget).rank() <= trial.good_enough)
        return Verdict::good_enough;
    }
    if (i + 1 == kMilestone && objective.merit() > trial.milestone + kEarlyLag)
      return Verdict::hopeless;
    if (i != kMilestone) continue;
    result.milestone = objective.merit();
    if (result.milestone > trial.milestone + kLag) return Verdict::hopeless;
  }
  return Verdict::go_on;
}

void Refiner::meet_limits(const Trial& trial, double end, TrialBudget& budget) {
  DesignObjective& objective = descent_.objective;
  const auto descend_briefly = [&] {
    descent_.descend(steps() / kStiffening, kLimitTolerance,
                     budget.spent() + (end - budget.spent()) / kStiffening);
  };
  for (int pass = 0; pass < kStiffenings && !objective.settled() && !budget.past(end); ++pass) {
    objective.stiffen(kStiffening);
    descend_briefly();
  }
  if (std::ranges::none_of(space_->states,
                           [](const State& state) { return state.goal.needs_tightening(); }))
    return;
  for (int pass = 0;
       pass < kTightenings && objective.level() < trial.bar + kPromising && !budget.past(end);
       ++pass) {
    const Measured found = measured(objective.design(), budget);
    if (found.excess == 0 || found.excess > kMendable) break;
    objective.tighten(found.states);
    for (int i = 0; i < kStiffening && (i == 0 || !objective.settled()); ++i) descend_briefly();
  }
}

std::optional<TrialResult> Refiner::run_trial(const Trial& trial, Random& random,
                                              TrialBudget& budget) {
  Design start = trial.parent != nullptr ? *trial.parent : tapered_start(*space_, random);
  if (trial.parent != nullptr && !trial.exact) perturb(*space_, start, random);
  const Span stages = stages_of(trial, random);
  descent_.load(start, budget, kMargin, trial.freedom);
  const double end = trial.share < 1
                         ? budget.spent() + trial.share * (budget.total() - budget.spent())
                         : budget.total();

  const DesignObjective& objective = descent_.objective;
  TrialResult result;
  const Verdict verdict = descend(trial, stages, end, budget, result);
  if (verdict == Verdict::hopeless) return std::nullopt;
  if (verdict == Verdict::good_enough) return TrialResult{objective.design()};
  if (!trial.rough) meet_limits(trial, end, budget);

  result.estimate = objective.level() - kLastHidden;
  const Overtime overtime(trial.needed && std::isfinite(objective.level()));
  Design reached = objective.design();
  const bool sized = trial.freedom != Freedom::keep_steps &&
                     std::ranges::any_of(space_->bands, &Geometry::sized, &Band::spec);
  if (sized && !find_room(reached, budget, trial.freedom)) {
    budget.charge(unlimited_.spent(), 0);
    if (!unjam(reached, random, budget, trial.freedom)) return std::nullopt;
    // The relocations have spoiled the pattern. The late stages mend it, and their penalty is stiff
    // enough that the elements seldom jam again.
    result.design = reached;
    if (budget.past(end)) return result;
    descent_.load(reached, budget, kMargin, trial.freedom);
    TrialResult unused;
    descend(Trial{}, {kMilestone + 1, std::max(stages.end, kMilestone + 2)}, end, budget, unused);
    if (!trial.rough) meet_limits(trial, end, budget);
    reached = objective.design();
    if (find_room(reached, budget, trial.freedom)) result.design = std::move(reached);
    return result;
  }
  std::optional<Design> design = settle(std::move(reached), budget, trial.freedom);
  if (!design) return std::nullopt;
  result.design = *std::move(design);
  return result;
}

}  // namespace asf
