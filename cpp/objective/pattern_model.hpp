// How positions and weights make a field.
#pragma once

#include <functional>
#include <memory>
#include <span>
#include <vector>

#include "array/packed_elements.hpp"
#include "objective/sampled_goal.hpp"
#include "peaks/analyzer.hpp"

namespace asf {

// The field at a sampled goal's samples, in their order and padded. `im` may be null for a field
// that is real. The grid and the boundary, where only the power matters, may have their phases
// referred to the middle of the array. All other phases refer to the origin.
struct SampleValues {
  struct Parts {
    double *re, *im;

    void set(size_t k, Complex value) const {
      re[k] = value.real();
      im[k] = value.imag();
    }
  };
  const SampledGoal<double>* sampled;
  Parts grid, boundary, limits, skirt;
};

// The map from the elements' weights to the field at fixed samples, with its adjoint.
//
// The map is linear in the weights of each array, and leaves out the gain that all elements share.
// The samples are offsets from the beam's direction, and the weights are given without the steering
// toward it. An operator holds working memory, so each thread needs its own.
class FieldOperator {
 public:
  virtual ~FieldOperator() = default;

  // Writes `values` and `beam`.
  virtual void apply(const PackedElements& elements) = 0;
  // The caller has replaced each field F by a coefficient c. This adds the gradient of the sum of
  // Re(conj(c) F). The terms of the sidelobe samples count `factor` times.
  virtual void adjoint(const PackedElements& elements, double factor,
                       ElementGradient& gradient) = 0;
  // A model of the time of both on one core, the same on every machine.
  [[nodiscard]] virtual double seconds(size_t elements) const = 0;

  std::vector<SampleValues> values;  // one for each sampled goal
  Complex beam;                      // the field in the beam's direction
};

// The exact measure of a pattern that is not one element's times an array factor.
class ModelAnalyzer : public Analyzer {
 public:
  // As MaskSearch's.
  virtual Lobe worst(const Mask& mask) = 0;
  // Over the whole sphere.
  virtual double mean_power() = 0;
};

class PatternModel {
 public:
  virtual ~PatternModel() = default;

  // Whether its field is the sum of the elements' own phasors, so that those can be tabulated, and
  // a site can stand for its mirror images.
  [[nodiscard]] virtual bool plain() const = 0;
  // Whether real weights give an even pattern.
  [[nodiscard]] virtual bool even() const { return true; }
  // Whether elements that are off still take part, with a weight of zero.
  [[nodiscard]] virtual bool keeps_off() const { return false; }
  // The pattern that all elements share.
  [[nodiscard]] virtual const Element& element() const = 0;
  // For searches. The sampled goals must outlive it. With a symmetry, the elements that it is
  // given stand for their mirror images too.
  [[nodiscard]] virtual std::unique_ptr<FieldOperator> field(
      std::span<const SampledGoal<double>> sampled_goals, Parity symmetry) const = 0;
  // For given positions: each element's field when it alone has a weight, of 1, without the shared
  // element's gain. The values last only for the call.
  using Response = std::function<void(size_t element, const double* re, const double* im)>;
  virtual void responses(const Array& array, std::span<const Point> directions,
                         const Response& take) const = 0;
  // For the exact measure: an array whose factor, times element(), is the pattern of `fed`.
  [[nodiscard]] virtual Array radiating(const Array& fed, Elements& storage) const = 0;
  // Null if there is such an array. It supports neither scan ranges nor frequency ranges.
  [[nodiscard]] virtual std::unique_ptr<ModelAnalyzer> analyzer() const { return nullptr; }
};

}  // namespace asf
