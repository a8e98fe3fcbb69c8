#include "sky/antenna.hpp"

#include "runtime/range.hpp"

namespace asf::sky {
namespace {

// Lobes in a radian that the elements' own pattern adds, so that even one element is resolved.
constexpr double kElementLobes = 1, kTableLobes = 3;

// The field of a wire of unit current, which is 1 across the wire.
Vec3 wire_field(Vec3 wire, Vec3 direction, bool half_wave) {
  const double along = dot(wire, direction), across = 1 - square(along);
  const double taper = !half_wave      ? 1
                       : across < 1e-9 ? kPi / 4
                                       : std::cos(kPi / 2 * along) / across;
  return (wire - direction * along) * taper;
}

// Of a sphere that holds all the points. Its centre is their mean, or the middle of a long chord.
double enclosing_diameter(std::span<const Vec3> points) {
  if (points.empty()) return 0;
  const auto farthest = [&](Vec3 from) {
    return std::ranges::max(points, {}, [&](Vec3 at) { return dot(at - from, at - from); });
  };
  Vec3 mean;
  for (const Vec3 at : points) mean = mean + at * (1 / static_cast<double>(points.size()));
  const Vec3 end = farthest(mean), middle = (end + farthest(end)) * 0.5;
  return 2 * std::min(length(end - mean), length(farthest(middle) - middle));
}

}  // namespace

Antenna Antenna::advanced(double distance) const {
  const double cosine = std::cos(distance / ring_radius), sine = std::sin(distance / ring_radius);
  const Basis turn{{cosine, 0, -sine}, {0, 1, 0}, {sine, 0, cosine}};
  Antenna moved = *this;
  for (Vec3& at : moved.positions) at = origin + turn.outward(at - origin);
  for (Basis& own : moved.frames)
    own = {turn.outward(own.x), turn.outward(own.y), turn.outward(own.z)};
  return moved;
}

void Antenna::prepare() {
  if (ring_radius > 0) frames.resize(count());
  for (size_t n = 0; ring_radius > 0 && n < count(); ++n) {
    const Vec3 at = positions[n] - origin;
    frames[n] = Basis::facing(unit({at.x, 0, at.z}), turns_deg.empty() ? 0 : turns_deg[n]);
  }
  const auto differs = [&](const Jones& port) { return port != ports.front(); };
  alike_ = frames.empty() && radiator.kind != Radiator::Kind::embedded &&
           std::ranges::none_of(ports, differs);
  flat_ = alike_ && std::ranges::all_of(positions, [](Vec3 at) { return at.z == 0; });
  diameter_ = enclosing_diameter(positions);
  least_lobes_ = radiator.tables || radiator.magnitude.tabulated()
                     ? kTableLobes
                     : kElementLobes + std::sqrt(radiator.magnitude.exponent()) / 2;
}

bool Antenna::analytic() const {
  // A unit field of Ludwig's definition is not continuous behind an isotropic element.
  return radiator.kind == Radiator::Kind::scalar && !radiator.magnitude.tabulated() &&
         (alike_ || !polarised() || !radiator.magnitude.isotropic());
}

Field Antenna::field_of(size_t element, Vec3 direction) const {
  using enum Radiator::Kind;
  const Basis frame = frames.empty() ? Basis{} : frames[element];
  const Vec3 own = frame.inward(direction);
  const Jones& port = ports[element];
  Field field;
  if (radiator.kind == scalar) {
    const double size = std::sqrt(radiator.magnitude.gain(own.uv(), own.z));
    if (size > 0) field = Field::of(Basis::facing(own), port) * size;
  } else if (radiator.kind == vector_table) {
    std::array<double, 3> re{}, im{};
    radiator.tables->interpolate(own.uv(), own.z, re.data(), im.data());
    field = {{re[0], re[1], re[2]}, {im[0], im[1], im[2]}};
  } else {
    // A linear polarisation is one wire. Any other is two crossed wires that are fed in quadrature.
    const Field wires = Field::of({}, port);
    const auto of = [&](Vec3 current) {
      if (current == Vec3{}) return current;
      return wire_field(unit(current), own, radiator.kind == half_wave_dipole) * length(current);
    };
    field = {of(wires.re), of(wires.im)};
  }
  return {frame.outward(field.re), frame.outward(field.im)};
}

std::array<Complex, 2> Antenna::shared(Vec3 direction) const {
  if (!polarised()) return {std::sqrt(radiator.magnitude.gain(direction.uv(), direction.z)), 0};
  const Field field = field_of(0, direction);
  const std::array<Field, 2> axes = polarisations(direction);
  return {field.along(axes[0]), field.along(axes[1])};
}

double Antenna::factor(Vec3 direction, Component component) const {
  if (!alike_) return 1;
  if (!polarised()) return std::sqrt(radiator.magnitude.gain(direction.uv(), direction.z));
  const auto [co, other] = shared(direction);
  return std::sqrt((component != Component::cross ? power_of(co) : 0) +
                   (component != Component::co ? power_of(other) : 0));
}

void Antenna::responses(Vec3 direction, double frequency, Complex* out) const {
  const size_t size = count();
  const std::array<Field, 2> axes = parts() > 1 ? polarisations(direction) : std::array<Field, 2>{};
  std::vector<double> re, im;
  if (radiator.kind == Radiator::Kind::embedded) {
    re.resize(radiator.tables->count());
    im.resize(re.size());
    radiator.tables->interpolate(direction.uv(), direction.z, re.data(), im.data());
  }
  for (size_t n = 0; n < size; ++n) {
    // Embedded patterns already hold the phases of their heights.
    const Vec3 at{positions[n].x, positions[n].y, re.empty() ? positions[n].z : 0};
    const auto path = [&] { return phasor(frequency * dot(at, direction)); };
    if (alike_) {
      out[n] = path();
    } else if (parts() > 1) {
      const Field field = re.empty() ? field_of(n, direction)
                                     : Field{{re[n], re[size + n], re[2 * size + n]},
                                             {im[n], im[size + n], im[2 * size + n]}};
      const Complex turn = field.re == Vec3{} && field.im == Vec3{} ? 0 : path();
      out[n] = field.along(axes[0]) * turn;
      out[size + n] = field.along(axes[1]) * turn;
    } else if (!re.empty()) {
      out[n] = Complex(re[n], im[n]) * path();
    } else {
      const Vec3 own = frames[n].inward(direction);
      const double gain = radiator.magnitude.gain(own.uv(), own.z);
      out[n] = gain > 0 ? std::sqrt(gain) * path() : 0;
    }
  }
}

}  // namespace asf::sky
