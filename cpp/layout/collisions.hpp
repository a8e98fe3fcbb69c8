// Finds elements that are too close, where the gaps along rows and columns do not rule it out.
#pragma once

#include <optional>
#include <vector>

#include "layout/layout.hpp"

namespace asf {

// How far apart the centres of two elements must be: by `distance`, and also by `box.u` along x or
// by `box.v` along y. The box is the mean size of two rectangles, or zero.
struct Separation {
  double distance = 0;
  Point box{};

  // Of two different arrays on one board, in units of `metres`.
  static Separation between(const Geometry& a, const Geometry& b, double clearance, double metres);

  [[nodiscard]] bool boxed() const { return box.u > 0; }
  // How far the elements must move to part their rectangles, by the shorter way.
  [[nodiscard]] double overlap(Point apart) const {
    return std::min(box.u - std::abs(apart.u), box.v - std::abs(apart.v));
  }
  // By how much two elements are too close. It is negative if they have room to spare.
  [[nodiscard]] double violation(Point apart) const {
    return std::max(distance - length(apart), boxed() ? overlap(apart) : -kInfinity);
  }
};

class CollisionFinder {
 public:
  // Two of the points, and the separation that they must keep.
  struct Collision {
    size_t earlier, later;
    Separation separation;
  };
  struct Member {
    Image image;
    size_t band;
    double scale;  // its band's wavelength, in units of the shortest
  };

  explicit CollisionFinder(const Layout& layout);

  // Whether no two elements can ever collide.
  [[nodiscard]] bool safe() const { return rules_.empty(); }
  // Positions are in units of the shortest wavelength. Members before `from` have not moved.
  void place(const double* coordinates, size_t from = 0);
  [[nodiscard]] Point at(size_t n) const { return {x_[n], y_[n]}; }
  [[nodiscard]] const std::vector<Member>& members() const { return members_; }

  // The collision with the first later point, from `from` on.
  [[nodiscard]] std::optional<Collision> first_collision(size_t from = 0) const;
  // All pairs that are within `margin` of colliding.
  const std::vector<Collision>& near_collisions(double margin);

 private:
  struct Rule {
    Span earlier, later;
    Separation separation;
  };

  struct Placement {
    std::uint32_t x, y;
    Point scale;
  };

  // As the kernel of that name, for the pairs that are within `margin` of breaking a rule.
  size_t close_pairs(const Rule& rule, Span later, double margin, kernels::Pair* out,
                     size_t capacity) const;
  // The same for many points, which are sorted into cells so that each meets only its neighbours.
  // `close` takes a pair's offset, and must be false where either part of that exceeds `reach`.
  template <class Close>
  size_t pairs_in_cells(Span earlier, Span later, double reach, const Close& close,
                        kernels::Pair* out, size_t capacity) const;

  std::vector<Placement> placements_;
  std::vector<Member> members_;
  std::vector<size_t> turned_;  // those that are rotated images
  std::vector<Rule> rules_;
  Buffer<double> x_, y_;
  std::vector<kernels::Pair> pairs_;
  std::vector<Collision> collisions_;
};

}  // namespace asf
