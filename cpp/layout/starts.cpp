#include "layout/starts.hpp"

#include <numeric>

#include "layout/free_starts.hpp"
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

// Thinned arrays do best with this share on, and with a rim that is blurred by this part.
constexpr Range kFill{0.6, 0.95}, kRimBlur{0.05, 0.35};

// Changes to a good design. They must leave its basin, which is about a quarter of a wavelength
// wide, and yet keep its taper: so many elements move a little, or few move far.
constexpr double kStretchChance = 0.1, kStretch = 0.08;
constexpr Range kMovedShare{0.05, 1}, kMove{0.1, 0.5};
constexpr double kManyMoved = 0.4, kMoveOfMany = 0.6, kMoveOfFew = 1.4;
constexpr int kMostRelocations = 3;
// An element goes into the widest of up to this many more gaps, away from their ends.
constexpr int kMostRivalGaps = 4;
constexpr Range kPlaceInGap{0.2, 0.8};

// How far out a row or column lies, from 0 at the centre to 1 at the rim.
double outwardness(int cell, int cells, Symmetry symmetry) {
  if (cell < 0) return 0;
  return symmetry.mirrored ? (cell + 0.5) / cells : std::abs(2 * (cell + 0.5) / cells - 1);
}

void taper_chains(const Layout& layout, const Band& band, Arrangement& design, Random& random) {
  const Geometry& spec = band.spec;
  const std::optional<Ellipse> edge = spec.own_main_lobe();
  const double steepness = edge ? random.log_uniform(kChainSteepness) : 0,
               base = random.chance(0.5) ? 0 : random.log_uniform(kChainBase);
  const auto longest = static_cast<double>(std::max(spec.nx, spec.ny));
  const double scatter =
      random.log_uniform(kGapScatter) * std::min(1.0, kFullScatterRoot / std::sqrt(longest));
  const double lobes = random.log_uniform(kChainLobes), stagger = random.uniform(0, kMostStagger);
  const double widest =
      random.chance(kNarrowGapsChance) ? random.log_uniform(kWidestMeanGap) / spec.view : kInfinity;
  const auto suited = [&](int axis, double links) {
    if (!edge) return links * random.log_uniform(kPlainGap);
    const double one_lobe = links / (links + 1) / (axis == 0 ? edge->radii().u : edge->radii().v);
    return std::clamp(widest * links, one_lobe, lobes * one_lobe);
  };
  for (size_t c = band.chains.begin; c < band.chains.end; ++c) {
    const Chain& chain = layout.chains[c];
    const auto links = static_cast<double>((chain.axis == 0 ? spec.nx : spec.ny) - 1);
    const double least = chain.axis == 0 ? spec.least_gaps().u : spec.least_gaps().v;
    const double wanted = std::max(suited(chain.axis, links), kLeastSlack * links * least);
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

void taper_states(const Layout& layout, const Band& band, Arrangement& design, Random& random) {
  const Geometry& spec = band.spec;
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
void relocate(const Layout& layout, const Chain& chain, Arrangement& design, Random& random) {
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
void displace(const Layout& layout, const Band& band, Arrangement& design, Random& random) {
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

Arrangement tapered_arrangement(const Layout& layout, Random& random) {
  Arrangement design{std::vector<double>(layout.variables.size()),
                     std::vector<std::uint16_t>(layout.sites.size(), 1)};
  for (const Band& band : layout.bands) {
    band.spec.kind == Kind::free ? taper_free(layout, band, design, random)
                                 : taper_chains(layout, band, design, random);
    if (band.spec.thinning) taper_states(layout, band, design, random);
  }
  project(layout, design.values);
  return design;
}

void pack_tightly(const Layout& layout, Arrangement& design, Random& random) {
  for (const Band& band : layout.bands) {
    if (band.spec.kind == Kind::free && !band.spec.sized()) pack_free(layout, band, design, random);
  }
  pack_rectangles(layout, design, random);
  project(layout, design.values);
}

void rearrange(const Layout& layout, const Band& band, Arrangement& design, Random& random) {
  const size_t chains = band.chains.end - band.chains.begin;
  const int moves = random.among(1, kMostRelocations);
  if (!band.spec.exact_length && band.spec.region.centre() == Point{} &&
      random.chance(kStretchChance)) {
    const double stretch = std::exp(kStretch * random.bell());
    for (size_t k = band.variables.begin; k < band.variables.end; ++k) design.values[k] *= stretch;
  } else if (random.chance(0.5)) {
    displace(layout, band, design, random);
  } else if (band.spec.kind == Kind::free) {
    for (int i = 0; i < moves; ++i) relocate_free(layout, band, design, random);
  } else {
    // A move in a line or a grid shifts more of the array than one in a chain of many.
    for (int i = 0; chains > 0 && i < (chains > 2 ? moves : 1 + moves / kMostRelocations); ++i) {
      relocate(layout, layout.chains[band.chains.begin + random.below(chains)], design, random);
    }
  }
  project(layout, design.values);
}

}  // namespace asf
