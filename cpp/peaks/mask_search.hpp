// The worst point of a mask, by best-first branch and bound on the Taylor models of the power.
#pragma once

#include "array/element.hpp"
#include "peaks/centred_array.hpp"
#include "peaks/lobes.hpp"

namespace asf {

// A limit on the power over an interval of u at v = 0, or over the visible part of a disc.
struct Mask {
  Range span;  // of an interval
  Point centre{};
  double radius = 0;  // zero for an interval
  // At the two ends of an interval. Between them it is even in dB and in angle.
  double first_db = 0, last_db = 0;
  bool lower = false;

  [[nodiscard]] bool disc() const { return radius > 0; }
  [[nodiscard]] double limit_at(double u) const;
  [[nodiscard]] bool contains(Point at) const;
};

// A band of frequencies, as ratios, over which the beam is steered by true time delay.
struct Sweep {
  Range ratios{1, 1};
  Point beam{};
  // The logarithm of how far an element's slope lifts the beam's peak at a ratio of 1. It falls as
  // the square of the beam's width.
  double lift = 0;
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

  void visit(Point at, double size, Range ratios, double parent_bound);
  void divide(const Cell& cell);
  void offer(Point direction, double frequency, double array_power);
  void offer(Point direction, double frequency);
  // Where the array's own pattern has what that frequency has in a direction.
  [[nodiscard]] Point seen_at(Point direction, double frequency) const;
  [[nodiscard]] double peak_at(double frequency) const;
  [[nodiscard]] double ratio(double power, double limit) const;

  const Element* element_ = nullptr;
  int threads_ = 1;
  CentredArray whole_, cut_;
  CentredArray* seen_ = nullptr;
  const Mask* mask_ = nullptr;
  Buffer<Cell> heap_;
  SumCounter counter_;
  Lobe worst_;
  Sweep sweep_;
  Point unit_;  // of the cells
  double worst_ratio_ = 0, worst_frequency_ = 1;
};

}  // namespace asf
