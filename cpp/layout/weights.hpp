// How a band's elements may be fed, and where searches over those weights begin.
#pragma once

#include "runtime/random.hpp"

namespace asf {

class Layout;
struct Design;

struct WeightSpec {
  bool amplitude = false, phase = false;  // which of them may vary
  double least = 0;                       // amplitude, over the greatest
  int phase_bits = 0;                     // zero for continuous phases
  double step_db = 0;                     // and amplitudes

  [[nodiscard]] bool vary() const { return amplitude || phase; }
  [[nodiscard]] bool quantised() const { return phase_bits > 0 || step_db > 0; }
};

// Neither keeps to the range or the steps. Mirror images keep equal amplitudes.

// A random taper or, for a shaped beam, its transform under a random phase.
void start_weights(const Layout& layout, Design& design, Random& random);
// Weights near the design's own, but with a chance of lying in another basin.
void perturb_weights(const Layout& layout, Design& design, Random& random);

}  // namespace asf
