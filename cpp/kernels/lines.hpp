// A short line's field from under two samples a lobe; docs/accuracy.md gives the argument.
#pragma once

#include "kernels/bounds.hpp"
#include "kernels/products.hpp"

namespace asf::kernels {
namespace {

constexpr size_t kFloatLanes = kLanes<float>, kRowVectors = kLineRow / kFloatLanes;
constexpr size_t kLineColumns = kLineRow / 2;
constexpr size_t kTileLineRows = (kRegisters == 32 ? 14 : 12) / 2 / kRowVectors;

// The Kaiser-Bessel window at t steps from its middle, and a fit of its transform's reciprocal as a
// polynomial in the square of a position times the step.
constexpr double line_window(double t) {
  const auto bessel = [](double z) {
    double sum = 0;
    for (int k = 40; k > 0; --k) sum = (sum + 1) * z / (k * k);
    return sum + 1;
  };
  constexpr double shape = 13.2 * 13.2 / 4, half = kLineTaps / 2.0;
  return bessel(shape * (1 - t * t / (half * half))) / bessel(shape);
}
constexpr float kLineBoost[] = {1437.528F, 146.10114F, 41.865318F, 6.0583458F, 0.48794481F};

// Each sample's weight at the start, the middle and the end of each part of a cell.
struct LineTaps {
  float of[3][kLineTaps][kParts];
};
alignas(64) constexpr LineTaps kLineWeights = [] {
  LineTaps taps{};
  for (int point = 0; point < 3; ++point) {
    for (int i = 0; i < int{kLineTaps}; ++i) {
      for (int part = 0; part < int{kParts}; ++part) {
        taps.of[point][i][part] = static_cast<float>(
            line_window((part + point / 2.0) / double{kParts} + kLineTaps / 2.0 - 1 - i));
      }
    }
  }
  return taps;
}();

ASF_INLINE Phasor<float> turned(Phasor<float> a, Phasor<float> b) {
  return {a.re * b.re - a.im * b.im, a.re * b.im + a.im * b.re};
}

// first * turn^k. Doubling keeps the chains short, which is what the time depends on.
template <size_t Done = 1>
ASF_INLINE void progression(Phasor<float> first, Phasor<float> turn, Phasor<float>* out) {
  if constexpr (Done == 1) out[0] = first;
  ASF_UNROLL
  for (size_t k = 0; k < Done; ++k) out[Done + k] = turned(out[k], turn);
  if constexpr (2 * Done < kLineColumns) progression<2 * Done>(first, turned(turn, turn), out);
}

// Lane i takes the first's lane or the second's, whichever bit `Block` of i names, with that bit
// set to `High`.
template <size_t Block, size_t High, size_t... I>
ASF_INLINE Floats exchanged(Floats a, Floats b, std::index_sequence<I...> /*lanes*/) {
#if __has_builtin(__builtin_shufflevector)
  return __builtin_shufflevector(
      a, b, ((I & ~Block) + High * Block + ((I & Block) != 0 ? kFloatLanes : 0))...);
#else
  return __builtin_shuffle(
      a, b, Ints{((I & ~Block) + High * Block + ((I & Block) != 0 ? kFloatLanes : 0))...});
#endif
}

template <size_t Block = kFloatLanes / 2>
ASF_INLINE void transpose(Floats* rows) {
  constexpr auto lanes = std::make_index_sequence<kFloatLanes>{};
  ASF_UNROLL
  for (size_t i = 0; i < kFloatLanes; ++i) {
    if ((i & Block) != 0) continue;
    const Floats a = rows[i], b = rows[i + Block];
    rows[i] = exchanged<Block, 0>(a, b, lanes);
    rows[i + Block] = exchanged<Block, 1>(a, b, lanes);
  }
  if constexpr (Block > 1) transpose<Block / 2>(rows);
}

// For each term, the cosines of the columns in falling order, and then their sines. For each vector
// of terms, the real and the imaginary parts of each row.
inline void line_tables(const Terms terms, const LineGrid grid, float* columns, float* rows) {
  const auto step = static_cast<float>(grid.step);
  const auto twice_middle = [&](size_t row) {
    const double middle = static_cast<double>(row * kLineRow) + kLineColumns - 0.5;
    return static_cast<float>(2 * (grid.first + middle * grid.step));
  };
  // The phasors come first, in a loop so short that the processor overlaps its turns. They wait in
  // the place of the columns.
  const float first_middle = twice_middle(0);
  for (size_t n = 0; n < terms.count; n += kFloatLanes) {
    const Floats x = load_as<float>(terms.x + n), half_step = x * step;
    const Floats phases[] = {half_step, half_step * float{2 * kLineRow}, x * first_middle};
    float* out = columns + n * kLineRow;
    ASF_UNROLL
    for (size_t i = 0; i < 3; ++i) {
      const Phasor<float> own = phasor<float>(phases[i]);
      store(out + 2 * i * kFloatLanes, own.re);
      store(out + (2 * i + 1) * kFloatLanes, own.im);
    }
    const Floats boost = horner<float>(kLineBoost, half_step * half_step);
    store(out + 6 * kFloatLanes, boost * load_as<float>(terms.re + n));
    store(out + 7 * kFloatLanes,
          terms.im != nullptr ? boost * load_as<float>(terms.im + n) : Floats{});
  }
  for (size_t n = 0; n < terms.count; n += kFloatLanes) {
    const auto waiting = [&](size_t i) {
      const float* at = columns + n * kLineRow + 2 * i * kFloatLanes;
      return Phasor<float>{load(at), load(at + kFloatLanes)};
    };
    Phasor<float> own[kLineColumns];
    for (size_t first = 0; first < grid.rows; first += kLineColumns) {
      const Phasor<float> start =
          first == 0 ? waiting(2)
                     : phasor<float>(load_as<float>(terms.x + n) * twice_middle(first));
      progression(turned(waiting(3), start), waiting(1), own);
      float* out = rows + 2 * (n * grid.rows + first * kFloatLanes);
      ASF_UNROLL
      for (size_t i = 0; i < kLineColumns; ++i) {
        if (first + i >= grid.rows) break;
        store(out + 2 * i * kFloatLanes, own[i].re);
        store(out + (2 * i + 1) * kFloatLanes, own[i].im);
      }
    }
    const Phasor<float> half = waiting(0);
    progression(half, turned(half, half), own);
    ASF_UNROLL
    for (size_t part = 0; part < kLineRow; part += kFloatLanes) {
      Floats table[kFloatLanes];
      ASF_UNROLL
      for (size_t i = 0, k = part; i < kFloatLanes; ++i, ++k)
        table[i] = k < kLineColumns ? own[kLineColumns - 1 - k].re : own[k - kLineColumns].im;
      transpose(table);
      ASF_UNROLL
      for (size_t i = 0; i < kFloatLanes; ++i) store(columns + (n + i) * kLineRow + part, table[i]);
    }
  }
}

template <size_t Rows>
void line_rows(const float* columns, const float* rows, size_t terms, size_t all, size_t first,
               float* re, float* im) {
  // The last two tiles share their rows evenly, as in the general product.
  for (size_t left = all - first; left == Rows || left + 1 >= 2 * Rows;
       left -= Rows, first += Rows) {
    Floats sum[2 * Rows][kRowVectors] = {};
    const float *own = rows + 2 * first * kFloatLanes, *column = columns;
    for (size_t n = 0; n < terms; n += kFloatLanes, own += 2 * all * kFloatLanes) {
#pragma GCC unroll 2
      for (size_t lane = 0; lane < kFloatLanes; ++lane, column += kLineRow) {
        ASF_UNROLL
        for (size_t i = 0; i < 2 * Rows; ++i) {
          ASF_UNROLL
          for (size_t k = 0; k < kRowVectors; ++k)
            sum[i][k] += load(column + k * kFloatLanes) * own[i * kFloatLanes + lane];
        }
      }
    }
    ASF_UNROLL
    for (size_t i = 0; i < Rows; ++i) {
      ASF_UNROLL
      for (size_t k = 0; k < kRowVectors; ++k) {
        const Floats plus = sum[2 * i][k] + reversed<float>(sum[2 * i + 1][kRowVectors - 1 - k]);
        const Floats minus = reversed<float>(sum[2 * i][kRowVectors - 1 - k]) - sum[2 * i + 1][k];
        const Ints before = lane_numbers() + static_cast<int>(k * kFloatLanes) < int{kLineColumns};
        store(re + (first + i) * kLineRow + k * kFloatLanes, before ? plus : minus);
        store(im + (first + i) * kLineRow + k * kFloatLanes, before ? -minus : plus);
      }
    }
  }
  if constexpr (Rows > 1) {
    if (first < all) line_rows<Rows - 1>(columns, rows, terms, all, first, re, im);
  }
}

ASF_INLINE Floats power_of(Phasor<float> field) {
  return field.re * field.re + field.im * field.im;
}

inline void sample_line(const Terms& terms, const LineGrid& grid, float* work, LineSamples& out) {
  const size_t count = grid.rows * kLineRow, cells = count - (kLineTaps - 1);
  float* rows = work + terms.count * kLineRow;
  line_tables(terms, grid, work, rows);
  line_rows<kTileLineRows>(work, rows, terms.count, grid.rows, 0, out.re, out.im);
  for (size_t k = 0; k < kLineRow; ++k) out.re[count + k] = out.im[count + k] = 0;

  // The power at each quarter of a cell, and a quarter before it.
  Floats before{};
  for (size_t k = 0; k < count; k += kFloatLanes) {
    Phasor<float> field[5] = {};
    ASF_UNROLL
    for (size_t i = 0; i < kLineTaps; ++i) {
      const Floats re = load(out.re + k + i), im = load(out.im + k + i);
      ASF_UNROLL
      for (size_t q = 0; q < 5; ++q) {
        const float tap =
            q < 4 ? kLineWeights.of[0][i][q * kParts / 4] : kLineWeights.of[2][i][kParts - 1];
        field[q] = {field[q].re + re * tap, field[q].im + im * tap};
      }
    }
    const Floats last = power_of(field[3]);
    Floats previous =
        window<Floats, kFloatLanes - 1>(before, last, std::make_index_sequence<kFloatLanes>{});
    Floats highest = power_of(field[4]), top{};
    before = last;
    ASF_UNROLL
    for (size_t q = 0; q < 4; ++q) {
      const Floats own = power_of(field[q]);
      highest = greater(highest, own);
      top = greater(top, own >= greater(previous, power_of(field[q + 1])) ? own : Floats{});
      previous = own;
    }
    const Ints place = lane_numbers() + static_cast<int>(k),
               counts = place < static_cast<int>(cells);
    store(out.highest + k, counts ? highest : Floats{} - 1.0F);
    store(out.tops + k, (counts & (place > 0)) ? top : Floats{});
  }
}

ASF_INLINE Ints outside_of(Span skipped, size_t first) {
  const Ints place = lane_numbers() + static_cast<int>(first);
  return (place < static_cast<int>(skipped.begin)) | (place >= static_cast<int>(skipped.end));
}

inline float greatest_outside(const float* values, size_t count, Span skipped) {
  Floats top{};
  for (size_t k = 0; k < count; k += kFloatLanes)
    top = greater(top, outside_of(skipped, k) ? load(values + k) : Floats{});
  return max_lanes<float>(top);
}

// Over each part the power is a parabola through three points, but for these bounds on the rest.
inline size_t level_parts(const LineSamples& samples, size_t count, const LineDoubt& given,
                          LevelPart* out) {
  const LineDoubt doubt = given;
  std::uint16_t cells[kMostLineSamples];
  size_t listed = 0, found = 0;
  for (size_t k = 0; k < count; k += kFloatLanes) {
    const Floats own = outside_of(doubt.skipped, k) ? load(samples.highest + k) : Floats{} - 1.0F;
    for (std::uint32_t high = lanes_at_most(Floats{} + doubt.least_sample, own); high != 0;
         high &= high - 1)
      cells[listed++] = static_cast<std::uint16_t>(k + static_cast<size_t>(__builtin_ctz(high)));
  }
  for (size_t c = 0; c < listed; ++c) {
    const size_t cell = cells[c];
    for (size_t k = 0; k < kParts; k += kFloatLanes) {
      Phasor<float> field[3] = {};
      ASF_UNROLL
      for (size_t i = 0; i < kLineTaps; ++i) {
        ASF_UNROLL
        for (size_t point = 0; point < 3; ++point) {
          const Floats tap = load(kLineWeights.of[point][i] + k);
          field[point] = {field[point].re + tap * samples.re[cell + i],
                          field[point].im + tap * samples.im[cell + i]};
        }
      }
      const Floats left = power_of(field[0]), middle = power_of(field[1]),
                   right = power_of(field[2]);
      const Floats slope = 0.5F * (right - left), bend = left + right - 2 * middle;
      const Floats rate =
          0.5F * roughly_above(field[2].re - field[0].re, field[2].im - field[0].im) +
          (2 * doubt.second + doubt.slope_error);
      const Floats size = roughly_above(field[1].re, field[1].im) + rate + doubt.error;
      const Floats third = size * (2 * doubt.third) + rate * (6 * doubt.second);
      const Floats noise = size * (8 * doubt.slope_error) + rate * (8 * doubt.error);
      const Floats bound = greater(middle, greater(left, right)) + 0.125F * absolute(bend) +
                           0.07F * third + size * (2.5F * doubt.error);
      std::uint32_t level =
          lanes_at_most(absolute(slope), absolute(bend) + third * (1.0F / 3) + noise) &
          lanes_at_most(Floats{} + doubt.least_power, bound);
      if (level == 0) continue;
      const Floats vertex =
          lesser(greater(slope / (absolute(bend) + 1e-30F), Floats{} - 1.0F), Floats{} + 1.0F);
      for (; level != 0; level &= level - 1) {
        if (found == kMostLevelParts) return found + 1;
        const int lane = __builtin_ctz(level);
        out[found++] = {
            static_cast<std::uint32_t>(cell * kParts + k) + static_cast<std::uint32_t>(lane),
            vertex[lane], bound[lane]};
      }
    }
  }
  return found;
}

// The power at the middle of a part.
inline float part_power(const LineSamples& samples, size_t part) {
  float re = 0, im = 0;
  for (size_t i = 0; i < kLineTaps; ++i) {
    re += kLineWeights.of[1][i][part % kParts] * samples.re[part / kParts + i];
    im += kLineWeights.of[1][i][part % kParts] * samples.im[part / kParts + i];
  }
  return re * re + im * im;
}

}  // namespace
}  // namespace asf::kernels
