#include "sky/region.hpp"

#include <span>

namespace asf::sky {
namespace {

constexpr double kQuarter = kPi / 2;
constexpr Range kFront{-kQuarter, kQuarter}, kRound{-kPi, kPi};
constexpr double kSameAngle = 1e-12;  // radians
// A circle is clipped to a region by testing this many points, and then halving each step in which
// the answer changes. Points near the region's own corners are tested too, so no sliver is lost.
constexpr int kClippingSteps = 1024, kClippingHalvings = 46;

Basis turned_about_z(double degrees) { return Basis::facing({0, 0, 1}, degrees); }

// The same angle within half a turn of a range's middle.
double nearest_turn(double angle, Range range) {
  return range.middle() + std::remainder(angle - range.middle(), 2 * kPi);
}

bool within(double angle, Range range) {
  return std::abs(angle - range.middle()) <= range.radius() + kSameAngle;
}

Outline shape_of(const Region& region, const View& view) {
  if (region.kind == Region::Kind::polygon) return {region.vertices, region.outside};
  const double scale = region.narrows ? 1 / view.frequency : 1;
  return {region.centre.value_or(view.beam.uv()),
          {region.ellipse.semi_axes * scale, region.ellipse.frame},
          region.outside};
}

Range angles_off_beam(const Region& region, const View& view) {
  const double scale = region.narrows ? 1 / view.frequency : 1;
  return {region.first.low * scale, std::min(region.first.high * scale, kPi)};
}

// Points in u and v that lie on a shape, or span it.
std::vector<Point> landmarks(const Region& region, const View& view) {
  if (region.kind == Region::Kind::polygon) return region.vertices;
  const Point centre = region.centre.value_or(view.beam.uv());
  const double radius = max_norm(region.ellipse.semi_axes) / (region.narrows ? view.frequency : 1);
  return {centre, centre + Point{radius, radius}, centre - Point{radius, radius}};
}

// The box of azimuth and elevation around a shape in u and v.
Patch box_around(std::span<const Point> points) {
  Range u = Range::empty(), v = Range::empty(), azimuth = Range::empty();
  for (const Point at : points) {
    u.include(at.u);
    v.include(std::clamp(at.v, -1.0, 1.0));
  }
  for (const double across : {u.low, u.high}) {
    for (const double up : {v.low, v.high, v.clamp(0)})
      azimuth.include(std::asin(std::clamp(across / (upward({0, up}) + 1e-300), -1.0, 1.0)));
  }
  return {{}, azimuth, {std::asin(v.low), std::asin(v.high)}};
}

std::vector<Patch> box_patches(const Region& region, Range reach) {
  std::vector<Patch> patches;
  const auto add = [&](Range azimuth, Range elevation) {
    for (const double turn : {-2 * kPi, 0.0, 2 * kPi}) {
      const Range own{std::max(azimuth.low + turn, reach.low),
                      std::min(azimuth.high + turn, reach.high)};
      const double least = region.outside || azimuth.radius() > 0 ? kSameAngle : 0;
      if (own.radius() >= least && (elevation.radius() > 0 || !region.outside))
        patches.push_back({{}, own, elevation});
    }
  };
  if (!region.outside) {
    add(region.first, region.second);
    return patches;
  }
  add({region.first.high, region.first.low + 2 * kPi}, kFront);
  add(region.first, {-kQuarter, region.second.low});
  add(region.first, {region.second.high, kQuarter});
  return patches;
}

// The pole of these patches is the beam, so the angle from the beam is a coordinate.
std::vector<Patch> cone_patches(const Region& region, const View& view) {
  const Vec3 axis = region.axis.value_or(view.beam);
  const Basis own = Basis::facing(axis);
  const Range angles = angles_off_beam(region, view);
  const double last = view.front ? std::min(angle_between(axis, *view.front) + kQuarter, kPi) : kPi;
  std::vector<Patch> patches;
  const auto add = [&](double from, double to) {
    if (from > last + kSameAngle || (region.outside && from >= to)) return;
    const Range elevation{kQuarter - std::max(std::min(to, last), from), kQuarter - from};
    patches.push_back({{own.y, own.z, own.x}, to > 0 ? kRound : Range{}, elevation});
    patches.back().origin = kQuarter;
    patches.back().by_elevation = -1;
  };
  if (region.outside) {
    add(0, angles.low);
    add(angles.high, kPi);
  } else {
    add(angles.low, angles.high);
  }
  return patches;
}

void add_arcs(const Region& region, const View& view, Patch circle, double beam_azimuth,
              std::vector<Patch>& patches) {
  const auto inside = [&](double azimuth) {
    const Vec3 direction = circle.at(azimuth, circle.elevation.low).direction;
    return region.contains(direction, view) &&
           (!view.front || dot(direction, *view.front) >= -kSameAngle);
  };
  const Range whole = circle.azimuth;
  std::vector<double> tests;
  for (int i = 0; i <= kClippingSteps; ++i)
    tests.push_back(std::lerp(whole.low, whole.high, 1.0 * i / kClippingSteps));
  const Range off = angles_off_beam(region, view);
  for (const double own : {beam_azimuth, beam_azimuth - off.middle(), beam_azimuth + off.middle(),
                           region.first.middle()})
    tests.push_back(whole.clamp(own));
  for (const Point at : landmarks(region, view))
    tests.push_back(circle.nearest(in_front(at))->azimuth);
  std::ranges::sort(tests);
  const auto border = [&](double in, double out) {
    for (int i = 0; i < kClippingHalvings; ++i)
      (inside((in + out) / 2) ? in : out) = (in + out) / 2;
    return in;
  };
  const auto add = [&](double from, double to) {
    Patch& arc = patches.emplace_back(circle);
    arc.azimuth = {from, to};
    arc.by_azimuth = region.kind == Region::Kind::off_beam && from + to < 2 * beam_azimuth ? -1 : 1;
    arc.origin = region.kind == Region::Kind::off_beam ? -arc.by_azimuth * beam_azimuth : 0;
  };
  for (size_t i = 0; i < tests.size(); ++i) {
    if (!inside(tests[i])) continue;
    double from = i == 0 ? whole.low : border(tests[i], tests[i - 1]);
    while (i + 1 < tests.size() && inside(tests[i + 1])) ++i;
    const double to = i + 1 == tests.size() ? whole.high : border(tests[i], tests[i + 1]);
    if (region.kind == Region::Kind::off_beam && from < beam_azimuth && beam_azimuth < to) {
      add(from, beam_azimuth);
      from = beam_azimuth;
    }
    // Outside a shape that reaches the horizon, the one point that is left is no region.
    if (!region.outside || to - from > 1e-4) add(from, to);
  }
}

}  // namespace

bool Patch::halve(Vec3 normal) {
  const auto symmetric = [&](const Outline& each) { return each.symmetric(normal); };
  if (!std::ranges::all_of(outlines, symmetric)) return false;
  if (is_arc() && azimuth.radius() == 0)
    return std::abs(dot(at(azimuth.low, elevation.low).direction, normal)) < kSameAngle;
  const auto across = [&](Vec3 axis) { return length(cross(axis, normal)) < kSameAngle; };
  if (across(axes.z) && by_azimuth == 0 && azimuth.radius() > kPi - kSameAngle) {
    azimuth = kFront;
    return true;
  }
  if (!across(axes.x) && !across(axes.y)) return false;
  Range& range = across(axes.x) ? azimuth : elevation;
  const double slope = across(axes.x) ? by_azimuth : by_elevation;
  if (slope != 0 || std::abs(range.middle()) > kSameAngle) return false;
  range.low = range.middle();
  return true;
}

bool Patch::allows(Vec3 direction) const {
  return std::ranges::all_of(outlines, [&](const Outline& each) { return each.allows(direction); });
}

std::optional<Patch::Place> Patch::nearest(Vec3 direction) const {
  bool moved = false;
  for (const Outline& outline : outlines) {
    if (outline.allows(direction)) continue;
    direction = outline.nearest(direction);
    moved = true;
  }
  const Vec3 own = axes.inward(direction);
  Place place{direction, nearest_turn(std::atan2(own.x, own.z), azimuth),
              std::atan2(own.y, std::sqrt(square(own.x) + square(own.z))), moved};
  if (!within(place.azimuth, azimuth) || !within(place.elevation, elevation)) {
    const bool ends = !within(place.azimuth, azimuth) || !is_arc();
    place = at(azimuth.clamp(place.azimuth), elevation.clamp(place.elevation));
    place.moved = moved || ends;
    moved = true;
  }
  return !moved || allows(place.direction) ? std::optional(place) : std::nullopt;
}

std::pair<Patch, double> cut_through_beam(const View& view, double cut_deg) {
  if (view.curved) return {{Basis::facing(view.beam, cut_deg), kRound, {}}, 0};
  const Basis axes = turned_about_z(cut_deg);
  const Vec3 beam = axes.inward(view.beam);
  const double elevation = std::asin(std::clamp(beam.y, -1.0, 1.0));
  return {{axes, kFront, {elevation, elevation}}, std::atan2(beam.x, beam.z)};
}

bool Region::contains(Vec3 direction, const View& view) const {
  switch (kind) {
    case Kind::everywhere:
      return !outside;
    case Kind::interval: {
      const Vec3 own = turned_about_z(cut_deg).inward(direction);
      const bool in_plane = outside || std::abs(own.y) < 1e-9;
      return in_plane && within(nearest_turn(std::atan2(own.x, own.z), first), first) != outside;
    }
    case Kind::box:
      return (within(nearest_turn(std::atan2(direction.x, direction.z), first), first) &&
              within(std::asin(std::clamp(direction.y, -1.0, 1.0)), second)) != outside;
    case Kind::off_beam:
      return within(angle_between(direction, axis.value_or(view.beam)),
                    angles_off_beam(*this, view)) != outside;
    default:
      return direction.z < -kSameAngle ? outside : shape_of(*this, view).allows(direction);
  }
}

std::vector<Patch> Region::patches(const View& view) const {
  std::vector<Patch> found;
  const bool single = kind == Kind::off_beam && first.high == 0;
  if (kind == Kind::interval && !outside) return {{turned_about_z(cut_deg), first, {}, {}, 0, 1}};
  if (view.line && view.front && !leaves_line && !single) {
    const Basis axes{*view.line, cross(*view.front, *view.line), *view.front};
    const Vec3 from = axes.inward(axis.value_or(view.beam));
    add_arcs(*this, view, {axes, kFront, {}}, std::atan2(from.x, from.z), found);
    return found;
  }
  if (!cuts_deg.empty()) {
    // A mask's true angles from the beam lie along great circles. The cuts of the sidelobes are
    // the same however the main lobe is stated.
    View planes = view;
    planes.curved = view.curved || (kind == Kind::off_beam && !outside);
    planes.beam = axis.value_or(view.beam);
    for (const double cut : cuts_deg) {
      const auto [circle, beam_azimuth] = cut_through_beam(planes, cut);
      add_arcs(*this, view, circle, beam_azimuth, found);
    }
    return found;
  }
  const bool upright = view.front == Vec3{0, 0, 1};
  if (kind == Kind::off_beam) {
    found = cone_patches(*this, view);
  } else if (kind == Kind::everywhere) {
    return {
        {view.front ? Basis::facing(*view.front) : Basis{}, view.front ? kFront : kRound, kFront}};
  } else if (kind == Kind::box) {
    found = box_patches(*this, upright ? kFront : kRound);
  } else {
    found = {outside ? Patch{{}, kFront, kFront} : box_around(landmarks(*this, view))};
    found.front().outlines = {shape_of(*this, view)};
    if (outside && !upright) found.push_back({{}, {kQuarter, 3 * kQuarter}, kFront});
  }
  for (Patch& patch : found) {
    if (view.front && !single && (kind == Kind::off_beam || !upright))
      patch.outlines.emplace_back(*view.front);
  }
  return found;
}

}  // namespace asf::sky
