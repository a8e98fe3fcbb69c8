// The power pattern of a flat array whose element has no table, and how to climb it.
#pragma once

#include "array/element.hpp"
#include "peaks/ascent.hpp"
#include "peaks/centred_array.hpp"
#include "peaks/lobes.hpp"

namespace asf {

// Directions are in the array's frame.
struct PowerPattern {
  const CentredArray& centred;
  const Element& element;

  [[nodiscard]] double height(const Jet& jet) const { return jet.power * element.gain(jet.at); }
  [[nodiscard]] double height(Point at) const { return height(centred.jet(at)); }

  // The local maximum uphill from a jet, of the closed region within `reach` of broadside, by
  // Newton's method on the logarithm. The first step is at most `trust` cell radii. Unless
  // `precise`, the place is left less exact than the level.
  [[nodiscard]] Lobe climb(Jet jet, double trust, bool precise, double reach) const;
  // The same from a direction that may be a null, or on the horizon.
  [[nodiscard]] Lobe climb_visible(Point from) const;

  // Whether a line's pattern is still rising where it leaves the visible region.
  [[nodiscard]] bool rises_outward(const Jet& jet) const;
  // Whether a straight path leads from a lobe to a higher one without a dip.
  [[nodiscard, gnu::noinline]] bool joined(const Lobe& lobe, const Lobe& higher) const;

 private:
  // Of the logarithm of the height, in cell radii.
  [[nodiscard]] Quadratic logarithm(const Jet& jet, const Element::Local& local) const;
  [[nodiscard]] Step along_horizon(const Quadratic& q, Point at, double trust) const;
  [[nodiscard]] Point onto_horizon(Point at, double reach) const;
};

}  // namespace asf
