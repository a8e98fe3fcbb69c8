// The variables of a feed, and the weights that they give each element for each beam.
#pragma once

#include "problem/design_space.hpp"
#include "specification/pattern.hpp"

namespace asf::sky {

// Where a design's elements are.
Sites sites_of(const Specification& spec, const Layout& layout, const Design& design);

// A weight is a site's switch, times a control, times a fixed factor that includes the steering
// and the illumination.
// A control has an amplitude and a phase or, where nothing ties those, a real and an imaginary
// part. Whatever may not vary is a variable too, which is held.
class FeedVariables {
 public:
  enum class Role : std::uint8_t { on, amplitude, phase, real, imaginary };
  struct Variable {
    Role role;
    bool held;
    std::uint32_t weight;  // the first that depends on it, counted through all the beams
  };
  struct Indices {
    std::uint32_t on, first, second;
  };

  // The design gives the switches and the groups. Its weights need not be ones that the feed
  // allows.
  FeedVariables(const Specification& spec, const Layout& layout, const Design& design,
                const Sites& sites);

  // Must be called when the elements have moved.
  void steer(const Sites& sites);
  void weights(std::span<const double> at, std::span<Complex> out) const;
  // Adds to the gradient by the variables, from that by the weights.
  void chain(std::span<const double> at, std::span<const Complex> by_weight,
             std::span<double> gradient) const;
  // Adds to each variable's second derivative, from that by a weight of each beam.
  void curvatures(std::span<const double> at, std::span<const double> of_beams,
                  std::span<double> out) const;
  // The range of a switch, or of the magnitude of a control.
  [[nodiscard]] Range range(const Variable& variable) const;
  // The nearest values that are within their ranges.
  [[nodiscard]] std::vector<double> clamped(std::span<const double> at) const;
  // The phase that the steering adds to a variable's, in radians.
  [[nodiscard]] double steering_of(const Variable& variable) const {
    return std::arg(steering_[variable.weight]);
  }

  std::vector<Variable> variables;
  std::vector<double> values;
  std::vector<Indices> indices;  // of each weight; the switch of site s is variable s

 private:
  std::vector<std::uint32_t> add(Role role, bool held, std::span<const std::uint32_t> labels,
                                 size_t beam);
  void fit(std::span<const Complex> wanted);
  [[nodiscard]] Complex control(std::span<const double> at, Indices own) const {
    if (cartesian_) return {at[own.first], at[own.second]};
    return at[own.second] == 0 ? Complex(at[own.first])
                               : at[own.first] * std::polar(1.0, at[own.second]);
  }

  const Specification* spec_;
  size_t count_;
  bool cartesian_ = false, capped_ = false;
  std::vector<Complex> steering_, factors_;
};

}  // namespace asf::sky
