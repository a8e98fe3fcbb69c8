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
ASF_INLINE void sum_columns(const float* table, const std::int32_t* rows, size_t count, size_t at,
                            size_t end, float* out) {
  for (; at + Vectors * kLanes<float> <= end; at += Vectors * kLanes<float>) {
    Floats even[Vectors]{}, odd[Vectors]{};
    for (size_t n = 0; n < count; n += kRowPad) {
      ASF_UNROLL
      for (size_t i = 0; i < kRowPad; i += 2) {
        ASF_UNROLL
        for (int k = 0; k < Vectors; ++k) {
          even[k] += load(table + at + rows[n + i] + k * kLanes<float>);
          odd[k] += load(table + at + rows[n + i + 1] + k * kLanes<float>);
        }
      }
    }
    ASF_UNROLL
    for (int k = 0; k < Vectors; ++k) store(out + at + k * kLanes<float>, even[k] + odd[k]);
  }
  if constexpr (Vectors > 1) {
    if (at < end) sum_columns<Vectors - 1>(table, rows, count, at, end, out);
  }
}

inline float sum_rows(const Table& table, const std::int32_t* rows, size_t count, Span columns,
                      float* out) {
  const size_t im = table.imaginary;
  for (size_t part = 0; part <= im; part += im + (im == 0 ? 1 : 0)) {
    if (columns.end - columns.begin == kPad) {
      sum_columns<kPad / kLanes<float>>(table.values, rows, count, part + columns.begin,
                                        part + columns.end, out);
    } else {
      sum_columns<6>(table.values, rows, count, part + columns.begin, part + columns.end, out);
    }
  }
  Floats top{};
  for (size_t k = columns.begin; k < columns.end; k += kLanes<float>) {
    Floats power = load(out + k) * load(out + k);
    if (im != 0) power += load(out + im + k) * load(out + im + k);
    top = greater(top, power * load(table.gain + k));
  }
  return max_lanes<float>(top);
}

}  // namespace
}  // namespace asf::kernels
