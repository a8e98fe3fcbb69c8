// The augmented Lagrangian of a specification, over the variables of its feed and its layout.
//
// It minimises t subject to g_k <= t at the samples of the optimised limits and g_k <= 0 at those
// of the others, where g_k is the relative amount by which the field passes its limit. The best t
// for given weights has a closed form, so t is no variable. Each round takes steps of L-BFGS,
// updates the multipliers, and exchanges samples for the peaks of the new patterns.
#pragma once

#include <list>

#include "layout/constraints.hpp"
#include "optimise/bounded_variables.hpp"
#include "optimise/lbfgs.hpp"
#include "optimise/trial.hpp"
#include "specification/feed.hpp"
#include "specification/sampled_pattern.hpp"

namespace asf::sky {

class Lagrangian final : Lbfgs::Function {
 public:
  using Vector = Lbfgs::Vector;
  // What the samples show of a design, in dB.
  struct Standing {
    double level = kInfinity, excess = kInfinity;
    [[nodiscard]] double rank() const { return Measured::rank_of(level, excess); }
  };

  // All the arguments but the design must outlive it.
  Lagrangian(const Specification& spec, const Layout& layout, const Design& start,
             TrialBudget& budget);
  Lagrangian(const Lagrangian&) = delete;
  Lagrangian& operator=(const Lagrangian&) = delete;

  // Takes at most so many steps, until that time on the budget's clock.
  void descend(int steps, double until);
  // Updates the multipliers and the penalties. A lower softness makes the penalties stiffer.
  void learn(double softness, bool insistent);
  // Measures the present design by sampling, and exchanges the samples. The limits that it misses
  // are then held by margins of up to so many dB.
  Standing review(double most_margin);
  // The greatest relative violation of a constraint at the last learning.
  [[nodiscard]] double violation() const;
  // Makes the samples include what an exact measure of a beam has found.
  void heed(size_t beam, const BeamReading& exact);
  // From now on the elements stay where this design has them.
  void hold_layout(const Design& design);

  // The function at `feed.values`. It also sets `gradient` and `curvatures` by those.
  double value();
  [[nodiscard]] Design design() const;  // with every variable within its range
  [[nodiscard]] std::vector<double> multipliers() const;
  [[nodiscard]] bool moving() const { return moving_; }

 private:
  const Specification& spec_;
  const Layout& layout_;
  Design design_;
  Sites sites_;

 public:
  FeedVariables feed;
  Vector gradient, curvatures;

 private:
  struct BeamState {
    BeamTerms terms;
    std::list<SampledPattern> patterns;
    std::array<double, 2> multipliers{};  // of the efficiency, and of a drive of at most 1
  };

  double evaluate(const Vector& at, Vector& slopes) override;
  void precondition(Vector& values) override;
  void rescale(double factor) override { scale_ *= factor; }
  bool should_stop() override { return budget_.past(until_); }

  void add_pattern(size_t beam, Aim aim);
  void set_first_penalties();
  std::vector<Penalty*> penalties();
  Vector packed();
  void unpack(const Vector& at);
  void move_sites();
  [[nodiscard]] std::span<Complex> of_beam(std::vector<Complex>& all, size_t beam) const {
    return std::span(all).subspan(beam * sites_.positions.size(), sites_.positions.size());
  }
  void add_patterns(size_t beam, Pass& pass);
  void add_efficiency(size_t beam, Pass& pass);
  void add_ranges(Pass& pass);
  void add_layout(Pass& pass);
  void charge();

  TrialBudget& budget_;
  double until_ = kInfinity, scale_ = 1, level_ = 1, relief_ = 0, charged_ = 0;
  bool moving_, learning_ = false, reviewed_ = false;
  bool scalable_ = false;  // the amplitudes all fall together, in place of a separate back-off
  double unit_ = 1;        // of the amplitudes' range, which must hold however far they fall
  Antenna antenna_;
  std::vector<BeamState> beams_;
  Penalty optimised_, ranges_, drive_, count_;
  Vector range_multipliers_;  // for each variable: positive at its upper end, and negative at its
                              // lower
  double count_multiplier_ = 0;
  std::vector<Complex> weights_, by_weight_, aimed_, by_aimed_;
  std::vector<Vec3> by_position_, by_centre_;
  std::vector<std::uint32_t> free_;  // the variables of the feed that L-BFGS has
  Vector diagonal_;
  Lbfgs lbfgs_;

  GeometryConstraints geometry_;
  BoundedVariables bounded_;
  Vector place_z_, coordinates_, by_coordinate_;
  double place_curvature_ = 1;
};

}  // namespace asf::sky
