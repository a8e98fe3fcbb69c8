// The peaks of a field relative to a limit, found by sampling a region and climbing.
#pragma once

#include "sky/field.hpp"
#include "sky/region.hpp"

namespace asf::sky {

// A limit on one component of the field, which may slope with an angle.
struct Profile {
  Component component = Component::total;
  bool lower = false;
  double first_db = 0, last_db = 0;
  Range angles{};            // in radians, at which those two levels hold
  bool logarithmic = false;  // the limit runs evenly in the logarithm of the angle

  [[nodiscard]] bool level() const { return first_db == last_db || angles.radius() == 0; }
  // As a ratio of fields. It goes on a little past its ends, so that it has no kink there.
  [[nodiscard]] double at(double angle) const;
  // The greatest derivative of its natural logarithm by the angle.
  [[nodiscard]] double rate() const;
  // What a ratio is multiplied by, so that the worst is the greatest.
  [[nodiscard]] double sign() const { return lower ? -1 : 1; }
};

// A direction of a region.
struct Spot {
  Vec3 direction;
  size_t patch = 0;
  double limit = 1;  // of the profile there
  double scale = 1;  // the antenna's factor() over that limit
  double ratio = 0;  // of the loaded field's magnitude to the limit
};

// A region with its limit, as one field sees them. The field must outlive it.
class Zone {
 public:
  Zone(SkyField& given, const Region& region, const View& view, const Profile& limit)
      : field(&given), patches(region.patches(view)), profile(limit) {}

  [[nodiscard]] Spot spot(size_t patch, const Patch::Place& place) const;
  [[nodiscard]] std::optional<Spot> nearest(Vec3 direction) const;
  // Directions spread evenly over the region, so many to a lobe. Arcs get twice as many.
  [[nodiscard]] std::vector<Spot> spread(double density) const;
  // Gives each spot its ratio.
  void read(std::span<Spot> spots, SkyField::Precision precision) const;
  // Moves each spot to the worst point nearby. `step` is in lobes. Each halving of it halves the
  // distance that may remain along a border.
  void climb(std::span<Spot> spots, double step, int halvings, SkyField::Precision precision) const;

  SkyField* field;
  std::vector<Patch> patches;
  Profile profile;
};

// A grid over a zone, which finds the local worst points of one field after another.
class Survey {
 public:
  // `density` is in samples to a lobe. With fewer than 3, a narrow lobe beside a high one is often
  // missed, which matters only if it is high itself.
  explicit Survey(Zone given, double density = 3);

  // Worst first. They are those whose samples are within `range`, a ratio of fields, of the worst
  // sample, or of the ratio `enough` if that is less bad. With `beam`, the peak of the main lobe
  // that lies there is left out.
  std::vector<Spot> peaks(double range, std::optional<double> enough, std::optional<Vec3> beam,
                          SkyField::Precision precision);

  const Zone zone;

 private:
  static constexpr std::uint32_t kNowhere = ~0U;
  struct Grid {
    size_t rows, columns;
    bool round;                        // its first and last columns are neighbours
    std::vector<std::uint32_t> spots;  // the index of each node's spot, or kNowhere
  };

  [[nodiscard]] std::vector<Spot> worst_samples() const;
  void drop_main_lobe(std::vector<Spot>& found, Vec3 beam) const;

  double density_;
  std::vector<Grid> grids_;
  std::vector<Spot> spots_;
  Directions directions_;
  Values values_;
};

// The worst point of a zone, to within about 0.002 dB, by branch and bound.
struct WorstPoint {
  Spot spot;
  bool proved = false;  // the elements' patterns have known derivatives, and the search was whole
};
// Its direction is zero if the zone is empty.
WorstPoint worst_point(const Zone& zone);

}  // namespace asf::sky
