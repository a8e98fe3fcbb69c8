#include "pattern/lattice.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "runtime/watch.hpp"

namespace asf {
namespace {

using kernels::kPad;

constexpr size_t kBlock = 96;  // terms whose column panel fits the first-level cache
constexpr size_t kKeptBytes = size_t{96} << 20U;

template <class T>
const kernels::Typed<T>& typed() {
  if constexpr (std::is_same_v<T, float>) {
    return kernels::active().f32;
  } else {
    return kernels::active().f64;
  }
}

// The tables cost least when there are about as many rows as columns.
size_t line_columns(size_t count) {
  const auto balanced = static_cast<size_t>(std::sqrt(0.5 * static_cast<double>(count)));
  return balanced >= 64 ? std::min<size_t>(balanced / 64 * 64, 256)
                        : std::max(balanced / kPad * kPad, kPad);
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
  const size_t width = 2 * line_columns(count);
  return ceil_div(count, width) * width;
}

template <class T>
void Axes<T>::cover_line(double start, double step, size_t count) {
  spread_columns(step, line_columns(count));
  row_step = static_cast<double>(width()) * step;
  rows.resize(ceil_div(count, width()));
  for (size_t i = 0; i < rows.size(); ++i) {
    rows[i] = start + (static_cast<double>(i * width() + columns.size()) - 0.5) * step;
  }
}

template <class T>
typename Lattice<T>::Tables Lattice<T>::tables(size_t block) {
  const size_t row_size = 2 * rows_.size() * depth_;
  T* base = tables_.data() + (kept_ ? block : 0) * (row_size + depth_ * stride_);
  return {base, base + row_size};
}

template <class T>
void Lattice<T>::fill(const Tables& into, size_t first, size_t depth) {
  const kernels::Typed<T>& k = typed<T>();
  const kernels::Terms block = slice(terms_.terms, first, depth);
  const size_t height = rows_.size(), together = row_step_ != 0 ? kTurnedRows : 1;
  for (size_t i = 0; i < height; i += together) {
    k.row_phasors(block, rows_[i], row_step_, std::min(together, height - i),
                  into.rows + i * depth_, into.rows + (height + i) * depth_, depth_);
  }
  k.column_phasors(terms_.terms.y + first, depth, columns_.data(), columns_.size(), into.columns,
                   stride_);
}

template <class T>
void Lattice<T>::fill_runs(const Tables& into, size_t first, size_t depth) {
  const kernels::Typed<T>& k = typed<T>();
  const std::span<const size_t> ends = terms_.runs.subspan(first, depth);
  const size_t begin = (first == 0 ? 0 : terms_.runs[first - 1]), aligned = begin / kPad * kPad;
  const kernels::Terms block = slice(terms_.terms, aligned, ends.back() - aligned);
  T* re = scratch(work_, 2 * block.count);
  T* im = re + block.count;
  for (size_t i = 0; i < rows_.size(); ++i) {
    k.row_phasors(block, rows_[i], 0, 1, re, im, 0);
    size_t n = begin - aligned;
    for (size_t run = 0; run < depth; ++run) {
      T sum_re = 0, sum_im = 0;
      for (; n < ends[run] - aligned; ++n) {
        sum_re += re[n];
        sum_im += im[n];
      }
      into.rows[i * depth_ + run] = sum_re;
      into.rows[(rows_.size() + i) * depth_ + run] = sum_im;
    }
  }
  run_columns_.resize(depth);
  for (size_t run = 0; run < depth; ++run) run_columns_[run] = terms_.terms.y[ends[run] - 1];
  k.column_phasors(run_columns_.data(), depth, columns_.data(), columns_.size(), into.columns,
                   stride_);
}

template <class T>
void Lattice<T>::evaluate(const LatticeTerms& terms, std::span<const double> rows, double row_step,
                          std::span<const T> columns, Parity parity, bool reversible) {
  terms_ = terms;
  rows_ = rows;
  row_step_ = row_step;
  columns_ = columns;
  parity_ = parity;
  const size_t total = terms.runs.empty() ? terms.terms.count : terms.runs.size();
  const size_t height = rows.size(), half = columns.size(), blocks = ceil_div(total, kBlock);
  depth_ = padded(ceil_div(total, blocks));
  stride_ = 2 * half + (half > 2 * kPad ? kPad : 0);  // a power of two would collide in the cache
  const size_t block_size = depth_ * (2 * height + stride_);
  kept_ = reversible && blocks * block_size * sizeof(T) <= kKeptBytes;
  scratch(tables_, (kept_ ? blocks : 1) * block_size);
  T* sums = scratch(sums_, 2 * height * stride_);

  for (size_t first = 0, block = 0; first < total; first += depth_, ++block) {
    if (block % 16 == 15) checkpoint();
    const size_t depth = std::min(depth_, total - first);
    const Tables table = tables(block);
    terms.runs.empty() ? fill(table, first, depth) : fill_runs(table, first, depth);
    const auto multiply = [&](size_t row, size_t column, size_t row_count, size_t column_count) {
      typed<T>().multiply({table.rows + row * depth_, depth_, 1, table.columns + column, stride_,
                           sums + row * stride_ + column, stride_, row_count, column_count, depth,
                           first > 0});
    };
    if (parity == Parity::general) {
      multiply(0, 0, 2 * height, 2 * half);
    } else {
      multiply(0, 0, height, half);
      if (parity == Parity::even) multiply(height, half, height, half);
    }
  }
}

template <class T>
kernels::Quarters<T> Lattice<T>::quarters(size_t row) {
  T* cosine = sums_.data() + row * stride_;
  T* sine = cosine + rows_.size() * stride_;
  return {cosine, cosine + columns_.size(), sine, sine + columns_.size()};
}

template <class T>
void Lattice<T>::unfold(size_t row, T* re, T* im) {
  if (parity_ == Parity::quadrant) {
    std::copy_n(quarters(row).cc, columns_.size(), re);
  } else {
    typed<T>().unfold(quarters(row), columns_.size(), re, im);
  }
}

template <class T>
void Lattice<T>::slopes(const T* re, const T* im, bool of_rows, double* out)
  requires std::is_same_v<T, double>
{
  // 1. Fold the coefficients onto the four products: the transpose of unfold, but with the
  //    negative columns negated, since step 2 turns their phase the other way. In a quadrant,
  //    turning the row factor gives what turning the column factor gives for a product of sines.
  const size_t height = rows_.size(), half = columns_.size();
  const bool quadrant = parity_ == Parity::quadrant;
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
      d.cc[k] = re[middle + k] - re[middle - 1 - k];
      d.ss[k] = -re[middle + k] - re[middle - 1 - k];
    }
    for (size_t k = 0; im != nullptr && k < half; ++k) {
      d.sc[k] = im[middle + k] - im[middle - 1 - k];
      d.cs[k] = im[middle + k] + im[middle - 1 - k];
    }
  }
  // 2. Contract over the rows, and then over the columns with their phasors turned a quarter.
  const size_t total = terms_.terms.count;
  T* contracted = scratch(work_, depth_ * stride_);
  for (size_t first = 0, block = 0; first < total; first += depth_, ++block) {
    if (block % 16 == 15) checkpoint();
    const size_t depth = std::min(depth_, total - first);
    const Tables table = tables(block);
    if (!kept_) fill(table, first, depth);
    const auto multiply = [&](size_t row, size_t column, size_t row_count, size_t column_count) {
      for (size_t done = 0; done < row_count; done += kBlock) {
        typed<T>().multiply({table.rows + (row + done) * depth_, 1, depth_,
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
                                   has_sin, out + first);
  }
}

template struct Axes<float>;
template struct Axes<double>;
template class Lattice<float>;
template class Lattice<double>;

}  // namespace asf
