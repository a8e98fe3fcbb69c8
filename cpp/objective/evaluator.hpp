// The exact measure of an array against a goal.
#pragma once

#include "objective/worst_beam.hpp"

namespace asf {

// Judges flat arrays whose weights point the beam in its stated direction. Holds working memory.
class GoalEvaluator {
 public:
  // For a copy with errors of manufacture, `commanded` is the design that it was made from.
  Evaluation operator()(const Array& array, const Goal& goal, const PatternModel& model,
                        int threads = 1, const Array* commanded = nullptr);
  // Finds only the peak of a pencil beam, and its power over that in the stated direction.
  Reading pointing(const Array& array, const Goal& goal, const PatternModel& model, int threads);

 private:
  void take(const Array& array, const PatternModel& model, int threads);
  void find_beam(const SidelobeRegion& region);
  Reading read(const SidelobeRegion& region, double upper);
  Reading read(const Interval& interval, double upper);
  Reading read(const HalfPowerPoints& points, double upper);
  Reading read(const ShapedRegion& region, double upper);
  Reading read(const Mask& mask, double upper);
  Reading read(const BeamPeak& peak, double upper);
  Reading read(const Efficiency& efficiency, double upper);
  Reading read(const Target& target, double upper);
  Lobe worst_of(const Mask& mask, const Sweep& sweep = {});
  // The greatest pointing loss of the beam as it is fed, over the band.
  Reading squint_loss();
  // The beam's peak at a frequency ratio, over that at 1.
  double peak_at(double frequency);
  void tabulate_peaks(Sweep::Peak low, Sweep::Peak high, int halvings);
  // The band, with the beam's peak over it.
  const Sweep& sweep();

  [[nodiscard]] Analyzer& analyzer() {
    return models_own_ ? static_cast<Analyzer&>(*models_own_) : analyzer_;
  }

  PatternAnalyzer analyzer_;  // of the beam as it is fed, at the array's own frequency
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
