// Double-precision sums with one phasor for each term and direction.
#pragma once

#include "kernels/simd.hpp"

namespace asf::kernels {
namespace {

// The lanes are directions, so each output adds its terms in their given order.
template <int Axes, bool Complex>
void scatter_over(const Terms terms, const Rays rays) {
  constexpr int ways = 2;
  for (size_t k = 0; k < rays.count; k += ways * kLanes<double>) {
    Doubles u[ways], v[ways]{}, w[ways]{}, re[ways]{}, im[ways]{};
    ASF_UNROLL
    for (int i = 0; i < ways; ++i) {
      const size_t at = k + i * kLanes<double>;
      u[i] = load(rays.u + at) * 2.0;
      if constexpr (Axes > 1) v[i] = load(rays.v + at) * 2.0;
      if constexpr (Axes > 2) w[i] = load(rays.w + at) * 2.0;
    }
    for (size_t n = 0; n < terms.count; ++n) {
      ASF_UNROLL
      for (int i = 0; i < ways; ++i) {
        Doubles phase = u[i] * terms.x[n];
        if constexpr (Axes > 1) phase += v[i] * terms.y[n];
        if constexpr (Axes > 2) phase += w[i] * terms.z[n];
        const Phasor<double> e = phasor<double>(phase);
        re[i] += e.re * terms.re[n];
        im[i] += e.im * terms.re[n];
        if constexpr (Complex) {
          re[i] -= e.im * terms.im[n];
          im[i] += e.re * terms.im[n];
        }
      }
    }
    ASF_UNROLL
    for (int i = 0; i < ways; ++i) {
      store(rays.re + k + i * kLanes<double>, re[i]);
      store(rays.im + k + i * kLanes<double>, im[i]);
    }
  }
}

template <bool Complex>
void scatter_axes(const Terms& terms, const Rays& rays) {
  if (terms.z != nullptr) {
    scatter_over<3, Complex>(terms, rays);
  } else if (terms.y != nullptr) {
    scatter_over<2, Complex>(terms, rays);
  } else {
    scatter_over<1, Complex>(terms, rays);
  }
}

inline void scatter(const Terms& terms, const Rays& rays) {
  terms.im != nullptr ? scatter_axes<true>(terms, rays) : scatter_axes<false>(terms, rays);
}

template <int Axes>
void scatter_moments_over(const Terms terms, const Rays rays, double* out) {
  for (size_t k = 0; k < rays.count; k += kLanes<double>) {
    const Doubles u = load(rays.u + k) * 2.0, v = Axes > 1 ? load(rays.v + k) * 2.0 : Doubles{};
    Doubles sums[6]{};
#pragma GCC unroll 2
    for (size_t n = 0; n < terms.count; ++n) {
      const Phasor<double> e =
          phasor<double>(Axes > 1 ? u * terms.x[n] + v * terms.y[n] : u * terms.x[n]);
      const Doubles re = e.re * terms.re[n] - e.im * terms.im[n];
      const Doubles im = e.im * terms.re[n] + e.re * terms.im[n];
      sums[0] += re;
      sums[1] += im;
      sums[2] += re * terms.x[n];
      sums[3] += im * terms.x[n];
      if constexpr (Axes == 1) continue;
      sums[4] += re * terms.y[n];
      sums[5] += im * terms.y[n];
    }
    ASF_UNROLL
    for (size_t part = 0; part < 6; ++part) store(out + part * rays.count + k, sums[part]);
  }
}

inline void scatter_moments(const Terms& terms, const Rays& rays, double* out) {
  terms.y != nullptr ? scatter_moments_over<2>(terms, rays, out)
                     : scatter_moments_over<1>(terms, rays, out);
}

template <int Axes>
void moments_over(const Terms terms, double u, double v, double w, double* out) {
  constexpr Monomials monomials = kMonomials[Axes - 1];
  constexpr size_t count = monomials.count;
  Doubles re[count]{}, im[count]{};
#pragma GCC unroll 2
  for (size_t n = 0; n < terms.count; n += kLanes<double>) {
    const Doubles x = load(terms.x + n), y = Axes > 1 ? load(terms.y + n) : Doubles{},
                  z = Axes > 2 ? load(terms.z + n) : Doubles{};
    Doubles phase = x * (2 * u);
    if constexpr (Axes > 1) phase += y * (2 * v);
    if constexpr (Axes > 2) phase += z * (2 * w);
    const Phasor<double> e = phasor<double>(phase);
    Doubles tr = load(terms.re + n) * e.re, ti = load(terms.re + n) * e.im;
    if (terms.im != nullptr) {
      tr -= load(terms.im + n) * e.im;
      ti += load(terms.im + n) * e.re;
    }
    const auto raised = [](Doubles base, int power) {
      return power == 0   ? Doubles{} + 1.0
             : power == 1 ? base
             : power == 2 ? base * base
                          : base * base * base;
    };
#pragma GCC unroll 20
    for (size_t k = 0; k < count; ++k) {
      const auto* powers = monomials.powers[k];
      const Doubles product = raised(x, powers[0]) * raised(y, powers[1]) * raised(z, powers[2]);
      re[k] += tr * product;
      im[k] += ti * product;
    }
  }
  ASF_UNROLL
  for (size_t k = 0; k < count; ++k) {
    out[2 * k] = sum_lanes<double>(re[k]);
    out[2 * k + 1] = sum_lanes<double>(im[k]);
  }
}

inline void moments(const Terms& terms, double u, double v, double w, double* out) {
  if (terms.z != nullptr) return moments_over<3>(terms, u, v, w, out);
  terms.y != nullptr ? moments_over<2>(terms, u, v, w, out) : moments_over<1>(terms, u, v, w, out);
}

// Magnitudes order as their bits do, with NaN last. This checks every call's input, so it keeps to
// integers and 32 bytes: wider or heavier vectors slow some processors' clocks for what follows.
inline double largest(const double* values, size_t count) {
  constexpr size_t bytes = kBytes < 32 ? kBytes : 32, lanes = bytes / sizeof(double);
  using Bits = Vec<std::int64_t, bytes>;
  Bits tops[2]{};
  size_t n = 0;
  for (; n + 2 * lanes <= count; n += 2 * lanes) {
    ASF_UNROLL
    for (size_t k = 0; k < 2; ++k) {
      Bits bits;
      __builtin_memcpy(&bits, values + n + k * lanes, bytes);
      tops[k] = greater(tops[k], bits & INT64_MAX);
    }
  }
  auto top = fold<std::int64_t, bytes>(greater(tops[0], tops[1]),
                                       [](auto a, auto b) { return greater(a, b); });
  for (size_t left = count % (2 * lanes); left > 0; --left)
    top = greater(top, __builtin_bit_cast(std::int64_t, values[count - left]) & INT64_MAX);
  return __builtin_bit_cast(double, top);
}

inline void range(const double* values, size_t count, double* out) {
  Doubles low = Doubles{} + values[0], high = low, poison{};
  const auto take = [&](Doubles value) {
    low = lesser(low, value);
    high = greater(high, value);
    poison += value * 0.0;
  };
  size_t n = 0;
  for (; n + kLanes<double> <= count; n += kLanes<double>) take(load(values + n));
  for (; n < count; ++n) take(Doubles{} + values[n]);
  const double spoilt = sum_lanes<double>(poison);
  out[0] = spoilt - max_lanes<double>(-low);
  out[1] = spoilt + max_lanes<double>(high);
}

inline void shift(const double* values, size_t count, double middle, double* out) {
  size_t n = 0;
  for (; n + kLanes<double> <= count; n += kLanes<double>)
    store(out + n, load(values + n) - middle);
  for (; n < count; ++n) out[n] = values[n] - middle;
}

inline void interleave(const double* re, const double* im, size_t count, double* out) {
#pragma omp simd
  for (size_t i = 0; i < count; ++i) {
    out[2 * i] = re[i];
    out[2 * i + 1] = im[i];
  }
}

inline void quartics(const Terms& terms, double* out) {
  Doubles sums[6]{};
  for (size_t n = 0; n < terms.count; n += kLanes<double>) {
    const Doubles re = load(terms.re + n), x = load(terms.x + n), xx = x * x;
    const Doubles size = terms.im != nullptr
                             ? root(re * re + load(terms.im + n) * load(terms.im + n))
                             : greater(re, -re);
    sums[0] += size;
    sums[1] += size * xx * xx;
    if (terms.y == nullptr) continue;
    const Doubles y = load(terms.y + n), yy = y * y, xy = greater(x * y, -x * y);
    sums[2] += size * xx * xy;
    sums[3] += size * xx * yy;
    sums[4] += size * xy * yy;
    sums[5] += size * yy * yy;
  }
  ASF_UNROLL
  for (size_t k = 0; k < 6; ++k)
    out[k] = k < 2 || terms.y != nullptr ? sum_lanes<double>(sums[k]) : 0;
}

inline void coupling(const Terms& terms, double x, double y, double z, double* out) {
  constexpr double pi = 3.141592653589793;
  Doubles re{}, im{};
  for (size_t n = 0; n < terms.count; n += kLanes<double>) {
    const Doubles dx = load(terms.x + n) - x, dy = load(terms.y + n) - y;
    const Doubles dz = terms.z != nullptr ? load(terms.z + n) - z : Doubles{};
    const Doubles twice =
        root(4.0 * (dx * dx + dy * dy + dz * dz) + 1e-60);  // so that sinc(0) is 1
    const Doubles sinc = phasor<double>(twice).im / (pi * twice);
    re += sinc * load(terms.re + n);
    im -= sinc * load(terms.im + n);
  }
  out[0] = sum_lanes<double>(re);
  out[1] = sum_lanes<double>(im);
}

}  // namespace
}  // namespace asf::kernels
