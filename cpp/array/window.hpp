// A Kaiser-Bessel window of eight samples, as a polynomial for each sample.
//
// If each term's weight is first multiplied by boost(), the field between two samples is a weighted
// sum of the eight samples around them.
#pragma once

#include "array/geometry.hpp"
#include "kernels/kernels.hpp"

namespace asf {

class Window {
 public:
  static constexpr size_t kTaps = kernels::kWindowTaps;
  static constexpr size_t kBefore = kTaps / 2 - 1;  // samples before the start of their cell
  using Taps = std::array<double, kTaps>;

  static const Window& fine();
  static const Window& coarse();

  const double density;  // the samples that it needs in a lobe
  const double error;    // for each axis, as a part of the sum of the weights' magnitudes

  // For a term whose phase advances by so many turns from one sample to the next.
  [[nodiscard]] double boost(double turns) const;
  // The samples' weights at a place from 0 to 1 in their cell.
  [[nodiscard]] Taps taps(double place) const;
  // Their derivatives by that place, times `rate`.
  [[nodiscard]] Taps slopes(double place, double rate) const;
  template <class T>
  [[nodiscard]] kernels::WindowTables<T> tables() const;

 private:
  Window(double samples, double shape, double most_error);

  double shape_;
  std::array<Taps, kernels::kWindowTerms> terms_{};  // in powers of 2 place - 1, the highest first
};

}  // namespace asf
