// The convex set of the weights that a feed allows.
//
// A vector of weights has their real parts and then, unless they are real, their imaginary parts.
// The weights leave out the steering and have a mean of 1, so the field toward the beam is N.
#pragma once

#include <span>
#include <vector>

#include "array/geometry.hpp"

namespace asf {

struct WeightRules {
  bool real = true;
  bool positive = false;  // the weights are amplitudes
  double least = 0;       // of the amplitudes, over the greatest
  double efficiency = 0;  // the least that is allowed, or zero
  // Weights with the same number are equal. The list is empty if there are no such groups.
  std::vector<size_t> groups;
  // Or else each weight is the conjugate of the one that is listed here.
  std::vector<size_t> opposites;
  // Vectors whose products with the weights are zero, which make the pattern level at the beam.
  std::vector<std::vector<double>> slopes;
  bool slopes_required = true;  // otherwise a bound must also hold for weights that break them
};

class WeightSet {
 public:
  using Vector = std::vector<double>;

  WeightSet(WeightRules given, size_t sites);

  [[nodiscard]] size_t size() const { return centre.size(); }
  // Removes the part of a change that would break the symmetry or the equations.
  void project(std::span<double> change) const;
  // The root mean square of the weights' distances from the centre.
  [[nodiscard]] double distance(std::span<const double> weights) const;
  // Moves weights to a point of the set nearby.
  void repair(Vector& weights) const;
  // At most the least product of any weights of the set with `gradient`. For amplitudes, `on_range`
  // is the part of the gradient that the multipliers of their range balance. The result is -inf if
  // the set is unbounded.
  [[nodiscard]] double least_product(Vector gradient, Vector on_range) const;

  const WeightRules rules;
  const size_t count;  // of the sites
  Vector centre;       // the weights of least norm that keep the equations
  double radius;       // the greatest distance that the efficiency allows; it may be infinite

 private:
  void symmetrise(std::span<double> values) const;
  void add_equation(Vector row, double value);
  [[nodiscard]] double least_in_ball(Vector gradient) const;
  [[nodiscard]] double least_in_range(Vector gradient) const;

  struct Equation {
    Vector row;  // the rows are orthonormal
    double value;
  };
  std::vector<Equation> equations_;
  size_t required_ = 0;  // the first so many equations hold for all the weights that a bound covers
  Vector shares_;        // the reciprocal of each group's size
};

}  // namespace asf
