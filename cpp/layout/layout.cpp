#include "layout/layout.hpp"

#include <numeric>
#include <utility>

#include "layout/builder.hpp"

namespace asf {

Layout::Layout(std::vector<BandSpec> specs, double clearance_m, int bits, bool is_two_way)
    : variables(1), clearance(clearance_m), two_way(is_two_way) {
  const bool slides = (specs.size() > 1 && !two_way) || specs.front().goal.phase_counts();
  std::vector<size_t> order(specs.size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::stable_sort(order, {}, [&](size_t index) { return specs[index].wavelength; });
  for (const size_t index : order) {
    add_band(*this, std::move(specs[index]), bits, slides);
    bands.back().index = index;
    if (!two_way) patterns.push_back({bands.size() - 1, bands.size()});
  }
  if (two_way) patterns.push_back({0, 2});
}

Elements Layout::elements(Span pattern, const Design& design) const {
  Elements all = elements(bands[pattern.begin], design);
  for (size_t b = pattern.begin + 1; b < pattern.end; ++b) {
    const Elements more = elements(bands[b], design);
    for (size_t n = 0; n < more.x.size(); ++n) all.add({more.x[n], more.y[n]}, more.weights[n]);
  }
  return all;
}

// The apertures of the two sides add up. Each needs somewhat over half, as the sum is tapered.
std::optional<Ellipse> Layout::suited_edge(const Band& band) const {
  constexpr double side_share = 0.6;
  std::optional<Ellipse> edge = band.spec.goal.edge();
  if (edge && two_way) edge->semi_axes = edge->semi_axes * (1 / side_share);
  return edge;
}

void Layout::coordinates(const double* values, double* out) const {
  out[0] = 0;
  for (size_t k = 1; k < variables.size(); ++k) {
    out[k] = out[variables[k].parent] + variables[k].factor * values[k];
  }
}

std::vector<double> Layout::coordinates(const Design& design) const {
  std::vector<double> out(variables.size());
  coordinates(design.values.data(), out.data());
  return out;
}

Elements Layout::elements(const Band& band, const Design& design) const {
  const std::vector<double> at = coordinates(design);
  Elements result;
  result.reserve(band.images.size());
  size_t n = band.first_element;
  for (const Image& image : band.images) {
    const Complex weight = design.weights.empty() ? 1 : design.weights[n++];
    result.add(place(image, at.data()), design.on[image.site] != 0 ? weight : 0);
  }
  if (patterns.size() == 1 && !band.spec.goal.phase_counts() && !band.spec.symmetry.mirrored &&
      band.chains.end > band.chains.begin)
    result.centre();
  result.steer(band.spec.goal.beam());
  return result;
}

bool Layout::movable(const Band& band) const {
  for (size_t k = band.variables.begin; band.spec.bits == 0 && k < band.variables.end; ++k) {
    if (variables[k].high > variables[k].low) return true;
  }
  return false;
}

bool Layout::has_choice() const {
  const auto varies = [](const Band& band) {
    return band.spec.weights.vary() ||
           (band.spec.thinning && band.spec.active != band.images.size());
  };
  return std::ranges::any_of(bands, varies) ||
         std::ranges::any_of(variables, [](const Variable& v) { return v.high > v.low; });
}

void Layout::gather(const Band& band, const double* coordinates, const std::uint16_t* on,
                    PackedElements& packed) const {
  packed.open(band.sites.end - band.sites.begin + 1);
  size_t used = 0;
  int total = 0;
  for (size_t s = band.sites.begin; s < band.sites.end; ++s) {
    packed.x[used] = coordinates[sites[s].x];
    packed.y[used] = coordinates[sites[s].y];
    packed.re[used] = sites[s].copies;
    total += sites[s].copies * on[s];
    used += on[s];
  }
  const double share = 1.0 / total;
  for (size_t n = 0; n < used; ++n) packed.re[n] *= share;
  packed.close(used);
}

}  // namespace asf
