#include "discrete/weight_search.hpp"

#include "problem/starting_designs.hpp"

namespace asf {
namespace {

// The mix of trials. Switching off the weakest suits a wide range of amplitudes, annealing with
// equal weights a narrow one, and the pool keeps whichever works.
constexpr double kAnnealedStatesChance = 0.4, kExchangeChance = 0.7;
// Without a count, a trial keeps its sites as they are this often: the best may have all of them
// on.
constexpr double kSameStatesChance = 0.25;
constexpr double kStepsOnlyChance = 0.5;  // that a child anneals its parent's steps again
// Of a trial's time, for each part but the last.
constexpr double kThinningShare = 0.3, kDescentShareOfSteps = 0.5, kStepsShare = 0.8;

// A round switches off this part of the surplus, so that the others can take over from them.
constexpr double kSurplusShare = 0.35;
// Without a count, an element goes if its amplitude is under this part of the least allowed, or
// else of a tenth of the greatest.
constexpr Range kSparedPart{0.2, 1};
constexpr double kSparedAmplitude = 0.1;
constexpr int kMostThinningRounds = 30;
constexpr int kMostExchanged = 3;
constexpr double kTrialAmplitude = 0.3;  // of an element that is switched on

// Annealing of steps: its shortest time for each element, and the longest as in Annealer.
constexpr double kElementSeconds = 1e-4, kStepTrialsInRun = 30, kLongestStepTrial = 100;
// The first temperature over a typical move's cost. It is inherited, and drifts within limits.
constexpr double kStepHeat = 0.4, kStepHeatDrift = 0.4;
constexpr Range kStepTunings{0.05, 5};

}  // namespace

WeightSearch::WeightSearch(const DesignSpace& space, std::unique_ptr<LocalSearch> annealer)
    : space_(&space), refiner_(space), encoding_(space), annealer_(std::move(annealer)) {
  for (const Band& band : space.bands) {
    const Feed& weights = space.feed(band);
    thinning_ = thinning_ || band.spec.thinning;
    counted_ = counted_ || band.spec.active > 0;
    stepped_gaps_ = stepped_gaps_ || band.spec.bits > 0;
    if (weights.quantised()) quantisers_.emplace_back(space, band);
    partly_continuous_ = partly_continuous_ || space.movable(band) ||
                         (weights.amplitude && weights.step_db == 0) ||
                         (weights.phase && weights.phase_bits == 0);
  }
}

// Through the genes, which have the counts and the gaps' steps.
bool WeightSearch::repair(Design& design, Random& random) {
  ChildBatch genes(encoding_.size(), 1);
  encoding_.encode(design, genes[0]);
  if (!encoding_.repair(genes[0], random, Encoding::kFreshEffort)) return false;
  Design repaired = encoding_.design(genes[0]);
  design.on = std::move(repaired.on);
  if (stepped_gaps_) design.values = std::move(repaired.values);
  return true;
}

Design WeightSearch::any(Random& random, TrialBudget& budget) {
  Design design;
  if (thinning_ || stepped_gaps_) {
    ChildBatch genes(encoding_.size(), 1);
    encoding_.find_room(genes[0], random);
    design = encoding_.design(genes[0]);
  } else {
    design = refiner_.any(random, budget);
  }
  for (WeightAnnealer& quantiser : quantisers_) quantiser.round(design);
  return design;
}

// A few sites go off, and more come on; thinning then chooses among those that are on.
void WeightSearch::exchange_states(Design& design, Random& random) const {
  design.weights.resize(space_->element_count(), 1);
  for (const Band& band : space_->bands) {
    std::array<std::vector<size_t>, 2> sites;  // off and on
    for (size_t s = band.sites.begin; s < band.sites.end; ++s) {
      if (!space_->sites[s].pinned) sites[design.on[s]].push_back(s);
    }
    const int leaving = sites[0].empty() || sites[1].size() < 2 ? 0 : random.among(0, 1);
    if (leaving > 0) design.on[sites[1][random.below(sites[1].size())]] = 0;
    for (int i = leaving + random.among(1, kMostExchanged); i > 0 && !sites[0].empty(); --i) {
      const size_t site = sites[0][random.below(sites[0].size())];
      design.on[site] = 1;
      for (size_t n = 0; space_->feed(band).vary() && n < band.images.size(); ++n) {
        if (band.images[n].site == site) design.weights[band.first_element + n] = kTrialAmplitude;
      }
    }
  }
}

// Tells whether any site went off.
bool WeightSearch::switch_off_weakest(Design& design, double threshold) const {
  bool changed = false;
  for (const Band& band : space_->bands) {
    const Geometry& spec = band.spec;
    const Feed& feed = space_->feed(band);
    if (!spec.thinning || !feed.vary()) continue;
    const double least = !feed.amplitude ? 1 : feed.least;
    const double weak = threshold * (least > 0 ? least : kSparedAmplitude);
    std::vector<std::pair<double, size_t>> order;
    int surplus = -static_cast<int>(spec.active);
    for (size_t n = 0; n < band.images.size(); ++n) {
      const size_t site = band.images[n].site;
      if (design.on[site] == 0) continue;
      const double size = std::abs(design.weights[band.first_element + n]);
      surplus += spec.active > 0 || size < weak ? 1 : 0;
      if (band.images[n].original() && !space_->sites[site].pinned) order.emplace_back(size, site);
    }
    std::ranges::sort(order);
    double due = kSurplusShare * surplus;
    for (const auto& [size, site] : order) {
      const int copies = space_->sites[site].copies;
      if (due <= 0 || copies > surplus) continue;
      design.on[site] = 0;
      due -= copies;
      surplus -= copies;
      changed = true;
    }
  }
  return changed;
}

void WeightSearch::thin(Design& design, const Trial& trial, Random& random, TrialBudget& budget) {
  const double threshold = random.uniform(kSparedPart);
  const double until = budget.spent() + kThinningShare * trial.share * budget.total();
  for (int round = 0; round < kMostThinningRounds; ++round) {
    if (!budget.past(until)) design = refiner_.with_any_amplitudes(design, until, budget);
    if (!switch_off_weakest(design, threshold)) return;
  }
}

std::optional<TrialResult> WeightSearch::descend(Trial trial, Random& random, TrialBudget& budget) {
  if (!thinning_ && !stepped_gaps_) return refiner_.run_trial(trial, random, budget);
  if (annealer_ && random.chance(kAnnealedStatesChance))
    return annealer_->run_trial(trial, random, budget);
  Design start = trial.parent != nullptr ? *trial.parent : tapered_start(*space_, random);
  start.weights.resize(space_->element_count(), 1);
  const bool thins = thinning_ && (counted_ || !random.chance(kSameStatesChance));
  if (trial.parent == nullptr) {
    std::ranges::fill(start.on, 1);
  } else if (thins && random.chance(kExchangeChance)) {
    exchange_states(start, random);
  } else {
    perturb(*space_, start, random);
  }
  if (thins) thin(start, trial, random, budget);
  if (!repair(start, random)) return std::nullopt;
  trial.parent = &start;
  trial.exact = true;
  return refiner_.run_trial(trial, random, budget);
}

TrialResult WeightSearch::quantise(Design design, const Trial& trial, Random& random,
                                   TrialBudget& budget) {
  TrialResult result;
  result.tuning = kStepTunings.clamp(trial.tuning * std::exp(kStepHeatDrift * random.bell()));
  const double shortest = kElementSeconds * static_cast<double>(space_->element_count()) *
                          (1 + static_cast<double>(space_->element_count()) / 20);
  const double longest =
      std::clamp(trial.spent / kStepTrialsInRun, shortest, kLongestStepTrial * shortest);
  const double seconds = std::min(longest * std::pow(shortest / longest, square(trial.shortening)),
                                  kStepsShare * (budget.total() - budget.spent())) /
                         static_cast<double>(quantisers_.size());
  for (WeightAnnealer& quantiser : quantisers_)
    result.estimate = quantiser.anneal(design, seconds, kStepHeat * result.tuning, random, budget);
  // Samples can also overstate a level a little, as they may miss the beam's peak.
  result.estimate = space_->bands.size() > 1 ? -kInfinity : result.estimate - 0.02;
  result.design = std::move(design);
  if (!partly_continuous_) return result;
  Trial polish = trial;
  polish.parent = &result.design;
  polish.exact = true;
  polish.freedom = Freedom::keep_steps;
  std::optional<TrialResult> refined = refiner_.run_trial(polish, random, budget);
  if (!refined) return result;
  refined->tuning = result.tuning;
  return *std::move(refined);
}

std::optional<TrialResult> WeightSearch::run_trial(const Trial& trial, Random& random,
                                                   TrialBudget& budget) {
  if (quantisers_.empty()) return descend(trial, random, budget);
  if (trial.parent != nullptr && random.chance(kStepsOnlyChance))
    return quantise(*trial.parent, trial, random, budget);
  Trial rough = trial;
  rough.milestone = kInfinity;
  rough.good_enough = -kInfinity;
  rough.share = kDescentShareOfSteps;
  rough.rough = true;
  std::optional<TrialResult> found = descend(rough, random, budget);
  if (!found) return std::nullopt;
  return quantise(std::move(found->design), trial, random, budget);
}

}  // namespace asf
