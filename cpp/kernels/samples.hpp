// Element-wise passes and reductions over sampled fields and point sets.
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
                  size_t width, float* out) {
  blend_from<8>(0, base, rows, weights, count, width, out);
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

// Pairs are rare, so a vector of later points meets many earlier ones before any lane is looked at.
inline size_t close_pairs(const double* xs, const double* ys, Span earlier, Span later,
                          double reach, Pair* out, size_t capacity) {
  constexpr size_t lanes = kLanes<double>;
  Doubles lane;
  ASF_UNROLL
  for (size_t i = 0; i < lanes; ++i) lane[i] = static_cast<double>(i);
  const Doubles far = Doubles{} + reach * reach;
  size_t found = 0;
  for (size_t first = later.begin; first < later.end; first += lanes) {
    const size_t last = first + lanes < later.end ? first + lanes : later.end;
    const Doubles x = load(xs + first), y = load(ys + first);
    const auto squared = [&](size_t i) {
      return (x - xs[i]) * (x - xs[i]) + (y - ys[i]) * (y - ys[i]);
    };
    Doubles nearest = far;
    size_t i = earlier.begin;
#pragma GCC unroll 4
    for (const size_t end = first < earlier.end ? first : earlier.end; i < end; ++i)
      nearest = lesser(nearest, squared(i));
    for (Doubles after = lane; i + 1 < last && i < earlier.end; ++i, after -= 1.0) {
      nearest = lesser(nearest, after > 0.0 ? squared(i) : far);
    }
    if (max_lanes<double>(far - nearest) <= 0) continue;
    for (size_t n = first; n < last; ++n) {
      if (nearest[n - first] >= reach * reach) continue;
      const size_t end = n < earlier.end ? n : earlier.end;
      for (size_t begin = earlier.begin; begin < end; begin += lanes) {
        const Doubles dx = load(xs + begin) - xs[n], dy = load(ys + begin) - ys[n];
        const Doubles depth = far - (dx * dx + dy * dy);
        if (max_lanes<double>(depth) <= 0) continue;
        for (size_t k = 0; k < lanes && begin + k < end; ++k) {
          if (depth[k] <= 0) continue;
          out[found++] = {begin + k, n};
          if (found == capacity) return found;
        }
      }
    }
  }
  return found;
}

}  // namespace
}  // namespace asf::kernels
