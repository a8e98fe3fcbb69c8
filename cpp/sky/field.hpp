// The field operator of an antenna: linear in the weights, in any directions, with its adjoint.
#pragma once

#include <optional>

#include "convex/site_field.hpp"
#include "sky/antenna.hpp"

namespace asf::sky {

// A list of directions, with what one SkyField has worked out for them.
class Directions {
 public:
  // With `reused`, a table of the elements' responses is worth keeping for them.
  explicit Directions(bool reused = false) : reused_(reused) {}

  void reserve(size_t count) { all_.reserve(count); }
  void add(Vec3 direction) { all_.push_back(direction); }
  // Keeps only the first so many.
  void truncate(size_t count);
  [[nodiscard]] size_t size() const { return all_.size(); }
  Vec3 operator[](size_t index) const { return all_[index]; }

 private:
  friend class SkyField;

  bool reused_;
  std::vector<Vec3> all_;
  std::vector<SiteField::Spot> spots_;
  size_t tabulated_ = 0, packed_ = 0;
  Buffer<float> table_;       // for each direction and part, a row of real and imaginary parts
  Buffer<double> u_, v_, w_;  // times the frequency
};

// The field in each direction of a list, padded. A second part is the cross-polar one.
struct Values {
  std::array<Buffer<double>, 2> re, im;

  void resize(size_t count, size_t parts);
  [[nodiscard]] Complex at(size_t k, size_t part = 0) const { return {re[part][k], im[part][k]}; }
  void add(size_t k, size_t part, Complex value) {
    re[part][k] += value.real();
    im[part][k] += value.imag();
  }
};

// The parts of a field that make a component: the first, and the one after the last.
inline std::pair<size_t, size_t> parts_of(Component component, size_t parts) {
  if (parts == 1) return {0, 1};
  return {component == Component::cross ? 1 : 0, component == Component::co ? 1 : 2};
}

// Holds working memory, so each thread needs its own. The antenna must outlive it.
class SkyField {
 public:
  // A quick field is true to this part of amplitude(). An exact one is in double precision.
  static constexpr double kQuickError = 2e-6;
  enum class Precision : std::uint8_t { quick, exact };

  // If the elements may move, nothing that depends on their positions is kept between calls.
  SkyField(const Antenna& given, double ratio, bool moving = false);

  void load(std::span<const Complex> weights);
  void read(Directions& directions, Precision precision, Values& out);
  // Adds the gradient of the sum of Re(conj(cotangent) F) over the listed directions. The gradient
  // by a weight is dL/dRe + j dL/dIm. That by the positions needs moving elements that are alike,
  // or that lie on a ring.
  void adjoint(Directions& directions, std::span<const std::uint32_t> listed,
               const Values& cotangent, std::span<Complex> by_weight, std::span<Vec3> by_position);

  // The magnitude of a component, without the antenna's factor().
  [[nodiscard]] double size(const Values& values, size_t k, Component component) const {
    const auto [first, end] = parts_of(component, antenna.parts());
    return std::sqrt(power_of(values.at(k, first)) +
                     (end - first > 1 ? power_of(values.at(k, 1)) : 0));
  }
  // The co-polar and the cross-polar field, with that factor.
  [[nodiscard]] std::array<Complex, 2> components(const Values& values, size_t k,
                                                  Vec3 direction) const;
  std::array<Complex, 2> at(Vec3 direction);  // the same in one direction, exactly
  [[nodiscard]] std::span<const Complex> weights() const { return weights_; }
  [[nodiscard]] double amplitude() const;  // the sum of the weights' magnitudes
  [[nodiscard]] double lobes() const { return antenna.lobes(frequency); }

  const Antenna& antenna;
  const double frequency;
  double seconds = 0;  // a model of the time that all calls have taken

 private:
  [[nodiscard]] bool tabulates(const Directions& directions) const;
  void pack(Directions& directions) const;
  void tabulate(Directions& directions);
  void pack_terms();
  void read_interpolated(Directions& directions, Values& out);
  void read_posed(Directions& directions, Precision precision, Values& out);
  void read_responses(const Directions& directions, Values& out);
  void adjoint_alike(const Directions& directions, std::span<const std::uint32_t> listed,
                     const Values& cotangent, std::span<Complex> by_weight,
                     std::span<Vec3> by_position);

  bool moving_;
  std::optional<SiteField> interpolated_;
  bool interpolation_loaded_ = false, terms_packed_ = false;
  std::vector<Complex> weights_;
  std::vector<kernels::PosedTerm> posed_;
  Buffer<double> x_, y_, z_, re_, im_, work_;
  Buffer<float> floats_;
  std::vector<SiteField::Spot> spots_;
  Values spare_;
};

// Directions and weights with which a sum of powers is the mean power over the sphere. The weights
// include the antenna's factor(). More `fineness` than 1 is for elements whose pattern has kinks.
struct Quadrature {
  std::vector<Vec3> directions;
  std::vector<double> weights;
};
Quadrature sphere_quadrature(const Antenna& antenna, double frequency, double fineness);

}  // namespace asf::sky
