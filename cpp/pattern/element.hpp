// The power pattern of one element.
#pragma once

#include <cstdint>
#include <vector>

#include "pattern/geometry.hpp"

namespace asf {

class Element {
 public:
  // The gain over a box, and the range of the gradient of its logarithm.
  struct Enclosure {
    double highest = 1;
    Point slope_low, slope_high;
  };
  // The gain at a point, with the derivatives of its logarithm.
  struct Local {
    double gain = 1;
    Point slope;
    double uu = 0, uv = 0, vv = 0;
  };

  Element() = default;  // isotropic
  // Field cos^q theta in front and nothing behind; q = 0 is isotropic.
  explicit Element(double exponent);
  // Field magnitudes [theta][phi], bilinear between nodes and periodic in phi. Theta ascends from 0
  // to at least 90 degrees; phi ascends within [0, 360).
  Element(std::vector<double> theta_deg, std::vector<double> phi_deg, std::vector<double> field);

  [[nodiscard]] bool isotropic() const { return kind_ == Kind::isotropic; }
  [[nodiscard]] bool tabulated() const { return kind_ == Kind::table; }
  // A table's finest step in radians.
  [[nodiscard]] double resolution() const { return resolution_; }

  // At most 1. Beyond the horizon it is zero, unless the element is isotropic.
  [[nodiscard]] double gain(Point uv) const { return isotropic() ? 1 : gain(uv, false); }
  [[nodiscard]] double gain(Point uv, bool behind) const;

  // These two take and give coordinates of `frame`.
  [[nodiscard]] Local local(const Frame& frame, Point at) const;
  [[nodiscard]] Enclosure enclose(const Frame& frame, Point centre, Point radius) const;

 private:
  enum class Kind : std::uint8_t { isotropic, cosine, table };

  [[nodiscard]] double table_field(double theta, double phi) const;
  // The gain at the nearest visible direction.
  [[nodiscard]] double clamped_gain(Point uv) const;
  [[nodiscard]] Enclosure enclose_cosine(Point centre, Point radius) const;
  [[nodiscard]] Enclosure enclose_table(const Frame& frame, Point centre, Point radius) const;

  Kind kind_ = Kind::isotropic;
  double exponent_ = 0, resolution_ = 1;
  std::vector<double> theta_, phi_, field_;
};

}  // namespace asf
