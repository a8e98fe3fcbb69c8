// The sampled level that ranks genomes. It is never reported.
#pragma once

#include <array>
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

// Scores genomes a group at a time. One genome's steps each wait for the last, so taking each step
// for the whole group keeps the processor busy. Holds working memory: one for each thread.
class Scorer {
 public:
  static constexpr size_t kGroup = 16;

  Scorer(const Layout& layout, const Samples& samples);

  // A genome that is sure to cost more than the bar may get any score above it instead of its own.
  void set_bar(float bar) {
    bar_ = bands_.size() == 1 ? bar : std::numeric_limits<float>::infinity();
  }
  // Takes a genome that `encoding` has just repaired.
  void enter(size_t place, Encoding& encoding, const Gene* genome);
  // The scores of the first `count` places.
  const Score* finish(size_t count);
  // A model of one genome's time on one core.
  [[nodiscard]] double seconds() const;

 private:
  struct OfBand {
    const Band* band;
    const std::vector<Rows>* tables;  // null if it is computed instead
    std::vector<Field<float>> fields;
    size_t listed, stride;         // of one genome's rows in one table
    Buffer<std::int32_t> offsets;  // by table, place and site
    std::array<Score, kGroup> scores;
  };

  void from_tables(OfBand& band, size_t count);
  Score from_fields(OfBand& band, const double* coordinates, const Gene* on);

  const Layout* layout_;
  const Samples* samples_;
  const kernels::Kernels* kernels_ = &kernels::active();
  std::vector<OfBand> bands_;
  float bar_ = std::numeric_limits<float>::infinity();
  Cloud sites_;
  Buffer<float> sum_;
  std::array<Score, kGroup> combined_;
};

}  // namespace asf
