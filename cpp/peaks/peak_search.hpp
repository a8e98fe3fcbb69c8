// The second stage of the peak search for a flat array without a table: best-first branch and
// bound over the bounded cells.
//
// A box or arc is put aside only when it is proved that (1) nothing in it is over the threshold,
// (2) the pattern rises, or is convex, along one direction throughout it, (3) the pattern is
// concave in it and its one peak has been found, or (4) the pattern is flat over it to kFlat, and
// the climb from it has been offered. Anything else is divided, along the axes that leave it
// undecided.
#pragma once

#include "peaks/cell_bounds.hpp"
#include "peaks/power_pattern.hpp"
#include "runtime/best_first.hpp"

namespace asf {

class PeakSearch {
 public:
  // The highest lobes, highest first, without the mirror images that half of the cells omit.
  const Buffer<Lobe>& run(const PowerPattern& pattern, CellBounds& cell_bounds,
                          const PeakQuery& query);
  [[nodiscard]] size_t sums() const { return counter_.sums(); }

 private:
  // NOLINTNEXTLINE(performance-enum-size): a node of whole words is copied far sooner
  enum class Shape : std::uint64_t { box, horizon, edge };
  // A box, or an arc of size.u radians either side of angle at.u.
  // On a line, the horizon and the edge are the points `at`.
  struct Node : Box {
    Shape shape;
    bool operator<(const Node& other) const { return bound < other.bound; }
  };
  // An arc as middle + tangent t + bow t^2 + at most `rest`, for |t| <= 1.
  struct Arc {
    Point middle, tangent, bow;
    double rest;

    // At most its least distance from broadside.
    [[nodiscard]] double nearest() const {
      const double squared = dot(middle, middle) - 2 * std::abs(dot(middle, tangent)) +
                             std::min(dot(tangent, tangent) + 2 * dot(middle, bow), 0.0) -
                             2 * std::abs(dot(tangent, bow));
      return std::max(std::sqrt(std::max(squared, 0.0)) - rest, 0.0);
    }
  };

  void seed_ends(const CellBounds& cell_bounds);
  void take_cell(CellBounds& cell_bounds);
  void visit_end(Point at);
  [[gnu::noinline]] void seed_arcs(Shape shape, const CellBounds& cell_bounds);
  void visit_box(const Node& node);
  void divide(const Node& node, double bound, Point doubt);
  [[gnu::noinline]] void visit_arc(const Node& node);
  // Offers the peak uphill from a jet.
  void climb(const Jet& jet, double trust);
  [[nodiscard]] Arc arc(Shape shape, double angle, double half) const;
  [[nodiscard]] bool hidden(Point centre, Point radius) const;
  [[nodiscard]] bool inside(Point at) const { return !hidden(at, {}); }
  [[nodiscard]] bool holds_known_peak(Point centre, Point radius) const;
  void push(const Node& node);

  const PowerPattern* pattern_ = nullptr;
  const PeakQuery* query_ = nullptr;
  bool masked_ = false;
  double half_width_ = 0;  // of the edge along a line
  BestFirst<Node> heap_;
  LobeList lobes_;
  SumCounter counter_;
  size_t last_climb_ = 0;  // in sums
  size_t taken_ = 0;       // cells
  Buffer<Point> climbed_;
};

}  // namespace asf
