// How one site of a band stands for several elements.
#pragma once

#include <vector>

#include "array/geometry.hpp"
#include "array/grid_sum.hpp"

namespace asf {

// An element, as an image of its site: mirrored, or else turned.
struct Image {
  size_t site;
  Point mirror{1, 1};
  Frame turn{};

  [[nodiscard]] bool turned() const { return turn.axis != Point{1, 0}; }
  [[nodiscard]] bool original() const { return mirror == Point{1, 1} && !turned(); }
  [[nodiscard]] Point of(Point at) const { return turned() ? turn.outward(at) : at * mirror; }
  // The inverse, which also takes a gradient from the element to its site.
  [[nodiscard]] Point back(Point at) const { return turned() ? turn.inward(at) : at * mirror; }
};

struct Symmetry {
  bool mirrored = false;  // about each axis; the sites are then those of the first quadrant
  int rotations = 1;      // or else the band repeats this many times about the origin

  [[nodiscard]] bool any() const { return mirrored || rotations > 1; }
  // The part of the sum over the sites that is the sum over the elements.
  [[nodiscard]] Parity parity(bool line) const {
    return !mirrored ? Parity::general : line ? Parity::even : Parity::quadrant;
  }
  // Of the sector that holds the sites.
  [[nodiscard]] double sector_deg() const { return mirrored ? 90 : 360.0 / rotations; }

  // A site's elements, itself first. It may be held on either axis, or at the origin.
  [[nodiscard]] std::vector<Image> images(size_t site, bool has_x = true, bool has_y = true) const {
    std::vector<Image> all{{site}};
    if (mirrored && has_x) all.push_back({site, {-1, 1}});
    if (mirrored && has_y) all.push_back({site, {1, -1}});
    if (all.size() == 3) all.push_back({site, {-1, -1}});
    for (int i = 1; i < rotations && (has_x || has_y); ++i)
      all.push_back({site, {1, 1}, {heading(sector_deg() * i)}});
    return all;
  }
};

}  // namespace asf
