#include "pattern/element.hpp"

#include <array>
#include <stdexcept>
#include <utility>

namespace asf {
namespace {

constexpr double kRim = 1 + 1e-12;  // squared radius still taken as visible
constexpr double kTiny = 1e-60;

// The interval of ascending `nodes` that holds `value`, and how far along it that lies.
std::pair<size_t, double> locate(const std::vector<double>& nodes, double value) {
  const auto above = std::upper_bound(nodes.begin() + 1, nodes.end() - 1, value);
  const auto i = static_cast<size_t>(above - nodes.begin()) - 1;
  return {i, (value - nodes[i]) / (nodes[i + 1] - nodes[i])};
}

}  // namespace

Element::Element(double exponent)
    : kind_(exponent == 0 ? Kind::isotropic : Kind::cosine), exponent_(exponent) {}

Element::Element(std::vector<double> theta_deg, std::vector<double> phi_deg,
                 std::vector<double> field)
    : kind_(Kind::table),
      theta_(std::move(theta_deg)),
      phi_(std::move(phi_deg)),
      field_(std::move(field)) {
  if (theta_.size() < 2 || phi_.empty() || field_.size() != theta_.size() * phi_.size()) {
    throw std::invalid_argument("an element table needs a value for each theta and phi");
  }
  phi_.push_back(phi_.front() + 360);
  for (std::vector<double>* nodes : {&theta_, &phi_}) {
    for (double& angle : *nodes) angle *= kPi / 180;
    for (size_t i = 1; i < nodes->size(); ++i) {
      resolution_ = std::min(resolution_, (*nodes)[i] - (*nodes)[i - 1]);
    }
  }
  resolution_ = std::max(resolution_, 2e-3);
  const double top = *std::max_element(field_.begin(), field_.end());
  for (double& value : field_) value /= top;
}

double Element::table_field(double theta, double phi) const {
  if (theta > theta_.back() + 1e-9) return 0;
  if (phi < phi_.front()) phi += 2 * kPi;
  if (phi < phi_.front()) phi += 2 * kPi;
  const auto [i, down] = locate(theta_, theta);
  const auto [k, across] = locate(phi_, phi);
  const size_t width = phi_.size() - 1, next = (k + 1) % width;
  const double* near = &field_[i * width];
  const double* far = near + width;
  return (1 - down) * ((1 - across) * near[k] + across * near[next]) +
         down * ((1 - across) * far[k] + across * far[next]);
}

double Element::gain(Point uv, bool behind) const {
  const double r2 = dot(uv, uv);
  switch (kind_) {
    case Kind::isotropic:
      return 1;
    case Kind::cosine:
      return behind || r2 >= 1 ? 0 : exponent_ == 1 ? 1 - r2 : std::pow(1 - r2, exponent_);
    case Kind::table:
      break;
  }
  if (r2 > kRim) return 0;
  const double theta = std::asin(std::min(std::sqrt(r2), 1.0));
  return square(table_field(behind ? kPi - theta : theta, std::atan2(uv.v, uv.u)));
}

double Element::clamped_gain(Point uv) const {
  return std::max(gain(uv * (1 / std::max(length(uv), 1.0))), kTiny);
}

Element::Local Element::local(const Frame& frame, Point at) const {
  Local result;
  result.gain = gain(frame.outward(at));
  if (isotropic() || result.gain == 0) return result;
  if (tabulated()) {
    const auto slope = [&](Point step) {
      return std::log(clamped_gain(frame.outward(at + step)) /
                      clamped_gain(frame.outward(at - step))) /
             (2 * length(step));
    };
    result.slope = {slope({1e-7, 0}), slope({0, 1e-7})};
    return result;
  }
  const double inverse = 1 / std::max(1 - dot(at, at), kTiny), k = -2 * exponent_ * inverse;
  result.slope = at * k;
  result.uu = k * (1 + 2 * at.u * at.u * inverse);
  result.uv = k * 2 * at.u * at.v * inverse;
  result.vv = k * (1 + 2 * at.v * at.v * inverse);
  return result;
}

Element::Enclosure Element::enclose(const Frame& frame, Point centre, Point radius) const {
  if (isotropic()) return {};
  return tabulated() ? enclose_table(frame, centre, radius) : enclose_cosine(centre, radius);
}

// The gradient of log (1 - r^2)^q is -2 q (u, v) / (1 - r^2).
Element::Enclosure Element::enclose_cosine(Point centre, Point radius) const {
  const Point size{std::abs(centre.u), std::abs(centre.v)}, far = size + radius;
  const Point near{std::max(size.u - radius.u, 0.0), std::max(size.v - radius.v, 0.0)};
  const double gentle = 2 * exponent_ / std::max(1 - dot(near, near), kTiny);
  const double steep = 2 * exponent_ / std::max(1 - dot(far, far), kTiny);
  const auto lowest = [&](double edge) { return -edge * (edge > 0 ? steep : gentle); };
  const Point low = centre - radius, high = centre + radius;
  return {gain(near), {lowest(high.u), lowest(high.v)}, {-lowest(-low.u), -lowest(-low.v)}};
}

// Sampled at about the table's own resolution, and widened by the variation found.
Element::Enclosure Element::enclose_table(const Frame& frame, Point centre, Point radius) const {
  constexpr size_t most = 17;
  const double cosine = std::sqrt(std::max(1 - square(length(centre) + length(radius)), 0.01));
  const auto points = [&](double half) {
    if (half == 0) return size_t{1};
    return std::clamp<size_t>(count_above(2 * half / (resolution_ * cosine)) + 1, 3, most);
  };
  const size_t rows = points(radius.u), columns = points(radius.v);
  const Point step{2 * radius.u / static_cast<double>(rows - 1),
                   columns > 1 ? 2 * radius.v / static_cast<double>(columns - 1) : 0};
  std::array<std::array<double, most>, most> level;  // NOLINT(*-member-init): set before use
  double top = -kInfinity;
  Point low{kInfinity, columns > 1 ? kInfinity : 0}, high = low * -1;
  for (size_t i = 0; i < rows; ++i) {
    for (size_t k = 0; k < columns; ++k) {
      const Point at =
          centre - radius + step * Point{static_cast<double>(i), static_cast<double>(k)};
      level[i][k] = std::log(clamped_gain(frame.outward(at)));
      top = std::max(top, level[i][k]);
      if (i > 0) {
        const double slope = (level[i][k] - level[i - 1][k]) / step.u;
        low.u = std::min(low.u, slope);
        high.u = std::max(high.u, slope);
      }
      if (k > 0) {
        const double slope = (level[i][k] - level[i][k - 1]) / step.v;
        low.v = std::min(low.v, slope);
        high.v = std::max(high.v, slope);
      }
    }
  }
  const Point spread = high - low;
  const double highest = std::exp(std::min(top + dot(spread, step) / 2, 0.0));
  // At the horizon, a slope in theta is an unbounded one in u and v, which samples would miss.
  if (length(centre) + 2 * length(radius) >= 1) {
    const Point rim = frame.outward(centre * (1 / std::max(length(centre), kTiny)));
    const double way = gain(rim) < gain(rim * (1 - 1e-6)) ? -1 : 1;
    const auto widen = [&](double middle, double half, double& below, double& above) {
      if (half > 0 && way * middle - half < 0) below = -1 / kTiny;
      if (half > 0 && way * middle + half > 0) above = 1 / kTiny;
    };
    widen(centre.u, radius.u, low.u, high.u);
    widen(centre.v, radius.v, low.v, high.v);
  }
  return {highest, low - spread, high + spread};
}

}  // namespace asf
