// How one site of a band stands for several elements.
#pragma once

#include <vector>

#include "array/geometry.hpp"
#include "array/grid_sum.hpp"

namespace asf {

// An element, as an image of its site.
struct Image {
  size_t site;
  Point mirror{1, 1};

  [[nodiscard]] Point of(Point at) const { return at * mirror; }
  // The inverse, which also takes a gradient from the element to its site.
  [[nodiscard]] Point back(Point at) const { return at * mirror; }
  [[nodiscard]] bool original() const { return mirror == Point{1, 1}; }
};

struct Symmetry {
  bool mirrored = false;  // about each axis; the sites are then those of the first quadrant

  // The part of the sum over the sites that is the sum over the elements.
  [[nodiscard]] Parity parity(bool line) const {
    return !mirrored ? Parity::general : line ? Parity::even : Parity::quadrant;
  }
  // Of the sector that holds the sites.
  [[nodiscard]] double sector_deg() const { return mirrored ? 90 : 360; }

  // A site's elements, itself first. It may be held on either axis.
  [[nodiscard]] std::vector<Image> images(size_t site, bool has_x, bool has_y) const {
    std::vector<Image> all{{site}};
    if (mirrored && has_x) all.push_back({site, {-1, 1}});
    if (mirrored && has_y) all.push_back({site, {1, -1}});
    if (all.size() == 3) all.push_back({site, {-1, -1}});
    return all;
  }
};

}  // namespace asf
