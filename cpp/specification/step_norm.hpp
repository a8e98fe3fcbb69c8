// A norm of one pattern's limits that is quick to update when a few weights change.
//
// Each sample adds a high power of its field over its limit. Only the highest samples are updated
// for each change, and the whole pattern is read again when the changes have added up.
#pragma once

#include "specification/measure.hpp"

namespace asf::sky {

// The specification, the beam and the antenna must outlive it.
class StepNorm {
 public:
  struct Change {
    std::uint32_t element;
    Complex by;
  };
  // What the samples show, as ratios of fields.
  struct Standing {
    double level = 0;   // of the optimised limits
    double excess = 1;  // the product of the ratios by which the other limits are missed
  };

  // The `ideal` weights say where the beam's peaks are, and how much power the beam radiates.
  StepNorm(const Specification& spec, const Beam& beam, const Antenna& antenna, Aim aim,
           std::span<const Complex> ideal);

  // Reads the whole pattern. It must be followed by focus() before a change is tried.
  Standing read(std::span<const Complex> weights);
  // Chooses the samples to update. A sample at `level` adds 1, and the fields are raised to the
  // power 2 << `squarings`.
  void focus(double level, int squarings);
  [[nodiscard]] double sum() const { return sum_; }
  // The sum after some changes, which accept() then makes lasting.
  double sum_after(std::span<const Change> changes);
  void accept();
  // Whether a sample that is not updated may have become one of the highest.
  [[nodiscard]] bool stale() const { return !whole_ && drift_ > most_drift_; }
  [[nodiscard]] double seconds() const { return pattern_.field.seconds; }  // modelled

 private:
  struct Sample {
    std::uint32_t limit;
    double scale;  // the antenna's factor, over the limit and its reference's share
    double ratio = 0;
  };
  // The first two stand for the peak, and the others lie to either side of a pencil beam.
  static constexpr size_t kProbes = 6;
  using Probes = std::array<Complex, kProbes>;

  void add_probes(const PatternReading& reading);
  void add_samples(size_t index, const PatternReading& reading, double peak);
  // Each element's field in a direction, as the weights drive it through any coupling.
  void responses(Vec3 direction, std::vector<Complex>& out) const;
  void tabulate();
  const float* row_of(std::uint32_t element, size_t slot);
  [[nodiscard]] bool is_absolute(const Sample& sample) const;
  [[nodiscard]] double pointing_loss(const Probes& probes) const;  // in nepers
  [[nodiscard]] double total(const float* field, double upper, const Probes& probes) const;

  const Specification* spec_;
  Pattern pattern_;
  std::vector<Sample> samples_;
  Directions directions_{true};
  Values values_;
  std::vector<Probes> at_probes_;  // of each element
  Probes probes_{}, tried_probes_{};
  double allowed_loss_ = kInfinity, peak_ = 1;
  std::vector<double> worst_;  // of each limit

  // The samples that are updated. Those of upper limits come first, and are padded to `uppers_`.
  std::vector<std::uint32_t> chosen_;
  size_t uppers_ = 0, width_ = 0;
  bool whole_ = false, tabulated_ = false;
  int squarings_ = 3;
  Buffer<float> rays_, gains_, table_, field_, tried_;
  std::vector<const float*> rows_;
  std::vector<float> factors_;
  double sum_ = 0, tried_sum_ = 0, drift_ = 0, tried_drift_ = 0, most_drift_ = 0;
};

}  // namespace asf::sky
