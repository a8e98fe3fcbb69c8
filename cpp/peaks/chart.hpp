// Coordinates of the upper half of the sphere. Angles are smooth up to the horizon, and an element
// table's kinks run along them. Away from the horizon, u and v suit a flat array better.
#pragma once

#include <array>

#include "array/affine.hpp"

namespace asf {

// A point is (theta, phi) on the sky. On a cut it is (alpha, 0), where the direction is
// (radius sin alpha, offset, radius cos alpha) in the cut's frame. On a disc it is (u, v) in the
// array's frame, and its patches have no w.
class Chart {
 public:
  // A box of the chart as directions: u, v and w in the array's frame, and their derivatives.
  // Their centres and slopes are exact at the box's centre.
  struct Patch {
    std::array<Affine, 3> at;
    std::array<Gradient, 3> rate;

    [[nodiscard]] Point middle() const { return {at[0].centre, at[1].centre}; }
  };
  // Of a point on a cut: (theta, phi), and their derivatives by alpha. All four are monotone on
  // either side of alpha = 0.
  struct Polar {
    Point angles, rates;
  };

  static Chart sky(const Frame& centred);
  // Enclosures hold for the part of a box that is within `radius` of broadside.
  static Chart disc(const Frame& centred, double radius);
  // `direction` is in the array's frame.
  static Chart cut(const Frame& centred, Point direction, double offset, Range span);

  [[nodiscard]] bool planar() const { return planar_; }
  [[nodiscard]] bool angular() const { return angular_; }
  [[nodiscard]] double radius() const { return radius_; }
  // Of the array's frame, or of a cut.
  [[nodiscard]] double azimuth() const { return azimuth_; }
  [[nodiscard]] bool through_broadside() const { return offset_ == 0; }
  // Of the first coordinate.
  [[nodiscard]] Range span() const { return span_; }
  [[nodiscard]] Patch enclose(Point centre, Point half) const;
  // At alpha = 0, `side` tells from which side it is approached.
  [[nodiscard]] Polar polar(double alpha, double side) const;
  // The point nearest to a direction of the array's frame.
  [[nodiscard]] Point locate(Point at, double w) const;

 private:
  bool planar_ = false, angular_ = true;
  Frame to_array_;
  double azimuth_ = 0, offset_ = 0, radius_ = 1;
  Range span_;
};

}  // namespace asf
