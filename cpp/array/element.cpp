#include "array/element.hpp"

namespace asf {
namespace {

constexpr double kRim = 1 + 1e-12;  // squared radius still taken as visible
constexpr double kTiny = 1e-60;

}  // namespace

double Element::gain(Point uv, bool behind) const {
  if (isotropic()) return 1;
  const double r2 = dot(uv, uv);
  if (tabulated()) return r2 > kRim ? 0 : gain(uv, behind ? -upward(uv) : upward(uv));
  return behind || r2 >= 1 ? 0 : exponent_ == 1 ? 1 - r2 : std::pow(1 - r2, exponent_);
}

double Element::gain(Point uv, double w) const {
  if (isotropic()) return 1;
  if (!tabulated()) return w <= 0 ? 0 : exponent_ == 1 ? w * w : std::pow(w, 2 * exponent_);
  const double phi = table_->varies_with_phi() ? std::atan2(uv.v, uv.u) : 0;
  return square(table_->field(std::atan2(length(uv), w), phi));
}

Element::Local Element::local(Point at) const {
  Local result;
  result.gain = gain(at);
  if (isotropic() || result.gain == 0) return result;
  const double inverse = 1 / std::max(1 - dot(at, at), kTiny), k = -2 * exponent_ * inverse;
  result.slope = at * k;
  result.uu = k * (1 + 2 * at.u * at.u * inverse);
  result.uv = k * 2 * at.u * at.v * inverse;
  result.vv = k * (1 + 2 * at.v * at.v * inverse);
  return result;
}

// The gradient of log (1 - r^2)^q is -2 q (u, v) / (1 - r^2).
Element::Enclosure Element::enclose(Point centre, Point radius) const {
  if (isotropic()) return {};
  const Point size{std::abs(centre.u), std::abs(centre.v)}, far = size + radius;
  const Point near{std::max(size.u - radius.u, 0.0), std::max(size.v - radius.v, 0.0)};
  const double gentle = 2 * exponent_ / std::max(1 - dot(near, near), kTiny);
  const double steep = 2 * exponent_ / std::max(1 - dot(far, far), kTiny);
  const auto lowest = [&](double edge) { return -edge * (edge > 0 ? steep : gentle); };
  const Point low = centre - radius, high = centre + radius;
  return {gain(near), {lowest(high.u), lowest(high.v)}, {-lowest(-low.u), -lowest(-low.v)}};
}

}  // namespace asf
