// The exact measure of an array against a goal.
#pragma once

#include "objective/pattern_model.hpp"
#include "peaks/analyzer.hpp"

namespace asf {

// Of one limit.
struct Reading {
  double level = 0;      // the power at its region's worst point, relative to the beam's
  Point at{};            // that point, for sidelobes and masks
  double excess = 0;     // how far the limit is missed, in dB
  double margin = 0;     // by how many dB a mask is met
  double frequency = 1;  // at which it is worst, as a ratio
  Point beam{};          // and, for sidelobes, where the beam then points
};

struct Evaluation {
  std::vector<Reading> readings;  // in the order of the goal's limits
  Point peak;                     // of the beam
  std::vector<Complex> weights;   // of the elements, if the goal determines them, as a fit does

  [[nodiscard]] double level() const { return readings.front().level; }
  [[nodiscard]] double excess() const {
    double sum = 0;
    for (const Reading& reading : readings) sum += reading.excess;
    return sum;
  }
};

// Judges flat arrays whose weights point the beam in its stated direction. Holds working memory.
class GoalEvaluator {
 public:
  Evaluation operator()(const Array& array, const Goal& goal, const PatternModel& model,
                        int threads = 1);

 private:
  Reading read(const SidelobeRegion& region, double upper);
  Reading read(const Interval& interval, double upper);
  Reading read(const HalfPowerPoints& points, double upper);
  Reading read(const ShapedRegion& region, double upper);
  Reading read(const Mask& mask, double upper);
  Reading read(const BeamPeak& peak, double upper);
  Reading read(const Efficiency& efficiency, double upper);
  Reading read(const Target& target, double upper);
  // Loads the array at a frequency, with its beam steered that way.
  void tune(const SidelobeRegion& region, double frequency, Point beam);
  Reading sidelobes(const SidelobeRegion& region);
  Reading at_frequency(const SidelobeRegion& region, double frequency, const Reading& worst,
                       bool nearby);
  Reading over_band(const SidelobeRegion& region);
  Lobe worst_of(const Mask& mask, const Sweep& sweep = {});
  void scan(const SidelobeRegion& region, Reading& reading, double known, const Point* near);

  [[nodiscard]] Analyzer& analyzer() {
    return models_own_ ? static_cast<Analyzer&>(*models_own_) : analyzer_;
  }

  PatternAnalyzer analyzer_;
  std::unique_ptr<ModelAnalyzer> models_own_;
  MaskSearch masks_;
  bool masks_loaded_ = false;
  Elements storage_, tuned_;
  const SidelobeRegion* region_ = nullptr;
  Sweep sweep_;
  Array fed_, array_;  // the second as it radiates
  Lobe beam_;          // its peak
  Point stated_;       // and its direction
  const Element* element_ = nullptr;
  SidelobeQuery query_;
  std::vector<Complex> weights_;
  int threads_ = 1;
};

}  // namespace asf
