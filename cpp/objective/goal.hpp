// What a band's pattern must achieve, and the exact measure of a design against it.
#pragma once

#include <vector>

#include "peaks/analyzer.hpp"

namespace asf {

struct Goal {
  Ellipse edge;             // of the main lobe
  std::vector<Point> cuts;  // unit vectors; none means the whole visible region
  double max_width = 0;     // half-power, in degrees; zero means no limit
  double scan = 0;          // sine of the greatest steering angle
  Element element;
  std::vector<Point> nulls;  // intervals of u at v = 0
  double null_power = 0;     // relative to the beam
  bool single_lobe = false;  // a sidelobe inside the edge counts too
  bool line = false;         // the layout is one; otherwise no choice of sites is judged as one

  // If there is a target, the weights are free and only the error of the fit counts.
  std::vector<double> target_u{};
  std::vector<Complex> target{};

  // The planes in which the beamwidth is limited.
  [[nodiscard]] std::vector<Point> planes() const {
    return cuts.empty() ? std::vector<Point>{{1, 0}, {0, 1}} : cuts;
  }
};

struct Evaluation {
  double level = 0;  // the peak sidelobe's power relative to the beam's, over the scan range
  Point at;          // where it lies
  std::vector<double> nulls;  // the highest relative power in each
  double excess = 0;          // how far the limits are missed, in dB; zero if they are met
};

// Judges flat arrays whose weights point the beam at broadside. The level of a fit is its error.
class GoalEvaluator {
 public:
  Evaluation operator()(const Array& array, const Goal& goal, int threads = 1);

 private:
  void scan(const Goal& goal, SidelobeQuery query, Evaluation& evaluation);

  PatternAnalyzer analyzer_;
};

}  // namespace asf
