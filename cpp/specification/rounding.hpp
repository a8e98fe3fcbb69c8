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
    return spec.geometry.thinning || spec.controls.stepped();
  }
  // Lets the switches take any value from 0 to 1.
  void relax();
  // Holds about this share of the discrete variables that are still free.
  void hold(double share, Random& random);
  // Takes steps that lower the function, until so many in a row have failed.
  void improve(Lagrangian& function, size_t patience, const TrialBudget& budget, double until);

  // From 0 to 1: how readily hold() takes the second nearest value. At 1 the mean is kept.
  double dither = 0;

 private:
  // New values of one or two variables.
  struct Move {
    std::array<std::uint32_t, 2> variables;
    std::array<double, 2> values;
    double promise = 0;  // the change of the function that its derivatives foretell
  };

  // Whether it has steps. With states, a control's phase stands for its amplitude too.
  [[nodiscard]] bool stepped(std::uint32_t variable) const;
  // Moves to the allowed values that lie nearest to a variable's, in order.
  [[nodiscard]] std::vector<Move> nearest(std::uint32_t variable, size_t most) const;
  [[nodiscard]] double distance(const Move& move) const;
  void take(const Move& move);
  void hold_switches(double share, Random& random);
  [[nodiscard]] std::vector<Move> moves(const Lagrangian& function) const;

  const Specification& spec_;
  const Layout& layout_;
  FeedVariables& feed_;
  std::vector<int> to_switch_off_;  // by the number of a site's images; empty if the count is free
};

}  // namespace asf::sky
