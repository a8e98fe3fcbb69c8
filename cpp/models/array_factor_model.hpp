// The pattern as one element's times the array factor.
#pragma once

#include <utility>

#include "objective/pattern_model.hpp"

namespace asf {

class ArrayFactorModel : public PatternModel {
 public:
  explicit ArrayFactorModel(Element element = {}) : element_(std::move(element)) {}

  [[nodiscard]] bool plain() const override { return true; }
  [[nodiscard]] const Element& element() const override { return element_; }
  [[nodiscard]] std::unique_ptr<FieldOperator> field(
      std::span<const SampledGoal<double>> sampled_goals, Parity symmetry) const override;
  void responses(const Array& array, std::span<const Point> directions,
                 const Response& take) const override;
  [[nodiscard]] Array radiating(const Array& fed, Elements& /*storage*/) const override {
    return fed;
  }

 private:
  Element element_;
};

}  // namespace asf
