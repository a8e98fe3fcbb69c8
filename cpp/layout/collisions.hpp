// Finds elements that are too close, where the gaps along rows and columns do not rule it out.
#pragma once

#include <optional>
#include <vector>

#include "layout/layout.hpp"

namespace asf {

class CollisionFinder {
 public:
  // Two of the points, and the distance that they must keep.
  struct Collision {
    size_t earlier, later;
    double distance;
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
    double distance;
  };

  struct Placement {
    std::uint32_t x, y;
    Point scale;
  };

  // As the kernel of that name. Many points are sorted into cells, so that each meets only its
  // neighbours.
  size_t close_pairs(Span earlier, Span later, double reach, kernels::Pair* out,
                     size_t capacity) const;

  std::vector<Placement> placements_;
  std::vector<Member> members_;
  std::vector<size_t> turned_;  // those that are rotated images
  std::vector<Rule> rules_;
  Buffer<double> x_, y_;
  std::vector<kernels::Pair> pairs_;
  std::vector<Collision> collisions_;
};

}  // namespace asf
