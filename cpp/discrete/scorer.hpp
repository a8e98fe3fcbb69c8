// The sampled level that ranks genomes. It is never reported.
#pragma once

#include <array>
#include <vector>

#include "discrete/child_batch.hpp"
#include "discrete/field_table.hpp"
#include "discrete/penalty.hpp"
#include "discrete/score.hpp"
#include "problem/design_space.hpp"

namespace asf {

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

inline float inner_lobe(const FieldTable& rows, const float* field, const float* imaginary) {
  return inner_lobe(rows.skirt(), field + rows.first_skirt(),
                    imaginary != nullptr ? imaginary + rows.first_skirt() : nullptr);
}

// The sampled goals and tables of all bands, which threads may share.
struct SampledProblem {
  struct OfBand {
    std::vector<SampledGoal<float>> sampled_goals;
    std::vector<FieldTable> rows;
    bool tabulated = true;
  };
  SampledProblem(const DesignSpace& space, double density, size_t table_bytes);

  std::vector<OfBand> bands;
  double total_weight = 0;
  bool tabulated = true;  // all of the bands
};

// Scores a batch at a time. Holds working memory: one for each thread.
class Scorer {
 public:
  Scorer(const DesignSpace& space, const SampledProblem& samples);

  // A genome that is sure to cost more than the bar may get any score above it instead of its own.
  void set_bar(float bar) {
    bar_ = bands_.size() == 1 ? bar : std::numeric_limits<float>::infinity();
  }
  // Takes one of the batch, which `encoding` has just repaired. Needless if the genes suffice.
  void enter(size_t place, Encoding& encoding, const Gene* genome);
  [[nodiscard]] bool genes_suffice() const { return genes_suffice_; }
  // The scores of the batch, once all have entered.
  const Score* finish(const ChildBatch& batch);
  // A model of one genome's time on one core.
  [[nodiscard]] double seconds() const;

 private:
  struct OfBand {
    const Band* band;
    const std::vector<FieldTable>* tables;  // null if it is computed instead
    std::vector<SampledField<float>> fields;
    size_t listed, stride;         // of one genome's rows in one table
    Buffer<std::int32_t> offsets;  // by table, place and site
    std::array<Score, ChildBatch::kMost> scores;
  };

  // What is known of a batch so far, side by side so that the loops over it vectorise. The lanes
  // of those that have dropped out take stale sums, which can only raise their cost.
  struct Tally {
    using Lanes = std::array<float, ChildBatch::kMost>;
    Lanes level, penalty, per_beam, highest, cost;
    Penalty<ChildBatch::kMost> limits;
  };

  void read_heads(const FieldTable& rows, size_t lanes);
  void read_skirts(const FieldTable& rows, std::uint64_t alive);

  void from_tables(OfBand& band, const ChildBatch& batch);
  Score from_fields(OfBand& band, const double* coordinates, const Gene* on);

  const DesignSpace* space_;
  const SampledProblem* samples_;
  const kernels::Kernels* kernels_ = &kernels::active();
  Buffer<OfBand> bands_;
  float bar_ = std::numeric_limits<float>::infinity();
  bool genes_suffice_ = true;  // no band needs the coordinates
  PackedElements sites_;
  Buffer<float> heads_;
  Tally tally_{};
  std::array<Score, ChildBatch::kMost> combined_;
};

}  // namespace asf
