// The worst gain that a lobe at some offset from the beam can have, relative to the beam's, over a
// scan range, a frequency range and the mirror images that one sample stands for.
#pragma once

#include <vector>

#include "objective/sampled_limits.hpp"

namespace asf {

class GainEnvelope {
 public:
  // `cut` is null for the whole sky. It will be asked about `samples` times.
  GainEnvelope(const SidelobeRegion& region, const Element& element, const Sampling& sampling,
               const Point* cut, double samples);

  double operator()(Point offset) const;

 private:
  struct Beam {
    Point at;
    double gain;
  };

  void tabulate(double count);
  [[nodiscard]] double worst_gain(Point offset) const;

  const SidelobeRegion& region_;
  const Element& element_;
  size_t mirrors_;
  const Point* cut_;
  std::vector<Beam> beams_;
  std::vector<double> nodes_, per_ratios_;
  size_t columns_ = 0;
  double step_ = 0;
};

}  // namespace asf
