// A goal's samples as one list, for the methods that design the weights of given sites.
#pragma once

#include "objective/gain_envelope.hpp"
#include "objective/pattern_model.hpp"

namespace asf {

// Sidelobe samples are those of limit 0 that are of the kind `upper`, with a bound of 1.
class SampleList {
 public:
  // The goal and the model must outlive it. The sampling has no symmetry.
  SampleList(const Goal& goal, const PatternModel& model, const Sampling& sampling);

  [[nodiscard]] std::vector<SampledLimit> all() const;
  // Those where these elements' power is a local maximum against its bound. Their weights are
  // without the steering, and sum to 1.
  std::vector<SampledLimit> peaks(const PackedElements& elements);

  // Writes the array factor's power in some directions.
  using Probe = std::function<void(std::span<const Point> directions, float* powers)>;
  // The direction of every sample. Those of the grid that do not count are at zero.
  [[nodiscard]] std::vector<Point> directions() const;
  // The peaks, from the powers in those directions. Sidelobes under `floor` times the highest are
  // left out. Where the grid is too coarse to place a peak, the probe climbs to it.
  std::vector<SampledLimit> peaks(const float* powers, double floor, const Probe& probe);

 private:
  // A peak that the grid could not place, and the grid's steps along its two axes.
  struct Rough {
    size_t index;
    double power;
    std::array<Point, 2> steps;
  };

  // `power` gives the array factor's at each grid point, boundary point and limit, by its index.
  template <class OnGrid, class OnBoundary, class OnLimit>
  void add_peaks(size_t index, const OnGrid& on_grid, const OnBoundary& on_boundary,
                 const OnLimit& on_limit, double floor, const Probe* probe,
                 std::vector<SampledLimit>& list);
  void add_limits(const SampledGoal<double>& part, std::span<const size_t> maxima,
                  std::vector<SampledLimit>& list) const;
  // Lists the samples that no neighbour passes, and leaves their powers in `powers_`. The width is
  // zero for a single row.
  template <class Power>
  std::vector<size_t> maxima(size_t count, size_t width, double floor, const Power& power);
  void climb(size_t part, std::vector<Rough>& rough, const Probe& probe,
             std::vector<SampledLimit>& list) const;
  // The samples' gains may be interpolated. A bound rests on the true ones, which this gives.
  void take_true_gains(size_t part, std::span<SampledLimit> sidelobes) const;

  std::vector<GainEnvelope> envelopes_;  // of each part, or none
  const SidelobeRegion* region_;
  const PatternModel* model_;
  Point extent_;
  std::vector<SampledGoal<double>> parts_;
  std::unique_ptr<FieldOperator> field_;
  std::vector<double> powers_;
};

}  // namespace asf
