#include "layout/layout.hpp"

#include <utility>

#include "layout/builder.hpp"

namespace asf {

Layout::Layout(std::vector<BandSpec> specs, double clearance_m, int bits)
    : variables(1), clearance(clearance_m) {
  const bool slides = specs.size() > 1 || !specs.front().goal.target.empty();
  for (BandSpec& spec : specs) add_band(*this, std::move(spec), bits, slides);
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
  result.x.reserve(band.images.size());
  result.y.reserve(band.images.size());
  result.weights.reserve(band.images.size());
  for (const Image& image : band.images) {
    result.x.push_back(at[sites[image.site].x] * image.mirror.u);
    result.y.push_back(at[sites[image.site].y] * image.mirror.v);
    result.weights.emplace_back(design.on[image.site]);
  }
  if (bands.size() == 1 && band.spec.goal.target.empty() && !band.spec.symmetric &&
      band.chains.end > band.chains.begin) {
    for (std::vector<double>* axis : {&result.x, &result.y}) {
      const auto [low, high] = std::minmax_element(axis->begin(), axis->end());
      const double middle = (*low + *high) / 2;
      for (double& value : *axis) value -= middle;
    }
  }
  return result;
}

Design Layout::nearest(const std::vector<Elements>& given) const {
  std::vector<double> at(variables.size());
  Design design{at, std::vector<std::uint16_t>(sites.size(), 1)};
  for (size_t b = 0; b < bands.size(); ++b) {
    for (size_t n = 0; n < bands[b].images.size(); ++n) {
      const Image& image = bands[b].images[n];
      at[sites[image.site].x] = given[b].x[n] * image.mirror.u;
      at[sites[image.site].y] = given[b].y[n] * image.mirror.v;
      design.on[image.site] = given[b].weights[n] != 0.0 ? 1 : 0;
    }
  }
  at[0] = 0;
  for (size_t k = 1; k < variables.size(); ++k) {
    design.values[k] = (at[k] - at[variables[k].parent]) / variables[k].factor;
  }
  confine(design.values);
  return design;
}

double Layout::length(const Chain& chain, const double* values) const {
  double sum = 0;
  for (size_t k = chain.variables.begin; k < chain.variables.end; ++k) {
    sum += variables[k].share * values[k];
  }
  return sum;
}

void Layout::resize(const Chain& chain, double target, std::vector<double>& values) const {
  // Each gap moves in proportion to its slack, so those at their least stay there if they can.
  for (int pass = 0; pass < 8; ++pass) {
    const double missing = target - length(chain, values.data());
    if (std::abs(missing) <= 1e-14 * target) return;
    const auto room = [&](size_t k) {
      const double below = values[k] - variables[k].low, above = variables[k].high - values[k];
      if (variables[k].share == 0) return 0.0;
      return missing < 0 ? below : pass < 4 ? std::min(below, above) : above;
    };
    double total = 0;
    for (size_t k = chain.variables.begin; k < chain.variables.end; ++k)
      total += variables[k].share * room(k);
    if (total <= 0) continue;
    const double part = std::clamp(missing / total, -1.0, 1.0);
    for (size_t k = chain.variables.begin; k < chain.variables.end; ++k)
      values[k] += part * room(k);
  }
}

void Layout::confine(std::vector<double>& values) const {
  for (size_t k = 0; k < variables.size(); ++k) {
    values[k] = std::clamp(values[k], variables[k].low, variables[k].high);
  }
  for (const Chain& chain : chains) {
    if (chain.exact || length(chain, values.data()) > chain.max_length)
      resize(chain, chain.max_length, values);
  }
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
