#include "models/coupled_model.hpp"

#include "array/scattered_field.hpp"
#include "runtime/watch.hpp"

namespace asf {
namespace {

// Gradients are taken by the logarithm of a current, so none is quite zero.
constexpr double kLeastCurrent = 1e-60;

// The network is a linear map from the sources to the currents, before the array factor.
class CoupledField : public FieldOperator {
 public:
  CoupledField(std::unique_ptr<FieldOperator> radiated, const Coupling& coupling, Point aim)
      : radiated_(std::move(radiated)), coupling_(&coupling), aim_(aim) {
    values = radiated_->values;
  }

  void apply(const PackedElements& elements) override {
    const size_t count = elements.count;
    network_ = coupling_->at({elements.x.data(), elements.y.data(), nullptr, nullptr, count});
    sources_.resize(count);
    steering_.assign(count, 1.0);
    for (size_t n = 0; n < count; ++n) {
      if (aim_ != Point{}) steering_[n] = phasor(-dot({elements.x[n], elements.y[n]}, aim_));
      sources_[n] = elements.weight(n) * steering_[n];
    }
    currents_ = sources_;
    network_->apply(currents_, false);
    radiators_.copy(elements);
    radiators_.real = false;
    for (size_t n = 0; n < count; ++n) {
      if (currents_[n] == 0.0) currents_[n] = kLeastCurrent;
      const Complex own = currents_[n] * std::conj(steering_[n]);
      radiators_.re[n] = own.real();
      radiators_.im[n] = own.imag();
    }
    radiated_->apply(radiators_);
    beam = radiated_->beam;
  }

  // One solve with the transposed network carries the currents' gradient back to the sources.
  void adjoint(const PackedElements& elements, double factor, ElementGradient& gradient) override {
    const bool moving = !gradient.x.empty();
    if (!moving && gradient.amplitude.empty()) return;
    const size_t count = elements.count;
    own_.clear(count, moving, true, true);
    radiated_->beam = beam;
    radiated_->adjoint(radiators_, factor, own_);
    adjoint_.resize(count);
    for (size_t n = 0; n < count; ++n)
      adjoint_[n] = Complex(own_.amplitude[n], -own_.phase[n]) / currents_[n];
    network_->apply(adjoint_, true);
    for (size_t n = 0; n < count; ++n) {
      const Complex by_source = adjoint_[n] * sources_[n];
      gradient.add(n, by_source);
      if (!moving) continue;
      const Point by_steering = aim_ * (2 * kPi * (by_source.imag() + own_.phase[n]));
      gradient.x[n] += own_.x[n] + by_steering.u;
      gradient.y[n] += own_.y[n] + by_steering.v;
    }
    if (moving) network_->add_slopes(adjoint_, currents_, gradient);
  }

  [[nodiscard]] double seconds(size_t elements) const override {
    return 2 * radiated_->seconds(elements) + coupling_->seconds(elements);
  }

 private:
  std::unique_ptr<FieldOperator> radiated_;
  const Coupling* coupling_;
  Point aim_;  // the direction of the beam
  std::shared_ptr<const Network> network_;
  std::vector<Complex> steering_, sources_, currents_, adjoint_;
  PackedElements radiators_;
  ElementGradient own_;
};

}  // namespace

std::unique_ptr<FieldOperator> CoupledModel::field(
    std::span<const SampledGoal<double>> sampled_goals, Parity symmetry) const {
  return std::make_unique<CoupledField>(ArrayFactorModel::field(sampled_goals, symmetry),
                                        *coupling_, aim_);
}

std::shared_ptr<const Network> CoupledModel::network(const Array& fed,
                                                     std::vector<size_t>& present) const {
  std::vector<double> x, y, z;
  for (size_t n = 0; n < fed.count; ++n) {
    if (absent_ && fed.weight(n) == 0.0) continue;
    present.push_back(n);
    x.push_back(fed.x[n]);
    y.push_back(fed.at(n).v);
    z.push_back(fed.height(n));
  }
  return coupling_->at({x.data(), y.data(), z.data(), nullptr, x.size()});
}

Array CoupledModel::radiating(const Array& fed, Elements& storage) const {
  std::vector<size_t> present;
  const std::shared_ptr<const Network> own = network(fed, present);
  std::vector<Complex> currents(present.size());
  for (size_t i = 0; i < present.size(); ++i) currents[i] = fed.weight(present[i]);
  own->apply(currents, false);
  storage.weights.assign(fed.count, 0.0);
  for (size_t i = 0; i < present.size(); ++i) storage.weights[present[i]] = currents[i];
  return {fed.x, fed.y, fed.z, storage.weights.data(), fed.count};
}

// An element that is absent has none.
void CoupledModel::responses(const Array& array, std::span<const Point> directions,
                             const Response& take) const {
  std::vector<size_t> present;
  const std::shared_ptr<const Network> own = network(array, present);
  Elements there;
  for (const size_t n : present) there.add(array.at(n), 0.0);
  ScatteredField field;
  field.aim(directions, Parity::general);
  PackedElements packed;
  for (size_t n = 0; n < array.count; ++n) {
    checkpoint();
    for (size_t i = 0; i < present.size(); ++i) there.weights[i] = present[i] == n ? 1 : 0;
    own->apply(there.weights, false);
    packed.assign(there.view());
    field.evaluate(packed);
    take(n, field.re.data(), field.im.data());
  }
}

}  // namespace asf
