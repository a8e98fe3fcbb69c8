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
// In one call; each has a bit of a word.
constexpr size_t kMostGenomes = 64;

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

// The powers of x, y and z in each product of up to three coordinates, for one, two and three axes.
struct Monomials {
  size_t count;
  std::uint8_t powers[20][3];
};
// clang-format off
constexpr Monomials kMonomials[] = {
    {4, {{0}, {1}, {2}, {3}}},
    {10, {{0, 0}, {1, 0}, {0, 1}, {2, 0}, {1, 1}, {0, 2}, {3, 0}, {2, 1}, {1, 2}, {0, 3}}},
    {20, {{0, 0, 0}, {1, 0, 0}, {0, 1, 0}, {0, 0, 1},
          {2, 0, 0}, {1, 1, 0}, {1, 0, 1}, {0, 2, 0}, {0, 1, 1}, {0, 0, 2},
          {3, 0, 0}, {2, 1, 0}, {2, 0, 1}, {1, 2, 0}, {1, 1, 1}, {1, 0, 2},
          {0, 3, 0}, {0, 2, 1}, {0, 1, 2}, {0, 0, 3}}}};
// clang-format on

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

// values[i] * rate for i < count.
struct Ramp {
  const double* values;
  size_t count;
  double rate;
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

// Each child has a draw that chooses its number of flips from a table, and a random stream.
constexpr size_t kQuantiles = 1024;
struct Mutants {
  const std::uint64_t* draws;
  std::uint64_t* streams;
  size_t count, stride;
};

struct Block {
  int first_row, rows, columns;
};

// A child takes `other`'s genes where their cells meet a rectangle, and `own` elsewhere.
struct Mating {
  const std::uint16_t *own, *other;
};

// Runs of sites that each lie one gap beyond the one before; the first run may hang on another's
// gene, `root`. Site n's row is on[n] * (base[n] + the sum of level[i] * rate[i] for i from
// n - depth[n] to n), where root * root_rate stands at i = -1.
struct Arm {
  size_t levels, on, root;  // places in a genome
  size_t count;
  std::int32_t root_rate;
  const std::int32_t *rate, *base, *depth;  // padded
};

// A row is listed as its number times kRowUnit, and holds pitch * kRowUnit values.
constexpr std::int32_t kRowUnit = kPad;
struct Table {
  const float* values;
  const float* gain;  // of each column
  size_t pitch;
  size_t imaginary;  // where a row's imaginary parts begin; zero if it has none
};

// Genome i counts if bit i of `alive` is set. Its `listed` rows begin at rows + i * stride.
struct Genomes {
  const std::int32_t* rows;
  size_t listed, stride;
  std::uint64_t alive;
};

// A cell of a line in kParts parts, seen through kTaps samples.
constexpr size_t kParts = 16, kTaps = 7;
struct CloseUp {
  alignas(64) float rise[kParts];  // of the power
  std::uint32_t level, rising;     // a bit for each part
  float highest;                   // power, at the ends of the level parts
};

// A short line is sampled in rows. Cell k lies between samples k + 2 and k + 3, and has kParts
// parts.
constexpr size_t kLineRow = 16, kLineTaps = 6, kMostLineSamples = 1024, kMostLevelParts = 128;
struct LineGrid {
  double first, step;  // in u
  size_t rows;
};
struct alignas(64) LineSamples {
  float re[kMostLineSamples + kLineRow], im[kMostLineSamples + kLineRow];  // before the window
  // Of the power at the quarters of each cell: the highest, and the highest that is a local
  // maximum.
  float highest[kMostLineSamples], tops[kMostLineSamples];
};
// Bounds on the field's derivatives by half a part, and on the errors of its value and its slope.
// Then what is wanted: the least power, the least that its cell's samples have, and where not.
struct LineDoubt {
  float second, third, error, slope_error;
  float least_power, least_sample;
  Span skipped;
};
struct LevelPart {
  std::uint32_t index;
  float vertex, bound;  // the first from -1 to 1
};

struct Peak {
  float highest;  // of the power
  float sum;      // of (scale * power) ^ (2 ^ squarings)
};

// A field is interpolated from kWindowTaps samples along each axis. A zoom samples a square at the
// centres of kZoom parts along each axis.
constexpr size_t kWindowTaps = 8, kWindowTerms = 9, kZoom = 16, kGainTerms = 7;
template <class T>
struct alignas(64) WindowTables {
  T parts[kWindowTaps][kZoom];  // each sample's weight in the zoom of a whole cell
  // Its weights in the linear and the square term of a parabola over each part, from -1 to 1.
  T slopes[kWindowTaps][kZoom], curves[kWindowTaps][kZoom];
  T terms[kWindowTerms][kWindowTaps];  // its weight as a polynomial in the place
  T controls[4][kWindowTaps];          // its weight in the Bezier points of a cell's cubic
};
// Samples along u, in rows along v. A line has one row, and a stride of zero.
template <class T>
struct Samples {
  const T *re, *im;
  size_t stride;
};
// One axis of a zoom.
struct ZoomAxis {
  double from, size;    // of the square, as parts of its cell
  float first, step;    // the direction cosines of its samples
  float centre, scale;  // the edge's centre, and the reciprocal of its semi-axis
};
struct Zoom {
  ZoomAxis u, v;
  // If it is masked, a sample counts only if its squared distance from the edge's centre, in
  // semi-axes, is at least `inner`, and that from broadside is at most `outer`.
  bool masked;
  float inner, outer;
  // Null, or the element's gain as a polynomial in the squared distance from broadside less
  // `about`, with the highest power first.
  const float* gain;
  float about;
};
struct PowerBounds {
  float low, high;
};
struct WeightSums {
  double sizes;   // of |re| + |im|
  bool positive;  // every weight is real, and none is negative
};

// A place on a grid: the index of the first of the samples around it, and its place within their
// middle cell, from -1 to 1 along each axis.
struct Spot {
  std::uint32_t first;
  float down, across;
};
// Some spots of a grid, with a value for each. A grid with one row has a stride of zero, and a real
// grid has no `im`.
struct Spots {
  const Spot* spots;
  size_t count;
  float *re, *im;
};
struct Plane {
  float *re, *im;
  size_t stride;
};
// The four combinations of a grid's quadrants that are even or odd down and across, in the order
// (even, even), (even, odd), (odd, even), (odd, odd). Each has so many rows and padded columns.
struct Symmetries {
  float* parts[4];
  float factors[4];
  size_t rows, columns;
};
struct Excess {
  double count, sum, squares;
};

// An element that faces its own way. Its weighted polarisation is re + j im. For a scalar field,
// re[0] is the weight's amplitude and im[0] its phase in half turns.
struct PosedTerm {
  double half_turns[3], normal[3], re[3], im[3];
};
// Each has the field cos^exponent about its normal, or is isotropic for an exponent of zero.
struct PosedTerms {
  const PosedTerm* terms;
  size_t count;
  double exponent;
  double to_unit;  // turns the rays into unit vectors
  bool polarised;
};
// Each row has `width` padded real parts, and then as many imaginary parts.
struct ComplexRows {
  const float* values;
  size_t stride, width;
};
// Each element's normal, the size of its weight, and how fast its phase can turn. All are padded.
struct FacingTerms {
  const float *x, *y, *z, *sizes, *rates;
  size_t count;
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
  // For each row, the field at -q (reversed) and then at +q: 2 * count values. `im` may be null.
  void (*unfold)(const Quarters<T>& sums, size_t rows, size_t stride, size_t count, T* re, T* im);

  // Splits weights into their parts, and their sizes |re| + |im|. A weight is one value if it is
  // `real`, and otherwise two.
  WeightSums (*split)(const double* weights, bool real, size_t count, T* re, T* im, float* sizes);
  // For each cell of a row of cells, `gain` times the greatest power of its Bezier points. `count`
  // is padded, and `work` holds 8 * (count + kPad) values.
  void (*hulls)(const WindowTables<T>& window, const Samples<T>& row, size_t count,
                const float* gain, T* work, float* out);
  // Writes the power of each sample, row by row, and returns the greatest. For a line it also
  // writes the field's real and then its imaginary parts, unless `field` is null.
  float (*zoom)(const WindowTables<T>& window, const Samples<T>& cell, const Zoom& zoom, float* out,
                T* field);
  // Bounds on the greatest power of the parabolas of a line's cell, between two places in it.
  PowerBounds (*crest)(const WindowTables<T>& window, const Samples<T>& cell, float from, float to);
  // The power at a place in a cell, without the element's gain.
  T (*power_at)(const WindowTables<T>& window, const Samples<T>& cell, T along_u, T along_v);

  // The field of posed elements. A polarised field has three components, `stride` apart.
  void (*posed_sum)(const PosedTerms& terms, const Rays& rays, size_t stride);
};

// A field at `width` samples: for each part its real values, and then its imaginary ones.
struct NormedField {
  const float* values;
  const float* gains;  // of each part's power, at each sample
  size_t width, summed, parts;
  int squarings;
};

struct Kernels {
  const char* name;
  Typed<float> f32;
  Typed<double> f64;

  void (*scatter)(const Terms& terms, const Rays& rays);
  // Three sums over the same phasors, whose weights are multiplied by 1, by x and by y. `out` has
  // the real and the imaginary parts of each in turn, rays.count apart; rays.re and rays.im are
  // unused.
  void (*scatter_moments)(const Terms& terms, const Rays& rays, double* out);
  // Sums of term_n times each of kMonomials for the axes that the terms have, as (re, im) pairs.
  // The terms are padded with zero weights.
  void (*moments)(const Terms& terms, double u, double v, double w, double* out);
  // The greatest magnitude of some values; NaN if there is one.
  double (*largest)(const double* values, size_t count);
  // The least and the greatest of some values, into out[0] and out[1]; both NaN if one is not
  // finite.
  void (*range)(const double* values, size_t count, double* out);
  // out = values - middle; they may be the same array.
  void (*shift)(const double* values, size_t count, double middle, double* out);
  // out[2 i] = re[i] and out[2 i + 1] = im[i].
  void (*interleave)(const double* re, const double* im, size_t count, double* out);
  // sum_n |weight_n|, and then sum_n |weight_n| |x_n|^(4 - k) |y_n|^k for k = 0 to 4, of padded
  // terms.
  void (*quartics)(const Terms& terms, double* out);
  // sum_n conj(weight_n) sinc(2 pi distance from (x, y, z)) as (re, im); the terms are padded.
  void (*coupling)(const Terms& terms, double x, double y, double z, double* out);

  // out[i] >= |f[i]| + (|second difference along the row| + |across rows|) / 6. A stride of zero
  // means a single row. Reads one value beyond each end; `count` is padded.
  void (*envelope)(const float* re, const float* im, size_t stride, size_t count, float* out);
  // out[i] = the greatest of a[i], a[i + 1], b[i] and b[i + 1]; `count` is padded.
  void (*corners)(const float* a, const float* b, size_t count, float* out);
  // out[i] = the greatest of values[i + 1] and its means with its two neighbours.
  void (*halfway)(const float* values, size_t count, float* out);
  // Interpolates kTaps samples over the cell of the middle one. A part is level if its power rises
  // or falls by at most `slack` plus twice the square of the field's change.
  void (*close_up)(const float* re, const float* im, float slack, CloseUp& out);
  // The greatest of each run of kPad values.
  void (*block_maxima)(const float* values, size_t blocks, float* out);
  // In a tree whose levels begin at `starts`, each the block maxima of the one before: sets the
  // greatest leaf to -1 and returns its index.
  size_t (*take_greatest)(float* tree, const size_t* starts, size_t levels);

  // Lists the indices of the values above a limit, and returns how many; `count` is padded.
  size_t (*list_above)(const float* values, size_t count, float limit, std::uint32_t* out);

  // Interpolates a grid at some spots.
  void (*gather)(const WindowTables<float>& window, const Plane& grid, const Spots& out);
  // The transpose, which is added to those samples of the grid whose indices are `within` a span
  // of whole rows.
  void (*spread)(const WindowTables<float>& window, const Spots& values, const Plane& grid,
                 Span within);
  // From a grid of 2 rows by 2 columns to its symmetries, and back with their factors.
  void (*fold_grid)(const float* grid, const Symmetries& out);
  void (*unfold_grid)(const Symmetries& parts, float* grid);
  double (*inner)(const double* a, const double* b, size_t count);
  void (*add_scaled)(double* to, double factor, const double* other, size_t count);
  // Of the amounts by which some sizes exceed a level, where they do.
  Excess (*excess)(const double* sizes, size_t count, double level);
  // sizes = |base + scale (re + j im)|, with that sum in `out`. Each of those has the real parts
  // and then the imaginary parts, `stride` apart.
  void (*displace)(const double* base, const float* scale, const float* re, const float* im,
                   size_t count, size_t stride, double* out, double* sizes);

  // The product of each row with the weights, which are laid out as a row is.
  void (*row_sums)(const ComplexRows& rows, size_t count, const float* weights, double* re,
                   double* im);
  // Adds the conjugate of each listed row, times its value of re + j im.
  void (*add_rows)(const ComplexRows& rows, const std::uint32_t* listed, size_t count,
                   const double* re, const double* im, float* out);
  // One part of such a field: exp(j pi ray . place), for rays that are stored as x, y and z in
  // turn.
  void (*wave_row)(const float* rays, size_t width, const float* place, float* row);
  // Writes the field plus each row times its complex factor. Returns the sum over the first
  // `summed` samples of their weighted power, squared so many times.
  double (*changed_norm)(const NormedField& field, const float* const* rows, const float* factors,
                         size_t count, float* out);
  // With c the cosine between an element's normal and a direction, and r its own rate plus `rate`
  // plus near_rate / (c - behind): the sum of size r^3 where c > ahead, and then
  // the sum of the sizes where c lies between -behind and ahead.
  void (*facing_sums)(const FacingTerms& terms, const float* direction, float behind, float ahead,
                      float rate, float near_rate, float* out);

  // The terms are padded, and `work` holds kLineRow + 2 * rows values for each.
  void (*sample_line)(const Terms& terms, const LineGrid& grid, float* work, LineSamples& out);
  // At least zero; `count` is padded.
  float (*greatest_outside)(const float* values, size_t count, Span skipped);
  // Lists those where the power can be level, and returns how many: over kMostLevelParts if not
  // all.
  size_t (*level_parts)(const LineSamples& samples, size_t count, const LineDoubt& doubt,
                        LevelPart* out);
  float (*part_power)(const LineSamples& samples, size_t part);

  // Advances each of some streams as Random::bits does, and writes what it draws; `count` is
  // padded.
  void (*draw)(std::uint64_t* streams, size_t count, std::uint64_t* out);
  // For each flip of the children from `next` on, lists where its genome starts and the state of
  // the stream that chooses it. Stops once `room` are listed, and returns how many are.
  size_t (*list_flips)(const Mutants& children, const std::uint8_t* quantiles, size_t room,
                       size_t& next, std::uint32_t* starts, std::uint64_t* streams);
  // A random rectangle within a block for each draw.
  void (*cut)(const std::uint64_t* draws, size_t count, Block block, Rectangle* out);
  // Genomes have `length` genes and lie `stride` apart; both are multiples of kGenePad.
  void (*cross)(const Mating* matings, const Rectangle* cuts, size_t count, const Cells* cells,
                size_t length, std::uint16_t* children, size_t stride);
  // child = own + (to - from) / 2, kept within 0 and `tops`; own where the top is negative.
  void (*drift)(const std::uint16_t* own, const std::uint16_t* from, const std::uint16_t* to,
                const std::int32_t* tops, size_t length, std::uint16_t* child);
  // The rows of an arm in each of `count` genomes, padded with zeros. It reads up to kPad genes
  // past the arm.
  void (*arm_rows)(const Arm& arm, const std::uint16_t* genomes, size_t count, size_t stride,
                   std::int32_t* out, size_t out_stride);
  // highest[i] = the greatest power over some padded columns of genome i's sum of rows. If they are
  // the first columns, the sum is kept too, as row i of a table at `sums`.
  void (*sum_rows)(const Table& table, const Genomes& genomes, Span columns, float* highest,
                   float* sums);
  // Bit i tells whether values[i] <= limit, for kMostGenomes values.
  std::uint64_t (*at_most)(const float* values, float limit);

  // out = base + sum_i weight_i row_i over some padded columns; `base` may be null.
  void (*blend)(const float* base, const float* const* rows, const float* weights, size_t count,
                Span columns, float* out);
  // Of the power gain * (re^2 + im^2); `im` may be null and `count` is padded.
  Peak (*peak)(const float* re, const float* im, const float* gain, size_t count, float scale,
               int squarings);

  // The greatest power gain * (re^2 + im^2); `im` may be null and `count` is padded.
  double (*highest)(const double* re, const double* im, const double* gain, size_t count);
  // Returns the sum of (scale * power)^order, and multiplies re and im by
  // gain * (scale * power)^(order - 1). Values too small to matter become zero.
  double (*soften)(double* re, double* im, const double* gain, size_t count, double scale,
                   unsigned order);
  // out[i][k] = values[i][k] * (rows[i] + columns[k]); the columns are padded.
  void (*ramp)(const double* values, Ramp rows, Ramp columns, double* out);
  // out[n] += sum_k t_sin[n][k] cos[n][k] - t_cos[n][k] sin[n][k], for rows laid out as in
  // column_phasors; a half of `t` that is not flagged counts as zero. With `of_size`, the sum
  // is that of t_cos[n][k] cos[n][k] + t_sin[n][k] sin[n][k].
  void (*phase_slopes)(const double* t, const double* table, size_t stride, size_t terms,
                       size_t count, bool has_cos, bool has_sin, bool of_size, double* out);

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
