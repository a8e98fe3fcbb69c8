// The field on an even grid of directions by a non-uniform FFT, at a cost of about N log N.
#pragma once

#include "array/packed_elements.hpp"
#include "array/window.hpp"

namespace asf {

// `count` values from `first`.
struct EvenAxis {
  double first, step;
  size_t count;
};

// As GridSum, to about 1e-6 of the sum of the weights. It needs the host's FFT.
class FourierSum {
 public:
  FourierSum(EvenAxis rows, EvenAxis columns, Parity parity);

  // The multiply-adds of a matrix product that take as long as one pass over that many sites.
  static double work(size_t directions, size_t sites, Parity parity);
  // `im` is null unless the parity is general.
  void evaluate(const kernels::Terms& sites, double* re, double* im);
  void slopes(const double* re, const double* im, Slope slope, double* out);
  // Adds the slopes by log size and by both coordinates, from one transform.
  void gradient(const double* re, const double* im, double* log_size, double* x, double* y);

 private:
  static constexpr size_t kWidth = Window::kTaps;  // in cells
  using Taps = Window::Taps;
  using Line = std::array<Complex, kWidth>;

  struct Axis {
    explicit Axis(EvenAxis given);
    // The first cell of a position's window, and its weights or their slopes by that position.
    size_t window(double position, Taps& taps, bool slopes = false) const;
    [[nodiscard]] size_t cell_of_value(size_t index) const {
      return (index + cells - values.count / 2) % cells;
    }

    EvenAxis values;
    size_t cells;
    double middle;
    std::vector<double> correction;  // of each value, for the window and the grid's origin
  };
  struct Spot {
    size_t site, cell;
    Taps down, across;
  };

  // These three share their work among this thread's team. The second gives visit() each value's
  // row and column, its cell and its correction.
  template <class Block>
  void for_rows(size_t count, const Block& block);
  template <class Visit>
  void for_values(const Visit& visit);
  template <class Visit>
  void for_spots(const Visit& visit) const;
  // Writes some rows of the grid from the sites.
  void spread(size_t first, size_t end);
  void transform(bool spreading);
  void transform_coefficients(const double* re, const double* im);
  // The grid's rows at a spot, summed with those weights.
  [[nodiscard]] Line gather(const Spot& spot, const Taps& down) const;
  [[nodiscard]] Point term(const Spot& spot, const Line& line, const Taps& across) const;

  Axis rows_, columns_;
  Parity parity_;
  size_t stride_, given_ = 0;
  PackedElements turned_;  // toward the middle of the grid; a quadrant's with their images in y
  std::vector<Spot> spots_;
  Buffer<Complex> grid_;
};

}  // namespace asf
