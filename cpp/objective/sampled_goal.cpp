#include "objective/sampled_goal.hpp"

#include <numeric>
#include <stdexcept>

#include "objective/gain_envelope.hpp"
#include "runtime/parallel.hpp"

namespace asf {
namespace {

constexpr double kMostSamples = 3e7;     // about a gigabyte for each thread
constexpr size_t kGainsTogether = 4096;  // for one thread at a time
constexpr size_t kFewestOnCut =
    30;  // a short array's pattern has few lobes, but bends between them
// Inside the edge: samples a lobe along a spoke, and the most on a cut and on a spoke of the sky;
// then spokes in half a turn for each lobe of the edge's radius, and the most.
constexpr double kSkirtDensity = 8, kMostOnCut = 256, kMostOnSpoke = 40;
constexpr double kSpokeDensity = 4, kMostSpokes = 16;

// A single lobe is sampled from a little inside its edge, so that the best design's level is that
// of a sidelobe and not that of the beam's skirt. Discrete designs balance the two more coarsely.
template <class T>
Ellipse sampled_edge(const SidelobeRegion& region, const Sampling& sampling) {
  constexpr double inset = std::is_same_v<T, float> ? 0.98 : 0.998;
  return {region.edge.semi_axes *
              (region.single_lobe && sampling.purpose != Sampling::Purpose::exact ? inset : 1),
          region.edge.frame};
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

// Of a cut, between two offsets.
template <class T, class Gain>
SampledGoal<T> sample_span(const Sampling& sampling, Point direction, Range span,
                           const Gain& gain_for) {
  SampledGoal<T> sampled;
  sampled.direction = direction;
  sampled.extent = {sum_norm(direction * sampling.extent), 0};
  sampled.parity = sampling.symmetry == Parity::general ? Parity::general : Parity::even;
  const double wanted =
      (span.high - span.low) * sampled.extent.u * sampling.density / sampling.coarsening + 2;
  check_size(wanted);
  // A grid has points to spare. They refine a smooth objective, but would only widen a table.
  const size_t needed = std::max<size_t>(count_above(wanted), kFewestOnCut),
               all = Axes<T>::line_points(needed);
  const size_t count = std::is_same_v<T, float> ? needed : all;
  const double step = (span.high - span.low) / static_cast<double>(count - 1);
  sampled.axes.cover_line(span.low, step, needed);
  const auto& gain = gain_for(count);
  sampled.gain.assign(all, 0);
  for (size_t i = 0; i < count; ++i) {
    sampled.gain[i] = static_cast<T>(
        gain(direction * std::min(span.low + static_cast<double>(i) * step, span.high)));
  }
  return sampled;
}

// How far the cut from the beam runs before it meets the horizon.
double cut_length(const SidelobeRegion& region, Point direction) {
  const Point beam = Frame{direction}.inward(region.pointing());
  return (upward({0, beam.v}) - beam.u + region.scan) * region.frequencies.high;
}

template <class T>
void sample_cut(const SidelobeRegion& region, const Element& element, const Sampling& sampling,
                Point direction, std::vector<SampledGoal<T>>& parts) {
  for (const double side : {1.0, -1.0}) {
    if (side < 0 && sampling.even) break;
    const double end = std::max(cut_length(region, direction * side),
                                sampling.even ? cut_length(region, direction * -1) : 0);
    const double begin = sampled_edge<T>(region, sampling).radius_along(direction);
    if (begin > end && !sampling.even && region.pointing() != Point{}) continue;
    std::optional<GainEnvelope> envelope;
    parts.push_back(sample_span<T>(sampling, direction,
                                   Range::between(side * std::min(begin, end), side * end),
                                   [&](size_t count) -> const GainEnvelope& {
                                     return envelope.emplace(region, element, sampling, &direction,
                                                             static_cast<double>(count));
                                   }));
    if (region.single_lobe) {
      add_spoke(direction * (side * std::min(begin, end)), sampling.extent, kMostOnCut, *envelope,
                parts.back().skirt);
    }
  }
}

template <class T>
SampledGoal<T> sample_sky(const SidelobeRegion& region, const Element& element,
                          const Sampling& sampling) {
  const Point extent = sampling.extent;
  const bool quadrant = sampling.symmetry == Parity::quadrant;
  SampledGoal<T> sampled;
  sampled.sky = true;
  sampled.extent = extent;
  sampled.parity = sampling.symmetry;
  const Point beam = region.pointing() * region.frequencies.high;
  const double horizon = (1 + region.scan) * region.frequencies.high;
  // If all else is round, one sector of the sky stands for the others.
  const bool round = sampling.even && beam == Point{} &&
                     region.edge.semi_axes.u == region.edge.semi_axes.v &&
                     !(element.tabulated() && element.table()->varies_with_phi());
  const double sector = round ? 360.0 / std::lcm(sampling.rotations, 2) : 180;
  const Point side = heading(sector / 2);
  const Point reach{horizon + std::abs(beam.u), (horizon + std::abs(beam.v)) * side.v};
  const Range down = sampling.even ? Range{0, reach.u} : Range{-horizon - beam.u, horizon - beam.u};
  const Point per_unit = Point{std::max(extent.u, 1.0), std::max(extent.v, 1.0)} * sampling.density;
  const Point on_grid = per_unit / Point{sampling.coarsening, sampling.coarsening};
  check_size(4 * down.radius() * reach.v * on_grid.u * on_grid.v);
  const size_t rows = count_above(2 * down.radius() * on_grid.u),
               columns = padded(count_above(reach.v * on_grid.v));
  sampled.axes.spread_columns(reach.v / static_cast<double>(columns), columns);
  const GainEnvelope envelope(region, element, sampling, nullptr,
                              static_cast<double>(rows * sampled.width()));
  const Ellipse edge = sampled_edge<T>(region, sampling);
  // A quadrant stands for its mirror image too, which an oblique edge treats differently.
  const bool folded = quadrant && edge.frame.axis.v != 0;
  const auto outside = [&](Point at) { return power_of({at.u, at.v}) > 1 - 2e-12; };
  const auto gain = [&](Point at) {
    const bool counts =
        dot(at, at) < square(region.reach() + 1e-12) &&
        (sector == 180 || std::abs(at.v) * side.u <= at.u * side.v) &&
        (outside(edge.inward(at)) || (folded && outside(edge.inward(at * Point{1, -1}))));
    return counts ? envelope(at) : 0;
  };
  sampled.axes.row_step = 2 * down.radius() / static_cast<double>(rows);
  for (size_t i = 0; i < rows; ++i) {
    sampled.axes.rows.push_back(down.low + 2 * down.radius() * (static_cast<double>(i) + 0.5) /
                                               static_cast<double>(rows));
  }
  const size_t width = sampled.width();
  sampled.gain.resize(rows * width);
  for_blocks(rows, ceil_div(kGainsTogether, width), [&](size_t first, size_t end) {
    for (size_t i = first; i < end; ++i) {
      for (size_t k = 0; k < width; ++k)
        sampled.gain[i * width + k] = static_cast<T>(gain(sampled.at(i, k)));
    }
  });
  const double turn = !sampling.even ? 360 : quadrant && !folded ? 90 : 180;
  // Peaks on the grid are interpolated for the exact purpose; those on a ring are not.
  const double finer = sampling.purpose == Sampling::Purpose::exact ? 2 : 1;
  const auto add_ring = [&](const Ellipse& ring, Point centre, double degrees) {
    const double cells =
        sum_norm(ring.outward({1, 0}) * per_unit) + sum_norm(ring.outward({0, 1}) * per_unit);
    const size_t steps = count_above(degrees / 180 * kPi * cells / 2 * finer) + 2;
    for (size_t i = 0; i <= steps; ++i) {
      Point at =
          centre +
          ring.outward(heading(degrees * static_cast<double>(i) / static_cast<double>(steps)));
      if (gain(at) < 1e-9) continue;
      sampled.point_gain.push_back(gain(at));
      if (sampling.even && at.u < 0) at = at * -1;
      sampled.points.push_back({at.u, quadrant ? std::abs(at.v) : at.v});
    }
  };
  add_ring(edge, {}, sector < 180 ? 360 : turn);
  add_ring({{horizon, horizon}}, beam * -1, beam == Point{} && sector == 180 ? turn : 360);
  sampled.point_gain.resize(padded(sampled.points.size()), 0.0);
  if (!region.single_lobe) return sampled;
  const double spokes =
      2 * std::ceil(std::min(kSpokeDensity * max_norm(edge.radii() * extent), kMostSpokes) / 2);
  for (size_t i = 0; static_cast<double>(i) < spokes * turn / 180 + (turn < 180 ? 0.5 : 0); ++i) {
    const Point end = edge.outward(heading(180 * static_cast<double>(i) / spokes));
    add_spoke(end * std::min(region.reach() / length(end), 1.0), extent, kMostOnSpoke, envelope,
              sampled.skirt);
  }
  return sampled;
}

}  // namespace

template <class T>
std::vector<SampledGoal<T>> sample_goal(const Goal& goal, const Element& element,
                                        const Sampling& sampling) {
  std::vector<SampledGoal<T>> parts;
  if (const auto* shaped = goal.minimised<ShapedRegion>()) {
    const double reach = 1 + shaped->scan;
    const auto gain = [&](Point at) { return element.gain(at); };
    for (const Range side :
         {Range{-reach, shaped->main_lobe.low}, {shaped->main_lobe.high, reach}}) {
      if (side.radius() > 0)
        parts.push_back(sample_span<T>(sampling, {1, 0}, side, [&](size_t) { return gain; }));
    }
  } else {
    const auto& region = std::get<SidelobeRegion>(goal.minimised_region);
    if (region.cuts.empty()) parts.push_back(sample_sky<T>(region, element, sampling));
    for (const Point cut : region.cuts) sample_cut<T>(region, element, sampling, cut, parts);
  }
  if (parts.empty()) {  // no sidelobe is in view, but the limits need a place
    const auto no_gain = [](Point /*at*/) { return 0.0; };
    parts.push_back(sample_span<T>(sampling, {1, 0}, {0, 1}, [&](size_t) { return no_gain; }));
  }
  for (const SampledLimit& limit : sample_limits(goal, element, sampling)) {
    const auto host = std::find_if(parts.begin(), parts.end(), [&](const SampledGoal<T>& part) {
      return part.sky || std::abs(Frame{part.direction}.inward(limit.at).v) < 1e-14;
    });
    (host != parts.end() ? *host : parts.front()).limits.push_back(limit);
  }
  return parts;
}

template std::vector<SampledGoal<float>> sample_goal(const Goal&, const Element&, const Sampling&);
template std::vector<SampledGoal<double>> sample_goal(const Goal&, const Element&, const Sampling&);

}  // namespace asf
