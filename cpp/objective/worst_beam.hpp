// The highest sidelobe level over a scan range and a frequency range.
//
// The level of each beam at each frequency is proved. How the worst of them is found depends on
// the hardware:
// - Exact steering only shifts and stretches the factor of an array, so for isotropic elements one
//   search over a wider horizon covers all beams, as long as their peaks stay in view.
// - Along a line, rounded phases change at known directions. Between two of those the weights are
//   constant, so the two ends of each such stretch are measured, if they are not too many.
// - Otherwise beams and frequencies are sampled, and the worst few are refined by a compass search.
#pragma once

#include "objective/reading.hpp"
#include "objective/steered_array.hpp"

namespace asf {

// What counts as sidelobe at a frequency ratio, for a beam that is meant to point that way.
SidelobeQuery sidelobe_query(const SidelobeRegion& region, double frequency, Point beam);
// A model of the time to measure one beam on one core, the same on every machine.
double beam_seconds(const Array& array, const Element& element, const SidelobeRegion& region);

// The highest point outside a shaped beam and within `reach` of broadside. `worst` is a search for
// the highest point of a Mask.
template <class Worst>
Lobe highest_outside(Range main_lobe, double reach, const Worst& worst) {
  Lobe highest;
  for (const Range side : {Range{-reach, main_lobe.low}, {main_lobe.high, reach}}) {
    if (side.radius() <= 0) continue;
    if (const Lobe lobe = worst(Mask{side}); lobe.power > highest.power) highest = lobe;
  }
  return highest;
}

// Holds working memory.
class WorstBeam {
 public:
  // The arguments are SteeredArray's.
  void assign(const Array& fed, const Array& commanded, const PatternModel& model,
              const SidelobeRegion& region, int threads);
  // For a shaped beam with rounded phases. A beam is then the direction that broadside is moved to.
  void assign(const Array& fed, const Array& commanded, const PatternModel& model,
              const ShapedRegion& region, int threads);
  // Finds one beam at one frequency. The analyzer answers for that beam until the next call.
  PatternAnalyzer& load(double frequency, Point beam);
  Reading search();

  // Since assign().
  Coverage coverage;
  Reading pointing;  // the greatest pointing loss of any beam that search() has measured

 private:
  // Beams as (the part of the scan range, the azimuth in degrees). In a cut the part has a sign.
  struct Path {
    const Point* cut = nullptr;
    std::vector<Point> beams{};
    Point step{};                  // between neighbours; zero if there is nothing to refine
    std::vector<Point> leaders{};  // the worst at the frequencies so far
  };

  [[nodiscard]] bool rounded() const { return region_->scan > 0 && region_->phase_bits > 0; }
  // Whether all beams are one array factor, shifted.
  [[nodiscard]] bool shifts() const { return !rounded() && !region_->squints(); }
  [[nodiscard]] bool peak_leaves_view() const;
  void plan();
  [[nodiscard]] Path smooth_path(const Point* cut, bool even) const;
  [[nodiscard]] Path rounded_cut(const Point* cut, double affordable) const;
  [[nodiscard]] Path rounded_sky(double affordable) const;
  // Beams along a unit vector, as signed parts of the scan range. Tells whether none is left out.
  bool rounded_beams(Point way, double affordable, std::vector<double>& parts) const;

  [[nodiscard]] Point direction(const Path& path, Point beam) const;
  double level_of(double frequency, Point beam, const Point* cut);
  double shaped_level_of(Point beam);
  double along(Path& path, double frequency, bool every_beam);
  double at_frequency(double frequency, bool every_beam);
  void over_frequencies();

  SteeredArray steered_;
  PatternAnalyzer analyzer_;
  MaskSearch masks_;
  const SidelobeRegion* region_ = nullptr;
  const ShapedRegion* shaped_ = nullptr;
  SidelobeRegion shaped_scan_;  // the scan range of that one
  const Element* element_ = nullptr;
  std::vector<Path> paths_;
  Reading worst_;
  double seconds_each_ = 0;
  int threads_ = 1;
};

}  // namespace asf
