// A tabulated field magnitude, and proved ranges of it and its slopes. Angles are in radians.
//
// Between four nodes the field is bilinear, so on any rectangle within such a patch the field and
// both slopes are least and greatest at the corners. A few patches are read corner by corner; many
// are read from a pyramid of those extremes.
#pragma once

#include <array>
#include <span>
#include <vector>

#include "array/affine.hpp"

namespace asf {

class ElementTable {
 public:
  struct Ranges {
    Range field = Range::empty(), per_theta = Range::empty(), per_phi = Range::empty();
    Range per_arc = Range::empty();  // per_phi / theta; only if broadside has one value
  };
  // The field at a point, and its derivatives within the patch that holds the point.
  struct Local {
    double field, per_theta, per_phi, twist;
  };
  // A column of the table, near broadside.
  struct Meridian {
    Point direction;
    double field, per_theta;
  };

  // Magnitudes [theta][phi], periodic in phi. Theta ascends from 0 to at least 90 degrees; phi
  // ascends within [0, 360).
  ElementTable(std::span<const double> theta_deg, std::span<const double> phi_deg,
               std::span<const double> field);

  // At most 1, and zero past the last theta. Broadside is one direction: it has its row's greatest.
  [[nodiscard]] double field(double theta, double phi) const;
  [[nodiscard]] Local local(double theta, double phi) const;
  // Over a rectangle in front, with the slopes on both sides of any kink that it touches. The
  // slopes leave out patches that are zero throughout, and are empty if all are.
  [[nodiscard]] Ranges enclose(Range theta, Range phi) const;
  // How far it is from an angle to the next node in the direction of `way`.
  [[nodiscard]] double to_theta_node(double theta, double way) const;
  [[nodiscard]] double to_phi_node(double phi, double way) const;

  [[nodiscard]] const std::vector<Meridian>& meridians() const { return meridians_; }
  [[nodiscard]] bool varies_with_phi() const { return columns_ > 1; }
  // Whether opposite azimuths are alike.
  [[nodiscard]] bool even() const { return even_; }
  // Whether the row at theta = 0 has one value.
  [[nodiscard]] bool continuous() const { return continuous_; }
  // Whether the last step before the horizon changes nothing.
  [[nodiscard]] bool level_at_horizon() const { return level_at_horizon_; }
  // The finest step.
  [[nodiscard]] double resolution() const { return resolution_; }

  // Angles this near to a node are on it.
  static constexpr double kNodeWidth = 1e-11;

 private:
  struct Axis {
    std::vector<double> nodes, per_step;
    double per_mean_step = 0;

    void assign(std::span<const double> degrees);
    // The interval that holds an angle, or the nearest.
    [[nodiscard]] size_t locate(double angle) const;
    [[nodiscard]] double part(size_t interval, double angle) const {
      return std::clamp((angle - nodes[interval]) * per_step[interval], 0.0, 1.0);
    }
  };
  // The greatest of the field and its slopes, and then of their negatives.
  using Extremes = std::array<float, 8>;
  struct Level {
    size_t start, columns;
  };

  [[nodiscard]] double wrapped(double phi) const;
  // Of a patch, between these parts of its steps.
  void include(size_t row, size_t column, Range down, Range across, Ranges& ranges) const;
  void include(Range theta, Range phi, Ranges& ranges) const;
  void find_shape();
  void build_pyramid();

  Axis theta_, phi_;  // phi repeats its first node a turn later
  size_t columns_ = 0, front_rows_ = 0;
  std::vector<double> field_;  // with the first column repeated too
  double broadside_ = 0, resolution_ = 1;
  bool even_ = true, continuous_ = true, level_at_horizon_ = true;
  std::vector<Meridian> meridians_;
  // Level (i, k) has blocks of 2^(i + 1) by 2^(k + 1) patches.
  std::vector<Level> levels_;
  size_t phi_levels_ = 0;
  std::vector<Extremes> pyramid_;
};

}  // namespace asf
