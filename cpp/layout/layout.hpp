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

#include "layout/region.hpp"
#include "layout/symmetry.hpp"
#include "runtime/range.hpp"

namespace asf {

using kernels::Span;

enum class Kind : std::uint8_t { linear, grid, random, free, fixed };

// The geometry of one array. Lengths are in its own wavelengths. The caller has checked that the
// limits agree.
struct Geometry {
  Kind kind = Kind::linear;
  size_t nx = 1, ny = 1;
  Symmetry symmetry;
  double min_gap = 0.5, max_gap = kInfinity;
  // The fixed gaps along x and y of a grid that gives both. The two above are then their extremes.
  std::optional<Point> spacing;
  // The width and height of each element, or zero. These rectangles must not overlap. Their sides
  // lie along x and y, even under a rotational symmetry.
  Point element_size;
  int bits = 0;                            // zero for continuous gaps
  Point max_length{kInfinity, kInfinity};  // end to end, along x and y
  bool exact_length = false;
  bool thinning = false;
  size_t active = 0;  // zero for any number
  Region region;      // of a free layout
  // Given sites, and the places of pinned ones; with a symmetry, one of each set of images.
  std::vector<Point> fixed, pins;
  double wavelength = 1, diameter = 0;  // in metres
  int board = 0;  // the elements of all arrays on one board must keep clear of each other

  [[nodiscard]] bool sized() const { return element_size.u > 0; }
  // The least distance between two elements that are side by side along x, and that along y.
  [[nodiscard]] Point least_gaps() const {
    return {std::max(min_gap, std::min(element_size.u, max_gap)),
            std::max(min_gap, std::min(element_size.v, max_gap))};
  }

  // The rest only guides the choice of genes and of starting positions.

  // The main lobe that the aperture should make, if one is known. Several arrays may make it
  // together, and then this one needs only `share` of the aperture.
  std::optional<Ellipse> main_lobe;
  double share = 1;
  double view = 1;  // the greatest offset from the beam, in u, at which a grating lobe matters
  bool anchored = false;  // the array's place as a whole matters, and not only its shape

  [[nodiscard]] std::optional<Ellipse> own_main_lobe() const {
    return main_lobe ? std::optional(Ellipse{main_lobe->semi_axes * (1 / share), main_lobe->frame})
                     : std::nullopt;
  }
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

// One array of the layout: a band of a shared aperture, a side of a radar, or the only array.
struct Band {
  Geometry spec;
  size_t index = 0;          // in the list that the layout was made from
  size_t first_element = 0;  // among those of all bands
  Parity parity = Parity::general;
  Span variables{}, sites{}, chains{};
  int rows = 1, columns = 1;  // of its sites
  std::vector<Image> images;  // every element, in the order of the result
  Point reach;                // the greatest extent that genes can give
};

// Where the sites are, and which of them are on.
struct Arrangement {
  std::vector<double> values;     // of the variables
  std::vector<std::uint16_t> on;  // of the sites
};

class Layout {
 public:
  // Continuous gaps get genes of `bits` bits. Bands are placed from the shortest wavelength
  // up, as its elements are the most numerous and the smallest.
  Layout(std::vector<Geometry> arrays, double clearance, int bits);

  void coordinates(const double* values, double* out) const;
  [[nodiscard]] std::vector<double> coordinates(const Arrangement& arrangement) const;
  // An element that is on has the weight 1.
  [[nodiscard]] Elements elements(const Band& band, const Arrangement& arrangement) const;
  [[nodiscard]] Point place(const Image& image, const double* coordinates) const {
    return image.of({coordinates[sites[image.site].x], coordinates[sites[image.site].y]});
  }
  // Whether any of its positions is continuous.
  [[nodiscard]] bool movable(const Band& band) const;
  // Whether it allows more than one arrangement.
  [[nodiscard]] bool has_choice() const;
  [[nodiscard]] size_t element_count() const {
    return bands.empty() ? 0 : bands.back().first_element + bands.back().images.size();
  }

  std::vector<Variable> variables;
  std::vector<Site> sites;
  std::vector<Chain> chains;
  std::vector<Band> bands;
  double clearance;  // between the discs of different bands, in metres
  bool crowded =
      false;  // some board carries several bands, so that none may be moved to the origin
};

}  // namespace asf
