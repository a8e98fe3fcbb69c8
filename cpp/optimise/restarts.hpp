// Many local searches on all cores: some from fresh starts, some from the best designs so far.
#pragma once

#include "optimise/trial.hpp"

namespace asf {

struct Restarts {
  size_t trials = 0;  // zero for as many as the budget allows
  double budget = 6;  // modelled seconds of one core, if there is no time limit
  bool rough = false;
  bool independent = true;     // fresh starts that end alike show that the search is done
  bool divisible = false;      // several threads can share one trial
  bool other_choices = false;  // the search chooses something that the design space lacks
  // A good design takes far longer to measure than the first one, so the first trials may overrun.
  bool slow_to_prove = false;
  std::optional<Design> start;      // the first trial's, and the ancestor of all others
  std::optional<Design> incumbent;  // in place of the control's
};

void restart(const DesignSpace& space, const std::function<std::unique_ptr<LocalSearch>()>& make,
             Restarts plan, Run& run);

}  // namespace asf
