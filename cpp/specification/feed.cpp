#include "specification/feed.hpp"

#include <numeric>

namespace asf::sky {
namespace {

constexpr double kLeastAmplitudeWithSteps = 1e-4;  // where no range is given

// Without free phases, a difference beam is made by reversing the sign of half the array.
double half_sign(const Beam& beam, Vec3 offset) {
  const Point way = heading(beam.difference_deg);
  const Vec3 axis = beam.view.curved ? Basis::facing(beam.view.beam, beam.difference_deg).x
                                     : Vec3{way.u, way.v, 0};
  return dot(offset, axis) < -1e-9 ? -1 : 1;
}

// The phases that bring turned elements' co-polar fields into step, apart from their paths.
std::vector<Complex> polarisation_turns(const Specification& spec, const Sites& sites, Vec3 beam) {
  const size_t count = sites.positions.size();
  std::vector<Complex> turns(2 * count, 1);
  const bool own_shifters = sites.groups.empty() || spec.subarrays.element_steering;
  if (!spec.antenna.polarised() || !own_shifters ||
      spec.antenna.radiator.kind == Radiator::Kind::embedded)
    return turns;
  Antenna antenna = spec.antenna;
  place(antenna, sites.positions);
  antenna.responses(beam, 0, turns.data());
  for (Complex& each : turns) each = std::abs(each) > 1e-9 ? std::conj(each) / std::abs(each) : 1;
  return turns;
}

}  // namespace

Sites sites_of(const Specification& spec, const Layout& layout, const Design& design) {
  const Elements flat = layout.elements(layout.bands.front(), design);
  std::vector<Vec3> positions(flat.x.size());
  const double radius = spec.antenna.ring_radius;
  for (size_t n = 0; n < flat.x.size(); ++n) {
    // A ring's layout is a line, whose x is the length of the arc from +z.
    positions[n] =
        radius > 0 ? Vec3{std::sin(flat.x[n] / radius), 0, std::cos(flat.x[n] / radius)} * radius
                   : Vec3{flat.x[n], flat.y[n], spec.heights.empty() ? 0 : spec.heights[n]};
  }
  return sites_of(spec, std::move(positions), design.groups);
}

std::vector<Complex> Controls::nearest_values(Complex wanted, size_t most) const {
  std::vector<Complex> values = states;
  if (states.empty()) {
    const double steps = std::ldexp(1, phase_bits), own = std::arg(wanted) / (2 * kPi) * steps;
    const double nearest = std::nearbyint(own), way = own < nearest ? -1 : 1;
    for (int i = 0; i < steps && values.size() < most; ++i) {
      const int away = i % 2 == 1 ? (i + 1) / 2 : -i / 2;
      values.push_back(std::abs(wanted) * phasor((nearest + way * away) / steps));
    }
    return values;
  }
  const auto end = values.begin() + static_cast<std::ptrdiff_t>(std::min(most, values.size()));
  std::ranges::partial_sort(values, end, {}, [&](Complex each) { return power_of(each - wanted); });
  values.erase(end, values.end());
  return values;
}

// Adds a variable for each label, and returns that of each element.
std::vector<std::uint32_t> FeedVariables::add(Role role, bool held,
                                              std::span<const std::uint32_t> labels, size_t beam) {
  const size_t first = variables.size();
  variables.resize(first + std::ranges::max(labels) + 1, {role, held, 0});
  std::vector<std::uint32_t> own(count_);
  for (size_t n = count_; n-- > 0;) {
    own[n] = static_cast<std::uint32_t>(first + labels[n]);
    variables[own[n]].weight = static_cast<std::uint32_t>(beam * count_ + n);
  }
  return own;
}

FeedVariables::FeedVariables(const Specification& spec, const Layout& layout, const Design& design,
                             const Sites& sites)
    : spec_(&spec), count_(sites.positions.size()) {
  const Controls& controls = spec.controls;
  // Mirror images share their amplitude, but each has its own phase.
  std::vector<std::uint32_t> of_site, of_element(count_);
  for (const Image& image : layout.bands.front().images)
    of_site.push_back(static_cast<std::uint32_t>(image.site));
  std::iota(of_element.begin(), of_element.end(), 0);
  const std::vector<std::uint32_t>& groups = sites.groups.empty() ? spec.tied : sites.groups;
  const bool own_shifters = spec.subarrays.element_steering && controls.phase_bits > 0;
  const auto& of_phase = groups.empty() || own_shifters ? of_element : groups;
  const auto& of_amplitude = !groups.empty()           ? groups
                             : controls.states.empty() ? of_site
                                                       : of_element;
  const bool shared = controls.shared_amplitude && spec.beams.size() > 1;
  cartesian_ = controls.amplitude && controls.phase && !controls.stepped() && !shared &&
               !spec.geometry.thinning && (!groups.empty() || layout.sites.size() == count_);
  capped_ = controls.least > 0 || controls.step_db > 0 ||
            std::ranges::any_of(spec.beams, &Beam::needs_drive);

  const std::vector<std::uint32_t> on = add(Role::on, true, of_site, 0);
  std::vector<std::uint32_t> first;
  for (size_t b = 0; b < spec.beams.size(); ++b) {
    if (b == 0 || !shared)
      first = add(cartesian_ ? Role::real : Role::amplitude, !controls.amplitude, of_amplitude, b);
    const auto second =
        add(cartesian_ ? Role::imaginary : Role::phase, !controls.phase, of_phase, b);
    for (size_t n = 0; n < count_; ++n) indices.push_back({on[n], first[n], second[n]});
  }
  values.assign(design.on.begin(), design.on.end());
  steer(sites);
  fit(design.weights);
}

void FeedVariables::steer(const Sites& sites) {
  Vec3 middle;
  for (const Vec3 at : sites.positions) middle = middle + at * (1 / static_cast<double>(count_));
  steering_.clear();
  factors_.clear();
  for (const Beam& beam : spec_->beams) {
    const std::vector<Complex> turns = polarisation_turns(*spec_, sites, beam.view.beam);
    const bool halved = beam.shape == Beam::Shape::difference && !spec_->controls.phase;
    for (size_t n = 0; const Vec3 centre : sites.centres) {
      steering_.push_back(phasor(-dot(centre, beam.view.beam)) * turns[n]);
      factors_.push_back(steering_.back() * spec_->controls.factor(n++) *
                         (halved ? half_sign(beam, centre - middle) : 1));
    }
  }
}

// Each control is the mean of what its weights ask for, and the greatest of each beam is 1.
void FeedVariables::fit(std::span<const Complex> wanted) {
  values.resize(variables.size());
  std::vector<Complex> sums(variables.size());
  std::vector<double> members(variables.size());
  for (size_t first = 0; first < indices.size(); first += count_) {
    double greatest = 1e-300;
    for (size_t i = first; i < first + count_; ++i)
      greatest = std::max(greatest, std::abs(wanted[i] / factors_[i]));
    for (size_t i = first; i < first + count_; ++i) {
      const Complex own = wanted[i] / factors_[i] / greatest;
      sums[indices[i].first] += cartesian_ ? own : std::abs(own);
      sums[indices[i].second] += own;
      ++members[indices[i].first];
      ++members[indices[i].second];
    }
  }
  for (size_t k = 0; k < variables.size(); ++k) {
    const Variable& own = variables[k];
    if (own.role == Role::on) continue;
    const Complex mean = sums[k] / members[k];
    values[k] = own.role == Role::phase       ? (own.held ? 0 : std::arg(mean))
                : own.role == Role::imaginary ? mean.imag()
                : own.held                    ? 1
                                              : mean.real();
  }
  values = clamped(values);
}

void FeedVariables::weights(std::span<const double> at, std::span<Complex> out) const {
  for (size_t i = 0; i < indices.size(); ++i)
    out[i] = control(at, indices[i]) * at[indices[i].on] * factors_[i];
}

void FeedVariables::chain(std::span<const double> at, std::span<const Complex> by_weight,
                          std::span<double> gradient) const {
  for (size_t i = 0; i < indices.size(); ++i) {
    const Indices own = indices[i];
    Complex slope = by_weight[i] * std::conj(factors_[i]);
    if (!cartesian_ && at[own.second] != 0) slope *= std::polar(1.0, -at[own.second]);
    gradient[own.first] += slope.real() * at[own.on];
    gradient[own.second] += slope.imag() * at[own.on] * (cartesian_ ? 1 : at[own.first]);
    if (!cartesian_) gradient[own.on] += slope.real() * at[own.first];
  }
}

void FeedVariables::curvatures(std::span<const double> at, std::span<const double> of_beams,
                               std::span<double> out) const {
  constexpr double least = 0.02;  // so that the phase of a weak element takes no wild steps
  for (size_t i = 0; i < indices.size(); ++i) {
    const Indices own = indices[i];
    const double each = of_beams[i / count_] * power_of(factors_[i]),
                 on = square(at[own.on]) + least;
    const double amplitude = cartesian_ ? 1 : square(at[own.first]) + least;
    out[own.on] += each * amplitude;
    out[own.first] += each * on;
    out[own.second] += each * on * amplitude;
  }
}

Range FeedVariables::range(const Variable& variable) const {
  const Controls& controls = spec_->controls;
  if (variable.role == Role::on) return {0, 1};
  if (variable.role == Role::phase || variable.role == Role::imaginary)
    return {-kInfinity, kInfinity};
  const double least =
      controls.least > 0 || controls.step_db == 0 ? controls.least : kLeastAmplitudeWithSteps;
  // A free phase can take the sign of an amplitude, which may then pass through zero.
  const bool any_sign = least == 0 && controls.phase && controls.phase_bits == 0;
  const double most = capped_ ? 1 : kInfinity;
  return {any_sign ? -most : least, most};
}

std::vector<double> FeedVariables::clamped(std::span<const double> at) const {
  std::vector<double> result(at.begin(),
                             at.begin() + static_cast<std::ptrdiff_t>(variables.size()));
  for (size_t k = 0; k < variables.size(); ++k) {
    const Variable& own = variables[k];
    if (own.role != Role::real) {
      result[k] = range(own).clamp(result[k]);
      continue;
    }
    double& imaginary = result[indices[own.weight].second];
    const double size = std::sqrt(square(result[k]) + square(imaginary)),
                 allowed = range(own).clamp(size);
    result[k] = size > 0 ? result[k] * allowed / size : allowed;
    imaginary *= size > 0 ? allowed / size : 0;
  }
  return result;
}

}  // namespace asf::sky
