// The augmented Lagrangian of the limits on geometry that bounds on the variables do not hold:
// chains' lengths, a region's outline, and the distances between elements.
#pragma once

#include <unordered_map>
#include <vector>

#include "layout/collisions.hpp"

namespace asf {

class GeometryConstraints {
 public:
  explicit GeometryConstraints(const Layout& layout);

  // Distances are kept `margin` wider than they must be, so that a nearly converged design holds.
  void reset(double margin);
  // Adds the gradient with respect to the coordinates. With `learn`, also updates the multipliers.
  double evaluate(const double* coordinates, double* gradient, bool learn);
  // Whether the region and the distances hold exactly.
  bool satisfied(const double* coordinates);

  // In wavelengths: the sum over the elements or pairs that break each rule. Where none does, it is
  // minus the least margin. A rule that the variables' bounds already enforce has no value.
  struct Violations {
    std::optional<double> region, spacing;
  };
  Violations violations(const double* coordinates);

  double stiffness = 1;  // the penalty parameter
  double violation = 0;  // the greatest of the last evaluation, in wavelengths

 private:
  // An element that bounds on the variables do not keep within its region.
  struct Bounded {
    Image image;
    const Region* region;
    double of_outline = 0, of_keep_outs = 0;  // multipliers
    // It need not be looked at until it has moved this far from there.
    Point seen_at{};
    double clearance = 0;
  };

  // Adds the penalty of a constraint `excess <= 0` (or `== 0`), and returns its derivative.
  double add_constraint(double excess, double& multiplier, bool equality, bool learn);
  void add_regions(const double* coordinates, double* gradient, bool learn);
  void add_pairs(const double* coordinates, double* gradient, bool learn);

  const Layout* layout_;
  CollisionFinder collisions_;
  double margin_ = 0, penalty_ = 0, greatest_multiplier_ = 0;
  std::vector<double> of_chains_;
  std::vector<Bounded> bounded_;
  std::unordered_map<size_t, double> of_pairs_;
};

}  // namespace asf
