// A search from its problem to its result, as the bindings call it.
#pragma once

#include "optimise/run.hpp"

namespace asf {

struct Problem {
  std::vector<BandSpec> bands;
  double clearance = 0;  // between the discs of different bands, in metres
  bool two_way = false;  // the bands are transmitters and receivers
};

struct Solution {
  std::vector<Elements> arrays;  // in the order of the problem's bands
  std::vector<double> history;
  std::uint64_t evaluations;
  Ending ending;
  std::vector<Evaluation> measures;  // of each pattern, in the order of the problem's bands
};

// Of the gene of a continuous gap: finer steps than these no longer change a level.
constexpr int kGapBits = 7;

// Runs a search, and returns its best design even if it is interrupted or runs out of time.
Solution solve(Problem problem, Control control, int gap_bits,
               const std::function<void(const Layout&, Run&)>& search);

// Each band's elements with the least gaps, all on, and steered with equal amplitudes.
std::vector<Elements> equally_fed(Problem problem);

// `start` is empty, or has each band's elements in any order. Rough trials stop halfway.
Solution run_refinement(Problem problem, Control control, size_t trials,
                        std::vector<Elements> start, bool rough = false);

}  // namespace asf
