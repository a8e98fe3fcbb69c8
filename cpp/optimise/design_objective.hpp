// A design problem as a smooth function of its variables. It has no clock and no solver.
//
// The value is the weighted sum of the patterns' smooth levels, plus the augmented Lagrangian of
// the goals' limits and of the geometry. The caller keeps each variable within its bounds.
#pragma once

#include <vector>

#include "layout/constraints.hpp"
#include "objective/smooth_objective.hpp"
#include "optimise/weight_variables.hpp"

namespace asf {

// The density of samples, in samples a lobe, lowered so that a large planar array fits the memory.
double affordable(const DesignSpace& space, double density);

// It holds working memory, so each thread needs its own.
class DesignObjective {
 public:
  enum class Use : std::uint8_t { descent, alone };
  explicit DesignObjective(const DesignSpace& space, Use use = Use::descent);

  // Starts anew from a design, whose quantised gaps and on/off states stay as they are. Distances
  // are kept `margin` wavelengths wider than they must be.
  void load(const Design& design, double margin, Freedom freedom = Freedom::all);
  // Samples the patterns for the present aperture, and takes norms of this order. Order zero leaves
  // only the geometry's constraints. Returns the modelled seconds that the sampling took.
  double set_stage(unsigned order, double density);
  [[nodiscard]] unsigned order() const { return order_; }
  [[nodiscard]] bool has_stages() const { return objectives_.front()->has_stages(); }

  // The layout's variables and then the weights', with the bounds that load() gave them. The first
  // is the constant zero.
  [[nodiscard]] const std::vector<Variable>& variables() const { return variables_; }
  // Those of the last evaluation.
  [[nodiscard]] const std::vector<double>& values() const { return values_; }
  // Writes how strongly each variable's coordinate moves the field, for a preconditioner.
  void sensitivities(std::vector<double>& out) const {
    weights_.set_masses(design_, values_.data(), out);
  }

  // Returns the value and writes its gradient. `learn` also updates the multipliers.
  double evaluate(std::span<const double> values, std::span<double> gradient, bool learn = false);
  // For Use::alone, in place of all the other calls. The value depends only on the arguments: the
  // penalties have no multipliers and grow with the order, and a shaped beam scales itself.
  double evaluate_alone(const Arrangement& arrangement, std::span<const double> values,
                        unsigned order, std::span<double> gradient);
  [[nodiscard]] const WeightVariables& weights() const { return weights_; }
  // Multiplies the penalty parameters.
  void stiffen(double factor);
  // Moves the limits' bounds inward by what the exact measure found, for each pattern.
  void tighten(std::span<const Evaluation> patterns);

  // The design of the last evaluation, with its chains at their exact lengths.
  [[nodiscard]] Design design() const;
  // Whether a design satisfies the geometry's constraints exactly.
  [[nodiscard]] bool feasible(const Design& design);
  [[nodiscard]] double level() const { return level_; }  // sampled, in dB
  // The level, plus about what meeting the masks would add to it.
  [[nodiscard]] double merit() const { return level_ + violation_cost_; }
  [[nodiscard]] double seconds_each() const { return seconds_each_; }  // modelled, of an evaluation
  // Whether the last evaluation was within the margins of all limits.
  [[nodiscard]] bool settled() const;

  // For discrete searches, which compare designs of equal weights at one stage. All are in dB.
  struct Rating {
    double smooth = 0, level = 0, penalty = 0;
    bool met = true;
  };
  void begin_rating(const Design& design, unsigned order, double density);
  Rating rate(const Design& design);

 private:
  // An element in a pattern's sum.
  struct Term {
    size_t band, element;
  };

  [[nodiscard]] const Band& first_band(size_t pattern) const {
    return space_->bands[space_->states[pattern].arrays.begin];
  }
  // Whether a site stands for its mirror images in that sum.
  [[nodiscard]] bool folds(size_t pattern) const;
  void take(const Design& design, Freedom freedom);
  void list_terms();
  // With `widest`, the samples are dense enough for any design that the genes can give.
  double sample(unsigned order, double density, bool widest);
  // Writes the terms of a pattern's sum into sites_.
  void gather(size_t pattern);
  double add_pattern(size_t pattern, bool with_gradient, bool learn);

  const DesignSpace* space_;
  bool alone_;
  std::vector<Point> extents_;  // that each pattern was last sampled for
  std::vector<Variable> variables_;
  WeightVariables weights_;
  std::vector<std::vector<Term>> terms_;  // of each pattern
  std::vector<bool> moving_;              // whether each band's positions vary
  GeometryConstraints geometry_;
  std::vector<std::unique_ptr<SmoothObjective>> objectives_;  // of the patterns
  Design design_;
  unsigned order_ = 0;
  double margin_ = 0, seconds_each_ = 0, level_ = 0, limit_excess_ = 0, violation_cost_ = 0;
  // For each variable: its value, its coordinate, and the gradient with respect to that coordinate.
  std::vector<double> values_, coordinates_, by_coordinate_;
  PackedElements sites_;
  ElementGradient slopes_, of_peak_;
};

}  // namespace asf
