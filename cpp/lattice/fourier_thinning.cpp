#include "lattice/fourier_thinning.hpp"

#include "runtime/fourier.hpp"
#include "runtime/time_model.hpp"

namespace asf {
namespace {

// Samples a lobe. The first hide half a dB of a flattened pattern, and the second about 0.15 dB.
constexpr double kCoarseDensity = 3.8, kFineDensity = 6.4, kLineDensity = 12;
constexpr double kMostHiddenDb = 0.2, kMostOverstatedDb = 0.05;  // by the second, of a level
constexpr double kMostCoarseHiddenDb = 0.6;
constexpr double kMostBins = 1.5e7;  // of a period: about 250 MB for each thread
// Keizer's fill falls from this, through this part of the iterations. Where the count is free, it
// ends anywhere in the range.
constexpr double kFirstFill = 0.95, kFallingPart = 0.95;
constexpr Range kFreeFills{0.5, 0.85};
constexpr Range kThresholdSpreadDb{-1.5, 1.5};  // between trials, as no one value suits all goals
constexpr size_t kStartIterations = 40;  // enough for the taper; the tabu search does the rest

// The gradient holds for about this many switches a round, times the root of the count, over the
// norm's order: then the field has moved by the width of the norm's flank.
constexpr double kSwitches = 2.4;
constexpr Range kSwitchSpread{0.5, 2}, kTenures{3, 40};
constexpr size_t kCoarseRounds = 60, kFineRounds = 150, kRoundsToCurvature = 10;
// Later trials take up to this part of the run so far.
constexpr double kLongestPart = 0.15;
constexpr double kAnnealingChance = 0.5;  // of a trial, where both kinds are affordable

}  // namespace

std::unique_ptr<LatticeProblem> LatticeProblem::of(const DesignSpace& space) {
  const Band& band = space.bands.front();
  const State& state = space.states.front();
  auto problem = std::make_unique<LatticeProblem>();
  problem->space = &space;
  for (const Variable& variable : space.variables) problem->whole.values.push_back(variable.low);
  problem->whole.on.assign(space.sites.size(), 1);
  const Elements all = space.fed(band, problem->whole);
  std::optional<Lattice> found = find_lattice(all);
  if (!found) throw std::invalid_argument("thinning by the FFT needs sites on a lattice");
  const Lattice& lattice = problem->lattice = *std::move(found);
  problem->cells_of.resize(space.sites.size());
  for (size_t n = 0; const Lattice::Cell cell : lattice.cells)
    problem->cells_of[band.images[n++].site].push_back(cell.row * lattice.columns + cell.column);
  for (const auto& cells : problem->cells_of) problem->first_cell.push_back(cells.front());
  const double most = std::sqrt(kMostBins / static_cast<double>(lattice.rows * lattice.columns));
  const auto sample = [&](std::optional<LatticeSamples>& samples, double density) {
    samples.emplace(lattice, state.goal, state.model->element(), all.extent(),
                    lattice.columns == 1 ? kLineDensity : std::clamp(most, 2.0, density));
  };
  sample(problem->coarse, kCoarseDensity);
  sample(problem->fine, kFineDensity);
  return problem;
}

FourierThinning::FourierThinning(const LatticeProblem& problem, std::optional<Clipping> alone,
                                 std::unique_ptr<LocalSearch> annealer)
    : problem_(&problem),
      alone_(alone),
      annealer_(std::move(annealer)),
      encoding_(*problem.space),
      design_(problem.whole) {}

Design FourierThinning::any(Random& random, TrialBudget& /*budget*/) {
  std::vector<Gene> genome(encoding_.size());
  encoding_.find_room(genome.data(), random);
  return encoding_.design(genome.data());
}

// The highest sampled power, relative to the beam's.
float FourierThinning::evaluate(const LatticeSamples& samples, TrialBudget& budget) {
  weights_.assign(problem_->lattice.rows * problem_->lattice.columns, 0);
  elements_ = 0;
  for (size_t site = 0; site < design_.on.size(); ++site) {
    for (const size_t cell : problem_->cells_of[site])
      elements_ += weights_[cell] = design_.on[site];
  }
  const float highest = pattern_.evaluate(samples, weights_);
  budget.charge(2 * pattern_.seconds());
  return highest / std::max(elements_ * elements_, 1.0F);
}

// Switches on the pinned sites and those of the highest scores: about `count` elements.
void FourierThinning::take_highest(size_t count) {
  ranked_.clear();
  for (const Site& site : problem_->space->sites) {
    const size_t own = ranked_.size();
    ranked_.emplace_back(site.pinned ? -1e30F : -scores_[problem_->first_cell[own]], own);
  }
  const size_t sites = std::max<size_t>(count * ranked_.size() / problem_->lattice.cells.size(), 1);
  std::ranges::nth_element(ranked_, ranked_.begin() + static_cast<std::ptrdiff_t>(sites - 1));
  for (size_t i = 0; i < ranked_.size(); ++i) design_.on[ranked_[i].second] = i < sites ? 1 : 0;
}

void FourierThinning::mend_count(Random& random) {
  std::vector<Gene> genome(encoding_.size());
  encoding_.encode(design_, genome.data());
  encoding_.repair_totals(genome.data(), random);
  design_ = encoding_.design(genome.data());
}

void FourierThinning::clip(const Clipping& clipping, double until, Random& random,
                           TrialBudget& budget) {
  const auto all = static_cast<double>(problem_->lattice.cells.size());
  const size_t active = problem_->space->bands.front().spec.active;
  const double last = active > 0 ? static_cast<double>(active) : all * random.uniform(kFreeFills);
  const double first = std::max(kFirstFill * all, last);
  const double threshold_db = clipping.threshold_db.value_or(
      decibels((1 - last / (all + 1)) / last) + random.uniform(kThresholdSpreadDb));
  scores_.resize(problem_->lattice.rows * problem_->lattice.columns);
  for (float& score : scores_) score = static_cast<float>(random.uniform());
  take_highest(static_cast<size_t>(first));
  const double began = budget.spent();
  for (size_t i = 1; i <= clipping.iterations; ++i) {
    evaluate(*problem_->coarse, budget);
    pattern_.clip(static_cast<float>(square(elements_) * std::pow(10, threshold_db / 10)), scores_);
    // Short of time, the fill falls faster.
    const double part = std::max(static_cast<double>(i) / static_cast<double>(clipping.iterations),
                                 (budget.spent() - began) / (until - began));
    const bool ending = budget.past(until);
    take_highest(static_cast<size_t>(
        std::lround(std::lerp(first, last, ending ? 1 : std::min(part / kFallingPart, 1.0)))));
    if (ending) break;
  }
  mend_count(random);
}

// The site whose switch lowers the norm most, or the count of sites if none may be switched. Only
// those in this state count, unless it is negative; and those of so many copies, unless that is 0.
size_t FourierThinning::steepest(size_t round, float per_element, int state, int copies) const {
  const std::vector<Site>& sites = problem_->space->sites;
  size_t found = sites.size();
  float least = std::numeric_limits<float>::infinity();
  for (size_t s = 0; s < sites.size(); ++s) {
    const int on = design_.on[s];
    const float slope = scores_[problem_->first_cell[s]] - per_element;
    const float change = static_cast<float>(1 - 2 * on) * slope;
    if (change < least && on != 1 - state && free_from_[s] <= round && !sites[s].pinned &&
        (copies == 0 || sites[s].copies == copies)) {
      least = change;
      found = s;
    }
  }
  return found;
}

void FourierThinning::switch_site(size_t site) {
  const size_t rows = problem_->lattice.rows, columns = problem_->lattice.columns;
  const float sign = (design_.on[site] ^= 1U) != 0 ? 1 : -1;
  for (const size_t cell : problem_->cells_of[site]) {
    elements_ += sign;
    const float* kernel =
        &kernel_[(rows - 1 - cell / columns) * (2 * columns - 1) + columns - 1 - cell % columns];
    // A line's rows are one run.
    const size_t run = columns > 1 ? columns : rows;
    for (size_t i = 0; i < scores_.size() / run; ++i) {
      float* row = &scores_[i * run];
      const float* own = kernel + i * (2 * columns - 1);
#pragma omp simd
      for (size_t k = 0; k < run; ++k) row[k] += sign * own[k];
    }
  }
}

// Ends on the best design that it met, and returns its sampled level in dB.
double FourierThinning::descend(const Tabu& tabu, double until, Random& random,
                                TrialBudget& budget) {
  const std::vector<Site>& sites = problem_->space->sites;
  const bool counted = problem_->space->bands.front().spec.active > 0;
  free_from_.assign(sites.size(), 0);
  std::vector<Gene> best;
  float lowest = std::numeric_limits<float>::infinity();
  for (size_t round = 0;; ++round) {
    if (const float level = evaluate(*tabu.samples, budget); level < lowest) {
      lowest = level;
      best = design_.on;
    }
    if (round == tabu.rounds || budget.past(until) || decibels(lowest) < enough_db_) break;
    // The level is relative to the beam, which each element raises.
    const float per_element = pattern_.slopes(tabu.squarings, scores_) / elements_;
    if (round % kRoundsToCurvature == 0) pattern_.curvature(tabu.squarings, kernel_);
    const double left = 1 - static_cast<double>(round) / static_cast<double>(tabu.rounds);
    const auto pairs = static_cast<size_t>(std::max(tabu.switches * left / 2, 1.0));
    for (size_t i = 0; i < pairs; ++i) {
      const int state = counted ? static_cast<int>(round % 2) : -1;
      const size_t first = steepest(round, per_element, state, 0);
      if (first == sites.size() || elements_ <= static_cast<float>(sites[first].copies)) break;
      switch_site(first);
      free_from_[first] = round + 1 + random.below(tabu.tenure);
      if (!counted) continue;
      const size_t second = steepest(round, 0, 1 - state, sites[first].copies);
      switch_site(second < sites.size() ? second : first);
      if (second < sites.size()) free_from_[second] = round + 1 + random.below(tabu.tenure);
    }
    budget.charge(kLookSeconds * static_cast<double>(2 * pairs * scores_.size()), 0);
  }
  design_.on = std::move(best);
  return decibels(lowest);
}

std::optional<TrialResult> FourierThinning::run_trial(const Trial& trial, Random& random,
                                                      TrialBudget& budget) {
  if (alone_) {
    clip(*alone_, budget.total(), random, budget);
    return TrialResult{design_, decibels(evaluate(*problem_->fine, budget)) - kMostOverstatedDb};
  }
  const Goal& goal = problem_->space->states.front().goal;
  const bool held = !goal.limits.empty();
  const bool anneals = annealer_ && (held || random.chance(kAnnealingChance));
  if (anneals && trial.parent != nullptr) return annealer_->run_trial(trial, random, budget);

  const double total = budget.total() / (anneals ? 2 : 1);
  const auto copies =
      static_cast<double>(problem_->lattice.cells.size()) / static_cast<double>(design_.on.size());
  const auto switches = [&](int squarings) {
    return std::ldexp(kSwitches * std::sqrt(elements_) / copies, -squarings);
  };
  enough_db_ = trial.good_enough - kMostCoarseHiddenDb;
  if (trial.parent != nullptr) {
    design_ = *trial.parent;
  } else {
    clip({kStartIterations, {}}, total / 4, random, budget);
    descend({&*problem_->coarse, 3, kCoarseRounds, switches(3), 5}, total / 2, random, budget);
  }
  evaluate(*problem_->fine, budget);
  enough_db_ = trial.good_enough - kMostHiddenDb;
  const int squarings = random.among(3, 4);
  const double affordable = kLongestPart * trial.spent / (2 * pattern_.seconds());
  const double rounds =
      kFineRounds * std::pow(std::max(affordable / kFineRounds, 1.0), 1 - trial.shortening);
  const double level = descend({&*problem_->fine, squarings, static_cast<size_t>(rounds),
                                switches(squarings) * random.log_uniform(kSwitchSpread) / 2,
                                static_cast<size_t>(random.log_uniform(kTenures))},
                               total, random, budget);
  if (!anneals) return TrialResult{design_, level - kMostOverstatedDb};
  Trial finish = trial;
  const Design start = design_;
  finish.parent = &start;
  return annealer_->run_trial(finish, random, budget);
}

}  // namespace asf
