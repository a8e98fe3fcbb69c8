// A search from its problem to its result, as the bindings call it.
#pragma once

#include "optimise/run.hpp"

namespace asf {

struct Solution {
  std::vector<Elements> arrays;  // in the order of the problem's
  std::vector<HistoryPoint> history;
  std::uint64_t evaluations;
  Ending ending;
  std::vector<Evaluation> measures;  // in the order of the problem's states
};

// Of the gene of a continuous gap: finer steps than these no longer change a level.
constexpr int kGapBits = 7;

// A search that is interrupted or runs out of time ends in order, if it has a design.
void run_to_the_end(Run& run, const std::function<void()>& search);

// Runs a search, and returns its best design even if it is interrupted or runs out of time.
Solution solve(Problem problem, Control control, int gap_bits,
               const std::function<void(const DesignSpace&, Run&)>& search);

// Each band's elements with the least gaps, all on, and steered with equal amplitudes.
std::vector<Elements> equally_fed(Problem problem);

// `start` is empty, or has each band's elements in any order. Rough trials stop halfway.
Solution run_refinement(Problem problem, Control control, size_t trials,
                        std::vector<Elements> start, bool rough = false);

}  // namespace asf
