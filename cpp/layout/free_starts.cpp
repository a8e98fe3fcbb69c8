#include "layout/free_starts.hpp"

#include "layout/collisions.hpp"

namespace asf {
namespace {

// A free layout's radius, in lobes of the edge and at least this many times the tightest packing's.
constexpr Range kDiscLobes{0.75, 1.1};
constexpr double kLeastDiscSlack = 1.2;
// The area for each element grows from about the tightest at the centre, by this power.
constexpr Range kCoreArea{0.9, 1.5}, kDiscSteepness{1.5, 4};
// In wavelengths: enough to break the rings' symmetry, from which descent could not leave.
constexpr Range kDiscScatter{0.01, 0.2};
constexpr Range kRingPitch{0.75, 1.15};  // about the spacing along a ring
// A golden spiral with room between its elements contracts in order, and ends some tenths of a dB
// lower than one that jams. It is the likelier past so many elements, as those afford few starts.
constexpr Range kSpiralCoreArea{1.25, 1.6}, kSpiralSteepness{1.5, 2.5}, kSpiralScatter{0.01, 0.04};
constexpr double kSpiralChance = 0.9, kSpiralElements = 80;
// A sparse spiral does best with an even core and a thin rim.
constexpr Range kSparseSteepness{2.8, 4};
constexpr double kDensePitch = 1.2;  // in wavelengths, over the reach of the region that is judged
// In an irregular region the pattern's centre wanders by this part of the box. The pattern grows
// until enough of it is inside, by at most this factor in count and that in radius at a time.
constexpr double kCentreScatter = 0.1, kMostGrowth = 2, kRadiusGrowth = 1.1;
constexpr int kMostGrowths = 9;

// A triangular lattice is densest, but a square one can fit a rectangle better.
constexpr double kSquareLatticeChance = 0.3;
constexpr double kMostRings = 1000;  // bounds the memory for a thin strip
constexpr int kPlaceAttempts = 10;   // to draw one inside the region
// Rectangles are packed on at most this many places along each axis, which bounds the time.
constexpr double kMostPlaces = 600;
constexpr double kPackingSlack = 1e-11;  // wavelengths: rounding must not spoil an exact fit
// One element is relocated for this many that overlap, since one move frees a whole jammed row.
constexpr size_t kOverlapsToEachMove = 16;
// It takes the best of so many places. A move of one wavelength counts as much as this squared
// overlap, which is small enough that room matters more than distance.
constexpr int kRoomDraws = 200;
constexpr double kMoveCost = 0.01;

void place(const Site& site, Point at, Arrangement& design) {
  if (site.x != 0) design.values[site.x] = 2 * at.u;
  if (site.y != 0) design.values[site.y] = 2 * at.v;
}

Point place_of(const Site& site, const Arrangement& design) {
  return Point{design.values[site.x], design.values[site.y]} * 0.5;
}

// Pinned sites come first.
Span moving_sites(const Band& band) {
  return {band.sites.begin + band.spec.pins.size(), band.sites.end};
}

// Tells which places a band's sites may take.
class Ground {
 public:
  explicit Ground(const Geometry& spec)
      : spec_(spec),
        images_(spec.symmetry.images(0)),
        open_(spec.region.plain() && spec.pins.empty() &&
              (spec.symmetry.rotations == 1 || !spec.region.fills_box())) {}

  // Whether the starts' own shapes keep within it.
  [[nodiscard]] bool open() const { return open_; }
  [[nodiscard]] bool allows(Point at, double pin_distance) const {
    return open_ || std::ranges::all_of(images_, [&](const Image& image) {
             const auto clear = [&](Point pin) {
               return length(image.of(at) - pin) >= pin_distance;
             };
             return spec_.region.outside(image.of(at)) <= 0 &&
                    std::ranges::all_of(spec_.pins, clear);
           });
  }

 private:
  const Geometry& spec_;
  std::vector<Image> images_;
  bool open_;
};

struct Taper {
  Point half;
  double core, steepness, scatter, pitch;
  bool rings;
};

std::vector<Point> tapered_spots(const Geometry& spec, const Taper& taper, size_t count,
                                 Random& random) {
  const auto radial = [&](double n) {
    const double part = n / static_cast<double>(count);
    return std::sqrt(taper.core * part + (1 - taper.core) * std::pow(part, taper.steepness));
  };
  const double sector = spec.symmetry.sector_deg();
  std::vector<Point> spots;
  for (size_t n = 0; n < count;) {
    // A ring takes as many elements as make its thickness about equal to their spacing.
    size_t members = 1;
    const auto at = static_cast<double>(n);
    for (; taper.rings && n + members < count; ++members) {
      const auto m = static_cast<double>(members);
      if (radial(at + m) - radial(at) > taper.pitch * sector / 180 * kPi * radial(at + m / 2) / m)
        break;
    }
    const double r = radial(at + static_cast<double>(members) / 2),
                 turn = taper.rings ? random.uniform() : std::fmod(at * std::numbers::phi, 1.0);
    for (size_t i = 0; i < members; ++i, ++n) {
      const Point way = spec.region.stretched(
          heading(sector * (static_cast<double>(i) + turn) / static_cast<double>(members)), r);
      const double du = taper.scatter * random.bell(), dv = taper.scatter * random.bell();
      spots.push_back(way * taper.half * r + Point{du, dv});
    }
  }
  return spots;
}

// Places in rows that cover the box around a region, in the order in which they are to be filled.
// The rows start in a corner of the box, or beside the axes of a mirror symmetry.
std::vector<Point> places_in_rows(const Geometry& spec, Random& random) {
  const Point size = spec.region.size(), centre = spec.region.centre();
  const bool mirrored = spec.symmetry.mirrored, staggered = random.chance(0.5);
  Point pitch = spec.least_gaps();
  const Point sign = mirrored ? Point{1, 1} : Point{1.0 * random.sign(), 1.0 * random.sign()};
  Point first = mirrored ? pitch * 0.5 : centre - size * sign * 0.5;
  if (staggered) {
    const double rise = std::sqrt(std::max(square(spec.min_gap) - square(pitch.u / 2), 0.0));
    pitch.v = std::max({spec.element_size.v, rise, spec.min_gap / 2});
  }
  pitch = {std::max(pitch.u, size.u / kMostPlaces), std::max(pitch.v, size.v / kMostPlaces)};
  // A row along the side of the box would only touch a disc.
  if (!mirrored && !spec.region.fills_box() && random.chance(0.5))
    first = first + Point{random.uniform(), random.uniform()} * pitch * sign;
  const Point steps = size / pitch + Point{kPackingSlack, kPackingSlack};
  const int order = random.among(0, 2);  // from the centre, by columns or by rows
  std::vector<std::pair<double, Point>> ranked;
  for (int row = 0; row <= static_cast<int>(steps.v); ++row) {
    for (int i = 0; i <= static_cast<int>(steps.u); ++i) {
      const Point step{i + (staggered && row % 2 == 1 ? 0.5 : 0.0), 1.0 * row};
      const Point at = first + step * pitch * sign;
      ranked.emplace_back(order == 0   ? spec.region.outwardness(at)
                          : order == 1 ? step.u
                                       : step.v,
                          at);
    }
  }
  std::ranges::stable_sort(ranked, {}, [](const auto& each) { return each.first; });
  std::vector<Point> places;
  places.reserve(ranked.size());
  for (const auto& each : ranked) places.push_back(each.second);
  return places;
}

// An element that is in the way of a band's own, in that band's wavelengths.
struct Obstacle {
  Point at;
  Separation separation;
};

// The elements on a band's board whose band and site `counts` accepts.
template <class Counts>
std::vector<Obstacle> obstacles_of(const Layout& layout, const Band& band,
                                   const Arrangement& design, const Counts& counts) {
  const Geometry& spec = band.spec;
  const std::vector<double> at = layout.coordinates(design);
  std::vector<Obstacle> obstacles;
  for (const Band& other : layout.bands) {
    if (other.spec.board != spec.board) continue;
    const Separation separation =
        &other == &band ? Separation{spec.min_gap, spec.element_size}
                        : Separation::between(spec, other.spec, layout.clearance, spec.wavelength);
    const double scale = other.spec.wavelength / spec.wavelength;
    for (const Image& image : other.images) {
      if (counts(other, image.site))
        obstacles.push_back({layout.place(image, at.data()) * scale, separation});
    }
  }
  return obstacles;
}

// Moves a site to the best of some random places: where it overlaps least, and then the nearest.
void move_to_room(const Layout& layout, const Band& band, size_t s, Arrangement& design,
                  Random& random) {
  const Geometry& spec = band.spec;
  const Site& site = layout.sites[s];
  const Variable &x = layout.variables[site.x], &y = layout.variables[site.y];
  const std::vector<Image> images = spec.symmetry.images(s, site.x != 0, site.y != 0);
  const std::vector<Obstacle> obstacles = obstacles_of(
      layout, band, design, [&](const Band& /*other*/, size_t own) { return own != s; });
  const Separation own{spec.min_gap, spec.element_size};
  const auto squared = [](double violation) { return square(std::max(violation, 0.0)); };
  const Point from = place_of(site, design);
  double least = kInfinity;
  for (int draw = 0; draw < kRoomDraws; ++draw) {
    const Point at{random.uniform(x.low, x.high) / 2, random.uniform(y.low, y.high) / 2};
    if (own.violation(at - from) > 0) continue;  // descent would take it back
    double cost = kMoveCost * length(at - from);
    for (size_t i = 0; i < images.size() && cost < least; ++i) {
      const Point image = images[i].of(at);
      cost += squared(spec.region.outside(image));
      for (size_t k = 0; k < i; ++k) cost += squared(own.violation(image - images[k].of(at)));
      for (const Obstacle& other : obstacles)
        cost += squared(other.separation.violation(image - other.at));
    }
    if (cost >= least) continue;
    least = cost;
    place(site, at, design);
  }
}

// Adds a site's elements to the obstacles, if all of them are within the region and clear.
bool occupy(const Geometry& spec, const std::vector<Image>& images, Point at,
            std::vector<Obstacle>& obstacles) {
  const size_t before = obstacles.size();
  for (const Image& image : images) {
    const Point own = image.of(at);
    const auto blocks = [&](const Obstacle& other) {
      return other.separation.violation(own - other.at) > kPackingSlack;
    };
    if (spec.region.outside(own) > kPackingSlack || std::ranges::any_of(obstacles, blocks)) {
      obstacles.resize(before);
      return false;
    }
    obstacles.push_back({own, {spec.min_gap, spec.element_size}});
  }
  return true;
}

// Each site takes the first place that is clear. One that finds none stays where it is.
void pack_around(const Layout& layout, const Band& band, std::vector<Obstacle> obstacles,
                 Arrangement& design, Random& random) {
  const std::vector<Point> places = places_in_rows(band.spec, random);
  const Span sites = moving_sites(band);
  auto next = places.begin();
  for (size_t s = sites.begin; s < sites.end; ++s) {
    const Site& site = layout.sites[s];
    const std::vector<Image> images = band.spec.symmetry.images(s, site.x != 0, site.y != 0);
    const Point axes{site.x != 0 ? 1.0 : 0.0, site.y != 0 ? 1.0 : 0.0};
    auto found = next;
    while (found != places.end() && !occupy(band.spec, images, *found * axes, obstacles)) ++found;
    if (found != places.end()) place(site, *found, design);
    if (axes == Point{1, 1}) next = found;
  }
}

}  // namespace

bool densely_filled(const Band& band) {
  const Point edge = band.spec.own_main_lobe().value_or(Ellipse{{1, 1}}).radii();
  const double box = std::min(band.reach.u, 2 / edge.u) * std::min(band.reach.v, 2 / edge.v);
  return std::sqrt(box / static_cast<double>(band.spec.nx)) * band.spec.view < kDensePitch;
}

void taper_free(const Layout& layout, const Band& band, Arrangement& design, Random& random) {
  const Geometry& spec = band.spec;
  const Span sites = moving_sites(band);
  const size_t count = sites.end - sites.begin;
  const double pitch = std::sqrt(spec.least_gaps().u * spec.least_gaps().v);
  const double packed = pitch * std::sqrt(static_cast<double>(spec.nx) / kPi);
  const double lobes = random.uniform(kDiscLobes);
  const auto radius = [&](double room, double edge) {
    return std::min(room / 2, std::max(lobes / edge, kLeastDiscSlack * packed));
  };
  const Point edge = band.spec.own_main_lobe().value_or(Ellipse{{1, 1}}).radii();
  Taper taper{};
  taper.half = {radius(band.reach.u, edge.u), radius(band.reach.v, edge.v)};
  const auto elements = static_cast<double>(count);
  const bool spiral = random.chance(kSpiralChance * elements / (elements + kSpiralElements));
  taper.core = std::min(square(packed) / (taper.half.u * taper.half.v) *
                            random.uniform(spiral ? kSpiralCoreArea : kCoreArea),
                        1.0);
  taper.steepness = random.uniform(!spiral                ? kDiscSteepness
                                   : densely_filled(band) ? kSpiralSteepness
                                                          : kSparseSteepness);
  taper.scatter = random.log_uniform(spiral ? kSpiralScatter : kDiscScatter);
  taper.pitch = random.uniform(kRingPitch);
  taper.rings = !spiral && random.chance(0.5);

  const Ground ground(spec);
  Point centre;
  if (!ground.open() && !spec.symmetry.any()) {
    const Point shift{random.uniform(-1, 1), random.uniform(-1, 1)};
    centre = spec.region.centre() + shift * band.reach * kCentreScatter;
  }
  std::vector<Point> spots, refused;
  for (size_t growth = 0, drawn = count; spots.size() < count && growth < kMostGrowths; ++growth) {
    spots.clear();
    refused.clear();
    for (const Point spot : tapered_spots(spec, taper, drawn, random))
      (ground.allows(centre + spot, spec.min_gap / 2) ? spots : refused).push_back(centre + spot);
    const double short_by = static_cast<double>(count) / static_cast<double>(spots.size() + 1);
    drawn = count_above(static_cast<double>(drawn) * std::clamp(short_by, 1.0, kMostGrowth)) + 1;
    taper.half = {std::min(taper.half.u * kRadiusGrowth, band.reach.u / 2),
                  std::min(taper.half.v * kRadiusGrowth, band.reach.v / 2)};
    if (spots.empty()) taper.half = band.reach * 0.5;
  }
  while (spots.size() > count)
    spots.erase(spots.begin() + static_cast<std::ptrdiff_t>(random.below(spots.size())));
  spots.insert(spots.end(), refused.begin(), refused.end());  // descent moves these inside
  for (size_t n = 0; n < count; ++n) place(layout.sites[sites.begin + n], spots[n], design);
}

void pack_free(const Layout& layout, const Band& band, Arrangement& design, Random& random) {
  const Geometry& spec = band.spec;
  const bool mirrored = spec.symmetry.mirrored;
  const double gap = spec.min_gap * (1 + 1e-9),
               row_height = gap * (random.chance(kSquareLatticeChance) ? 1 : std::sqrt(0.75));
  const double shear = row_height == gap ? 0 : 0.5;
  const Ground ground(spec);
  Point origin = mirrored ? Point{gap, gap} * 0.5
                          : Point{gap * random.among(0, 1), row_height * random.among(0, 1)} * 0.5;
  const Point half = band.reach * 0.5;
  const double aspect = std::sqrt(std::max(half.u / half.v, half.v / half.u));
  double wanted = std::sqrt(static_cast<double>(spec.nx)) * aspect;
  if (!ground.open()) {
    const Point off_centre = spec.symmetry.any() ? spec.region.centre() : Point{};
    wanted = (max_norm(half) + max_norm(off_centre)) / row_height;
    const Point shift{random.uniform(), random.uniform()};
    if (!mirrored) origin = spec.region.centre() - off_centre + shift * gap;
  }
  // A lattice that would not reach across the region is spread out.
  const double spread = ground.open() ? 1 : std::max(wanted / std::sqrt(kMostRings * 100), 1.0);
  const int rings = static_cast<int>(std::min(wanted / spread, kMostRings)) + 2;
  const Frame sector{heading(spec.symmetry.sector_deg() / 2)};
  std::vector<std::pair<double, Point>> spots;
  for (int row = mirrored ? 0 : -rings; row <= rings; ++row) {
    for (int i = mirrored ? 0 : -rings; i <= rings; ++i) {
      const Point at = origin + Point{gap * (i + shear * (row & 1)), row_height * row} * spread;
      const bool in_sector =
          spec.symmetry.rotations == 1 || sector.inward(at).u > length(at) * sector.axis.u;
      if (in_sector && ground.allows(at, gap)) spots.emplace_back(spec.region.outwardness(at), at);
    }
  }
  std::stable_sort(spots.begin(), spots.end(),
                   [](const auto& a, const auto& b) { return a.first < b.first; });
  const Span sites = moving_sites(band);
  for (size_t n = 0; n < std::min(spots.size(), sites.end - sites.begin); ++n)
    place(layout.sites[sites.begin + n], spots[n].second, design);
}

void pack_rectangles(const Layout& layout, Arrangement& design, Random& random) {
  std::vector<const Band*> waiting;  // the largest elements are last, and are placed first
  for (const Band& band : layout.bands) {
    if (band.spec.kind == Kind::free && band.spec.sized()) waiting.push_back(&band);
  }
  std::ranges::stable_sort(waiting, {}, [](const Band* band) {
    return band->spec.element_size.u * band->spec.element_size.v * square(band->spec.wavelength);
  });
  for (; !waiting.empty(); waiting.pop_back()) {
    const Band& band = *waiting.back();
    const auto stands = [&](const Band& other, size_t site) {
      return std::ranges::find(waiting, &other) == waiting.end() ||
             site < moving_sites(other).begin;
    };
    pack_around(layout, band, obstacles_of(layout, band, design, stands), design, random);
  }
}

bool relocate_overlapping(const Layout& layout, Arrangement& design, Random& random) {
  CollisionFinder finder(layout);
  finder.place(layout.coordinates(design).data());
  std::vector<CollisionFinder::Member> overlapping;
  for (const CollisionFinder::Collision& collision : finder.near_collisions(-kPackingSlack)) {
    for (const size_t n : {collision.earlier, collision.later}) {
      const CollisionFinder::Member& member = finder.members()[n];
      const Band& band = layout.bands[member.band];
      if (band.spec.kind == Kind::free && band.spec.sized() &&
          member.image.site >= moving_sites(band).begin)
        overlapping.push_back(member);
    }
  }
  if (overlapping.empty()) return false;
  for (size_t n = 0; n <= overlapping.size() / kOverlapsToEachMove; ++n) {
    const CollisionFinder::Member& member = overlapping[random.below(overlapping.size())];
    move_to_room(layout, layout.bands[member.band], member.image.site, design, random);
  }
  return true;
}

void relocate_free(const Layout& layout, const Band& band, Arrangement& design, Random& random) {
  const Span sites = moving_sites(band);
  const Ground ground(band.spec);
  const Point centre = band.spec.symmetry.any() ? Point{} : band.spec.region.centre();
  for (int attempt = 0; sites.end > sites.begin && attempt < kPlaceAttempts; ++attempt) {
    const Point way = heading(random.uniform(0, band.spec.symmetry.sector_deg()));
    const Site& site = layout.sites[sites.begin + random.below(sites.end - sites.begin)];
    const Site& guide = layout.sites[sites.begin + random.below(sites.end - sites.begin)];
    const Point at = centre + way * length(place_of(guide, design) - centre);
    if (ground.allows(at, 0)) return place(site, at, design);
  }
}

}  // namespace asf
