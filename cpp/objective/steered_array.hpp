// A design as its hardware makes it radiate, at another frequency or toward another direction.
//
// The design's weights w point the beam toward b0 at the frequency ratio 1. For a beam toward b,
// element n at position p gets the phase arg(w) + 2 pi p . (b0 - b), which phase shifters of a few
// bits round to their nearest step. At a ratio f, the positions in wavelengths are f p. Time delays
// multiply the steering phase -2 pi p . b by f too, and phase shifters leave it as it is.
#pragma once

#include "objective/pattern_model.hpp"

namespace asf {

class SteeredArray {
 public:
  // `fed` has the true positions and weights, and `commanded` those that the controller knows and
  // rounds. They differ only in a copy with errors of manufacture. All must outlive the calls.
  void assign(const Array& fed, const Array& commanded, const PatternModel& model,
              const SidelobeRegion& region);

  // The radiating elements, in wavelengths of that frequency. They last until the next call.
  Array at(double frequency, Point beam);
  // Where the array factor's beam then lies; nothing if that is beyond the horizon.
  [[nodiscard]] std::optional<Point> squinted(double frequency, Point beam) const;

  // As the beam moves along a unit vector through broadside: the sines of the steering angle,
  // within the scan range and ascending, at which some element's phase takes another step.
  [[nodiscard]] std::vector<double> switching_points(Point way) const;
  // About how many those are.
  [[nodiscard]] double switchings(Point way) const;

 private:
  // An element's phase before rounding, in steps.
  [[nodiscard]] double steps(size_t element, Point beam) const;

  Array fed_, commanded_;
  const PatternModel* model_ = nullptr;
  const SidelobeRegion* region_ = nullptr;
  double steps_in_turn_ = 0;
  std::vector<double> broadside_steps_;
  std::vector<Complex> unsteered_;
  Elements tuned_, radiating_;
};

}  // namespace asf
