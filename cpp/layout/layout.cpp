#include "layout/layout.hpp"

#include <numeric>
#include <utility>

#include "layout/builder.hpp"

namespace asf {

Layout::Layout(std::vector<Geometry> arrays, double clearance_m, int bits)
    : variables(1), clearance(clearance_m) {
  for (const Geometry& each : arrays)
    crowded = crowded || std::ranges::count(arrays, each.board, &Geometry::board) > 1;
  std::vector<size_t> order(arrays.size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::stable_sort(order, {}, [&](size_t index) { return arrays[index].wavelength; });
  for (const size_t index : order) {
    add_band(*this, std::move(arrays[index]), bits);
    bands.back().index = index;
  }
}

void Layout::coordinates(const double* values, double* out) const {
  out[0] = 0;
  for (size_t k = 1; k < variables.size(); ++k) {
    out[k] = out[variables[k].parent] + variables[k].factor * values[k];
  }
}

std::vector<double> Layout::coordinates(const Arrangement& arrangement) const {
  std::vector<double> out(variables.size());
  coordinates(arrangement.values.data(), out.data());
  return out;
}

Elements Layout::elements(const Band& band, const Arrangement& arrangement) const {
  const std::vector<double> at = coordinates(arrangement);
  Elements result;
  result.reserve(band.images.size());
  for (const Image& image : band.images)
    result.add(place(image, at.data()), arrangement.on[image.site]);
  if (!crowded && !band.spec.anchored && !band.spec.symmetry.mirrored &&
      band.chains.end > band.chains.begin)
    result.centre();
  return result;
}

bool Layout::movable(const Band& band) const {
  for (size_t k = band.variables.begin; band.spec.bits == 0 && k < band.variables.end; ++k) {
    if (variables[k].high > variables[k].low) return true;
  }
  return false;
}

bool Layout::has_choice() const {
  const auto thinned = [](const Band& band) {
    return band.spec.thinning && band.spec.active != band.images.size();
  };
  return std::ranges::any_of(bands, thinned) ||
         std::ranges::any_of(variables, [](const Variable& v) { return v.high > v.low; });
}

}  // namespace asf
