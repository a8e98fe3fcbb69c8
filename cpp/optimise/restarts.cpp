#include "optimise/restarts.hpp"

#include <atomic>

#include "optimise/elite_pool.hpp"
#include "runtime/parallel.hpp"
#include "runtime/time_model.hpp"

namespace asf {
namespace {

// The share of trials that change an elite rises through the run, but fresh starts never end. The
// parent's place is a power of a uniform number, which rises by kNarrowing toward the leaders.
constexpr double kFirstChildShare = 0.2, kChildShareGrowth = 1.5, kMostChildShare = 0.85;
constexpr double kNarrowing = 3;
// After so many trials a run acts as if this part of it were over, however long its limit is.
constexpr double kSeasonedTrials = 30, kSeasonedPart = 0.35;
constexpr double kFreshTrials = 12;  // until about then, a new basin gains more than an old one
// A round is short, so that the callback is heard and the pool is fresh, but gives each thread
// several trials, so that few wait at its end.
constexpr double kRoundSeconds = 0.25, kMostTrialsEach = 16;
// Without a time limit, rounds must not depend on the threads. Each takes at most this part of the
// budget, and has from so many trials to so many: enough for a large node.
constexpr double kRoundPart = 0.08, kFewestTrials = 2, kMostTrials = 512;
// With fewer trials the result depends on the seed, so the budget stretches for them, to a limit.
constexpr double kSteadyTrials = 40, kMostStretch = 6;
constexpr double kUsefulPart = 0.3;  // of a typical trial; a shorter one finds nothing
constexpr size_t kUsefulSteps = 5;   // nor is one of fewer evaluations worth being late for
// The search is done when its starts agree: when so many fresh starts, without and with a time
// limit, have ended within the third value of the best level, in dB. A rarer, better basin may
// remain, so the search must also have lasted so many times as long as it took to find that level.
constexpr size_t kAgreeing = 4, kTimedAgreeing = 10;
constexpr double kAgreement = 0.02, kPatienceFactor = 4, kTimedPatienceFactor = 10;
// Larger problems have more such basins. The search lasts at least its budget times the square of
// its unknowns over this number, or the second factor times that with a time limit, unless the
// third number of starts agree.
constexpr double kUnknownsInBudget = 100, kTimedLeastFactor = 4;
constexpr size_t kConclusive = 1000;

// A whole descent takes about as long as so many exact measures. If the time limit has no room for
// one on each thread, fewer run and the threads share them, but at most so many threads each.
// Sharing gains little if a measure takes less than the last value, in seconds.
constexpr double kMeasuresInTrial = 300, kMostSharing = 8, kLeastSharedSeconds = 0.05;

// A trial can pass its share of a limit on the evaluations by up to this many, so they are kept
// back.
constexpr double kEvaluationsOver = 72;
constexpr double kFewestEvaluations = 10;        // with fewer, not even a first trial is begun
constexpr double kFirstTrialEvaluations = 1000;  // about what one descent takes

double unknowns(const DesignSpace& space) {
  auto count = static_cast<size_t>(
      std::ranges::count_if(space.variables, [](const Variable& v) { return v.high > v.low; }));
  for (const Band& band : space.bands) {
    const size_t sites = band.sites.end - band.sites.begin;
    count += (band.spec.thinning ? sites : 0) + (space.feed(band).amplitude ? sites : 0) +
             (space.feed(band).phase ? band.images.size() : 0);
  }
  return static_cast<double>(count);
}

using Searcher = std::unique_ptr<LocalSearch>;

// The plan of one round. Without a time limit, none of it depends on the number of threads.
struct Round {
  size_t number;
  size_t team;  // the trials that are taken to run side by side
  size_t trials;
  double allowed;   // seconds for each trial
  double budget;    // modelled seconds of the whole run
  double maturity;  // rises from 0 to 1 through the run, and shifts trials toward the best designs
  double evaluations = kInfinity;  // for each trial
};

class Rounds {
 public:
  Rounds(const DesignSpace& space, const std::function<std::unique_ptr<LocalSearch>()>& make,
         Restarts plan, Run& run)
      : space_(space),
        make_(make),
        plan_(std::move(plan)),
        run_(run),
        control_(run.control()),
        timed_(std::isfinite(control_.time_limit)),
        workers_(static_cast<size_t>(control_.threads)) {}

  // Measures a first design, so that the run has a result however soon it ends. Tells whether to go
  // on.
  bool begin();
  // Returns nothing if the budget has no time for a useful trial.
  std::optional<Round> plan(size_t number);
  std::vector<Outcome> run(const Round& round);
  // Keeps the best outcomes, and tells whether to go on.
  bool close(const Round& round, std::vector<Outcome> outcomes);

 private:
  [[nodiscard]] bool starts_agree() const;
  // How many trials run side by side under a time limit.
  [[nodiscard]] size_t timed_team() const;
  // Chooses where a trial starts, and writes the place of its parent if it has one.
  Trial choose(const Round& round, size_t index, Random& random, size_t& parent) const;
  void run_trial(const Round& round, size_t index, Searcher& worker, Outcome& outcome) const;

  const DesignSpace& space_;
  const std::function<std::unique_ptr<LocalSearch>()>& make_;
  Restarts plan_;
  Run& run_;
  const Control& control_;
  bool timed_;
  std::vector<Searcher> workers_;
  ElitePool pool_;
  size_t done_ = 0, agreeing_ = 0;
  double spent_ = 0, found_at_ = 0;  // the second when the best level last improved
  double reserve_ = 0;  // seconds to repair and measure what a trial finds, on its one thread
  double measure_seconds_ = 0;  // modelled, of one pattern of the first design
  double first_rank_ = 0;
};

bool Rounds::begin() {
  Searcher& worker = workers_[0];
  worker = make_();
  Random random(control_.seed, 0, 0);
  TrialBudget unlimited(run_, kInfinity);
  const double before = monotonic_seconds();
  std::optional<Design>& incumbent = plan_.incumbent;
  if (!control_.incumbent.empty()) incumbent = space_.nearest_design(control_.incumbent, true);
  if (control_.from_incumbent) plan_.start = incumbent;
  Design first = incumbent     ? *incumbent
                 : plan_.start ? *plan_.start
                               : worker->any(random, unlimited);
  const double placing = monotonic_seconds() - before;
  const double measuring = run_.begin_with(
      space_, [&] { return worker->measure(space_, std::move(first), control_.threads); });
  ++run_.evaluations;
  const Coverage& coverage = run_.best.states.front().coverage;
  measure_seconds_ = run_.best.seconds / static_cast<double>(coverage.patterns + 1);
  reserve_ = 2 * placing + std::min(control_.threads, 2) * measuring;
  const bool has_designs = space_.has_designs() || plan_.other_choices;
  if (!run_.step(has_designs ? 0 : 1) || !has_designs) return false;
  // The samples leave out squint and the rounding of scanned beams, so an incumbent that was
  // optimised on them can be worse than a plain starting design. Both are therefore measured.
  const auto unsampled = [](const State& state) { return state.goal.has_unsampled_steering(); };
  if (incumbent && !plan_.start && std::ranges::any_of(space_.states, unsampled))
    run_.offer(candidate(
        [&] { return worker->measure(space_, worker->any(random, unlimited), control_.threads); }));
  first_rank_ = run_.best.rank();
  return true;
}

size_t Rounds::timed_team() const {
  if (!plan_.divisible || measure_seconds_ < kLeastSharedSeconds) return workers_.size();
  const auto threads = static_cast<double>(workers_.size());
  const double whole = threads * control_.time_limit / (kMeasuresInTrial * measure_seconds_);
  return static_cast<size_t>(std::clamp(whole, std::ceil(threads / kMostSharing), threads));
}

std::optional<Round> Rounds::plan(size_t number) {
  const auto done = static_cast<double>(done_);
  const double typical = done_ > 0 ? spent_ / done : kInfinity;
  const double stretch =
      done_ > 0 ? std::clamp(kSteadyTrials * typical / plan_.budget, 1.0, kMostStretch) : 1;
  // A limit on the evaluations is all used, at the rate of the trials so far.
  const double count = run_.evaluations_left(), used = static_cast<double>(run_.evaluations);
  const bool counted = std::isfinite(count);
  if (counted && count < (done_ > 0 ? 2 * kEvaluationsOver : kFewestEvaluations)) {
    run_.ending = Ending::evaluation_limit;
    return std::nullopt;
  }
  const double budget =
      counted && done_ > 0 ? spent_ * (1 + count / used) : plan_.budget * stretch * control_.effort;
  // The time that is left is shared among a team of trials. The team grows with the effort only
  // once each of its trials can have the typical time, so that more effort first lengthens trials.
  const double affordable = std::min((budget - spent_) / typical, kFewestTrials * control_.effort);
  const size_t team = timed_
                          ? timed_team()
                          : static_cast<size_t>(std::clamp(affordable, kFewestTrials, kMostTrials));
  const auto members = static_cast<double>(team);
  const double left = timed_ ? run_.seconds_left() - reserve_ : (budget - spent_) / members;
  if (timed_ && left <= 0) {
    run_.ending = Ending::time_limit;
    return std::nullopt;
  }
  if (!counted && done_ > 0 && plan_.trials == 0 && left < kUsefulPart * std::min(typical, 1.0))
    return std::nullopt;
  // Each member of the team runs as many trials as fit into the round's time.
  const double seconds = std::min({left, timed_ ? kRoundSeconds : kRoundPart * budget / members,
                                   spent_ / members / (timed_ ? 2 : 1)});
  const auto each = static_cast<size_t>(
      std::clamp(seconds / typical, 1.0, timed_ ? kMostTrialsEach : kMostTrials / members));
  Round round{number,
              team,
              plan_.trials > 0 ? std::min(team * each, plan_.trials - done_) : team * each,
              timed_ || counted || plan_.trials == 0 ? left : kInfinity,
              budget,
              std::max(timed_ ? 1 - left / control_.time_limit : spent_ / budget,
                       kSeasonedPart * std::min(done / kSeasonedTrials, 1.0))};
  if (!counted) return round;
  // Fewer trials get the rest, so that each can have twice the typical count.
  const double wanted =
      std::max(done_ > 0 ? 2 * used / done : kFirstTrialEvaluations, 2 * kEvaluationsOver);
  const double trials =
      std::clamp(std::floor(count / wanted), 1.0, static_cast<double>(round.trials));
  round.trials = static_cast<size_t>(trials);
  round.evaluations = std::max(count / trials - kEvaluationsOver, count / trials / 2);
  // No evaluation takes longer than a measure, so in the first round the count alone ends a trial.
  if (!timed_)
    round.allowed = done_ > 0 ? (budget - spent_) / trials
                              : std::max(left, round.evaluations * measure_seconds_);
  return round;
}

Trial Rounds::choose(const Round& round, size_t index, Random& random, size_t& parent) const {
  const std::vector<Elite>& elites = pool_.members();
  Trial trial;
  trial.good_enough = control_.good_enough;
  trial.shortening =
      std::sqrt(std::fmod(static_cast<double>(round.number) * std::numbers::phi, 1.0));
  trial.spent = spent_ / static_cast<double>(round.team);
  trial.rough = plan_.rough;
  trial.needed = done_ == 0 && (run_.may_overrun() || plan_.slow_to_prove);
  if (!elites.empty()) trial.tuning = elites[random.below(elites.size())].tuning;
  const Elite* rival = pool_.full() ? &elites.back() : nullptr;
  const double child_share =
      std::min(kFirstChildShare + kChildShareGrowth * round.maturity, kMostChildShare) *
      std::min(square(static_cast<double>(done_) / kFreshTrials), 1.0);
  if (!elites.empty() && (plan_.start || random.chance(child_share))) {
    parent = static_cast<size_t>(
        std::pow(random.uniform(), 1 + kNarrowing * std::min(round.maturity, 1.0)) *
        static_cast<double>(elites.size()));
    rival = &elites[parent];
    trial.parent = &rival->measured.design;
  } else if (plan_.start) {
    trial.parent = &*plan_.start;
    trial.exact = index == 0;
  }
  if (rival != nullptr) {
    trial.milestone = rival->milestone;
    trial.bar = rival->measured.rank();
  }
  return trial;
}

void Rounds::run_trial(const Round& round, size_t index, Searcher& worker, Outcome& outcome) const {
  if (!worker) worker = make_();
  Random random(control_.seed, round.number, index);
  const Trial trial = choose(round, index, random, outcome.parent);
  TrialBudget budget(
      run_, timed_ ? std::min(round.allowed, run_.seconds_left() - reserve_) : round.allowed,
      round.evaluations);
  std::optional<TrialResult> found = worker->run_trial(trial, random, budget);
  if (found && found->estimate < trial.bar + kSameLevel) {
    const Overtime overtime(trial.needed && budget.evaluations > kUsefulSteps);
    Measured measured = candidate(
        [&] { return worker->measure(space_, std::move(found->design), team_threads()); });
    budget.charge(measured.seconds, 0);
    if (!measured.states.empty())
      outcome.elite = {std::move(measured), found->milestone, found->tuning};
  }
  outcome.seconds = budget.seconds() + kTrialSeconds;
  outcome.evaluations = budget.evaluations;
}

std::vector<Outcome> Rounds::run(const Round& round) {
  std::vector<Outcome> outcomes(round.trials);
  std::atomic<size_t> last =
      round.trials - 1;  // the first trial that is good enough ends the round
  const auto task = [&](size_t index, int thread) {
    if (index > last || (index > 0 && run_.over())) return;
    Outcome& outcome = outcomes[index];
    run_trial(round, index, workers_[static_cast<size_t>(thread)], outcome);
    if (!outcome.elite || outcome.elite->measured.rank() > control_.good_enough) return;
    for (size_t known = last; index < known && !last.compare_exchange_weak(known, index);) {
    }
  };
  try {
    parallel_team(round.trials, control_.threads, std::ref(task));
  } catch (const OutOfTime&) {    // NOLINT(*-empty-catch): the trials that did finish still count
  } catch (const Interrupted&) {  // NOLINT(*-empty-catch): likewise
  }
  outcomes.resize(last + 1);
  return outcomes;
}

bool Rounds::close(const Round& round, std::vector<Outcome> outcomes) {
  for (const Outcome& outcome : outcomes) {
    spent_ += outcome.seconds;
    run_.evaluations += outcome.evaluations;
    if (!outcome.elite) continue;
    const double gain = run_.best.rank() - outcome.elite->measured.rank();
    if (gain > kSameLevel) found_at_ = spent_;
    if (gain > kAgreement) agreeing_ = 0;
    if (gain >= -kAgreement && outcome.parent == kPool) ++agreeing_;
    run_.offer(outcome.elite->measured);
  }
  const bool first = done_ == 0;
  done_ += outcomes.size();
  // An incumbent that the first trials have not beaten joins the pool.
  if (first && plan_.incumbent && run_.best.rank() == first_rank_)
    outcomes.push_back({Elite{run_.best}});
  pool_.absorb(outcomes);
  const double progress = plan_.trials > 0
                              ? static_cast<double>(done_) / static_cast<double>(plan_.trials)
                          : timed_ || std::isfinite(round.evaluations) ? 0
                                                                       : spent_ / round.budget;
  return run_.step(progress) && progress < 1 && !starts_agree();
}

bool Rounds::starts_agree() const {
  if (!plan_.independent && agreeing_ < kConclusive) return false;
  if (plan_.trials > 0 || agreeing_ < (timed_ ? kTimedAgreeing : kAgreeing)) return false;
  const double least = plan_.budget * square(unknowns(space_) / kUnknownsInBudget) *
                       (timed_ ? kTimedLeastFactor : control_.effort);
  return spent_ >= (timed_ ? kTimedPatienceFactor : kPatienceFactor) * found_at_ &&
         (spent_ >= least || agreeing_ >= kConclusive);
}

}  // namespace

void restart(const DesignSpace& space, const std::function<std::unique_ptr<LocalSearch>()>& make,
             Restarts plan, Run& run) {
  Rounds rounds(space, make, std::move(plan), run);
  if (!rounds.begin()) return;
  for (size_t number = 1; const std::optional<Round> round = rounds.plan(number); ++number) {
    if (!rounds.close(*round, rounds.run(*round))) return;
  }
}

}  // namespace asf
