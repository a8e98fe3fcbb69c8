// Mutual impedances of thin half-wave dipoles along y, by the induced-EMF method.
#pragma once

#include "array/geometry.hpp"

namespace asf {

constexpr Complex kSelfImpedance{73.13, 42.54};  // ohms

// In ohms, with its derivatives.
struct MutualImpedance {
  Complex value, by_across, by_along;
};

// Between centres that lie so many wavelengths apart across the dipoles and along them. They must
// not overlap.
MutualImpedance mutual_impedance(double across, double along);

}  // namespace asf
