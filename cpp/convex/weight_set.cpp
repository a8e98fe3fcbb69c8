#include "convex/weight_set.hpp"

#include <numeric>

#include "optimise/lbfgs.hpp"

namespace asf {
namespace {

constexpr double kDependent = 1e-7;  // of a row's length: with less left, it repeats the other rows
constexpr double kInside = 1e-7;     // of a limit, by which repaired weights keep clear of it

}  // namespace

WeightSet::WeightSet(WeightRules given, size_t sites)
    : rules(std::move(given)), count(sites), centre(rules.real ? sites : 2 * sites) {
  for (const size_t group : rules.groups) {
    shares_.resize(std::max(shares_.size(), group + 1));
    ++shares_[group];
  }
  for (double& share : shares_) share = 1 / share;
  for (size_t first = 0; first < size(); first += count) {
    Vector row(size());
    std::fill_n(&row[first], count, 1.0);
    add_equation(std::move(row), first == 0 ? static_cast<double>(count) : 0);
  }
  required_ = equations_.size();
  for (const Vector& row : rules.slopes) add_equation(row, 0);
  if (rules.slopes_required) required_ = equations_.size();
  for (const Equation& each : equations_) add_scaled(centre, each.value, each.row);
  const double slack = 1 / rules.efficiency - inner(centre, centre) / static_cast<double>(count);
  radius = std::sqrt(std::max(slack, 0.0));
}

void WeightSet::add_equation(Vector row, double value) {
  const double before = std::sqrt(inner(row, row));
  symmetrise(row);
  for (const Equation& each : equations_) {
    const double along = inner(row, each.row);
    add_scaled(row, -along, each.row);
    value -= along * each.value;
  }
  const double length = std::sqrt(inner(row, row));
  if (!(length > kDependent * before)) return;
  for (double& entry : row) entry /= length;
  equations_.push_back({std::move(row), value / length});
}

void WeightSet::symmetrise(std::span<double> values) const {
  for (size_t first = 0; first < size(); first += count) {
    const std::span part = values.subspan(first, count);
    Vector means(shares_.size());
    for (size_t n = 0; n < rules.groups.size(); ++n) means[rules.groups[n]] += part[n];
    for (size_t n = 0; n < rules.groups.size(); ++n)
      part[n] = means[rules.groups[n]] * shares_[rules.groups[n]];
    const double sign = first == 0 ? 1 : -1;
    for (size_t n = 0; n < rules.opposites.size(); ++n) {
      const double mean = (part[n] + sign * part[rules.opposites[n]]) / 2;
      part[rules.opposites[n]] = sign * mean;
      part[n] = mean;
    }
  }
}

void WeightSet::project(std::span<double> change) const {
  symmetrise(change);
  for (const Equation& each : equations_) add_scaled(change, -inner(change, each.row), each.row);
}

double WeightSet::distance(std::span<const double> weights) const {
  const double squares = inner(weights, weights) - inner(centre, centre);
  return std::sqrt(std::max(squares, 0.0) / static_cast<double>(count));
}

void WeightSet::repair(Vector& weights) const {
  add_scaled(weights, -1, centre);
  project(weights);
  add_scaled(weights, 1, centre);
  if (rules.positive) {
    const double least = std::ranges::max(weights) * rules.least * (1 + kInside);
    for (double& weight : weights) weight = std::max(weight, least);
    const double mean =
        std::accumulate(weights.begin(), weights.end(), 0.0) / static_cast<double>(count);
    for (double& weight : weights) weight /= mean;
  }
  if (const double shrink = radius * (1 - kInside) / distance(weights); shrink < 1) {
    for (size_t n = 0; n < size(); ++n) weights[n] = std::lerp(centre[n], weights[n], shrink);
  }
}

// The least is at the rim of the ball, opposite to the part of the gradient that the equations
// leave free.
double WeightSet::least_in_ball(Vector gradient) const {
  double product = 0, slack = static_cast<double>(count) / rules.efficiency;
  for (const Equation& each : std::span(equations_).first(required_)) {
    const double along = inner(gradient, each.row);
    add_scaled(gradient, -along, each.row);
    product += along * each.value;
    slack -= square(each.value);
  }
  return product - std::sqrt(inner(gradient, gradient) * std::max(slack, 0.0));
}

// The least is at a corner, where the sites with the lowest gradients have the greatest amplitude
// and all others have the least.
double WeightSet::least_in_range(Vector gradient) const {
  const auto sites = static_cast<double>(count);
  if (rules.least == 0) return sites * std::ranges::min(gradient);
  std::ranges::sort(gradient);
  double product = rules.least * std::accumulate(gradient.begin(), gradient.end(), 0.0);
  double sum = rules.least * sites, least = kInfinity;
  for (const double own : gradient) {
    product += (1 - rules.least) * own;
    sum += 1 - rules.least;
    least = std::min(least, sites * product / sum);
  }
  return least;
}

double WeightSet::least_product(Vector gradient, Vector on_range) const {
  symmetrise(gradient);
  double least = rules.positive ? least_in_range(gradient) : -kInfinity;
  if (rules.efficiency == 0) return least;
  least = std::max(least, least_in_ball(gradient));
  if (on_range.empty()) return least;
  symmetrise(on_range);
  add_scaled(gradient, -1, on_range);
  return std::max(least, least_in_range(std::move(on_range)) + least_in_ball(std::move(gradient)));
}

}  // namespace asf
