// The semidefinite relaxation of thinning, at low rank (Burer and Monteiro, "A nonlinear
// programming algorithm for solving semidefinite programs via low-rank factorization").
//
// A site is on or off, so its weight is (1 + s) / 2 with s = 1 or -1. The relaxation makes each s a
// unit vector, and 1 the first unit vector e. The field F_k at a sample is then a vector too, and
// the problem is
//
//   minimise t, with |F_k|^2 <= t at the sidelobe samples, |F_k|^2 <= c_k at the limits' samples,
//   and the sum of the weights equal to the count of active elements times e.
//
// The augmented Lagrangian gives multipliers. The caller turns those into a rigorous bound with one
// eigenvalue, so nothing here needs to converge for the bound to hold.
#pragma once

#include <algorithm>

#include "optimise/lbfgs.hpp"
#include "runtime/buffer.hpp"

namespace asf {

class ThinningRelaxation : Lbfgs::Function {
 public:
  using Vector = Lbfgs::Vector;

  // The sites are taken in groups that are on or off together.
  struct Samples {
    // For each sample, a row of the groups' real parts and then, if `parts` is 2, one of their
    // imaginary parts. The fields are those of weights of 1.
    Vector rows;
    size_t parts = 1;
    Vector ceilings;  // c_k relative to the beam's power, or zero for a sidelobe sample
    Vector copies;    // the elements in each group
  };

  explicit ThinningRelaxation(Samples samples);

  // Descends for at most so many steps with so many elements on, and updates the multipliers. A
  // violation of the part `softness` doubles a typical one.
  void advance(double active, double softness, int steps);

  double level = 1;    // the highest sidelobe sample, relative to the beam's power
  Vector multipliers;  // of the samples; those of the sidelobes sum to 1
  // The unit vectors, in rows of kRank values.
  static constexpr size_t kRank = kernels::kPad;
  Vector vectors;

 private:
  double evaluate(const Vector& at, Vector& gradient) override;
  void precondition(Vector& values) override;
  void rescale(double factor) override { inverse_curvature_ *= factor; }
  bool should_stop() override { return false; }
  double sample_terms();
  // Of a sample's power: the level at the start of the descent, or a limit that is higher.
  [[nodiscard]] double unit_of(size_t k) const { return std::max(unit_, samples_.ceilings[k]); }

  Samples samples_;
  size_t groups_, sidelobes_;
  Lbfgs solver_;
  double active_ = 1, unit_ = 1, penalty_ = 1, count_penalty_ = 1, inverse_curvature_ = 1;
  Vector lengths_, weights_, fields_, powers_, next_, by_weight_;
  Vector of_count_, next_of_count_;  // the multipliers of the sum of the weights
};

}  // namespace asf
