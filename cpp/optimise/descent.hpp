// Minimises a DesignObjective by L-BFGS, within a trial's budget.
#pragma once

#include "optimise/bounded_variables.hpp"
#include "optimise/design_objective.hpp"
#include "optimise/lbfgs.hpp"
#include "optimise/trial.hpp"

namespace asf {

class Descent : public Lbfgs::Function {
 public:
  explicit Descent(const DesignSpace& space)
      : objective(space), sites_(static_cast<double>(space.sites.size())) {}

  // These two pass their arguments on to the objective. The budget must outlive the descent.
  void load(const Design& design, TrialBudget& budget, double margin,
            Freedom freedom = Freedom::all);
  void set_stage(unsigned order, double density);
  // Minimises until `deadline` on the budget's clock, and then updates the multipliers.
  void descend(int iterations, double tolerance, double deadline);
  // Of one evaluation, on the budget's clock.
  [[nodiscard]] double seconds_each() const { return slowness_ * objective.seconds_each(); }
  [[nodiscard]] const Lbfgs::Vector& position() const { return z_; }

  double evaluate(const Lbfgs::Vector& at, Lbfgs::Vector& gradient) override;
  void precondition(Lbfgs::Vector& values) override { bounded_.precondition(values, curvature_); }
  void rescale(double factor) override;
  bool should_stop() override;

  DesignObjective objective;
  double enough = -kInfinity;  // a sampled level at which descent pauses, until the next load()

 private:
  // Whether that many more evaluations fit into a trial with a time limit.
  [[nodiscard]] bool time_for(double evaluations) const;

  BoundedVariables bounded_;
  Lbfgs solver_;
  Lbfgs::Vector z_, gradient_;
  TrialBudget* budget_ = nullptr;
  bool learning_ = false;
  double sites_, deadline_ = 0, curvature_ = 1;
  double slowness_ = 1;  // the time of the last timed evaluation, over its modelled time
};

}  // namespace asf
