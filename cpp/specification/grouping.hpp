// The ways in which elements can be grouped: runs of neighbours on a line, and tilings of a grid.
#pragma once

#include "runtime/random.hpp"
#include "specification/specification.hpp"

namespace asf::sky {

using Labels = std::vector<std::uint32_t>;

// Each shape in all four of its quarter turns, without repeats. Its first cell is at the origin.
std::vector<Shape> orientations(std::span<const Shape> shapes);

struct FirstTiling {
  Labels labels;  // of the cell (x, y) at x * rows + y; none if no tiling was found
  bool certain;   // whether the search was whole
};
FirstTiling first_tiling(int columns, int rows, std::span<const Shape> shapes);

// One grouping, and its neighbours. The subarrays must outlive it.
class Grouping {
 public:
  using Group = std::vector<std::uint32_t>;
  // New groups for the elements of some old ones.
  struct Move {
    Labels removed;
    std::vector<Group> added;
  };

  Grouping(const Subarrays& subarrays, const Labels& labels);

  // Tells whether it has found a move.
  bool propose(Random& random, Move& move);
  void apply(const Move& move);
  void wander(Random& random, int moves);  // makes so many random moves, if it can find them
  [[nodiscard]] Labels labels() const;     // numbered in the order of their first elements

  std::vector<Group> groups;  // some may be empty

 private:
  bool move_border(Random& random, Move& move);
  bool tile_again(Random& random, Move& move);
  bool fill(size_t first, Random& random, Move& move, int& tries);
  [[nodiscard]] std::optional<std::uint32_t> element_at(Cell cell) const;

  const Subarrays* subarrays_;
  std::vector<Shape> shapes_;
  Cell size_{};
  Labels labels_, elements_;  // of each element, and in each cell
  Group hole_;
  std::vector<std::uint8_t> open_;
};

}  // namespace asf::sky
