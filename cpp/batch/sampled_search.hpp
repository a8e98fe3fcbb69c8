// The highest value of a pattern outside an edge, from its coarse samples alone.
//
// A cell is bounded by the Bezier points of its cubic. A cell that may hold the highest value is
// sampled in 16 parts along each axis, and so is each such part in turn. The field at the centre of
// a part is under that of a peak in it by at most a known slack. The edge and the horizon are
// searched by bisection. docs/proofs.md gives the argument.
#pragma once

#include "batch/shared_sites.hpp"

namespace asf {

// Its values are magnitudes of the field, with the element's.
template <class T>
class SampledSearch {
 public:
  // An ellipse along the axes. A line has only its u.
  struct Edge {
    Point centre, radii;
  };

  SampledSearch(const SharedTransform<T>& transform, const Element& element)
      : transform_(&transform), element_(&element) {}

  // The samples must outlive the calls below.
  void load(const CellGrid& grid, const T* samples, const WeightMoments& moments);
  // The most by which any interpolated value can be wrong.
  [[nodiscard]] double error() const { return error_; }

  // Each of these returns nothing if it cannot prove its answer.

  // A direction very near the highest peak, if no other comes close to that.
  std::optional<Point> summit();
  // The highest value on or outside an edge.
  std::optional<double> outside(const Edge& edge);
  // The highest local maximum of a line, other than its beam.
  std::optional<double> highest_sidelobe(double beam);

 private:
  struct Square {
    size_t row, column;
    Point from;   // in its cell
    double size;  // as a part of the cell
    double bound;
  };
  // A point of a ring, by its direction from the centre.
  struct RingPoint {
    Point turn;
    double value;
  };

  [[nodiscard]] kernels::Samples<T> cell(size_t row, size_t column) const;
  [[nodiscard]] double value_at(Point at) const;
  [[nodiscard]] bool counts(Point at) const;
  // A bound on the second derivative across a whole cell, within that distance from broadside.
  [[nodiscard]] double bend(double squared_radius) const;
  [[nodiscard]] double to_beat() const;
  // Sets the element's gain for a zoom, or tells that a polynomial cannot follow it there.
  bool set_gain(Point middle, double squared_radius, kernels::Zoom& zoom);
  void visit(const Square& square);
  // Whether parabolas find the highest value in a line's cell, or show that the cell is too low.
  bool settles(size_t column);
  void visit_cell(size_t index);
  void search_cells();
  bool search_parts();
  [[nodiscard]] double cells_bound(Point low, Point high) const;
  void search_ring(const Edge& ring, std::vector<Point>& turns);
  void bisect(const Edge& ring, const RingPoint& first, const RingPoint& last, double slack);
  // Where a line's pattern is last proved to fall, on one side of its beam.
  std::optional<double> end_of_fall(double beam, int side);

  const SharedTransform<T>* transform_;
  const Element* element_;
  const kernels::Typed<T>* kernels_ = &kernels_of<T>();
  const CellGrid* grid_ = nullptr;
  const T* samples_ = nullptr;
  const WeightMoments* moments_ = nullptr;
  std::optional<Edge> edge_;
  double error_ = 0;
  double slack_ = 0;  // how far the field in a cell can pass the root of its bound
  double best_ = 0;
  double doubt_ = 0;  // a bound on the squares that could not be searched
  size_t work_left_ = 0;
  bool zoomed_ = false;           // whether any cell has needed more than parabolas
  Buffer<float> hulls_, bounds_;  // of the cells' powers; a search lowers the second
  Buffer<std::uint32_t> listed_;
  Buffer<T> work_;
  Buffer<Square> squares_;
  std::vector<size_t> on_edge_;
  std::vector<Point> edge_turns_, horizon_turns_;
  std::array<float, kernels::kGainTerms> gain_{};
};

}  // namespace asf
