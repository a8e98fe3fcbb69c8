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

// Holds working memory.
class MaskSearch {
 public:
  // The array must be flat. Powers are as PatternAnalyzer's.
  void load(const Array& array, const Element& element, int threads);
  // Where the power is highest against an upper limit, or lowest against a lower one: to 0.001 dB.
  Lobe worst(const Mask& mask);

 private:
  struct Cell {
    double bound;  // on the ratio of power to limit, or its inverse
    Point at;      // in the frame of the array or its cut
    double size;   // in cell radii
    // Of equal bounds the smaller goes first, so that a zero is reached and not only approached.
    bool operator<(const Cell& other) const {
      return bound < other.bound || (bound == other.bound && size > other.size);
    }
  };

  void visit(Point at, double size, double parent_bound);
  void offer(Point direction, double array_power);
  void offer(Point direction);
  [[nodiscard]] double ratio(double power, double limit) const;

  const Element* element_ = nullptr;
  int threads_ = 1;
  CentredArray whole_, cut_;
  CentredArray* seen_ = nullptr;
  const Mask* mask_ = nullptr;
  Buffer<Cell> heap_;
  SumCounter counter_;
  Lobe worst_;
  double worst_ratio_ = 0;
};

}  // namespace asf
