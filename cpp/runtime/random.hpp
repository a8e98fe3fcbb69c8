// Random numbers that are the same with every compiler: SplitMix64, with our own distributions.
#pragma once

#include <cmath>
#include <cstddef>
#include <cstdint>
#include <utility>

#include "runtime/range.hpp"

namespace asf {

class Random {
 public:
  Random() = default;
  // Every (seed, round, index) has a stream of its own, so threads cannot change a result.
  Random(std::uint64_t seed, std::uint64_t round, std::uint64_t index)
      : state_(mix(mix(seed) + (round << 32U) + index)) {}

  // One of many further streams, more cheaply.
  [[nodiscard]] Random branch(std::uint64_t index) const {
    Random other = *this;
    other.state_ += index << 32U;
    return other;
  }

  std::uint64_t bits() { return mix(state_ += 0x9E3779B97F4A7C15U); }
  // In [0, count), for a count under 2^32.
  std::size_t below(std::size_t count) { return ((bits() >> 32U) * count) >> 32U; }
  // Two such numbers from the halves of one draw.
  static std::pair<std::uint32_t, std::uint32_t> two_below(std::uint64_t draw, std::size_t count) {
    const auto size = static_cast<std::uint32_t>(count);
    return {((draw >> 32U) * size) >> 32U, ((draw & 0xFFFFFFFFU) * size) >> 32U};
  }
  // In [low, high].
  int among(int low, int high) {
    return low + static_cast<int>(below(static_cast<std::size_t>(high - low) + 1));
  }
  int sign() { return (bits() >> 63U) != 0 ? 1 : -1; }
  // In (0, 1).
  double uniform() {
    return (static_cast<double>(static_cast<std::int64_t>(bits() >> 12U)) + 0.5) * 0x1p-52;
  }
  double uniform(double low, double high) { return low + (high - low) * uniform(); }
  double uniform(Range range) { return uniform(range.low, range.high); }
  double log_uniform(Range range) {
    return range.low * std::pow(range.high / range.low, uniform());
  }
  bool chance(double probability) { return uniform() < probability; }
  // Close to normal, with unit variance.
  double bell() {
    double sum = -2;
    for (int i = 0; i < 4; ++i) sum += uniform();
    return sum * std::sqrt(3.0);
  }

 private:
  static std::uint64_t mix(std::uint64_t z) {
    z = (z ^ (z >> 30U)) * 0xBF58476D1CE4E5B9U;
    z = (z ^ (z >> 27U)) * 0x94D049BB133111EBU;
    return z ^ (z >> 31U);
  }

  std::uint64_t state_ = 0;
};

}  // namespace asf
