// The sampled level that ranks genomes. It is never reported.
#pragma once

#include <vector>

#include "search/encoding.hpp"
#include "search/rows.hpp"

namespace asf {

// Powers and factors, not dB: logarithms would be a good part of a child's time.
struct Score {
  float level = 1;    // at most the true one; of several bands, their weighted geometric mean
  float penalty = 1;  // above 1 if a limit is missed
  [[nodiscard]] float cost() const { return level * penalty; }
};

// Gathers the worst excess at the probes of each kind.
class Penalty {
 public:
  // `power` is relative to the beam's.
  void add(const Probe& probe, float power) {
    float& worst = probe.null ? null_ : width_;
    worst = std::max(worst, power * probe.per_limit);
  }
  void add(const Rows& rows, const float* field, float per_beam) {
    const float* im = rows.imaginary(field);
    size_t k = Rows::kFirstProbe;
    for (const Probe& probe : rows.probes()) {
      add(probe, (field[k] * field[k] + (im != nullptr ? im[k] * im[k] : 0)) * per_beam);
      ++k;
    }
  }
  // A step keeps designs that meet a limit ahead of those that just miss it. A beam that is 1 % too
  // wide is 0.06 dB too high at its probe, and may gain several times that in sidelobe level.
  [[nodiscard]] float factor() const {
    const float twice = width_ * width_,
                wide = twice * twice * (twice * twice) * std::min(1 + 1e4F * (width_ - 1), 1.025F);
    return null_ > 1 ? wide * 1.05F * std::sqrt(std::sqrt(null_)) : wide;
  }

 private:
  float width_ = 1, null_ = 1;
};

// The views and tables of all bands, shared by all threads.
struct Samples {
  struct OfBand {
    std::vector<View<float>> views;
    std::vector<Rows> rows;
    bool tabulated = true;
  };
  Samples(const Layout& layout, double density, size_t table_bytes);

  std::vector<OfBand> bands;
  double total_weight = 0;
};

// Holds working memory: one for each thread.
class Scorer {
 public:
  Scorer(const Layout& layout, const Samples& samples);
  // Of a genome that `encoding` has just repaired. One that is sure to cost more than `bar` may get
  // any score above that instead of its own.
  Score operator()(Encoding& encoding, const Gene* genome, float bar);
  // A model of one call's time on one core.
  [[nodiscard]] double seconds() const;

 private:
  Score from_tables(size_t band, Encoding& encoding, const Gene* genome, float bar);
  Score from_fields(size_t band, const double* coordinates, const Gene* on, float bar);

  const Layout* layout_;
  const Samples* samples_;
  const kernels::Kernels* kernels_;
  std::vector<std::vector<Field<float>>> fields_;
  bool single_;
  Cloud sites_;
  Buffer<std::int32_t> rows_;
  Buffer<float> sum_;
};

}  // namespace asf
