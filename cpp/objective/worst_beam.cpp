#include "objective/worst_beam.hpp"

#include "runtime/time_model.hpp"
#include "runtime/watch.hpp"

namespace asf {
namespace {

// Exact phases are sampled on a polar grid. An element's gain changes little over one step of it:
// 7.5 degrees, and a sixth of the range, or less along a cut, where it is cheap.
constexpr double kAzimuthStep = 7.5;
constexpr int kSkyRings = 6, kCutRings = 48;
// The worst beams are refined until the step is under a hundredth of the grid's, which holds the
// level to 0.01 dB. More than one is, as the worst lobe can change between two beams.
constexpr size_t kRefinedBeams = 4;
constexpr int kHalvings = 7;
// Of the worst power so far. No refinement makes up 1.5 dB, so lower lobes are not searched for.
constexpr double kWorthFollowing = 0.7;
// Frequencies are tried this far apart in their logarithm, over which a gain bends by hundredths of
// a dB. The worst few are refined to a sixteenth of that.
constexpr double kFrequencyStep = 0.08;
constexpr size_t kRefinedFrequencies = 3;
constexpr int kFrequencyHalvings = 4;

// Rounded beams get this much modelled time, in seconds, but are never fewer than so many. More
// would find worse beams more surely, and leave a search fewer trials.
constexpr double kRoundedSeconds = 0.2, kFewestRoundedBeams = 160;
// In u: how far to each side of a switching point a beam is measured. Any program that rounds that
// beam's phases then gets the same steps, and the level at an edge has hardly changed.
constexpr double kBesideSwitch = 1e-7;
constexpr double kMostSwitchings = 1e6;  // more are not listed, and beams are spread evenly instead

constexpr double kShapedCost = 10;  // a shaped beam's three searches, against a pencil beam's one

// A sequence in [0, 1) whose every beginning is spread evenly.
double golden(size_t index) {
  return std::fmod(static_cast<double>(index) * std::numbers::phi, 1.0);
}

Point extent_of(const Array& array) {
  Range across = Range::empty(), along = Range::empty();
  for (size_t n = 0; n < array.count; ++n) {
    across.include(array.at(n).u);
    along.include(array.at(n).v);
  }
  return {2 * across.radius(), 2 * along.radius()};
}

bool has_real_weights(const Array& array) {
  for (size_t n = 0; n < array.count; ++n) {
    const Complex weight = array.weight(n);
    if (std::abs(weight.imag()) > 1e-9 * std::abs(weight.real())) return false;
  }
  return true;
}

}  // namespace

SidelobeQuery sidelobe_query(const SidelobeRegion& region, double frequency, Point beam) {
  SidelobeQuery query;
  query.beam = beam;
  query.edge = {region.edge.semi_axes * (1 / frequency), region.edge.frame};
  query.single_lobe = region.single_lobe;
  query.cuts = region.cuts;
  query.planar = !region.line;
  return query;
}

double beam_seconds(const Array& array, const Element& element, const SidelobeRegion& region) {
  const Point lobes = extent_of(array) * region.frequencies.high + Point{1, 1};
  const bool sky = region.cuts.empty();
  const double samples = sky ? 64 * lobes.u * lobes.v : 6 * sum_norm(lobes);
  const auto count = static_cast<double>(array.count);
  return kProofSeconds[sky ? 1 : 0][element.tabulated() ? 1 : 0] + kLoadSeconds * count +
         samples * (kBoundSeconds + kSampleTermSeconds * count);
}

void WorstBeam::assign(const Array& fed, const Array& commanded, const PatternModel& model,
                       const SidelobeRegion& region, int threads) {
  steered_.assign(fed, commanded, model, region);
  region_ = &region;
  element_ = &model.element();
  threads_ = threads;
  seconds_each_ = beam_seconds(steered_.at(1, region.beam), *element_, region);
  shaped_ = nullptr;
  coverage = {};
  pointing = {};
}

void WorstBeam::assign(const Array& fed, const Array& commanded, const PatternModel& model,
                       const ShapedRegion& region, int threads) {
  const double half = region.main_lobe.radius();
  shaped_scan_ = {.edge = {{half, half}},
                  .cuts = {{1, 0}},
                  .scan = region.scan,
                  .line = true,
                  .phase_bits = region.phase_bits};
  assign(fed, commanded, model, shaped_scan_, threads);
  shaped_ = &region;
  seconds_each_ *= kShapedCost;
}

PatternAnalyzer& WorstBeam::load(double frequency, Point beam) {
  checkpoint();
  SidelobeQuery query = sidelobe_query(*region_, frequency, beam);
  query.beam = steered_.squinted(frequency, beam);  // without one, the highest peak is the beam
  analyzer_.load(steered_.at(frequency, beam), *element_, query, threads_);
  return analyzer_;
}

// With exact phases and cos^q elements, every lobe is worst at the rim of the scan range.
WorstBeam::Path WorstBeam::smooth_path(const Point* cut, bool even) const {
  const bool inside = element_->tabulated() || region_->squints();
  const int rings = !inside ? 1 : cut != nullptr ? kCutRings : kSkyRings;
  Path path{cut, {}, {inside ? 1.0 / rings : 0, cut != nullptr ? 0 : kAzimuthStep}};
  const double turn = even && !inside ? 180 : 360;  // opposite beams may be alike
  for (int ring = rings; ring > 0; --ring) {
    const double part = 1.0 * ring / rings;
    if (cut != nullptr) path.beams.insert(path.beams.end(), {{part, 0}, {-part, 0}});
    for (int spoke = 0; cut == nullptr && spoke * kAzimuthStep < turn; ++spoke)
      path.beams.push_back({part, kAzimuthStep * spoke});
  }
  return path;
}

// Where many elements switch at once, their rounding errors repeat along the array and add up to
// the highest lobes. Those directions are taken first.
bool WorstBeam::rounded_beams(Point way, double affordable, std::vector<double>& parts) const {
  struct Switch {
    Range sines;
    double priority;
  };
  const double scan = region_->scan;
  const bool listed = steered_.switchings(way) < kMostSwitchings;
  std::vector<Switch> switches;
  for (const double sine : listed ? steered_.switching_points(way) : std::vector<double>()) {
    if (switches.empty() || sine > switches.back().sines.high + 2 * kBesideSwitch)
      switches.push_back({{sine, sine}, golden(switches.size())});
    switches.back().sines.high = sine;
    switches.back().priority += 1;
  }
  std::ranges::stable_sort(switches, std::greater{}, &Switch::priority);
  // The edge moves with the beam, so a long stretch of constant weights needs beams inside it too.
  const double narrowest = region_->edge.radius_along(way) / region_->frequencies.high;
  const double needed = 2 * scan / std::min(narrowest, 0.05);
  const bool all = listed && needed + 2 * static_cast<double>(switches.size()) <= affordable;
  const size_t even = count_above(all ? needed : affordable / (listed ? 4 : 1));
  parts = {1, -1};
  for (size_t i = 0; i < even; ++i) parts.push_back(2 * golden(i + 1) - 1);
  for (const Switch& each : switches) {
    if (!all && static_cast<double>(parts.size()) > affordable) break;
    for (const double sine : {each.sines.low - kBesideSwitch, each.sines.high + kBesideSwitch})
      parts.push_back(sine / scan);
  }
  return all;
}

WorstBeam::Path WorstBeam::rounded_cut(const Point* cut, double affordable) const {
  std::vector<double> parts;
  const bool all = rounded_beams(*cut, affordable, parts);
  Path path{cut, {}, {all ? 0 : 8 / affordable, 0}};
  for (const double part : parts) path.beams.push_back({part, 0});
  return path;
}

// Whole rows of a grid switch together when the beam moves along an axis or a diagonal, so half of
// the beams lie there. The others cover the rim and the disc.
WorstBeam::Path WorstBeam::rounded_sky(double affordable) const {
  const double spacing = std::sqrt(kPi / affordable);
  Path path{nullptr, {}, {spacing, spacing * 180 / kPi}};
  const size_t spread = count_above(affordable / 2), on_rim = spread / 4;
  for (size_t i = 0; i < spread; ++i) {
    const double area = static_cast<double>(spread - i) / static_cast<double>(spread - on_rim);
    path.beams.push_back({std::sqrt(std::min(area, 1.0)), 360 * golden(i)});
  }
  std::vector<double> parts;
  for (const double azimuth : {0, 90, 45, 135}) {
    rounded_beams(heading(azimuth), affordable / (azimuth == 0 || azimuth == 90 ? 6 : 12), parts);
    for (const double part : parts) path.beams.push_back({part, azimuth});
  }
  return path;
}

// With cuts, the beam is steered within each cut, and judged in that cut.
void WorstBeam::plan() {
  const bool even = has_real_weights(steered_.at(1, region_->pointing()));
  const auto paths = static_cast<double>(std::max<size_t>(region_->cuts.size(), 1));
  const double ends = region_->frequencies.radius() > 0 ? 2 : 1;
  const double affordable =
      std::max(kRoundedSeconds / (seconds_each_ * paths * ends), kFewestRoundedBeams);
  if (region_->cuts.empty())
    paths_.push_back(rounded() ? rounded_sky(affordable) : smooth_path(nullptr, even));
  for (const Point& cut : region_->cuts)
    paths_.push_back(rounded() ? rounded_cut(&cut, affordable) : smooth_path(&cut, even));
  for (const Path& path : paths_)
    coverage.sampled_beams = coverage.sampled_beams || path.step != Point{};
}

Point WorstBeam::direction(const Path& path, Point beam) const {
  return (path.cut != nullptr ? *path.cut : heading(beam.v)) *
         (region_->scan * std::clamp(beam.u, -1.0, 1.0));
}

// Zero if the level is far under the worst so far, or if there is no time to measure it.
double WorstBeam::level_of(double frequency, Point beam, const Point* cut) {
  const SidelobeRegion& region = *region_;
  if (coverage.patterns > 0 && hurried()) coverage.cut_short = true;
  if (coverage.cut_short) return 0;
  ++coverage.patterns;
  coverage.seconds += seconds_each_;
  if (shaped_ != nullptr) return shaped_level_of(beam);
  SidelobeQuery query = sidelobe_query(region, frequency, beam);
  if (cut != nullptr) query.cuts = {*cut};
  query.floor = kWorthFollowing * worst_.level;
  if (shifts() && element_->isotropic() && beam == region.pointing()) query.reach = 1 + region.scan;
  // Each frequency begins with the beam at broadside, which loads the array that the others shift.
  if (shifts() && beam != region.pointing()) {
    analyzer_.steer(beam, region.scan);
  } else {
    load(frequency, beam);
  }
  const Lobe& peak = analyzer_.beam();
  if (const double loss = 1 / std::max(analyzer_.level_at(beam), 1e-30); loss > pointing.level)
    pointing = {.level = loss, .at = peak.at, .frequency = frequency, .beam = beam};
  const Buffer<Lobe>& lobes = analyzer_.sidelobes(query);
  if (lobes.empty()) return 0;
  const double level = lobes.front().power / peak.power;
  if (level > worst_.level) {
    // A lobe beyond the horizon is seen with the beam steered fully away from it.
    const Point at = lobes.front().at;
    const Point away = at * (query.reach > 1 && length(at) > 1 ? -region.scan / length(at) : 0);
    worst_ = {.level = level, .at = at + away, .frequency = frequency, .beam = beam + away};
  }
  return level;
}

double WorstBeam::shaped_level_of(Point beam) {
  checkpoint();
  masks_.load(steered_.at(1, beam), *element_, threads_);
  const auto worst = [&](const Mask& mask) { return masks_.worst(mask); };
  const Range main_lobe{shaped_->main_lobe.low + beam.u, shaped_->main_lobe.high + beam.u};
  const Lobe outside = highest_outside(main_lobe, 1, worst);
  const double level = outside.power / worst({main_lobe}).power;
  if (level > worst_.level) worst_ = {.level = level, .at = outside.at, .beam = beam};
  return level;
}

// Measures every beam of a path, or only its leaders, and refines the worst.
double WorstBeam::along(Path& path, double frequency, bool every_beam) {
  const auto level_at = [&](Point beam) {
    return level_of(frequency, direction(path, beam), path.cut);
  };
  std::vector<Lobe> found;
  for (const Point beam : every_beam ? path.beams : path.leaders)
    found.push_back({beam, level_at(beam)});
  std::ranges::stable_sort(found, std::greater{}, &Lobe::power);
  // A cut has two sides. Leaders were refined at a frequency nearby, so the worst of them is used.
  const size_t refined = !every_beam ? 1 : kRefinedBeams * (path.cut != nullptr ? 2 : 1);
  found.resize(std::min(found.size(), refined));
  double highest = 0;
  for (Lobe best : found) {
    if (best.power == 0) break;
    for (int halvings = 1; halvings <= kHalvings; ++halvings) {
      for (const Point way : {Point{1, 0}, Point{-1, 0}, Point{0, 1}, Point{0, -1}}) {
        const Point next = best.at + way * path.step * std::ldexp(1.0, -halvings);
        if (direction(path, next) == direction(path, best.at)) continue;
        if (const double level = level_at(next); level > best.power) best = {next, level};
      }
    }
    highest = std::max(highest, best.power);
    if (std::ranges::find(path.leaders, best.at) == path.leaders.end())
      path.leaders.push_back(best.at);
  }
  return highest;
}

double WorstBeam::at_frequency(double frequency, bool every_beam) {
  const SidelobeRegion& region = *region_;
  double highest = level_of(frequency, region.pointing(), nullptr);
  // The design's own beam is the one whose phases were not rounded again.
  if (!shifts() && region.beam != region.pointing() && (region.line || region.cuts.empty()))
    highest = std::max(highest, level_of(frequency, region.beam, nullptr));
  for (Path& path : paths_) highest = std::max(highest, along(path, frequency, every_beam));
  return highest;
}

// Under time delays the array factor is the same at every frequency, and the highest frequency sees
// most of it. Only the element's gain at each lobe changes, and slowly.
void WorstBeam::over_frequencies() {
  const SidelobeRegion& region = *region_;
  const Range frequencies = region.frequencies;
  std::vector<Point> found{
      {frequencies.high, at_frequency(frequencies.high, true)}};  // (frequency, level)
  const bool steered = region.scan > 0 || region.beam != Point{};
  const bool gain_changes =
      element_->tabulated() || (steered && !element_->isotropic()) || !paths_.empty();
  if (frequencies.radius() == 0 || !(gain_changes || region.squints())) return;

  coverage.sampled_frequencies = true;
  const double span = std::log(frequencies.high / frequencies.low);
  const size_t steps = count_above(span / kFrequencyStep);
  found.push_back({frequencies.low, at_frequency(frequencies.low, true)});
  for (size_t i = 1; i < steps; ++i) {
    const double frequency =
        frequencies.high * std::exp(-span * static_cast<double>(i) / static_cast<double>(steps));
    found.push_back({frequency, at_frequency(frequency, !rounded())});
  }
  std::ranges::stable_sort(found, std::greater{}, &Point::v);
  found.resize(std::min(found.size(), kRefinedFrequencies));
  for (Point best : found) {
    for (int halvings = 1; best.v > 0 && halvings <= kFrequencyHalvings; ++halvings) {
      const double from = best.u, step = std::ldexp(span, -halvings) / static_cast<double>(steps);
      for (const double way : {-step, step}) {
        const double frequency = from * std::exp(way);
        if (frequency != frequencies.clamp(frequency)) continue;
        if (const double level = at_frequency(frequency, false); level > best.v)
          best = {frequency, level};
      }
    }
  }
}

// A peak beside the stated direction can cross the horizon, and levels then refer to a lower field.
bool WorstBeam::peak_leaves_view() const {
  const double offset = length(pointing.at) * region_->frequencies.high / region_->frequencies.low;
  return pointing.level > 1 + 1e-5 && region_->scan + offset > 1;
}

Reading WorstBeam::search() {
  worst_ = {.frequency = region_->frequencies.high, .beam = region_->pointing()};
  paths_.clear();
  const bool sampled = region_->scan > 0 && !(shifts() && element_->isotropic());
  if (sampled) plan();
  over_frequencies();
  if (!sampled && region_->scan > 0 && peak_leaves_view()) {
    plan();
    over_frequencies();
  }
  return worst_;
}

}  // namespace asf
