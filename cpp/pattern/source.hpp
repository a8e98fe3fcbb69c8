// An array prepared for the peak search, and what one evaluation proves about a box around it.
// docs/accuracy.md gives the argument.
#pragma once

#include "pattern/cloud.hpp"

namespace asf {

// The power |F|^2 at a direction with its derivatives, in units of a cell's radius.
struct Jet {
  Point at;
  double power = 0;
  Point gradient;
  double uu = 0, uv = 0, vv = 0;
  double size[4] = {};  // of F's Taylor terms of each degree: the sum of their magnitudes
};

// The power over a box, as a function of t in [-1, 1]^2: a quadratic, and bounds on the value,
// slope and curvature of the rest.
struct Model {
  Model(const Jet& jet, double scale, double remainder);

  [[nodiscard]] double highest() const;
  // How far the power can be from its value at the centre.
  [[nodiscard]] double variation() const;
  [[nodiscard]] bool concave(bool planar) const;
  [[nodiscard]] Point bend(Point direction) const {
    return {uu * direction.u + uv * direction.v, uv * direction.u + vv * direction.v};
  }

  double power;
  Point gradient;
  double uu, uv, vv;
  double rest_value, rest_slope, rest_curvature;
};

// The active elements, centred, with the largest weight scaled to 1. Directions are in `frame`.
// A source that is not planar is seen along the line v = offset.
class Source {
 public:
  void load(const Array& array);
  // `whole` as seen along the line through a direction (both in true coordinates).
  void cut(const Source& whole, Point through, Point direction);
  // Sets the radius of a cell; `v` must be zero for a line.
  void set_unit(Point radius);

  [[nodiscard]] Jet jet(Point at) const;
  // The sampling steps that give `density` samples a lobe.
  [[nodiscard]] Point steps(double density) const {
    return {1 / (density * std::max(extent.u, 1.0)), 1 / (density * std::max(extent.v, 1.0))};
  }

  Cloud cloud;
  Frame frame;
  bool planar = false;
  double offset = 0;
  bool coherent = false;   // all weights are positive, so |F| is greatest at broadside
  double scale = 1;        // the magnitude of the largest weight before scaling
  double total = 0;        // sum |w|
  double quartic[5] = {};  // sum |w| |x|^(4 - k) |y|^k
  Point extent;
  Point unit, per_unit;
  double remainder = 0;  // bounds F's Taylor terms of degree four and above, over a cell

 private:
  void choose_frame();
  void take_active(const Array& array);
  void centre(const double* x, const double* y);
  void centre() { centre(cloud.x.data(), cloud.y.data()); }
  void take_moments();
  [[nodiscard]] kernels::Terms padded_terms() const;

  size_t ones_ = 0;  // the cloud is a line of this many unit weights, which the next may reuse
};

}  // namespace asf
