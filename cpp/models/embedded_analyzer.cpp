#include "models/embedded_analyzer.hpp"

#include <stdexcept>

#include "array/spacing.hpp"
#include "runtime/watch.hpp"

namespace asf {
namespace {

// Samples a lobe over the sky, and how many times as many along a cut or a rim. An element's own
// pattern counts as this much more aperture, in wavelengths.
constexpr double kSkyLobeSamples = 6, kLineRefinement = 4, kElementAperture = 2;
constexpr double kWorthClimbing = 0.4;  // of the power to beat; samples hide far less than 4 dB
constexpr double kLastStride = 1e-3;    // of a step
constexpr int kMostStrides = 400;
constexpr double kAtHorizon = 0.05;  // of a step
constexpr double kSameHeight = 1e-6;
constexpr double kMostEmbeddedSamples = 3e7;  // of one search: half a gigabyte
constexpr double kQuarterTurn = kPi / 2;

// The sky's parameters are theta times the heading. Beyond the horizon the direction is too.
Point sky_direction(Point at) {
  const double theta = length(at);
  return theta > kQuarterTurn || theta == 0 ? at : at * (std::sin(theta) / theta);
}

bool in_view(Point direction) { return dot(direction, direction) <= 1 + 1e-12; }

// A straight line in u and v, by the angle along its circle of the sphere.
struct SkyCut {
  SkyCut(Point through, Point along)
      : frame{along}, aside(frame.inward(through).v), radius(upward({0, aside})) {}

  [[nodiscard]] double angle(double along) const {
    return std::asin(std::clamp(along / (radius + 1e-300), -1.0, 1.0));
  }
  Point operator()(Point angle) const { return frame.outward({radius * std::sin(angle.u), aside}); }

  Frame frame;
  double aside, radius;
};

constexpr Range kHalfTurn{-kQuarterTurn, kQuarterTurn};

double plain_power(Point /*direction*/, double power) { return power; }

}  // namespace

double EmbeddedAnalyzer::power(Point direction, bool behind) const {
  patterns_->respond(direction, direction, sites_, behind);
  double re = 0, im = 0;
  for (size_t n = 0; n < weights_.size(); ++n) {
    re += weights_[n].real() * sites_.re[n] - weights_[n].imag() * sites_.im[n];
    im += weights_[n].real() * sites_.im[n] + weights_[n].imag() * sites_.re[n];
  }
  return re * re + im * im;
}

// A compass search, whose stride falls faster where a parabola finds the top.
Lobe EmbeddedAnalyzer::climb(const Patch& patch, const Score& score, Point& parameters) const {
  Lobe best;
  const auto attempt = [&](Point at) {
    at = {patch.first.clamp(at.u), patch.second.clamp(at.v)};
    const Point direction = patch.direction(at);
    const double value = in_view(direction) ? score(direction, power(direction)) : 0;
    if (value > best.power) {
      best = {direction, value};
      parameters = at;
    }
    return value;
  };
  attempt(parameters);
  const bool flat = patch.second.radius() == 0;
  double stride = step_ / (flat ? 2 * kLineRefinement : 2);
  for (int i = 0; i < kMostStrides && stride > kLastStride * step_; ++i) {
    const Point from = parameters;
    const double here = best.power;
    const auto side = [&](double u, double v) { return attempt(from + Point{u, v} * stride); };
    const double right = side(1, 0), left = side(-1, 0);
    const double up = flat ? 0 : side(0, 1), down = flat ? 0 : side(0, -1);
    const double uv = flat ? 0 : (side(1, 1) + side(-1, -1) - side(1, -1) - side(-1, 1)) / 4;
    const double uu = right + left - 2 * here, vv = up + down - 2 * here;
    const Point slope{(right - left) / 2, (up - down) / 2};
    const Point top =
        Point{uv * slope.v - vv * slope.u, uv * slope.u - uu * slope.v} * (1 / (uu * vv - uv * uv));
    const double before = best.power;
    const bool bends = uu < 0 && uu * vv > uv * uv && max_norm(top) < 2;
    if (bends && side(top.u, top.v) > before && max_norm(top) < 1) {
      stride /= 4;
    } else if (parameters == from) {
      stride /= 2;
    }
  }
  return best;
}

void EmbeddedAnalyzer::search(const Patch& patch, const Score& score, size_t keep,
                              const Accept& accept, std::vector<double>* kept) {
  const bool flat = patch.second.radius() == 0;
  const double per_radius = 2 * (flat ? kLineRefinement : 1) / step_;
  const size_t rows = count_above(patch.first.radius() * per_radius) + 3;
  const size_t columns = flat ? 1 : count_above(patch.second.radius() * per_radius) + 3;
  if (static_cast<double>(rows) * static_cast<double>(columns) > kMostEmbeddedSamples) {
    throw std::invalid_argument("these embedded patterns need " + std::to_string(rows * columns) +
                                " samples of the sky; the limit is 30000000 (are the positions in "
                                "wavelengths?)");
  }
  const auto parameters = [&](size_t index) {
    const auto spread = [](Range range, size_t i, size_t count) {
      return std::lerp(
          range.low, range.high,
          static_cast<double>(i) / static_cast<double>(std::max<size_t>(count - 1, 1)));
    };
    return Point{spread(patch.first, index / columns, rows),
                 spread(patch.second, index % columns, columns)};
  };
  std::vector<double> own, scores(rows * columns);
  std::vector<double>& powers = kept != nullptr ? *kept : own;
  for (size_t i = 0; i < scores.size(); ++i) {
    if (i % 256 == 0) checkpoint();
    const Point direction = patch.direction(parameters(i));
    if (powers.size() == i) powers.push_back(in_view(direction) ? power(direction) : 0);
    scores[i] = in_view(direction) ? score(direction, powers[i]) : 0;
  }
  std::vector<size_t> tops;
  for (size_t i = 0; i < scores.size(); ++i) {
    bool top = scores[i] > 0;
    for (size_t k = 0; top && k < 9; ++k) {
      const size_t row = i / columns + k / 3 - 1, column = i % columns + k % 3 - 1;
      if (row >= rows || column >= columns || k == 4) continue;
      const double other = scores[row * columns + column];
      top = k < 4 ? scores[i] > other : scores[i] >= other;
    }
    if (top) tops.push_back(i);
  }
  std::ranges::stable_sort(tops, std::greater{}, [&](size_t i) { return scores[i]; });
  for (const size_t index : tops) {
    if (lobes_.size() >= keep && scores[index] < kWorthClimbing * lobes_[keep - 1].power) break;
    checkpoint();
    Point at = parameters(index);
    const Lobe lobe = climb(patch, score, at);
    if (accept && !accept(at, lobe)) continue;
    const auto same = std::ranges::find_if(
        lobes_, [&](const Lobe& other) { return length(other.at - lobe.at) < step_ / 8; });
    if (same == lobes_.end()) {
      lobes_.push_back(lobe);
    } else if (lobe.power > same->power) {
      *same = lobe;
    }
    std::ranges::stable_sort(lobes_, std::greater{}, &Lobe::power);
  }
}

void EmbeddedAnalyzer::search_maxima(std::span<const Point> cuts, size_t keep, bool but_beam) {
  const auto counts = [&](Point /*parameters*/, const Lobe& lobe) {
    return !but_beam || length(lobe.at - beam_.at) > step_ / 2;
  };
  for (const Point along : cuts)
    search({kHalfTurn, {}, SkyCut(beam_.at, along)}, plain_power, keep, counts);
  if (!cuts.empty()) return;
  const double margin = kAtHorizon * step_;
  search(
      {kHalfTurn, kHalfTurn, sky_direction}, plain_power, keep,
      [&](Point at, const Lobe& lobe) {
        return length(at) < kQuarterTurn - margin && counts(at, lobe);
      },
      &sky_);
  search({{-kPi - step_, kPi + step_}, {}, [](Point at) { return heading(at.u * 180 / kPi); }},
         plain_power, keep, [&](Point at, const Lobe& lobe) {
           return std::abs(at.u) <= kPi + margin && counts(at, lobe) &&
                  power(lobe.at * std::cos(2 * margin)) <= lobe.power;
         });
}

void EmbeddedAnalyzer::search_outside(const Ellipse& edge, Point centre,
                                      std::span<const Point> cuts, size_t keep) {
  for (const Point along : cuts) {
    const SkyCut cut(centre, along);
    for (const double side : {-1.0, 1.0}) {
      const double from = dot(centre, along) + side * edge.radius_along(along);
      if (side * from > cut.radius) continue;
      search({Range::between(cut.angle(from), side * kQuarterTurn), {}, cut}, plain_power, keep);
    }
  }
  if (!cuts.empty()) return;
  const auto outside = [&](Point at, double power) {
    return length(edge.inward(at - centre)) >= 1 - 1e-12 ? power : 0;
  };
  search({kHalfTurn, kHalfTurn, sky_direction}, outside, keep, {}, &sky_);
  for (const auto& [ring, middle] : {std::pair(edge, centre), {Ellipse{{1, 1}}, Point{}}}) {
    const double size = max_norm(ring.semi_axes);
    const auto around = [size, own = ring, origin = middle](Point at) {
      return origin + own.outward(heading(at.u / size * 180 / kPi));
    };
    search({{0, 2 * kPi * size}, {}, around}, outside, keep);
  }
}

void EmbeddedAnalyzer::load(const Array& array, const Element& /*element*/,
                            const SidelobeQuery& query, int /*threads*/) {
  sites_.assign(array);
  weights_.resize(array.count);
  for (size_t n = 0; n < array.count; ++n) weights_[n] = array.weight(n);
  const Aperture own = aperture({array.x, array.y, nullptr, nullptr, array.count});
  axis_.assign(!query.planar && straight(own.extent.u, own.extent.v) ? 1 : 0, own.axis);
  step_ = std::min(1 / (kSkyLobeSamples * (max_norm(own.extent) + kElementAperture)),
                   std::max(patterns_->resolution(), kPi / 180) * (axis_.empty() ? 1 : 2));
  sky_.clear();
  lobes_.clear();
  beam_ = {};
  if (!query.beam) {
    search_maxima(axis_, 1, false);
    for (const Lobe& lobe : lobes_) {
      const bool ties = lobe.power > lobes_.front().power * (1 - kSameHeight);
      if (beam_.power == 0 || (ties && length(lobe.at) < length(beam_.at))) beam_ = lobe;
    }
  } else if (!query.climb) {
    beam_ = {*query.beam, power(*query.beam)};
  } else if (axis_.empty()) {
    const double sine = std::min(length(*query.beam), 1.0);
    Point at = *query.beam * (sine > 0 ? std::asin(sine) / length(*query.beam) : 0);
    beam_ = climb({kHalfTurn, kHalfTurn, sky_direction}, plain_power, at);
  } else {
    const SkyCut cut({}, own.axis);
    Point at{cut.angle(dot(*query.beam, own.axis)), 0};
    beam_ = climb({kHalfTurn, {}, cut}, plain_power, at);
  }
  if (!(beam_.power > 0)) throw NoBeam("the pattern has no beam: the weighted patterns cancel");
}

std::vector<Point> EmbeddedAnalyzer::planes() const {
  return axis_.empty() ? std::vector<Point>{{1, 0}, {0, 1}} : axis_;
}

const Buffer<Lobe>& EmbeddedAnalyzer::sidelobes(const SidelobeQuery& query) {
  const std::span<const Point> cuts = query.cuts.empty() ? axis_ : query.cuts;
  lobes_.clear();
  if (query.edge) search_outside(*query.edge, query.beam.value_or(beam_.at), cuts, query.keep);
  if (!query.edge || query.single_lobe) search_maxima(cuts, query.keep, true);
  lobes_.resize(std::min(lobes_.size(), query.keep));
  return lobes_;
}

double EmbeddedAnalyzer::level_at(Point direction) const { return power(direction) / beam_.power; }

double EmbeddedAnalyzer::highest_between(double from, double to) {
  return worst({{from, to}}).power / beam_.power;
}

// Beyond the horizon the beam goes on into its image, as a flat array's does.
// A cut that lies wholly within the beam gives way to a great circle, as in PatternAnalyzer.
Widths EmbeddedAnalyzer::widths(Point direction, double null_ceiling) {
  const SkyCut cut(beam_.at, direction);
  const double along = dot(beam_.at, direction), start = cut.angle(along);
  const double step = step_ / kLineRefinement;
  const Widths on_cut = widths_along([&](double turn) { return level_at(cut({start + turn, 0})); },
                                     step, cut.aside == 0 ? 1 : cut.radius, null_ceiling);
  if (std::abs(cut.aside) < 1e-7 || on_cut.half_power < 2 * std::asin(cut.radius) * 180 / kPi)
    return on_cut;
  const Point heading = (direction - beam_.at * along) * (1 / upward({along, 0}));
  return widths_along(
      [&](double turn) { return level_at(beam_.at * std::cos(turn) + heading * std::sin(turn)); },
      step, 1, null_ceiling);
}

Lobe EmbeddedAnalyzer::worst(const Mask& mask) {
  const auto ratio = [&](Point at, double power) {
    const double own = (power + 1e-60) / mask.limit_at(at.u);
    return mask.disc() && !mask.contains(at) ? 0 : mask.lower ? 1 / own : own;
  };
  lobes_.clear();
  if (mask.disc()) {
    const Range side{-mask.radius, mask.radius};
    const auto rim = [&](Point at) {
      return mask.centre + heading(at.u / mask.radius * 180 / kPi) * mask.radius;
    };
    search({side, side, [&](Point at) { return mask.centre + at; }}, ratio, 1);
    search({{0, 2 * kPi * mask.radius}, {}, rim}, ratio, 1);
    if (length(mask.centre) + mask.radius > 1)
      search({{0, 2 * kPi}, {}, [](Point at) { return heading(at.u * 180 / kPi); }}, ratio, 1);
  } else {
    const SkyCut cut({}, mask.axis);
    search({{cut.angle(mask.span.low), cut.angle(mask.span.high)}, {}, cut}, ratio, 1);
  }
  const Point at =
      lobes_.empty() ? mask.centre * (1 / std::max(length(mask.centre), 1.0)) : lobes_.front().at;
  return {at, power(at) + 1e-60};
}

// By the midpoint rule. Past the patterns' widest theta, nothing radiates.
double EmbeddedAnalyzer::mean_power() {
  const size_t rings = count_above(patterns_->reach() / step_);
  const double step = patterns_->reach() / static_cast<double>(rings);
  double total = 0;
  for (size_t ring = 0; ring < rings; ++ring) {
    checkpoint();
    const double theta = (static_cast<double>(ring) + 0.5) * step, sine = std::sin(theta);
    const size_t count = count_above(kPi * sine / step_) + 16;
    const double area = 2 * sine * std::sin(step / 2) / static_cast<double>(count);
    for (size_t k = 0; k < count; ++k) {
      const Point at = heading(360 * static_cast<double>(k) / static_cast<double>(count)) * sine;
      total += area * power(at, theta > kQuarterTurn);
    }
  }
  return total / 2;
}

}  // namespace asf
