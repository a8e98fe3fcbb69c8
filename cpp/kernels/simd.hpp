// Vector types and trigonometry for the instruction set of the including file.
// Everything has internal linkage; see kernels.hpp.
#pragma once

#include <utility>  // for index_sequence only, which makes no code

#include "kernels/kernels.hpp"

#if defined(__SSE2__)
#include <immintrin.h>
#endif

#if defined(__FAST_MATH__) || defined(__ASSOCIATIVE_MATH__)
#error "fast-math and reassociation break the range reduction; build without them"
#endif

#define ASF_INLINE inline __attribute__((always_inline))
#define ASF_UNROLL _Pragma("GCC unroll 32")

namespace asf::kernels {
namespace {

#if defined(__AVX512F__)
constexpr size_t kBytes = 64;
#elif defined(__AVX2__)
constexpr size_t kBytes = 32;
#else
constexpr size_t kBytes = 16;
#endif

#if defined(__AVX512F__) || defined(__aarch64__)
constexpr int kRegisters = 32;
#else
constexpr int kRegisters = 16;
#endif

template <class T, size_t Bytes>
struct VectorOf {
  // NOLINTNEXTLINE(modernize-use-using): GCC drops the attribute from a dependent alias.
  typedef T type __attribute__((vector_size(Bytes)));
};
template <class T, size_t Bytes = kBytes>
using Vec = typename VectorOf<T, Bytes>::type;
template <class T>
constexpr size_t kLanes = kBytes / sizeof(T);

using Floats = Vec<float>;
using Doubles = Vec<double>;
using Ints = Vec<std::int32_t>;

template <class T>
ASF_INLINE Vec<T> load(const T* from) {
  Vec<T> value;
  __builtin_memcpy(&value, from, sizeof value);
  return value;
}

template <class T>
ASF_INLINE void store(T* to, Vec<T> value) {
  __builtin_memcpy(to, &value, sizeof value);
}

template <class V>
ASF_INLINE V greater(V a, V b) {
  return a > b ? a : b;
}

template <class V>
ASF_INLINE V lesser(V a, V b) {
  return a < b ? a : b;
}

ASF_INLINE Doubles root(Doubles value) {
  ASF_UNROLL
  for (size_t i = 0; i < kLanes<double>; ++i) value[i] = __builtin_sqrt(value[i]);
  return value;
}

ASF_INLINE Ints lane_numbers() {
  Ints numbers;
  ASF_UNROLL
  for (size_t i = 0; i < kLanes<float>; ++i) numbers[i] = static_cast<std::int32_t>(i);
  return numbers;
}

// Bit i tells whether a[i] <= b[i].
ASF_INLINE std::uint32_t lanes_at_most(Floats a, Floats b) {
#if defined(__AVX512F__)
  return _mm512_cmp_ps_mask(a, b, _CMP_LE_OQ);
#elif defined(__AVX2__)
  return static_cast<std::uint32_t>(_mm256_movemask_ps(_mm256_cmp_ps(a, b, _CMP_LE_OQ)));
#elif defined(__SSE2__)
  return static_cast<std::uint32_t>(_mm_movemask_ps(_mm_cmple_ps(a, b)));
#else
  const Ints bits = (a <= b) & (1 << lane_numbers());
  return static_cast<std::uint32_t>((bits[0] | bits[1]) | (bits[2] | bits[3]));
#endif
}

// Lanes First, First + 1, ... of `a` followed by `b`.
template <class Result, size_t First, class V, size_t... I>
ASF_INLINE Result window(V a, V b, std::index_sequence<I...> /*lanes*/) {
#if __has_builtin(__builtin_shufflevector)
  return __builtin_shufflevector(a, b, (First + I)...);
#else
  constexpr size_t lanes = sizeof a / sizeof a[0];
  return Result{(First + I < lanes ? a : b)[(First + I) % lanes]...};
#endif
}

// Folds the lanes pairwise, always in the same order.
template <class T, size_t Bytes = kBytes, class Combine>
ASF_INLINE T fold(Vec<T, Bytes> value, Combine combine) {
  if constexpr (Bytes == 2 * sizeof(T)) {
    return combine(T{value[0]}, T{value[1]});
  } else {
    using Half = Vec<T, Bytes / 2>;
    constexpr size_t half = Bytes / sizeof(T) / 2;
    constexpr auto lanes = std::make_index_sequence<half>{};
    return fold<T, Bytes / 2>(
        combine(window<Half, 0>(value, value, lanes), window<Half, half>(value, value, lanes)),
        combine);
  }
}

template <class T>
ASF_INLINE T sum_lanes(Vec<T> value) {
  return fold<T>(value, [](auto a, auto b) { return a + b; });
}

template <class T>
ASF_INLINE T max_lanes(Vec<T> value) {
  return fold<T>(value, [](auto a, auto b) { return greater(a, b); });
}

// sin(pi r) / r and (cos(pi r) - 1) / r^2 as polynomials in r^2 for |r| <= 1/2, highest power
// first: Chebyshev fits. Adding and subtracting kRound rounds to a whole number.
template <class T>
struct Trig;

template <>
struct Trig<float> {
  using Bits = std::uint32_t;
  static constexpr float kRound = 0x1.8p23F;
  static constexpr float kSin[] = {-0.559435F, 2.5440002F, -5.1674058F, 3.1415903F};
  static constexpr float kCos[] = {0.22275358F, -1.3333133F, 4.058615F, -4.9348014F};
};

template <>
struct Trig<double> {
  using Bits = std::uint64_t;
  static constexpr double kRound = 0x1.8p52;
  static constexpr double kSin[] = {
      -2.113362735205297e-05, 0.0004659870158043378, -0.0073703643265304155, 0.08214587881631043,
      -0.599264528825224,     2.5501640398618677,    -5.1677127800497855,    3.1415926535897927};
  static constexpr double kCos[] = {
      4.166399462726949e-06, -0.00010458286368326585, 0.001929562652479866, -0.02580689002587539,
      0.2353306302721577,    -1.3352627688518803,     4.058712126416736,    -4.934802200544679};
};

template <class T, size_t N>
ASF_INLINE Vec<T> horner(const T (&coefficients)[N], Vec<T> z) {
  Vec<T> value = z * coefficients[0] + coefficients[1];
  ASF_UNROLL
  for (size_t k = 2; k < N; ++k) value = value * z + coefficients[k];
  return value;
}

template <class T>
struct Phasor {
  Vec<T> re, im;
};

// exp(j pi r), for r from -1/2 to 1/2.
template <class T>
ASF_INLINE Phasor<T> small_phasor(Vec<T> r) {
  const Vec<T> z = r * r;
  return {horner<T>(Trig<T>::kCos, z) * z + T{1}, horner<T>(Trig<T>::kSin, z) * r};
}

// amplitude exp(j pi rest)
template <class T>
struct HalfTurns {
  Vec<T> rest, amplitude;
};

// In half turns, range reduction is one exact subtraction and a change of sign.
template <class T>
ASF_INLINE HalfTurns<T> reduced(Vec<T> h, Vec<T> amplitude) {
  using Bits = Vec<typename Trig<T>::Bits>;
  const Vec<T> shifted = h + Trig<T>::kRound;
  const Bits odd = __builtin_bit_cast(Bits, shifted) << (8 * sizeof(T) - 1);
  return {h - (shifted - Trig<T>::kRound),
          __builtin_bit_cast(Vec<T>, __builtin_bit_cast(Bits, amplitude) ^ odd)};
}

// exp(j pi h)
template <class T>
ASF_INLINE Phasor<T> phasor(Vec<T> h) {
  const Phasor<T> e = small_phasor<T>(reduced<T>(h, h).rest);
  return {reduced<T>(h, e.re).amplitude, reduced<T>(h, e.im).amplitude};
}

}  // namespace
}  // namespace asf::kernels
