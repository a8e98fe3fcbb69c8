#include "objective/sampled_goal.hpp"

#include <stdexcept>

#include "objective/gain_envelope.hpp"
#include "runtime/watch.hpp"

namespace asf {
namespace {

constexpr double kMostSamples = 3e7;  // about a gigabyte for each thread
constexpr size_t kFewestOnCut =
    30;  // a short array's pattern has few lobes, but bends between them
// A held interval's samples for each lobe of its width. Between them the field rises by less than
// the margin kept under a null's limit, 0.3 dB; under a beamwidth's there need be only rounding.
constexpr double kIntervalDensity = 16, kNullShare = 0.93, kHalfPowerShare = 1 - 2e-5;
// Inside the edge: samples a lobe along a spoke, and the most on a cut and on a spoke of the sky;
// then spokes in half a turn for each lobe of the edge's radius, and the most.
constexpr double kSkirtDensity = 8, kMostOnCut = 256, kMostOnSpoke = 40;
constexpr double kSpokeDensity = 4, kMostSpokes = 16;

// A single lobe is sampled from a little inside its edge, so that the best design's level is that
// of a sidelobe and not that of the beam's skirt. Discrete designs balance the two more coarsely.
template <class T>
Ellipse sampled_edge(const SidelobeRegion& region) {
  constexpr double inset = std::is_same_v<T, float> ? 0.98 : 0.998;
  return {region.edge.semi_axes * (region.single_lobe ? inset : 1), region.edge.frame};
}

void check_size(double samples) {
  if (samples > kMostSamples) {
    throw std::invalid_argument("the aperture needs " + std::to_string(std::llround(samples)) +
                                " pattern samples; the limit is 30000000");
  }
}

// From the beam to a direction. Positive weights fall for half a lobe, so the samples begin there.
void add_spoke(Point end, Point extent, double most, const GainEnvelope& envelope,
               std::vector<SkirtSample>& skirt) {
  const double lobes = sum_norm(end * extent);
  if (lobes <= 0.5) return;
  const double step = std::max(1 / kSkirtDensity, lobes / most);
  const size_t steps =
      std::min(count_above((lobes - 0.5) / step) + 2, static_cast<size_t>(lobes / step));
  for (size_t i = 0; i <= steps; ++i) {
    const Point at = end * (1 - static_cast<double>(steps - i) * step / lobes);
    skirt.push_back({at, envelope(at), i == 0});
  }
}

template <class T>
SampledGoal<T> sample_cut(const SidelobeRegion& region, const Element& element, Parity symmetry,
                          Point direction, Point extent, double density) {
  SampledGoal<T> sampled;
  sampled.direction = direction;
  sampled.extent = {sum_norm(direction * extent), 0};
  sampled.parity = symmetry == Parity::general ? Parity::general : Parity::even;
  const double end = region.reach(),
               begin = std::min(sampled_edge<T>(region).radius_along(direction), end);
  const double wanted = (end - begin) * sampled.extent.u * density + 2;
  check_size(wanted);
  // A grid has points to spare. They refine a smooth objective, but would only widen a table.
  const size_t needed = std::max<size_t>(count_above(wanted), kFewestOnCut),
               all = Axes<T>::line_points(needed);
  const size_t count = std::is_same_v<T, float> ? needed : all;
  const double step = (end - begin) / static_cast<double>(count - 1);
  sampled.axes.cover_line(begin, step, needed);
  const GainEnvelope envelope(region, element, symmetry, &direction, static_cast<double>(count));
  sampled.gain.assign(all, 0);
  for (size_t i = 0; i < count; ++i) {
    sampled.gain[i] =
        static_cast<T>(envelope(direction * std::min(begin + static_cast<double>(i) * step, end)));
  }
  if (region.single_lobe) add_spoke(direction * begin, extent, kMostOnCut, envelope, sampled.skirt);
  return sampled;
}

template <class T>
SampledGoal<T> sample_sky(const SidelobeRegion& region, const Element& element, Parity symmetry,
                          Point extent, double density) {
  SampledGoal<T> sampled;
  sampled.sky = true;
  sampled.extent = extent;
  sampled.parity = symmetry;
  const double reach = region.reach();
  const Point per_unit = Point{std::max(extent.u, 1.0), std::max(extent.v, 1.0)} * density;
  check_size(2 * reach * reach * per_unit.u * per_unit.v);
  const size_t rows = count_above(reach * per_unit.u),
               columns = padded(count_above(reach * per_unit.v));
  sampled.axes.spread_columns(reach / static_cast<double>(columns), columns);
  const GainEnvelope envelope(region, element, symmetry, nullptr,
                              static_cast<double>(rows * sampled.width()));
  const Ellipse edge = sampled_edge<T>(region);
  // A quadrant stands for its mirror image too, which an oblique edge treats differently.
  const bool folded = symmetry == Parity::quadrant && edge.frame.axis.v != 0;
  const auto outside = [&](Point at) { return power_of({at.u, at.v}) > 1 - 2e-12; };
  const auto gain = [&](Point at) {
    const bool counts =
        dot(at, at) < square(reach + 1e-12) &&
        (outside(edge.inward(at)) || (folded && outside(edge.inward(at * Point{1, -1}))));
    return counts ? envelope(at) : 0;
  };
  sampled.axes.row_step = reach / static_cast<double>(rows);
  sampled.gain.reserve(rows * sampled.width());
  for (size_t i = 0; i < rows; ++i) {
    checkpoint();
    sampled.axes.rows.push_back(reach * (static_cast<double>(i) + 0.5) / static_cast<double>(rows));
    for (size_t k = 0; k < sampled.width(); ++k)
      sampled.gain.push_back(static_cast<T>(gain(sampled.at(i, k))));
  }
  const double turn = symmetry == Parity::quadrant && !folded ? 90 : 180;
  for (const Ellipse& ring : {edge, Ellipse{{reach, reach}}}) {
    const double cells =
        sum_norm(ring.outward({1, 0}) * per_unit) + sum_norm(ring.outward({0, 1}) * per_unit);
    const size_t steps = count_above(turn / 180 * kPi * cells / 2) + 2;
    for (size_t i = 0; i <= steps; ++i) {
      const Point at =
          ring.outward(heading(turn * static_cast<double>(i) / static_cast<double>(steps)));
      if (gain(at) < 1e-9) continue;
      sampled.points.push_back(at.u < 0 ? at * -1 : at);
      sampled.point_gain.push_back(gain(at));
    }
  }
  sampled.point_gain.resize(padded(sampled.points.size()), 0.0);
  if (!region.single_lobe) return sampled;
  const double spokes =
      2 * std::ceil(std::min(kSpokeDensity * max_norm(edge.radii() * extent), kMostSpokes) / 2);
  for (size_t i = 0; static_cast<double>(i) < spokes * turn / 180 + (turn < 180 ? 0.5 : 0); ++i) {
    const Point end = edge.outward(heading(180 * static_cast<double>(i) / spokes));
    add_spoke(end * std::min(reach / length(end), 1.0), extent, kMostOnSpoke, envelope,
              sampled.skirt);
  }
  return sampled;
}

// Turns each held limit into samples.
struct LimitSampler {
  const Element& element;
  Point extent;
  std::vector<SampledLimit> samples{};

  [[nodiscard]] double gain(Point at) const { return element.gain(at) / element.gain({}); }

  void add(const HalfPowerPoints& points, double upper) {
    for (const Point plane : points.planes) {
      const Point at = points.in(plane);
      samples.push_back({at, std::max(gain(at), gain(at * -1)), upper * kHalfPowerShare, false});
    }
  }

  // Chebyshev points: a deep broad null ripples fastest near its ends.
  void add(const Interval& interval, double upper) {
    const double width = interval.to - interval.from, lobes = width * extent.u;
    const size_t steps = lobes == 0 ? 0 : count_above(kIntervalDensity * std::ceil(lobes + 1));
    for (size_t i = 0; i <= steps; ++i) {
      const double part =
          steps == 0
              ? 0
              : (1 - std::cos(kPi * static_cast<double>(i) / static_cast<double>(steps))) / 2;
      const Point at{interval.from + part * width, 0};
      samples.push_back({at, gain(at), upper * kNullShare, true});
    }
  }

  template <class Minimised>
  void add(const Minimised& /*region*/, double /*upper*/) {
    throw std::logic_error("this kind of region can only be minimised");
  }
};

std::vector<SampledLimit> sample_limits(const Goal& goal, const Element& element, Point extent) {
  LimitSampler sampler{element, extent};
  for (const Limit& limit : goal.held())
    std::visit([&](const auto& held) { sampler.add(held, limit.upper); }, limit.region);
  return std::move(sampler.samples);
}

}  // namespace

template <class T>
std::vector<SampledGoal<T>> sample_goal(const Goal& goal, const Element& element, Parity symmetry,
                                        Point extent, double density) {
  const auto& region = std::get<SidelobeRegion>(goal.limits.front().region);
  std::vector<SampledGoal<T>> parts;
  if (region.cuts.empty())
    parts.push_back(sample_sky<T>(region, element, symmetry, extent, density));
  for (const Point cut : region.cuts)
    parts.push_back(sample_cut<T>(region, element, symmetry, cut, extent, density));
  for (const SampledLimit& limit : sample_limits(goal, element, extent)) {
    const auto host = std::find_if(parts.begin(), parts.end(), [&](const SampledGoal<T>& part) {
      return part.sky || std::abs(Frame{part.direction}.inward(limit.at).v) < 1e-14;
    });
    (host != parts.end() ? *host : parts.front()).limits.push_back(limit);
  }
  return parts;
}

template std::vector<SampledGoal<float>> sample_goal(const Goal&, const Element&, Parity, Point,
                                                     double);
template std::vector<SampledGoal<double>> sample_goal(const Goal&, const Element&, Parity, Point,
                                                      double);

}  // namespace asf
