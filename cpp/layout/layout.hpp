// Every geometry as one structure: a forest of variables that give coordinates, and sites that each
// pick an x and a y from those.
//
// A chain is a row of gaps, grown from its middle outward. A line is one chain; a grid is one for x
// and one for y; a random layout has a chain for every row and column; free and fixed sites have
// variables without parents. A symmetric band holds only its positive half or quadrant.
#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "array/packed_elements.hpp"
#include "objective/goal.hpp"

namespace asf {

using kernels::Span;

enum class Kind : std::uint8_t { linear, grid, random, free, fixed };

// Lengths are in the band's own wavelengths. The caller has checked that the limits agree.
struct BandSpec {
  Kind kind = Kind::linear;
  size_t nx = 1, ny = 1;
  bool symmetric = false;
  double min_gap = 0.5, max_gap = kInfinity;
  int bits = 0;                            // zero for continuous gaps
  Point max_length{kInfinity, kInfinity};  // end to end, along x and y
  bool exact_length = false;
  bool thinning = false;
  size_t active = 0;  // zero for any number
  double radius = 0;  // of a free layout's disc; zero for a rectangle
  std::vector<Point> fixed;
  double wavelength = 1, diameter = 0;  // in metres
  double weight = 1;                    // of the band's level in the sum
  Goal goal;
};

// coordinate = the parent's coordinate + factor * value. Variable 0 is the constant zero.
struct Variable {
  std::uint32_t parent = 0;
  int top = 0;  // a gene takes the values low + step * (0 ... top)
  double factor = 1;
  double low = 0, high = 0, step = 0;
  int chain = -1;
  int share = 0;              // how many times it counts in its chain's length
  int row = -1, column = -1;  // of the sites that use it; -1 for all
};

struct Site {
  std::uint32_t x, y;  // variables
  int copies;          // mirror images, itself included
  int row, column;
  bool pinned;  // it stays on
};

struct Chain {
  Span variables;
  double max_length;
  bool exact;
  int axis;
  std::int64_t max_levels;  // the limit on the sum of share * gene
};

struct Image {
  size_t site;
  Point mirror;
};

struct Band {
  BandSpec spec;
  Parity symmetry = Parity::general;
  Span variables{}, sites{}, chains{};
  int rows = 1, columns = 1;  // of its sites
  std::vector<Image> images;  // every element, in the order of the result
  Point reach;                // the greatest extent that genes can give
};

// A layout's variables and on/off states.
struct Design {
  std::vector<double> values;
  std::vector<std::uint16_t> on;
};

// The elements of one band.
struct Elements {
  std::vector<double> x, y;
  std::vector<Complex> weights;
};

class Layout {
 public:
  // Continuous gaps get genes of `bits` bits. Bands are placed in the order given.
  Layout(std::vector<BandSpec> specs, double clearance, int bits);

  void coordinates(const double* values, double* out) const;
  [[nodiscard]] std::vector<double> coordinates(const Design& design) const;
  [[nodiscard]] Elements elements(const Band& band, const Design& design) const;
  // The design nearest to given elements, one set for each band in the order of its images.
  [[nodiscard]] Design nearest(const std::vector<Elements>& given) const;
  // Brings the values within their bounds and every chain to an allowed length.
  void confine(std::vector<double>& values) const;
  // Stretches or shrinks a chain's gaps to a length, as far as their bounds allow.
  void resize(const Chain& chain, double target, std::vector<double>& values) const;
  [[nodiscard]] double length(const Chain& chain, const double* values) const;

  // A band's active sites, with weights that sum to 1.
  void gather(const Band& band, const double* coordinates, const std::uint16_t* on,
              PackedElements& packed) const;

  std::vector<Variable> variables;
  std::vector<Site> sites;
  std::vector<Chain> chains;
  std::vector<Band> bands;
  double clearance;
};

}  // namespace asf
