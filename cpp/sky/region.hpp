// Regions of the sky, as a user states them and as the patches that the searches cover.
#pragma once

#include <cstdint>
#include <optional>

#include "runtime/range.hpp"
#include "sky/vector.hpp"

namespace asf::sky {

// A border that does not follow the axes of a patch: a horizon, or a shape in the u-v plane.
class Outline {
 public:
  // Near a point, the allowed side lies where a smooth function is at most zero.
  struct Crossing {
    enum class Kind : std::uint8_t { allowed, excluded, smooth, corner };
    Kind kind;
    Vec3 normal{};  // the function is normal . d - offset, unless the outline is an ellipse
    double offset = 0;
    double bend = 1;  // at least its second derivative along any circle of the sphere
  };

  explicit Outline(Vec3 front) : front_(front) {}
  // With `outside`, the allowed side is the outside of the shape.
  Outline(Point centre, Ellipse ellipse, bool outside)
      : centre_(centre), ellipse_(ellipse), outside_(outside) {}
  Outline(std::vector<Point> vertices, bool outside);

  [[nodiscard]] bool allows(Vec3 direction) const;
  // A direction on the outline, near one that is excluded.
  [[nodiscard]] Vec3 nearest(Vec3 direction) const;
  [[nodiscard]] Crossing near(Vec3 centre, double radius) const;
  [[nodiscard]] double value(const Crossing& crossing, Vec3 direction) const;
  // About the plane with this normal, which is the x or the y axis. A polygon never counts as such.
  [[nodiscard]] bool symmetric(Vec3 normal) const;

 private:
  [[nodiscard]] Point on_side(size_t side, Point at) const;

  std::optional<Vec3> front_;
  Point centre_;
  Ellipse ellipse_{};
  std::vector<Point> vertices_;  // anticlockwise
  bool outside_ = false;
};

// An angle in radians. The nodes of a grid share the sines and cosines of their rows and columns.
struct Angle {
  double value, sine, cosine;

  Angle(double radians = 0)  // NOLINT(*-explicit-*): any angle may be given as a number
      : value(radians), sine(std::sin(radians)), cosine(std::cos(radians)) {}
};

// A rectangle of azimuth and elevation about some axes, less what its outlines exclude. An arc has
// one elevation, and a point has one azimuth too. Angles are in radians.
struct Patch {
  // A direction with its coordinates.
  struct Place {
    Vec3 direction;
    double azimuth = 0, elevation = 0;
    bool moved = false;  // it was brought here from outside the patch
  };

  Basis axes;
  Range azimuth, elevation;
  std::vector<Outline> outlines{};
  // The angle along which a limit slopes is origin + by_azimuth * azimuth + by_elevation * ...
  double origin = 0, by_azimuth = 0, by_elevation = 0;

  [[nodiscard]] bool is_arc() const { return elevation.radius() == 0; }
  [[nodiscard]] bool is_round() const { return azimuth.radius() > kPi - 1e-9; }  // a whole turn
  [[nodiscard]] Place at(const Angle& around, const Angle& up) const {
    return {axes.outward({up.cosine * around.sine, up.sine, up.cosine * around.cosine}),
            around.value, up.value};
  }
  [[nodiscard]] bool allows(Vec3 direction) const;
  // The direction itself if it lies in the patch, or else one on the border nearby, if there is
  // one.
  [[nodiscard]] std::optional<Place> nearest(Vec3 direction) const;
  [[nodiscard]] double angle(const Place& place) const {
    return origin + by_azimuth * place.azimuth + by_elevation * place.elevation;
  }
  // If the patch and its limit are symmetric about the plane with this normal, only one side of the
  // patch is kept. It tells whether they are. Of two planes, that across x must come first.
  bool halve(Vec3 normal);
};

// What of the sphere is measured, and for which beam.
struct View {
  std::optional<Vec3> front = Vec3{0, 0, 1};  // none for the whole sphere
  std::optional<Vec3> line{};                 // the axis of a linear array
  bool curved = false;  // cuts are great circles, and not straight lines in u and v
  Vec3 beam{0, 0, 1};
  double frequency = 1;  // as a ratio to that of the array's wavelength
};

struct Region {
  enum class Kind : std::uint8_t {
    everywhere,
    interval,  // `first` is the angle from broadside, in the plane at `cut_deg`
    box,       // `first` is the azimuth, and `second` the elevation
    ellipse,   // in u and v, about `centre`, or else about the beam
    polygon,   // in u and v
    off_beam,  // `first` is the angle from the beam, or from `axis`
  };

  Kind kind = Kind::everywhere;
  Range first{}, second{};  // in radians
  double cut_deg = 0;
  std::optional<Point> centre{};
  std::optional<Vec3> axis{};
  Ellipse ellipse{};
  std::vector<Point> vertices{};
  bool outside = false;  // the region is all but that shape
  bool narrows = false;  // it is the edge of a main lobe, which shrinks as the frequency rises
  std::vector<double> cuts_deg{};  // only these planes through the beam count
  bool leaves_line = false;        // for a linear array, it counts outside the array's plane too

  static Region point(std::optional<Vec3> direction = {}) {
    return {.kind = Kind::off_beam, .axis = direction};
  }
  [[nodiscard]] bool contains(Vec3 direction, const View& view) const;
  // The list is empty if none of the region is in view.
  [[nodiscard]] std::vector<Patch> patches(const View& view) const;
};

// The circle through the beam at an angle from the x axis, with the beam's azimuth on it.
std::pair<Patch, double> cut_through_beam(const View& view, double cut_deg);

}  // namespace asf::sky
