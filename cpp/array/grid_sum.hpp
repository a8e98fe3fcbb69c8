// The field on a grid of directions, as a matrix product:
//
//   F[i][+-k] = sum_n weight_n exp(j 2 pi (a_n row_i +- b_n column_k))
//
// A u-v grid has a = x and b = y. An evenly sampled line has a = b = x, with coarse rows and fine
// columns. The four real products of cosines and sines give both signs for the price of one.
#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "kernels/kernels.hpp"
#include "runtime/buffer.hpp"

namespace asf {

template <class T>
const kernels::Typed<T>& kernels_of() {
  if constexpr (std::is_same_v<T, float>) {
    return kernels::active().f32;
  } else {
    return kernels::active().f64;
  }
}

// Which part of the sum is wanted. A mirrored array is passed as one half or one quadrant.
enum class Parity : std::uint8_t {
  general,   // the complex sum
  even,      // its real part
  quadrant,  // sum_n weight_n cos(2 pi a_n row) cos(2 pi b_n column)
};

// What a term's derivative is taken with respect to. The two phases differ only in a quadrant.
enum class Slope : std::uint8_t { row_phase, column_phase, log_size };

// Evenly spaced points of a line, split into rows and columns: row i covers points
// [2 i columns, 2 (i + 1) columns) in the order that GridSum::unfold writes them.
template <class T>
struct Axes {
  Buffer<double> rows;
  double row_step = 0;
  Buffer<T> columns;  // padded

  // `count` columns at (k + 1/2) step.
  void spread_columns(double step, size_t count);
  // At least `count` points from `start`.
  void cover_line(double start, double step, size_t count);
  // The number of points that cover_line gives for `count`.
  static size_t line_points(size_t count);

  [[nodiscard]] size_t width() const { return 2 * columns.size(); }
  [[nodiscard]] double offset(size_t k) const {
    const size_t half = columns.size();
    return k < half ? -columns[half - 1 - k] : columns[k - half];
  }
};

// Terms whose x is `a` and whose y is `b`. The arrays are padded, but `count` need not be.
// If `runs` is not empty, the terms are sorted into runs of equal b and it holds each run's end:
// a run is summed before the product, which is what makes grids and mirrored arrays cheaper.
struct GridTerms {
  kernels::Terms terms;
  std::span<const size_t> runs;
};

template <class T>
class GridSum {
 public:
  // Evenly spaced rows may give their step; all but one in kTurnedRows then cost a complex product
  // instead of a sine, at up to that many times the rounding error.
  static constexpr size_t kTurnedRows = 8;

  // With `keep`, it keeps its tables for the calls below, if they fit in memory.
  void evaluate(const GridTerms& terms, std::span<const double> rows, double row_step,
                std::span<const T> columns, Parity parity, bool keep = false);
  // The same for other rows, with the last terms and columns, which must still be alive.
  void move_to(std::span<const double> rows);

  // Rows of the field, each of 2 * columns values, from the last negative column to the last
  // positive; for a quadrant, only the positive ones. `im` must be null unless the parity is
  // general.
  void unfold(size_t first, size_t rows, T* re, T* im);

  // Adds to out[n] the derivative of sum (re * Re F + im * Im F) with respect to term n's phase in
  // radians or the logarithm of its size, for the last evaluate(), whose arguments must still be
  // alive. re and im are laid out as unfold writes them.
  void slopes(const T* re, const T* im, Slope slope, double* out)
    requires std::is_same_v<T, double>;

 private:
  struct Tables {
    T* rows;     // cosine rows, then sine rows, each with a value for every term of a block
    T* columns;  // for every term, cosines and then sines
  };
  Tables tables(size_t block);
  void sum(bool with_columns);
  void fill_rows(T* table, size_t first, size_t depth);
  void fill_runs(T* table, size_t first, size_t depth);
  void fill_columns(T* table, size_t first, size_t depth);
  [[nodiscard]] size_t total() const {
    return terms_.runs.empty() ? terms_.terms.count : terms_.runs.size();
  }
  [[nodiscard]] kernels::Quarters<T> quarters(size_t row);

  GridTerms terms_{};
  std::span<const double> rows_;
  double row_step_ = 0;
  std::span<const T> columns_;
  Parity parity_ = Parity::general;
  bool kept_ = false;
  size_t depth_ = 0;   // terms in a block, padded
  size_t stride_ = 0;  // of the column table and the sums
  size_t blocks_ = 0;
  Buffer<T> row_tables_, column_tables_, sums_, work_;
  std::vector<double> run_columns_;
};

}  // namespace asf
