#include "objective/smooth_level.hpp"

#include "runtime/parallel.hpp"

namespace asf {
namespace {

constexpr size_t kSummedTogether = 16'384;  // samples, by one thread at a time

// The samples from `first` on.
SampleValues::Parts from(SampleValues::Parts field, size_t first) {
  return {field.re + first, field.im != nullptr ? field.im + first : nullptr};
}

// Calls visit(k, power, by_own, by_previous) for each sample of the skirt that counts. Its power
// fades out as it comes to fall clearly, so that the level stays continuous. The last two are that
// power's derivatives by the array factor's power there and at the sample before.
template <class Visit>
void for_inner_lobes(const SampleValues& values, const Visit& visit) {
  constexpr double falling = Skirt<double>::kFalling;
  const std::vector<SkirtSample>& samples = values.sampled->skirt;
  Skirt<double> skirt;
  for (size_t k = 0; k < samples.size(); ++k) {
    const double power = power_of({values.skirt.re[k], values.skirt.im[k]}), before = skirt.before;
    if (!skirt.step(power, samples[k].first)) continue;
    const double gain = samples[k].gain;
    if (power >= before) {
      visit(k, gain * power, gain, 0.0);
      continue;
    }
    const double ratio = power / before, share = (ratio - falling) / (1 - falling);
    const double rate = gain * ratio / (1 - falling);
    visit(k, gain * power * share, gain * share + rate, -rate * ratio);
  }
}

}  // namespace

SmoothLevel::SmoothLevel(const Goal& goal, const PatternModel& model, const Sampling& sampling)
    : sampled_goals_(sample_goal<double>(goal, model.element(), sampling)),
      field_(model.field(sampled_goals_, sampling.symmetry)),
      relative_(goal.minimised<ShapedRegion>() == nullptr) {}

double SmoothLevel::evaluate(const PackedElements& elements, unsigned order) {
  const kernels::Kernels& k = kernels::active();
  const auto for_samples = [&](const auto& pass) {
    for (const SampleValues& values : field_->values) {
      pass(values.grid, values.sampled->gain);
      if (!values.sampled->points.empty()) pass(values.boundary, values.sampled->point_gain);
    }
  };
  field_->apply(elements);
  unit_ = relative_ ? std::conj(field_->beam) / (power_of(field_->beam) + 1e-60) : 1;
  divide_limits();
  highest_ = 1e-40;
  for_samples([&](SampleValues::Parts field, const Buffer<double>& gain) {
    const auto block = [&](size_t first, size_t end) {
      const SampleValues::Parts own = from(field, first);
      return k.highest(own.re, own.im, gain.data() + first, end - first);
    };
    highest_ = std::max(highest_, reduce_blocks(gain.size(), kSummedTogether, block,
                                                [](double a, double b) { return std::max(a, b); }));
  });
  for (const SampleValues& values : field_->values) {
    for_inner_lobes(values, [&](size_t /*k*/, double power, double /*by_own*/,
                                double /*by_previous*/) { highest_ = std::max(highest_, power); });
  }
  sum_ = 0;
  for (const SampleValues& values : field_->values) sum_ += soften_skirt(values, order);
  for_samples([&](SampleValues::Parts field, const Buffer<double>& gain) {
    const auto block = [&](size_t first, size_t end) {
      const SampleValues::Parts own = from(field, first);
      return k.soften(own.re, own.im, gain.data() + first, end - first, 1 / highest_, order);
    };
    sum_ += reduce_blocks(gain.size(), kSummedTogether, block, std::plus{});
  });
  silent_ = sum_ < 0.5;  // only a pattern that is zero throughout has less than 1
  sum_ = std::max(sum_, 0.5);
  return (std::log(highest()) + std::log(sum_) / order) / 2;
}

void SmoothLevel::add_gradient(const PackedElements& elements, double weight,
                               ElementGradient& gradient) {
  // Every ratio falls as the beam's field rises, which gives that field its coefficient.
  Complex through_beam = silent_ ? 0 : weight;
  const Complex* ratio = ratios_.data();
  for (const SampleValues& values : field_->values) {
    for (size_t k = 0; k < values.sampled->limits.size(); ++k) {
      const Complex by_ratio(values.limits.re[k], values.limits.im[k]);
      through_beam += by_ratio * std::conj(*ratio++);
      values.limits.set(k, by_ratio * std::conj(unit_));
    }
  }
  field_->beam = relative_ ? -through_beam * std::conj(unit_) : 0;
  field_->adjoint(elements, weight / (highest_ * sum_), gradient);
}

void SmoothLevel::divide_limits() {
  ratios_.clear();
  for (const SampleValues& values : field_->values) {
    for (size_t k = 0; k < values.sampled->limits.size(); ++k)
      values.limits.set(
          k, ratios_.emplace_back(Complex(values.limits.re[k], values.limits.im[k]) * unit_));
  }
}

// As the kernel that softens the other samples.
double SmoothLevel::soften_skirt(const SampleValues& values, unsigned order) {
  factors_.assign(values.sampled->skirt.size(), 0.0);
  double sum = 0;
  for_inner_lobes(values, [&](size_t k, double power, double by_own, double by_previous) {
    const double soft = std::pow(power / highest_, order - 1);
    sum += soft * power / highest_;
    factors_[k] += soft * by_own;
    factors_[k - 1] += soft * by_previous;
  });
  for (size_t k = 0; k < factors_.size(); ++k) {
    values.skirt.re[k] *= factors_[k];
    values.skirt.im[k] *= factors_[k];
  }
  return sum;
}

}  // namespace asf
