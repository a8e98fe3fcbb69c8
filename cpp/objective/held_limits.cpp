#include "objective/held_limits.hpp"

namespace asf {
namespace {

// The field near the beam moves as the square of its distance from it, so its spring is stiffer:
// like a sidelobe's at this squared distance, and at most that many times as stiff.
constexpr double kSidelobeDistance = 0.1, kMostStiffening = 1e4;
// A pointing sample's spring is as many times stiffer as its allowance is under this part.
constexpr double kPointingSpring = 0.25;
// About half of the part by which each kind of sampled bound lies inside the true one.
constexpr double kNullMargin = 0.03, kWidthMargin = 1e-5, kMaskMargin = 3e-4;
constexpr double kEfficiencyMargin = 5e-5;
// A bound moves this many times its excess, and so many dB more, as the design shifts under it.
constexpr double kTighteningFactor = 1.2, kLeastTightening = 0.002;

}  // namespace

HeldLimits::HeldLimits(const Goal& goal)
    : goal_(&goal), shaped_(goal.minimised<ShapedRegion>() != nullptr) {
  restart();
}

void HeldLimits::restart() {
  limits_.assign(goal_->limits.size(), {});
  of_peak_ = 0;
}

void HeldLimits::resample() {
  for (size_t i = 0; i < limits_.size(); ++i) {
    if (i == 0 || std::holds_alternative<Mask>(goal_->limits[i].region))
      limits_[i].multipliers.clear();
  }
  of_peak_ = 0;
}

void HeldLimits::tighten(const Evaluation& evaluation) {
  for (size_t i = 1; i < limits_.size(); ++i) {
    const double over = evaluation.readings[i].excess;
    if (over == 0) continue;
    const double tighter = std::pow(10, -(kTighteningFactor * over + kLeastTightening) / 10);
    // No peak lies under the field in its own direction, so a pointing limit keeps some allowance.
    const bool pointing = std::holds_alternative<BeamPeak>(goal_->limits[i].region);
    const double least = pointing ? std::pow(goal_->limits[i].upper, -0.5) : 0;
    limits_[i].tightening = std::max(limits_[i].tightening * tighter, least);
  }
}

double HeldLimits::force(double violation, double stiffness, Complex& multiplier) {
  const double result = std::max(multiplier.real() + stiffness * violation, 0.0);
  energy_ += square(result) / (2 * stiffness);
  debt += result * std::max(violation, 0.0);
  if (learn_) multiplier = result;
  return result;
}

// Returns the energy's derivative by the sample's value.
Complex HeldLimits::hold(const SampledLimit& sample, Complex value, double stiffness) {
  using enum SampledLimit::Kind;
  OfLimit& own = limits_[sample.limit];
  if (own.multipliers.size() == own.used) own.multipliers.emplace_back();
  Complex& multiplier = own.multipliers[own.used++];
  const double power = power_of(value), side = sample.kind == lower ? -1 : 1;
  const double bound = side < 0 ? sample.bound / own.tightening : sample.bound * own.tightening;
  const double margin = sample.kind == null       ? kNullMargin
                        : sample.kind == width    ? kWidthMargin
                        : sample.kind == pointing ? sample.margin
                                                  : kMaskMargin;
  excess = std::max(excess, side * (power / bound - 1) / margin);
  if (sample.kind == pointing)
    stiffness *= std::max(kPointingSpring / (sample.margin + std::abs(bound - 1)), 1.0);
  if (multiplier == 0.0 && side * (power - bound) <= 0) return 0;
  if (sample.kind == width)
    stiffness *= std::min(kSidelobeDistance / dot(sample.at, sample.at), kMostStiffening);

  // A shaped beam's phases drift, so only its magnitudes have multipliers.
  if (shaped_ || side < 0) {
    const double size = std::sqrt(power + 1e-300);
    return value * (side * force(side * (size - std::sqrt(bound)), stiffness, multiplier) / size);
  }
  // The field must lie in a disc. With a complex multiplier, that is smooth however deep it is.
  const Complex shifted = value + multiplier / stiffness;
  const Complex pull =
      shifted * (stiffness * std::max(1 - std::sqrt(bound / (power_of(shifted) + 1e-300)), 0.0));
  energy_ += power_of(pull) / (2 * stiffness);
  if (sample.kind == upper)
    debt += std::sqrt(power_of(pull)) * std::max(std::sqrt(power) - std::sqrt(bound), 0.0);
  if (learn_) multiplier = pull;
  return pull;
}

// The scale of a shaped beam is free. No sample of it may pass 1, and here the highest must reach
// that.
void HeldLimits::hold_peak(const Peak& peak, double stiffness) {
  const double size = std::sqrt(peak.power + 1e-300);
  excess = std::max(excess, (1 - peak.power) / kMaskMargin);
  const Complex pull = peak.field * (-force(1 - size, stiffness, of_peak_) * peak.gain / size);
  *peak.re += pull.real();
  *peak.im += pull.imag();
}

void HeldLimits::hold_efficiency(size_t limit, const Peak& peak, const PackedElements& elements,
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
  OfLimit& own = limits_[limit];
  own.multipliers.resize(1);
  const auto& efficiency = std::get<Efficiency>(goal_->limits[limit].region);
  const double least = efficiency.least / own.tightening;
  const auto toward_beam = [&](size_t n) {
    return elements.weight(n) * efficiency.raised(n, goal_->beam());
  };
  const bool raised = !shaped_ && !efficiency.heights.empty();
  Complex field = shaped_ ? peak.field : raised ? 0 : 1;
  for (size_t n = 0; raised && n < elements.count; ++n) field += toward_beam(n);
  const double beam = power_of(field) + 1e-300;
  const double violation =
      std::log(std::min(least * (1 + 2 * kEfficiencyMargin), 1.0) * count * total / beam) / 2;
  excess = std::max(excess, 2 * violation / kEfficiencyMargin);
  const double pull = force(violation, stiffness, own.multipliers[0]);
  for (size_t n = 0; n < gradient.amplitude.size(); ++n)
    gradient.amplitude[n] += pull * stored(n) / total;
  for (size_t n = 0; raised && n < gradient.amplitude.size(); ++n) {
    const Complex share = toward_beam(n) * std::conj(field) / beam;
    gradient.amplitude[n] -= pull * share.real();
    if (!gradient.phase.empty()) gradient.phase[n] += pull * share.imag();
  }
  if (!shaped_) return;
  *peak.re -= pull * peak.field.real() / beam;
  *peak.im -= pull * peak.field.imag() / beam;
}

double HeldLimits::energy(std::span<const SampleValues> values, const PackedElements& elements,
                          double stiffness, bool learn, ElementGradient& gradient) {
  energy_ = excess = debt = 0;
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
      const Complex pull = hold(samples[k], value, stiffness);
      re = pull.real() * gain;
      im = pull.imag() * gain;
    }
  }
  if (shaped_) hold_peak(peak, stiffness);
  for (size_t i = 1; i < limits_.size(); ++i) {
    if (std::holds_alternative<Efficiency>(goal_->limits[i].region))
      hold_efficiency(i, peak, elements, stiffness, gradient);
  }
  return energy_;
}

}  // namespace asf
