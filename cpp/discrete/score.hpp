// What ranks a genome. It is never reported.
#pragma once

namespace asf {

// Powers and factors, not dB: logarithms would be a good part of a child's time.
struct Score {
  float level = 1;    // at most the true one; of several bands, their weighted geometric mean
  float penalty = 1;  // above 1 if a limit is missed
  // Always finite, so that even a genome far from every limit has a place in a ranking.
  [[nodiscard]] float cost() const {
    constexpr float most = 1e37F;
    const float product = level * penalty;
    return product < most ? product : most;
  }
};

}  // namespace asf
