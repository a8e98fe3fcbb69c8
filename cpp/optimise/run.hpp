// What every search shares: the clock, the host's callback, and the best design so far.
#pragma once

#include <cstdint>
#include <functional>
#include <vector>

#include "objective/evaluator.hpp"
#include "problem/design_space.hpp"
#include "runtime/watch.hpp"

namespace asf {

// A design with its exact figures.
struct Measured {
  Design design;
  std::vector<Evaluation> states;
  double level = kInfinity;   // the weighted sum of the states' levels, in dB
  double excess = kInfinity;  // how far the goals' limits are missed
  double seconds = 0;         // modelled, of the measure

  // Designs that meet the limits come first, by level. The others follow by how nearly they do: a
  // dB of excess counts for more than missing a limit could gain in level.
  static constexpr double kMissed = 1e6, kExcessCost = 10;
  [[nodiscard]] double rank() const { return rank_of(level, excess); }
  static double rank_of(double level, double excess) {
    return excess > 0 ? kMissed + level + kExcessCost * excess : level;
  }
};

// Points the beams of a design where its phases allow that, and measures it.
Measured measure(const DesignSpace& space, Design design, GoalEvaluator& evaluator,
                 int threads = 1);
// The same for one of many. If it cannot be measured whole, it ranks after all others.
Measured candidate(const std::function<Measured()>& measure);
inline Measured candidate(const DesignSpace& space, Design design, GoalEvaluator& evaluator,
                          int threads = 1) {
  return candidate([&] { return measure(space, std::move(design), evaluator, threads); });
}

struct Progress {
  size_t iteration;
  std::uint64_t evaluations;
  double level;
  double fraction;  // of the budget
};

enum class Ending : std::uint8_t { completed, time_limit, callback, interrupted, evaluation_limit };

// The best design after a generation or a round.
struct HistoryPoint {
  double level;
  std::uint64_t evaluations;
  double seconds;  // since the run began
  bool met;        // whether the design meets its limits
};

struct Control {
  std::uint64_t seed = 0;
  int threads = 1;
  double time_limit = kInfinity;
  double good_enough = -kInfinity;              // stop once the limits are met at this level
  std::function<bool(const Progress&)> report;  // returns true to stop
  double effort = 1;  // without a time limit, the part of the usual budget
  // A design that keeps the layout's limits, such as the solution of a simpler problem. A search of
  // many starts returns none that is worse. It is empty, or has each band's elements in order.
  std::vector<Elements> incumbent{};
  bool from_incumbent = false;  // every trial starts from it, or from what came of it
  double max_evaluations = kInfinity;
};

class Run {
 public:
  explicit Run(Control control);
  ~Run();
  Run(const Run&) = delete;
  Run& operator=(const Run&) = delete;

  [[nodiscard]] const Control& control() const { return control_; }
  [[nodiscard]] double seconds_left() const;
  [[nodiscard]] double evaluations_left() const {
    return control_.max_evaluations - static_cast<double>(evaluations);
  }
  // Whether to wind up now. Any thread may ask.
  [[nodiscard]] bool over() const;
  // Whether a measure that is late would still end soon after the time limit.
  [[nodiscard]] bool may_overrun() const { return may_overrun_; }

  void offer(const Measured& measured);
  // Measures and offers the first design, on all threads, and returns the seconds to allow for
  // measuring another. The run then ends early enough for the host to measure its result, and drops
  // work that overruns.
  double begin_with(const DesignSpace& space, const std::function<Measured()>& first);
  double begin_with(const DesignSpace& space, Design design, GoalEvaluator& evaluator) {
    return begin_with(
        space, [&] { return measure(space, std::move(design), evaluator, control_.threads); });
  }
  // Closes a generation or round, and tells whether to go on.
  bool step(double fraction);
  // Records why the watch has stopped the run.
  void note_stop();

  Measured best;
  std::vector<HistoryPoint> history;
  std::uint64_t evaluations = 0;
  Ending ending = Ending::completed;

 private:
  // Calls the host's callback, and tells whether it asks to stop.
  bool report();
  // The same if the callback has not been heard for a while, as happens within a long round.
  bool report_if_due();

  Control control_;
  Watch* watch_ = Watch::current();
  double began_ = monotonic_seconds(), reported_at_ = began_, fraction_ = 0;
  double deadline_;
  double closing_ = 0;  // seconds kept back for the host
  bool may_overrun_ = false;
};

}  // namespace asf
