// The highest lobe of a short line of isotropic elements, where that is plain to prove: a few
// vector passes find where the pattern can be level, and one sum settles each such place. Anything
// in doubt is left to the general search.
#pragma once

#include "peaks/power_pattern.hpp"

namespace asf {

class ShortLine {
 public:
  // Must follow any change to an array that it has searched.
  void forget() { sampled_ = nullptr; }
  // As PeakSearch::run's first, with a power of zero if there is none. Nothing if it cannot tell.
  std::optional<Lobe> highest(CentredArray& centred, const PeakQuery& query);
  [[nodiscard]] size_t sums() const { return sums_; }

 private:
  // The power is concave between the ends, and rises toward the lobe.
  struct Settled {
    Range ends;
    Lobe lobe;
  };

  bool sample(CentredArray& centred, double reach, bool half);
  [[nodiscard]] double cell_of(double u) const { return (u - view_.low) * per_step_; }
  // The cells that lie wholly within a range, or that meet it.
  [[nodiscard]] kernels::Span cells(Range range, bool wholly) const;
  [[nodiscard]] double bound_at(double u) const;
  const Settled* settle(const CentredArray& centred, const kernels::LevelPart& part, bool precise);

  const kernels::Kernels* kernels_ = &kernels::active();
  const CentredArray* sampled_ = nullptr;
  double reach_ = 0;
  bool half_ = false;
  Range view_;  // in u
  kernels::LineGrid grid_{};
  double per_step_ = 0, between_ = 0;  // what the field can exceed the samples of its cell by
  size_t cells_ = 0, sums_ = 0;
  kernels::LineDoubt doubt_{};
  Buffer<float> work_;
  Buffer<Settled> settled_;
  kernels::LineSamples samples_;
};

}  // namespace asf
