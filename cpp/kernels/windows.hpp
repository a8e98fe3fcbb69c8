// A field between its samples, by a window of eight samples along each axis.
#pragma once

#include "kernels/simd.hpp"

namespace asf::kernels {
namespace {

// As many floats as a vector has values of T.
template <class T>
using Narrow = Vec<float, kLanes<T> * sizeof(float)>;

template <class T>
ASF_INLINE Narrow<T> load_narrow(const float* from) {
  Narrow<T> value;
  __builtin_memcpy(&value, from, sizeof value);
  return value;
}

template <class T>
ASF_INLINE void store_narrow(float* to, Narrow<T> value) {
  __builtin_memcpy(to, &value, sizeof value);
}

template <class T>
ASF_INLINE Narrow<T> narrow_power(Phasor<T> field) {
  return __builtin_convertvector(field.re * field.re + field.im * field.im, Narrow<T>);
}

alignas(64) constexpr float kZoomPlaces[kZoom] = {0, 1, 2,  3,  4,  5,  6,  7,
                                                  8, 9, 10, 11, 12, 13, 14, 15};

template <class T, size_t Parts>
WeightSums split_parts(const double* weights, size_t count, T* re, T* im, float* sizes) {
  double sum = 0, off = 0;
#pragma omp simd reduction(+ : sum, off)
  for (size_t n = 0; n < count; ++n) {
    const double a = weights[Parts * n], b = Parts == 2 ? weights[Parts * n + 1] : 0;
    const double size = __builtin_fabs(a) + __builtin_fabs(b);
    re[n] = static_cast<T>(a);
    im[n] = static_cast<T>(b);
    sizes[n] = static_cast<float>(size);
    sum += size;
    off += size - a;
  }
  return {sum, off == 0};
}

template <class T>
WeightSums split(const double* weights, bool real, size_t count, T* re, T* im, float* sizes) {
  return (real ? split_parts<T, 1> : split_parts<T, 2>)(weights, count, re, im, sizes);
}

// The window's sum over eight vectors that lie `step` apart.
template <class T>
ASF_INLINE Phasor<T> windowed(const T* taps, const T* re, const T* im, size_t step) {
  Phasor<T> sum{};
  ASF_UNROLL
  for (size_t i = 0; i < kWindowTaps; ++i)
    sum = {sum.re + load(re + i * step) * taps[i], sum.im + load(im + i * step) * taps[i]};
  return sum;
}

template <class T>
void hulls(const WindowTables<T>& window, const Samples<T>& given, size_t count, const float* gain,
           T* work, float* out) {
  const Samples<T> row = given;
  const auto along_u = [&](const T* re, const T* im, bool first) {
    for (size_t k = 0; k < count; k += kLanes<T>) {
      Phasor<T> points[4] = {};
      ASF_UNROLL
      for (size_t i = 0; i < kWindowTaps; ++i) {
        const Vec<T> a = load(re + k + i), b = load(im + k + i);
        ASF_UNROLL
        for (size_t c = 0; c < 4; ++c)
          points[c] = {points[c].re + a * window.controls[c][i],
                       points[c].im + b * window.controls[c][i]};
      }
      const Narrow<T> top =
          greater(greater(narrow_power<T>(points[0]), narrow_power<T>(points[1])),
                  greater(narrow_power<T>(points[2]), narrow_power<T>(points[3]))) *
          load_narrow<T>(gain + k);
      store_narrow<T>(out + k, first ? top : greater(top, load_narrow<T>(out + k)));
    }
  };
  if (row.stride == 0) return along_u(row.re, row.im, true);
  // All four lines are stored before any is read, because a shifted load waits for recent stores.
  const size_t length = count + kPad;
  for (size_t k = 0; k < count + kWindowTaps; k += kLanes<T>) {
    ASF_UNROLL
    for (size_t c = 0; c < 4; ++c) {
      const Phasor<T> own = windowed(window.controls[c], row.re + k, row.im + k, row.stride);
      store(work + 2 * c * length + k, own.re);
      store(work + (2 * c + 1) * length + k, own.im);
    }
  }
  for (size_t c = 0; c < 4; ++c)
    along_u(work + 2 * c * length, work + (2 * c + 1) * length, c == 0);
}

// Each sample's weight at each part of a zoom's axis, in `own` unless the window has them.
template <class T>
ASF_INLINE const T* zoom_taps(const WindowTables<T>& window, const ZoomAxis& axis, T* own) {
  if (axis.size == 1) return window.parts[0];
  const auto step = static_cast<T>(2 * axis.size / kZoom);
  const auto first = static_cast<T>(2 * axis.from - 1 + axis.size / kZoom);
  for (size_t k = 0; k < kZoom; k += kLanes<T>) {
    const Vec<T> place =
        __builtin_convertvector(load_narrow<T>(kZoomPlaces + k), Vec<T>) * step + first;
    ASF_UNROLL
    for (size_t i = 0; i < kWindowTaps; ++i) {
      Vec<T> sum = place * window.terms[0][i] + window.terms[1][i];
      ASF_UNROLL
      for (size_t term = 2; term < kWindowTerms; ++term) sum = sum * place + window.terms[term][i];
      store(own + i * kZoom + k, sum);
    }
  }
  return own;
}

// The powers of one row of a zoom, with the element's gain and the mask.
template <class T>
ASF_INLINE Narrow<T> counted(Narrow<T> power, const Zoom& zoom, Narrow<T> u, float v) {
  if (!zoom.masked && zoom.gain == nullptr) return power;
  const Narrow<T> radius = u * u + v * v;
  if (zoom.gain != nullptr) {
    Narrow<T> gain{};
    ASF_UNROLL
    for (size_t i = 0; i < kGainTerms; ++i) gain = gain * (radius - zoom.about) + zoom.gain[i];
    power *= gain;
  }
  if (!zoom.masked) return power;
  const Narrow<T> a = (u - zoom.u.centre) * zoom.u.scale;
  const float b = (v - zoom.v.centre) * zoom.v.scale;
  power = a * a + b * b >= zoom.inner ? power : Narrow<T>{};
  return radius <= zoom.outer ? power : Narrow<T>{};
}

template <class T>
float zoom(const WindowTables<T>& window, const Samples<T>& cell, const Zoom& given, float* out,
           T* field) {
  const Zoom own = given;
  const size_t stride = cell.stride;
  alignas(64) T room[2][kWindowTaps * kZoom];
  const T* across = zoom_taps(window, own.u, room[0]);
  const T* down = stride == 0 ? nullptr : zoom_taps(window, own.v, room[1]);
  Narrow<T> top{};
  for (size_t k = 0; k < kZoom; k += kLanes<T>) {
    const Narrow<T> u = load_narrow<T>(kZoomPlaces + k) * own.u.step + own.u.first;
    const auto along_u = [&](const T* samples) {
      Vec<T> sum{};
      ASF_UNROLL
      for (size_t i = 0; i < kWindowTaps; ++i) sum += load(across + i * kZoom + k) * samples[i];
      return sum;
    };
    const auto write = [&](size_t part, Phasor<T> sum) {
      const Narrow<T> power =
          counted<T>(narrow_power<T>(sum), own, u, own.v.first + own.v.step * kZoomPlaces[part]);
      store_narrow<T>(out + part * kZoom + k, power);
      top = greater(top, power);
    };
    if (down == nullptr) {
      const Phasor<T> sum{along_u(cell.re), along_u(cell.im)};
      write(0, sum);
      if (field == nullptr) continue;
      store(field + k, sum.re);
      store(field + kZoom + k, sum.im);
      continue;
    }
    // The real and the imaginary parts are taken in turn, so that their rows fit in the registers.
    Vec<T> sums[2][kZoom];
    for (size_t side = 0; side < 2; ++side) {
      Vec<T> rows[kWindowTaps];
      ASF_UNROLL
      for (size_t i = 0; i < kWindowTaps; ++i)
        rows[i] = along_u((side == 0 ? cell.re : cell.im) + i * stride);
#pragma GCC unroll 4
      for (size_t part = 0; part < kZoom; ++part) {
        Vec<T> sum{};
        ASF_UNROLL
        for (size_t i = 0; i < kWindowTaps; ++i) sum += rows[i] * down[i * kZoom + part];
        sums[side][part] = sum;
      }
    }
    for (size_t part = 0; part < kZoom; ++part) write(part, {sums[0][part], sums[1][part]});
  }
  return fold<float, sizeof top>(top, [](auto a, auto b) { return greater(a, b); });
}

// The power of a parabola a + b t + c t^2 is a quartic in t. Its first three terms are maximised,
// and the other two are the uncertainty.
template <class T>
PowerBounds crest(const WindowTables<T>& window, const Samples<T>& cell, float from, float to) {
  Narrow<T> low{}, high{};
  for (size_t k = 0; k < kZoom; k += kLanes<T>) {
    const auto term = [&](const T(&taps)[kWindowTaps][kZoom]) {
      Phasor<T> sum{};
      ASF_UNROLL
      for (size_t i = 0; i < kWindowTaps; ++i)
        sum = {sum.re + load(taps[i] + k) * cell.re[i], sum.im + load(taps[i] + k) * cell.im[i]};
      return sum;
    };
    const auto product = [](Phasor<T> x, Phasor<T> y) {
      return __builtin_convertvector(x.re * y.re + x.im * y.im, Narrow<T>);
    };
    const Phasor<T> a = term(window.parts), b = term(window.slopes), c = term(window.curves);
    const Narrow<T> centre = 2 * load_narrow<T>(kZoomPlaces + k) + 1, zero{};
    const Narrow<T> first = greater(2 * kZoom * from - centre, zero - 1);
    const Narrow<T> last = lesser(2 * kZoom * to - centre, zero + 1);
    const Narrow<T> rise = product(a, b), bend = product(b, b) + 2 * product(a, c);
    const Narrow<T> higher_end = 2 * rise + bend * (first + last) > 0 ? last : first;
    const Narrow<T> place = bend < 0 ? lesser(greater(rise / -bend, first), last) : higher_end;
    const Narrow<T> top = product(a, a) + place * (2 * rise + place * bend);
    const Narrow<T> rest = 2 * greater(product(b, c), -product(b, c));
    low = first <= last ? greater(low, top - rest) : low;
    high = first <= last ? greater(high, top + rest + product(c, c)) : high;
  }
  const auto most = [](auto a, auto b) { return greater(a, b); };
  return {fold<float, sizeof low>(low, most), fold<float, sizeof high>(high, most)};
}

template <class T>
T power_at(const WindowTables<T>& window, const Samples<T>& cell, T along_u, T along_v) {
  constexpr size_t bytes = kWindowTaps * sizeof(T) < kBytes ? kWindowTaps * sizeof(T) : kBytes;
  constexpr size_t lanes = bytes / sizeof(T);
  using Part = Vec<T, bytes>;
  const auto part = [](const T* from) {
    Part value;
    __builtin_memcpy(&value, from, sizeof value);
    return value;
  };
  const auto taps = [&](T place, size_t first) {
    Part sum = part(window.terms[0] + first);
    ASF_UNROLL
    for (size_t k = 1; k < kWindowTerms; ++k)
      sum = sum * (2 * place - 1) + part(window.terms[k] + first);
    return sum;
  };
  T down[kWindowTaps] = {};
  for (size_t k = 0; cell.stride > 0 && k < kWindowTaps; k += lanes) {
    const Part own = taps(along_v, k);
    __builtin_memcpy(down + k, &own, sizeof own);
  }
  Part re{}, im{};
  for (size_t k = 0; k < kWindowTaps; k += lanes) {
    Part a = part(cell.re + k), b = part(cell.im + k);
    if (cell.stride > 0) {
      a *= down[0];
      b *= down[0];
      ASF_UNROLL
      for (size_t i = 1; i < kWindowTaps; ++i) {
        a += part(cell.re + i * cell.stride + k) * down[i];
        b += part(cell.im + i * cell.stride + k) * down[i];
      }
    }
    const Part across = taps(along_u, k);
    re += a * across;
    im += b * across;
  }
  const auto add = [](auto a, auto b) { return a + b; };
  const T real = fold<T, bytes>(re, add), imaginary = fold<T, bytes>(im, add);
  return real * real + imaginary * imaginary;
}

inline size_t list_above(const float* values, size_t count, float limit, std::uint32_t* out) {
  constexpr std::uint32_t all = (std::uint32_t{1} << kLanes<float>)-1;
  size_t listed = 0;
  for (size_t k = 0; k < count; k += kLanes<float>) {
    for (std::uint32_t high = all & ~lanes_at_most(load(values + k), Floats{} + limit); high != 0;
         high &= high - 1)
      out[listed++] =
          static_cast<std::uint32_t>(k) + static_cast<std::uint32_t>(__builtin_ctz(high));
  }
  return listed;
}

}  // namespace
}  // namespace asf::kernels
