#include "peaks/chart.hpp"

#include <utility>

namespace asf {
namespace {

constexpr double kNoOffset = 1e-9;

// The sine and cosine of angle + half t, where t is the coordinate that `axis` picks.
std::pair<Affine, Affine> sine_and_cosine(double angle, double half, Point axis) {
  const double sine = std::sin(angle), cosine = std::cos(angle), bend = half * half / 2;
  return {{sine, axis * (half * cosine), bend * (std::abs(sine) + half / 3)},
          {cosine, axis * (-half * sine), bend * (std::abs(cosine) + half / 3)}};
}

}  // namespace

Chart Chart::sky(const Frame& centred) {
  Chart chart;
  chart.planar_ = true;
  chart.azimuth_ =
      centred.axis.v == 0 && centred.axis.u > 0 ? 0 : std::atan2(centred.axis.v, centred.axis.u);
  chart.span_ = {0, kPi / 2};
  return chart;
}

Chart Chart::disc(const Frame& centred, double radius) {
  Chart chart = sky(centred);
  chart.angular_ = false;
  chart.radius_ = radius;
  return chart;
}

Chart Chart::cut(const Frame& centred, Point direction, double offset, Range span) {
  Chart chart;
  const Point along = centred.outward(direction);
  chart.to_array_ = {direction};
  chart.azimuth_ = std::atan2(along.v, along.u);
  chart.offset_ = std::abs(offset) < kNoOffset ? 0 : offset;
  chart.radius_ = upward({0, offset});
  chart.span_ = span;
  return chart;
}

Chart::Patch Chart::enclose(Point centre, Point half) const {
  if (!angular_) {
    return {{Affine{centre.u, {half.u, 0}}, {centre.v, {0, half.v}}, {upward(centre)}},
            {Gradient{{half.u}, {}}, {{}, {half.v}}, {}}};
  }
  const auto [sine, cosine] = sine_and_cosine(centre.u, half.u, {1, 0});
  if (planar_) {
    const auto [across, along] = sine_and_cosine(centre.v - azimuth_, half.v, {0, 1});
    const Affine u = sine * along, v = sine * across, rate = cosine * half.u;
    return {
        {u, v, cosine},
        {Gradient{rate * along, v * -half.v}, {rate * across, u * half.v}, {sine * -half.u, {}}}};
  }
  const Point axis = to_array_.axis * radius_, aside = to_array_.outward({0, offset_});
  const Affine rate = cosine * half.u;
  return {{sine * axis.u + aside.u, sine * axis.v + aside.v, cosine * radius_},
          {Gradient{rate * axis.u, {}}, {rate * axis.v, {}}, {sine * (-half.u * radius_), {}}}};
}

Chart::Polar Chart::polar(double alpha, double side) const {
  if (through_broadside())
    return {{std::abs(alpha), azimuth_ + (side < 0 ? kPi : 0)}, {std::copysign(1.0, side), 0}};
  const double u = radius_ * std::sin(alpha), w = radius_ * std::cos(alpha);
  const double sine = length({u, offset_});
  return {{std::atan2(sine, w), azimuth_ + std::atan2(offset_, u)},
          {u / sine, -offset_ * w / square(sine)}};
}

Point Chart::locate(Point at, double w) const {
  if (planar_) return {std::atan2(length(at), w), azimuth_ + std::atan2(at.v, at.u)};
  return {std::clamp(std::atan2(to_array_.inward(at).u, w), span_.low, span_.high), 0};
}

}  // namespace asf
