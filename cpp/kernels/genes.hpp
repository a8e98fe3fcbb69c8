// The inner loops of a generation: crossover, and a genome's pattern as a sum of table rows.
#pragma once

#include "kernels/simd.hpp"

namespace asf::kernels {
namespace {

inline void cross(const std::uint16_t* own, const std::uint16_t* other, const Cells* cells,
                  size_t count, Rectangle block, std::uint16_t* child) {
  for (size_t first = 0; first < count; first += kGenePad, ++cells) {
    ASF_UNROLL
    for (size_t k = 0; k < kGenePad; k += kLanes<std::uint16_t>) {
      const auto inside =
          (load(cells->bottom + k) >= block.top) & (load(cells->top + k) <= block.bottom) &
          (load(cells->right + k) >= block.left) & (load(cells->left + k) <= block.right);
      store(child + first + k, inside ? load(other + first + k) : load(own + first + k));
    }
  }
}

using Ints = Vec<std::int32_t>;

// Each lane becomes the sum of itself and those before it.
template <size_t Shift = 1>
ASF_INLINE Ints running_sum(Ints value) {
  if constexpr (Shift < kLanes<std::int32_t>) {
    Ints moved, kept;
    ASF_UNROLL
    for (size_t i = 0; i < kLanes<std::int32_t>; ++i) {
      moved[i] = value[(i - Shift) % kLanes<std::int32_t>];
      kept[i] = i < Shift ? 0 : -1;
    }
    return running_sum<2 * Shift>(value + (moved & kept));
  } else {
    return value;
  }
}

ASF_INLINE Ints widened(const std::uint16_t* genes) {
  Ints value;
  ASF_UNROLL
  for (size_t i = 0; i < kLanes<std::int32_t>; ++i) value[i] = genes[i];
  return value;
}

inline void chain_rows(const std::uint16_t* levels, const std::uint16_t* on,
                       const std::int32_t* rate, const std::int32_t* base, size_t count,
                       std::int32_t carried, std::int32_t* out) {
  for (size_t n = 0; n < count; n += kLanes<std::int32_t>) {
    const Ints sums = running_sum(widened(levels + n) * load(rate + n)) + carried;
    store(out + n, (sums + load(base + n)) & -widened(on + n));
    carried = sums[kLanes<std::int32_t> - 1];
  }
}

template <int Vectors>
struct Sums {
  Floats of[Vectors];
};

template <int Vectors>
ASF_INLINE Sums<Vectors> sum_columns(const float* values, const std::int32_t* rows, size_t count) {
  constexpr size_t chains = Vectors == 1 ? 4 : Vectors < 4 ? 2 : 1;  // to hide the adder's latency
  Sums<Vectors> sums[chains]{};
  for (const std::int32_t* end = rows + count; rows != end; rows += kRowPad) {
    ASF_UNROLL
    for (size_t i = 0; i < kRowPad; ++i) {
      const float* row = values + rows[i];
      if constexpr (Vectors > 1)
        asm("" : "+r"(row));  // indexed addresses would cost an operation each
      ASF_UNROLL
      for (int k = 0; k < Vectors; ++k) sums[i % chains].of[k] += load(row + k * kLanes<float>);
    }
  }
  ASF_UNROLL
  for (size_t chain = 1; chain < chains; ++chain) {
    ASF_UNROLL
    for (int k = 0; k < Vectors; ++k) sums[0].of[k] += sums[chain].of[k];
  }
  return sums[0];
}

template <int Vectors, bool Complex>
ASF_INLINE Floats highest_sum(const Table& table, const std::int32_t* rows, size_t count,
                              Span columns, float* out) {
  Floats top{};
  size_t at = columns.begin;
  for (; at + Vectors * kLanes<float> <= columns.end; at += Vectors * kLanes<float>) {
    const Sums<Vectors> re = sum_columns<Vectors>(table.values + at, rows, count);
    const Sums<Vectors> im =
        Complex ? sum_columns<Vectors>(table.values + table.imaginary + at, rows, count) : re;
    ASF_UNROLL
    for (int k = 0; k < Vectors; ++k) {
      const size_t column = at + k * kLanes<float>;
      Floats power = re.of[k] * re.of[k];
      if constexpr (Complex) power += im.of[k] * im.of[k];
      top = greater(top, power * load(table.gain + column));
      if (out == nullptr) continue;
      store(out + column, re.of[k]);
      if constexpr (Complex) store(out + table.imaginary + column, im.of[k]);
    }
  }
  if constexpr (Vectors > 1) {
    if (at < columns.end)
      top = greater(top,
                    highest_sum<Vectors - 1, Complex>(table, rows, count, {at, columns.end}, out));
  }
  return top;
}

template <int Vectors, bool Complex>
void sum_each(const Table table, const Genomes genomes, Span columns, float* highest) {
  for (size_t i = 0; i < genomes.count; ++i) {
    const std::int32_t* rows = genomes.rows + genomes.places[i] * genomes.stride;
    highest[i] = max_lanes<float>(highest_sum<Vectors, Complex>(
        table, rows, genomes.listed, columns,
        columns.begin == 0 ? genomes.heads + i * genomes.head_stride : nullptr));
  }
}

inline void sum_rows(const Table& table, const Genomes& genomes, Span columns, float* highest) {
  constexpr int head = kPad / kLanes<float>, rest = kRegisters / 4;
  const bool complex = table.imaginary != 0;
  if (columns.begin == 0) {
    complex ? sum_each<head, true>(table, genomes, columns, highest)
            : sum_each<head, false>(table, genomes, columns, highest);
  } else {
    complex ? sum_each<rest, true>(table, genomes, columns, highest)
            : sum_each<rest, false>(table, genomes, columns, highest);
  }
}

}  // namespace
}  // namespace asf::kernels
