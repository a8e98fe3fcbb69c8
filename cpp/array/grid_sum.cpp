#include "array/grid_sum.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "runtime/parallel.hpp"
#include "runtime/watch.hpp"

namespace asf {
namespace {

using kernels::kPad;

constexpr size_t kBlock = 96;  // terms whose column panel fits the first-level cache
constexpr size_t kKeptBytes = size_t{96} << 20U;

// Multiply-adds of one thread at a time, which take about ten microseconds. The rows of such a
// piece are a multiple of those that the kernel takes together.
constexpr size_t kPieceWork = 500'000, kPieceRows = 12;

// Each value is the same sum, however the rows are shared among this thread's team.
template <class T>
void shared_product(const kernels::Product<T>& whole) {
  const size_t each = whole.columns * whole.depth;
  if (whole.rows * each < 2 * kPieceWork || team_threads() == 1)
    return kernels_of<T>().multiply(whole);
  for_blocks(whole.rows, ceil_div(kPieceWork, each * kPieceRows) * kPieceRows,
             [&](size_t first, size_t end) {
               kernels::Product<T> piece = whole;
               piece.a += first * whole.a_row;
               piece.c += first * whole.c_row;
               piece.rows = end - first;
               kernels_of<T>().multiply(piece);
             });
}

// The tables cost least when there are about as many rows as columns.
size_t line_columns(size_t count) {
  if (count < 8 * kPad * kPad) return kPad;
  const auto balanced = static_cast<size_t>(std::sqrt(0.5 * static_cast<double>(count)));
  return balanced >= 64 ? std::min<size_t>(balanced / 64 * 64, 256) : balanced / kPad * kPad;
}

// Short lines come in their thousands, and spare the division.
size_t line_rows(size_t count, size_t columns) {
  return columns == kPad ? ceil_div(count, 2 * kPad) : ceil_div(count, 2 * columns);
}

// `count` terms from `first`, with the padding that follows them.
kernels::Terms slice(const kernels::Terms& all, size_t first, size_t count) {
  return {
      all.x + first, nullptr, nullptr, all.re + first, all.im != nullptr ? all.im + first : nullptr,
      padded(count)};
}

}  // namespace

template <class T>
void Axes<T>::spread_columns(double step, size_t count) {
  columns.resize(count);
  T* values = columns.data();
  for (int k = 0; k < static_cast<int>(count); ++k) values[k] = static_cast<T>((k + 0.5) * step);
}

template <class T>
size_t Axes<T>::line_points(size_t count) {
  const size_t columns = line_columns(count);
  return line_rows(count, columns) * 2 * columns;
}

template <class T>
void Axes<T>::cover_line(double start, double step, size_t count) {
  spread_columns(step, line_columns(count));
  row_step = static_cast<double>(width()) * step;
  rows.resize(line_rows(count, columns.size()));
  for (size_t i = 0; i < rows.size(); ++i) {
    rows[i] = start + (static_cast<double>(i * width() + columns.size()) - 0.5) * step;
  }
}

template <class T>
typename GridSum<T>::Tables GridSum<T>::tables(size_t block) {
  const size_t term = kept_ ? block * depth_ : 0;
  return {&row_tables_[term * 2 * rows_.size()], &column_tables_[term * stride_]};
}

template <class T>
void GridSum<T>::fill_rows(T* table, size_t first, size_t depth) {
  const kernels::Terms block = slice(terms_.terms, first, depth);
  const size_t height = rows_.size(), together = row_step_ != 0 ? kTurnedRows : 1;
  for (size_t i = 0; i < height; i += together) {
    kernels_of<T>().row_phasors(block, rows_[i], row_step_, std::min(together, height - i),
                                table + i * depth_, table + (height + i) * depth_, depth_);
  }
}

template <class T>
void GridSum<T>::fill_runs(T* table, size_t first, size_t depth) {
  const std::span<const size_t> ends = terms_.runs.subspan(first, depth);
  const size_t begin = (first == 0 ? 0 : terms_.runs[first - 1]), aligned = begin / kPad * kPad;
  const kernels::Terms block = slice(terms_.terms, aligned, ends.back() - aligned);
  T* re = scratch(work_, 2 * block.count);
  T* im = re + block.count;
  for (size_t i = 0; i < rows_.size(); ++i) {
    kernels_of<T>().row_phasors(block, rows_[i], 0, 1, re, im, 0);
    size_t n = begin - aligned;
    for (size_t run = 0; run < depth; ++run) {
      T sum_re = 0, sum_im = 0;
      for (; n < ends[run] - aligned; ++n) {
        sum_re += re[n];
        sum_im += im[n];
      }
      table[i * depth_ + run] = sum_re;
      table[(rows_.size() + i) * depth_ + run] = sum_im;
    }
  }
}

template <class T>
void GridSum<T>::fill_columns(T* table, size_t first, size_t depth) {
  const double* positions = terms_.terms.y + first;
  if (!terms_.runs.empty()) {
    run_columns_.resize(depth);
    for (size_t run = 0; run < depth; ++run)
      run_columns_[run] = terms_.terms.y[terms_.runs[first + run] - 1];
    positions = run_columns_.data();
  }
  kernels_of<T>().column_phasors(positions, depth, columns_.data(), columns_.size(), table,
                                 stride_);
}

template <class T>
void GridSum<T>::evaluate(const GridTerms& terms, std::span<const double> rows, double row_step,
                          std::span<const T> columns, Parity parity, bool keep) {
  terms_ = terms;
  rows_ = rows;
  row_step_ = row_step;
  columns_ = columns;
  parity_ = parity;
  const size_t half = columns.size();
  blocks_ = ceil_div(total(), kBlock);
  depth_ = padded(blocks_ > 1 ? ceil_div(total(), blocks_) : total());
  stride_ = 2 * half + (half > 2 * kPad ? kPad : 0);  // a power of two would collide in the cache
  kept_ = keep && blocks_ * depth_ * (2 * rows.size() + stride_) * sizeof(T) <= kKeptBytes;
  scratch(column_tables_, (kept_ ? blocks_ : 1) * depth_ * stride_);
  sum(true);
}

template <class T>
void GridSum<T>::move_to(std::span<const double> rows) {
  rows_ = rows;
  sum(!kept_);
}

template <class T>
void GridSum<T>::sum(bool with_columns) {
  const size_t height = rows_.size(), half = columns_.size(), terms = total();
  scratch(row_tables_, (kept_ ? blocks_ : 1) * depth_ * 2 * height);
  T* sums = scratch(sums_, 2 * height * stride_);
  for (size_t first = 0, block = 0; first < terms; first += depth_, ++block) {
    if (block % 16 == 15) checkpoint();
    const size_t depth = std::min(depth_, terms - first);
    const Tables table = tables(block);
    terms_.runs.empty() ? fill_rows(table.rows, first, depth) : fill_runs(table.rows, first, depth);
    if (with_columns) fill_columns(table.columns, first, depth);
    const auto multiply = [&](size_t row, size_t column, size_t row_count, size_t column_count) {
      shared_product<T>({table.rows + row * depth_, depth_, 1, table.columns + column, stride_,
                         sums + row * stride_ + column, stride_, row_count, column_count, depth,
                         first > 0});
    };
    if (parity_ == Parity::general) {
      multiply(0, 0, 2 * height, 2 * half);
    } else {
      multiply(0, 0, height, half);
      if (parity_ == Parity::even) multiply(height, half, height, half);
    }
  }
}

template <class T>
kernels::Quarters<T> GridSum<T>::quarters(size_t row) {
  T* cosine = sums_.data() + row * stride_;
  T* sine = cosine + rows_.size() * stride_;
  return {cosine, cosine + columns_.size(), sine, sine + columns_.size()};
}

template <class T>
void GridSum<T>::unfold(size_t first, size_t rows, T* re, T* im) {
  const size_t half = columns_.size();
  if (parity_ == Parity::quadrant) {
    for (size_t i = 0; i < rows; ++i) std::copy_n(quarters(first + i).cc, half, re + i * half);
  } else {
    kernels_of<T>().unfold(quarters(first), rows, stride_, half, re, im);
  }
}

template <class T>
void GridSum<T>::slopes(const T* re, const T* im, Slope slope, double* out)
  requires std::is_same_v<T, double>
{
  // 1. Fold the coefficients onto the four products: the transpose of unfold, but with the
  //    negative columns negated for a phase, since step 2 turns theirs the other way. In a
  //    quadrant, turning the row factor gives what turning the column factor gives for a product of
  //    sines.
  const size_t height = rows_.size(), half = columns_.size();
  const bool quadrant = parity_ == Parity::quadrant, of_rows = slope == Slope::row_phase;
  const double turn = slope == Slope::log_size ? 1 : -1;
  const bool has_cos = !(quadrant && of_rows), has_sin = !quadrant || of_rows;
  for (size_t i = 0; i < height; ++i) {
    const kernels::Quarters<T> d = quarters(i);
    if (quadrant) {
      T* into = of_rows ? d.ss : d.cc;
      for (size_t k = 0; k < half; ++k) into[k] = (of_rows ? -1 : 1) * re[i * half + k];
      continue;
    }
    const size_t middle = (2 * i + 1) * half;
    for (size_t k = 0; k < half; ++k) {
      d.cc[k] = re[middle + k] + turn * re[middle - 1 - k];
      d.ss[k] = -re[middle + k] + turn * re[middle - 1 - k];
    }
    for (size_t k = 0; im != nullptr && k < half; ++k) {
      d.sc[k] = im[middle + k] + turn * im[middle - 1 - k];
      d.cs[k] = im[middle + k] - turn * im[middle - 1 - k];
    }
  }
  // 2. Contract over the rows, and then over the columns with their phasors turned a quarter.
  const size_t terms = total();
  T* contracted = scratch(work_, depth_ * stride_);
  for (size_t first = 0, block = 0; first < terms; first += depth_, ++block) {
    if (block % 16 == 15) checkpoint();
    const size_t depth = std::min(depth_, terms - first);
    const Tables table = tables(block);
    if (!kept_) {
      fill_rows(table.rows, first, depth);
      fill_columns(table.columns, first, depth);
    }
    const auto multiply = [&](size_t row, size_t column, size_t row_count, size_t column_count) {
      for (size_t done = 0; done < row_count; done += kBlock) {
        shared_product<T>({table.rows + (row + done) * depth_, 1, depth_,
                           sums_.data() + (row + done) * stride_ + column, stride_,
                           contracted + column, stride_, depth, column_count,
                           std::min(kBlock, row_count - done), done > 0});
      }
    };
    if (parity_ == Parity::general) {
      multiply(0, 0, 2 * height, 2 * half);
    } else {
      if (has_cos) multiply(0, 0, height, half);
      if (has_sin) multiply(height, half, height, half);
    }
    kernels::active().phase_slopes(contracted, table.columns, stride_, depth, half, has_cos,
                                   has_sin, slope == Slope::log_size, out + first);
  }
}

template struct Axes<float>;
template struct Axes<double>;
template class GridSum<float>;
template class GridSum<double>;

}  // namespace asf
