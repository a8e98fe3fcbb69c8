// The steps of the convex solver: between a grid and scattered spots, and over the spots' values.
#pragma once

#include "kernels/products.hpp"

namespace asf::kernels {
namespace {

// The samples of one row around a spot, in as many vectors as they need.
constexpr size_t kTapBytes = kBytes < 32 ? kBytes : 32, kTapLanes = kTapBytes / sizeof(float);
using TapLanes = Vec<float, kTapBytes>;

ASF_INLINE TapLanes load_taps(const float* from) {
  TapLanes value;
  __builtin_memcpy(&value, from, sizeof value);
  return value;
}

ASF_INLINE void spot_taps(const WindowTables<float>& window, float place, float* out) {
  ASF_UNROLL
  for (size_t k = 0; k < kWindowTaps; k += kTapLanes) {
    TapLanes sum = load_taps(window.terms[0] + k);
    ASF_UNROLL
    for (size_t i = 1; i < kWindowTerms; ++i) sum = sum * place + load_taps(window.terms[i] + k);
    __builtin_memcpy(out + k, &sum, sizeof sum);
  }
}

// Calls visit(n, down, across) with each spot's weights. Those of several spots are found first,
// because each is a long chain of dependent steps.
template <class Visit>
ASF_INLINE void for_spots(const WindowTables<float>& window, const Spots& spots,
                          const Visit& visit) {
  constexpr size_t together = 32;
  alignas(64) float taps[together][2][kWindowTaps];
  for (size_t first = 0; first < spots.count; first += together) {
    const size_t count = lesser(together, spots.count - first);
    for (size_t n = 0; n < count; ++n) {
      spot_taps(window, spots.spots[first + n].down, taps[n][0]);
      spot_taps(window, spots.spots[first + n].across, taps[n][1]);
    }
    for (size_t n = 0; n < count; ++n) visit(first + n, taps[n][0], taps[n][1]);
  }
}

inline void gather(const WindowTables<float>& window, const Plane& given, const Spots& wanted) {
  const Plane grid = given;
  const Spots out = wanted;
  for_spots(window, out, [&](size_t n, const float* down, const float* across) {
    const auto value = [&](const float* samples) {
      TapLanes total{};
      ASF_UNROLL
      for (size_t k = 0; k < kWindowTaps; k += kTapLanes) {
        TapLanes sum = load_taps(samples + k);
        if (grid.stride > 0) {
          sum *= down[0];
          ASF_UNROLL
          for (size_t i = 1; i < kWindowTaps; ++i)
            sum += load_taps(samples + i * grid.stride + k) * down[i];
        }
        total += sum * load_taps(across + k);
      }
      return fold<float, kTapBytes>(total, [](auto a, auto b) { return a + b; });
    };
    out.re[n] = value(grid.re + out.spots[n].first);
    if (grid.im != nullptr) out.im[n] = value(grid.im + out.spots[n].first);
  });
}

inline void spread(const WindowTables<float>& window, const Spots& given, const Plane& wanted,
                   Span within) {
  const Plane grid = wanted;
  const Spots values = given;
  for_spots(window, values, [&](size_t n, const float* down, const float* across) {
    const size_t first = values.spots[n].first;
    const bool inside =
        first >= within.begin && first + (kWindowTaps - 1) * grid.stride < within.end;
    const auto add = [&](float* samples, float value) {
      ASF_UNROLL
      for (size_t k = 0; k < kWindowTaps; k += kTapLanes) {
        const TapLanes line = load_taps(across + k) * value;
        const auto add_row = [&](size_t at, float factor) {
          const TapLanes sum = load_taps(samples + at + k) + line * factor;
          __builtin_memcpy(samples + at + k, &sum, sizeof sum);
        };
        if (grid.stride == 0) {
          add_row(first, 1);
          continue;
        }
        ASF_UNROLL
        for (size_t i = 0; i < kWindowTaps; ++i) {
          const size_t at = first + i * grid.stride;
          if (inside || (at >= within.begin && at < within.end)) add_row(at, down[i]);
        }
      }
    };
    add(grid.re, values.re[n]);
    if (grid.im != nullptr) add(grid.im, values.im[n]);
  });
}

// The sums and differences of four values, which are their own inverse apart from a factor.
ASF_INLINE void butterfly(Floats (&of)[4]) {
  const Floats a = of[0] + of[1], b = of[0] - of[1], c = of[2] + of[3], d = of[2] - of[3];
  of[0] = a + c;
  of[1] = b + d;
  of[2] = a - c;
  of[3] = b - d;
}

inline void fold_grid(const float* grid, const Symmetries& wanted) {
  const Symmetries out = wanted;
  for (size_t i = 0; i < out.rows; ++i) {
    const float* up = grid + (2 * (out.rows + i) + 1) * out.columns;
    const float* down = grid + (2 * (out.rows - 1 - i) + 1) * out.columns;
    for (size_t k = 0; k < out.columns; k += kLanes<float>) {
      Floats of[4] = {load(up + k), reversed<float>(load(up - k - kLanes<float>)), load(down + k),
                      reversed<float>(load(down - k - kLanes<float>))};
      butterfly(of);
      ASF_UNROLL
      for (size_t p = 0; p < 4; ++p) store(out.parts[p] + i * out.columns + k, of[p]);
    }
  }
}

inline void unfold_grid(const Symmetries& given, float* grid) {
  const Symmetries in = given;
  for (size_t i = 0; i < in.rows; ++i) {
    float* up = grid + (2 * (in.rows + i) + 1) * in.columns;
    float* down = grid + (2 * (in.rows - 1 - i) + 1) * in.columns;
    for (size_t k = 0; k < in.columns; k += kLanes<float>) {
      Floats of[4];
      ASF_UNROLL
      for (size_t p = 0; p < 4; ++p)
        of[p] =
            in.factors[p] == 0 ? Floats{} : load(in.parts[p] + i * in.columns + k) * in.factors[p];
      butterfly(of);
      store(up + k, of[0]);
      store(up - k - kLanes<float>, reversed<float>(of[1]));
      store(down + k, of[2]);
      store(down - k - kLanes<float>, reversed<float>(of[3]));
    }
  }
}

inline double inner(const double* a, const double* b, size_t count) {
  constexpr size_t lanes = kLanes<double>;
  Doubles sums[4] = {};
  size_t n = 0;
  for (; n + 4 * lanes <= count; n += 4 * lanes) {
    ASF_UNROLL
    for (size_t k = 0; k < 4; ++k) sums[k] += load(a + n + k * lanes) * load(b + n + k * lanes);
  }
  for (; n + lanes <= count; n += lanes) sums[0] += load(a + n) * load(b + n);
  double sum = sum_lanes<double>((sums[0] + sums[1]) + (sums[2] + sums[3]));
  for (; n < count; ++n) sum += a[n] * b[n];
  return sum;
}

inline void add_scaled(double* to, double factor, const double* other, size_t count) {
  size_t n = 0;
  for (; n + kLanes<double> <= count; n += kLanes<double>)
    store(to + n, load(to + n) + load(other + n) * factor);
  for (; n < count; ++n) to[n] += factor * other[n];
}

inline Excess excess(const double* sizes, size_t count, double level) {
  double found = 0, sum = 0, squares = 0;
#pragma omp simd reduction(+ : found, sum, squares)
  for (size_t n = 0; n < count; ++n) {
    const double over = sizes[n] > level ? sizes[n] - level : 0;
    found += sizes[n] > level ? 1 : 0;
    sum += over;
    squares += over * over;
  }
  return {found, sum, squares};
}

inline void displace(const double* base, const float* scale, const float* re, const float* im,
                     size_t count, size_t stride, double* out, double* sizes) {
#pragma omp simd
  for (size_t n = 0; n < count; ++n) {
    const double a = base[n] + scale[n] * re[n], b = base[stride + n] + scale[n] * im[n];
    out[n] = a;
    out[stride + n] = b;
    sizes[n] = __builtin_sqrt(a * a + b * b);
  }
}

}  // namespace
}  // namespace asf::kernels
