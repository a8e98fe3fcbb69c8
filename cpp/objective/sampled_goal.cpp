#include "objective/sampled_goal.hpp"

#include <stdexcept>

#include "runtime/watch.hpp"

namespace asf {
namespace {

constexpr double kMostSamples = 3e7;
// Inside the edge: samples a lobe along a spoke, and the most on a cut and on a spoke of the sky;
// then spokes in half a turn for each lobe of the edge's radius, and the most.
constexpr double kSkirtDensity = 8, kMostOnCut = 256, kMostOnSpoke = 40;
constexpr double kSpokeDensity = 4, kMostSpokes = 16;

// A single lobe is sampled from a little inside its edge, so that the best design's level is that
// of a sidelobe and not that of the beam's skirt. Discrete designs balance the two more coarsely.
template <class T>
Ellipse sampled_edge(const Goal& goal) {
  constexpr double inset = std::is_same_v<T, float> ? 0.98 : 0.998;
  return {goal.edge.semi_axes * (goal.single_lobe ? inset : 1), goal.edge.frame};
}

// The worst gain that a lobe at this offset from the beam can have, relative to the beam's.
class GainEnvelope {
 public:
  GainEnvelope(const Goal& goal, Parity symmetry, const Point* cut, double samples)
      : goal_(goal), symmetry_(symmetry), cut_(cut) {
    if (!goal.element.tabulated()) return;
    const int rings = goal.scan == 0   ? 0
                      : cut != nullptr ? 24
                                       : 3,
              spokes = cut != nullptr ? 2 : 16;
    beams_.push_back({{}, goal.element.gain({})});
    for (int ring = 1; ring <= rings; ++ring) {
      for (int spoke = 0; spoke < spokes; ++spoke) {
        const Point way = cut != nullptr ? *cut * (1 - 2 * spoke) : heading(360.0 * spoke / spokes);
        const Point beam = way * (goal.scan * ring / rings);
        beams_.push_back({beam, std::max(goal.element.gain(beam), 1e-12)});
      }
    }
    const double affordable = kMostLookUps / static_cast<double>(beams_.size());
    if (samples > 2 * affordable) tabulate(affordable);
  }

  double operator()(Point offset) const {
    if (nodes_.empty()) return worst_gain(offset);
    if (offset.u < 0) offset = offset * -1;
    const Point index =
        (cut_ != nullptr ? Point{length(offset), 0} : offset + Point{0, 1 + goal_.scan}) *
        (1 / step_);
    const auto split = [](double at, size_t count) {
      const auto node = static_cast<size_t>(std::clamp(at, 0.0, static_cast<double>(count - 2)));
      return std::pair(node, std::clamp(at - static_cast<double>(node), 0.0, 1.0));
    };
    const auto [row, down] = split(index.u, nodes_.size() / columns_);
    const auto [column, across] = split(index.v, columns_);
    const double *near = &nodes_[row * columns_ + column], *far = near + columns_;
    return std::lerp(std::lerp(near[0], near[1], across), std::lerp(far[0], far[1], across), down);
  }

 private:
  // Of an element's table, for one sampled goal. A sampled goal that needs more is interpolated.
  static constexpr double kMostLookUps = 1e5;

  void tabulate(double count) {
    const double reach = 1 + goal_.scan;
    const size_t steps = count_above(cut_ != nullptr ? count / 2 : std::sqrt(count / 2));
    step_ = reach / static_cast<double>(steps);
    columns_ = cut_ != nullptr ? 2 : 2 * steps + 1;
    for (size_t i = 0; i <= steps; ++i) {
      for (size_t k = 0; k < columns_; ++k) {
        const Point node = Point{static_cast<double>(i), static_cast<double>(k)} * step_;
        const Point at = cut_ != nullptr ? *cut_ * node.u : node - Point{0, reach};
        nodes_.push_back(worst_gain(at * (reach / std::max(length(at), reach))));
      }
    }
  }

  [[nodiscard]] double worst_gain(Point offset) const {
    const Element& element = goal_.element;
    if (element.isotropic()) return 1;
    if (!element.tabulated()) {
      return element.gain({length(offset) - goal_.scan, 0}) / element.gain({goal_.scan, 0});
    }
    double worst = 0;
    for (const Lobe& beam : beams_) {
      for (const Point mirror : {Point{1, 1}, Point{-1, -1}, Point{1, -1}, Point{-1, 1}}) {
        if (mirror.u != mirror.v && (symmetry_ != Parity::quadrant || !goal_.cuts.empty())) break;
        worst = std::max(worst, element.gain(beam.at + offset * mirror) / beam.power);
      }
    }
    return worst;
  }

  const Goal& goal_;
  Parity symmetry_;
  const Point* cut_;
  std::vector<Lobe> beams_;
  std::vector<double> nodes_;
  size_t columns_ = 0;
  double step_ = 0;
};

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
SampledGoal<T> sample_cut(const Goal& goal, Parity symmetry, Point direction, Point extent,
                          double density) {
  SampledGoal<T> sampled;
  sampled.direction = direction;
  sampled.extent = {sum_norm(direction * extent), 0};
  sampled.parity = symmetry == Parity::general ? Parity::general : Parity::even;
  const double end = 1 + goal.scan,
               begin = std::min(sampled_edge<T>(goal).radius_along(direction), end);
  const double wanted = (end - begin) * sampled.extent.u * density + 2;
  check_size(wanted);
  // A grid has points to spare. They refine a smooth objective, but would only widen a table.
  const size_t needed = std::max<size_t>(count_above(wanted), 30),
               all = Axes<T>::line_points(needed);
  const size_t count = std::is_same_v<T, float> ? needed : all;
  const double step = (end - begin) / static_cast<double>(count - 1);
  sampled.axes.cover_line(begin, step, needed);
  const GainEnvelope envelope(goal, symmetry, &direction, static_cast<double>(count));
  sampled.gain.assign(all, 0);
  for (size_t i = 0; i < count; ++i) {
    sampled.gain[i] =
        static_cast<T>(envelope(direction * std::min(begin + static_cast<double>(i) * step, end)));
  }
  if (goal.single_lobe) add_spoke(direction * begin, extent, kMostOnCut, envelope, sampled.skirt);
  return sampled;
}

template <class T>
SampledGoal<T> sample_sky(const Goal& goal, Parity symmetry, Point extent, double density) {
  SampledGoal<T> sampled;
  sampled.sky = true;
  sampled.extent = extent;
  sampled.parity = symmetry;
  const double reach = 1 + goal.scan;
  const Point per_unit = Point{std::max(extent.u, 1.0), std::max(extent.v, 1.0)} * density;
  check_size(2 * reach * reach * per_unit.u * per_unit.v);
  const size_t rows = count_above(reach * per_unit.u),
               columns = padded(count_above(reach * per_unit.v));
  sampled.axes.spread_columns(reach / static_cast<double>(columns), columns);
  const GainEnvelope envelope(goal, symmetry, nullptr, static_cast<double>(rows * sampled.width()));
  const Ellipse edge = sampled_edge<T>(goal);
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
  if (!goal.single_lobe) return sampled;
  const double spokes =
      2 * std::ceil(std::min(kSpokeDensity * max_norm(edge.radii() * extent), kMostSpokes) / 2);
  for (size_t i = 0; static_cast<double>(i) < spokes * turn / 180 + (turn < 180 ? 0.5 : 0); ++i) {
    const Point end = edge.outward(heading(180 * static_cast<double>(i) / spokes));
    add_spoke(end * std::min(reach / length(end), 1.0), extent, kMostOnSpoke, envelope,
              sampled.skirt);
  }
  return sampled;
}

std::vector<SampledLimit> sample_limits(const Goal& goal, Point extent) {
  std::vector<SampledLimit> limits;
  const auto gain = [&](Point at) { return goal.element.gain(at) / goal.element.gain({}); };
  if (goal.max_width > 0) {
    for (const Point plane : goal.planes()) {
      const Point at = plane * std::sin(goal.max_width * kPi / 360);
      limits.push_back({at, std::max(gain(at), gain(at * -1)), 0.5 * (1 - 2e-5), false});
    }
  }
  for (const Point null : goal.nulls) {
    // Chebyshev points: a deep broad null ripples fastest near its ends.
    const double lobes = (null.v - null.u) * extent.u;
    const size_t steps = lobes == 0 ? 0 : count_above(16 * std::ceil(lobes + 1));
    for (size_t i = 0; i <= steps; ++i) {
      const double part =
          steps == 0
              ? 0
              : (1 - std::cos(kPi * static_cast<double>(i) / static_cast<double>(steps))) / 2;
      const Point at{null.u + part * (null.v - null.u), 0};
      limits.push_back({at, gain(at), goal.null_power * 0.93, true});
    }
  }
  return limits;
}

}  // namespace

template <class T>
std::vector<SampledGoal<T>> sample_goal(const Goal& goal, Parity symmetry, Point extent,
                                        double density) {
  std::vector<SampledGoal<T>> sampled_goals;
  if (goal.cuts.empty()) sampled_goals.push_back(sample_sky<T>(goal, symmetry, extent, density));
  for (const Point cut : goal.cuts)
    sampled_goals.push_back(sample_cut<T>(goal, symmetry, cut, extent, density));
  for (const SampledLimit& limit : sample_limits(goal, extent)) {
    const auto host = std::find_if(
        sampled_goals.begin(), sampled_goals.end(), [&](const SampledGoal<T>& sampled) {
          return sampled.sky || std::abs(Frame{sampled.direction}.inward(limit.at).v) < 1e-14;
        });
    (host != sampled_goals.end() ? *host : sampled_goals.front()).limits.push_back(limit);
  }
  return sampled_goals;
}

template std::vector<SampledGoal<float>> sample_goal(const Goal&, Parity, Point, double);
template std::vector<SampledGoal<double>> sample_goal(const Goal&, Parity, Point, double);

}  // namespace asf
