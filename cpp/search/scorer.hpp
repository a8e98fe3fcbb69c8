// The sampled level that ranks genomes. It is never reported.
#pragma once

#include <vector>

#include "search/rows.hpp"

namespace asf {

// In dB, summed over the bands. The level is at most the true one.
struct Score {
  float level = 0, penalty = 0;
  [[nodiscard]] float cost() const { return level + penalty; }
};

// 10 log10(power), to about 1e-5 dB and several times faster than the library's.
float quick_decibels(float power);
// What it costs to have this power, relative to the beam's, at a probe.
float probe_penalty(const Probe& probe, float power);
float probe_penalties(const Rows& rows, const float* field, float per_beam);

// The views and tables of all bands, shared by all threads.
struct Samples {
  struct OfBand {
    std::vector<View<float>> views;
    std::vector<Rows> rows;
    bool tabulated = true;
  };
  Samples(const Layout& layout, double density, size_t table_bytes);

  std::vector<OfBand> bands;
};

// Holds working memory: one for each thread.
class Scorer {
 public:
  Scorer(const Layout& layout, const Samples& samples);
  Score operator()(const double* coordinates, const std::uint16_t* on);
  // A model of one call's time on one core.
  [[nodiscard]] double seconds() const;

 private:
  // These return the highest power relative to the beam's, and add to the penalty.
  float from_tables(size_t band, const double* coordinates, const std::uint16_t* on, float& penalty);
  float from_fields(size_t band, const double* coordinates, const std::uint16_t* on, float& penalty);

  const Layout* layout_;
  const Samples* samples_;
  std::vector<std::vector<Field<float>>> fields_;
  Cloud sites_;
  std::vector<const float*> rows_;
  std::vector<float> weights_;
  Buffer<float> sum_;
};

}  // namespace asf
