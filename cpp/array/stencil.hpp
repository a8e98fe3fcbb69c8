// Kaiser-Bessel interpolation along one axis, from coarse samples of a band-limited field.
//
// If every term's weight is first multiplied by boost(position), the field anywhere is a weighted
// sum of the kWidth coarse samples around it, to about 1e-9 of the sum of the weights.
#pragma once

#include <array>

#include "array/grid_sum.hpp"

namespace asf {

class Stencil {
 public:
  static constexpr size_t kWidth = 12;
  // Fine samples come in blocks of this many, each a whole number of coarse steps long.
  static constexpr size_t kBlock = kernels::kPad;

  // The coarse samples around a place, and their weights.
  struct Taps {
    size_t first;
    std::array<double, kWidth> weights;
  };

  Stencil() = default;
  // For `count` fine samples at start + i * step, of terms that span `extent`. The coarse samples
  // lie at odd multiples of half of their step, and also cover one fine step beyond each end.
  Stencil(double start, double step, size_t count, double extent);
  // For taps() anywhere between two places.
  static Stencil covering(double from, double to, double extent);

  [[nodiscard]] size_t coarse_count() const { return blocks_ * advance_ + kWidth + 2; }
  [[nodiscard]] double coarse_step() const { return step_; }
  [[nodiscard]] double coarse_at(size_t i) const {
    return (first_ + static_cast<double>(i) + 0.5) * step_;
  }
  // The multiply-adds for one fine sample.
  [[nodiscard]] size_t depth() const { return advance_ + kWidth; }
  // How far from zero a position may be.
  [[nodiscard]] double reach() const;
  [[nodiscard]] double boost(double position) const;
  [[nodiscard]] double log_boost_slope(double position) const;
  [[nodiscard]] Taps taps(double at) const;
  // Gives a grid these coarse samples as its rows, and another stencil's among its columns,
  // which lie either side of zero. Returns how many columns come before the other's first.
  size_t cover_plane(const Stencil& across, Axes<double>& axes) const;

  // Must precede the four below.
  void tabulate();
  // One line of samples; the fine count must be a whole number of blocks.
  void spread(const double* coarse, double* fine) const;
  // The transpose, added to `coarse`.
  void collect(const double* fine, double* coarse, Buffer<double>& work) const;
  // The same where each sample is a row of a padded `width`. The second overwrites `coarse`.
  void spread_rows(const double* coarse, size_t width, double* fine) const;
  void collect_rows(const double* fine, size_t width, double* coarse) const;

 private:
  double start_ = 0, fine_step_ = 0, step_ = 0, first_ = 0;
  size_t count_ = 0, blocks_ = 0, advance_ = 0;  // coarse steps in a block
  // A block's weights: by coarse sample and then by fine, and the other way round.
  Buffer<double> by_coarse_, by_fine_;
};

}  // namespace asf
