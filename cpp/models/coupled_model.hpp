// The pattern of the currents that flow when the elements are coupled.
#pragma once

#include "models/array_factor_model.hpp"
#include "models/network.hpp"

namespace asf {

// Its weights are the sources.
class CoupledModel : public ArrayFactorModel {
 public:
  // An element that is off is terminated in its source's impedance, or else `absent`.
  CoupledModel(Element element, std::shared_ptr<const Coupling> coupling, bool absent, Point aim)
      : ArrayFactorModel(std::move(element)),
        coupling_(std::move(coupling)),
        absent_(absent),
        aim_(aim) {}

  [[nodiscard]] bool plain() const override { return false; }
  [[nodiscard]] bool even() const override { return false; }
  [[nodiscard]] bool keeps_off() const override { return !absent_; }
  [[nodiscard]] std::unique_ptr<FieldOperator> field(
      std::span<const SampledGoal<double>> sampled_goals, Parity symmetry) const override;
  // The same elements, with their currents.
  [[nodiscard]] Array radiating(const Array& fed, Elements& storage) const override;
  void responses(const Array& array, std::span<const Point> directions,
                 const Response& take) const override;

 private:
  // The network of the elements that are there, and their places in the array.
  std::shared_ptr<const Network> network(const Array& fed, std::vector<size_t>& present) const;

  std::shared_ptr<const Coupling> coupling_;
  bool absent_;
  Point aim_;  // the direction of the beam
};

}  // namespace asf
