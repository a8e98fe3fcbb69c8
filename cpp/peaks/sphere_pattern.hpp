// The power pattern of any array with any element, over the boxes of a chart.
//
// The pattern is P f^(2q). P is the array factor's power; f is a table's field with q = 1, or
// cos theta. Each of its derivatives is f^(2q - 1) times
//
//   S = f P' + 2 q P f'.
//
// S has the derivative's sign, and neither divides by f nor takes its logarithm, so zeros of the
// element do no harm. f' is enclosed with its values on both sides of each kink that a box touches.
// So if S along some direction is positive throughout, every point of the closed box can rise, on a
// kink or not. A flat stretch only makes f' zero.
#pragma once

#include <optional>

#include "array/element.hpp"
#include "peaks/centred_array.hpp"
#include "peaks/chart.hpp"
#include "peaks/lobes.hpp"

namespace asf {

class SpherePattern {
 public:
  // f over a box.
  struct Field {
    double value = 1, highest = 1;
    Affine enclosure{1};
    Gradient slope{};
    // Otherwise the slope holds only where f is positive and on the chart, and `value` may be
    // unknown.
    bool whole = true;
    // On a disc, the slopes along (u, v) and (-v, u). Each follows one family of kinks.
    std::optional<Gradient> polar{};
  };
  struct Bounds {
    double value;  // at the centre
    double highest;
    Gradient sign;                    // S
    std::optional<Gradient> slope;    // none where it is unbounded or unknown
    std::optional<Gradient> polar{};  // on a disc, S along the same two directions
  };

  // Every sum over the elements is counted in `effort`.
  SpherePattern(const CentredArray& centred, const Element& element, SumCounter& counter);

  [[nodiscard]] const CentredArray& centred() const { return centred_; }
  [[nodiscard]] const Element& element() const { return element_; }
  // The radius of a cell, in radians.
  [[nodiscard]] double unit() const { return unit_; }
  // The sky, or for a line the half circle on which it is judged.
  [[nodiscard]] Chart chart() const;

  // Toward any unit vector of the array's frame, below the horizon too.
  [[nodiscard]] double height(Point at, double w) const;
  [[nodiscard]] Field field(const Chart& chart, const Chart::Patch& patch, Point centre,
                            Point half) const;
  [[nodiscard]] double gain(double field) const {
    return order_ == 1 ? square(field) : std::pow(std::max(field, 0.0), 2 * order_);
  }
  // How far a typical element's phase can turn within a patch, in radians, along each of
  // its coordinates.
  [[nodiscard]] Point turning(const Chart::Patch& patch) const;
  [[nodiscard]] Bounds bounds(const Chart::Patch& patch, const Field& field) const;
  // P at the patch's centre, and its derivatives over the patch. Without `proved`, only their
  // centres and slopes are right.
  [[nodiscard]] std::pair<double, Gradient> array_power(const Chart::Patch& patch,
                                                        bool proved) const;
  [[nodiscard]] SpatialJet jet(Point at, double w) const;

  // Whether the pattern is proved to stay above `floor` on the cut between two lobes.
  [[nodiscard]] bool stays_above(const Lobe& from, const Lobe& to, double floor) const;

 private:
  [[nodiscard]] Field table_on_disc(const Chart& chart, Point centre, Point half) const;

  const CentredArray& centred_;
  const Element& element_;
  SumCounter& counter_;
  double order_, unit_;
  Vector3 spread_;
  double per_typical_;
};

}  // namespace asf
