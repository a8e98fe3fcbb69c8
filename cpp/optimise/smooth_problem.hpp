// A design problem as a smooth function without constraints.
//
// Each variable is low + (high - low) sin^2(z / sqrt(high - low)), so its bounds always hold; one
// without bounds is z itself. All
// other limits, of the geometry and of the goal, enter through an augmented Lagrangian.
#pragma once

#include <vector>

#include "layout/constraints.hpp"
#include "objective/smooth_objective.hpp"
#include "optimise/lbfgs.hpp"
#include "optimise/restarts.hpp"

namespace asf {

class SmoothProblem : public Lbfgs::Function {
 public:
  explicit SmoothProblem(const Layout& layout);

  // Starts anew. Quantised gaps and on/off states stay as the design has them.
  void load(const Design& design, TrialBudget& budget, double margin,
            Freedom freedom = Freedom::all);
  // Samples the pattern for the present aperture. Order zero leaves only the geometry's limits.
  void set_stage(unsigned order, double density);
  // Minimises until `deadline` on the budget's clock, and then updates the multipliers.
  void descend(int iterations, double tolerance, double deadline);
  void stiffen(double factor);
  void tighten(const Measured& measured);
  [[nodiscard]] bool has_stages() const { return objectives_.front()->has_stages(); }

  // The present design with its chains at their exact lengths.
  [[nodiscard]] Design design() const;
  [[nodiscard]] bool holds(const Design& design);
  [[nodiscard]] double level() const { return level_; }  // sampled, in dB
  // With about what meeting the masks would add.
  [[nodiscard]] double merit() const { return level_ + debt_; }
  [[nodiscard]] double seconds_each() const { return seconds_each_; }  // modelled, of an evaluation
  // Whether the last evaluation was within the margins of all limits.
  [[nodiscard]] bool settled() const;
  [[nodiscard]] Lbfgs::Vector& position() { return z_; }

  // For discrete searches, which compare designs of equal weights at one stage. All are in dB.
  struct Rating {
    double smooth = 0, level = 0, penalty = 0;
    bool met = true;
  };
  void begin_rating(const Design& design, unsigned order, double density);
  Rating rate(const Design& design);

  double evaluate(const Lbfgs::Vector& at, Lbfgs::Vector& gradient) override;
  void precondition(Lbfgs::Vector& values) override;
  void rescale(double factor) override;
  bool should_stop() override {
    return budget_->past(deadline_) || !time_for(2) || (order_ > 0 && level_ < enough && settled());
  }

  double enough = -kInfinity;  // a sampled level at which descent pauses, until the next load()

 private:
  // An element in a pattern's sum.
  struct Term {
    size_t band, element;
  };

  [[nodiscard]] const Band& first_band(size_t pattern) const {
    return layout_->bands[layout_->patterns[pattern].begin];
  }
  // Whether a site stands for its mirror images in that sum.
  [[nodiscard]] bool folds(size_t pattern) const;
  void list_terms();
  // With `widest`, for any design that the genes can give.
  void sample(unsigned order, double density, bool widest);
  // Writes the terms of that sum into sites_.
  void gather(size_t pattern);
  double add_pattern(size_t pattern, bool with_gradient);
  void release_bounds();
  // Whether that many more evaluations fit into a trial with a time limit.
  [[nodiscard]] bool time_for(double evaluations) const;

  const Layout* layout_;
  std::vector<Variable> variables_;  // the layout's, and then the weights'
  WeightVariables weights_;
  std::vector<std::vector<Term>> terms_;  // of each pattern
  std::vector<bool> moving_;              // whether each band's positions vary
  GeometryConstraints geometry_;
  Lbfgs solver_;
  TrialBudget* budget_ = nullptr;
  std::vector<std::unique_ptr<SmoothObjective>> objectives_;  // of the patterns
  Design design_;
  std::vector<double> values_;
  unsigned order_ = 0;
  bool learning_ = false;
  double slowness_ = 1;  // of the last timed evaluation, against its model
  double deadline_ = 0, margin_ = 0, seconds_each_ = 0, level_ = 0, limit_excess_ = 0, debt_ = 0,
         curvature_ = 1;
  Lbfgs::Vector z_, gradient_;
  // For each variable: sqrt(high - low) or zero if it is fixed, its value's first and second
  // derivatives, its coordinate, and the gradient with respect to that and all that hangs on it.
  std::vector<double> root_, rate_, bend_, coordinates_, pull_;
  std::vector<double> mass_, spring_, load_, subtree_;  // the preconditioner's
  PackedElements sites_;
  ElementGradient slopes_;
};

}  // namespace asf
