#include "specification/pattern.hpp"

namespace asf::sky {
namespace {

using Precision = SkyField::Precision;

// A sample can lie this factor under its peak, so only lower ones need no climb.
constexpr double kSampledRange = 1.35;
constexpr double kCoarseDensity = 2, kCoarseRange = 1.8;  // likewise, with fewer samples
// At least so many samples to a radian find the shallow lobes on the flank of a small array's beam.
constexpr double kShoulderSamples = 24;
constexpr double kEqualPeaks = 1e-4;  // of the field: of such peaks, the beam is the stated one
constexpr size_t kPolished = 3;
constexpr double kDeepLimit = 3e-3;  // of the peak: the quick field cannot resolve a lower one
constexpr double kSignTest = 0.1;    // lobes to either side of a null, where the signs must differ
constexpr int kElementNodes = 400;   // directions for the mean power of elements that differ
constexpr int kMostPeakClimbs = 12;
constexpr double kUphillStep = 0.1;  // lobes
constexpr double kOneSign = 0.1;     // what the lobes count for if the signs do not differ
// Of the exact mean power, where the elements' patterns have kinks inside the quadrature's panels.
constexpr double kKinkedFineness = 2, kLeastKinkedLobes = 25;

const Profile kCoPolar{.component = Component::co};

double sum_over(const Quadrature& rule, Directions& nodes, SkyField& field, Precision precision) {
  for (size_t k = nodes.size(); k < rule.directions.size(); ++k) nodes.add(rule.directions[k]);
  Values values;
  field.read(nodes, precision, values);
  double sum = 0;
  for (size_t k = 0; k < nodes.size(); ++k)
    sum += rule.weights[k] * square(field.size(values, k, Component::total));
  return sum;
}

}  // namespace

Sites sites_of(const Specification& spec, std::vector<Vec3> positions,
               std::vector<std::uint32_t> groups) {
  Sites sites{positions, std::move(positions), std::move(groups)};
  if (sites.groups.empty() || spec.subarrays.element_steering) return sites;
  std::vector<std::pair<Vec3, double>> sums(std::ranges::max(sites.groups) + 1);
  for (size_t n = 0; const std::uint32_t group : sites.groups)
    sums[group] = {sums[group].first + sites.positions[n++], sums[group].second + 1};
  for (size_t n = 0; const std::uint32_t group : sites.groups)
    sites.centres[n++] = sums[group].first * (1 / sums[group].second);
  return sites;
}

std::array<Vec3, 2> across(const View& view, Vec3 beam) {
  if (!view.line || !view.front) return {Basis::facing(beam).x, Basis::facing(beam).y};
  return {cross(cross(*view.front, *view.line), beam), {}};
}

void place(Antenna& antenna, std::span<const Vec3> positions) {
  Vec3 middle;
  for (const Vec3 at : positions)
    middle = middle + at * (1 / static_cast<double>(positions.size()));
  // A coordinate that all elements share must become exactly zero.
  for (double Vec3::* axis : {&Vec3::x, &Vec3::y, &Vec3::z}) {
    if (std::ranges::all_of(positions,
                            [&](Vec3 at) { return at.*axis == positions.front().*axis; }))
      middle.*axis = positions.front().*axis;
  }
  antenna.origin = middle * -1;
  antenna.positions.clear();
  for (const Vec3 at : positions) antenna.positions.push_back(at - middle);
  antenna.prepare();
}

void steer(const Controls& controls, const Sites& sites, Vec3 fed, Aim aim,
           std::span<Complex> weights) {
  const Vec3 change = aim.direction * (controls.phase_steering ? 1 : aim.frequency) - fed;
  if (change == Vec3{}) return;
  const double steps = std::ldexp(1, controls.phase_bits);
  for (size_t n = 0; n < weights.size(); ++n) {
    double turns = -dot(sites.centres[n], aim.direction - fed);
    if (controls.phase_bits > 0) turns = std::nearbyint(turns * steps) / steps;
    if (!controls.phase_steering)
      turns -= dot(sites.centres[n], aim.direction) * (aim.frequency - 1);
    weights[n] *= phasor(turns);
  }
}

void couple(const Specification& spec, std::vector<Complex>& values, bool adjoint) {
  if (spec.coupling.empty()) return;
  const size_t count = values.size();
  std::vector<Complex> result(count);
  for (size_t row = 0; row < count; ++row) {
    for (size_t column = 0; column < count; ++column) {
      const Complex entry = spec.coupling[row * count + column];
      if (adjoint)
        result[column] += std::conj(entry) * values[row];
      else
        result[row] += entry * values[column];
    }
  }
  values = std::move(result);
}

void responses_to_weights(const Specification& spec, const Antenna& antenna, Aim aim,
                          std::vector<Complex>& out) {
  const size_t count = antenna.count();
  out.resize(antenna.parts() * count);
  antenna.responses(aim.direction, aim.frequency, out.data());
  std::vector<Complex> row;
  for (size_t first = 0; !spec.coupling.empty() && first < out.size(); first += count) {
    row.resize(count);
    for (size_t n = 0; n < count; ++n) row[n] = std::conj(out[first + n]);
    couple(spec, row, true);
    for (size_t n = 0; n < count; ++n) out[first + n] = std::conj(row[n]);
  }
}

double efficiency_toward(const Sites& sites, std::span<const Complex> weights, Vec3 direction) {
  Complex sum;
  double power = 0, on = 0;
  for (size_t n = 0; n < weights.size(); ++n) {
    sum += weights[n] * phasor(dot(sites.positions[n], direction));
    power += power_of(weights[n]);
    on += weights[n] != 0.0 ? 1 : 0;
  }
  return power > 0 ? std::min(power_of(sum) / (on * power), 1.0) : 0;
}

Pattern::Pattern(const Specification& spec, const Beam& given, const Antenna& antenna, Aim to,
                 bool moving)
    : beam(given), aim(to), field(antenna, to.frequency, moving), spec_(&spec), view_(given.view) {
  view_.beam = aim.direction;
  view_.frequency = aim.frequency;
  for (const Limit& limit : beam.limits) {
    std::optional<Zone>& zone = zones.emplace_back();
    // The pointing of the beam as it is fed counts even if the band leaves out that frequency.
    const bool pointing = limit.reference == Reference::stated;
    if (!limit.every_beam && aim.direction != beam.view.beam) continue;
    if (!pointing && !beam.in_band(aim.frequency)) continue;
    zone.emplace(field, limit.region, view_, limit.profile);
    if (pointing || limit.lobes_only) continue;  // these need both sides of the peak
    for (Patch& patch : zone->patches) {
      for (const Vec3 normal : beam.mirrors) patch.halve(normal);
    }
  }
  if (beam.main_lobe) main_lobe.emplace(field, *beam.main_lobe, view_, kCoPolar);
  watched_.resize(zones.size());
  forget_samples();
}

void Pattern::forget_samples() { surveys_ = std::vector<std::optional<Survey>>(zones.size() + 3); }

void Pattern::watch(size_t limit, Vec3 direction) {
  const std::optional<Zone>& zone = zones[limit];
  if (const auto spot = zone ? zone->nearest(direction) : std::nullopt)
    watched_[limit].push_back(*spot);
}

const Quadrature& Pattern::quadrature() {
  if (!quadrature_) quadrature_ = sphere_quadrature(field.antenna, aim.frequency, 1);
  return *quadrature_;
}

double Pattern::mean_power(bool exact) {
  if (!exact) return sum_over(quadrature(), nodes_, field, Precision::quick);
  const bool kinked = !field.antenna.alike() || !field.antenna.analytic();
  const double fineness =
      kinked ? std::max(kKinkedFineness, kLeastKinkedLobes / field.lobes()) : 1.2;
  const Quadrature rule = sphere_quadrature(field.antenna, aim.frequency, fineness);
  Directions nodes;
  // The quick field's error is small beside the field of an array that is not superdirective.
  const double power = sum_over(rule, nodes, field, Precision::quick);
  return std::sqrt(power) > kDeepLimit * field.amplitude()
             ? power
             : sum_over(rule, nodes, field, Precision::exact);
}

double Pattern::element_power() {
  const Antenna& antenna = field.antenna;
  if (antenna.alike()) return std::reduce(quadrature().weights.begin(), quadrature().weights.end());
  // The power of one element varies slowly, so a spiral of equal areas integrates it.
  std::vector<Complex> responses(antenna.parts() * antenna.count());
  double sum = 0;
  for (int k = 0; k < kElementNodes; ++k) {
    const double height = 1 - (2.0 * k + 1) / kElementNodes;
    const Complex around = phasor(k * std::numbers::phi) * std::sqrt(1 - square(height));
    antenna.responses({around.real(), around.imag(), height}, aim.frequency, responses.data());
    for (const Complex each : responses) sum += power_of(each);
  }
  return sum / kElementNodes / static_cast<double>(antenna.count());
}

Spot Pattern::uphill_of_aim(const Zone& zone) const {
  std::array peak{zone.nearest(aim.direction).value_or(Spot{aim.direction})};
  zone.read(peak, Precision::exact);
  // Along a ridge the steps of one climb shrink before it reaches the top.
  double before = -1;
  for (int i = 0; i < kMostPeakClimbs && peak[0].ratio > before * (1 + 1e-5); ++i) {
    before = peak[0].ratio;
    zone.climb(peak, kUphillStep, 12, Precision::exact);
  }
  return peak[0];
}

std::vector<Spot> Pattern::find_main_peaks(Rigour rigour) {
  std::vector<Spot> peaks;
  if (main_lobe && rigour == Rigour::exact) {
    peaks = worst_point(*main_lobe).spots;
    peaks.resize(std::min<size_t>(peaks.size(), 1));
  } else if (main_lobe) {
    std::optional<Survey>& survey = surveys_[zones.size()];
    if (!survey) survey.emplace(*main_lobe);
    peaks = survey->peaks(kSampledRange, {}, {}, Precision::quick);
    if (!peaks.empty()) main_lobe->climb(std::span(peaks).first(1), 0.02, 4, Precision::exact);
  }
  if (peaks.empty() || !main_lobe)
    return {uphill_of_aim(Zone(field, beam.uphill, view_, kCoPolar))};
  // A grating lobe inside the edge can be as high as the beam.
  if (beam.shape == Beam::Shape::pencil && rigour == Rigour::exact &&
      length(peaks[0].direction - aim.direction) * field.lobes() > kUphillStep) {
    const Spot own = uphill_of_aim(*main_lobe);
    if (own.ratio > peaks[0].ratio * (1 - kEqualPeaks)) peaks[0] = own;
  }
  return peaks;
}

std::array<Complex, 2> Pattern::beside_null(double angle) {
  const auto [circle, azimuth] = cut_through_beam(view_, beam.difference_deg);
  const double step = angle / std::cos(circle.elevation.low);
  return {field.at(circle.at(azimuth - step, circle.elevation.low).direction)[0],
          field.at(circle.at(azimuth + step, circle.elevation.low).direction)[0]};
}

void Pattern::find_lobes(PatternReading& reading) {
  for (size_t side = 0; side < 2; ++side) {
    std::optional<Survey>& survey = surveys_[zones.size() + 1 + side];
    if (!survey) {
      Region axis = beam.main_lobe.value_or(Region{});
      axis.cuts_deg = {beam.difference_deg};
      Zone half(field, axis, view_, kCoPolar);
      for (Patch& arc : half.patches) {
        const Vec3 own = arc.axes.inward(aim.direction);
        (side == 0 ? arc.azimuth.high : arc.azimuth.low) =
            arc.azimuth.clamp(std::atan2(own.x, own.z));
      }
      survey.emplace(std::move(half));
    }
    const std::vector<Spot> peaks = survey->peaks(kSampledRange, {}, {}, Precision::quick);
    reading.lobes[side] = peaks.empty() ? Spot{aim.direction} : peaks.front();
  }
  const auto [before, after] = beside_null(kSignTest / field.lobes());
  reading.references[static_cast<size_t>(Reference::lobes)] =
      std::min(reading.lobes[0].ratio, reading.lobes[1].ratio) *
      ((before * std::conj(after)).real() < 0 ? 1 : kOneSign);
}

std::vector<Spot> Pattern::sampled_peaks(size_t index, const PatternReading& reading,
                                         Rigour rigour) {
  const Limit& limit = beam.limits[index];
  const std::optional<Zone>& zone = zones[index];
  if (!zone) return {};
  std::optional<Survey>& survey = surveys_[index];
  // Elements with a horizon are weak at the outline of a curved array, so its lobes are wide.
  const bool shaded =
      field.antenna.radiator.magnitude.exponent() >= 0.5 && field.antenna.analytic();
  const bool coarse = rigour == Rigour::exact && beam.levels_only && !limit.lobes_only && shaded;
  double density = coarse ? kCoarseDensity : Survey::kUsualDensity;
  if (rigour == Rigour::exact && limit.lobes_only)
    density = std::max(density, kShoulderSamples / field.lobes());
  if (!survey) survey.emplace(*zone, density);
  const double reference = reading.reference(limit.reference);
  const bool deep = !limit.optimised && reference * limit.profile.at(limit.profile.angles.high) <
                                            kDeepLimit * field.amplitude();
  Precision precision = deep ? Precision::exact : Precision::quick;
  const auto enough =
      rigour == Rigour::search && !limit.optimised ? std::optional(reference) : std::nullopt;
  const auto top =
      limit.lobes_only ? std::optional(reading.main_peaks.front().direction) : std::nullopt;
  const double range = coarse ? kCoarseRange : kSampledRange;
  std::vector<Spot> peaks = survey->peaks(range, enough, top, precision);
  const bool faint =
      peaks.empty() || peaks.front().ratio * peaks.front().limit < kDeepLimit * field.amplitude();
  if (precision == Precision::quick && faint) {
    precision = Precision::exact;
    if (rigour == Rigour::exact)
      peaks = survey->peaks(range, enough, top, precision);
    else
      zone->read(peaks, precision);
  }
  std::vector<Spot> watched = watched_[index];
  if (limit.lobes_only) watched.clear();
  zone->read(watched, precision);
  zone->climb(watched, 0.05, 5, precision);
  peaks.insert(peaks.end(), watched.begin(), watched.end());
  std::ranges::stable_sort(peaks, {},
                           [&](const Spot& each) { return -limit.profile.sign() * each.ratio; });
  if (rigour != Rigour::exact) return peaks;
  // A climb is slow on the kink at an element's horizon, so the order of the highest may change.
  peaks.resize(std::min(peaks.size(), kPolished));
  zone->read(peaks, Precision::exact);
  zone->climb(peaks, 0.02, 12, Precision::exact);
  std::ranges::stable_sort(peaks, {},
                           [&](const Spot& each) { return -limit.profile.sign() * each.ratio; });
  return peaks;
}

PatternReading Pattern::read(std::span<const Complex> weights, Rigour rigour) {
  std::vector<Complex> currents(weights.begin(), weights.end());
  double greatest = 0;
  for (const Complex weight : weights) greatest = std::max(greatest, power_of(weight));
  for (Complex& each : currents) each /= greatest > 0 ? std::sqrt(greatest) : 1;
  couple(*spec_, currents);
  field.load(currents);

  PatternReading reading{
      .aim = aim, .main_peaks = find_main_peaks(rigour), .worst = {}, .proved = {}};
  const bool radiated = beam.refers_to(Reference::radiated);
  const double stated = std::abs(field.at(aim.direction)[0]);
  reading.references = {reading.main_peaks.front().ratio, stated, 0,
                        radiated ? std::sqrt(mean_power(rigour == Rigour::exact)) : 0, 1};
  if (beam.shape == Beam::Shape::difference) find_lobes(reading);
  for (double& each : reading.references) each = std::max(each, 1e-100);

  reading.worst.resize(zones.size());
  reading.proved.resize(zones.size());
  for (size_t i = 0; i < zones.size(); ++i) {
    const std::optional<Zone>& zone = zones[i];
    if (!zone || (rigour == Rigour::search && !beam.steers_search(beam.limits[i]))) continue;
    const bool unproved = beam.levels_only && !field.antenna.alike();
    if (rigour != Rigour::exact || beam.limits[i].lobes_only || unproved) {
      reading.worst[i] = sampled_peaks(i, reading, rigour);
    } else if (WorstPoint found = worst_point(*zone); !found.spots.empty()) {
      reading.worst[i] = std::move(found.spots);
      reading.proved[i] = found.proved;
    }
  }
  return reading;
}

}  // namespace asf::sky
