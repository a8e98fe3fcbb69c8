// A goal as a list of limits on the field of an antenna, and the feed that must meet them.
#pragma once

#include "layout/layout.hpp"
#include "sky/peaks.hpp"

namespace asf::sky {

// What a limit's level is relative to.
enum class Reference : std::uint8_t {
  peak,      // the highest co-polar field of the main lobe
  stated,    // the co-polar field in the beam's stated direction
  lobes,     // the lower of a difference beam's two lobes on its axis
  radiated,  // an isotropic source of the same power, so the level is in dBi
  drive,     // the peak of one element at amplitude 1, before the back-off
};
constexpr size_t kReferences = 5;

struct Limit {
  Region region;
  Profile profile;
  Reference reference = Reference::peak;
  // The search makes the least margin of these limits as great as it can. The others must be met.
  bool optimised = false;
  bool lobes_only = false;  // only the peaks of sidelobes count, and not the main lobe's skirt
  bool every_beam = false;  // it holds for each beam of the scan range

  // Whether it keeps the beam's peak exactly in the stated direction.
  [[nodiscard]] bool pins_peak() const {
    return reference == Reference::stated && profile.first_db <= 0;
  }
  // How far the limit lies from a reference that its own region may hold.
  [[nodiscard]] double room_db() const {
    const bool absolute = reference == Reference::radiated || reference == Reference::drive;
    return absolute ? kInfinity : std::min(std::abs(profile.first_db), std::abs(profile.last_db));
  }
  // Less drive meets such a limit, whatever the weights are.
  [[nodiscard]] bool met_by_backoff() const {
    return reference == Reference::drive && !profile.lower;
  }
};

struct Beam {
  enum class Shape : std::uint8_t { pencil, shaped, difference };

  Shape shape = Shape::pencil;
  View view;
  std::optional<Region> main_lobe;  // without one, the peak lies uphill of the stated direction
  double difference_deg = 0;
  std::vector<Limit> limits;
  std::optional<Region> scan;  // the directions to which the beam is steered
  Range frequencies{1, 1};
  // The exact measure then leaves out the radiated power, and the proof for elements that differ.
  bool levels_only = false;
  Region uphill{};  // without a main lobe, the peak is sought in this region
  // The normals of planes about which the pattern is known to be symmetric.
  std::vector<Vec3> mirrors{};

  [[nodiscard]] bool refers_to(Reference reference) const {
    return std::ranges::any_of(limits,
                               [&](const Limit& each) { return each.reference == reference; });
  }
  [[nodiscard]] bool has_floor(Reference reference) const {
    return std::ranges::any_of(limits, [&](const Limit& each) {
      return each.reference == reference && each.profile.lower;
    });
  }
  // Whether the greatest amplitude matters to the search.
  [[nodiscard]] bool needs_drive() const { return has_floor(Reference::drive); }
  // Whether a lower limit refers to the highest of several peaks.
  [[nodiscard]] bool needs_ceiling() const {
    return shape != Shape::pencil && has_floor(Reference::peak);
  }
  [[nodiscard]] bool in_band(double frequency) const {
    return frequencies.clamp(frequency) == frequency;
  }
  [[nodiscard]] bool has_range() const { return scan || frequencies.radius() > 0; }
  // A limit of 100 dB over the peak is only measured, and a back-off may cost nothing.
  [[nodiscard]] bool steers_search(const Limit& limit) const {
    if (limit.reference == Reference::peak && limit.profile.first_db >= 100 &&
        limit.profile.level())
      return false;
    return !limit.met_by_backoff() || needs_drive();
  }
};

// How the elements may be fed.
struct Controls {
  bool amplitude = false, phase = false;  // which of them may vary
  double least = 0;                       // the least amplitude, over the greatest
  int phase_bits = 0;                     // zero for continuous phases
  double step_db = 0;                     // zero for continuous amplitudes
  bool phase_steering = false;            // phase shifters steer, and not time delays
  double efficiency = 0;                  // the least
  bool shared_amplitude = false;          // among the beams
  // The values that a control can take, and each site's fixed factor. Either may be empty, and has
  // a greatest magnitude of 1 if it is not.
  std::vector<Complex> states{}, illumination{};

  [[nodiscard]] bool stepped() const { return phase_bits > 0 || step_db > 0 || !states.empty(); }
  [[nodiscard]] Complex factor(size_t site) const {
    return illumination.empty() ? 1 : illumination[site];
  }
  // The states, or the phase steps at the same amplitude, that lie nearest to a value, in order.
  [[nodiscard]] std::vector<Complex> nearest_values(Complex wanted, size_t most) const;
};

using Cell = std::array<int, 2>;
using Shape = std::vector<Cell>;

// Elements that share a control.
struct Subarrays {
  std::vector<std::uint32_t> labels;  // of each site, from 0; none if there are no subarrays
  bool element_steering = false;      // each element still has a phase shifter of its own
  // If the search chooses the groups, the labels are only a first choice, and each site has a cell
  // of a full rectangle. The groups are then tiles of these shapes, or else runs along x.
  std::vector<Cell> cells;
  std::vector<Shape> shapes;

  [[nodiscard]] bool designed() const { return !cells.empty(); }
};

struct Specification {
  // A limit that is missed by less than this many dB counts as met.
  static constexpr double kMetWithin = 1e-3;
  // Unless the efficiency has a limit, a design for directivity may hold at most this many times
  // the power that it radiates. With more, small errors of the weights would ruin the pattern.
  static constexpr double kMostSupergain = 10;

  Geometry geometry;
  Antenna antenna;              // without its positions, which each design gives
  std::vector<double> heights;  // of the sites, or none
  // By rows: the currents of coupled elements are this matrix times the weights. Or else empty.
  std::vector<Complex> coupling;
  Controls controls;
  Subarrays subarrays;
  std::vector<Beam> beams;
  // A label for each element, or none. A search gives elements with one label the same control.
  std::vector<std::uint32_t> tied;

  [[nodiscard]] bool guards(const Beam& beam) const {
    return beam.refers_to(Reference::radiated) && controls.efficiency == 0 &&
           (controls.amplitude || controls.phase);
  }
};

}  // namespace asf::sky
