// The worst point of a mask, by best-first branch and bound on the Taylor models of the power.
#pragma once

#include "array/element.hpp"
#include "peaks/centred_array.hpp"
#include "peaks/lobes.hpp"
#include "runtime/best_first.hpp"

namespace asf {

// A limit on the power over an interval of a line through broadside, or over the visible part of a
// disc.
struct Mask {
  Range span;  // of an interval
  Point centre{};
  double radius = 0;  // zero for an interval
  // At the two ends of an interval. Between them it is even in dB and in angle.
  double first_db = 0, last_db = 0;
  bool lower = false;
  Point axis{1, 0};  // of an interval. Along any but u, the limit must be the same throughout

  [[nodiscard]] bool disc() const { return radius > 0; }
  [[nodiscard]] double limit_at(double u) const;
  [[nodiscard]] bool contains(Point at) const;
};

// A range of frequencies, as ratios to the array's own. A change of frequency stretches the array
// factor about one direction: the beam's under time delays, and broadside under phase shifters.
struct Sweep {
  struct Peak {
    double ratio, power;  // the power is relative to that at a ratio of 1
  };
  Range ratios{1, 1};
  Point pivot{};
  // Of the beam, at ascending ratios and linear between them. Without any, the peak is constant.
  std::vector<Peak> peaks{};

  [[nodiscard]] double peak_at(double ratio) const;
  [[nodiscard]] Range peak_over(Range between) const;
};

// Holds working memory.
class MaskSearch {
 public:
  // The array must be flat. Powers are as PatternAnalyzer's.
  void load(const Array& array, const Element& element, int threads);
  // Where the power is highest against an upper limit, or lowest against a lower one: to 0.001 dB.
  Lobe worst(const Mask& mask, const Sweep& sweep = {});
  // The frequency of the last worst point, as a ratio. Its power is referred to the beam's at 1.
  [[nodiscard]] double worst_frequency() const { return worst_frequency_; }
  [[nodiscard]] size_t sums() const { return counter_.sums(); }

 private:
  struct Cell {
    double bound;  // on the ratio of power to limit, or its inverse
    Point at;      // in the frame of the array or its cut
    double size;   // in cell radii
    Range ratios;
    // Of equal bounds the smaller goes first, so that a zero is reached and not only approached.
    bool operator<(const Cell& other) const {
      return bound < other.bound || (bound == other.bound && size > other.size);
    }
  };

  // A cell's middle as a direction.
  [[nodiscard]] Point direction_of(Point at) const;
  void visit(Point at, double size, Range ratios, double parent_bound);
  void divide(const Cell& cell);
  void offer(Point direction, double frequency, double array_power);
  void offer(Point direction, double frequency);
  // Where the array's own pattern has what that frequency has in a direction.
  [[nodiscard]] Point seen_at(Point direction, double frequency) const;
  [[nodiscard]] double ratio(double power, double limit) const;

  const Element* element_ = nullptr;
  int threads_ = 1;
  CentredArray whole_, cut_;
  CentredArray* seen_ = nullptr;
  const Mask* mask_ = nullptr;
  BestFirst<Cell> heap_;
  SumCounter counter_;
  Lobe worst_;
  const Sweep* sweep_ = nullptr;
  Point unit_;  // of the cells
  double worst_ratio_ = 0, worst_frequency_ = 1;
};

}  // namespace asf
