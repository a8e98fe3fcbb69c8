// How nearly a line with the best complex weights can match a target.
#pragma once

#include <span>
#include <vector>

#include "array/packed_elements.hpp"

namespace asf {

class FitError {
 public:
  FitError(std::span<const double> u, std::span<const Complex> target);

  // The mean of |AF - target|^2. Writes its gradient if `dx` is not null.
  double operator()(std::span<const double> x, double* dx);
  // Those of the last call.
  [[nodiscard]] const std::vector<Complex>& weights() const { return weights_; }
  // A model of one call's time on one core.
  [[nodiscard]] double seconds(size_t elements) const;

 private:
  // sum_k weight_k exp(j 2 pi u_k at_i) over the samples, into re_ and im_.
  void transform(const double* re, const double* im, size_t count);
  void solve(std::span<const double> x);

  PackedElements conjugate_;  // at x = u, with the target's conjugate for weights
  PackedElements elements_;
  Buffer<double> ones_, at_, re_, im_, residual_re_, residual_im_;
  std::vector<Complex> factor_, weights_;
};

}  // namespace asf
