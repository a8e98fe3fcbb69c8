// The sampled level that ranks genomes. It is never reported.
#pragma once

#include <array>
#include <vector>

#include "search/encoding.hpp"
#include "search/rows.hpp"
#include "search/score.hpp"

namespace asf {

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
  [[nodiscard]] float factor() const {
    return for_width(width_) * (null_ > 1 ? for_null(null_) : 1);
  }

  // Of the worst excess of each kind, which is at least 1. A step keeps designs that meet a limit
  // ahead of those that just miss it. A beam that is 1 % too wide is 0.06 dB too high at its probe,
  // and may gain several times that in sidelobe level.
  static float for_width(float excess) {
    const float twice = excess * excess, step = 1 + 1e4F * (excess - 1);
    return twice * twice * (twice * twice) * (step < 1.025F ? step : 1.025F);
  }
  static float for_null(float excess) {
    return excess > 1 ? 1.05F * std::sqrt(std::sqrt(excess)) : 1;
  }

 private:
  float width_ = 1, null_ = 1;
};

// The highest power of a skirt's samples that count as sidelobes. `im` may be null.
template <class T>
float inner_lobe(const std::vector<SkirtSample>& samples, const T* re, const T* im) {
  Skirt<T> skirt;
  T highest = 0;
  for (size_t k = 0; k < samples.size(); ++k) {
    const T power = re[k] * re[k] + (im != nullptr ? im[k] * im[k] : 0);
    if (skirt.step(power, samples[k].first))
      highest = std::max(highest, power * static_cast<T>(samples[k].gain));
  }
  return static_cast<float>(highest);
}

inline float inner_lobe(const Rows& rows, const float* field, const float* imaginary) {
  return inner_lobe(rows.skirt(), field + rows.first_skirt(),
                    imaginary != nullptr ? imaginary + rows.first_skirt() : nullptr);
}

// The views and tables of all bands, which threads may share.
struct Samples {
  struct OfBand {
    std::vector<View<float>> views;
    std::vector<Rows> rows;
    bool tabulated = true;
  };
  Samples(const Layout& layout, double density, size_t table_bytes);

  std::vector<OfBand> bands;
  double total_weight = 0;
  bool tabulated = true;  // all of the bands
};

// Scores a litter at a time. Holds working memory: one for each thread.
class Scorer {
 public:
  Scorer(const Layout& layout, const Samples& samples);

  // A genome that is sure to cost more than the bar may get any score above it instead of its own.
  void set_bar(float bar) {
    bar_ = bands_.size() == 1 ? bar : std::numeric_limits<float>::infinity();
  }
  // Takes one of the litter, which `encoding` has just repaired. Needless if the genes suffice.
  void enter(size_t place, Encoding& encoding, const Gene* genome);
  [[nodiscard]] bool genes_suffice() const { return genes_suffice_; }
  // The scores of the litter, once all have entered.
  const Score* finish(const Litter& litter);
  // A model of one genome's time on one core.
  [[nodiscard]] double seconds() const;

 private:
  struct OfBand {
    const Band* band;
    const std::vector<Rows>* tables;  // null if it is computed instead
    std::vector<Field<float>> fields;
    size_t listed, stride;         // of one genome's rows in one table
    Buffer<std::int32_t> offsets;  // by table, place and site
    std::array<Score, Litter::kMost> scores;
  };

  // What is known of a litter so far, side by side so that the loops over it vectorise. The lanes
  // of those that have dropped out take stale sums, which can only raise their cost.
  struct Tally {
    using Lanes = std::array<float, Litter::kMost>;
    Lanes level, penalty, width, null, per_beam, highest, cost;
  };

  void read_heads(const Rows& rows, size_t lanes);
  void read_skirts(const Rows& rows, std::uint64_t alive);

  void from_tables(OfBand& band, const Litter& litter);
  Score from_fields(OfBand& band, const double* coordinates, const Gene* on);

  const Layout* layout_;
  const Samples* samples_;
  const kernels::Kernels* kernels_ = &kernels::active();
  Buffer<OfBand> bands_;
  float bar_ = std::numeric_limits<float>::infinity();
  bool genes_suffice_ = true;  // no band needs the coordinates
  bool has_nulls_ = false;
  Cloud sites_;
  Buffer<float> heads_;
  Tally tally_{};
  std::array<Score, Litter::kMost> combined_;
};

}  // namespace asf
