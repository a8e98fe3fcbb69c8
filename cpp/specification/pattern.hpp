// One beam, steered to one direction at one frequency, and the worst points of its limits.
#pragma once

#include "specification/specification.hpp"

namespace asf::sky {

// The places of a design's elements.
struct Sites {
  std::vector<Vec3> positions;
  std::vector<Vec3> centres;  // for each element, the point whose path its steering makes up for
  std::vector<std::uint32_t> groups;  // each element's subarray, or none
};

// A subarray that has one phase shifter is steered by its centroid.
Sites sites_of(const Specification& spec, std::vector<Vec3> positions,
               std::vector<std::uint32_t> groups);

// The specification's antenna at some positions, with their middle as the centre of phase.
void place(Antenna& antenna, std::span<const Vec3> positions);

struct Aim {
  Vec3 direction;
  double frequency = 1;
  bool operator==(const Aim&) const = default;
};

// Unit vectors across a beam. A line has only the first.
std::array<Vec3, 2> across(const View& view, Vec3 beam);

// The weights of a beam when it is given another aim. Phases with steps are rounded again.
void steer(const Controls& controls, const Sites& sites, Vec3 fed, Aim aim,
           std::span<Complex> weights);
// The currents that some weights drive, or with `adjoint` the gradient by the weights.
void couple(const Specification& spec, std::vector<Complex>& values, bool adjoint = false);
// Antenna::responses() for each weight, which through a coupling drives every element.
void responses_to_weights(const Specification& spec, const Antenna& antenna, Aim aim,
                          std::vector<Complex>& out);
// |AF|^2 / (N sum |w|^2) over the N elements that are on.
double efficiency_toward(const Sites& sites, std::span<const Complex> weights, Vec3 direction);

enum class Rigour : std::uint8_t {
  search,   // sampled, with every peak that comes near its limit
  ranking,  // sampled
  exact,
};

// Fields are relative to the peak of one element at the greatest amplitude.
struct PatternReading {
  Aim aim;
  std::array<double, kReferences> references{};
  std::vector<Spot> main_peaks;  // the highest first
  std::array<Spot, 2> lobes{};   // of a difference beam
  // For each limit, the worst first. The list is empty if the limit does not hold for this aim.
  std::vector<std::vector<Spot>> worst;
  std::vector<bool> proved;

  [[nodiscard]] double reference(Reference which) const {
    return references[static_cast<size_t>(which)];
  }
  // In dB, before any back-off. The limit must have a worst point.
  [[nodiscard]] double margin(const Limit& limit, size_t index) const {
    return -limit.profile.sign() * decibels(square(std::max(worst[index].front().ratio, 1e-150) /
                                                   reference(limit.reference)));
  }
};

// The specification, the beam and the antenna must outlive it.
class Pattern {
 public:
  Pattern(const Specification& spec, const Beam& given, const Antenna& antenna, Aim to,
          bool moving = false);
  Pattern(const Pattern&) = delete;
  Pattern& operator=(const Pattern&) = delete;

  // The weights are those for this aim.
  PatternReading read(std::span<const Complex> weights, Rigour rigour);
  // Makes later readings look near a direction, where the samples have missed a peak.
  void watch(size_t limit, Vec3 direction);
  // Must be called if the elements have moved much.
  void forget_samples();

  // These refer to the weights of the last reading.
  double mean_power(bool exact);
  double slope_at_null() { return std::abs(across_null(1e-5)) / 1e-5; }

  [[nodiscard]] const Quadrature& quadrature();
  double element_power();  // the mean over the sphere of one element at amplitude 1

  const Beam& beam;
  const Aim aim;
  SkyField field;
  std::vector<std::optional<Zone>> zones;  // of the limits that hold for this aim
  std::optional<Zone> main_lobe;

 private:
  [[nodiscard]] Spot uphill_of_aim(const Zone& zone) const;
  std::vector<Spot> find_main_peaks(Rigour rigour);
  void find_lobes(PatternReading& reading);
  // The co-polar field so many radians to either side of a difference beam's null.
  std::array<Complex, 2> beside_null(double angle);
  Complex across_null(double angle) {
    const auto [before, after] = beside_null(angle);
    return (after - before) / 2.0;
  }
  std::vector<Spot> sampled_peaks(size_t index, const PatternReading& reading, Rigour rigour);

  const Specification* spec_;
  View view_;
  std::vector<std::optional<Survey>> surveys_;  // of the limits, the main lobe and its two halves
  std::vector<std::vector<Spot>> watched_;
  std::optional<Quadrature> quadrature_;
  Directions nodes_{true};
};

}  // namespace asf::sky
