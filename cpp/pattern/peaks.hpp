// The second stage of the peak search: best-first branch and bound over the screen's cells.
#pragma once

#include <optional>

#include "pattern/screen.hpp"
#include "pattern/terrain.hpp"

namespace asf {

// What to look for. Directions are in the source's frame; `edge` holds semi-axes in true u and v.
struct Quest {
  double reach = 1;
  // With an edge or a window, the highest value of the closed region is wanted. Without, local
  // maxima.
  std::optional<Point> edge;
  Point centre;
  std::optional<Point> window;  // from u to v along a line
  std::optional<Lobe> beam;     // not to be reported; without it, all that tie for the top are
  size_t keep = 1;
  bool precise = false;  // the places matter, and not only the levels
};

class PeakSearch {
 public:
  // The highest lobes, highest first, without the mirror images that a half screen leaves out.
  const Buffer<Lobe>& run(const Terrain& terrain, Screen& screen, const Quest& quest);

 private:
  enum class Shape : std::uint8_t { box, horizon, edge };
  // A box, or an arc of `size` radians either side of angle at.u.
  // On a line, the horizon and the edge are the points `at`.
  struct Node : Box {
    Shape shape;
    bool operator<(const Node& other) const { return bound < other.bound; }
  };
  // An arc as middle + tangent t + bow t^2 + at most `rest`, for |t| <= 1.
  struct Arc {
    Point middle, tangent, bow;
    double rest;
  };

  void seed_ends(const Screen& screen);
  void visit_end(Point at);
  void seed_arcs(Shape shape, const Screen& screen);
  void visit_box(const Node& node);
  void visit_arc(const Node& node);
  [[nodiscard]] Arc arc(Shape shape, double angle, double half) const;
  [[nodiscard]] bool hidden(Point centre, Point radius) const;
  [[nodiscard]] bool inside(Point at) const { return !hidden(at, {}); }
  [[nodiscard]] bool holds_known_peak(Point centre, Point radius) const;
  void offer(const Lobe& lobe);
  void push(const Node& node);

  const Terrain* terrain_ = nullptr;
  Quest quest_;
  bool masked_ = false;
  double half_width_ = 0;  // of the edge along a line
  double floor_ = 0, threshold_ = 0;
  Buffer<Node> heap_;
  Buffer<Lobe> found_;
  Buffer<Point> climbed_;
};

}  // namespace asf
