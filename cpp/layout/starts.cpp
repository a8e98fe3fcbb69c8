#include "layout/starts.hpp"

#include <numeric>

#include "layout/projection.hpp"

namespace asf {
namespace {

// A start draws each of its traits from a range. The ranges are wide, since no one taper suits all
// problems and the pool of a run keeps what works.

// Gaps of a chain grow as base + outwardness^steepness. Half of the starts have no base, since the
// middle of a good line is often packed tight.
constexpr Range kChainSteepness{1, 6}, kChainBase{0.02, 1};
// Of the logarithm of each gap. Long chains need less, as their sidelobes are lower.
constexpr Range kGapScatter{0.1, 1.2};
constexpr double kFullScatterRoot = 8;  // the square root of the longest chain that gets all of it
// The edge, in lobes of the aperture: from just past a uniform beam's to a deep taper's.
constexpr Range kChainLobes{1.1, 2.2};
// Mean gaps much over half a wavelength raise grating lobes, so most starts stay short of them.
constexpr Range kWidestMeanGap{0.5, 0.85};
constexpr double kNarrowGapsChance = 0.75;
constexpr Range kPlainGap{0.3, 1.5};  // without an edge: from superdirective to sparse
constexpr double kLeastSlack = 1.1;   // over the tightest chain, which could not move
// In wavelengths: how far rows are staggered, and a band slides. More brings nothing new.
constexpr double kMostStagger = 0.5, kMostSlide = 2;

// A free layout's radius, in lobes of the edge and at least this many times the tightest packing's.
constexpr Range kDiscLobes{0.75, 1.1};
constexpr double kLeastDiscSlack = 1.2;
// The area for each element grows from about the tightest at the centre, by this power.
constexpr Range kCoreArea{0.9, 1.5}, kDiscSteepness{1.5, 4};
// In wavelengths: enough to break the rings' symmetry, from which descent could not leave.
constexpr Range kDiscScatter{0.01, 0.2};
constexpr Range kRingPitch{0.75, 1.15};  // about the spacing along a ring

// Thinned arrays do best with this share on, and with a rim that is blurred by this part.
constexpr Range kFill{0.6, 0.95}, kRimBlur{0.05, 0.35};

// A triangular lattice is densest, but a square one can fit a rectangle better.
constexpr double kSquareLatticeChance = 0.3;
constexpr double kMostRings = 1000;  // bounds the memory for a thin strip

// Changes to a good design. They must leave its basin, which is about a quarter of a wavelength
// wide, and yet keep its taper: so many elements move a little, or few move far.
constexpr double kStretchChance = 0.1, kStretch = 0.08;
constexpr Range kMovedShare{0.05, 1}, kMove{0.1, 0.5};
constexpr double kManyMoved = 0.4, kMoveOfMany = 0.6, kMoveOfFew = 1.4;
constexpr int kMostRelocations = 3;
constexpr double kWeightsOnlyChance = 0.15;  // for given positions, the weights have few basins
// An element goes into the widest of up to this many more gaps, away from their ends.
constexpr int kMostRivalGaps = 4;
constexpr Range kPlaceInGap{0.2, 0.8};

// How far out a row or column lies, from 0 at the centre to 1 at the rim.
double outwardness(int cell, int cells, Symmetry symmetry) {
  if (cell < 0) return 0;
  return symmetry.mirrored ? (cell + 0.5) / cells : std::abs(2 * (cell + 0.5) / cells - 1);
}

void taper_chains(const Layout& layout, const Band& band, Design& design, Random& random) {
  const BandSpec& spec = band.spec;
  const std::optional<Ellipse> edge = spec.goal.edge();
  const double steepness = edge ? random.log_uniform(kChainSteepness) : 0,
               base = random.chance(0.5) ? 0 : random.log_uniform(kChainBase);
  const auto longest = static_cast<double>(std::max(spec.nx, spec.ny));
  const double scatter =
      random.log_uniform(kGapScatter) * std::min(1.0, kFullScatterRoot / std::sqrt(longest));
  const double lobes = random.log_uniform(kChainLobes), stagger = random.uniform(0, kMostStagger);
  const double widest = random.chance(kNarrowGapsChance)
                            ? random.log_uniform(kWidestMeanGap) / spec.goal.reach()
                            : kInfinity;
  const auto suited = [&](int axis, double links) {
    if (!edge) return links * random.log_uniform(kPlainGap);
    const double one_lobe = links / (links + 1) / (axis == 0 ? edge->radii().u : edge->radii().v);
    return std::clamp(widest * links, one_lobe, lobes * one_lobe);
  };
  for (size_t c = band.chains.begin; c < band.chains.end; ++c) {
    const Chain& chain = layout.chains[c];
    const auto links = static_cast<double>((chain.axis == 0 ? spec.nx : spec.ny) - 1);
    const double wanted = std::max(suited(chain.axis, links), kLeastSlack * links * spec.min_gap);
    const double target = chain.exact ? chain.max_length : std::min(wanted, chain.max_length);
    double total = 0;
    for (size_t k = chain.variables.begin; k < chain.variables.end; ++k) {
      const Variable& v = layout.variables[k];
      const double place = chain.axis == 0 ? outwardness(v.row, band.rows, spec.symmetry)
                                           : outwardness(v.column, band.columns, spec.symmetry);
      design.values[k] = (base + std::pow(place, steepness)) * std::exp(scatter * random.bell());
      total += v.share * design.values[k];
    }
    for (size_t k = chain.variables.begin; k < chain.variables.end; ++k) {
      const Variable& v = layout.variables[k];
      double& value = design.values[k];
      value = v.share == 0 ? (v.low + v.high) / 2 +
                                 random.uniform(-0.5, 0.5) * std::min(v.high - v.low, kMostSlide)
                           : v.low + value * (target - links * v.low) / total;
      if (spec.kind == Kind::random && v.parent == 0 && v.share > 0)
        value += stagger * 2 * random.uniform();
      value = std::clamp(value, v.low, v.high);
    }
    resize(layout, chain, target, design.values);
  }
}

void place(const Site& site, Point at, Design& design) {
  if (site.x != 0) design.values[site.x] = 2 * at.u;
  if (site.y != 0) design.values[site.y] = 2 * at.v;
}

// A sunflower or rings, at the densest packing in the middle and ever sparser outside.
void taper_free(const Layout& layout, const Band& band, Design& design, Random& random) {
  const BandSpec& spec = band.spec;
  const size_t count = band.sites.end - band.sites.begin;
  const double packed = spec.min_gap * std::sqrt(static_cast<double>(spec.nx) / kPi);
  const double lobes = random.uniform(kDiscLobes);
  const auto radius = [&](double room, double edge) {
    return std::min(room / 2, std::max(lobes / edge, kLeastDiscSlack * packed));
  };
  const Point edge = spec.goal.edge().value_or(Ellipse{{1, 1}}).radii();
  const Point half{radius(band.reach.u, edge.u), radius(band.reach.v, edge.v)};
  const double core = std::min(square(packed) / (half.u * half.v) * random.uniform(kCoreArea), 1.0);
  const double steepness = random.uniform(kDiscSteepness),
               scatter = random.log_uniform(kDiscScatter);
  const auto radial = [&](double n) {
    const double part = n / static_cast<double>(count);
    return std::sqrt(core * part + (1 - core) * std::pow(part, steepness));
  };
  const double sector = spec.symmetry.sector_deg(), pitch = random.uniform(kRingPitch);
  const bool rings = random.chance(0.5);
  for (size_t n = 0; n < count;) {
    // A ring takes as many elements as make its thickness about equal to their spacing.
    size_t members = 1;
    const auto at = static_cast<double>(n);
    for (; rings && n + members < count; ++members) {
      const auto m = static_cast<double>(members);
      if (radial(at + m) - radial(at) > pitch * sector / 180 * kPi * radial(at + m / 2) / m) break;
    }
    const double r = radial(at + static_cast<double>(members) / 2),
                 turn = rings ? random.uniform() : std::fmod(at * std::numbers::phi, 1.0);
    for (size_t i = 0; i < members; ++i, ++n) {
      const Point way = spec.region.stretched(
          heading(sector * (static_cast<double>(i) + turn) / static_cast<double>(members)), r);
      const double du = scatter * random.bell(), dv = scatter * random.bell();
      place(layout.sites[band.sites.begin + n], way * half * r + Point{du, dv}, design);
    }
  }
}

void taper_states(const Layout& layout, const Band& band, Design& design, Random& random) {
  const BandSpec& spec = band.spec;
  const double fill =
      spec.active > 0 ? static_cast<double>(spec.active) / static_cast<double>(band.images.size())
                      : random.uniform(kFill);
  const double blur = random.uniform(kRimBlur);
  std::vector<std::pair<double, size_t>> order;
  for (size_t s = band.sites.begin; s < band.sites.end; ++s) {
    const Site& site = layout.sites[s];
    const Point out{band.rows > 1 ? outwardness(site.row, band.rows, spec.symmetry) : 0,
                    band.columns > 1 ? outwardness(site.column, band.columns, spec.symmetry) : 0};
    order.emplace_back(length(out) + blur * random.bell(), s);
  }
  std::sort(order.begin(), order.end());
  for (size_t i = count_above(fill * static_cast<double>(order.size())); i < order.size(); ++i) {
    design.on[order[i].second] = layout.sites[order[i].second].pinned ? 1 : 0;
  }
}

// Takes an element out of a chain and puts it into another gap.
void relocate(const Layout& layout, const Chain& chain, Design& design, Random& random) {
  std::vector<size_t> links;
  for (size_t k = chain.variables.begin; k < chain.variables.end; ++k) {
    if (layout.variables[k].share > 0) links.push_back(k);
  }
  if (links.size() < 3) return;
  std::vector<double> gaps;
  gaps.reserve(links.size());
  for (const size_t k : links) gaps.push_back(design.values[k]);
  const size_t out = random.below(gaps.size());
  if (out + 1 < gaps.size()) gaps[out + 1] += gaps[out];
  gaps.erase(gaps.begin() + static_cast<std::ptrdiff_t>(out));
  size_t in = random.below(gaps.size());
  for (int rivals = random.among(0, kMostRivalGaps); rivals > 0; --rivals) {
    if (const size_t rival = random.below(gaps.size()); gaps[rival] > gaps[in]) in = rival;
  }
  const double part = gaps[in] * random.uniform(kPlaceInGap);
  gaps[in] -= part;
  gaps.insert(gaps.begin() + static_cast<std::ptrdiff_t>(in), part);
  for (size_t i = 0; i < links.size(); ++i) design.values[links[i]] = gaps[i];
}

// Moves some coordinates and leaves the others where they are.
void displace(const Layout& layout, const Band& band, Design& design, Random& random) {
  const double share = random.log_uniform(kMovedShare),
               size = random.uniform(kMove) * (share > kManyMoved ? kMoveOfMany : kMoveOfFew);
  std::vector<double> at = layout.coordinates(design);
  for (size_t k = band.variables.begin; k < band.variables.end; ++k) {
    const Variable& v = layout.variables[k];
    if (random.chance(share)) at[k] += size * random.bell();
    design.values[k] = std::clamp((at[k] - at[v.parent]) / v.factor, v.low, v.high);
    at[k] = at[v.parent] + v.factor * design.values[k];
  }
}

}  // namespace

Design tapered_start(const Layout& layout, Random& random) {
  Design design{std::vector<double>(layout.variables.size()),
                std::vector<std::uint16_t>(layout.sites.size(), 1)};
  for (const Band& band : layout.bands) {
    band.spec.kind == Kind::free ? taper_free(layout, band, design, random)
                                 : taper_chains(layout, band, design, random);
    if (band.spec.thinning) taper_states(layout, band, design, random);
  }
  project(layout, design.values);
  start_weights(layout, design, random);
  return design;
}

void pack_tightly(const Layout& layout, Design& design, Random& random) {
  for (const Band& band : layout.bands) {
    const BandSpec& spec = band.spec;
    if (spec.kind != Kind::free) continue;
    const bool mirrored = spec.symmetry.mirrored;
    const double gap = spec.min_gap * (1 + 1e-9),
                 row_height = gap * (random.chance(kSquareLatticeChance) ? 1 : std::sqrt(0.75));
    const double shear = row_height == gap ? 0 : 0.5;
    const Point origin =
        mirrored ? Point{gap, gap} * 0.5
                 : Point{gap * random.among(0, 1), row_height * random.among(0, 1)} * 0.5;
    const Point half = band.reach * 0.5;
    const double aspect = std::sqrt(std::max(half.u / half.v, half.v / half.u));
    const int rings =
        static_cast<int>(std::min(std::sqrt(static_cast<double>(spec.nx)) * aspect, kMostRings)) +
        2;
    std::vector<std::pair<double, Point>> spots;
    for (int row = mirrored ? 0 : -rings; row <= rings; ++row) {
      for (int i = mirrored ? 0 : -rings; i <= rings; ++i) {
        const Point at = origin + Point{gap * (i + shear * (row & 1)), row_height * row};
        spots.emplace_back(spec.region.outwardness(at), at);
      }
    }
    std::stable_sort(spots.begin(), spots.end(),
                     [](const auto& a, const auto& b) { return a.first < b.first; });
    for (size_t s = band.sites.begin; s < band.sites.end; ++s) {
      place(layout.sites[s], spots[(s - band.sites.begin) % spots.size()].second, design);
    }
  }
  project(layout, design.values);
}

void perturb(const Layout& layout, Design& design, Random& random) {
  const Band& band = layout.bands[random.below(layout.bands.size())];
  const bool moves_too = layout.movable(band) || band.spec.bits > 0;
  if (band.spec.weights.vary() && (!moves_too || random.chance(kWeightsOnlyChance)))
    return perturb_weights(layout, design, random);
  const size_t chains = band.chains.end - band.chains.begin;
  const int moves = random.among(1, kMostRelocations);
  if (!band.spec.exact_length && random.chance(kStretchChance)) {
    const double stretch = std::exp(kStretch * random.bell());
    for (size_t k = band.variables.begin; k < band.variables.end; ++k) design.values[k] *= stretch;
  } else if (random.chance(0.5)) {
    displace(layout, band, design, random);
  } else if (band.spec.kind == Kind::free) {
    for (int i = 0; i < moves; ++i) {
      const Point way = heading(random.uniform(0, band.spec.symmetry.sector_deg()));
      const Site& site =
          layout.sites[band.sites.begin + random.below(band.sites.end - band.sites.begin)];
      const Site& guide =
          layout.sites[band.sites.begin + random.below(band.sites.end - band.sites.begin)];
      place(site, way * (length({design.values[guide.x], design.values[guide.y]}) / 2), design);
    }
  } else {
    // A move in a line or a grid shifts more of the array than one in a chain of many.
    for (int i = 0; chains > 0 && i < (chains > 2 ? moves : 1 + moves / kMostRelocations); ++i) {
      relocate(layout, layout.chains[band.chains.begin + random.below(chains)], design, random);
    }
  }
  project(layout, design.values);
}

}  // namespace asf
