#include "optimise/weight_variables.hpp"

namespace asf {
namespace {

// Without a range: -120 dB is as good as off, and the greatest bound only leaves room to rise.
constexpr Range kAnyAmplitude{1e-6, 3};
// A coordinate turns its element's phase by 2 pi u, whose mean square over the sky is about 12.
constexpr double kWeightMass = 1.0 / 12;
// Of a weak element's squared amplitude, against the mean's. A lighter one would leap about.
constexpr double kLeastMass = 0.1;

}  // namespace

WeightVariables::WeightVariables(const DesignSpace& space, std::vector<Variable>& variables,
                                 bool polar)
    : space_(&space) {
  const auto add = [&](size_t count) {
    variables.resize(variables.size() + count, {.low = -kInfinity, .high = kInfinity});
    return variables.size() - count;
  };
  for (const Band& band : space.bands) {
    const Feed& spec = space.feed(band);
    const size_t sites = band.sites.end - band.sites.begin, elements = band.images.size();
    OfBand& own = bands_.emplace_back();
    if (!polar && spec.amplitude && spec.phase && spec.least == 0 && !spec.quantised() &&
        sites == elements) {
      own.parts = add(2 * elements);
    } else {
      if (spec.amplitude || (spec.phase && band.spec.thinning)) own.amplitudes = add(sites);
      if (spec.phase) own.phases = add(elements);
    }
    if (space.goal(band).minimised<ShapedRegion>() != nullptr) own.scale = add(1);
  }
}

size_t WeightVariables::amplitude(size_t band, size_t element) const {
  return amplitude_of_site(band, space_->bands[band].images[element].site);
}

void WeightVariables::write_polar(const Design& design, const std::vector<double>& sizes,
                                  std::vector<double>& values) const {
  for (size_t b = 0; b < bands_.size(); ++b) {
    const Band& band = space_->bands[b];
    for (size_t n = 0; n < band.images.size(); ++n) {
      if (bands_[b].amplitudes != 0)
        values[amplitude(b, n)] = std::max(sizes[band.images[n].site], kAnyAmplitude.low);
      if (bands_[b].phases != 0)
        values[phase(b, n)] = std::arg(design.weights[band.first_element + n]) / (2 * kPi);
    }
  }
}

void WeightVariables::load(const Design& design, Freedom freedom, std::vector<Variable>& variables,
                           std::vector<double>& values) const {
  const auto set = [&](size_t k, double value, Range bounds, bool stays) {
    values[k] = bounds.clamp(value);
    variables[k].low = stays ? values[k] : bounds.low;
    variables[k].high = stays ? values[k] : bounds.high;
  };
  for (size_t b = 0; b < bands_.size(); ++b) {
    const Band& band = space_->bands[b];
    const Feed& spec = space_->feed(band);
    const OfBand& own = bands_[b];
    if (own.scale != 0) values[own.scale] = 0;
    if (!spec.vary()) continue;
    const auto given = [&](size_t n) {
      return design.weights.empty() ? 1 : design.weights[band.first_element + n];
    };
    double greatest = 1e-300;
    for (size_t n = 0; n < band.images.size(); ++n)
      greatest = std::max(greatest, design.on[band.images[n].site] * std::abs(given(n)));
    const bool keep = freedom == Freedom::keep_steps;
    const Range bounds = freedom == Freedom::any_amplitude ? kAnyAmplitude
                         : !spec.amplitude                 ? Range{1, 1}
                         : spec.least > 0                  ? Range{spec.least, 1}
                                                           : kAnyAmplitude;
    for (size_t n = 0; n < band.images.size(); ++n) {
      const bool off = design.on[band.images[n].site] == 0;
      const Complex weight = off || given(n) == 0.0 ? kAnyAmplitude.low : given(n) / greatest;
      if (own.parts != 0) {
        values[own.parts + 2 * n] = weight.real();
        values[own.parts + 2 * n + 1] = weight.imag();
      }
      if (own.amplitudes != 0)
        set(amplitude(b, n), std::abs(weight), bounds, keep && spec.step_db > 0);
      if (own.phases != 0) {
        set(own.phases + n, std::arg(weight) / (2 * kPi), {-kInfinity, kInfinity},
            keep && spec.phase_bits > 0);
      }
    }
  }
}

Complex WeightVariables::weight(size_t band, size_t element, const double* values) const {
  const OfBand& own = bands_[band];
  if (own.parts != 0) return {values[own.parts + 2 * element], values[own.parts + 2 * element + 1]};
  const double size = own.amplitudes != 0 ? values[amplitude(band, element)] : 1;
  return own.phases != 0 ? size * phasor(values[own.phases + element]) : size;
}

void WeightVariables::add_gradient(size_t band, size_t element, const double* values, Complex slope,
                                   double* gradient) const {
  const OfBand& own = bands_[band];
  if (own.scale != 0) gradient[own.scale] += slope.real();
  if (own.phases != 0) gradient[own.phases + element] += 2 * kPi * slope.imag();
  if (own.amplitudes != 0)
    gradient[amplitude(band, element)] += slope.real() / values[amplitude(band, element)];
  if (own.parts == 0) return;
  const Complex at = weight(band, element, values);
  const Complex parts = at * slope * (1 / (power_of(at) + 1e-300));
  gradient[own.parts + 2 * element] += parts.real();
  gradient[own.parts + 2 * element + 1] += parts.imag();
}

void WeightVariables::store(const std::vector<double>& values, Design& design) const {
  for (size_t b = 0; b < bands_.size(); ++b) {
    const Band& band = space_->bands[b];
    if (!space_->feed(band).vary()) continue;
    design.weights.resize(space_->element_count(), 1);
    const std::span weights(&design.weights[band.first_element], band.images.size());
    double greatest = 1e-300;
    for (size_t n = 0; n < weights.size(); ++n) {
      weights[n] = weight(b, n, values.data());
      greatest = std::max(greatest, design.on[band.images[n].site] * std::abs(weights[n]));
    }
    for (Complex& each : weights) each /= greatest;
  }
}

void WeightVariables::set_masses(const Design& design, const double* values,
                                 std::vector<double>& masses) const {
  std::ranges::fill(masses, 0.0);
  for (size_t b = 0; b < bands_.size(); ++b) {
    const Band& band = space_->bands[b];
    const OfBand& own = bands_[b];
    double sum = 0, count = 0;
    for (size_t n = 0; n < band.images.size(); ++n) {
      sum += design.on[band.images[n].site] * power_of(weight(b, n, values));
      count += design.on[band.images[n].site];
    }
    const double mean = sum / count;
    if (own.scale != 0) masses[own.scale] = kWeightMass * count;
    for (size_t n = 0; n < band.images.size(); ++n) {
      const Site& site = space_->sites[band.images[n].site];
      // Where the phases vary, each image moves the field by itself.
      const double share = space_->feed(band).phase || band.images[n].original() ? 1 : 0;
      const double mass = share * std::max(power_of(weight(b, n, values)) / mean, kLeastMass);
      masses[site.x] += mass;
      masses[site.y] += mass;
      if (own.amplitudes != 0) masses[amplitude(b, n)] += share * kWeightMass / mean;
      if (own.phases != 0) masses[own.phases + n] = kWeightMass * square(2 * kPi) * mass;
      if (own.parts != 0) std::fill_n(&masses[own.parts + 2 * n], 2, kWeightMass / mean);
    }
  }
}

}  // namespace asf
