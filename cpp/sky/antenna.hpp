// Elements in space, each with its own orientation, and the field that each radiates.
#pragma once

#include <cstdint>
#include <memory>
#include <span>

#include "array/element.hpp"
#include "models/embedded_patterns.hpp"
#include "sky/vector.hpp"

namespace asf::sky {

enum class Component : std::uint8_t { total, co, cross };

// The pattern of an element in its own frame.
struct Radiator {
  enum class Kind : std::uint8_t {
    scalar,  // `magnitude`; if the antenna is polarised, times a unit field of Ludwig's definition
    short_dipole,
    half_wave_dipole,
    vector_table,  // `tables` has the x, y and z components
    embedded,  // `tables` has each element's field, or its three components, in the array's frame
  };

  Kind kind = Kind::scalar;
  Element magnitude{};
  std::shared_ptr<const EmbeddedPatterns> tables{};
};

// Its field has one part, or two if the elements are polarised and differ: the co-polar and the
// cross-polar. If all elements are alike, the one part is the array factor, and factor() is the
// element's share.
struct Antenna {
  std::vector<Vec3> positions;  // in wavelengths, from the point to which phases refer
  std::vector<Basis> frames{};  // none if all elements face +z alike
  Radiator radiator{};
  std::vector<Jones> ports{};  // each element's polarisation in its frame; none for a scalar field
  Jones wanted{};              // the co-polarisation

  // Elements that move along a ring about the y axis face outward, and are then turned by these.
  double ring_radius = 0;
  std::vector<double> turns_deg{};
  Vec3 origin{};  // of the positions that were given, seen from the point to which phases refer

  // Must be called after the members above have changed.
  void prepare();

  // The same antenna, with every element so many wavelengths further along its ring.
  [[nodiscard]] Antenna advanced(double distance) const;
  // The direction in which an element moves along that ring.
  [[nodiscard]] Vec3 tangent(size_t element) const { return cross({0, 1, 0}, frames[element].z); }

  [[nodiscard]] size_t count() const { return positions.size(); }
  [[nodiscard]] bool polarised() const { return !ports.empty(); }
  [[nodiscard]] bool alike() const { return alike_; }
  [[nodiscard]] bool flat() const { return flat_; }  // alike, and in the x-y plane
  [[nodiscard]] size_t parts() const { return polarised() && !alike_ ? 2 : 1; }
  // Whether the elements are isotropic or cos^q, so that their derivatives have known bounds.
  [[nodiscard]] bool analytic() const;
  // About the number of lobes in a radian, at a frequency ratio.
  [[nodiscard]] double lobes(double frequency) const {
    return diameter_ * frequency + least_lobes_;
  }

  // What the field's magnitude is multiplied by. It is 1 unless the elements are alike.
  [[nodiscard]] double factor(Vec3 direction, Component component) const;
  // For elements that are alike: the co-polar and cross-polar field of one.
  [[nodiscard]] std::array<Complex, 2> shared(Vec3 direction) const;
  // Writes each element's field for a weight of 1, as out[part * count() + element].
  void responses(Vec3 direction, double frequency, Complex* out) const;
  // The unit co-polar and cross-polar fields in a direction.
  [[nodiscard]] std::array<Field, 2> polarisations(Vec3 direction) const {
    const Basis axes = Basis::facing(direction);
    return {Field::of(axes, wanted), Field::of(axes, wanted.orthogonal())};
  }

 private:
  [[nodiscard]] Field field_of(size_t element, Vec3 direction) const;

  bool alike_ = true, flat_ = true;
  double diameter_ = 0, least_lobes_ = 1;
};

}  // namespace asf::sky
