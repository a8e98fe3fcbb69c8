#include "specification/step_norm.hpp"

#include "runtime/time_model.hpp"
#include "runtime/watch.hpp"

namespace asf::sky {
namespace {

using Precision = SkyField::Precision;

constexpr double kNormDensity = 2.4;  // samples to a lobe
// Up to so many samples are all updated. Otherwise one in so many is, but at least the last number.
constexpr size_t kFewSamples = 4000, kOneIn = 16, kFewestUpdated = 1024;
constexpr double kMostDrift = 0.15;  // of the highest sidelobe, as the r.m.s. change of the field
// A limit that is missed counts as if it were missed by this ratio, so that it is approached in
// steps and does not hide the others.
constexpr double kMostMiss = 1.2;
constexpr double kHeldInside = 1.03;  // the ratio by which the limits that must be met are raised
constexpr double kProbeStep = 0.2;    // lobes
constexpr double kNepers = std::numbers::ln10 / 20, kSpareLoss = 0.02 * kNepers;
constexpr double kPointingWeight = 6;  // dB of level that a dB of pointing loss costs
constexpr std::uint32_t kPadding = ~0U;

double raised(double power, int squarings) {
  for (int i = 0; i < squarings; ++i) power *= power;
  return power;
}

}  // namespace

StepNorm::StepNorm(const Specification& spec, const Beam& beam, const Antenna& antenna, Aim aim,
                   std::span<const Complex> ideal)
    : spec_(&spec), pattern_(spec, beam, antenna, aim) {
  const auto plain = [&](const Limit& limit) {
    return (limit.reference == Reference::peak || limit.reference == Reference::stated) &&
           (!limit.lobes_only || beam.main_lobe);
  };
  // A survey of the ideal pattern takes long, and a plain pencil beam needs none.
  PatternReading reading{.aim = aim, .main_peaks = {{aim.direction}}, .worst = {}, .proved = {}};
  reading.references.fill(1);
  if (beam.shape != Beam::Shape::pencil || !std::ranges::all_of(beam.limits, plain))
    reading = pattern_.read(ideal, Rigour::search);
  add_probes(reading);
  const bool pencil = beam.shape == Beam::Shape::pencil;
  for (size_t i = 0; i < beam.limits.size(); ++i)
    add_samples(i, reading, reading.reference(pencil ? Reference::stated : Reference::peak));
  read(ideal);
  allowed_loss_ = std::max(allowed_loss_, pointing_loss(probes_) + kSpareLoss);
}

void StepNorm::responses(Vec3 direction, std::vector<Complex>& out) const {
  responses_to_weights(*spec_, pattern_.field.antenna, {direction, pattern_.aim.frequency}, out);
}

void StepNorm::add_probes(const PatternReading& reading) {
  const Beam& beam = pattern_.beam;
  const Antenna& antenna = pattern_.field.antenna;
  const Vec3 stated = pattern_.aim.direction;
  const Vec3 top = beam.shape == Beam::Shape::pencil ? stated : reading.main_peaks[0].direction;
  std::array<Vec3, kProbes> places{top, top};
  if (beam.shape == Beam::Shape::difference)
    places = {reading.lobes[0].direction, reading.lobes[1].direction};
  const std::array<Vec3, 2> axes = across(beam.view, stated);
  for (size_t i = 2; i < kProbes; ++i) {
    const double step = (i % 2 == 0 ? kProbeStep : -kProbeStep) / pattern_.field.lobes();
    places[i] = unit(stated + axes[i / 2 - 1] * step);
  }
  at_probes_.resize(antenna.count());
  std::vector<Complex> own;
  for (size_t i = 0; i < kProbes; ++i) {
    responses(places[i], own);
    const double factor = antenna.factor(places[i], Component::co);
    for (size_t n = 0; n < antenna.count(); ++n) at_probes_[n][i] = own[n] * factor;
  }
}

void StepNorm::add_samples(size_t index, const PatternReading& reading, double peak) {
  const Beam& beam = pattern_.beam;
  const Limit& limit = beam.limits[index];
  const std::optional<Zone>& zone = pattern_.zones[index];
  if (!zone || !beam.steers_search(limit) || limit.reference == Reference::lobes) return;
  if (limit.reference == Reference::stated) {
    if (!limit.pins_peak()) allowed_loss_ = 0.9 * limit.profile.first_db * kNepers;
    return;
  }
  if (limit.lobes_only && (beam.main_lobe || reading.worst[index].empty())) return;
  std::vector<Spot> spots = zone->spread(kNormDensity);
  if (limit.lobes_only) {  // what lies above the ideal pattern's sidelobes is its main lobe
    zone->read(spots, Precision::quick);
    const double highest = reading.worst[index].front().ratio;
    std::erase_if(spots, [&](const Spot& each) { return each.ratio > highest; });
  }
  Sample sample{static_cast<std::uint32_t>(index), 1};
  const double reference =
      limit.reference == Reference::peak ? peak : reading.reference(limit.reference);
  const double share = is_absolute(sample) ? reference : reference / peak;
  for (const Spot& spot : spots) {
    if (spot.scale == 0) continue;
    sample.scale = spot.scale / share;
    samples_.push_back(sample);
    directions_.add(spot.direction);
  }
}

// Every other sample is taken relative to the peak, so that a higher peak counts as a gain.
bool StepNorm::is_absolute(const Sample& sample) const {
  const Limit& limit = pattern_.beam.limits[sample.limit];
  return limit.profile.lower && limit.reference != Reference::peak;
}

double StepNorm::pointing_loss(const Probes& probes) const {
  const double middle = std::max(power_of(probes[0]), 1e-300);
  double loss = 0;
  for (size_t i = 2; i < kProbes; i += 2) {
    const double ahead = power_of(probes[i]) / middle, behind = power_of(probes[i + 1]) / middle;
    loss += square(ahead - behind) / (16 * std::max(2 - ahead - behind, 1e-3));
  }
  return loss;
}

StepNorm::Standing StepNorm::read(std::span<const Complex> weights) {
  SkyField& field = pattern_.field;
  const std::vector<Limit>& limits = pattern_.beam.limits;
  checkpoint();
  std::vector<Complex> currents(weights.begin(), weights.end());
  couple(*spec_, currents);
  field.load(currents);
  field.read(directions_, Precision::quick, values_);
  field.seconds += 3 * kSampleSeconds * static_cast<double>(samples_.size());
  probes_ = {};
  for (size_t n = 0; n < weights.size(); ++n) {
    for (size_t i = 0; i < kProbes; ++i) probes_[i] += at_probes_[n][i] * weights[n];
  }
  peak_ = std::max((std::abs(probes_[0]) + std::abs(probes_[1])) / 2, 1e-30);
  worst_.assign(limits.size(), 0);
  for (size_t k = 0; Sample& sample : samples_) {
    const Profile& profile = limits[sample.limit].profile;
    const double size = field.size(values_, k++, profile.component) * sample.scale;
    const double ratio = is_absolute(sample) ? size : size / peak_;
    sample.ratio = profile.lower ? 1 / std::max(ratio, 1e-30) : ratio;
    worst_[sample.limit] = std::max(worst_[sample.limit], sample.ratio);
  }
  Standing found{0, std::exp(std::max(pointing_loss(probes_) - allowed_loss_, 0.0))};
  for (size_t i = 0; i < limits.size(); ++i) {
    if (limits[i].optimised) {
      found.level = std::max(found.level, worst_[i]);
    } else {
      found.excess *= std::max(worst_[i], 1.0);
    }
  }
  return found;
}

void StepNorm::tabulate() {
  const Antenna& antenna = pattern_.field.antenna;
  const size_t count = antenna.count(), parts = antenna.parts();
  table_.assign(count * parts * 2 * width_, 0);
  std::vector<Complex> own;
  for (size_t k = 0; k < width_; ++k) {
    if (chosen_[k] == kPadding) continue;
    checkpoint();
    responses(directions_[chosen_[k]], own);
    for (size_t i = 0; i < own.size(); ++i) {
      float* row = &table_[(i % count * parts + i / count) * 2 * width_];
      row[k] = static_cast<float>(own[i].real());
      row[width_ + k] = static_cast<float>(own[i].imag());
    }
  }
  pattern_.field.seconds += kFreshSeconds * static_cast<double>(width_ * count * parts);
}

void StepNorm::focus(double level, int squarings) {
  const Antenna& antenna = pattern_.field.antenna;
  const std::vector<Limit>& limits = pattern_.beam.limits;
  const auto gain = [&](const Sample& sample) {
    return limits[sample.limit].optimised
               ? 1 / std::max(level, 1e-30)
               : std::min(kHeldInside, kMostMiss / std::max(worst_[sample.limit], 1e-30));
  };
  const bool kept = whole_;
  if (!kept) {
    std::vector<std::pair<float, std::uint32_t>> uppers;
    std::vector<std::uint32_t> lowers;
    for (std::uint32_t k = 0; k < samples_.size(); ++k) {
      if (limits[samples_[k].limit].profile.lower) {
        lowers.push_back(k);
      } else {
        uppers.emplace_back(-samples_[k].ratio * gain(samples_[k]), k);
      }
    }
    whole_ = uppers.size() <= kFewSamples;
    if (!whole_) {
      const size_t count = std::max(kFewestUpdated, uppers.size() / kOneIn);
      std::ranges::nth_element(uppers, uppers.begin() + static_cast<std::ptrdiff_t>(count));
      uppers.resize(count);
    }
    chosen_.clear();
    for (const auto& [ratio, k] : uppers) chosen_.push_back(k);
    chosen_.resize(uppers_ = padded(chosen_.size()), kPadding);
    chosen_.insert(chosen_.end(), lowers.begin(), lowers.end());
    chosen_.resize(width_ = padded(chosen_.size()), kPadding);
    tabulated_ = !antenna.alike() || !spec_->coupling.empty();
    if (tabulated_) tabulate();
  }
  const size_t parts = antenna.parts();
  rays_.assign(3 * width_, 0);
  gains_.assign(parts * width_, 0);
  field_.assign(parts * 2 * width_, 0);
  tried_.resize(field_.size());
  double least_gain = kInfinity;
  for (size_t k = 0; k < width_; ++k) {
    if (chosen_[k] == kPadding) continue;
    const Sample& sample = samples_[chosen_[k]];
    const Profile& profile = limits[sample.limit].profile;
    const Vec3 ray = directions_[chosen_[k]] * (2 * pattern_.aim.frequency);
    for (size_t i = 0; const double each : {ray.x, ray.y, ray.z})
      rays_[i++ * width_ + k] = static_cast<float>(each);
    const double own = sample.scale / (is_absolute(sample) ? 1 : peak_) *
                       (profile.lower ? 1 / gain(sample) : gain(sample));
    least_gain = std::min(least_gain, 1 / own);
    for (auto [part, end] = parts_of(profile.component, parts); part < end; ++part)
      gains_[part * width_ + k] = static_cast<float>(square(own));
    for (size_t part = 0; part < parts; ++part) {
      field_[2 * part * width_ + k] = static_cast<float>(values_.re[part][chosen_[k]]);
      field_[(2 * part + 1) * width_ + k] = static_cast<float>(values_.im[part][chosen_[k]]);
    }
  }
  // A deep null must not make every change look large.
  most_drift_ = square(kMostDrift * std::max(least_gain, 0.003 * peak_));
  squarings_ = squarings;
  drift_ = 0;
  sum_ = sum_after({});
}

const float* StepNorm::row_of(std::uint32_t element, size_t slot) {
  const Antenna& antenna = pattern_.field.antenna;
  if (tabulated_) return &table_[element * field_.size()];
  const Vec3 at = antenna.positions[element];
  const std::array place{static_cast<float>(at.x), static_cast<float>(at.y),
                         static_cast<float>(at.z)};
  float* row = &table_[slot * field_.size()];
  kernels::active().wave_row(rays_.data(), width_, place.data(), row);
  return row;
}

double StepNorm::total(const float* field, double upper, const Probes& probes) const {
  const double now = (std::sqrt(power_of(probes[0])) + std::sqrt(power_of(probes[1]))) / 2;
  const double fall = square(peak_ / std::max(now, 1e-3 * peak_));
  double sum = upper * raised(fall, squarings_);
  for (size_t k = uppers_; k < width_ && chosen_[k] != kPadding; ++k) {
    double power = 0;
    for (size_t i = 0; i < field_.size(); i += width_)
      power += square(field[i + k]) * gains_[i / width_ / 2 * width_ + k];
    power *= is_absolute(samples_[chosen_[k]]) ? 1 : fall;
    sum += raised(1 / std::max(power, 1e-3), squarings_);
  }
  const double excess = allowed_loss_ < kInfinity ? pointing_loss(probes) - allowed_loss_ : 0;
  return excess > 0 ? sum * raised(1 + 2 * kPointingWeight * excess, squarings_) : sum;
}

double StepNorm::sum_after(std::span<const Change> changes) {
  if (!tabulated_ && table_.size() < changes.size() * field_.size())
    table_.resize(changes.size() * field_.size());
  rows_.clear();
  factors_.clear();
  tried_probes_ = probes_;
  tried_drift_ = drift_;
  for (const auto& [element, by] : changes) {
    rows_.push_back(row_of(element, rows_.size()));
    factors_.insert(factors_.end(), {static_cast<float>(by.real()), static_cast<float>(by.imag())});
    for (size_t i = 0; i < kProbes; ++i) tried_probes_[i] += at_probes_[element][i] * by;
    tried_drift_ += power_of(by);
  }
  const double upper = kernels::active().changed_norm(
      {field_.data(), gains_.data(), width_, uppers_, pattern_.field.antenna.parts(), squarings_},
      rows_.data(), factors_.data(), rows_.size(), tried_.data());
  pattern_.field.seconds +=
      kStepSeconds + kValueSeconds * static_cast<double>(field_.size() * (changes.size() + 1));
  return tried_sum_ = total(tried_.data(), upper, tried_probes_);
}

void StepNorm::accept() {
  std::swap(field_, tried_);
  probes_ = tried_probes_;
  sum_ = tried_sum_;
  drift_ = tried_drift_;
}

}  // namespace asf::sky
