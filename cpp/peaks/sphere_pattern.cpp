#include "peaks/sphere_pattern.hpp"

#include <vector>

namespace asf {
namespace {

constexpr double kCellsInLobe = 8, kLargestUnit = 0.1;
constexpr double kShortestPath = 1e-10;  // radians

// base^exponent, for a base that is not negative. A power is convex or concave, so it is furthest
// from its tangent at an end.
std::optional<Affine> raised_to(const Affine& base, double exponent) {
  if (exponent == 1) return base;
  if (base.low() <= 0) {
    if (exponent < 0) return std::nullopt;
    return Affine::of({0, std::pow(base.high(), exponent)});
  }
  const double value = std::pow(base.centre, exponent), rate = exponent * value / base.centre;
  const auto gap = [&](double step) {
    return std::abs(std::pow(base.centre + step, exponent) - value - rate * step);
  };
  return Affine{value, base.slope * rate,
                std::abs(rate) * base.error + std::max(gap(base.radius()), gap(-base.radius()))};
}

SpherePattern::Field with_range(SpherePattern::Field field, Range range) {
  field.highest = range.high;
  field.whole = field.whole && range.low > 0;
  field.enclosure = field.slope.integral(field.value);
  if (!field.whole || field.enclosure.error > range.radius()) field.enclosure = Affine::of(range);
  return field;
}

}  // namespace

SpherePattern::SpherePattern(const CentredArray& centred, const Element& element,
                             SumCounter& counter)
    : centred_(centred),
      element_(element),
      counter_(counter),
      order_(element.exponent() > 0 ? element.exponent() : 1),
      unit_(1 / std::max(kCellsInLobe * centred.diagonal(), 1 / kLargestUnit)),
      spread_(centred.spread()),
      per_typical_(1 / std::sqrt(std::sqrt(centred.total))) {}

// A leaning line's pattern repeats beyond its own direction, so its half circle ends there.
Chart SpherePattern::chart() const {
  if (centred_.planar) return Chart::sky(centred_.frame);
  Range span{-kPi / 2, kPi / 2};
  if (centred_.lean) (*centred_.lean > 0 ? span.high : span.low) = *centred_.lean;
  return Chart::cut(centred_.frame, {1, 0}, centred_.offset, span);
}

SpatialJet SpherePattern::jet(Point at, double w) const {
  counter_.spend();
  return centred_.jet(at, w);
}

double SpherePattern::height(Point at, double w) const {
  return jet(at, w).power * element_.gain(centred_.frame.outward(at), w);
}

SpherePattern::Field SpherePattern::field(const Chart& chart, const Chart::Patch& patch,
                                          Point centre, Point half) const {
  if (element_.isotropic()) return {};
  const ElementTable* table = element_.table();
  if (table == nullptr) {
    const Affine& w = patch.at[2];
    return {w.centre, std::min(w.high(), 1.0), w, patch.rate[2]};
  }
  if (!chart.angular()) return table_on_disc(chart, centre, half);
  Field result;
  ElementTable::Ranges ranges;
  if (chart.planar()) {
    ranges = table->enclose({centre.u - half.u, centre.u + half.u},
                            {centre.v - half.v, centre.v + half.v});
    result.value = table->local(centre.u, centre.v).field;
    result.slope = {Affine::of(ranges.per_theta) * half.u, Affine::of(ranges.per_phi) * half.v};
  } else {
    const Chart::Polar a = chart.polar(centre.u - half.u, centre.u),
                       b = chart.polar(centre.u + half.u, centre.u);
    const Point middle = chart.polar(centre.u, centre.u).angles;
    ranges = table->enclose(Range::between(a.angles.u, b.angles.u),
                            Range::between(a.angles.v, b.angles.v));
    result.value = table->local(middle.u, middle.v).field;
    result.slope.first =
        (Affine::of(ranges.per_theta) * Affine::of(Range::between(a.rates.u, b.rates.u)) +
         Affine::of(ranges.per_phi) * Affine::of(Range::between(a.rates.v, b.rates.v))) *
        half.u;
  }
  return with_range(result, ranges.field);
}

// The gradient in u and v is f_theta / cos theta outward, and f_phi / sin theta around.
SpherePattern::Field SpherePattern::table_on_disc(const Chart& chart, Point centre,
                                                  Point half) const {
  const ElementTable& table = *element_.table();
  const Point size{std::abs(centre.u), std::abs(centre.v)};
  const double distance = length(centre), far = std::min(length(size + half), chart.radius());
  const double near = length({std::max(size.u - half.u, 0.0), std::max(size.v - half.v, 0.0)});
  const Range theta{std::asin(std::min(near, far)), std::asin(far)};
  // Seen from broadside, the box lies within `aside` of its centre's azimuth.
  const double nearest = square(distance) - dot(size, half);
  const double aside = nearest > 0 ? std::min(dot({size.v, size.u}, half) / nearest, kPi) : kPi;
  const double phi = table.varies_with_phi() ? chart.azimuth() + std::atan2(centre.v, centre.u) : 0;
  const ElementTable::Ranges ranges = table.enclose(theta, {phi - aside, phi + aside});

  const auto share = [&](double own, double other) {  // the cosine or sine of the azimuth
    if (aside >= 1) return Affine{0, {}, 1};
    const double change = aside * (std::abs(other) + aside * std::abs(own) / 2);
    return Affine::of(
        {std::max((own - change) / distance, -1.0), std::min((own + change) / distance, 1.0)});
  };
  const Affine cosine = share(centre.u, centre.v), sine = share(centre.v, centre.u);
  const Affine outward =
      Affine::of(ranges.per_theta) * Affine::of({1 / upward({near, 0}), 1 / upward({far, 0})});
  const Affine around =
      Affine::of(ranges.per_arc) * Affine::of({near > 0 ? theta.low / near : 1, theta.high / far});
  Field result;
  result.slope = {(outward * cosine + around * sine * -1.0) * half.u,
                  (outward * sine + around * cosine) * half.v};
  result.polar = {outward * Affine::of({near, far}), Affine::of(ranges.per_phi)};
  result.whole = distance <= chart.radius();
  result.value = result.whole ? table.local(std::asin(distance), phi).field : 0;
  return with_range(result, ranges.field);
}

Point SpherePattern::turning(const Chart::Patch& patch) const {
  Point sum;
  for (size_t i = 0; i < 3; ++i) {
    const Affine& at = patch.at[i];
    sum = sum + Point{std::abs(at.slope.u) + at.error / 2, std::abs(at.slope.v) + at.error / 2} *
                    spread_[i];
  }
  return sum * per_typical_;
}

// The chain rule, with each derivative in u, v and w as its linear part and a bound on the rest.
std::pair<double, Gradient> SpherePattern::array_power(const Chart::Patch& patch,
                                                       bool proved) const {
  const SpatialJet local = jet(patch.middle(), patch.at[2].centre);
  const Vector3 radius{patch.at[0].radius(), patch.at[1].radius(), patch.at[2].radius()};
  const Vector3 rest = proved ? local.rest_slopes(radius, spread_) : Vector3{};
  Gradient slope{};
  for (size_t i = 0; i < local.axes; ++i) {
    Affine derivative{local.gradient[i], {}, rest[i]};
    for (size_t k = 0; k < local.axes; ++k)
      derivative =
          derivative + Affine{0, patch.at[k].slope, patch.at[k].error} * local.curvature[i][k];
    slope = slope + patch.rate[i] * derivative;
  }
  return {local.power, slope};
}

SpherePattern::Bounds SpherePattern::bounds(const Chart::Patch& patch, const Field& field) const {
  const auto [power, slope] = array_power(patch, true);
  Bounds result{power * gain(field.value), (power + slope.greatest_rise()) * gain(field.highest),
                slope, slope};
  if (element_.isotropic()) return result;
  const Affine twice = slope.integral(power) * (2 * order_);
  result.sign = slope * field.enclosure + field.slope * twice;
  if (field.polar) {
    const Affine &u = patch.at[0], &v = patch.at[1];
    const Affine by_u = slope.first * (1 / u.slope.u), by_v = slope.second * (1 / v.slope.v);
    result.polar = Gradient{by_u * u + by_v * v, by_v * u + by_u * v * -1.0} * field.enclosure +
                   *field.polar * twice;
  }
  result.slope.reset();
  if (!field.whole) return result;
  if (const std::optional<Affine> factor = raised_to(field.enclosure, 2 * order_ - 1)) {
    result.slope = result.sign * *factor;
    result.highest = std::min(result.highest, result.value + result.slope->greatest_rise());
  }
  return result;
}

bool SpherePattern::stays_above(const Lobe& from, const Lobe& to, double floor) const {
  const Point apart = to.at - from.at;
  if (apart == Point{}) return true;
  const Point direction = centred_.planar ? apart * (1 / length(apart)) : Point{1, 0};
  const Chart path = Chart::cut(centred_.frame, direction, Frame{direction}.inward(from.at).v,
                                {-kPi / 2, kPi / 2});
  const Range all = Range::between(path.locate(from.at, from.w).u, path.locate(to.at, to.w).u);
  std::vector<Range> parts{all};
  if (all.low < 0 && all.high > 0) parts = {{all.low, 0}, {0, all.high}};
  for (size_t next = 0; next < parts.size(); ++next) {  // the longest first, to meet a dip soonest
    const Range part = parts[next];
    if (part.radius() < kShortestPath) continue;
    const Point centre{part.middle(), 0}, half{part.radius(), 0};
    const Chart::Patch patch = path.enclose(centre, half);
    const Bounds found = bounds(patch, field(path, patch, centre, half));
    if (found.value < floor) return false;
    if (found.slope && found.value - (*found.slope * -1.0).greatest_rise() >= floor) continue;
    parts.push_back({part.low, centre.u});
    parts.push_back({centre.u, part.high});
  }
  return true;
}

}  // namespace asf
