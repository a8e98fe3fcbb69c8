#include "layout/projection.hpp"

#include <numeric>
#include <stdexcept>
#include <string>

namespace asf {
namespace {

// Each pass either reaches the length or brings gaps to a bound. The first half leave those at
// their least where they are.
constexpr int kResizePasses = 8;
constexpr double kSamePlace = 1e-6;  // wavelengths: positions from a file have about six decimals

double length_of(const Layout& layout, const Chain& chain, const std::vector<double>& values) {
  double sum = 0;
  for (size_t k = chain.variables.begin; k < chain.variables.end; ++k)
    sum += layout.variables[k].share * values[k];
  return sum;
}

// C order of (nx, ny): as given if that ascends along both axes, or else by sorting.
Elements by_rows(const Elements& given, size_t ny) {
  const size_t count = given.x.size();
  bool ascending = true;
  for (size_t n = 0; n < count; ++n) {
    ascending = ascending && (n < ny || given.x[n] > given.x[n - ny]) &&
                (n % ny == 0 || given.y[n] > given.y[n - 1]);
  }
  if (ascending) return given;
  std::vector<size_t> order(count);
  std::iota(order.begin(), order.end(), 0);
  std::ranges::stable_sort(order, {}, [&](size_t n) { return given.x[n]; });
  for (size_t first = 0; first < count; first += ny) {
    std::ranges::stable_sort(std::span(order).subspan(first, ny), {},
                             [&](size_t n) { return given.y[n]; });
  }
  Elements sorted;
  for (const size_t n : order) sorted.add({given.x[n], given.y[n]}, given.weights[n]);
  return sorted;
}

// Each site takes the nearest element that is left if it is given, or else the next that can be its
// own; the elements at its images go with it.
Elements by_sites(const Layout& layout, const Band& band, const Elements& given) {
  const Array all = given.view();
  std::vector<bool> taken(all.count);
  const auto take_nearest = [&](Point at) {
    size_t best = all.count;
    for (size_t n = 0; n < all.count; ++n) {
      if (!taken[n] && (best == all.count || length(all.at(n) - at) < length(all.at(best) - at)))
        best = n;
    }
    taken[best] = true;
    return best;
  };
  Elements result;
  Point at;
  for (const Image& image : band.images) {
    const Site& site = layout.sites[image.site];
    const Variable &x = layout.variables[site.x], &y = layout.variables[site.y];
    if (image.original() && x.low == x.high && y.low == y.high) {
      at = {x.low * x.factor, y.low * y.factor};
    } else if (image.original()) {
      const auto suits = [&](Point p) {
        return !band.spec.symmetry.mirrored ||
               (p.u > kSamePlace && (site.y != 0 ? p.v > kSamePlace : std::abs(p.v) <= kSamePlace));
      };
      size_t n = 0;
      while (n < all.count && (taken[n] || !suits(all.at(n)))) ++n;
      if (n == all.count) {
        const size_t count = all.count;
        throw std::invalid_argument("a symmetric free start needs " + std::to_string(count / 4) +
                                    " elements inside each quadrant and " +
                                    std::to_string(count % 4) + " on the x axis");
      }
      at = all.at(n);
    }
    result.add(image.of(at), given.weights[take_nearest(image.of(at))]);
  }
  return result;
}

void check_states(const Layout& layout, const Band& band, const Elements& given) {
  std::vector<int> on(layout.sites.size());
  for (size_t n = 0; n < band.images.size(); ++n)
    on[band.images[n].site] += given.weights[n] != 0.0 ? 1 : 0;
  for (size_t s = band.sites.begin; s < band.sites.end; ++s) {
    if (on[s] % layout.sites[s].copies != 0)
      throw std::invalid_argument("the start's off sites must be symmetric, as the layout is");
  }
  for (size_t s = band.sites.begin; s < band.sites.end; ++s) {
    if (on[s] == 0 && layout.sites[s].pinned)
      throw std::invalid_argument("the start's end sites must be on, as the aperture is exact");
  }
}

}  // namespace

void resize(const Layout& layout, const Chain& chain, double target, std::vector<double>& values) {
  const std::vector<Variable>& variables = layout.variables;
  // Each gap moves in proportion to its slack.
  for (int pass = 0; pass < kResizePasses; ++pass) {
    const double missing = target - length_of(layout, chain, values);
    if (std::abs(missing) <= 1e-14 * target) return;
    const auto slack = [&](size_t k) {
      const double below = values[k] - variables[k].low, above = variables[k].high - values[k];
      if (variables[k].share == 0) return 0.0;
      return missing < 0 ? below : pass < kResizePasses / 2 ? std::min(below, above) : above;
    };
    double total = 0;
    for (size_t k = chain.variables.begin; k < chain.variables.end; ++k)
      total += variables[k].share * slack(k);
    if (total <= 0) continue;
    const double part = std::clamp(missing / total, -1.0, 1.0);
    for (size_t k = chain.variables.begin; k < chain.variables.end; ++k)
      values[k] += part * slack(k);
  }
}

void project(const Layout& layout, std::vector<double>& values) {
  for (size_t k = 0; k < values.size(); ++k)
    values[k] = std::clamp(values[k], layout.variables[k].low, layout.variables[k].high);
  for (const Chain& chain : layout.chains) {
    if (chain.exact || length_of(layout, chain, values) > chain.max_length)
      resize(layout, chain, chain.max_length, values);
  }
}

Arrangement nearest(const Layout& layout, const std::vector<Elements>& given) {
  std::vector<double> at(layout.variables.size());
  Arrangement design{at, std::vector<std::uint16_t>(layout.sites.size(), 1)};
  for (const Band& band : layout.bands) {
    const Elements& own = given[band.index];
    for (size_t n = 0; n < band.images.size(); ++n) {
      const Image& image = band.images[n];
      const Point place = image.back({own.x[n], own.y[n]});
      at[layout.sites[image.site].x] = place.u;
      at[layout.sites[image.site].y] = place.v;
      design.on[image.site] = own.weights[n] != 0.0 || !band.spec.thinning ? 1 : 0;
    }
  }
  at[0] = 0;
  for (size_t k = 1; k < at.size(); ++k)
    design.values[k] = (at[k] - at[layout.variables[k].parent]) / layout.variables[k].factor;
  project(layout, design.values);
  return design;
}

Elements arranged(const Layout& layout, const Band& band, Elements given, bool zero_is_off) {
  const Geometry& spec = band.spec;
  const bool given_places = spec.kind == Kind::fixed || !spec.pins.empty();
  bool placed = !spec.region.fills_box() || !spec.region.plain() || given_places;
  for (size_t n = 0; placed && !given_places && spec.region.plain() && n < given.x.size(); ++n)
    placed = spec.region.outside({given.x[n], given.y[n]}) <= kSamePlace;
  if (!layout.crowded && !placed && spec.symmetry.rotations == 1) given.centre();
  if (spec.kind == Kind::free || spec.kind == Kind::fixed)
    return spec.symmetry.any() || given_places ? by_sites(layout, band, given) : given;
  given = by_rows(given, spec.ny);
  if (zero_is_off) check_states(layout, band, given);
  return given;
}

}  // namespace asf
