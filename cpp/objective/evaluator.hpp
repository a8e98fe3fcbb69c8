// The exact measure of an array against a goal.
#pragma once

#include "objective/pattern_model.hpp"
#include "peaks/analyzer.hpp"

namespace asf {

// Of one limit.
struct Reading {
  double level = 0;   // the highest power in its region, relative to the beam's
  Point at{};         // where a sidelobe region has it
  double excess = 0;  // how far the limit is missed, in dB
};

struct Evaluation {
  std::vector<Reading> readings;  // in the order of the goal's limits
  std::vector<Complex> weights;   // of the elements, if the goal determines them, as a fit does

  [[nodiscard]] double level() const { return readings.front().level; }
  [[nodiscard]] double excess() const {
    double sum = 0;
    for (const Reading& reading : readings) sum += reading.excess;
    return sum;
  }
};

// Judges flat arrays whose weights point the beam at broadside. Holds working memory.
class GoalEvaluator {
 public:
  Evaluation operator()(const Array& array, const Goal& goal, const PatternModel& model,
                        int threads = 1);

 private:
  Reading read(const SidelobeRegion& region, double upper);
  Reading read(const Interval& interval, double upper);
  Reading read(const HalfPowerPoints& points, double upper);
  Reading read(const Target& target, double upper);
  void scan(const SidelobeRegion& region, Reading& reading);

  PatternAnalyzer analyzer_;
  Elements storage_;
  Array array_;  // as it radiates
  const Element* element_ = nullptr;
  SidelobeQuery query_;
  std::vector<Complex> weights_;
  int threads_ = 1;
};

}  // namespace asf
