#include "specification/beam_codes.hpp"

#include "specification/step_norm.hpp"

namespace asf::sky {
namespace {

constexpr size_t kChoices = 4;  // the allowed values nearest to a control's ideal one
// The order of the norm in each sweep over the controls, as StepNorm::focus() takes it.
constexpr std::array kSweeps{2, 3, 3, 4, 4};
// Small arrays start again, with a common phase, until they have tried so many controls.
constexpr size_t kControlsTried = 600, kMostStarts = 24;

// One phase shifter, with the elements that it feeds.
struct Shifter {
  std::vector<std::uint32_t> elements;
  Complex ideal;
  std::vector<Complex> choices{};  // the nearest first
  Complex value{};
};

class Rounder {
 public:
  Rounder(const Specification& spec, const Sites& sites, std::span<const Complex> ideal)
      : controls_(spec.controls), weights(ideal.size()) {
    const bool grouped = !sites.groups.empty() && !spec.subarrays.element_steering;
    shifters_.resize(grouped ? std::ranges::max(sites.groups) + 1 : ideal.size());
    double greatest = 0;
    for (std::uint32_t n = 0; n < ideal.size(); ++n) {
      if (ideal[n] == 0.0) continue;
      Shifter& own = shifters_[grouped ? sites.groups[n] : n];
      own.elements.push_back(n);
      own.ideal = ideal[n] / controls_.factor(n);
      greatest = std::max(greatest, std::abs(own.ideal));
    }
    std::erase_if(shifters_, [](const Shifter& each) { return each.elements.empty(); });
    for (Shifter& each : shifters_) each.ideal /= controls_.states.empty() ? 1 : greatest;
  }

  // Without `random`, each control takes its nearest value. With it, a control takes either of
  // the nearest two by a chance that keeps its mean, which spreads the quantisation lobes out.
  void start(Complex common, Random* random) {
    for (Shifter& each : shifters_) {
      const Complex wanted = each.ideal * common;
      each.choices = controls_.nearest_values(wanted, kChoices);
      const double first = std::abs(each.choices[0] - wanted);
      const bool second = random != nullptr && each.choices.size() > 1 &&
                          random->uniform() * (first + std::abs(each.choices[1] - wanted)) < first;
      set(each, each.choices[second ? 1 : 0]);
    }
  }

  // Gives each control in turn the value that lowers the norm, if one does.
  void sweep(StepNorm& norm, int squarings, Random& random) {
    std::vector<StepNorm::Change> changes;
    for (size_t i = shifters_.size(); i > 1; --i)
      std::swap(shifters_[i - 1], shifters_[random.below(i)]);
    norm.focus(keep_if_best(norm), squarings);
    for (Shifter& each : shifters_) {
      // A large array gains little from values that are further away.
      const size_t tried = shifters_.size() > kControlsTried / 2 ? 2 : kChoices;
      for (const Complex value :
           std::span(each.choices).first(std::min(tried, each.choices.size()))) {
        if (value == each.value) continue;
        changes.clear();
        for (const std::uint32_t n : each.elements)
          changes.push_back({n, (value - each.value) * controls_.factor(n)});
        if (norm.sum_after(changes) >= norm.sum()) continue;
        norm.accept();
        set(each, value);
        break;
      }
      if (norm.stale()) norm.focus(keep_if_best(norm), squarings);
    }
  }

  // Returns the level of the present weights.
  double keep_if_best(StepNorm& norm) {
    const auto [level, excess] = norm.read(weights);
    if (const std::pair rank{excess, level}; rank < best_rank_) {
      best_rank_ = rank;
      best = weights;
    }
    return level;
  }

  [[nodiscard]] size_t count() const { return shifters_.size(); }

 private:
  void set(Shifter& shifter, Complex value) {
    shifter.value = value;
    for (const std::uint32_t n : shifter.elements) weights[n] = value * controls_.factor(n);
  }

  const Controls& controls_;
  std::vector<Shifter> shifters_;
  std::pair<double, double> best_rank_{kInfinity, kInfinity};

 public:
  std::vector<Complex> weights, best;
};

}  // namespace

RoundedBeam round_beam(const Specification& spec, const Beam& beam, const Sites& sites,
                       std::span<const Complex> ideal, Random& random) {
  Antenna antenna = spec.antenna;
  place(antenna, sites.positions);
  Rounder rounder(spec, sites, ideal);
  StepNorm norm(spec, beam, antenna, {beam.view.beam}, ideal);
  rounder.start(1, nullptr);
  const std::vector<Complex> plain = rounder.weights;
  rounder.keep_if_best(norm);
  const size_t starts = std::clamp<size_t>(kControlsTried / rounder.count(), 1, kMostStarts);
  for (size_t start = 0; start < starts; ++start) {
    rounder.start(start == 0 ? 1 : phasor(random.uniform()), &random);
    for (const int squarings : kSweeps) rounder.sweep(norm, squarings, random);
    rounder.keep_if_best(norm);
  }
  return {plain, rounder.best};
}

}  // namespace asf::sky
