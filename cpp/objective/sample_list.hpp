// A goal's samples as one list, for the methods that hold a matrix of the elements' responses.
#pragma once

#include "objective/gain_envelope.hpp"
#include "objective/pattern_model.hpp"

namespace asf {

// Sidelobe samples are those of limit 0 that are of the kind `upper`, with a bound of 1.
class SampleList {
 public:
  // The goal and the model must outlive it. The sampling has no symmetry.
  SampleList(const Goal& goal, const PatternModel& model, const Sampling& sampling);

  [[nodiscard]] std::vector<SampledLimit> all() const;
  // Those where these elements' power is a local maximum against its bound. Their weights are
  // without the steering, and sum to 1.
  std::vector<SampledLimit> peaks(const PackedElements& elements);

 private:
  // The samples' gains may be interpolated. A bound rests on the true ones, which this gives.
  void take_true_gains(size_t part, std::span<SampledLimit> sidelobes) const;

  std::vector<GainEnvelope> envelopes_;  // of each part, or none
  const PatternModel* model_;
  Point extent_;
  std::vector<SampledGoal<double>> parts_;
  std::unique_ptr<FieldOperator> field_;
  std::vector<double> powers_;
};

}  // namespace asf
