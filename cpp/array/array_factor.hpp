// AF(u, v) = sum_n weight_n exp(+j 2 pi (x_n u + y_n v + z_n w)), in double precision.
// The bits of each output do not depend on the number of threads.
#pragma once

#include <span>

#include "array/geometry.hpp"

namespace asf {

// Arrays of equal size.
struct Batch {
  // For each of x, y, z and the weights: where each array starts, or null if they follow in order.
  struct Starts {
    const std::ptrdiff_t *x, *y, *z, *weights;
  };

  Array first;
  size_t count = 1;
  Starts starts{};

  Array operator[](size_t index) const {
    const auto advance = [&](auto* data, const std::ptrdiff_t* offsets) {
      if (data == nullptr) return data;
      return offsets != nullptr ? data + offsets[index] : data + index * first.count;
    };
    return {advance(first.x, starts.x), advance(first.y, starts.y), advance(first.z, starts.z),
            advance(first.weights, starts.weights), first.count};
  }
  // Whether the arrays differ in nothing but their weights.
  [[nodiscard]] bool shares_sites() const;
};

// out[array][k] at (u[k], v[k]); `v` may be null. With heights, w = sqrt(1 - u^2 - v^2).
void array_factor(const Batch& batch, std::span<const double> u, const double* v, Complex* out,
                  int threads);

// out[array][i][k] at (u[i], v[k]).
void array_factor_grid(const Batch& batch, std::span<const double> u, std::span<const double> v,
                       Complex* out, int threads);

// The gradient of L = Re sum conj(cotangent) AF for flat arrays, as [array][element].
struct BatchGradient {
  double *x, *y;
  Complex* weights;  // dL/dRe w + j dL/dIm w
};
void array_factor_adjoint(const Batch& batch, std::span<const double> u, const double* v,
                          const Complex* cotangent, const BatchGradient& out, int threads);

// From this many evenly spaced directions on, a line's sum is quicker as a matrix product.
constexpr size_t kFewestEven = 64;
// Whether the values are evenly spaced to within their rounding.
bool evenly_spaced(std::span<const double> values);

// What decides how accurate a non-uniform FFT of one array's sum must be.
struct SumSurvey {
  double elements;  // how many equal weights would add up as these do
  double turns;     // the weighted mean of the elements' greatest phases
  double lobes;     // between the quartiles of the positions, along the axis that has fewer
};
// `reach` has the greatest |u| and |v|. A line has no y.
SumSurvey survey(const Array& array, Point reach);

// The mean of |AF|^2 over the whole sphere, in closed form.
double mean_power(const Array& array, int threads);

}  // namespace asf
