// The best weights for given sites, and a lower bound on their level, without any matrix.
//
// Each round descends the augmented Lagrangian of a working set of samples, updates the
// multipliers, and exchanges the idle samples for the pattern's new peaks. For any multipliers y_k
// whose magnitudes at the sidelobe samples sum to 1, all weights that meet the limits have
//
//   t >= sum_k Re(conj(y_k) f_k) - sum over the limits' samples of |y_k| c_k.
//
// The right side is linear in the weights, so its least value over the allowed weights has a closed
// form. That value is the bound, and it holds whether or not the rounds have converged.
#pragma once

#include "convex/lagrangian.hpp"
#include "objective/sample_list.hpp"

namespace asf {

class ConvexSolver {
 public:
  enum class Status : std::uint8_t {
    running,
    solved,      // the best design's sampled level is within the wanted gap of the bound
    stalled,     // more rounds would hardly narrow the gap
    impossible,  // the multipliers show that no weights meet the limits
  };
  // How much the fields of one of the goal's limits are multiplied by.
  struct Allowance {
    double designed = 1;  // for the design
    double accepted = 1;  // for the bound: no design that meets the limit exceeds this
  };
  struct Proof {
    double bound;                // on the level's field, or for an impossible goal on the excess
    std::vector<double> shares;  // of each limit in the proof
  };

  // The goal and the model must outlive it. The model must be plain, and the goal must minimise
  // sidelobes and have no lower limits. The sites' weights are the start, without the steering.
  ConvexSolver(const Goal& goal, const PatternModel& model, Elements sites, WeightRules rules,
               bool even);

  // One round. The gap is a part of the level's field.
  Status advance(double wanted_gap);
  void allow(size_t place, Allowance allowance);
  // The best design so far, which keeps the rules of the weights.
  [[nodiscard]] std::vector<Complex> weights() const;
  // Evaluates the best multipliers by exact sums. Its bound is for the accepted limits, whereas
  // bound() is for the designed ones, and comes from the quick field.
  [[nodiscard]] Proof prove() const;

  // Whether the goal has sidelobes in view, and the weights any freedom.
  [[nodiscard]] bool has_choice() const;
  [[nodiscard]] double level() const { return best_.level; }
  [[nodiscard]] bool meets_limits() const { return best_.violation <= 0; }
  [[nodiscard]] double bound() const { return designed_bound_; }
  [[nodiscard]] size_t evaluations() const { return lagrangian_.evaluations; }

 private:
  using Vector = Lbfgs::Vector;
  struct Candidate {
    Vector weights;
    double level = kInfinity, violation = kInfinity;  // the second as a part of a limit's field
  };
  struct Dual {
    std::vector<WorkingSample> samples;
    Vector on_range;
  };

  struct Standing {
    double level, violation, bound;
  };

  void aim_at_directions();
  void sharpen();
  // Loads some weights, and lists their pattern's peaks with their sizes.
  std::vector<WorkingSample> peaks_of(const Vector& weights);
  // Gives samples their sizes for the weights that are loaded.
  void measure(std::span<WorkingSample> samples) const;
  // Rates weights by some samples that have their sizes.
  [[nodiscard]] Candidate rated(Vector weights, std::span<const WorkingSample> samples) const;
  // Between the level and the bound, as a part of the bound.
  [[nodiscard]] double gap() const;
  void set_ceilings(double gap);
  // Keeps the multipliers if their bound is the best, and plans the next descent.
  void weigh_multipliers(const Candidate& latest);
  void exchange(std::vector<WorkingSample> peaks);
  [[nodiscard]] Proof proof_of(const Dual& dual, const Vector& gradient,
                               double Allowance::* allowance) const;
  [[nodiscard]] bool finds_conflict();
  [[nodiscard]] bool has_stalled(double wanted_gap);

  Elements sites_;
  WeightSet set_;
  const Goal* goal_;
  const PatternModel* model_;
  Sampling sampling_;
  SampleList list_;
  std::vector<Point> directions_;  // of the list, until they have become spots
  SiteField field_;
  std::vector<SiteField::Spot> spots_;
  Lagrangian lagrangian_;
  std::vector<Allowance> allowances_;
  Buffer<float> powers_;
  Candidate best_;
  Dual dual_;
  std::vector<Standing> history_;  // of the rounds since the limits last changed
  double level_ = 1;               // on the working set
  double latest_level_ = 1, designed_bound_ = 0;
  double softness_ = 1, steps_ = 0;
  size_t rounds_ = 0;
  bool sharp_ = false, impossible_ = false;
};

}  // namespace asf
