// Random errors of manufacture, drawn for many copies of one array.
#pragma once

#include <cstdint>

#include "array/geometry.hpp"

namespace asf {

// Independent for each element. The first three are standard deviations of Gaussian errors.
struct Errors {
  double amplitude_db = 0, phase_deg = 0, position = 0;
  double failure_rate = 0;
  std::vector<Vector3> axes;  // along each of which an element is displaced
};

// Each holds the copies one after another. A null coordinate is not written.
struct Copies {
  std::array<double*, 3> coordinates;
  Complex* weights;
};

// A trial's errors depend only on the seed and its number. Each kind has a stream of its own, so
// adding one leaves the others as they were.
void draw_copies(const Array& array, const Errors& errors, std::uint64_t seed, size_t first_trial,
                 size_t trials, const Copies& out, int threads);

}  // namespace asf
