// Any problem as a function of a vector within bounds, for other people's optimisers.
//
// Every vector decodes to a design that keeps the gaps, the lengths, the symmetry, the count of
// active elements and the rules of the feed. What a vector can still violate are the goals' limits,
// the region of a free layout, and the distances between elements.
#pragma once

#include "layout/encoding.hpp"
#include "optimise/design_objective.hpp"
#include "optimise/run.hpp"

namespace asf {

class VectorSpace : public DesignSpace {
 public:
  struct Entry {
    enum class Kind : std::uint8_t {
      position,        // a gap or a coordinate, in wavelengths
      gap_step,        // a quantised one, in steps above the least
      on,              // 0 or 1
      priority,        // the sites with the highest are on, up to the count of active elements
      amplitude,       // of a site
      amplitude_step,  // in steps of attenuation
      phase,           // of an element without its steering, in radians
      phase_step,      // of an element with its steering, in steps
    };
    Kind kind;
    size_t band;
    size_t index;  // of the variable, of the site, or of the element within its band
    Range bounds;
    double unit = 1;  // the variable's value for an entry of 1

    [[nodiscard]] bool whole() const {
      return kind == Kind::gap_step || kind == Kind::on || kind == Kind::amplitude_step ||
             kind == Kind::phase_step;
    }
  };

  explicit VectorSpace(Problem problem);

  // Whether it is one array whose designs differ in nothing but their weights.
  [[nodiscard]] bool has_given_sites() const;
  // For such designs, with their beams pointed: the levels that tables which they share can prove.
  [[nodiscard]] std::vector<std::optional<double>> shared_levels(
      std::span<const std::optional<Design>> designs, int threads) const;

  std::vector<Entry> entries;
};

// Holds working memory, so each thread needs its own. The space must outlive it.
class VectorObjective {
 public:
  explicit VectorObjective(const VectorSpace& space);

  // Entries are clipped to their bounds, and whole ones are rounded. There is no design if an entry
  // is not finite, or if some array has no element that radiates.
  std::optional<Design> decode(const double* vector);
  // Points the beam as the exact measure would. A design that has no beam is dropped.
  void point(std::optional<Design>& design);
  // The design with its exact measure. It has no states if the design cannot be measured. A design
  // whose `level` is known must have been pointed.
  Measured measured(Design design, std::optional<double> level = {}) {
    evaluator_.known_level = level;
    return candidate(*space_, std::move(design), evaluator_);
  }
  GeometryConstraints::Violations violations(const Design& design) {
    return geometry_.violations(space_->coordinates(design).data());
  }
  // The smooth level in dB plus the penalties, and its gradient by the entries.
  double smooth(const double* vector, unsigned order, double* gradient);

 private:
  // Stretches or shrinks the parts of a chain's gaps above their least, all by one factor, until
  // the chain has its length. A gap stops at its upper bound.
  void fit(size_t chain, std::vector<double>& values);
  // Turns a gradient by the gaps that fit() gave into one by those that it took.
  void before_fit(size_t chain, const std::vector<double>& values, double* gradient) const;
  void switch_on_leaders(const Band& band, Design& design);
  bool feed(const Band& band, Design& design) const;

  const VectorSpace* space_;
  Encoding encoding_;
  GeometryConstraints geometry_;
  GoalEvaluator evaluator_;
  std::optional<DesignObjective> smooth_;
  std::vector<double> stretches_;           // of each chain; zero if it was left alone
  std::vector<double> priorities_, sizes_;  // of each site
  std::vector<double> turns_;               // each element's phase, as its entry gives it
};

}  // namespace asf
