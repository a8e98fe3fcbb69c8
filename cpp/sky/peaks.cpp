#include "sky/peaks.hpp"

#include <unordered_set>

#include "runtime/time_model.hpp"
#include "runtime/watch.hpp"

namespace asf::sky {
namespace {

using Precision = SkyField::Precision;

constexpr size_t kFewestSteps = 4;  // across a patch, however small it is
constexpr int kMostClimbs = 40;     // steps of one climb, which is enough to follow a ridge
constexpr int kPeakHalvings = 5;    // of the step of a climb from a sample
constexpr double kSamePeak = 0.02;  // lobes
// A peak belongs to the main lobe unless the field dips between the two, at one of so many points.
constexpr int kDipTests = 32;
constexpr double kLeastDip = 1e-3, kMainLobeReach = 3;  // a part of the field, and lobes

// In radians, for so many samples to a lobe. Arcs get twice as many.
double step_on(const Patch& patch, const SkyField& field, double density) {
  return 1 / (density * field.lobes() * (patch.is_arc() ? 2 : 1));
}

size_t steps_across(Range range, double step) {
  return range.radius() > 0 ? std::max(count_above(2 * range.radius() / step), kFewestSteps) : 0;
}

double node(Range range, size_t index, size_t steps) {
  if (steps == 0) return range.low;
  return std::lerp(range.low, range.high, static_cast<double>(index) / static_cast<double>(steps));
}

size_t steps_around(const Patch& patch, const Angle& elevation, double step) {
  return steps_across(patch.azimuth, step / std::max(elevation.cosine, 1e-9));
}

// A node that an outline excludes gives its place to the nearest direction on that outline.
std::optional<Patch::Place> sample_at(const Patch& patch, const Angle& azimuth,
                                      const Angle& elevation, double reach) {
  const Patch::Place place = patch.at(azimuth, elevation);
  if (patch.allows(place.direction)) return place;
  const std::optional<Patch::Place> moved = patch.nearest(place.direction);
  return moved && length(moved->direction - place.direction) <= reach ? moved : std::nullopt;
}

// The state of one climb. Its stencil has three points along an arc, and otherwise nine.
struct Climber {
  Spot* best;
  Vec3 centre;
  double step;
  int halvings;
  Vec3 east{}, north{};
  size_t first = 0, count = 0;
  bool interior = true;
};

void add_stencil(const Zone& zone, Climber& climber, std::vector<Spot>& stencils) {
  const Patch& patch = zone.patches[climber.best->patch];
  const Vec3 along = cross(patch.axes.y, climber.centre);
  climber.east = length(along) > 1e-9 ? unit(along) : patch.axes.x;
  climber.north = cross(climber.centre, climber.east);
  climber.first = stencils.size();
  climber.count = patch.is_arc() ? 3 : 9;
  climber.interior = true;
  for (size_t i = 0; i < climber.count; ++i) {
    const size_t row = patch.is_arc() ? 1 : i / 3;
    const Vec3 offset = climber.east * (static_cast<double>(i % 3) - 1) +
                        climber.north * (static_cast<double>(row) - 1);
    const auto place = patch.nearest(unit(climber.centre + offset * climber.step));
    climber.interior = climber.interior && place && !place->moved;
    stencils.push_back(place ? zone.spot(climber.best->patch, *place) : *climber.best);
  }
}

// The top of the quadratic through a stencil, in steps from its centre, if that is near.
std::optional<Point> newton_step(std::span<const Spot> stencil, double sign) {
  const auto at = [&](size_t i) { return sign * square(stencil[i].ratio); };
  const size_t c = stencil.size() / 2;
  const bool arc = stencil.size() == 3;
  const Point slope{(at(c + 1) - at(c - 1)) / 2, arc ? 0 : (at(7) - at(1)) / 2};
  const double uu = at(c + 1) + at(c - 1) - 2 * at(c), vv = arc ? -1 : at(7) + at(1) - 2 * at(c);
  const double uv = arc ? 0 : (at(8) + at(0) - at(2) - at(6)) / 4, determinant = uu * vv - uv * uv;
  if (uu >= 0 || determinant <= 0) return std::nullopt;
  const Point step =
      Point{uv * slope.v - vv * slope.u, uv * slope.u - uu * slope.v} * (1 / determinant);
  return max_norm(step) <= 1.5 ? std::optional(step) : std::nullopt;
}

// Tells whether the climb goes on.
bool advance(const Zone& zone, Climber& climber, std::span<const Spot> stencil) {
  const double sign = zone.profile.sign();
  const Spot& top =
      *std::ranges::max_element(stencil, {}, [&](const Spot& s) { return sign * s.ratio; });
  const double gain = sign * (top.ratio - climber.best->ratio);
  const bool moves =
      gain > 1e-6 * top.ratio && length(top.direction - climber.centre) > climber.step / 2;
  // A gain of mere rounding must not move a peak across a level pattern.
  if (gain > 1e-14 * top.ratio) *climber.best = top;
  if (climber.halvings <= 0) return false;
  const std::optional<Point> step = climber.interior ? newton_step(stencil, sign) : std::nullopt;
  climber.centre =
      step
          ? unit(climber.centre + (climber.east * step->u + climber.north * step->v) * climber.step)
          : climber.best->direction;
  const int halvings = step ? (max_norm(*step) < 0.7 ? 3 : 1) : moves ? 0 : 1;
  climber.step = std::ldexp(climber.step, -halvings);
  climber.halvings -= halvings;
  return true;
}

}  // namespace

void drop_twins(std::vector<Spot>& spots, double distance) {
  std::unordered_set<std::uint64_t> seen;
  std::erase_if(spots, [&](const Spot& spot) {
    return !seen.insert(cell_of(spot.direction, distance)).second;
  });
}

double Profile::at(double angle) const {
  constexpr double nepers = std::numbers::ln10 / 20;
  if (level()) return std::exp(nepers * first_db);
  const double part = logarithmic ? std::log(std::max(angle, angles.low / 2) / angles.low) /
                                        std::log(angles.high / angles.low)
                                  : (angle - angles.low) / (angles.high - angles.low);
  return std::exp(nepers * std::lerp(first_db, last_db, part));
}

double Profile::rate() const {
  if (level()) return 0;
  const double nepers = std::abs(last_db - first_db) * std::numbers::ln10 / 20;
  // The higher derivatives of a power of the angle grow faster than those of an exponential.
  return logarithmic ? (nepers / std::log(angles.high / angles.low) + 1) / angles.low
                     : nepers / (angles.high - angles.low);
}

Spot Zone::spot(size_t patch, const Patch::Place& place) const {
  const double limit = profile.at(patches[patch].angle(place));
  return {place.direction, patch, limit,
          field->antenna.factor(place.direction, profile.component) / limit};
}

std::optional<Spot> Zone::nearest(Vec3 direction) const {
  std::optional<Spot> best;
  for (size_t p = 0; p < patches.size(); ++p) {
    const auto place = patches[p].nearest(direction);
    if (place && (!best || dot(place->direction, direction) > dot(best->direction, direction)))
      best = spot(p, *place);
  }
  return best;
}

std::vector<Spot> Zone::spread(double density) const {
  std::vector<Spot> spots;
  for (size_t p = 0; p < patches.size(); ++p) {
    const Patch& patch = patches[p];
    const double step = step_on(patch, *field, density);
    const size_t rows = steps_across(patch.elevation, step);
    for (size_t row = 0; row <= rows; ++row) {
      const Angle elevation = node(patch.elevation, row, rows);
      const size_t columns = steps_around(patch, elevation, step);
      for (size_t column = 0; column <= columns; ++column) {
        if (const auto place =
                sample_at(patch, node(patch.azimuth, column, columns), elevation, step))
          spots.push_back(spot(p, *place));
      }
    }
  }
  field->seconds += kPlaceSeconds * static_cast<double>(spots.size());
  return spots;
}

void Zone::read(std::span<Spot> spots, Precision precision) const {
  Directions directions;
  Values values;
  for (const Spot& each : spots) directions.add(each.direction);
  field->read(directions, precision, values);
  for (size_t k = 0; k < spots.size(); ++k)
    spots[k].ratio = spots[k].scale * field->size(values, k, profile.component);
  field->seconds += kPlaceSeconds * static_cast<double>(spots.size());
}

void Zone::climb(std::span<Spot> spots, double step, int halvings, Precision precision) const {
  std::vector<Climber> climbers;
  for (Spot& each : spots) {
    const Patch& patch = patches[each.patch];
    const double size = std::max(patch.azimuth.radius(), patch.elevation.radius());
    if (size > 0)
      climbers.push_back({&each, each.direction, std::min(step / field->lobes(), size), halvings});
  }
  std::vector<Spot> stencils;
  for (int round = 0; round < kMostClimbs + halvings && !climbers.empty(); ++round) {
    checkpoint();
    stencils.clear();
    for (Climber& climber : climbers) add_stencil(*this, climber, stencils);
    read(stencils, precision);
    size_t kept = 0;
    for (Climber& climber : climbers) {
      if (advance(*this, climber, std::span(stencils).subspan(climber.first, climber.count)))
        climbers[kept++] = climber;
    }
    climbers.resize(kept);
  }
}

Survey::Survey(Zone given, double density)
    : zone(std::move(given)),
      density_(density),
      directions_(!zone.field->antenna.alike() && !zone.field->antenna.analytic()) {
  size_t nodes = 0;
  for (const Patch& patch : zone.patches) {
    const double step = step_on(patch, *zone.field, density_);
    const size_t rows = steps_across(patch.elevation, step);
    Grid& grid = grids_.emplace_back(Grid{patch.is_round(), {}});
    for (size_t r = 0; r <= rows; ++r) {
      checkpoint();
      const size_t steps = steps_around(patch, node(patch.elevation, r, rows), step);
      Row& row = grid.rows.emplace_back(Row{steps, {}});
      row.spots.assign(steps + (grid.round ? 0 : 1), kNowhere);
      nodes += row.spots.size();
    }
  }
  spots_.reserve(nodes);
  directions_.reserve(nodes);
  for (size_t p = 0; p < zone.patches.size(); ++p) {
    const Patch& patch = zone.patches[p];
    const double step = step_on(patch, *zone.field, density_);
    for (size_t r = 0; Row& row : grids_[p].rows) {
      checkpoint();
      const Angle elevation = node(patch.elevation, r++, grids_[p].rows.size() - 1);
      for (size_t column = 0; column < row.spots.size(); ++column) {
        const auto place =
            sample_at(patch, node(patch.azimuth, column, row.steps), elevation, step);
        if (!place) continue;
        row.spots[column] = static_cast<std::uint32_t>(spots_.size());
        spots_.push_back(zone.spot(p, *place));
        directions_.add(place->direction);
      }
    }
  }
  zone.field->seconds += kPlaceSeconds * static_cast<double>(spots_.size());
}

// A node's neighbours lie within one step of its azimuth, in its own row and in the two beside
// that. Of two equal neighbours, the later counts as the worse.
std::vector<Spot> Survey::worst_samples() const {
  const double sign = zone.profile.sign();
  std::vector<Spot> found;
  for (const Grid& grid : grids_) {
    // `part` is the node's place along its row, from 0 to 1.
    const auto beats = [&](std::uint32_t own, double part, const Row& row) {
      const double value = sign * spots_[own].ratio, at = part * static_cast<double>(row.steps);
      const auto count = std::ssize(row.spots), last = static_cast<std::ptrdiff_t>(at + 1 + 1e-9);
      for (auto c = static_cast<std::ptrdiff_t>(at + 1 - 1e-9) - 1; c <= last; ++c) {
        const bool beyond = c < 0 || c >= count;
        if (beyond && !grid.round) continue;
        const std::uint32_t other =
            row.spots[static_cast<size_t>(beyond ? (c + count) % count : c)];
        if (other == kNowhere) continue;
        const double rival = sign * spots_[other].ratio;
        if (rival > value || (rival == value && other > own)) return false;
      }
      return true;
    };
    for (size_t r = 0; r < grid.rows.size(); ++r) {
      const Row& row = grid.rows[r];
      const double share = 1 / std::max(static_cast<double>(row.steps), 1.0);
      for (size_t column = 0; column < row.spots.size(); ++column) {
        const std::uint32_t own = row.spots[column];
        const double part = share * static_cast<double>(column);
        if (own != kNowhere && beats(own, part, row) &&
            (r == 0 || beats(own, part, grid.rows[r - 1])) &&
            (r + 1 == grid.rows.size() || beats(own, part, grid.rows[r + 1])))
          found.push_back(spots_[own]);
      }
    }
  }
  return found;
}

bool Survey::on_main_lobe(const Spot& spot, Vec3 beam) const {
  const Antenna& antenna = zone.field->antenna;
  const double apart = angle_between(spot.direction, beam);
  if (apart * zone.field->lobes() > kMainLobeReach * antenna.lobes(0) || apart > 3) return false;
  std::array<Spot, kDipTests> between;
  for (int i = 0; Spot& each : between) {
    const double part = (i++ + 0.5) / kDipTests;
    each.direction = unit(spot.direction * (1 - part * part) + beam * (part * part));
    each.scale = antenna.factor(each.direction, zone.profile.component) / spot.limit;
  }
  zone.read(between, Precision::quick);
  if (std::ranges::min(between, {}, &Spot::ratio).ratio <= spot.ratio * (1 - kLeastDip))
    return false;
  const Patch& patch = zone.patches[spot.patch];
  if (!patch.is_arc()) return true;
  // The peak may lie beside a cut, so the field may fall along the cut, but must not rise again.
  for (Spot& each : between) {
    if (const auto place = patch.nearest(each.direction)) each = zone.spot(spot.patch, *place);
  }
  zone.read(between, Precision::quick);
  double lowest = spot.ratio;
  return std::ranges::none_of(between, [&](const Spot& each) {
    lowest = std::min(lowest, each.ratio);
    return lowest <= std::min(spot.ratio, each.ratio) * (1 - kLeastDip);
  });
}

std::vector<Spot> Survey::peaks(double range, std::optional<double> enough,
                                std::optional<Vec3> beam, Precision precision) {
  SkyField& field = *zone.field;
  field.read(directions_, precision, values_);
  for (size_t k = 0; k < spots_.size(); ++k)
    spots_[k].ratio = spots_[k].scale * field.size(values_, k, zone.profile.component);
  field.seconds += kSpotSeconds * static_cast<double>(spots_.size());

  const double sign = zone.profile.sign();
  const auto worse = [&](const Spot& a, const Spot& b) { return sign * a.ratio > sign * b.ratio; };
  const auto in_beam = [&](const Spot& each) { return beam && on_main_lobe(each, *beam); };
  // Takes from a list the spots within a ratio of the worst that lies outside the main lobe. One
  // beside a shallow dip can seem to lie inside although its peak does not, so it is taken too.
  const auto take = [&](std::vector<Spot>& from, double ratio, double known) {
    std::ranges::stable_sort(from, worse);
    const auto first = std::ranges::find_if_not(from, in_beam);
    double bar = std::max(known, first == from.end() ? -kInfinity : sign * first->ratio);
    if (enough) bar = std::min(bar, sign * *enough);
    bar *= zone.profile.lower ? ratio : 1 / ratio;
    const auto end =
        std::ranges::find_if(from, [&](const Spot& s) { return sign * s.ratio < bar; });
    std::vector<Spot> taken(from.begin(), end);
    from.erase(from.begin(), end);
    return taken;
  };
  // A climb can end on the main lobe, and lower samples then come into question.
  std::vector<Spot> samples = worst_samples(), found;
  for (double known = -kInfinity; !samples.empty();) {
    std::vector<Spot> own = take(samples, range, known);
    if (own.empty()) break;
    double step = 0.5 / density_;
    if (density_ < kUsualDensity) {
      // Samples at half the distance lie about a quarter as many dB under their peaks.
      zone.climb(own, std::exchange(step, step / 2), 0, precision);
      own = take(own, std::cbrt(range), known);
    }
    zone.climb(own, step, kPeakHalvings, precision);
    std::erase_if(own, in_beam);
    for (const Spot& each : own) known = std::max(known, sign * each.ratio);
    found.insert(found.end(), own.begin(), own.end());
  }
  std::ranges::stable_sort(found, worse);
  drop_twins(found, kSamePeak / field.lobes());
  return found;
}

}  // namespace asf::sky
