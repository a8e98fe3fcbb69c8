// A change of variables that turns bounds into an unconstrained problem, with its preconditioner.
//
// A variable with bounds is low + r^2 sin^2(z / r), where r = sqrt(high - low), so its bounds hold
// for every z. A variable without bounds is z itself.
#pragma once

#include <vector>

#include "problem/design_space.hpp"

namespace asf {

class BoundedVariables {
 public:
  using Vector = std::vector<double>;

  // Returns the z of some values. The variables must outlive the calls below.
  Vector load(const std::vector<Variable>& variables, const Vector& values);
  // Returns the values of some z. The calls below refer to that point.
  const Vector& decode(const Vector& z);
  // Turns `by_value` into the gradient with respect to z.
  void chain(Vector& gradient) const;
  // A variable on its bound has no slope in z. This moves it a little if its gradient points
  // inward.
  void release(Vector& z) const;
  // Applies an estimate of the inverse Hessian in z. `curvature` is the function's second
  // derivative by the coordinate of an element of mean amplitude.
  void precondition(Vector& vector, double curvature);

  Vector by_value;     // the function's gradient with respect to the values
  Vector sensitivity;  // each coordinate's curvature, over that of an element of mean amplitude

 private:
  const std::vector<Variable>* variables_ = nullptr;
  // For each variable: its value, r (zero if it is fixed), and its first and second derivatives by
  // z.
  Vector values_, root_, rate_, bend_;
  Vector diagonal_, right_side_, inverse_pivot_;  // of the preconditioner's elimination
};

}  // namespace asf
