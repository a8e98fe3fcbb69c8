// Sums over elements that each face their own way, and passes over the samples of such a field.
#pragma once

#include "kernels/products.hpp"

namespace asf::kernels {
namespace {

template <class T>
ASF_INLINE void store_as_doubles(double* to, Vec<T> value) {
  const auto wide = __builtin_convertvector(value, Vec<double, kLanes<T> * sizeof(double)>);
  __builtin_memcpy(to, &wide, sizeof wide);
}

// base^exponent for a base in (0, 1], as exp(exponent log(base)). The logarithm is a series in
// (m - 1) / (m + 1) for the mantissa m, and the exponential is Taylor's series times a power of 2.
template <class T>
ASF_INLINE Vec<T> raised(Vec<T> base, T exponent) {
  using Word = typename Trig<T>::Bits;
  using Bits = Vec<Word>;
  constexpr bool wide = sizeof(T) == sizeof(double);
  constexpr int digits = wide ? 52 : 23, bias = wide ? 1023 : 127;
  constexpr T log_two = T(0.6931471805599453), round = Trig<T>::kRound;
  const Bits scale = __builtin_bit_cast(Bits, base * T(1.4142135623730951)) >> digits;
  const Vec<T> twos =
      __builtin_bit_cast(Vec<T>, scale + __builtin_bit_cast(Word, round)) - (round + bias);
  const Vec<T> m =
      __builtin_bit_cast(Vec<T>, __builtin_bit_cast(Bits, base) - ((scale - bias) << digits));
  const Vec<T> s = (m - 1) / (m + 1);
  Vec<T> series{};
  ASF_UNROLL
  for (int k = wide ? 17 : 7; k > 0; k -= 2) series = series * (s * s) + T(2) / static_cast<T>(k);
  const Vec<T> power = greater((twos + series * s / log_two) * exponent, Vec<T>{} - 60);
  const Vec<T> shifted = power + round, rest = (power - (shifted - round)) * log_two;
  Vec<T> value = Vec<T>{} + 1;
  ASF_UNROLL
  for (int k = wide ? 12 : 6; k > 0; --k) value = value * rest * (T(1) / static_cast<T>(k)) + 1;
  return __builtin_bit_cast(
      Vec<T>, __builtin_bit_cast(Bits, value) + (__builtin_bit_cast(Bits, shifted) << digits));
}

// Some of the elements, in the precision of a sum. `Cosine` says that their exponent is 1.
template <class T, bool Polarised, bool Cosine>
struct PosedBlock {
  static constexpr size_t kMost = 128, kAxes = Polarised ? 3 : 1;
  // One vector of directions is a long chain of dependent steps, so two share each element.
  static constexpr size_t kWays = Polarised || kLanes<T> == kPad ? 1 : 2;
  using Rays = Vec<T>[kWays][3];
  using Sums = Phasor<T>[kWays][kAxes];

  void assign(const PosedTerm* terms, size_t number) {
    count = number;
    for (size_t n = 0; n < count; ++n) {
      const PosedTerm& term = terms[n];
      for (size_t i = 0; i < 3; ++i) {
        values[n][i] = static_cast<T>(term.half_turns[i]);
        normals[i][n] = static_cast<T>(term.normal[i]);
        values[n][3 + i] = static_cast<T>(term.normal[i] * (Cosine && !Polarised ? term.re[0] : 1));
        values[n][6 + i] = static_cast<T>(term.re[i]);
        values[n][9 + i] = static_cast<T>(term.im[i]);
      }
    }
  }

  static ASF_INLINE Vec<T> along(const Vec<T> (&d)[3], const T* v, Vec<T> start) {
    return start + d[0] * v[0] + d[1] * v[1] + d[2] * v[2];
  }
  static ASF_INLINE Vec<T> along(const Vec<T> (&d)[3], const T* v) {
    return d[0] * v[0] + d[1] * v[1] + d[2] * v[2];
  }

  // Lists the elements that face any of the directions, and returns their number.
  ASF_INLINE size_t list_facing(const Rays& d, std::uint8_t* facing) const {
    constexpr size_t way = kWays / 2, lane = kWays > 1 ? 0 : kLanes<T> / 2;
    const T middle[3] = {d[way][0][lane], d[way][1][lane], d[way][2][lane]};
    const Vec<T> nearest = lesser(along(d[0], middle), along(d[kWays - 1], middle));
    const T reach =
        static_cast<T>(__builtin_sqrt(greater(max_lanes<T>(2 - 2 * nearest), T{}))) + T(1e-3);
    const T least = exponent > 0 ? -reach : T(-2);
    std::uint8_t lit[kMost];
#pragma omp simd
    for (size_t n = 0; n < kMost; ++n) {
      const T c = normals[0][n] * middle[0] + normals[1][n] * middle[1] + normals[2][n] * middle[2];
      lit[n] = c > least ? 1 : 0;
    }
    size_t used = 0;
#pragma GCC unroll 4
    for (size_t n = 0; n < count; ++n) {
      facing[used] = static_cast<std::uint8_t>(n);
      used += lit[n];
    }
    return used;
  }

  [[nodiscard]] ASF_INLINE Vec<T> shading(Vec<T> c) const {
    if constexpr (Cosine) return c;
    if (exponent <= 0) return Vec<T>{} + 1;
    return c > T(1e-30) ? raised<T>(greater(c, Vec<T>{} + T(1e-30)), exponent) : Vec<T>{};
  }

  // With the element's polarisation a, its normal n and c = n . d, Ludwig's unit field toward d is
  // a - (a . d) (n + d) / (1 + c). The part along d is left out here, as no component holds it.
  ASF_INLINE void add_polarised(const T* own, const Vec<T> (&d)[3], Phasor<T>* sums) const {
    const Vec<T> c = greater(along(d, own + 3), Vec<T>{}), size = shading(c);
    const Phasor<T> e = phasor<T>(along(d, own));
    const Vec<T> real = e.re * size, imaginary = e.im * size, inverse = 1 / (1 + c);
    const Vec<T> lean_re = along(d, own + 6) * inverse, lean_im = along(d, own + 9) * inverse;
    ASF_UNROLL
    for (size_t i = 0; i < kAxes; ++i) {
      const Vec<T> a = own[6 + i] - lean_re * own[3 + i], b = own[9 + i] - lean_im * own[3 + i];
      sums[i].re += real * a - imaginary * b;
      sums[i].im += real * b + imaginary * a;
    }
  }

  // The weight's phase joins the path. With a cosine, its amplitude is in the normal. Two passes
  // keep each chain of dependent steps short enough for the processor to overlap several.
  ASF_INLINE void add_scalar(const std::uint8_t* facing, size_t used, const Rays& d,
                             Sums& sums) const {
    HalfTurns<T> phases[kMost][kWays];
    for (size_t j = 0; j < used; ++j) {
      const T* own = values[facing[j]];
      ASF_UNROLL
      for (size_t w = 0; w < kWays; ++w) {
        const Vec<T> size = shading(greater(along(d[w], own + 3), Vec<T>{}));
        phases[j][w] =
            reduced<T>(along(d[w], own, own[9] - Vec<T>{}), Cosine ? size : size * own[6]);
      }
    }
    for (size_t j = 0; j < used; ++j) {
      ASF_UNROLL
      for (size_t w = 0; w < kWays; ++w) {
        const auto [rest, amplitude] = phases[j][w];
        const Phasor<T> e = small_phasor<T>(rest);
        sums[w][0].re += e.re * amplitude;
        sums[w][0].im += e.im * amplitude;
      }
    }
  }

  ASF_INLINE void add(const Rays& d, Sums& sums) const {
    std::uint8_t facing[kMost + 1];
    const size_t used = list_facing(d, facing);
    if constexpr (Polarised) {
#pragma GCC unroll 2
      for (size_t j = 0; j < used; ++j) add_polarised(values[facing[j]], d[0], sums[0]);
    } else {
      add_scalar(facing, used, d, sums);
    }
  }

  T exponent;
  size_t count;
  T values[kMost][12], normals[3][kMost];
};

template <class T, bool Polarised, bool Cosine>
void posed_sum_of(const PosedTerms terms, const Rays rays, size_t stride) {
  using Block = PosedBlock<T, Polarised, Cosine>;
  for (size_t k = 0; k < rays.count; k += kPad) {
    for (size_t i = 0; i < Block::kAxes * kPad; ++i)
      rays.re[i / kPad * stride + k + i % kPad] = rays.im[i / kPad * stride + k + i % kPad] = 0;
  }
  const auto scale = static_cast<T>(terms.to_unit);
  Block block;
  block.exponent = static_cast<T>(terms.exponent);
  __builtin_memset(block.normals, 0, sizeof block.normals);
  for (size_t first = 0; first < terms.count; first += Block::kMost) {
    block.assign(terms.terms + first, lesser(Block::kMost, terms.count - first));
    for (size_t k = 0; k < rays.count; k += Block::kWays * kLanes<T>) {
      typename Block::Rays d;
      typename Block::Sums sums{};
      for (size_t w = 0, at = k; w < Block::kWays; ++w, at += kLanes<T>) {
        d[w][0] = load_as<T>(rays.u + at) * scale;
        d[w][1] = load_as<T>(rays.v + at) * scale;
        d[w][2] = load_as<T>(rays.w + at) * scale;
      }
      block.add(d, sums);
      for (size_t w = 0; w < Block::kWays; ++w) {
        for (size_t i = 0, at = k + w * kLanes<T>; i < Block::kAxes; ++i, at += stride) {
          store_as_doubles<T>(rays.re + at, load_as<T>(rays.re + at) + sums[w][i].re);
          store_as_doubles<T>(rays.im + at, load_as<T>(rays.im + at) + sums[w][i].im);
        }
      }
    }
  }
}

template <class T>
void posed_sum(const PosedTerms& terms, const Rays& rays, size_t stride) {
  if (terms.exponent == 1) {
    terms.polarised ? posed_sum_of<T, true, true>(terms, rays, stride)
                    : posed_sum_of<T, false, true>(terms, rays, stride);
  } else {
    terms.polarised ? posed_sum_of<T, true, false>(terms, rays, stride)
                    : posed_sum_of<T, false, false>(terms, rays, stride);
  }
}

inline void row_sums(const ComplexRows& given, size_t count, const float* weights, double* re,
                     double* im) {
  const ComplexRows rows = given;
  for (size_t k = 0; k < count; ++k) {
    const float* row = rows.values + k * rows.stride;
    Floats sums[4]{};
    for (size_t n = 0; n < rows.width; n += kLanes<float>) {
      const Floats a = load(row + n), b = load(row + rows.width + n);
      const Floats c = load(weights + n), d = load(weights + rows.width + n);
      sums[0] += a * c;
      sums[1] += b * d;
      sums[2] += a * d;
      sums[3] += b * c;
    }
    re[k] = sum_lanes<float>(sums[0] - sums[1]);
    im[k] = sum_lanes<float>(sums[2] + sums[3]);
  }
}

inline void add_rows(const ComplexRows& given, const std::uint32_t* listed, size_t count,
                     const double* re, const double* im, float* out) {
  const ComplexRows rows = given;
  for (size_t i = 0; i < count; ++i) {
    const float* row = rows.values + listed[i] * rows.stride;
    const auto c = static_cast<float>(re[listed[i]]), d = static_cast<float>(im[listed[i]]);
    for (size_t n = 0; n < rows.width; n += kLanes<float>) {
      const Floats a = load(row + n), b = load(row + rows.width + n);
      store(out + n, load(out + n) + a * c + b * d);
      store(out + rows.width + n, load(out + rows.width + n) + a * d - b * c);
    }
  }
}

inline void wave_row(const float* rays, size_t width, const float* place, float* row) {
  const float x = place[0], y = place[1], z = place[2];
  for (size_t k = 0; k < width; k += kLanes<float>) {
    const Phasor<float> own = phasor<float>(load(rays + k) * x + load(rays + width + k) * y +
                                            load(rays + 2 * width + k) * z);
    store(row + k, own.re);
    store(row + width + k, own.im);
  }
}

inline double changed_norm(const NormedField& given, const float* const* rows, const float* factors,
                           size_t count, float* out) {
  const NormedField field = given;
  Floats sum{};
  for (size_t k = 0; k < field.width; k += kLanes<float>) {
    Floats power{};
    for (size_t part = 0; part < field.parts; ++part) {
      const size_t at = 2 * part * field.width + k;
      Floats re = load(field.values + at), im = load(field.values + at + field.width);
      for (size_t i = 0; i < count; ++i) {
        const Floats a = load(rows[i] + at), b = load(rows[i] + at + field.width);
        re += a * factors[2 * i] - b * factors[2 * i + 1];
        im += a * factors[2 * i + 1] + b * factors[2 * i];
      }
      store(out + at, re);
      store(out + at + field.width, im);
      power += (re * re + im * im) * load(field.gains + part * field.width + k);
    }
    if (k >= field.summed) continue;
    // The sixteenth power of either end is still a normal number.
    power = lesser(greater(power, Floats{} + 0.01F), Floats{} + 100.0F);
    for (int i = 0; i < field.squarings; ++i) power *= power;
    sum += power;
  }
  return sum_lanes<float>(sum);
}

inline void facing_sums(const FacingTerms& given, const float* direction, float behind, float ahead,
                        float rate, float near_rate, float* out) {
  const FacingTerms terms = given;
  Floats sums[2]{};
  for (size_t n = 0; n < terms.count; n += kLanes<float>) {
    const Floats c = load(terms.x + n) * direction[0] + load(terms.y + n) * direction[1] +
                     load(terms.z + n) * direction[2];
    const Floats size = load(terms.sizes + n), smooth = c > ahead ? size : Floats{};
    const Floats own =
        load(terms.rates + n) + rate + near_rate / (greater(c, Floats{} + ahead) - behind + 1e-30F);
    sums[0] += c > ahead ? smooth * own * own * own : Floats{};
    sums[1] += c > -behind ? size - smooth : Floats{};
  }
  for (size_t i = 0; i < 2; ++i) out[i] = sum_lanes<float>(sums[i]);
}

}  // namespace
}  // namespace asf::kernels
