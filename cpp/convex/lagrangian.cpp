#include "convex/lagrangian.hpp"

#include <numeric>
#include <utility>

#include "runtime/watch.hpp"

namespace asf {
namespace {

constexpr int kMostLevelSteps = 60;  // of Newton's method, which ends on the exact t after a few
// The efficiency's penalty parameter, in units of that which matches the samples'. Ten times more
// or less takes about half as many steps again.
constexpr double kEfficiencyStiffness = 0.3;
// A limit that lies under the level must be met more finely, and one with large multipliers must
// move them further. Its samples are therefore scaled up by the root of both ratios. A greater
// factor than this would make the descent ill-conditioned.
constexpr double kMostStiffening = 100;
constexpr double kLargeMultiplier = 3;  // times the typical one

// For each place in the goal, the mean size of its samples' multipliers that are not zero.
Lbfgs::Vector mean_multipliers(std::span<const WorkingSample> samples) {
  Lbfgs::Vector sums, counts;
  for (const WorkingSample& each : samples) {
    const size_t place = each.sample.limit;
    for (Lbfgs::Vector* own : {&sums, &counts})
      own->resize(std::max(own->size(), place + 1), 1e-300);
    sums[place] += std::sqrt(power_of(each.multiplier));
    counts[place] += each.multiplier != 0.0 ? 1 : 1e-9;
  }
  std::ranges::transform(sums, counts, sums.begin(), std::divides{});
  return sums;
}

}  // namespace

Lagrangian::Lagrangian(SiteField& field, const WeightSet& set, Vector start)
    : weights(std::move(start)), of_samples(set.size()), field_(&field), set_(&set) {
  if (set.rules.positive) multipliers_.under.resize(set.count);
  if (set.rules.least > 0) multipliers_.over.resize(set.count);
  next_ = multipliers_;
  on_range = multipliers_.under;
  greatest_ = std::ranges::max(weights);
}

void Lagrangian::begin(double level, double softness) {
  const size_t count = samples.size();
  const auto sites = static_cast<double>(set_->count);
  const double typical =
      1 / sites;  // of a multiplier, because about one sample for each site is active
  const double before = std::exchange(penalty_, typical / (softness * level));
  inverse_curvature_ = before > 0 ? inverse_curvature_ * before / penalty_ : sites / penalty_;
  efficiency_penalty_ = kEfficiencyStiffness * level / (softness * square(set_->radius));
  range_penalty_ = penalty_ / sites;
  level_ = level;

  spots_.clear();
  for (const WorkingSample& each : samples) spots_.push_back(each.spot);
  sidelobes_ = static_cast<size_t>(
      std::ranges::count(samples, 0, [](const WorkingSample& each) { return each.sample.limit; }));
  order_.resize(count);
  std::iota(order_.begin(), order_.end(), 0);
  std::ranges::inplace_merge(order_, order_.begin() + static_cast<std::ptrdiff_t>(sidelobes_), {},
                             [&](size_t k) { return spots_[k].first; });
  for (Buffer<float>* each : {&scales_, &re_, &im_}) each->resize(count);
  for (Buffer<double>* each : {&base_, &shifted_}) each->resize(2 * count);
  for (Buffer<double>* each : {&sizes_, &ceilings_}) each->resize(count);
  active_spots_.resize(count);
  const Vector means = mean_multipliers(samples);
  field_->load(weights);
  field_->read(spots_, re_.data(), im_.data());
  for (size_t k = 0; k < count; ++k) {
    const WorkingSample& own = samples[k];
    const double stiffening =
        k < sidelobes_
            ? 1
            : std::clamp(
                  std::sqrt(level / own.ceiling *
                            std::max(means[own.sample.limit] / (kLargeMultiplier * typical), 1.0)),
                  1.0, kMostStiffening);
    scales_[k] = static_cast<float>(stiffening * std::sqrt(own.sample.gain) / sites);
    ceilings_[k] = stiffening * own.ceiling;
    const Complex shift = own.multiplier / (stiffening * penalty_);
    base_[k] = shift.real() + scales_[k] * re_[k];
    base_[count + k] = shift.imag() + scales_[k] * im_[k];
  }
}

void Lagrangian::descend(double level, double softness, int steps, double tolerance) {
  begin(level, softness);
  change_.assign(set_->size() + (set_->rules.least > 0 ? 1 : 0), 0.0);
  solver_.minimise(*this, change_, steps, tolerance * level);
  weights = trial_;
  if (set_->rules.least > 0) greatest_ += change_.back() / std::sqrt(set_->count);
  multipliers_ = next_;
  const size_t count = samples.size();
  for (size_t k = 0; k < count; ++k) {
    WorkingSample& own = samples[k];
    const double stiffening =
        scales_[k] * static_cast<double>(set_->count) / std::sqrt(own.sample.gain);
    const Complex shifted(shifted_[k], shifted_[count + k]);
    const double over = sizes_[k] - (k < sidelobes_ ? level_ : ceilings_[k]);
    own.size = std::sqrt(power_of(shifted - own.multiplier / (stiffening * penalty_))) / stiffening;
    own.multiplier = over > 0 ? shifted * (stiffening * penalty_ * over / sizes_[k]) : 0;
  }
}

double Lagrangian::sample_terms(std::span<const double> change) {
  const kernels::Kernels& k = kernels::active();
  const size_t count = samples.size();
  field_->load(change);
  field_->read(spots_, re_.data(), im_.data());
  k.displace(base_.data(), scales_.data(), re_.data(), im_.data(), count, count, shifted_.data(),
             sizes_.data());
  // The best t is that at which the sidelobes' new multipliers sum to 1.
  kernels::Excess over{};
  for (int step = 0; step < kMostLevelSteps; ++step) {
    const double before = over.count;
    over = k.excess(sizes_.data(), sidelobes_, level_);
    if (over.count > 0 && over.count == before) break;
    level_ = over.count > 0
                 ? level_ + (over.sum - 1 / penalty_) / over.count
                 : *std::max_element(sizes_.data(), &sizes_[sidelobes_ - 1] + 1) - 1 / penalty_;
  }
  active_ = 0;
  double squares = 0;
  for (const size_t i : order_) {
    const double excess = std::max(sizes_[i] - (i < sidelobes_ ? level_ : ceilings_[i]), 0.0);
    const double factor = penalty_ * excess * scales_[i] / (sizes_[i] + 1e-300);
    squares += excess * excess;
    active_spots_[active_] = spots_[i];
    re_[active_] = static_cast<float>(factor * shifted_[i]);
    im_[active_] = static_cast<float>(factor * shifted_[count + i]);
    active_ += excess > 0 ? 1 : 0;
  }
  field_->adjoint(std::span(active_spots_).first(active_), re_.data(), im_.data(), of_samples);
  return level_ + penalty_ / 2 * squares;
}

double Lagrangian::efficiency_term(Vector& gradient) {
  if (set_->rules.efficiency == 0) return 0;
  const double distance = set_->distance(trial_);
  next_.efficiency =
      std::max(multipliers_.efficiency + efficiency_penalty_ * (distance - set_->radius), 0.0);
  // The projection will take the centre out of this gradient.
  add_scaled(std::span(gradient).first(set_->size()),
             next_.efficiency / (distance * static_cast<double>(set_->count) + 1e-300), trial_);
  return square(next_.efficiency) / (2 * efficiency_penalty_);
}

double Lagrangian::range_terms(double greatest, Vector& gradient) {
  const double least = set_->rules.least;
  double squares = 0, by_greatest = 0;
  for (size_t n = 0; n < next_.under.size(); ++n) {
    on_range[n] = next_.under[n] =
        std::max(multipliers_.under[n] + range_penalty_ * (least * greatest - trial_[n]), 0.0);
    squares += square(next_.under[n]);
    by_greatest += least * next_.under[n];
  }
  for (size_t n = 0; n < next_.over.size(); ++n) {
    next_.over[n] = std::max(multipliers_.over[n] + range_penalty_ * (trial_[n] - greatest), 0.0);
    squares += square(next_.over[n]);
    by_greatest -= next_.over[n];
    on_range[n] -= next_.over[n];
  }
  add_scaled(std::span(gradient).first(on_range.size()), -1, on_range);
  if (least > 0) gradient.back() = by_greatest / std::sqrt(set_->count);
  return squares / (2 * range_penalty_);
}

double Lagrangian::evaluate(const Vector& change, Vector& gradient) {
  checkpoint();
  ++evaluations;
  const std::span of_weights = std::span(change).first(set_->size());
  trial_ = weights;
  add_scaled(trial_, 1, of_weights);
  double value = sample_terms(of_weights);
  std::ranges::copy(of_samples, gradient.begin());
  value += efficiency_term(gradient);
  value += range_terms(greatest_ + change.back() / std::sqrt(set_->count), gradient);
  set_->project(std::span(gradient).first(set_->size()));
  return value;
}

void Lagrangian::precondition(Vector& values) {
  for (double& value : values) value *= inverse_curvature_;
}

void Lagrangian::rescale(double factor) { inverse_curvature_ *= factor; }

}  // namespace asf
