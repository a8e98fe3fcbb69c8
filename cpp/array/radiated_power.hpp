// The mean of |element field * AF|^2 over the sphere, which directivity needs.
//
// Isotropic elements have a closed form with a term for each pair. Otherwise the integral is taken
// by composite Gauss-Legendre quadrature in theta and the trapezoidal rule in phi, or over cones
// around a line. For a large flat array, the field at the nodes is interpolated from a coarse grid.
#pragma once

#include <optional>

#include "array/array_factor.hpp"
#include "array/element.hpp"

namespace asf {

struct QuadratureNode {
  double at, weight;
};
// On [0, span], for an integrand whose phase turns by at most `phase` radians in a radian.
std::vector<QuadratureNode> gauss_panels(double span, double phase, size_t least_panels);

// `axis` is the direction of an array that is a level line. The number of threads changes no bit.
double radiated_power(const Array& array, const Element& element, std::optional<Point> axis,
                      int threads);

}  // namespace asf
