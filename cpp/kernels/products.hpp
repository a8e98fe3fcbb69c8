// Sums over a lattice of directions, as a real matrix product of two phasor tables.
#pragma once

#include "kernels/simd.hpp"

namespace asf::kernels {
namespace {

// Half turns x_n u for one vector of terms. Long arrays would lose the phase in single precision,
// so whole turns come off first.
template <class T>
ASF_INLINE Vec<T> half_turns(const double* x, double u) {
  if constexpr (sizeof(T) == sizeof(double)) {
    return load(x) * (2 * u);
  } else {
    Vec<double, 2 * kBytes> turns;
    __builtin_memcpy(&turns, x, sizeof turns);
    turns *= u;
    turns -= (turns + Trig<double>::kRound) - Trig<double>::kRound;
    return __builtin_convertvector(turns, Floats) * 2.0F;
  }
}

template <class T>
ASF_INLINE Vec<T> load_as(const double* from) {
  Vec<double, kLanes<T> * sizeof(double)> value;
  __builtin_memcpy(&value, from, sizeof value);
  return __builtin_convertvector(value, Vec<T>);
}

template <class T>
void row_phasors(const Terms& given, double u, double step, size_t rows, T* re, T* im,
                 size_t stride) {
  const Terms terms = given;
  for (size_t n = 0; n < terms.count; n += kLanes<T>) {
    const Phasor<T> e = phasor<T>(half_turns<T>(terms.x + n, u));
    const Vec<T> wr = load_as<T>(terms.re + n);
    Phasor<T> term{wr * e.re, wr * e.im};
    if (terms.im != nullptr) {
      const Vec<T> wi = load_as<T>(terms.im + n);
      term = {term.re - wi * e.im, term.im + wi * e.re};
    }
    store(re + n, term.re);
    store(im + n, term.im);
    if (rows == 1) continue;
    const Phasor<T> turn = phasor<T>(half_turns<T>(terms.x + n, step));
    for (size_t i = 1; i < rows; ++i) {
      term = {term.re * turn.re - term.im * turn.im, term.re * turn.im + term.im * turn.re};
      store(re + i * stride + n, term.re);
      store(im + i * stride + n, term.im);
    }
  }
}

template <class T>
void column_phasors(const double* x, size_t terms, const T* q, size_t count, T* table,
                    size_t stride) {
  constexpr size_t together = 128;  // converted first: a value from memory is spread for free
  T positions[together];
  for (size_t first = 0; first < terms; first += together, table += together * stride) {
    const size_t block = lesser(terms - first, together);
#pragma omp simd
    for (size_t n = 0; n < block; ++n) positions[n] = static_cast<T>(x[first + n]);
    for (size_t k = 0; k < count; k += kLanes<T>) {
      const Vec<T> twice = load(q + k) * T{2};
      T* row = table + k;
#pragma GCC unroll 4
      for (size_t n = 0; n < block; ++n, row += stride) {
        const Phasor<T> e = phasor<T>(twice * positions[n]);
        store(row, e.re);
        store(row + count, e.im);
      }
    }
  }
}

constexpr int kTileRows = 6;
constexpr int kTileVectors = kRegisters / 8;

// A block of the product that stays in registers.
template <class T, int Rows, int Vectors>
void tile(const Product<T>& p, size_t row, size_t column) {
  const size_t a_row = p.a_row, a_step = p.a_step, b_row = p.b_row, c_row = p.c_row;
  const T* a = p.a + row * a_row;
  const T* b = p.b + column;
  T* c = p.c + row * c_row + column;
  const bool accumulate = p.accumulate;
  Vec<T> sum[Rows][Vectors];
  ASF_UNROLL
  for (int i = 0; i < Rows; ++i) {
    ASF_UNROLL
    for (int k = 0; k < Vectors; ++k) {
      sum[i][k] = accumulate ? load(c + i * c_row + k * kLanes<T>) : Vec<T>{};
    }
  }
#pragma GCC unroll 4
  for (size_t n = p.depth; n > 0; --n, a += a_step, b += b_row) {
    Vec<T> right[Vectors];
    ASF_UNROLL
    for (int k = 0; k < Vectors; ++k) right[k] = load(b + k * kLanes<T>);
    ASF_UNROLL
    for (int i = 0; i < Rows; ++i) {
      const T left = a[i * a_row];
      ASF_UNROLL
      for (int k = 0; k < Vectors; ++k) sum[i][k] += right[k] * left;
    }
  }
  ASF_UNROLL
  for (int i = 0; i < Rows; ++i) {
    ASF_UNROLL
    for (int k = 0; k < Vectors; ++k) store(c + i * c_row + k * kLanes<T>, sum[i][k]);
  }
}

// A thin last tile would wait on its own sums, so the last two share their rows evenly.
template <class T, int Rows, int Vectors>
void panel(const Product<T>& p, size_t row, size_t column) {
  for (size_t left = p.rows - row; left >= Rows && (left == Rows || left + 1 >= size_t{2} * Rows);
       left -= Rows, row += Rows) {
    tile<T, Rows, Vectors>(p, row, column);
  }
  if constexpr (Rows > 1) {
    if (row < p.rows) panel<T, Rows - 1, Vectors>(p, row, column);
  }
}

template <class T, int Vectors>
void panels(const Product<T>& p, size_t column) {
  constexpr size_t width = Vectors * kLanes<T>;
  for (; column + width <= p.columns; column += width) panel<T, kTileRows, Vectors>(p, 0, column);
  if constexpr (Vectors > 1) {
    if (column < p.columns) panels<T, Vectors - 1>(p, column);
  }
}

template <class T>
void multiply(const Product<T>& product) {
  panels<T, kTileVectors>(product, 0);
}

template <class T>
ASF_INLINE Vec<T> reversed(Vec<T> value) {
  Vec<T> result;
  ASF_UNROLL
  for (size_t i = 0; i < kLanes<T>; ++i) result[i] = value[kLanes<T> - 1 - i];
  return result;
}

template <class T>
void unfold(const Quarters<T>& given, size_t rows, size_t stride, size_t count, T* re, T* im) {
  const Quarters<T> sums = given;
  for (size_t i = 0; i < rows; ++i) {
    for (size_t k = 0; k < count; k += kLanes<T>) {
      const size_t from = i * stride + k, middle = (2 * i + 1) * count;
      const size_t mirror = middle - k - kLanes<T>;
      const Vec<T> cc = load(sums.cc + from), ss = load(sums.ss + from);
      store(re + middle + k, cc - ss);
      store(re + mirror, reversed<T>(cc + ss));
      if (im == nullptr) continue;
      const Vec<T> cs = load(sums.cs + from), sc = load(sums.sc + from);
      store(im + middle + k, sc + cs);
      store(im + mirror, reversed<T>(sc - cs));
    }
  }
}

inline void phase_slopes(const double* t, const double* table, size_t stride, size_t terms,
                         size_t count, bool has_cos, bool has_sin, bool of_size, double* out) {
  const size_t with_sin = of_size ? count : 0, with_cos = count - with_sin;
  for (size_t n = 0; n < terms; ++n, t += stride, table += stride) {
    Doubles rising{}, falling{};
    for (size_t k = 0; k < count; k += kLanes<double>) {
      if (has_sin) rising += load(t + count + k) * load(table + with_sin + k);
      if (has_cos) falling += load(t + k) * load(table + with_cos + k);
    }
    out[n] += sum_lanes<double>(of_size ? rising + falling : rising - falling);
  }
}

inline double spin(size_t rounds, float* sink) {
  constexpr int chains = 12;
  Floats sum[chains];
  ASF_UNROLL
  for (int i = 0; i < chains; ++i) sum[i] = Floats{} + (*sink + static_cast<float>(i));
  const Floats factor = Floats{} + *sink, offset = factor + 1.0F;
  for (size_t round = 0; round < rounds; ++round) {
    ASF_UNROLL
    for (Floats& value : sum) value = value * factor + offset;
  }
  Floats total{};
  ASF_UNROLL
  for (const Floats& value : sum) total += value;
  *sink = sum_lanes<float>(total);
  return static_cast<double>(rounds * chains * kLanes<float>);
}

}  // namespace
}  // namespace asf::kernels
