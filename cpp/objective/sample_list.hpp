// A goal's samples as one list, for the methods that hold a matrix of the elements' responses.
#pragma once

#include "objective/pattern_model.hpp"

namespace asf {

// Sidelobe samples are those of limit 0 that are of the kind `upper`, with a bound of 1.
class SampleList {
 public:
  // The model must outlive it. The sampling has no symmetry.
  SampleList(const Goal& goal, const PatternModel& model, const Sampling& sampling);

  [[nodiscard]] std::vector<SampledLimit> all() const;
  // Those where these elements' power is a local maximum against its bound. Their weights are
  // without the steering, and sum to 1.
  std::vector<SampledLimit> peaks(const PackedElements& elements);

 private:
  const PatternModel* model_;
  Point extent_;
  std::vector<SampledGoal<double>> parts_;
  std::unique_ptr<ModelField> field_;
  std::vector<double> powers_;
};

}  // namespace asf
