// A fast logarithm for annealing's inner loop.
#pragma once

#include <bit>
#include <cstdint>

namespace asf {

// 10 log10(power), to about 1e-5 dB and several times faster than the library's.
inline float quick_decibels(float power) {
  // power = m 2^e with m near 1, and log m = 2 atanh((m - 1) / (m + 1)).
  const auto bits = std::bit_cast<std::int32_t>(power + 1e-30F);
  const std::int32_t exponent = (bits - 0x3F3504F3) >> 23;
  const auto m = std::bit_cast<float>(bits - exponent * (1 << 23));
  const float t = (m - 1) / (m + 1), z = t * t;
  return 3.0103F * static_cast<float>(exponent) + t * (8.68589F + z * (2.895296F + z * 1.77F));
}

}  // namespace asf
