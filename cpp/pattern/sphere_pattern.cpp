#include "pattern/sphere_pattern.hpp"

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

}  // namespace

SpherePattern::SpherePattern(const Source& source, const Element& element, Effort& effort)
    : source_(source),
      element_(element),
      effort_(effort),
      order_(element.exponent() > 0 ? element.exponent() : 1),
      unit_(1 / std::max(kCellsInLobe * source.diagonal(), 1 / kLargestUnit)),
      spread_(source.spread()),
      per_typical_(1 / std::sqrt(std::sqrt(source.total))) {}

// A leaning line's pattern repeats beyond its own direction, so its half circle ends there.
Chart SpherePattern::chart() const {
  if (source_.planar) return Chart::sky(source_.frame);
  Range span{-kPi / 2, kPi / 2};
  if (source_.lean) (*source_.lean > 0 ? span.high : span.low) = *source_.lean;
  return Chart::cut(source_.frame, {1, 0}, source_.offset, span);
}

SpatialJet SpherePattern::jet(Point at, double w) const {
  effort_.spend();
  return source_.jet(at, w);
}

double SpherePattern::height(Point at, double w) const {
  return jet(at, w).power * element_.gain(source_.frame.outward(at), w);
}

SpherePattern::Field SpherePattern::field(const Chart& chart, const Chart::Patch& patch,
                                          Point centre, Point half) const {
  if (element_.isotropic()) return {};
  const ElementTable* table = element_.table();
  if (table == nullptr) {
    const Affine& w = patch.at[2];
    return {w.centre, std::min(w.high(), 1.0), w, patch.rate[2]};
  }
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
  result.highest = ranges.field.high;
  result.enclosure = result.slope.integral(result.value);
  if (result.enclosure.error > ranges.field.radius()) result.enclosure = Affine::of(ranges.field);
  return result;
}

double SpherePattern::turning(const Chart::Patch& patch) const {
  double sum = 0;
  for (size_t i = 0; i < 3; ++i) sum += patch.at[i].radius() * spread_[i];
  return sum * per_typical_;
}

// The chain rule, with each derivative in u, v and w as its linear part and a bound on the rest.
std::pair<double, Gradient> SpherePattern::array_power(const Chart::Patch& patch, bool proved) const {
  const SpatialJet local = jet(patch.middle(), patch.at[2].centre);
  const Vector3 radius{patch.at[0].radius(), patch.at[1].radius(), patch.at[2].radius()};
  const Vector3 rest = proved ? local.rest_slopes(radius, spread_) : Vector3{};
  Gradient slope{};
  for (size_t i = 0; i < local.axes; ++i) {
    Affine derivative{local.gradient[i], {}, rest[i]};
    for (size_t k = 0; k < local.axes; ++k)
      derivative = derivative + Affine{0, patch.at[k].slope, patch.at[k].error} * local.curvature[i][k];
    slope = slope + patch.rate[i] * derivative;
  }
  return {local.power, slope};
}

SpherePattern::Bounds SpherePattern::bounds(const Chart::Patch& patch, const Field& field) const {
  const auto [power, slope] = array_power(patch, true);
  Bounds result{power * gain(field.value), (power + slope.greatest_rise()) * gain(field.highest),
                slope, slope};
  if (element_.isotropic()) return result;
  result.sign = slope * field.enclosure + field.slope * (slope.integral(power) * (2 * order_));
  result.slope.reset();
  if (const std::optional<Affine> factor = raised_to(field.enclosure, 2 * order_ - 1)) {
    result.slope = result.sign * *factor;
    result.highest = std::min(result.highest, result.value + result.slope->greatest_rise());
  }
  return result;
}

bool SpherePattern::stays_above(const Lobe& from, const Lobe& to, double floor) const {
  const Point apart = to.at - from.at;
  if (apart == Point{}) return true;
  const Point direction = source_.planar ? apart * (1 / length(apart)) : Point{1, 0};
  const Chart path = Chart::cut(source_.frame, direction, Frame{direction}.inward(from.at).v,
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
