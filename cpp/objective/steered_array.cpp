#include "objective/steered_array.hpp"

namespace asf {

void SteeredArray::assign(const Array& fed, const Array& commanded, const PatternModel& model,
                          const SidelobeRegion& region) {
  fed_ = fed;
  commanded_ = commanded;
  model_ = &model;
  region_ = &region;
  steps_in_turn_ = std::ldexp(1.0, region.phase_bits);
  unsteered_.resize(fed.count);
  broadside_steps_.resize(fed.count);
  for (size_t n = 0; n < fed.count; ++n) {
    Complex& weight = unsteered_[n] = fed.weight(n) * phasor(dot(fed.at(n), region.beam));
    // Real weights that come back with rounding would lose their faster search.
    if (std::abs(weight.imag()) < 1e-12 * std::abs(weight.real())) weight = weight.real();
    broadside_steps_[n] = steps_in_turn_ * (std::arg(commanded.weight(n)) / (2 * kPi) +
                                            dot(commanded.at(n), region.beam));
  }
}

double SteeredArray::steps(size_t element, Point beam) const {
  return broadside_steps_[element] - steps_in_turn_ * dot(commanded_.at(element), beam);
}

Array SteeredArray::at(double frequency, Point beam) {
  const bool rounds = region_->phase_bits > 0 && beam != region_->beam;
  const double steering = region_->phase_steering ? 1 : frequency;
  tuned_.x.clear();
  tuned_.y.clear();
  tuned_.weights.clear();
  for (size_t n = 0; n < fed_.count; ++n) {
    double turns = -steering * dot(fed_.at(n), beam);
    if (const double wanted = steps(n, beam); rounds)
      turns += (std::floor(wanted + 0.5) - wanted) / steps_in_turn_;
    tuned_.add(fed_.at(n) * frequency, turns == 0 ? unsteered_[n] : unsteered_[n] * phasor(turns));
  }
  return model_->radiating(tuned_.view(fed_.y != nullptr), radiating_);
}

std::optional<Point> SteeredArray::squinted(double frequency, Point beam) const {
  if (!region_->phase_steering || frequency == 1) return beam;
  return length(beam) <= frequency ? std::optional(beam * (1 / frequency)) : std::nullopt;
}

double SteeredArray::switchings(Point way) const {
  double sum = 0;
  for (size_t n = 0; n < fed_.count; ++n)
    sum += commanded_.weight(n) != 0.0 ? std::abs(dot(commanded_.at(n), way)) : 0;
  return 2 * region_->scan * steps_in_turn_ * sum;
}

std::vector<double> SteeredArray::switching_points(Point way) const {
  std::vector<double> sines;
  for (size_t n = 0; n < fed_.count; ++n) {
    const double rate = steps_in_turn_ * dot(commanded_.at(n), way);
    if (commanded_.weight(n) == 0.0 || std::abs(rate) < 1e-12) continue;
    const double middle = broadside_steps_[n], reach = std::abs(rate) * region_->scan;
    const auto last = std::llround(std::floor(middle + reach - 0.5));
    for (auto step = std::llround(std::ceil(middle - reach - 0.5)); step <= last; ++step)
      sines.push_back((middle - static_cast<double>(step) - 0.5) / rate);
  }
  std::ranges::sort(sines);
  return sines;
}

}  // namespace asf
