// What a peak search looks for, and the lobes that it has found so far.
#pragma once

#include <functional>
#include <optional>
#include <stdexcept>

#include "array/geometry.hpp"
#include "runtime/buffer.hpp"

namespace asf {

// A pattern whose level cannot be given. A search drops such a candidate and goes on.
struct Unmeasurable : std::invalid_argument {
  using std::invalid_argument::invalid_argument;
};
// The commonest case: every weight is zero, or the weights cancel.
struct NoBeam : Unmeasurable {
  using Unmeasurable::Unmeasurable;
};

struct Lobe {
  Point at;
  double power = 0;
  double w = 0;  // only where it is not implied: near the horizon, u and v hardly tell it
};

// Directions are in the array's frame.
struct PeakQuery {
  double reach = 1;
  // With an edge or a window, the highest value of the closed region is wanted. Without, local
  // maxima.
  std::optional<Ellipse> edge;
  Point centre;
  std::optional<Point> window;  // from u to v along a line
  std::optional<Lobe> beam;     // not to be reported; without it, all that tie for the top are
  size_t keep = 1;
  bool half = false;           // the pattern is even, and only u >= 0 is searched
  double floor = 0;            // lobes up to this power are not wanted
  double ceiling = kInfinity;  // and none is known to be higher than this
  bool precise = false;        // the places matter, and not only the levels

  [[nodiscard]] bool masked() const { return edge || window; }
};

// A box over which the power varies by less than this part holds no feature worth the name.
constexpr double kFlat = 1e-7;

class LobeList {
 public:
  // Tells whether a lobe is only a part of the beam.
  using OnBeam = std::function<bool(const Lobe&)>;

  struct Resolution {
    Point per_unit;  // these two turn distances in u and v, and in w, into cell radii
    double per_height = 0;
    double tolerance = 2e-4;  // of power: under 0.001 dB
  };

  // `total` is sum |w|.
  void reset(const PeakQuery& query, double total, Resolution resolution, OnBeam on_beam);
  void offer(const Lobe& lobe);
  // No lobe up to this power can change the list by more than its tolerance.
  [[nodiscard]] double threshold() const { return threshold_; }
  // Ends a list early, given a bound on all that is left, unless that leaves its first in doubt.
  // What remains of it is still the highest lobes.
  bool cut_short(double bound);
  // Highest first.
  [[nodiscard]] const Buffer<Lobe>& found() const { return found_; }

 private:
  const PeakQuery* query_ = nullptr;
  Resolution resolution_;
  double floor_ = 0, threshold_ = 0;
  OnBeam on_beam_;
  Buffer<Lobe> found_;
};

// Counts a search's sums over the elements, hears interruptions, and gives up in good time.
class SumCounter {
 public:
  // For a pattern with about this many cells, and sums of this many terms.
  void reset(double cells, size_t terms);
  void spend() {
    ++sums_;
    unchecked_terms_ += terms_;
    if (unchecked_terms_ >= kTermsBetweenChecks) check();
  }
  // Whether a list of that many lobes has had its share. Only level ridges need more.
  [[nodiscard]] bool ample_for(size_t lobes) const { return sums_ > ample_ + kSumsForLobe * lobes; }
  // Over all searches.
  [[nodiscard]] size_t sums() const { return sums_; }
  // Throws Unmeasurable.
  [[noreturn]] static void give_up();

 private:
  static constexpr size_t kTermsBetweenChecks = 100'000;
  static constexpr size_t kSumsForLobe = 300;
  void check();

  size_t sums_ = 0, ample_ = 0, limit_ = 0, terms_ = 0, unchecked_terms_ = 0;
};

}  // namespace asf
