#include "specification/sampled_pattern.hpp"

#include <unordered_map>

#include "runtime/time_model.hpp"

namespace asf::sky {
namespace {

using Precision = SkyField::Precision;

// Lasting samples to a lobe. The peaks between them are added as they are found.
constexpr double kDensity = 1.7, kLowerDensity = 3;
constexpr double kKept = 0.1;           // a sample within this part of its limit stays
constexpr double kNearlyActive = 0.03;  // a peak within this part of its limit becomes a sample
constexpr double kSameSample = 0.05;    // lobes: a sample moves to a peak that is this near
constexpr double kNearLobe =
    0.3;  // lobes: a sample that is further from every lobe may be on the skirt
constexpr double kSlopeStep = 0.01;       // lobes
constexpr double kMostImbalance = 0.015;  // of a difference beam's lobes, as a part of their mean
constexpr double kDeepLevel = 5e-3;       // of the sum of the amplitudes
constexpr int kFewActive = 100;           // samples with a multiplier
constexpr double kLeastMultiplier = 1e-9;

size_t at(Reference reference) { return static_cast<size_t>(reference); }
double as_ratio(double level_db) { return std::pow(10, level_db / 20); }

// A field that is maximised counts by its logarithm once it passes the level. Otherwise more drive
// could gain more than any quadratic penalty takes away. The ratio of a lower limit is negative.
double eased(double ratio) { return ratio < -1 ? -1 - std::log(-ratio) : ratio; }

}  // namespace

SampledPattern::SampledPattern(const Specification& spec, const Beam& beam, const Antenna& antenna,
                               Aim aim, bool moving)
    : pattern(spec, beam, antenna, aim, moving), spec_(&spec), moving_(moving) {
  if (beam.refers_to(Reference::radiated)) {
    if (!moving) pairs_ = PairPower::of(pattern.field, pattern.quadrature());
    nodes_ = pairs_ ? 0 : pattern.quadrature().directions.size();
    for (size_t k = 0; k < nodes_; ++k) directions_.add(pattern.quadrature().directions[k]);
    element_power_ = pattern.element_power();
  }
  // Without a continuous taper, a search soon learns to put its peaks between sparse samples.
  const bool coarse = !spec.controls.amplitude || spec.controls.stepped();
  const auto add = [&](size_t rule, const Zone& zone, double density) {
    for (const Spot& spot : zone.spread(density)) {
      if (spot.scale > 0 || zone.profile.lower)
        samples_.push_back({static_cast<std::uint32_t>(rule), spot});
    }
  };
  for (size_t i = 0; i < beam.limits.size(); ++i) {
    const Limit& limit = beam.limits[i];
    const std::optional<Zone>& zone = pattern.zones[i];
    if (!zone || limit.lobes_only || !beam.steers_search(limit)) continue;
    add(i, *zone, limit.profile.lower || coarse ? kLowerDensity : kDensity);
    if (limit.reference == Reference::stated && !limit.pins_peak()) add_rings(i, *zone);
    pinned_ = pinned_ || limit.pins_peak();
    // The slope holds the peak in place. A sample there could never leave its limit.
    std::erase_if(samples_, [&](const Sample& each) {
      return each.rule == i && limit.pins_peak() &&
             length(each.spot.direction - aim.direction) * pattern.field.lobes() < 0.1;
    });
  }
  if (beam.needs_ceiling() && pattern.main_lobe)
    add(beam.limits.size(), *pattern.main_lobe, kLowerDensity);
  lasting_ = samples_.size();
  for (const Sample& sample : samples_) directions_.add(sample.spot.direction);
}

// The peak of a beam that may lose a little lies near its stated direction, between other samples.
void SampledPattern::add_rings(size_t rule, const Zone& zone) {
  const auto [first, second] = across(pattern.beam.view, pattern.aim.direction);
  const int count = second == Vec3{} ? 2 : 8;
  for (const double radius : {0.05, 0.1, 0.18, 0.3}) {
    for (int i = 0; i < count; ++i) {
      const Point way = heading(360.0 * i / count) * (radius / pattern.field.lobes());
      const Vec3 direction = unit(pattern.aim.direction + first * way.u + second * way.v);
      if (const auto spot = zone.nearest(direction))
        samples_.push_back({static_cast<std::uint32_t>(rule), *spot});
    }
  }
}

void SampledPattern::add_peaks(size_t rule, std::span<const Spot> peaks, double reference) {
  const std::vector<Limit>& limits = pattern.beam.limits;
  const double lobes = pattern.field.lobes(),
               sign = rule < limits.size() ? limits[rule].profile.sign() : 1;
  if (rule < limits.size() && limits[rule].lobes_only) {
    std::erase_if(samples_, [&](const Sample& sample) {
      const auto near = [&](const Spot& peak) {
        return length(peak.direction - sample.spot.direction) * lobes < kNearLobe;
      };
      return sample.rule == rule && std::ranges::none_of(peaks, near);
    });
  }
  std::unordered_map<std::uint64_t, size_t> known;
  for (size_t s = lasting_; s < samples_.size(); ++s) {
    if (samples_[s].rule == rule)
      known[cell_of(samples_[s].spot.direction, kSameSample / lobes)] = s;
  }
  const bool sparse = rule < limits.size() && limits[rule].lobes_only;
  const bool pins = rule < limits.size() && limits[rule].pins_peak();
  for (const Spot& peak : peaks) {
    if (!sparse && sign * (peak.ratio / reference - 1) < -kNearlyActive) continue;
    if (pins && length(peak.direction - pattern.aim.direction) * lobes < 0.1) continue;
    const auto found = known.find(cell_of(peak.direction, kSameSample / lobes));
    if (found != known.end())
      samples_[found->second].spot = peak;
    else
      samples_.push_back({static_cast<std::uint32_t>(rule), peak});
  }
}

bool SampledPattern::is_slack(const Sample& sample) const {
  const Row& row = rows_[sample.rule];
  return sample.multiplier == 0 &&
         row.gain * sample.spot.scale * sample.spot.ratio + row.shift < -kKept;
}

void SampledPattern::exchange(const PatternReading& reading, std::span<const Complex> weights,
                              const BeamTerms& terms, double level, double backoff) {
  const Beam& beam = pattern.beam;
  const auto slack = [&](const Sample& each) { return is_slack(each); };
  if (rows_.empty()) samples_.resize(lasting_);
  samples_.erase(std::remove_if(samples_.begin() + static_cast<std::ptrdiff_t>(lasting_),
                                samples_.end(), slack),
                 samples_.end());
  deep_ = false;
  for (size_t i = 0; i < beam.limits.size(); ++i) {
    const Limit& limit = beam.limits[i];
    const double reference = reading.reference(limit.reference) *
                             (limit.reference == Reference::drive ? as_ratio(backoff) : 1) *
                             (limit.optimised ? std::pow(level, limit.profile.sign()) : 1);
    add_peaks(i, reading.worst[i], reference);
    deep_ = deep_ || (!reading.worst[i].empty() && reference * reading.worst[i].front().limit <
                                                       kDeepLevel * pattern.field.amplitude());
  }
  if (terms.has_ceiling)
    add_peaks(beam.limits.size(), reading.main_peaks, reading.reference(Reference::peak));
  const Vec3 top = pinned_ ? pattern.aim.direction : reading.main_peaks.front().direction;
  anchors = beam.shape == Beam::Shape::difference
                ? std::array{reading.lobes[0].direction, reading.lobes[1].direction}
                : std::array{top, top};
  list_directions(weights);
}

void SampledPattern::list_directions(std::span<const Complex> weights) {
  const Vec3 beam = pattern.aim.direction;
  const auto [first, second] = across(pattern.beam.view, beam);
  const double step = kSlopeStep / pattern.field.lobes();
  directions_.truncate(nodes_ + lasting_);
  for (size_t i = 0; const Vec3 each : {beam, anchors[0], anchors[1], unit(beam + first * step),
                                        unit(beam - first * step), unit(beam + second * step),
                                        unit(beam - second * step)}) {
    directions_.add(each);
    probe_factors_[i++] = pattern.field.antenna.factor(each, Component::co);
  }
  for (size_t s = lasting_; s < samples_.size(); ++s) directions_.add(samples_[s].spot.direction);
  for (Values* each : {&base_, &cotangent_})
    each->resize(directions_.size(), pattern.field.antenna.parts());
  for (size_t part = 0; part < pattern.field.antenna.parts(); ++part) {
    std::ranges::fill(cotangent_.re[part], 0.0);
    std::ranges::fill(cotangent_.im[part], 0.0);
  }
  if (moving_) return;
  // The quick field's rounding is in proportion to its weights, so only changes are read that way.
  base_currents_.assign(weights.begin(), weights.end());
  couple(*spec_, base_currents_);
  pattern.field.load(base_currents_);
  pattern.field.read(directions_, deep_ ? Precision::exact : Precision::quick, base_);
}

double SampledPattern::probe(size_t which) const {
  return probe_factors_[which] *
         pattern.field.size(values_, nodes_ + lasting_ + which, Component::co);
}

double SampledPattern::mean_power() {
  if (pairs_) {
    pattern.field.seconds += pairs_->seconds();
    return pairs_->power(currents_);
  }
  double power = 0;
  for (size_t part = 0; nodes_ > 0 && part < pattern.field.antenna.parts(); ++part) {
    const std::vector<double>& shares = pattern.quadrature().weights;
    for (size_t k = 0; k < nodes_; ++k) power += shares[k] * power_of(values_.at(k, part));
  }
  return power;
}

void SampledPattern::forward(std::span<const Complex> weights, const BeamTerms& terms, Pass& pass) {
  SkyField& field = pattern.field;
  const Beam& beam = pattern.beam;
  currents_.assign(weights.begin(), weights.end());
  couple(*spec_, currents_);
  change_ = currents_;
  for (size_t n = 0; n < base_currents_.size(); ++n) change_[n] -= base_currents_[n];
  field.load(change_);
  field.read(directions_, Precision::quick, values_);
  for (size_t part = 0; !moving_ && part < field.antenna.parts(); ++part) {
    kernels::active().add_scaled(values_.re[part].data(), 1, base_.re[part].data(),
                                 directions_.size());
    kernels::active().add_scaled(values_.im[part].data(), 1, base_.im[part].data(),
                                 directions_.size());
  }
  field.seconds += kCallSeconds + 2 * kSampleSeconds * static_cast<double>(directions_.size());

  const double peak = (probe(kAnchor) + probe(kAnchor + 1)) / 2;
  references_ = {peak,
                 probe(kStated),
                 peak,
                 std::sqrt(mean_power()),
                 std::exp(terms.drive.value),
                 std::exp(terms.ceiling.value)};
  for (double& each : references_) each = std::max(each, 1e-30);

  rows_.assign(terms.rules.size(), {1 / references_[kCeiling], -1, kCeiling});
  for (size_t i = 0; i < beam.limits.size(); ++i) {
    const Limit& limit = beam.limits[i];
    const double sign = limit.profile.sign();
    const bool under_ceiling =
        terms.has_ceiling && limit.profile.lower && limit.reference == Reference::peak;
    const size_t reference = under_ceiling ? kCeiling : at(limit.reference);
    const double gain = limit.optimised ? 1 / pass.level : as_ratio(terms.rules[i].margin);
    rows_[i] = {sign * std::pow(gain, sign) / references_[reference], -sign, reference,
                limit.optimised, limit.profile.component};
  }
  const double softness = 1 / pass.optimised->stiffness;
  for (size_t s = 0; s < samples_.size(); ++s) {
    Sample& sample = samples_[s];
    const Row& row = rows_[sample.rule];
    sample.spot.ratio = field.size(values_, index_of(s), row.component);
    if (row.optimised)
      pass.heights.push_back(eased(row.gain * sample.spot.scale * sample.spot.ratio) + row.shift +
                             sample.multiplier * softness);
  }
}

void SampledPattern::push(size_t index, Component component, double magnitude, double slope) {
  if (slope == 0 || magnitude == 0) return;
  if (listed_.empty() || listed_.back() != index)
    listed_.push_back(static_cast<std::uint32_t>(index));
  const auto [first, end] = parts_of(component, pattern.field.antenna.parts());
  for (size_t part = first; part < end; ++part)
    cotangent_.add(index, part, values_.at(index, part) * (slope / magnitude));
}

void SampledPattern::push_probe(size_t which, double slope) {
  const size_t index = nodes_ + lasting_ + which;
  push(index, Component::co, pattern.field.size(values_, index, Component::co),
       slope * probe_factors_[which]);
}

// Pushes every probe once. `by_reference` is the derivative by each reference's logarithm.
void SampledPattern::add_pointing(BeamTerms& terms, Pass& pass, std::span<double> by_reference) {
  const double stated = references_[at(Reference::stated)], peak = references_[at(Reference::peak)];
  for (size_t axis = 0; pinned_ && axis < 2; ++axis) {
    const size_t ahead = kSlope + 2 * axis;
    const double gain = 1 / (2 * kSlopeStep * stated), g = (probe(ahead) - probe(ahead + 1)) * gain;
    const double slope = terms.slope.add(g, multipliers_[axis], pass.value, pass.learn, true);
    push_probe(ahead, slope * gain);
    push_probe(ahead + 1, -slope * gain);
    by_reference[at(Reference::stated)] -= slope * g;
    terms.curvature += terms.slope.stiffness * square(probe_factors_[ahead] / stated);
  }
  const double imbalance = (probe(kAnchor) - probe(kAnchor + 1)) / peak;
  double by_imbalance = 0;
  if (pattern.beam.shape == Beam::Shape::difference) {
    by_imbalance =
        terms.balance.add(imbalance - kMostImbalance, multipliers_[2], pass.value, pass.learn) -
        terms.balance.add(-imbalance - kMostImbalance, multipliers_[3], pass.value, pass.learn);
  }
  const double by_peak = by_reference[at(Reference::peak)] + by_reference[at(Reference::lobes)] -
                         by_imbalance * imbalance;
  push_probe(kAnchor, (by_peak / 2 + by_imbalance) / peak);
  push_probe(kAnchor + 1, (by_peak / 2 - by_imbalance) / peak);
  push_probe(kStated, by_reference[at(Reference::stated)] / stated);
}

void SampledPattern::backward(BeamTerms& terms, Pass& pass, std::span<Complex> by_weight,
                              std::span<Vec3> by_position) {
  SkyField& field = pattern.field;
  std::array<double, kReferences + 1> by_reference{}, bends{};
  double curvature = 0;
  listed_.clear();
  for (size_t s = 0; s < samples_.size(); ++s) {
    Sample& sample = samples_[s];
    const Row& row = rows_[sample.rule];
    double gain = row.gain * sample.spot.scale, ratio = gain * sample.spot.ratio;
    const double g = (row.optimised ? eased(ratio) - pass.relief : ratio) + row.shift;
    if (g <= 0 && sample.multiplier == 0) continue;
    if (row.optimised && ratio < -1) gain /= -std::exchange(ratio, -1);
    Penalty& penalty = row.optimised ? *pass.optimised : terms.rules[sample.rule].penalty;
    const double slope = penalty.add(g, sample.multiplier, pass.value, pass.learn);
    if (slope == 0) continue;
    push(index_of(s), row.component, sample.spot.ratio, slope * gain);
    by_reference[row.reference] -= slope * ratio;
    bends[row.reference] +=
        (row.optimised && row.gain < 0 ? slope : penalty.stiffness) * ratio * ratio;
    curvature += (penalty.stiffness + slope) * gain * gain / 2;
  }
  add_pointing(terms, pass, by_reference);
  terms.drive.slope += by_reference[at(Reference::drive)];
  terms.drive.curvature += bends[at(Reference::drive)];
  terms.ceiling.slope += by_reference[kCeiling];
  terms.ceiling.curvature += bends[kCeiling];

  change_.assign(currents_.size(), 0);
  double& by_radiated = by_reference[at(Reference::radiated)];
  const double power = square(references_[at(Reference::radiated)]);
  if (spec_->guards(pattern.beam)) {
    double stored = 0;
    for (const Complex current : currents_) stored += power_of(current);
    supergain = stored * element_power_ / power;
    const double slope =
        terms.efficiency.add(std::log(supergain / Specification::kMostSupergain) / 2,
                             multipliers_[4], pass.value, pass.learn);
    by_radiated -= slope;
    for (size_t n = 0; n < currents_.size(); ++n) change_[n] = currents_[n] * (slope / stored);
  }
  if (by_radiated != 0) {
    const std::vector<double>& shares = pattern.quadrature().weights;
    for (size_t k = 0; k < nodes_; ++k) push(k, Component::total, power, by_radiated * shares[k]);
    if (pairs_) pairs_->add_gradient(by_radiated / power, change_);
    curvature += std::abs(by_radiated) * element_power_ / power;
  }
  terms.curvature += curvature;

  field.adjoint(directions_, listed_, cotangent_, change_, by_position);
  couple(*spec_, change_, true);
  std::ranges::copy(change_, by_weight.begin());
  for (size_t part = 0; part < field.antenna.parts(); ++part) {
    for (const std::uint32_t k : listed_) cotangent_.re[part][k] = cotangent_.im[part][k] = 0;
  }
}

void SampledPattern::list_multipliers(std::vector<double>& rows) const {
  // A bound from the active samples alone can be loose. If they are few, others cost it little.
  const auto active = [](const Sample& each) { return each.multiplier > 0; };
  const bool few = !rows_.empty() && std::ranges::count_if(samples_, active) < kFewActive;
  for (const Sample& sample : samples_) {
    const auto& [rule, spot, own] = sample;
    if (rule >= pattern.beam.limits.size() || (few ? is_slack(sample) : own <= 0)) continue;
    const double multiplier = std::max(own, kLeastMultiplier);
    // A sample stands for its mirror images too.
    std::vector<Vec3> images{spot.direction};
    for (const Vec3 normal : pattern.beam.mirrors) {
      if (std::abs(dot(spot.direction, normal)) < 1e-9) continue;
      for (size_t i = images.size(); i-- > 0;) images.push_back(reflected(images[i], normal));
    }
    for (const Vec3 at : images)
      rows.insert(rows.end(), {static_cast<double>(rule), at.x, at.y, at.z,
                               multiplier / static_cast<double>(images.size())});
  }
}

}  // namespace asf::sky
