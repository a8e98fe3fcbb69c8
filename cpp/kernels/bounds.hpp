// Bounds on a field between its samples, for the peak search; docs/accuracy.md gives the argument.
#pragma once

#include "kernels/simd.hpp"

namespace asf::kernels {
namespace {

ASF_INLINE Floats absolute(Floats value) {
  return __builtin_bit_cast(Floats, __builtin_bit_cast(Ints, value) & 0x7FFFFFFF);
}

// At least |re + j im|, and at most 8 % more.
ASF_INLINE Floats roughly_above(Floats re, Floats im) {
  const Floats a = absolute(re), b = absolute(im);
  return 0.41422F * (a + b) + 0.58579F * greater(a, b);
}

// The same to 0.2 %: the exponent halved, and one of Newton's steps toward 1 / sqrt.
ASF_INLINE Floats closely_above(Floats re, Floats im) {
  const Floats power = re * re + im * im;
  const auto guess =
      __builtin_bit_cast(Floats, 0x5F375A86 - (__builtin_bit_cast(Ints, power) >> 1));
  const Floats size = power * guess;
  return size * (1.5F * 1.0018F - 0.5F * 1.0018F * (size * guess));
}

template <bool Planar>
void envelope_over(const float* re, const float* im, size_t stride, size_t count, float* out) {
  for (size_t i = 0; i < count; i += kLanes<float>) {
    const Floats own_re = load(re + i), own_im = load(im + i);
    const auto bend = [&](size_t step) {
      return roughly_above(load(re + i - step) + load(re + i + step) - 2 * own_re,
                           load(im + i - step) + load(im + i + step) - 2 * own_im);
    };
    const Floats bends = Planar ? bend(1) + bend(stride) : bend(1);
    store(out + i, closely_above(own_re, own_im) + bends * (1.0F / 6));
  }
}

inline void envelope(const float* re, const float* im, size_t stride, size_t count, float* out) {
  stride != 0 ? envelope_over<true>(re, im, stride, count, out)
              : envelope_over<false>(re, im, stride, count, out);
}

inline void corners(const float* a, const float* b, size_t count, float* out) {
  for (size_t i = 0; i < count; i += kLanes<float>) {
    store(out + i,
          greater(greater(load(a + i), load(a + i + 1)), greater(load(b + i), load(b + i + 1))));
  }
}

inline void halfway(const float* values, size_t count, float* out) {
  for (size_t i = 0; i < count; i += kLanes<float>) {
    const Floats own = load(values + i + 1);
    store(out + i, 0.5F * (own + greater(own, greater(load(values + i), load(values + i + 2)))));
  }
}

// Lagrange's weight of each sample, at the ends of the parts of the middle sample's cell.
struct Taps {
  float of[kTaps][2 * kPad];
};

constexpr Taps lagrange_taps() {
  Taps taps{};
  for (int i = 0; i < int{kTaps}; ++i) {
    for (int end = 0; end <= int{kParts}; ++end) {
      const double at = (int{kTaps} - 2) / 2.0 + end / double{kParts};
      double weight = 1;
      for (int k = 0; k < int{kTaps}; ++k) weight *= k == i ? 1 : (at - k) / (i - k);
      taps.of[i][end] = static_cast<float>(weight);
    }
  }
  return taps;
}

inline void close_up(const float* re, const float* im, float slack, CloseUp& out) {
  alignas(64) static constexpr Taps taps = lagrange_taps();
  std::uint32_t level = 0, rising = 0;
  Floats top{};
  for (size_t k = 0; k < kParts; k += kLanes<float>) {
    const auto field = [&](size_t end) {
      Phasor<float> sum{load(taps.of[0] + end) * re[0], load(taps.of[0] + end) * im[0]};
      ASF_UNROLL
      for (size_t i = 1; i < kTaps; ++i) {
        sum.re += load(taps.of[i] + end) * re[i];
        sum.im += load(taps.of[i] + end) * im[i];
      }
      return sum;
    };
    const auto power = [](Phasor<float> f) { return f.re * f.re + f.im * f.im; };
    const Phasor<float> left = field(k), right = field(k + 1);
    const Floats rise = power(right) - power(left);
    const Floats allowed = 2 * power({right.re - left.re, right.im - left.im}) + slack;
    top = greater(top, absolute(rise) <= allowed ? greater(power(left), power(right)) : Floats{});
    level |= lanes_at_most(absolute(rise), allowed) << k;
    rising |= lanes_at_most(Floats{}, rise) << k;
    store(out.rise + k, rise);
  }
  out.highest = max_lanes<float>(top);
  out.level = level;
  out.rising = rising;
}

inline void block_maxima(const float* values, size_t blocks, float* out) {
  for (size_t block = 0; block < blocks; ++block, values += kPad) {
    Floats top = load(values);
    for (size_t i = kLanes<float>; i < kPad; i += kLanes<float>) {
      top = greater(top, load(values + i));
    }
    out[block] = max_lanes<float>(top);
  }
}

inline size_t take_greatest(float* tree, const size_t* starts, size_t levels) {
  const Floats greatest = Floats{} + tree[starts[levels - 1]];
  size_t leaf = 0;
  for (size_t level = levels - 1; level-- > 0;) {
    const float* block = tree + starts[level] + leaf * kPad;
    std::uint32_t found = 0;
    for (size_t i = 0; i < kPad; i += kLanes<float>)
      found |= lanes_at_most(greatest, load(block + i)) << i;
    leaf = leaf * kPad + static_cast<size_t>(__builtin_ctz(found));
  }
  float value = -1;
  for (size_t level = 0, at = leaf; level + 1 < levels; ++level, at /= kPad) {
    float* block = tree + starts[level] + at / kPad * kPad;
    Floats rest = Floats{} - 1.0F;
    for (size_t i = 0; i < kPad; i += kLanes<float>) {
      const Ints taken = lane_numbers() == static_cast<std::int32_t>(at % kPad - i);
      rest = greater(rest, taken ? Floats{} - 1.0F : load(block + i));
      store(block + i, taken ? Floats{} + value : load(block + i));
    }
    value = greater(value, max_lanes<float>(rest));
  }
  tree[starts[levels - 1]] = value;
  return leaf;
}

}  // namespace
}  // namespace asf::kernels
