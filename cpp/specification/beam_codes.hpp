// The settings of stepped phase shifters for one beam, near its ideal weights.
#pragma once

#include "runtime/random.hpp"
#include "specification/pattern.hpp"

namespace asf::sky {

struct RoundedBeam {
  std::vector<Complex> plain;      // each control at its nearest allowed value
  std::vector<Complex> optimised;  // the best that the samples showed
};

// The controls must have phase bits or states. With phase bits, the amplitudes stay as they are.
RoundedBeam round_beam(const Specification& spec, const Beam& beam, const Sites& sites,
                       std::span<const Complex> ideal, Random& random);

}  // namespace asf::sky
