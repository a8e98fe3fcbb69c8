#include "layout/starts.hpp"

#include <numeric>

namespace asf {
namespace {

// How far out a row or column lies, from 0 at the centre to 1 at the rim.
double outwardness(int cell, int cells, bool symmetric) {
  if (cell < 0) return 0;
  return symmetric ? (cell + 0.5) / cells : std::abs(2 * (cell + 0.5) / cells - 1);
}

void taper_chains(const Layout& layout, const Band& band, Design& design, Random& random) {
  const BandSpec& spec = band.spec;
  const Point edge = spec.goal.edge.radii();
  const double steepness = spec.goal.target.empty() ? random.log_uniform(1, 6) : 0,
               base = random.chance(0.5) ? 0 : random.log_uniform(0.02, 1);
  const auto longest = static_cast<double>(std::max(spec.nx, spec.ny));
  const double scatter = random.log_uniform(0.1, 1.2) * std::min(1.0, 8 / std::sqrt(longest));
  const double lobes = random.log_uniform(1.1, 2.2), stagger = random.uniform(0, 0.5);
  // Mean gaps much over half a wavelength raise grating lobes, so most starts stay short of them.
  const double widest =
      random.chance(0.75) ? random.log_uniform(0.5, 0.85) / (1 + spec.goal.scan) : kInfinity;
  for (size_t c = band.chains.begin; c < band.chains.end; ++c) {
    const Chain& chain = layout.chains[c];
    const auto links = static_cast<double>((chain.axis == 0 ? spec.nx : spec.ny) - 1);
    const double one_lobe = links / (links + 1) / (chain.axis == 0 ? edge.u : edge.v);
    const double suited = spec.goal.target.empty()
                              ? std::clamp(widest * links, one_lobe, lobes * one_lobe)
                              : links * random.log_uniform(0.3, 1.5);
    const double target =
        chain.exact ? chain.max_length
                    : std::min(std::max(suited, 1.1 * links * spec.min_gap), chain.max_length);
    double total = 0;
    for (size_t k = chain.variables.begin; k < chain.variables.end; ++k) {
      const Variable& v = layout.variables[k];
      const double place = chain.axis == 0 ? outwardness(v.row, band.rows, spec.symmetric)
                                           : outwardness(v.column, band.columns, spec.symmetric);
      design.values[k] = (base + std::pow(place, steepness)) * std::exp(scatter * random.bell());
      total += v.share * design.values[k];
    }
    for (size_t k = chain.variables.begin; k < chain.variables.end; ++k) {
      const Variable& v = layout.variables[k];
      double& value = design.values[k];
      value = v.share == 0
                  ? (v.low + v.high) / 2 + random.uniform(-0.5, 0.5) * std::min(v.high - v.low, 2.0)
                  : v.low + value * (target - links * v.low) / total;
      if (spec.kind == Kind::random && v.parent == 0 && v.share > 0)
        value += stagger * 2 * random.uniform();
      value = std::clamp(value, v.low, v.high);
    }
    layout.resize(chain, target, design.values);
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
  const double lobes = random.uniform(0.75, 1.1);
  const auto radius = [&](double room, double edge) {
    return std::min(room / 2, std::max(lobes / edge, 1.2 * packed));
  };
  const Point edge = spec.goal.edge.radii();
  const Point half{radius(band.reach.u, edge.u), radius(band.reach.v, edge.v)};
  const double core = std::min(square(packed) / (half.u * half.v) * random.uniform(0.9, 1.5), 1.0);
  const double steepness = random.uniform(1.5, 4), scatter = random.log_uniform(0.01, 0.2);
  const auto radial = [&](double n) {
    const double part = n / static_cast<double>(count);
    return std::sqrt(core * part + (1 - core) * std::pow(part, steepness));
  };
  const double sector = spec.symmetric ? 90 : 360, pitch = random.uniform(0.75, 1.15);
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
      Point way = heading(sector * (static_cast<double>(i) + turn) / static_cast<double>(members));
      if (spec.radius == 0) way = way * (1 + r * (1 / max_norm(way) - 1));  // toward the corners
      const double du = scatter * random.bell(), dv = scatter * random.bell();
      place(layout.sites[band.sites.begin + n], way * half * r + Point{du, dv}, design);
    }
  }
}

void taper_states(const Layout& layout, const Band& band, Design& design, Random& random) {
  const BandSpec& spec = band.spec;
  const double fill =
      spec.active > 0 ? static_cast<double>(spec.active) / static_cast<double>(band.images.size())
                      : random.uniform(0.6, 0.95);
  const double softness = random.uniform(0.05, 0.35);
  std::vector<std::pair<double, size_t>> order;
  for (size_t s = band.sites.begin; s < band.sites.end; ++s) {
    const Site& site = layout.sites[s];
    const Point out{band.rows > 1 ? outwardness(site.row, band.rows, spec.symmetric) : 0,
                    band.columns > 1 ? outwardness(site.column, band.columns, spec.symmetric) : 0};
    order.emplace_back(length(out) + softness * random.bell(), s);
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
  for (int rivals = random.among(0, 4); rivals > 0; --rivals) {
    if (const size_t rival = random.below(gaps.size()); gaps[rival] > gaps[in]) in = rival;
  }
  const double part = gaps[in] * random.uniform(0.2, 0.8);
  gaps[in] -= part;
  gaps.insert(gaps.begin() + static_cast<std::ptrdiff_t>(in), part);
  for (size_t i = 0; i < links.size(); ++i) design.values[links[i]] = gaps[i];
}

// Moves some coordinates and leaves the others where they are.
void displace(const Layout& layout, const Band& band, Design& design, Random& random) {
  const double share = random.log_uniform(0.05, 1),
               size = random.uniform(0.1, 0.5) * (share > 0.4 ? 0.6 : 1.4);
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
  layout.confine(design.values);
  return design;
}

void pack_tightly(const Layout& layout, Design& design, Random& random) {
  for (const Band& band : layout.bands) {
    const BandSpec& spec = band.spec;
    if (spec.kind != Kind::free) continue;
    const double gap = spec.min_gap * (1 + 1e-9),
                 row_height = gap * (random.chance(0.3) ? 1 : std::sqrt(0.75));
    const double shear = row_height == gap ? 0 : 0.5;
    const Point origin =
        spec.symmetric ? Point{gap, gap} * 0.5
                       : Point{gap * random.among(0, 1), row_height * random.among(0, 1)} * 0.5;
    const Point half = band.reach * 0.5;
    const double aspect = std::sqrt(std::max(half.u / half.v, half.v / half.u));
    const int rings =
        static_cast<int>(std::min(std::sqrt(static_cast<double>(spec.nx)) * aspect, 1000.0)) + 2;
    std::vector<std::pair<double, Point>> spots;
    for (int row = spec.symmetric ? 0 : -rings; row <= rings; ++row) {
      for (int i = spec.symmetric ? 0 : -rings; i <= rings; ++i) {
        const Point at = origin + Point{gap * (i + shear * (row & 1)), row_height * row};
        spots.emplace_back(spec.radius > 0 ? length(at) : max_norm(at / half), at);
      }
    }
    std::stable_sort(spots.begin(), spots.end(),
                     [](const auto& a, const auto& b) { return a.first < b.first; });
    for (size_t s = band.sites.begin; s < band.sites.end; ++s) {
      place(layout.sites[s], spots[(s - band.sites.begin) % spots.size()].second, design);
    }
  }
  layout.confine(design.values);
}

void perturb(const Layout& layout, Design& design, Random& random) {
  const Band& band = layout.bands[random.below(layout.bands.size())];
  const size_t chains = band.chains.end - band.chains.begin;
  const int moves = random.among(1, 3);
  if (!band.spec.exact_length && random.chance(0.1)) {
    const double stretch = std::exp(0.08 * random.bell());
    for (size_t k = band.variables.begin; k < band.variables.end; ++k) design.values[k] *= stretch;
  } else if (random.chance(0.5)) {
    displace(layout, band, design, random);
  } else if (band.spec.kind == Kind::free) {
    for (int i = 0; i < moves; ++i) {
      const Point way = heading(random.uniform(0, band.spec.symmetric ? 90 : 360));
      const Site& site =
          layout.sites[band.sites.begin + random.below(band.sites.end - band.sites.begin)];
      const Site& guide =
          layout.sites[band.sites.begin + random.below(band.sites.end - band.sites.begin)];
      place(site, way * (length({design.values[guide.x], design.values[guide.y]}) / 2), design);
    }
  } else {
    for (int i = 0; chains > 0 && i < (chains > 2 ? moves : 1 + moves / 3); ++i) {
      relocate(layout, layout.chains[band.chains.begin + random.below(chains)], design, random);
    }
  }
  layout.confine(design.values);
}

}  // namespace asf
