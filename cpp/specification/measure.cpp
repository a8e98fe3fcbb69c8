#include "specification/measure.hpp"

#include "runtime/parallel.hpp"
#include "runtime/watch.hpp"
#include "specification/mirrors.hpp"

namespace asf::sky {
namespace {

constexpr size_t kMostBeams = 64, kMostFrequencies = 9;  // of the first samples
constexpr int kAimHalvings = 5, kMostAimMoves = 7;       // of the search around the worst sample
constexpr size_t kFirstScanned = 12;  // beams; the exact measure adds those that turn out worse
constexpr size_t kHardest = 4;
constexpr double kNearGuard = 0.98;  // of the most supergain: the guard then shapes the design

// The patterns of one beam that have been sampled so far.
class Aims {
 public:
  Aims(const Specification& spec, const Beam& beam, const Antenna& antenna, const Sites& sites,
       std::span<const Complex> weights, int threads)
      : spec_(spec),
        beam_(beam),
        antenna_(antenna),
        sites_(sites),
        weights_(weights),
        threads_(threads) {}

  std::vector<PatternReading> read(const std::vector<Aim>& aims, Rigour rigour) {
    std::vector<PatternReading> found(aims.size());
    std::vector<double> costs(aims.size());
    const auto task = [&](size_t index, int /*thread*/) {
      if (rigour != Rigour::exact && hurried()) return;
      Pattern pattern(spec_, beam_, antenna_, aims[index]);
      std::vector<Complex> own(weights_.begin(), weights_.end());
      steer(spec_.controls, sites_, beam_.view.beam, aims[index], own);
      found[index] = pattern.read(own, rigour);
      costs[index] = pattern.field.seconds;
    };
    parallel_for(aims.size(), threads_, std::ref(task));
    cut_short =
        std::erase_if(found, [](const PatternReading& each) { return each.main_peaks.empty(); }) >
            0 ||
        cut_short;
    seconds += std::accumulate(costs.begin(), costs.end(), 0.0);
    return found;
  }

  void sample(std::vector<Aim> aims) {
    std::erase_if(aims, [&](const Aim& aim) {
      return std::ranges::count(sampled, aim, &PatternReading::aim) > 0;
    });
    for (PatternReading& each : read(aims, Rigour::ranking)) sampled.push_back(std::move(each));
  }

  [[nodiscard]] std::optional<Aim> worst(size_t limit) const {
    const LimitReading found = combined(beam_, sampled, 1).limits[limit];
    return found.empty ? std::nullopt : std::optional(found.aim);
  }

  // Rounded phases make many beams nearly the worst. These lie apart from each other.
  [[nodiscard]] std::vector<Aim> hardest() const {
    std::vector<std::pair<double, Aim>> ranked;
    ranked.reserve(sampled.size());
    for (const PatternReading& each : sampled)
      ranked.emplace_back(-combined(beam_, {&each, 1}, 1).level, each.aim);
    std::ranges::stable_sort(ranked, {}, &std::pair<double, Aim>::first);
    std::vector<Aim> found;
    for (const auto& each : ranked) {
      const auto near = [&](const Aim& other) {
        return length(other.direction - each.second.direction) * antenna_.lobes(1) < 0.05;
      };
      if (found.size() < kHardest && std::ranges::none_of(found, near))
        found.push_back(each.second);
    }
    return found;
  }

  // A pattern search around a limit's worst aim, from steps of the direction and the frequency.
  void refine(size_t limit, std::span<const Patch> range, double step, double frequency_step) {
    // A band alone has few patterns, so its search can afford to close in on a corner.
    const int most = range.empty() ? 2 * kAimHalvings : kAimHalvings;
    for (int halvings = 0, count = 0; halvings < most && count < most + kMostAimMoves && !cut_short;
         ++count) {
      const std::optional<Aim> centre = worst(limit);
      if (!centre) return;
      std::vector<Aim> aims;
      for (const double way : {-std::ldexp(1, -halvings), std::ldexp(1, -halvings)}) {
        aims.push_back(
            {centre->direction, beam_.frequencies.clamp(centre->frequency + way * frequency_step)});
        for (const Patch& patch : range) {
          const Vec3 along = cross(patch.axes.y, centre->direction);
          const Vec3 east = length(along) > 1e-9 ? unit(along) : patch.axes.x;
          for (const Vec3 axis : {east, cross(centre->direction, east)}) {
            const auto place = patch.nearest(unit(centre->direction + axis * (way * step)));
            if (place && length(place->direction - centre->direction) > 1e-9)
              aims.push_back({place->direction, centre->frequency});
          }
        }
      }
      sample(aims);
      halvings += worst(limit) == centre ? 1 : 0;
    }
  }

  std::vector<PatternReading> sampled;
  bool cut_short = false;
  double seconds = 0;

 private:
  const Specification& spec_;
  const Beam& beam_;
  const Antenna& antenna_;
  const Sites& sites_;
  std::span<const Complex> weights_;
  int threads_;
};

// Directions along the outline of a patch, at most `step` radians apart.
void add_outline(const Patch& patch, double step, std::vector<Vec3>& directions) {
  const auto add = [&](Range azimuth, Range elevation) {
    const double extent = 2 * (azimuth.radius() * std::cos(elevation.low) + elevation.radius());
    const size_t steps = extent > step ? count_above(extent / step) : 0;
    for (size_t i = 1; i < steps; ++i) {
      const double part = static_cast<double>(i) / static_cast<double>(steps);
      const Patch::Place place = patch.at(std::lerp(azimuth.low, azimuth.high, part),
                                          std::lerp(elevation.low, elevation.high, part));
      if (patch.allows(place.direction)) directions.push_back(place.direction);
    }
  };
  if (patch.is_arc()) return;
  for (const double up : {patch.elevation.low, patch.elevation.high}) add(patch.azimuth, {up, up});
  if (patch.is_round()) return;
  for (const double side : {patch.azimuth.low, patch.azimuth.high})
    add({side, side}, patch.elevation);
}

// The aims at which some limit is worst.
std::vector<Aim> worst_aims(Aims& aims, const Beam& beam, SkyField& field) {
  const double lobes_in_band = 2 * beam.frequencies.radius() * field.lobes();
  const std::vector<double> band =
      band_samples(beam, std::clamp<size_t>(count_above(2 * lobes_in_band), 3, kMostFrequencies));
  std::vector<Aim> first;
  first.reserve(band.size());
  for (const double frequency : band) first.push_back({beam.view.beam, frequency});
  std::vector<Patch> range;
  double density = 2;
  if (beam.scan) {
    const Zone zone(field, *beam.scan, beam.view, {});
    std::vector<Spot> beams;
    while ((beams = zone.spread(density)).size() > kMostBeams && density > 1e-6) density *= 0.8;
    range = zone.patches;
    std::vector<Vec3> directions(beams.size());
    std::ranges::transform(beams, directions.begin(), &Spot::direction);
    // The worst beam mostly lies on the outline, so that is sampled four times as densely.
    for (const Patch& patch : range)
      add_outline(patch, 0.25 / (density * field.lobes()), directions);
    for (const Vec3 direction : directions) {
      for (const double frequency : band_samples(beam, 2)) {
        if (const Aim aim{direction, frequency}; std::ranges::count(first, aim) == 0)
          first.push_back(aim);
      }
    }
  }
  aims.sample(first);
  const double frequency_step =
      beam.frequencies.radius() / static_cast<double>(std::max<size_t>(band.size() - 1, 1));
  for (size_t i = 0; i < beam.limits.size(); ++i) {
    aims.refine(i, beam.limits[i].every_beam ? range : std::span<const Patch>(),
                std::min(0.5 / (density * field.lobes()), 0.2), frequency_step);
  }
  std::vector<Aim> found;
  for (size_t i = 0; i < beam.limits.size(); ++i) {
    const Aim aim = aims.worst(i).value_or(first.front());
    if (std::ranges::count(found, aim) == 0) found.push_back(aim);
  }
  return found;
}

// Beams on the outline of a scan range.
std::vector<Vec3> outline_of(const Beam& beam) {
  std::vector<Vec3> found;
  for (const Patch& patch : beam.scan ? beam.scan->patches(beam.view) : std::vector<Patch>{}) {
    const bool round = patch.is_round();
    for (size_t i = 0; i < (round ? 8U : 4U) && found.size() < kFirstScanned; ++i) {
      const Vec3 direction =
          round ? patch.at(kPi / 4 * static_cast<double>(i), patch.elevation.low).direction
                : patch
                      .at(i % 2 == 0 ? patch.azimuth.low : patch.azimuth.high,
                          i < 2 ? patch.elevation.low : patch.elevation.high)
                      .direction;
      if (patch.allows(direction)) found.push_back(direction);
    }
  }
  return found;
}

}  // namespace

std::vector<Aim> first_aims(const Beam& beam) {
  std::vector<Aim> aims{{beam.view.beam, beam.frequencies.clamp(1)}};
  std::vector<Vec3> directions = outline_of(beam);
  directions.insert(directions.begin(), beam.view.beam);
  for (const double frequency : band_samples(beam, 2)) {
    for (const Vec3 direction : directions) {
      const auto same = [&](const Aim& each) {
        return length(each.direction - direction) < 1e-9 && each.frequency == frequency;
      };
      if (std::ranges::none_of(aims, same)) aims.push_back({direction, frequency});
    }
  }
  if (!beam.in_band(1) && beam.refers_to(Reference::stated)) aims.push_back({beam.view.beam});
  return aims;
}

std::vector<double> band_samples(const Beam& beam, size_t count) {
  const Range band = beam.frequencies;
  if (band.radius() == 0) return {band.low};
  std::vector<double> found(count);
  for (size_t i = 0; i < count; ++i)
    found[i] =
        std::lerp(band.low, band.high, static_cast<double>(i) / static_cast<double>(count - 1));
  return found;
}

BeamReading combined(const Beam& beam, std::span<const PatternReading> patterns, double leniency) {
  BeamReading all{.limits = std::vector<LimitReading>(beam.limits.size())};
  for (size_t i = 0; i < beam.limits.size(); ++i) {
    const Limit& limit = beam.limits[i];
    LimitReading& own = all.limits[i];
    for (const PatternReading& pattern : patterns) {
      if (pattern.worst[i].empty() || pattern.margin(limit, i) >= own.margin) continue;
      const Spot& spot = pattern.worst[i].front();
      const auto level = [&](Reference to) {
        return decibels(square(std::max(spot.ratio * spot.limit, 1e-150) / pattern.reference(to)));
      };
      own = {level(limit.reference),   level(Reference::peak),
             pattern.margin(limit, i), 0,
             spot.direction,           pattern.aim,
             pattern.proved[i],        false};
    }
    if (limit.met_by_backoff()) all.backoff = std::max(all.backoff, -own.margin);
  }
  for (size_t i = 0; i < beam.limits.size(); ++i) {
    const Limit& limit = beam.limits[i];
    LimitReading& own = all.limits[i];
    if (limit.reference == Reference::drive) {
      own.level -= all.backoff;
      own.margin += limit.profile.sign() * all.backoff;
    }
    // A pointing loss of zero is held closely, as the level can improve as its square root.
    const double allowed = Specification::kMetWithin * (limit.pins_peak() ? 0.05 : leniency);
    if (limit.optimised)
      all.level = std::max(all.level, -own.margin);
    else if (own.margin < -allowed)
      all.excess += own.excess = -own.margin;
  }
  return all;
}

double weights_excess(const Specification& spec, const Beam& beam, double efficiency,
                      double supergain) {
  if (spec.guards(beam))
    return std::max(decibels(supergain / Specification::kMostSupergain) - 0.1, 0.0);
  const double least = spec.controls.efficiency;
  return efficiency < least - 1e-9 ? decibels(least / std::max(efficiency, 1e-30)) : 0;
}

BeamReading measure(const Specification& spec, const Beam& given, const Sites& sites,
                    std::span<const Complex> weights, int threads) {
  Beam beam = given;
  beam.mirrors = pattern_mirrors(spec, beam, sites, weights);
  Antenna antenna = spec.antenna;
  place(antenna, sites.positions);
  Pattern fed(spec, beam, antenna, {beam.view.beam});
  PatternReading own;
  parallel_team(1, threads,
                [&](size_t /*task*/, int /*thread*/) { own = fed.read(weights, Rigour::exact); });
  Aims aims(spec, beam, antenna, sites, weights, threads);
  std::vector<PatternReading> exact;
  if (beam.scan || beam.frequencies.low != 1 || beam.frequencies.high != 1)
    exact = aims.read(worst_aims(aims, beam, fed.field), Rigour::exact);
  exact.push_back(own);

  BeamReading all = combined(beam, exact, 1);
  for (const PatternReading& each : exact) {
    for (size_t i = 0; i < beam.limits.size(); ++i) {
      if (each.aim == all.limits[i].aim) all.limits[i].worst = each.worst[i];
    }
  }
  const bool known = beam.refers_to(Reference::radiated), wanted = known || !beam.levels_only;
  const double radiated = known    ? square(own.reference(Reference::radiated))
                          : wanted ? fed.mean_power(true)
                                   : 1;
  double stored = 0;
  for (const Complex current : fed.field.weights()) stored += power_of(current);
  const double supergain = wanted ? stored * fed.element_power() / std::max(radiated, 1e-300) : 1;
  all.peak = own.main_peaks.front().direction;
  all.peak_db = decibels(square(own.reference(Reference::peak)));
  all.stated_db = decibels(square(own.reference(Reference::stated)));
  all.radiated_db = decibels(radiated);
  all.supergain_db = decibels(supergain);
  all.guarded = spec.guards(beam) && supergain > kNearGuard * Specification::kMostSupergain;
  all.efficiency = efficiency_toward(sites, weights,
                                     beam.shape == Beam::Shape::pencil ? beam.view.beam : all.peak);
  if (beam.shape == Beam::Shape::difference)
    all.slope = fed.slope_at_null() / own.reference(Reference::peak);
  if (!spec.guards(beam)) all.excess += weights_excess(spec, beam, all.efficiency, supergain);
  all.hardest = aims.hardest();
  all.patterns = aims.sampled.size();
  all.cut_short = aims.cut_short;
  all.seconds = aims.seconds + fed.field.seconds;
  return all;
}

}  // namespace asf::sky
