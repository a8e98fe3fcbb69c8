#include "specification/pattern.hpp"

namespace asf::sky {
namespace {

using Precision = SkyField::Precision;

// A sample can lie this factor under its peak, so only lower ones need no climb.
constexpr double kSurveyDensity = 3, kSampledRange = 1.35;
constexpr double kCoarseDensity = 2, kCoarseRange = 1.8;  // likewise
constexpr size_t kPolished = 3;
constexpr double kDeepLimit = 3e-3;  // of the peak: the quick field cannot resolve a lower one
constexpr double kSignTest = 0.1;    // lobes to either side of a null, where the signs must differ
constexpr int kMostPeakClimbs = 12;
constexpr double kOneSign = 0.1;  // what the lobes count for if the signs do not differ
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
    if (limit.every_beam || aim.direction == beam.view.beam)
      zone.emplace(field, limit.region, view_, limit.profile);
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
  const Quadrature& rule = quadrature();
  const Antenna& antenna = field.antenna;
  // A figure for a guard needs few directions, and fewer if it is the mean of many elements.
  const size_t stride = antenna.alike() ? 1 : antenna.count() < 100 ? 7 : 37;
  std::vector<Complex> responses(antenna.parts() * antenna.count());
  double sum = 0;
  for (size_t k = 0; k < rule.weights.size(); k += stride) {
    double power = antenna.alike() ? static_cast<double>(antenna.count()) : 0;
    if (!antenna.alike()) antenna.responses(rule.directions[k], aim.frequency, responses.data());
    for (size_t i = 0; !antenna.alike() && i < responses.size(); ++i)
      power += power_of(responses[i]);
    sum += rule.weights[k] * power;
  }
  return sum * static_cast<double>(stride) / static_cast<double>(antenna.count());
}

std::vector<Spot> Pattern::find_main_peaks(Rigour rigour) {
  std::vector<Spot> peaks;
  if (main_lobe && rigour == Rigour::exact) {
    if (const Spot top = worst_point(*main_lobe).spot; top.direction != Vec3{}) peaks = {top};
  } else if (main_lobe) {
    std::optional<Survey>& survey = surveys_[zones.size()];
    if (!survey) survey.emplace(*main_lobe);
    peaks = survey->peaks(kSampledRange, {}, {}, Precision::quick);
    if (!peaks.empty()) main_lobe->climb(std::span(peaks).first(1), 0.02, 4, Precision::exact);
  }
  if (!peaks.empty()) return peaks;
  const Zone sky(field, {}, view_, kCoPolar);
  peaks = {sky.nearest(aim.direction).value_or(Spot{aim.direction})};
  sky.read(peaks, Precision::exact);
  // Along a ridge the steps of one climb shrink before it reaches the top.
  double before = -1;
  for (int i = 0; i < kMostPeakClimbs && peaks[0].ratio > before * (1 + 1e-5); ++i) {
    before = peaks[0].ratio;
    sky.climb(peaks, 0.1, 12, Precision::exact);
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
  if (!survey) survey.emplace(*zone, coarse ? kCoarseDensity : kSurveyDensity);
  const double reference = reading.reference(limit.reference);
  const bool deep = !limit.optimised && reference * limit.profile.at(limit.profile.angles.high) <
                                            kDeepLimit * field.amplitude();
  Precision precision = deep || (rigour == Rigour::exact && field.antenna.alike())
                            ? Precision::exact
                            : Precision::quick;
  const auto enough =
      rigour == Rigour::search && !limit.optimised ? std::optional(reference) : std::nullopt;
  const auto top =
      limit.lobes_only ? std::optional(reading.main_peaks.front().direction) : std::nullopt;
  std::vector<Spot> peaks =
      survey->peaks(coarse ? kCoarseRange : kSampledRange, enough, top, precision);
  if (precision == Precision::quick && !peaks.empty() &&
      peaks.front().ratio * peaks.front().limit < kDeepLimit * field.amplitude())
    zone->read(peaks, precision = Precision::exact);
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
    } else if (const WorstPoint found = worst_point(*zone); found.spot.direction != Vec3{}) {
      reading.worst[i] = {found.spot};
      reading.proved[i] = found.proved;
    }
  }
  return reading;
}

}  // namespace asf::sky
