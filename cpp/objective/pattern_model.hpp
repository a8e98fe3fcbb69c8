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
// that is real. Only its magnitude has a meaning, except at the limits.
struct SampleValues {
  struct Parts {
    double *re, *im;
  };
  const SampledGoal<double>* sampled;
  Parts grid, boundary, limits, skirt;
};

// A model's field at fixed samples, relative to that in the beam's direction and without the
// element's gain. Holds working memory: one for each thread.
class ModelField {
 public:
  virtual ~ModelField() = default;

  // Writes the values. For a pencil beam, the elements' weights sum to 1.
  virtual void evaluate(const PackedElements& elements) = 0;
  // Once the values have been replaced by coefficients, adds the gradient of
  // sum (re * Re F + im * Im F). All but those of the limits count `factor` times.
  virtual void add_gradient(const PackedElements& elements, double factor,
                            ElementGradient& gradient) = 0;
  // A model of the time of both on one core, the same on every machine.
  [[nodiscard]] virtual double seconds(size_t elements) const = 0;

  std::vector<SampleValues> values;  // one for each sampled goal
};

// What a model that is not linear in the steering needs to know of its goal.
struct Aim {
  Point beam;          // searches hold weights without the steering toward it
  bool pencil = true;  // otherwise the field's scale is free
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

  // Whether its field is the sum of the elements' own phasors, so that tables of those serve, and a
  // site can stand for its mirror images.
  [[nodiscard]] virtual bool plain() const = 0;
  // Whether real weights give an even pattern.
  [[nodiscard]] virtual bool even() const { return true; }
  // Whether elements that are off still take part, with a weight of zero.
  [[nodiscard]] virtual bool keeps_off() const { return false; }
  // The pattern that all elements share.
  [[nodiscard]] virtual const Element& element() const = 0;
  // For searches. The sampled goals must outlive it. With a symmetry, the elements that it is
  // given stand for their mirror images too.
  [[nodiscard]] virtual std::unique_ptr<ModelField> field(
      std::span<const SampledGoal<double>> sampled_goals, Parity symmetry) const = 0;
  // For given positions: each element's field when it alone has a weight, of 1, without the shared
  // element's gain. The values last only for the call.
  using Response = std::function<void(size_t element, const double* re, const double* im)>;
  virtual void responses(const Array& array, std::span<const Point> directions,
                         const Response& take) const = 0;
  // For the exact measure: an array whose factor, times element(), is the pattern of `fed`.
  [[nodiscard]] virtual Array radiating(const Array& fed, Elements& storage) const = 0;
  // Null if there is such an array. It serves neither scan ranges nor bands.
  [[nodiscard]] virtual std::unique_ptr<ModelAnalyzer> analyzer() const { return nullptr; }
};

}  // namespace asf
