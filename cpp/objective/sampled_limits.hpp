// The directions at which a search samples a goal's held limits.
#pragma once

#include <cstdint>
#include <vector>

#include "array/element.hpp"
#include "array/grid_sum.hpp"
#include "objective/goal.hpp"

namespace asf {

struct Sampling {
  enum class Purpose : std::uint8_t {
    genes,    // few samples, whose bounds keep a margin for what lies between them
    descent,  // as many as the stage has; the exact measure tightens the bounds afterwards
    exact,    // the true bounds
  };

  Parity symmetry = Parity::general;
  Point extent;        // of the array
  double density = 8;  // samples a lobe
  bool even = true;    // the field's magnitude is, so half of the directions serve for all
  Purpose purpose = Purpose::descent;
  int rotations = 1;  // the field repeats this many times around the beam
};

// An offset from the beam's stated direction, where the power, relative to the beam's, is bounded.
struct SampledLimit {
  enum class Kind : std::uint8_t {
    width,
    null,
    upper,
    lower,
    pointing,  // near a pencil beam's direction, and relative to the power there
    top,       // the beam's peak is the highest of these
  };

  Point at;
  double gain, bound;
  Kind kind;
  size_t limit;  // its place in the goal
  // Of a pointing sample: the part by which the power should stay under the bound, so that the peak
  // between the samples does too.
  double margin = 0;
  float per_bound = static_cast<float>(gain / bound);
};

std::vector<SampledLimit> sample_limits(const Goal& goal, const Element& element,
                                        const Sampling& sampling);

}  // namespace asf
