#include "objective/goal_constraints.hpp"

namespace asf {
namespace {

// A pointing sample's stiffness is multiplied by this over the part by which it may pass 1, because
// the field changes little so near the beam.
constexpr double kPointingStiffness = 0.25;
// Half of the part by which the efficiency is kept above its limit.
constexpr double kEfficiencyMargin = 5e-5;
// A bound moves this many times its excess, and so many dB more, as the design shifts under it.
constexpr double kTighteningFactor = 1.2, kLeastTightening = 0.002;

}  // namespace

GoalConstraints::GoalConstraints(const Goal& goal)
    : beam_(goal.beam()), shaped_(goal.minimised<ShapedRegion>() != nullptr) {
  limits_.push_back({{.resampled = true}});
  for (const auto& limit : goal.limits) limits_.push_back({limit->demands(goal)});
}

void GoalConstraints::restart() {
  for (OfLimit& own : limits_) own = {own.demands};
  of_peak_ = 0;
}

void GoalConstraints::resample() {
  for (OfLimit& own : limits_) {
    if (own.demands.resampled) own.multipliers.clear();
  }
  of_peak_ = 0;
}

void GoalConstraints::tighten(const Evaluation& evaluation) {
  for (size_t i = 1; i < limits_.size(); ++i) {
    const double over = evaluation.readings[i].excess;
    if (over == 0) continue;
    const double tighter = std::pow(10, -(kTighteningFactor * over + kLeastTightening) / 10);
    // No peak lies under the field in its own direction, so a pointing limit keeps some allowance.
    const std::optional<double> pointing = limits_[i].demands.pointing;
    const double least = pointing ? std::pow(*pointing, -0.5) : 0;
    limits_[i].tightening = std::max(limits_[i].tightening * tighter, least);
  }
}

double GoalConstraints::add_constraint(double violation, double stiffness, Complex& multiplier) {
  const double result = std::max(multiplier.real() + stiffness * violation, 0.0);
  penalty_ += square(result) / (2 * stiffness);
  violation_cost += result * std::max(violation, 0.0);
  if (learn_) multiplier = result;
  return result;
}

Complex GoalConstraints::add_sample(const SampledLimit& sample, Complex value, double stiffness) {
  using enum SampledLimit::Kind;
  OfLimit& own = limits_[sample.limit];
  if (own.multipliers.size() == own.used) own.multipliers.emplace_back();
  Complex& multiplier = own.multipliers[own.used++];
  const double power = power_of(value), side = sample.kind == lower ? -1 : 1;
  const double bound = side < 0 ? sample.bound / own.tightening : sample.bound * own.tightening;
  excess = std::max(excess, side * (power / bound - 1) / sample.margin);
  if (sample.kind == pointing)
    stiffness *= std::max(kPointingStiffness / (sample.margin + std::abs(bound - 1)), 1.0);
  if (multiplier == 0.0 && side * (power - bound) <= 0) return 0;
  stiffness *= sample.stiffness;

  // A shaped beam's phases drift, so only its magnitudes have multipliers.
  if (shaped_ || side < 0) {
    const double size = std::sqrt(power + 1e-300);
    return value *
           (side * add_constraint(side * (size - std::sqrt(bound)), stiffness, multiplier) / size);
  }
  // The field must lie in a disc. With a complex multiplier, that is smooth however deep it is.
  const Complex shifted = value + multiplier / stiffness;
  const Complex slope =
      shifted * (stiffness * std::max(1 - std::sqrt(bound / (power_of(shifted) + 1e-300)), 0.0));
  penalty_ += power_of(slope) / (2 * stiffness);
  if (sample.kind == upper)
    violation_cost +=
        std::sqrt(power_of(slope)) * std::max(std::sqrt(power) - std::sqrt(bound), 0.0);
  if (learn_) multiplier = slope;
  return slope;
}

// The scale of a shaped beam is free. No sample of it may pass 1, and here the highest must reach
// that.
void GoalConstraints::add_peak(const Peak& peak, double stiffness) {
  const double size = std::sqrt(peak.power + 1e-300);
  excess = std::max(excess, (1 - peak.power) / kMaskMargin);
  const Complex slope =
      peak.field * (-add_constraint(1 - size, stiffness, of_peak_) * peak.gain / size);
  *peak.re += slope.real();
  *peak.im += slope.imag();
}

void GoalConstraints::add_efficiency(OfLimit& own, const Peak& peak, const PackedElements& elements,
                                     double stiffness, ElementGradient& gradient) {
  const auto stored = [&](size_t n) {
    return power_of({elements.re[n], elements.real ? 0 : elements.im[n]}) /
           std::max(elements.copies[n], 1.0);
  };
  double count = 0, total = 0;
  for (size_t n = 0; n < elements.count; ++n) {
    count += elements.copies[n];
    total += stored(n);
  }
  own.multipliers.resize(1);
  const Efficiency& efficiency = *own.demands.efficiency;
  const double least = efficiency.least / own.tightening;
  const auto toward_beam = [&](size_t n) {
    return elements.weight(n) * efficiency.raised(n, beam_);
  };
  Complex field = shaped_ ? peak.field : 0;
  for (size_t n = 0; !shaped_ && n < elements.count; ++n) field += toward_beam(n);
  const double beam = power_of(field) + 1e-300;
  const double violation =
      std::log(std::min(least * (1 + 2 * kEfficiencyMargin), 1.0) * count * total / beam) / 2;
  excess = std::max(excess, 2 * violation / kEfficiencyMargin);
  const double slope = add_constraint(violation, stiffness, own.multipliers[0]);
  for (size_t n = 0; n < gradient.amplitude.size(); ++n)
    gradient.amplitude[n] += slope * stored(n) / total;
  for (size_t n = 0; !shaped_ && n < gradient.amplitude.size(); ++n)
    gradient.add(n, toward_beam(n) * std::conj(field) * (-slope / beam));
  if (!shaped_) return;
  *peak.re -= slope * peak.field.real() / beam;
  *peak.im -= slope * peak.field.imag() / beam;
}

double GoalConstraints::evaluate(std::span<const SampleValues> values,
                                 const PackedElements& elements, double stiffness, bool learn,
                                 ElementGradient& gradient) {
  penalty_ = excess = violation_cost = 0;
  learn_ = learn;
  for (OfLimit& own : limits_) own.used = 0;
  Peak peak;
  for (const SampleValues& part : values) {
    const std::vector<SampledLimit>& samples = part.sampled->limits;
    for (size_t k = 0; k < samples.size(); ++k) {
      double &re = part.limits.re[k], &im = part.limits.im[k];
      const double gain = std::sqrt(samples[k].gain);
      const Complex value = Complex(re, im) * gain;
      if (samples[k].kind == SampledLimit::Kind::top && power_of(value) > peak.power)
        peak = {&re, &im, {re, im}, power_of(value), samples[k].gain};
      const Complex slope = add_sample(samples[k], value, stiffness);
      re = slope.real() * gain;
      im = slope.imag() * gain;
    }
  }
  if (shaped_) add_peak(peak, stiffness);
  for (OfLimit& own : limits_) {
    if (own.demands.efficiency != nullptr) add_efficiency(own, peak, elements, stiffness, gradient);
  }
  return penalty_;
}

}  // namespace asf
