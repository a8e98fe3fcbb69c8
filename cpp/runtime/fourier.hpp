// Fast Fourier transforms, which the host provides.
#pragma once

#include <complex>
#include <cstddef>
#include <cstdint>
#include <variant>

namespace asf {

// Some columns of some rows of a matrix, to be transformed in place along one axis, unscaled.
struct FourierBlock {
  std::variant<std::complex<float>*, std::complex<double>*> values;
  std::size_t rows, columns, stride;
  int axis;
  int sign;  // of the exponent
};

// Any thread may call it. Set once, before any search.
using FourierTransform = void (*)(const FourierBlock&);
void provide_fourier(FourierTransform transform);

[[nodiscard]] bool has_fourier();
void fourier(const FourierBlock& block);
// The least length from there up that has no prime factor over 5.
std::size_t fast_length(std::size_t least);

}  // namespace asf
