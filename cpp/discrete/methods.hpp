// The native methods, as the bindings call them.
#pragma once

#include <optional>

#include "discrete/evolve.hpp"
#include "optimise/restarts.hpp"

namespace asf {

struct Task {
  std::vector<BandSpec> bands;
  double clearance = 0;
  Control control;
};

struct Solution {
  std::vector<Elements> arrays;
  std::vector<double> history;
  std::uint64_t evaluations;
  Ending ending;
};

Solution run_genetic(Task task, const Breeding& breeding);
Solution run_annealing(Task task, size_t trials);
// `start` is empty, or has each band's elements in the order of the result.
Solution run_refinement(Task task, size_t trials, const std::vector<Elements>& start);

}  // namespace asf
