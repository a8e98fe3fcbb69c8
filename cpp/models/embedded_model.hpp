// The pattern as the sum of each element's own, measured or simulated in the array.
#pragma once

#include "models/embedded_patterns.hpp"
#include "objective/pattern_model.hpp"

namespace asf {

// A pattern moves with its element, but searches take the positions as given.
class EmbeddedModel : public PatternModel {
 public:
  EmbeddedModel(std::shared_ptr<const EmbeddedPatterns> patterns, Point aim)
      : patterns_(std::move(patterns)), aim_(aim) {}

  [[nodiscard]] bool plain() const override { return false; }
  [[nodiscard]] bool even() const override { return false; }
  [[nodiscard]] bool keeps_off() const override { return true; }
  [[nodiscard]] const Element& element() const override { return isotropic_; }
  [[nodiscard]] std::unique_ptr<FieldOperator> field(
      std::span<const SampledGoal<double>> sampled_goals, Parity symmetry) const override;
  void responses(const Array& array, std::span<const Point> directions,
                 const Response& take) const override;
  [[nodiscard]] Array radiating(const Array& fed, Elements& /*storage*/) const override {
    return fed;
  }
  [[nodiscard]] std::unique_ptr<ModelAnalyzer> analyzer() const override;

 private:
  std::shared_ptr<const EmbeddedPatterns> patterns_;
  Point aim_;  // the direction of the beam
  Element isotropic_;
};

}  // namespace asf
