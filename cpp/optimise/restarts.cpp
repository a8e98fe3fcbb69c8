#include "optimise/restarts.hpp"

#include <atomic>

#include "layout/projection.hpp"
#include "runtime/parallel.hpp"
#include "runtime/time_model.hpp"
#include "runtime/watch.hpp"

namespace asf {
namespace {

// Lineages: enough that one early basin does not take over, and few enough that each gets trials.
constexpr size_t kPool = 8;
constexpr size_t kPatience = 150;    // trials without gain, after which few lineages improve
constexpr double kSameLevel = 2e-3;  // dB: what two descents into one basin differ by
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
// Fresh starts that end at the best level. A rarer, better basin may remain, so time that was
// granted is not given back so soon.
constexpr size_t kConfirmations = 400, kTimedConfirmations = 1000;

struct Elite {
  Measured measured;
  double milestone = kInfinity, tuning = 1;
  size_t attempts = 0;  // since it last improved
};

struct Outcome {
  std::optional<Elite> elite;
  size_t parent = kPool;
  double seconds = 0;
  std::uint64_t evaluations = 0;
};

// The best distinct designs. A child takes its parent's place, so each place follows one lineage.
class Pool {
 public:
  [[nodiscard]] const std::vector<Elite>& members() const { return members_; }
  [[nodiscard]] bool full() const { return members_.size() == kPool; }

  void absorb(std::vector<Outcome>& outcomes) {
    for (Outcome& outcome : outcomes) {
      if (outcome.parent == kPool) continue;
      Elite& parent = members_[outcome.parent];
      ++parent.attempts;
      if (outcome.elite && outcome.elite->measured.rank() < parent.measured.rank()) {
        if (outcome.elite->measured.rank() > parent.measured.rank() - kSameLevel)
          outcome.elite->attempts = parent.attempts;
        parent = std::move(*outcome.elite);
      }
    }
    for (Outcome& outcome : outcomes) {
      if (outcome.parent == kPool && outcome.elite) members_.push_back(std::move(*outcome.elite));
    }
    std::stable_sort(members_.begin(), members_.end(), [](const Elite& a, const Elite& b) {
      return a.measured.rank() < b.measured.rank();
    });
    const auto same = [](const Elite& a, const Elite& b) {
      return b.measured.rank() - a.measured.rank() < kSameLevel / 4;
    };
    members_.erase(std::unique(members_.begin(), members_.end(), same), members_.end());
    // A lineage that has stopped improving makes way, unless it leads.
    if (members_.size() > 1) {
      members_.erase(std::remove_if(members_.begin() + 1, members_.end(),
                                    [&](const Elite& e) { return e.attempts > kPatience; }),
                     members_.end());
    }
    if (members_.size() > kPool) members_.resize(kPool);
  }

 private:
  std::vector<Elite> members_;
};

struct Searcher {
  std::unique_ptr<LocalSearch> search;
  GoalEvaluator evaluator;
};

}  // namespace

TrialBudget::TrialBudget(const Run& run, double seconds)
    : run_(&run),
      total_(seconds),
      start_(std::isfinite(run.control().time_limit) ? monotonic_seconds() : -1) {}

double TrialBudget::spent() const { return start_ >= 0 ? monotonic_seconds() - start_ : modelled_; }

void restart(const Layout& layout, const std::function<std::unique_ptr<LocalSearch>()>& make,
             Restarts plan, Run& run) {
  const Control& control = run.control();
  const bool timed = std::isfinite(control.time_limit);
  std::vector<Searcher> workers(static_cast<size_t>(control.threads));
  workers[0].search = make();

  // 1. Have something to return, however soon the run ends.
  Random first_random(control.seed, 0, 0);
  TrialBudget unlimited(run, kInfinity);
  const double before = monotonic_seconds();
  std::optional<Design> incumbent;
  if (!control.incumbent.empty()) incumbent = nearest(layout, control.incumbent, true);
  if (control.from_incumbent) plan.start = incumbent;
  Design first = incumbent    ? *incumbent
                 : plan.start ? *plan.start
                              : workers[0].search->any(first_random, unlimited);
  const double placing = monotonic_seconds() - before;
  const double measuring = run.begin_with(layout, std::move(first), workers[0].evaluator);
  ++run.evaluations;
  // To settle and measure what a trial finds, on its one thread.
  const double reserve = 2 * placing + std::min(control.threads, 2) * measuring;
  if (!run.step(layout.has_choice() ? 0 : 1) || !layout.has_choice()) return;
  // A search that does not design for the hardware's steering may end above a plain start.
  if (incumbent && !plan.start && std::ranges::any_of(layout.bands, [](const Band& band) {
        return band.spec.goal.has_unsampled_steering();
      })) {
    run.offer(candidate(layout, workers[0].search->any(first_random, unlimited),
                        workers[0].evaluator, control.threads));
  }
  const double first_rank = run.best.rank();

  // 2. Rounds of trials. Without a time limit, their sizes do not depend on the threads.
  Pool pool;
  size_t done = 0, confirmations = 0;
  double spent = 0;
  for (size_t round = 1;; ++round) {
    const double typical = done > 0 ? spent / static_cast<double>(done) : kInfinity;
    const double stretch =
        done > 0 ? std::clamp(kSteadyTrials * typical / plan.budget, 1.0, kMostStretch) : 1;
    const double whole = plan.budget * stretch * control.effort;
    // The trials that share the time that is left, and then how many each of them is followed by.
    // More effort makes trials long enough before it makes them many.
    const double affordable = std::min((whole - spent) / typical, kFewestTrials * control.effort);
    const size_t team =
        timed ? workers.size()
              : static_cast<size_t>(std::clamp(affordable, kFewestTrials, kMostTrials));
    const auto members = static_cast<double>(team);
    const double left = timed ? run.seconds_left() - reserve : (whole - spent) / members;
    if (timed && left <= 0) {
      run.ending = Ending::time_limit;
      return;
    }
    if (done > 0 && plan.trials == 0 && left < kUsefulPart * std::min(typical, 1.0)) return;
    const double round_seconds =
        std::min({left, timed ? kRoundSeconds : kRoundPart * whole / members,
                  spent / members / (timed ? 2 : 1)});
    const auto each = static_cast<size_t>(
        std::clamp(round_seconds / typical, 1.0, timed ? kMostTrialsEach : kMostTrials / members));
    size_t count = plan.trials > 0 ? std::min(team * each, plan.trials - done) : team * each;
    const double allowed = timed || plan.trials == 0 ? left : kInfinity;
    const double fraction =
        std::max(timed ? 1 - left / control.time_limit : spent / whole,
                 kSeasonedPart * std::min(static_cast<double>(done) / kSeasonedTrials, 1.0));

    std::vector<Outcome> outcomes(count);
    std::atomic<size_t> enough = count - 1;  // the first trial that is good enough ends the round
    const auto run_trial = [&](size_t index, int thread) {
      if (index > enough || (index > 0 && run.over())) return;
      Searcher& worker = workers[static_cast<size_t>(thread)];
      if (!worker.search) worker.search = make();
      Random random(control.seed, round, index);
      Outcome& outcome = outcomes[index];
      const std::vector<Elite>& elites = pool.members();
      Trial trial;
      trial.good_enough = control.good_enough;
      trial.brevity = std::sqrt(std::fmod(static_cast<double>(round) * std::numbers::phi, 1.0));
      trial.spent = spent / static_cast<double>(team);
      double bar = pool.full() ? elites.back().measured.rank() : kInfinity;
      if (!elites.empty()) trial.tuning = elites[random.below(elites.size())].tuning;
      if (pool.full()) trial.milestone = elites.back().milestone;
      const double child_share =
          std::min(kFirstChildShare + kChildShareGrowth * fraction, kMostChildShare) *
          std::min(square(static_cast<double>(done) / kFreshTrials), 1.0);
      if (!elites.empty() && (plan.start || random.chance(child_share))) {
        outcome.parent = static_cast<size_t>(
            std::pow(random.uniform(), 1 + kNarrowing * std::min(fraction, 1.0)) *
            static_cast<double>(elites.size()));
        trial.parent = &elites[outcome.parent].measured.design;
        trial.milestone = elites[outcome.parent].milestone;
        bar = elites[outcome.parent].measured.rank();
      } else if (plan.start) {
        trial.parent = &*plan.start;
        trial.exact = index == 0;
      }
      trial.bar = bar;
      trial.rough = plan.rough;
      trial.needed = done == 0 && run.may_overrun();
      TrialBudget budget(run, timed ? std::min(allowed, run.seconds_left() - reserve) : allowed);
      std::optional<TrialResult> found = worker.search->run_trial(trial, random, budget);
      if (found && found->estimate < bar + kSameLevel) {
        const Overtime overtime(trial.needed && budget.evaluations > kUsefulSteps);
        Measured measured = candidate(layout, std::move(found->design), worker.evaluator);
        budget.charge(measured.seconds, 0);
        if (!measured.bands.empty())
          outcome.elite = {std::move(measured), found->milestone, found->tuning};
      }
      if (outcome.elite && outcome.elite->measured.rank() <= control.good_enough) {
        for (size_t known = enough; index < known && !enough.compare_exchange_weak(known, index);) {
        }
      }
      outcome.seconds = budget.spent() + kTrialSeconds;
      outcome.evaluations = budget.evaluations;
    };
    try {
      parallel_for(count, control.threads, std::ref(run_trial));
    } catch (const OutOfTime&) {    // NOLINT(*-empty-catch): the trials that did finish still count
    } catch (const Interrupted&) {  // NOLINT(*-empty-catch): likewise
    }

    count = enough + 1;
    outcomes.resize(count);
    for (const Outcome& outcome : outcomes) {
      spent += outcome.seconds;
      run.evaluations += outcome.evaluations;
      if (!outcome.elite) continue;
      const double gain = run.best.rank() - outcome.elite->measured.rank();
      if (gain > kSameLevel) confirmations = 0;
      if (std::abs(gain) <= kSameLevel && outcome.parent == kPool) ++confirmations;
      run.offer(outcome.elite->measured);
    }
    // An incumbent that the first trials have not beaten starts a lineage of its own.
    if (incumbent && done == 0 && run.best.rank() == first_rank)
      outcomes.push_back({Elite{run.best}});
    pool.absorb(outcomes);
    done += count;
    const double progress = plan.trials > 0
                                ? static_cast<double>(done) / static_cast<double>(plan.trials)
                            : timed ? 0
                                    : spent / whole;
    if (!run.step(progress) || progress >= 1 ||
        (plan.trials == 0 && confirmations >= (timed ? kTimedConfirmations : kConfirmations)))
      return;
  }
}

}  // namespace asf
