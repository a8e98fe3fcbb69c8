// Finds points that are too close together.
#pragma once

#include "kernels/simd.hpp"

namespace asf::kernels {
namespace {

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
