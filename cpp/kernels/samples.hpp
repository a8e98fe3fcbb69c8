// Element-wise passes and reductions over sampled fields.
#pragma once

#include "kernels/simd.hpp"

namespace asf::kernels {
namespace {

template <int Vectors>
void blend_from(size_t at, const float* base, const float* const* rows, const float* weights,
                size_t count, size_t width, float* out) {
  for (; at + Vectors * kLanes<float> <= width; at += Vectors * kLanes<float>) {
    Floats sum[Vectors];
    ASF_UNROLL
    for (int k = 0; k < Vectors; ++k) {
      sum[k] = base != nullptr ? load(base + at + k * kLanes<float>) : Floats{};
    }
    for (size_t i = 0; i < count; ++i) {
      ASF_UNROLL
      for (int k = 0; k < Vectors; ++k) {
        sum[k] += load(rows[i] + at + k * kLanes<float>) * weights[i];
      }
    }
    ASF_UNROLL
    for (int k = 0; k < Vectors; ++k) store(out + at + k * kLanes<float>, sum[k]);
  }
  if constexpr (Vectors > 1) {
    if (at < width) blend_from<Vectors - 1>(at, base, rows, weights, count, width, out);
  }
}

inline void blend(const float* base, const float* const* rows, const float* weights, size_t count,
                  Span columns, float* out) {
  blend_from<8>(columns.begin, base, rows, weights, count, columns.end, out);
}

template <class T>
ASF_INLINE Vec<T> power_at(const T* re, const T* im, const T* gain, size_t i) {
  Vec<T> power = load(re + i) * load(re + i);
  if (im != nullptr) power += load(im + i) * load(im + i);
  return power * load(gain + i);
}

template <int Squarings, bool Complex>
Peak peak_of(const float* re, const float* im, const float* gain, size_t count, float scale) {
  // Clamped so that the last square is a normal number: denormals are a hundred times slower.
  constexpr float least[] = {0, 1e-15F, 1e-7F, 2e-4F, 1.4e-2F, 0.12F};
  constexpr float most[] = {1e30F, 1e15F, 1e7F, 5e3F, 70, 8};
  const Floats low = Floats{} + least[Squarings], high = Floats{} + most[Squarings];
  Floats top{}, sum{};
#pragma GCC unroll 2
  for (size_t i = 0; i < count; i += kLanes<float>) {
    const Floats power = power_at(re, Complex ? im : nullptr, gain, i);
    top = greater(top, power);
    if constexpr (Squarings > 0) {
      Floats term = lesser(greater(power * scale, low), high);
      ASF_UNROLL
      for (int k = 0; k < Squarings; ++k) term *= term;
      sum += term;
    }
  }
  return {max_lanes<float>(top), Squarings == 0 ? 0 : sum_lanes<float>(sum)};
}

template <int Squarings = 5>
Peak peak(const float* re, const float* im, const float* gain, size_t count, float scale,
          int squarings) {
  if constexpr (Squarings > 0) {
    if (squarings < Squarings) return peak<Squarings - 1>(re, im, gain, count, scale, squarings);
  }
  return im != nullptr ? peak_of<Squarings, true>(re, im, gain, count, scale)
                       : peak_of<Squarings, false>(re, im, gain, count, scale);
}

inline double highest(const double* re, const double* im, const double* gain, size_t count) {
  Doubles top{};
  for (size_t i = 0; i < count; i += kLanes<double>) top = greater(top, power_at(re, im, gain, i));
  return max_lanes<double>(top);
}

inline double soften(double* re, double* im, const double* gain, size_t count, double scale,
                     unsigned order) {
  constexpr int ways = kPad / kLanes<double>;
  const Doubles least = Doubles{} + __builtin_exp(-60.0 / order);
  Doubles sum{};
  for (size_t block = 0; block < count; block += kPad) {
    Doubles ratio[ways], base[ways], factor[ways];
    ASF_UNROLL
    for (int k = 0; k < ways; ++k) {
      ratio[k] = power_at<double>(re, im, gain, block + k * kLanes<double>) * scale;
      base[k] = ratio[k] > least ? ratio[k] : Doubles{};
      factor[k] = Doubles{} + 1.0;
    }
    for (unsigned bits = order - 1; bits != 0; bits >>= 1U) {
      ASF_UNROLL
      for (int k = 0; k < ways; ++k) {
        if ((bits & 1U) != 0) factor[k] *= base[k];
        base[k] *= base[k];
      }
    }
    ASF_UNROLL
    for (int k = 0; k < ways; ++k) {
      const size_t i = block + k * kLanes<double>;
      sum += factor[k] * ratio[k];
      factor[k] *= load(gain + i);
      store(re + i, load(re + i) * factor[k]);
      if (im != nullptr) store(im + i, load(im + i) * factor[k]);
    }
  }
  return sum_lanes<double>(sum);
}

inline void ramp(const double* values, Ramp rows, Ramp columns, double* out) {
  for (size_t i = 0; i < rows.count; ++i, values += columns.count, out += columns.count) {
    const double base = rows.values[i] * rows.rate;
    for (size_t k = 0; k < columns.count; k += kLanes<double>)
      store(out + k, load(values + k) * (load(columns.values + k) * columns.rate + base));
  }
}

}  // namespace
}  // namespace asf::kernels
