// The inner loops of a generation: crossover, and a genome's pattern as a sum of table rows.
#pragma once

#include "kernels/simd.hpp"

namespace asf::kernels {
namespace {

constexpr std::uint64_t kStreamStep = 0x9E3779B97F4A7C15U;

inline void draw(std::uint64_t* streams, size_t count, std::uint64_t* out) {
  for (size_t i = 0; i < count; i += kLanes<std::uint64_t>) {
    Vec<std::uint64_t> z = load(streams + i) + kStreamStep;
    store(streams + i, z);
    z = (z ^ (z >> 30U)) * 0xBF58476D1CE4E5B9U;
    z = (z ^ (z >> 27U)) * 0x94D049BB133111EBU;
    store(out + i, z ^ (z >> 31U));
  }
}

// Eight entries are written whatever the count is, so that the loop over them seldom repeats.
inline size_t list_flips(const Mutants& given, const std::uint8_t* quantiles, size_t room,
                         size_t& next, std::uint32_t* starts, std::uint64_t* streams) {
  constexpr size_t together = 8;
  const Mutants children = given;
  size_t listed = 0, i = next;
  for (; i < children.count && listed < room; ++i) {
    const size_t flips = quantiles[children.draws[i] % kQuantiles];
    const std::uint64_t stream = children.streams[i];
    size_t first = 0;
    do {
#pragma omp simd
      for (size_t k = 0; k < together; ++k) {
        starts[listed + first + k] = static_cast<std::uint32_t>(i * children.stride);
        streams[listed + first + k] = stream + first * kStreamStep + k * kStreamStep;
      }
    } while ((first += together) < flips);
    children.streams[i] = stream + flips * kStreamStep;
    listed += flips;
  }
  next = i;
  return listed;
}

// The four quarters of a draw choose two rows and two columns.
inline void cut(const std::uint64_t* draws, size_t count, Block block, Rectangle* out) {
  const auto rows = static_cast<std::uint16_t>(block.rows),
             columns = static_cast<std::uint16_t>(block.columns);
#pragma omp simd
  for (size_t i = 0; i < count; ++i) {
    const auto cell = [&](unsigned part, std::uint32_t cells) {
      return static_cast<int>(static_cast<std::uint16_t>(draws[i] >> (16 * part)) * cells >> 16U);
    };
    out[i].top = static_cast<std::int16_t>(block.first_row + lesser(cell(0, rows), cell(1, rows)));
    out[i].bottom =
        static_cast<std::int16_t>(block.first_row + greater(cell(0, rows), cell(1, rows)));
    out[i].left = static_cast<std::int16_t>(lesser(cell(2, columns), cell(3, columns)));
    out[i].right = static_cast<std::int16_t>(greater(cell(2, columns), cell(3, columns)));
  }
}

inline void cross(const Mating* matings, const Rectangle* cuts, size_t count, const Cells* cells,
                  size_t length, std::uint16_t* children, size_t stride) {
  for (size_t at = 0; at < length; at += kLanes<std::uint16_t>) {
    const Cells& own = cells[at / kGenePad];
    const size_t k = at % kGenePad;
    const auto top = load(own.top + k), bottom = load(own.bottom + k), left = load(own.left + k),
               right = load(own.right + k);
    for (size_t i = 0; i < count; ++i) {
      const Mating& pair = matings[i];
      const auto outside = ((bottom - cuts[i].top) | (cuts[i].bottom - top) |
                            (right - cuts[i].left) | (cuts[i].right - left)) < 0;
      store(children + i * stride + at, outside ? load(pair.own + at) : load(pair.other + at));
    }
  }
}

inline void drift(const std::uint16_t* own, const std::uint16_t* from, const std::uint16_t* to,
                  const std::int32_t* tops, size_t length, std::uint16_t* child) {
  for (size_t first = 0; first < length; first += kGenePad) {
#pragma omp simd
    for (size_t i = 0; i < kGenePad; ++i) {
      const size_t k = first + i;
      const int level = lesser(greater(own[k] + (to[k] - from[k]) / 2, 0), tops[k]);
      child[k] = static_cast<std::uint16_t>(tops[k] < 0 ? own[k] : level);
    }
  }
}

// Each lane becomes the sum of itself and up to `depth` before it.
template <size_t Shift = 1>
ASF_INLINE Ints running_sum(Ints value, Ints depth) {
  if constexpr (Shift < kLanes<std::int32_t>) {
    constexpr size_t lanes = kLanes<std::int32_t>;
    const Ints before =
        window<Ints, lanes - Shift>(Ints{}, value, std::make_index_sequence<lanes>{});
    return running_sum<2 * Shift>(
        depth >= static_cast<std::int32_t>(Shift) ? value + before : value, depth);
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

inline void arm_rows(const Arm& given, const std::uint16_t* genomes, size_t count, size_t stride,
                     std::int32_t* out, size_t out_stride) {
  const Arm arm = given;
  std::int32_t carried[kMostGenomes];
  for (size_t i = 0; i < count; ++i) carried[i] = genomes[i * stride + arm.root] * arm.root_rate;
  for (size_t n = 0; n < arm.count; n += kLanes<std::int32_t>) {
    const Ints rate = load(arm.rate + n), base = load(arm.base + n), depth = load(arm.depth + n);
    const Ints within = lane_numbers() < static_cast<std::int32_t>(arm.count - n);
    const bool last = n + kLanes<std::int32_t> >= arm.count;
    for (size_t i = 0; i < count; ++i) {
      const std::uint16_t* genes = genomes + i * stride + n;
      Ints sums = running_sum(widened(genes + arm.levels) * rate, depth);
      sums = depth > lane_numbers() ? sums + carried[i] : sums;
      store(out + i * out_stride + n,
            (widened(genes + arm.on) & within) != 0 ? sums + base : Ints{});
      if (!last) carried[i] = sums[kLanes<std::int32_t> - 1];
    }
  }
}

template <int Vectors>
struct Sums {
  Floats of[Vectors];
};

template <int Vectors>
ASF_INLINE Sums<Vectors> sum_columns(const float* values, size_t pitch, const std::int32_t* rows,
                                     size_t count) {
  constexpr size_t chains = Vectors == 1 ? 4 : Vectors < 4 ? 2 : 1;  // to hide the adder's latency
  Sums<Vectors> sums[chains]{};
  for (const std::int32_t* end = rows + count; rows != end; rows += kRowPad) {
    ASF_UNROLL
    for (size_t i = 0; i < kRowPad; ++i) {
      const float* row = values + static_cast<size_t>(rows[i]) * pitch;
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
    const Sums<Vectors> re = sum_columns<Vectors>(table.values + at, table.pitch, rows, count);
    const Sums<Vectors> im = Complex ? sum_columns<Vectors>(table.values + table.imaginary + at,
                                                            table.pitch, rows, count)
                                     : re;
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
ASF_INLINE void sum_each(const Table table, const Genomes genomes, Span columns, float* highest,
                         float* sums) {
  for (std::uint64_t left = genomes.alive; left != 0; left &= left - 1) {
    const auto i = static_cast<size_t>(__builtin_ctzll(left));
    highest[i] = max_lanes<float>(highest_sum<Vectors, Complex>(
        table, genomes.rows + i * genomes.stride, genomes.listed, columns,
        sums != nullptr ? sums + i * table.pitch * kRowUnit : nullptr));
  }
}

inline void sum_rows(const Table& table, const Genomes& genomes, Span columns, float* highest,
                     float* sums) {
  constexpr int head = kPad / kLanes<float>, rest = kRegisters / 4;
  const bool complex = table.imaginary != 0;
  if (columns.begin != 0) {
    complex ? sum_each<rest, true>(table, genomes, columns, highest, nullptr)
            : sum_each<rest, false>(table, genomes, columns, highest, nullptr);
  } else if (table.pitch == 1) {  // the usual head, whose sizes the compiler then knows
    sum_each<head, false>({table.values, table.gain, 1, 0}, genomes, {0, kPad}, highest, sums);
  } else {
    complex ? sum_each<head, true>(table, genomes, columns, highest, sums)
            : sum_each<head, false>(table, genomes, columns, highest, sums);
  }
}

inline std::uint64_t at_most(const float* values, float limit) {
  std::uint64_t bits = 0;
  for (size_t i = 0; i < kMostGenomes; i += kLanes<float>)
    bits |= std::uint64_t{lanes_at_most(load(values + i), Floats{} + limit)} << i;
  return bits;
}

}  // namespace
}  // namespace asf::kernels
