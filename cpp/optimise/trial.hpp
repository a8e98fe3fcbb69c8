// One local search from one starting design, and its budget.
#pragma once

#include <memory>
#include <optional>

#include "optimise/run.hpp"
#include "optimise/weight_variables.hpp"
#include "runtime/random.hpp"

namespace asf {

// A trial's time. Without a time limit it is modelled from the work done, so that runs repeat.
// With a limit on the evaluations, the clock runs at least as fast as those are used up.
class TrialBudget {
 public:
  TrialBudget(const Run& run, double seconds, double most_evaluations = kInfinity)
      : run_(&run),
        total_(seconds),
        pace_(std::isfinite(most_evaluations) ? seconds / most_evaluations : 0),
        start_(std::isfinite(run.control().time_limit) ? monotonic_seconds() : -1) {}
  // One that never runs out, even when the run ends.
  TrialBudget() = default;

  void charge(double seconds, std::uint64_t count = 1) {
    modelled_ += seconds;
    evaluations += count;
  }
  [[nodiscard]] double seconds() const {
    return timed() ? monotonic_seconds() - start_ : modelled_;
  }
  [[nodiscard]] double spent() const {
    return std::max(seconds(), pace_ * static_cast<double>(evaluations));
  }
  [[nodiscard]] bool timed() const { return start_ >= 0; }
  [[nodiscard]] double total() const { return total_; }
  // The time on its clock at which a share of what is left will have been spent.
  [[nodiscard]] double after(double share) const { return spent() + share * (total_ - spent()); }
  // Whether the run is ending or this much has been spent.
  [[nodiscard]] bool past(double seconds) const {
    return spent() >= seconds || (run_ != nullptr && run_->over());
  }

  std::uint64_t evaluations = 0;

 private:
  const Run* run_ = nullptr;
  double total_ = kInfinity, pace_ = 0, start_ = -1, modelled_ = 0;
};

struct TrialResult {
  Design design;
  double estimate = -kInfinity;  // at most its true level, in dB
  double milestone = kInfinity;  // its level at a fixed point of the search, to compare others with
  double tuning = 1;  // a setting of the search, which later trials inherit if this one did well
};

struct Trial {
  const Design* parent = nullptr;   // null for a fresh start
  bool exact = false;               // start from the parent itself, not from near it
  double milestone = kInfinity;     // a trial that is worse than this there may give up
  double good_enough = -kInfinity;  // and one that reaches this level need not go on
  double spent = 0;                 // by one thread of the run so far, in seconds
  // Where its length lies between the longest useful one, at 0, and the shortest, at 1. It is the
  // same for a whole round, so that the round's threads finish together.
  double shortening = 0;
  double tuning = 1;
  double bar = kInfinity;  // the rank that its design must beat to be kept
  double share = 1;        // of the budget, that descent may use
  bool rough = false;      // another method takes over, so descent need not finish
  bool needed = false;     // no trial has given a design yet, so a late one is not dropped
  Freedom freedom = Freedom::all;
};

// Holds working memory: one for each thread.
class LocalSearch {
 public:
  virtual ~LocalSearch() = default;
  // Any design within the layout's limits, quickly; std::invalid_argument if there is no room.
  virtual Design any(Random& random, TrialBudget& budget) = 0;
  virtual std::optional<TrialResult> run_trial(const Trial& trial, Random& random,
                                               TrialBudget& budget) = 0;
  // The exact figures of a design. By default they are those of the space's own goals.
  virtual Measured measure(const DesignSpace& space, Design design, int threads) {
    return asf::measure(space, std::move(design), exact_, threads);
  }

 private:
  GoalEvaluator exact_;
};

}  // namespace asf
