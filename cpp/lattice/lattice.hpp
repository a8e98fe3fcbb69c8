// Finds the lattice that some points lie on.
#pragma once

#include <optional>

#include "array/geometry.hpp"

namespace asf {

struct Lattice {
  struct Cell {
    size_t row, column;
  };

  Point down, across;  // from one row to the next, and from one column; a line has one column
  size_t rows = 1, columns = 1;
  std::vector<Cell> cells;  // of the points
};

// None if they lie on no lattice, or fill too little of it for its FFT to pay.
std::optional<Lattice> find_lattice(const Elements& points);

}  // namespace asf
