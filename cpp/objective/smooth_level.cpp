#include "objective/smooth_level.hpp"

namespace asf {
namespace {

// Calls visit(k, power, by_own, by_previous) for each sample of the skirt that counts. Its power
// fades out as it comes to fall clearly, so that the level stays continuous. The last two are that
// power's derivatives by the array factor's power there and at the sample before.
template <class Visit>
void for_inner_lobes(const SampledField<double>& field, const Visit& visit) {
  constexpr double falling = Skirt<double>::kFalling;
  const std::vector<SkirtSample>& samples = field.sampled().skirt;
  Skirt<double> skirt;
  for (size_t k = 0; k < samples.size(); ++k) {
    const double power = power_of({field.skirt.re[k], field.skirt.im[k]}), before = skirt.before;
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

SmoothLevel::SmoothLevel(const Goal& goal, Parity symmetry, Point extent, double density)
    : sampled_goals_(sample_goal<double>(goal, symmetry, extent, density)) {
  fields_.reserve(sampled_goals_.size());
  for (const SampledGoal<double>& sampled : sampled_goals_) fields_.emplace_back(sampled, symmetry);
}

double SmoothLevel::operator()(const PackedElements& sites, unsigned order, double weight,
                               double* dx, double* dy) {
  const kernels::Kernels& k = kernels::active();
  const auto for_samples = [&](const auto& pass) {
    for (SampledField<double>& field : fields_) {
      const SampledGoal<double>& sampled = field.sampled();
      pass(field.re(), field.im(), sampled.gain);
      if (!sampled.points.empty())
        pass(field.boundary.re.data(), field.boundary.im.data(), sampled.point_gain);
    }
  };
  for (SampledField<double>& field : fields_) field.evaluate(sites);
  highest_ = 1e-40;
  for_samples([&](double* re, double* im, const Buffer<double>& gain) {
    highest_ = std::max(highest_, k.highest(re, im, gain.data(), gain.size()));
  });
  for (const SampledField<double>& field : fields_) {
    for_inner_lobes(field, [&](size_t /*k*/, double power, double /*by_own*/,
                               double /*by_previous*/) { highest_ = std::max(highest_, power); });
  }
  double sum = 0;
  for (SampledField<double>& field : fields_) sum += soften_skirt(field, order);
  for_samples([&](double* re, double* im, const Buffer<double>& gain) {
    sum += k.soften(re, im, gain.data(), gain.size(), 1 / highest_, order);
  });
  sum = std::max(sum, 0.5);  // only a pattern that is zero throughout has less than 1
  for (SampledField<double>& field : fields_) {
    field.add_gradient(sites, weight / (highest_ * sum), dx, dy);
    if (field.skirt.size() > 0) field.skirt.add_gradient(sites, weight / (highest_ * sum), dx, dy);
  }
  return (std::log(highest_) + std::log(sum) / order) / 2;
}

// As the kernel that softens the other samples.
double SmoothLevel::soften_skirt(SampledField<double>& field, unsigned order) {
  factors_.assign(field.skirt.size(), 0.0);
  double sum = 0;
  for_inner_lobes(field, [&](size_t k, double power, double by_own, double by_previous) {
    const double soft = std::pow(power / highest_, order - 1);
    sum += soft * power / highest_;
    factors_[k] += soft * by_own;
    factors_[k - 1] += soft * by_previous;
  });
  for (size_t k = 0; k < factors_.size(); ++k) {
    field.skirt.re[k] *= factors_[k];
    field.skirt.im[k] *= factors_[k];
  }
  return sum;
}

double SmoothLevel::seconds(size_t sites) const {
  double total = 2e-6;
  for (const SampledField<double>& field : fields_) {
    const SampledGoal<double>& sampled = field.sampled();
    const double passes = sampled.sky ? 3 : 2;
    const size_t phasors = sampled.axes.rows.size() + sampled.axes.columns.size() +
                           2 * sampled.limits.size() + sampled.skirt.size();
    total += 3e-9 * static_cast<double>(sampled.gain.size()) + 4e-11 * passes * field.work(sites) +
             1.2e-9 * static_cast<double>(padded(sites) * phasors);
  }
  return 2 * total;
}

}  // namespace asf
