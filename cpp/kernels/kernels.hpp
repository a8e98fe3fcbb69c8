// The arithmetic that is compiled once for each instruction set, as a table of functions.
//
// Per-ISA files include this header, so it must stay free of inline functions and of the standard
// library's templates: the linker would keep one copy of each, and older processors would trap on
// it.
#pragma once

#include <cstddef>
#include <cstdint>

namespace asf::kernels {

using std::size_t;

// Arrays marked "padded" hold a whole number of kPad values, which every vector width divides.
constexpr size_t kPad = 16;
// The same for genomes, and for lists of table rows.
constexpr size_t kGenePad = 32, kRowPad = 4;

// Weighted points: the terms of sum_n (re_n + j im_n) exp(+j 2 pi (x_n u + y_n v + z_n w)).
// Unused coordinates are null.
struct Terms {
  const double* x;
  const double* y;
  const double* z;
  const double* re;
  const double* im;
  size_t count;
};

// Directions and their outputs, all padded.
struct Rays {
  const double* u;
  const double* v;
  const double* w;
  double* re;
  double* im;
  size_t count;
};

// c[i][k] = (accumulate ? c[i][k] : 0) + sum_n a[i * a_row + n * a_step] * b[n][k]; k is padded.
template <class T>
struct Product {
  const T* a;
  size_t a_row, a_step;
  const T* b;
  size_t b_row;
  T* c;
  size_t c_row;
  size_t rows, columns, depth;
  bool accumulate;
};

// One row of the four real products of a row phasor (first letter) and a column phasor (second).
template <class T>
struct Quarters {
  T *cc, *cs, *sc, *ss;
};

struct Span {
  size_t begin, end;
};

struct Pair {
  size_t earlier, later;
};

// The rows and columns of sites that each of kGenePad genes affects, ends included.
struct Cells {
  std::int16_t top[kGenePad], bottom[kGenePad], left[kGenePad], right[kGenePad];
};

struct Rectangle {
  std::int16_t top, bottom, left, right;
};

struct Table {
  const float* values;
  const float* gain;  // of each column
  size_t imaginary;   // where a row's imaginary parts begin; zero if it has none
};

// Genome i has `listed` rows, whose offsets in the table begin at rows + places[i] * stride.
struct Genomes {
  const std::int32_t* rows;
  size_t listed, stride;
  const size_t* places;
  size_t count;
  float* heads;  // for its sums, laid out as a row, at heads + i * head_stride
  size_t head_stride;
};

struct Peak {
  float highest;  // of the power
  float sum;      // of (scale * power) ^ (2 ^ squarings)
};

template <class T>
struct Typed {
  // re[i][n] + j im[i][n] = weight_n exp(j 2 pi x_n (u + i step)); the terms are padded. Each row
  // after the first is the one before it turned, so its rounding error grows with i.
  void (*row_phasors)(const Terms& terms, double u, double step, size_t rows, T* re, T* im,
                      size_t stride);
  // Row n of `table` is cos(2 pi x_n q_k) for `count` padded k, then the sines.
  void (*column_phasors)(const double* x, size_t terms, const T* q, size_t count, T* table,
                         size_t stride);
  void (*multiply)(const Product<T>& product);
  // The field at -q (reversed) and then at +q: 2 * count values. `im` may be null.
  void (*unfold)(const Quarters<T>& sums, size_t count, T* re, T* im);
};

struct Kernels {
  const char* name;
  Typed<float> f32;
  Typed<double> f64;

  void (*scatter)(const Terms& terms, const Rays& rays);
  // Sums of term_n x^i y^k for i + k <= 3, as (re, im) pairs, by degree and then by k: 4 pairs
  // without y, 10 with it. The terms are padded with zero weights.
  void (*moments)(const Terms& terms, double u, double v, double* out);
  // The least and the greatest of some values, into out[0] and out[1]; both NaN if one is not
  // finite.
  void (*range)(const double* values, size_t count, double* out);
  // Subtracts `middle` from `count` values.
  void (*shift)(double* values, size_t count, double middle);
  // sum_n |weight_n|, and then sum_n |weight_n| |x_n|^(4 - k) |y_n|^k for k = 0 to 4, of padded
  // terms.
  void (*quartics)(const Terms& terms, double* out);
  // sum_n conj(weight_n) sinc(2 pi distance from (x, y)) as (re, im); the terms are padded.
  void (*coupling)(const Terms& terms, double x, double y, double* out);

  // out[i] >= |f[i]| + (|second difference along the row| + |across rows|) / 6. A stride of zero
  // means a single row. Reads one value beyond each end; `count` is padded.
  void (*envelope)(const float* re, const float* im, size_t stride, size_t count, float* out);
  // out[i] = the greatest of a[i], a[i + 1], b[i] and b[i + 1]; `count` is padded.
  void (*corners)(const float* a, const float* b, size_t count, float* out);
  // The greatest of each run of kPad values.
  void (*block_maxima)(const float* values, size_t blocks, float* out);
  // In a tree whose levels begin at `starts`, each the block maxima of the one before: sets the
  // greatest leaf to -1 and returns its index.
  size_t (*take_greatest)(float* tree, const size_t* starts, size_t levels);

  // child = other for the genes whose cells meet the block, and own for the rest.
  void (*cross)(const std::uint16_t* own, const std::uint16_t* other, const Cells* cells,
                size_t count, Rectangle block, std::uint16_t* child);
  // out[n] = on[n] * (carried + base[n] + the sum of levels[i] * rate[i] for i <= n). It reads and
  // writes up to kPad values past `count`.
  void (*chain_rows)(const std::uint16_t* levels, const std::uint16_t* on, const std::int32_t* rate,
                     const std::int32_t* base, size_t count, std::int32_t carried,
                     std::int32_t* out);
  // The greatest power over some padded columns of each genome's sum of rows. If they are the first
  // columns, it also keeps the sums.
  void (*sum_rows)(const Table& table, const Genomes& genomes, Span columns, float* highest);

  // out = base + sum_i weight_i row_i; `base` may be null and `width` is padded.
  void (*blend)(const float* base, const float* const* rows, const float* weights, size_t count,
                size_t width, float* out);
  // Of the power gain * (re^2 + im^2); `im` may be null and `count` is padded.
  Peak (*peak)(const float* re, const float* im, const float* gain, size_t count, float scale,
               int squarings);

  // The greatest power gain * (re^2 + im^2); `im` may be null and `count` is padded.
  double (*highest)(const double* re, const double* im, const double* gain, size_t count);
  // Returns the sum of (scale * power)^order, and multiplies re and im by
  // gain * (scale * power)^(order - 1). Values too small to matter become zero.
  double (*soften)(double* re, double* im, const double* gain, size_t count, double scale,
                   unsigned order);
  // out[n] += sum_k t_sin[n][k] cos[n][k] - t_cos[n][k] sin[n][k], for rows laid out as in
  // column_phasors; a half of `t` that is not flagged counts as zero.
  void (*phase_slopes)(const double* t, const double* table, size_t stride, size_t terms,
                       size_t count, bool has_cos, bool has_sin, double* out);

  // Lists pairs i < n of points closer than `reach`, in order of n, up to `capacity`; returns how
  // many. The arrays are readable for kPad values past the spans.
  size_t (*close_pairs)(const double* xs, const double* ys, Span earlier, Span later, double reach,
                        Pair* out, size_t capacity);

  // Runs independent single-precision multiply-adds and returns how many; for the benchmark.
  double (*spin)(size_t rounds, float* sink);
};

// The best set that this processor runs, capped by ARRAYSYNTH_ISA.
const Kernels& active();
// The sets that this processor runs, plainest first; null past the last.
const Kernels* runnable(size_t index);

}  // namespace asf::kernels
