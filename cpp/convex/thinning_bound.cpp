#include "convex/thinning_bound.hpp"

#include <numeric>
#include <utility>

#include "array/geometry.hpp"
#include "runtime/random.hpp"
#include "runtime/watch.hpp"

namespace asf {
namespace {

constexpr int kMostNewtonSteps = 60;  // for t, which they find exactly after a few
// Of the mean sidelobe power of a random thinning. The penalty is scaled by the level, but by no
// lower one than this, which would make the descent ill-conditioned.
constexpr double kLeastUnit = 0.1;

}  // namespace

ThinningRelaxation::ThinningRelaxation(Samples samples)
    : multipliers(samples.ceilings.size()),
      samples_(std::move(samples)),
      groups_(samples_.copies.size()),
      sidelobes_(static_cast<size_t>(std::ranges::count(samples_.ceilings, 0.0))),
      lengths_(groups_),
      weights_(groups_ * kRank),
      fields_(multipliers.size() * samples_.parts * kRank),
      powers_(multipliers.size()),
      next_(multipliers.size()),
      by_weight_(weights_.size()),
      of_count_(kRank),
      next_of_count_(kRank) {
  Random random(0, 0, 0);
  for (size_t i = 0; i < groups_ * kRank; ++i)
    vectors.push_back(i % kRank == 0 ? 1 : random.uniform(-0.5, 0.5));
}

void ThinningRelaxation::advance(double active, double softness, int steps) {
  active_ = active;
  unit_ = std::clamp(level, kLeastUnit / active, 1 / active);
  const double before = std::exchange(penalty_, 1 / (softness * static_cast<double>(groups_)));
  inverse_curvature_ *= before / penalty_;
  count_penalty_ = penalty_ / unit_;
  Vector at = vectors;
  solver_.minimise(*this, at, steps, 1e-7);
  for (size_t i = 0; i < at.size(); ++i) vectors[i] = at[i] / lengths_[i / kRank];
  for (size_t k = 0; k < next_.size(); ++k) multipliers[k] = next_[k] * unit_ / unit_of(k);
  of_count_ = next_of_count_;
}

// The sidelobe samples come first.
double ThinningRelaxation::sample_terms() {
  const size_t width = samples_.parts * kRank;
  level = 0;
  for (size_t k = 0; k < powers_.size(); ++k) {
    const std::span own = std::span(fields_).subspan(k * width, width);
    const double power = inner(own, own) / square(active_);
    if (k < sidelobes_) level = std::max(level, power);
    powers_[k] = (power - samples_.ceilings[k]) / unit_of(k) +
                 multipliers[k] * unit_of(k) / (unit_ * penalty_);
  }
  double top = *std::max_element(powers_.data(), powers_.data() + sidelobes_) - 1 / penalty_,
         found = 0;
  for (int step = 0; step < kMostNewtonSteps; ++step) {
    const kernels::Excess over = kernels::active().excess(powers_.data(), sidelobes_, top);
    if (std::exchange(found, over.count) == over.count) break;
    top += (over.sum - 1 / penalty_) / over.count;
  }
  double value = top;
  for (size_t k = 0; k < powers_.size(); ++k) {
    next_[k] = penalty_ * std::max(powers_[k] - (k < sidelobes_ ? top : 0), 0.0);
    value += square(next_[k]) / (2 * penalty_);
    for (double& own : std::span(fields_).subspan(k * width, width))
      own *= 2 * next_[k] / (square(active_) * unit_of(k));
  }
  return value;
}

double ThinningRelaxation::evaluate(const Vector& at, Vector& gradient) {
  checkpoint();
  const auto row = [](auto& values, size_t n) {
    return std::span(values).subspan(n * kRank, kRank);
  };
  Vector sum(kRank);
  for (size_t n = 0; n < groups_; ++n) {
    lengths_[n] = std::sqrt(inner(row(at, n), row(at, n)));
    std::ranges::fill(row(weights_, n), 0.0);
    weights_[n * kRank] = 0.5;
    add_scaled(row(weights_, n), 0.5 / lengths_[n], row(at, n));
    add_scaled(sum, samples_.copies[n] / active_, row(weights_, n));
  }
  const size_t rows = multipliers.size() * samples_.parts;
  const auto multiply = kernels::active().f64.multiply;
  multiply({samples_.rows.data(), groups_, 1, weights_.data(), kRank, fields_.data(), kRank, rows,
            kRank, groups_, false});
  double value = sample_terms();
  multiply({samples_.rows.data(), 1, groups_, fields_.data(), kRank, by_weight_.data(), kRank,
            groups_, kRank, rows, false});

  sum[0] -= 1;
  next_of_count_ = of_count_;
  add_scaled(next_of_count_, count_penalty_, sum);
  value += inner(of_count_, sum) + count_penalty_ / 2 * inner(sum, sum);
  // A unit vector can only turn, so the part of its gradient along itself is dropped.
  for (size_t n = 0; n < groups_; ++n) {
    const std::span own = row(gradient, n), by_weight = row(by_weight_, n);
    std::ranges::fill(own, 0.0);
    add_scaled(by_weight, samples_.copies[n] / active_, next_of_count_);
    add_scaled(own, 0.5 / lengths_[n], by_weight);
    add_scaled(own, -inner(own, row(at, n)) / square(lengths_[n]), row(at, n));
  }
  return value;
}

void ThinningRelaxation::precondition(Vector& values) {
  for (double& value : values) value *= inverse_curvature_;
}

}  // namespace asf
