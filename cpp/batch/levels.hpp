// The peak sidelobe levels of many arrays.
#pragma once

#include "peaks/analyzer.hpp"

namespace asf {

// Arrays whose levels are wanted.
struct ArraySet {
  Batch batch;
  const double* beams = nullptr;  // null, or (u, v) for each array
  // Null, or a row for each array. Converting these to the batch's complex weights would take as
  // long as finding the levels.
  const double* real_weights = nullptr;
};

// The PSLL in dB of each array. If `lenient`, an array that has no beam gets the worst level, +inf.
// Otherwise such an array is refused.
void psll(const ArraySet& arrays, const Element& element, const SidelobeQuery& query, bool lenient,
          double* out, int threads);

// The PSLL in dB of those arrays for which tables that they all share can prove it, and NaN for the
// others. The list is empty if the arrays differ in their sites, or if tables would gain nothing.
std::vector<double> shared_levels(const ArraySet& arrays, const Element& element,
                                  const SidelobeQuery& query, int threads);

}  // namespace asf
