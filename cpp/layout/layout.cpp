#include "layout/layout.hpp"

#include <numeric>
#include <utility>

#include "layout/builder.hpp"

namespace asf {

Layout::Layout(std::vector<BandSpec> specs, double clearance_m, int bits)
    : variables(1), clearance(clearance_m) {
  const bool slides = specs.size() > 1 || specs.front().goal.phase_counts();
  std::vector<size_t> order(specs.size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::stable_sort(order, {}, [&](size_t index) { return specs[index].wavelength; });
  for (const size_t index : order) {
    add_band(*this, std::move(specs[index]), bits, slides);
    bands.back().index = index;
  }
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
  if (bands.size() == 1 && !band.spec.goal.phase_counts() && !band.spec.symmetry.mirrored &&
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
