// The discrete part of a feed: sites that are on or off, and amplitudes and phases with steps.
#pragma once

#include "specification/lagrangian.hpp"

namespace asf::sky {

// Holds more and more of the discrete variables at allowed values, so that the others can make up
// for each rounding. Afterwards it improves the design by single steps.
class Rounding {
 public:
  // Both must outlive it.
  Rounding(const Specification& spec, const Layout& layout, FeedVariables& feed);

  static bool needed(const Specification& spec) {
    return spec.geometry.thinning || spec.controls.phase_bits > 0 || spec.controls.step_db > 0;
  }
  // Lets the switches take any value from 0 to 1.
  void relax();
  // Holds about this share of the discrete variables that are still free.
  void hold(double share, Random& random);
  // Takes steps that lower the function, until so many in a row have failed.
  void improve(Lagrangian& function, size_t patience, const TrialBudget& budget, double until);

 private:
  // New values of one or two variables.
  struct Move {
    std::array<std::uint32_t, 2> variables;
    std::array<double, 2> values;
    double promise = 0;  // the change of the function that its derivatives foretell
  };

  [[nodiscard]] bool stepped(size_t variable) const;
  // The allowed value that is so many steps from the nearest, if there is one.
  [[nodiscard]] std::optional<double> step(size_t variable, int steps) const;
  void hold_switches(double share, Random& random);
  [[nodiscard]] std::vector<Move> moves(const Lagrangian& function) const;

  const Specification& spec_;
  const Layout& layout_;
  FeedVariables& feed_;
  std::vector<int> to_switch_off_;  // by the number of a site's images; empty if the count is free
};

}  // namespace asf::sky
