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
#include "layout/region.hpp"
#include "layout/symmetry.hpp"
#include "layout/weights.hpp"
#include "models/array_factor_model.hpp"

namespace asf {

using kernels::Span;

enum class Kind : std::uint8_t { linear, grid, random, free, fixed };

// Lengths are in the band's own wavelengths. The caller has checked that the limits agree.
struct BandSpec {
  Kind kind = Kind::linear;
  size_t nx = 1, ny = 1;
  Symmetry symmetry;
  double min_gap = 0.5, max_gap = kInfinity;
  int bits = 0;                            // zero for continuous gaps
  Point max_length{kInfinity, kInfinity};  // end to end, along x and y
  bool exact_length = false;
  bool thinning = false;
  size_t active = 0;  // zero for any number
  Region region;      // of a free layout
  // Given sites, and the places of pinned ones; with a symmetry, one of each set of images.
  std::vector<Point> fixed, pins;
  double wavelength = 1, diameter = 0;  // in metres
  double weight = 1;                    // of the band's level in the sum
  WeightSpec weights;
  Goal goal;
  std::shared_ptr<const PatternModel> model = std::make_shared<ArrayFactorModel>();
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

struct Band {
  BandSpec spec;
  size_t index = 0;          // among the problem's bands
  size_t first_element = 0;  // among those of all bands
  Parity parity = Parity::general;
  Span variables{}, sites{}, chains{};
  int rows = 1, columns = 1;  // of its sites
  std::vector<Image> images;  // every element, in the order of the result
  Point reach;                // the greatest extent that genes can give
};

// Positions, states and weights.
struct Design {
  std::vector<double> values;      // of the variables
  std::vector<std::uint16_t> on;   // of the sites
  std::vector<Complex> weights{};  // of the elements, without the steering; none means all are 1
};

class Layout {
 public:
  // Continuous gaps get genes of `bits` bits. Bands are placed from the shortest wavelength
  // up, as its elements are the most numerous and the smallest.
  // With `two_way`, they are transmitters and receivers, which make one pattern and never meet.
  Layout(std::vector<BandSpec> specs, double clearance, int bits, bool two_way = false);

  void coordinates(const double* values, double* out) const;
  [[nodiscard]] std::vector<double> coordinates(const Design& design) const;
  [[nodiscard]] Elements elements(const Band& band, const Design& design) const;
  [[nodiscard]] Point place(const Image& image, const double* coordinates) const {
    return image.of({coordinates[sites[image.site].x], coordinates[sites[image.site].y]});
  }
  // Of a pattern's bands together.
  [[nodiscard]] Elements elements(Span pattern, const Design& design) const;
  // Whether those elements may lie off the x axis.
  [[nodiscard]] bool planar(Span pattern) const {
    return bands[pattern.begin].spec.kind != Kind::linear ||
           bands[pattern.end - 1].spec.kind != Kind::linear;
  }
  // That of a beam which the band would make by itself.
  [[nodiscard]] std::optional<Ellipse> suited_edge(const Band& band) const;
  // Whether any of its positions is continuous.
  [[nodiscard]] bool movable(const Band& band) const;
  // Whether it allows more than one design.
  [[nodiscard]] bool has_choice() const;
  [[nodiscard]] size_t element_count() const {
    return bands.empty() ? 0 : bands.back().first_element + bands.back().images.size();
  }

  // A band's active sites, with weights that sum to 1.
  void gather(const Band& band, const double* coordinates, const std::uint16_t* on,
              PackedElements& packed) const;

  std::vector<Variable> variables;
  std::vector<Site> sites;
  std::vector<Chain> chains;
  std::vector<Band> bands;
  // The bands of each pattern. The first one's goal, model and weight are the pattern's.
  std::vector<Span> patterns;
  double clearance;
  bool two_way;
};

}  // namespace asf
