// What every search shares: the clock, the host's callback, and the best design so far.
#pragma once

#include <cstdint>
#include <functional>
#include <vector>

#include "layout/layout.hpp"
#include "objective/evaluator.hpp"

namespace asf {

// A design with its exact figures.
struct Measured {
  Design design;
  std::vector<Evaluation> bands;
  double level = kInfinity;   // the weighted sum of the bands' levels, in dB
  double excess = kInfinity;  // how far the goals' limits are missed

  // Designs that meet the limits come first, by level. The others follow by how nearly they do: a
  // dB of excess counts for more than missing a limit could gain in level.
  static constexpr double kMissed = 1e6, kExcessCost = 10;
  [[nodiscard]] double rank() const { return rank_of(level, excess); }
  static double rank_of(double level, double excess) {
    return excess > 0 ? kMissed + level + kExcessCost * excess : level;
  }
};

Measured measure(const Layout& layout, Design design, GoalEvaluator& evaluator, int threads = 1);

struct Progress {
  size_t iteration;
  std::uint64_t evaluations;
  double level;
  double fraction;  // of the budget
};

enum class Ending : std::uint8_t { completed, time_limit, callback, interrupted };

struct Control {
  std::uint64_t seed = 0;
  int threads = 1;
  double time_limit = kInfinity;
  double good_enough = -kInfinity;              // stop once the limits are met at this level
  std::function<bool(const Progress&)> report;  // returns true to stop
  double effort = 1;  // without a time limit, the part of the usual budget
};

class Run {
 public:
  explicit Run(Control control);

  [[nodiscard]] const Control& control() const { return control_; }
  [[nodiscard]] double seconds_left() const;
  // Whether to wind up now. Any thread may ask.
  [[nodiscard]] bool over() const;
  // Whether a measure that is late would still end soon after the time limit.
  [[nodiscard]] bool may_overrun() const { return may_overrun_; }

  void offer(const Measured& candidate);
  // Measures and offers the first design, on all threads, and returns the seconds to allow for
  // measuring another. The run then ends early enough for the host to measure its result, and drops
  // work that overruns.
  double begin_with(const Layout& layout, Design design, GoalEvaluator& evaluator);
  // Closes a generation or round, and tells whether to go on.
  bool step(double fraction);

  Measured best;
  std::vector<double> history;  // best.level after each step
  std::uint64_t evaluations = 0;
  Ending ending = Ending::completed;

 private:
  Control control_;
  double deadline_;
  double closing_ = 0;  // seconds kept back for the host
  bool may_overrun_ = false;
};

}  // namespace asf
