#include "optimise/bounded_variables.hpp"

#include <utility>

#include "runtime/parallel.hpp"

namespace asf {
namespace {

// The least second derivative by any z, as a part of the curvature. Without it, the estimate would
// be singular for a gap on its bound.
constexpr double kLeastBend = 1e-3;
// The step in z that frees a variable from its bound, and the greatest norm of all such steps. They
// are in wavelengths, and much smaller than the distance between two local minima.
constexpr double kMostPush = 0.02, kPushOfAll = 0.1;
constexpr size_t kDecodedTogether = 2048;  // variables, by one thread at a time

}  // namespace

BoundedVariables::Vector BoundedVariables::load(const std::vector<Variable>& variables,
                                                const Vector& values) {
  variables_ = &variables;
  values_ = values;
  Vector z(values.size());
  for (Vector* each :
       {&by_value, &sensitivity, &root_, &rate_, &bend_, &diagonal_, &right_side_, &inverse_pivot_})
    each->assign(z.size(), 0.0);
  for (size_t k = 0; k < z.size(); ++k) {
    const double root = root_[k] = std::sqrt(variables[k].high - variables[k].low);
    const double part = root > 0 ? (values[k] - variables[k].low) / square(root) : 0;
    z[k] = std::isinf(root) ? values[k] : root * std::asin(std::sqrt(std::clamp(part, 0.0, 1.0)));
    rate_[k] = std::isinf(root) ? 1 : 0;
  }
  return z;
}

const BoundedVariables::Vector& BoundedVariables::decode(const Vector& z) {
  const std::vector<Variable>& variables = *variables_;
  for_blocks(z.size(), kDecodedTogether, [&](size_t first, size_t end) {
    for (size_t k = std::max<size_t>(first, 1); k < end; ++k) {
      if (std::isinf(root_[k])) values_[k] = z[k];
      if (root_[k] == 0 || std::isinf(root_[k])) continue;
      const double angle = z[k] / root_[k], sine = std::sin(angle), cosine = std::cos(angle);
      values_[k] = variables[k].low + square(root_[k] * sine);
      rate_[k] = 2 * root_[k] * sine * cosine;
      bend_[k] = 2 - 4 * sine * sine;
    }
  });
  return values_;
}

void BoundedVariables::chain(Vector& gradient) const {
  for (size_t k = 0; k < gradient.size(); ++k) gradient[k] = by_value[k] * rate_[k];
}

void BoundedVariables::release(Vector& z) const {
  const double push = std::min(kMostPush, kPushOfAll / std::sqrt(static_cast<double>(z.size())));
  for (size_t k = 1; k < z.size(); ++k) {
    if (by_value[k] * bend_[k] < 0 && std::abs(rate_[k]) < push)
      z[k] += (rate_[k] * bend_[k] < 0 ? -1 : 1) * std::min(push, root_[k] / 4);
  }
}

// Solves (J' D J + B) s = vector. J is the Jacobian of the coordinates by z, D is the diagonal of
// curvature * sensitivity, and B is the diagonal of |gradient * second derivative of the sine|.
// Without this, a chain of n gaps has a condition number of about n^2. Each coordinate is its
// parent's plus one gap, so the variables form a tree, and elimination from the leaves takes O(n).
void BoundedVariables::precondition(Vector& vector, double curvature) {
  const std::vector<Variable>& variables = *variables_;
  for (size_t k = 0; k < vector.size(); ++k) {
    diagonal_[k] = curvature * sensitivity[k];
    right_side_[k] = 0;
  }
  // A variable's parent is usually the one before it, so its contribution stays in registers.
  double to_diagonal = 0, to_right_side = 0;
  for (size_t k = vector.size() - 1; k > 0; --k) {
    const Variable& v = variables[k];
    const double rate = v.factor * rate_[k];
    const double diagonal = diagonal_[k] += to_diagonal,
                 right_side = right_side_[k] += to_right_side;
    const double bend = std::abs(by_value[k] * bend_[k]) + kLeastBend * curvature;
    const double inverse = inverse_pivot_[k] = 1 / (bend + diagonal * (rate * rate));
    to_diagonal = to_right_side = 0;
    if (v.parent == 0) continue;
    to_diagonal = diagonal * bend * inverse;
    to_right_side = right_side - diagonal * rate * (vector[k] + rate * right_side) * inverse;
    if (v.parent + 1 == k) continue;
    diagonal_[v.parent] += std::exchange(to_diagonal, 0);
    right_side_[v.parent] += std::exchange(to_right_side, 0);
  }
  // Back substitution overwrites each right side with the step of that variable's coordinate.
  right_side_[0] = vector[0] = 0;
  double moved = 0;
  for (size_t k = 1; k < vector.size(); ++k) {
    const size_t parent = variables[k].parent;
    const double rate = variables[k].factor * rate_[k],
                 of_parent = parent + 1 == k ? moved : right_side_[parent];
    const double own = (vector[k] + rate * right_side_[k]) * inverse_pivot_[k],
                 coupling = rate * diagonal_[k] * inverse_pivot_[k];
    vector[k] = own - coupling * of_parent;
    right_side_[k] = moved = of_parent * (1 - rate * coupling) + rate * own;
  }
}

}  // namespace asf
