// The power pattern of a source with its element, and how to climb it.
#pragma once

#include "pattern/element.hpp"
#include "pattern/source.hpp"

namespace asf {

struct Lobe {
  Point at;
  double power = 0;
};

// Directions are in the source's frame.
struct Terrain {
  const Source& source;
  const Element& element;

  [[nodiscard]] double height(const Jet& jet) const {
    return jet.power * element.gain(source.frame.outward(jet.at));
  }
  [[nodiscard]] double height(Point at) const { return height(source.jet(at)); }

  // The local maximum uphill from a jet, by Newton's method on the logarithm. The first step is at
  // most `trust` cell radii. Unless `precise`, the place is left less exact than the level. It
  // never goes further than `reach` from broadside.
  [[nodiscard]] Lobe climb(Jet jet, double trust, bool precise, double reach = kInfinity) const;
  // The local maximum of the closed visible region that lies uphill from a direction.
  [[nodiscard]] Lobe climb_visible(Point from) const;

  // Whether the pattern is still rising where it leaves the visible region.
  [[nodiscard]] bool rises_outward(const Jet& jet) const;
  // Whether a straight path leads from a lobe to a higher one without a dip.
  [[nodiscard]] bool joined(const Lobe& lobe, const Lobe& higher) const;
};

}  // namespace asf
