// The exact measure of an array against a goal.
#pragma once

#include "objective/worst_beam.hpp"

namespace asf {

// For many weightings of the same sites: the level of the goal's minimised region, as a power,
// wherever tables that they share can prove it.
std::vector<std::optional<double>> shared_levels(const Batch& batch, const Goal& goal,
                                                 const PatternModel& model, int threads);

// Evaluates flat arrays whose weights point the beam in its stated direction. It holds working
// memory, so each thread needs its own.
class GoalEvaluator {
 public:
  // For a copy with errors of manufacture, `commanded` is the design that it was made from.
  Evaluation operator()(const Array& array, const Goal& goal, const PatternModel& model,
                        int threads = 1, const Array* commanded = nullptr);
  // If this is set, the next design has that level, from shared_levels(). Its evaluation then has
  // only the levels and the readings of the limits.
  std::optional<double> known_level;
  // Finds only the peak of a pencil beam, and its power over that in the stated direction.
  Reading pointing(const Array& array, const Goal& goal, const PatternModel& model, int threads);

  // For a report: a limit gives all its figures, even where a quicker test shows that it is met.
  bool complete = false;

  // The rest is what a Limit may ask about the pattern while it is being measured.

  [[nodiscard]] const Goal& goal() const { return *goal_; }
  [[nodiscard]] const Array& fed() const { return fed_; }
  [[nodiscard]] const Lobe& peak() const { return beam_; }
  // The direction that the goal states, or for a shaped beam that of its peak.
  [[nodiscard]] Point stated() const { return stated_; }
  // The pattern at a frequency, as a ratio to the array's own. It is valid until the next call.
  Analyzer& analyzer(double frequency = 1);
  // Whether the pattern that analyzer() gave last is even, and has its peak at broadside.
  [[nodiscard]] bool even() const;
  // The worst point of a mask at the array's own frequency.
  Lobe worst_of(const Mask& mask, const Sweep& sweep = {});
  // The worst point of a mask over all the goal's frequencies, and the margin there.
  Reading against(const Mask& mask);
  // Counts a lobe as the beam's peak if it is higher, and returns the greatest pointing loss.
  Reading pointing_loss(const Lobe& rival);

 private:
  void take(const Array& array, const PatternModel& model, int threads);
  void find_beam(const SidelobeRegion& region);
  // The level of the minimised region. These also find the beam, which the limits refer to.
  Reading read(const SidelobeRegion& region);
  Reading read(const ShapedRegion& region);
  Reading read(const Target& target);
  // The greatest pointing loss of the beam as it is fed, over the frequency range.
  Reading squint_loss();
  // The beam's peak at a frequency ratio, over that at 1.
  double peak_at(double frequency);
  void tabulate_peaks(Sweep::Peak low, Sweep::Peak high, int halvings);
  // The frequency range, with the beam's peak over it.
  const Sweep& sweep();

  PatternAnalyzer analyzer_;  // of the beam as it is fed, at the array's own frequency
  const PatternAnalyzer* latest_ = nullptr;
  std::unique_ptr<ModelAnalyzer> models_own_;
  WorstBeam worst_beam_;
  MaskSearch masks_;
  bool masks_loaded_ = false;
  Elements storage_;
  const Goal* goal_ = nullptr;
  const SidelobeRegion* region_ = nullptr;
  std::optional<Sweep> sweep_;
  std::vector<Sweep::Peak> nodes_;
  Array fed_, commanded_, array_;  // the last as it radiates
  const PatternModel* model_ = nullptr;
  Lobe beam_;     // its peak
  Point stated_;  // and its direction
  Reading pointing_;
  const Element* element_ = nullptr;
  std::vector<Complex> weights_;
  int threads_ = 1;
};

}  // namespace asf
