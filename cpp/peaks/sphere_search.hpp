// The peak search for element tables and heights: best-first branch and bound over a chart.
//
// A box is put aside only when it is proved that
//  1. nothing in it is over the threshold. Where the edge of the main lobe crosses it, the bound is
//     that of the pattern plus a multiple of the edge's own function, which is not negative
//     outside;
//  2. the pattern rises along one direction throughout it, and not over the horizon;
//  3. the pattern is flat over it, and the climb from its centre has been offered. Any peak in
//     it is then no higher than that climb's end, and stands out by no more than the flatness; or
//  4. with a table, a path leads from all of it to the beam with no dip of 0.01 dB.
// Anything else is divided. Broadside and the ends of a cut, where test 2 does not hold, are
// climbed from in any case.
#pragma once

#include "peaks/cell_bounds.hpp"
#include "peaks/sphere_climb.hpp"
#include "runtime/best_first.hpp"

namespace asf {

class SphereSearch {
 public:
  // The highest lobes, highest first. The cells, if any, have just been rewound.
  const Buffer<Lobe>& run(const CentredArray& centred, const Element& element,
                          const CellBounds* cell_bounds, const PeakQuery& query);
  // The peak uphill from a direction of the array's frame.
  Lobe climb_from(const CentredArray& centred, const Element& element, Point at, double w);
  [[nodiscard]] size_t sums() const { return counter_.sums(); }
  // The most boxes that it has held at once.
  [[nodiscard]] size_t capacity() const { return heap_.capacity(); }

 private:
  // A box of a chart; one without size is a point to climb from.
  struct Node {
    double bound;
    Point at, half;
    size_t chart;
    // Small boxes first among equals, which keeps the queue short.
    bool operator<(const Node& other) const {
      return bound != other.bound ? bound < other.bound : half.u > other.half.u;
    }
  };
  // The edge's own function over a box: 1 on the edge, and more outside.
  struct EdgeFunction {
    double value, least, greatest;
    Gradient slope;
  };

  void prepare(const SpherePattern& pattern);
  void seed_sky();
  void seed_cut();
  void seed_point(size_t chart, Point at);
  void visit(const Node& node);
  void visit_across_edge(const Node& node, const Chart::Patch& patch,
                         const SpherePattern::Bounds& bounds, const EdgeFunction& edge);
  [[nodiscard]] EdgeFunction edge_function(const Chart::Patch& patch) const;
  [[nodiscard]] bool inside(Point at) const;
  [[nodiscard]] bool holds_known_peak(const Node& node) const;
  void climb(const Node& node);
  // In radians, or in u and v.
  [[nodiscard]] Point sides(const Node& node) const;
  // Halves the box along the axes that have the greater `size`.
  void divide(const Node& node, Point size);
  void push(const Node& node);

  const SpherePattern* pattern_ = nullptr;
  const CellBounds* cell_bounds_ = nullptr;
  const PeakQuery* query_ = nullptr;
  std::vector<Chart> charts_;
  BestFirst<Node> heap_;
  LobeList lobes_;
  SumCounter counter_;
  size_t last_climb_ = 0;  // in sums
  double disc_reach_ = 0;  // the sky's chart takes over from here
  Buffer<ChartPeak> climbed_;
};

}  // namespace asf
