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

// Of spots that lie within about this many radians of each other, only the first stays.
void drop_twins(std::vector<Spot>& spots, double distance);

// A grid over a zone, which finds the local worst points of one field after another.
class Survey {
 public:
  // In samples to a lobe. With fewer, a narrow lobe beside a high one is often missed, which
  // matters only if the narrow lobe is high itself.
  static constexpr double kUsualDensity = 3;

  explicit Survey(Zone given, double density = kUsualDensity);

  // Worst first. They are those whose samples are within `range`, a ratio of fields, of the worst
  // sample, or of the ratio `enough` if that is less bad. With `beam`, the peak of the main lobe
  // that lies there is left out.
  std::vector<Spot> peaks(double range, std::optional<double> enough, std::optional<Vec3> beam,
                          SkyField::Precision precision);

  const Zone zone;

 private:
  static constexpr std::uint32_t kNowhere = ~0U;
  // A line of one elevation. Rows near a pole are short, so they have fewer nodes.
  struct Row {
    size_t steps;                      // across the patch
    std::vector<std::uint32_t> spots;  // the index of each node's spot, or kNowhere
  };
  struct Grid {
    bool round;  // the first and last nodes of a row are neighbours
    std::vector<Row> rows;
  };

  [[nodiscard]] std::vector<Spot> worst_samples() const;
  // Whether no dip lies between a spot and the beam's peak.
  [[nodiscard]] bool on_main_lobe(const Spot& spot, Vec3 beam) const;

  double density_;
  std::vector<Grid> grids_;
  std::vector<Spot> spots_;
  Directions directions_;
  Values values_;
};

// The worst point of a zone, to within about 0.002 dB, by branch and bound.
struct WorstPoint {
  // The worst comes first, and then some that are nearly as bad. An empty zone has none.
  std::vector<Spot> spots;
  bool proved = false;  // the elements' patterns have known derivatives, and the search was whole
};
WorstPoint worst_point(const Zone& zone);

}  // namespace asf::sky
