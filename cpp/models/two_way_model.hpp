// A MIMO radar's pattern: the product of its transmitters' and its receivers' array factors.
#pragma once

#include "models/array_factor_model.hpp"

namespace asf {

// Its elements are the transmitters, and then the receivers.
class TwoWayModel : public ArrayFactorModel {
 public:
  // The element is that of both ways together.
  TwoWayModel(Element element, size_t transmitters)
      : ArrayFactorModel(std::move(element)), transmitters_(transmitters) {}

  [[nodiscard]] bool plain() const override { return false; }
  [[nodiscard]] bool keeps_off() const override { return true; }
  [[nodiscard]] std::unique_ptr<FieldOperator> field(
      std::span<const SampledGoal<double>> sampled_goals, Parity symmetry) const override;
  // The virtual array.
  [[nodiscard]] Array radiating(const Array& fed, Elements& storage) const override;
  // With the other side as it is fed.
  void responses(const Array& array, std::span<const Point> directions,
                 const Response& take) const override;

 private:
  size_t transmitters_;
};

}  // namespace asf
