#include "peaks/taylor.hpp"

#include "kernels/kernels.hpp"

namespace asf {
namespace {

// A polynomial with positive coefficients, as the sum of its terms of each degree.
using ByDegree = std::array<double, 5>;

// The terms of a * b of degree three and more, each times weigh(degree).
template <class Weigh>
double high_terms(const ByDegree& a, const ByDegree& b, const Weigh& weigh) {
  return weigh(3) * (a[0] * b[3] + a[1] * b[2] + a[2] * b[1] + a[3] * b[0]) +
         weigh(4) * (a[0] * b[4] + a[1] * b[3] + a[2] * b[2] + a[3] * b[1] + a[4] * b[0]) +
         weigh(5) * (a[1] * b[4] + a[2] * b[3] + a[3] * b[2] + a[4] * b[1]) +
         weigh(6) * (a[2] * b[4] + a[3] * b[3] + a[4] * b[2]) +
         weigh(7) * (a[3] * b[4] + a[4] * b[3]) + weigh(8) * (a[4] * b[4]);
}

constexpr auto kPlain = [](double /*degree*/) { return 1.0; };
constexpr auto kOnceDerived = [](double degree) { return degree; };
constexpr auto kTwiceDerived = [](double degree) { return degree * (degree - 1); };

template <size_t Axes>
void expand(const double* moments, SpatialJet& jet) {
  constexpr kernels::Monomials monomials = kernels::kMonomials[Axes - 1];
  constexpr double factorial[] = {1, 1, 2, 6};
  const auto m = [&](size_t k) { return Point{moments[2 * k], moments[2 * k + 1]}; };
  for (size_t k = 0; k < monomials.count; ++k) {
    const auto* e = monomials.powers[k];
    jet.size[k] = length(m(k)) * (1 / (factorial[e[0]] * factorial[e[1]] * factorial[e[2]]));
  }
  // Each derivative multiplies a term by j 2 pi times its coordinate.
  const Point f = m(0);
  jet.power = dot(f, f);
  for (size_t i = 0, second = 1 + Axes; i < Axes; ++i) {
    jet.gradient[i] = 4 * kPi * (f.v * m(1 + i).u - f.u * m(1 + i).v);
    for (size_t k = i; k < Axes; ++k, ++second) {
      jet.curvature[i][k] = jet.curvature[k][i] =
          8 * kPi * kPi * (dot(m(1 + i), m(1 + k)) - dot(f, m(second)));
    }
  }
}

template <size_t Axes>
Vector3 spatial_rest(const SpatialJet& jet, Vector3 radius, Vector3 spread) {
  constexpr kernels::Monomials monomials = kernels::kMonomials[Axes - 1];
  constexpr double least_radius = 1e-30;
  std::array<std::array<double, 4>, 3> raised{};
  double reach = 0;
  for (size_t i = 0; i < 3; ++i) {
    radius[i] = std::max(radius[i], least_radius);
    const double phase = 2 * kPi * radius[i];
    raised[i] = {1, phase, phase * phase, phase * phase * phase};
    reach += radius[i] * spread[i];
  }
  ByDegree value{};
  std::array<ByDegree, 3> slopes{};  // times the radius
#pragma GCC unroll 20
  for (size_t k = 0; k < monomials.count; ++k) {
    const auto* e = monomials.powers[k];
    const double term = jet.size[k] * raised[0][e[0]] * raised[1][e[1]] * raised[2][e[2]];
    const size_t degree = e[0] + e[1] + e[2];
    value[degree] += term;
    for (size_t i = 0; i < Axes; ++i) slopes[i][degree] += e[i] * term;
  }
  // Minkowski's inequality bounds the terms of degree four, and Hoelder's their derivatives.
  value[4] = square(square(reach)) / 24;
  Vector3 rest{};
  for (size_t i = 0; i < Axes; ++i) {
    slopes[i][4] = radius[i] * spread[i] * reach * square(reach) / 6;
    rest[i] = 2 * high_terms(value, slopes[i], kPlain) / radius[i];
  }
  return rest;
}

}  // namespace

TaylorModel::TaylorModel(const Jet& jet, Point scale, const Remainder& remainder, bool planar)
    : power(jet.power),
      gradient(jet.gradient * scale),
      uu(jet.uu * square(scale.u)),
      uv(jet.uv * scale.u * scale.v),
      vv(jet.vv * square(scale.v)) {
  const auto powers = [](double a) { return ByDegree{1, a, a * a, a * a * a, square(a * a)}; };
  const ByDegree a = powers(scale.u);
  const auto take_totals = [&](const ByDegree& value) {
    rest_value = high_terms(value, value, kPlain);
    rest_slope = {high_terms(value, value, kOnceDerived), 0};
    rest_uu = high_terms(value, value, kTwiceDerived);
  };
  if (!planar) {
    take_totals({jet.size[0], jet.size[1] * a[1], jet.size[2] * a[2], jet.size[3] * a[3],
                 remainder[0] * a[4]});
    return;
  }
  const ByDegree b = powers(scale.v);
  ByDegree value{}, by_v{}, by_vv{};
#pragma GCC unroll 5
  for (size_t degree = 0; degree <= 4; ++degree) {
#pragma GCC unroll 5
    for (size_t k = 0; k <= degree; ++k) {
      const double size = degree < 4 ? jet.size[degree * (degree + 1) / 2 + k] : remainder[k];
      const double term = size * a[degree - k] * b[k];
      value[degree] += term;
      by_v[degree] += kOnceDerived(static_cast<double>(k)) * term;
      by_vv[degree] += kTwiceDerived(static_cast<double>(k)) * term;
    }
  }
  // A term's powers of u and v add up to its degree, so the totals give u's share.
  take_totals(value);
  rest_slope.v = 2 * high_terms(value, by_v, kPlain);
  rest_vv = 2 * (high_terms(value, by_vv, kPlain) + high_terms(by_v, by_v, kPlain));
  const double mixed = 2 * high_terms(value, by_v, [](double degree) { return degree - 1; });
  rest_slope.u = std::abs(rest_slope.u - rest_slope.v);
  rest_uv = std::abs(mixed - rest_vv);
  rest_uu = std::abs(rest_uu - 2 * rest_uv - rest_vv);
}

double TaylorModel::highest() const {
  return power + largest_on_unit_interval(gradient.u, uu) +
         largest_on_unit_interval(gradient.v, vv) + std::abs(uv) + rest_value;
}

double TaylorModel::lowest() const {
  return power - largest_on_unit_interval(-gradient.u, -uu) -
         largest_on_unit_interval(-gradient.v, -vv) - std::abs(uv) - rest_value;
}

// The product's own terms to degree two, and bounds on the rest.
double TaylorModel::highest_closely(Point tilt) const {
  const Point slope = gradient + tilt * power;
  const Point own = Point{uu, vv} + tilt * (gradient + slope);
  const double mixed = uv + tilt.u * slope.v + tilt.v * gradient.u;
  const double s = sum_norm(tilt), most = s > 0 ? std::exp(s) : 1;
  const double bend = (std::abs(uu) + std::abs(vv)) / 2 + std::abs(uv);
  const double rest =
      most * (rest_value + s * (bend + s * (sum_norm(gradient) / 2 + s * power / 6)));
  return power + Gradient{{slope.u, {own.u, mixed}}, {slope.v, {mixed, own.v}}}.greatest_rise() +
         rest;
}

double TaylorModel::variation() const {
  return sum_norm(gradient) + (std::abs(uu) + std::abs(vv)) / 2 + std::abs(uv) + rest_value;
}

bool TaylorModel::concave(bool planar) const {
  const double a = uu + rest_uu, c = vv + rest_vv;
  return a < 0 && (!planar || a * c > square(std::abs(uv) + rest_uv));
}

// NOLINTNEXTLINE(*-member-init): expand sets what is used
SpatialJet::SpatialJet(const double* moments, size_t count) : axes(count) {
  axes == 1   ? expand<1>(moments, *this)
  : axes == 2 ? expand<2>(moments, *this)
              : expand<3>(moments, *this);
}

Vector3 SpatialJet::rest_slopes(Vector3 radius, Vector3 spread) const {
  return axes == 1   ? spatial_rest<1>(*this, radius, spread)
         : axes == 2 ? spatial_rest<2>(*this, radius, spread)
                     : spatial_rest<3>(*this, radius, spread);
}

}  // namespace asf
