#include "specification/starts.hpp"

namespace asf::sky {
namespace {

constexpr size_t kMostCovered = 600;  // directions of a footprint, for its first weights

double draw(Random* random, Range range) {
  return random != nullptr ? random->uniform(range) : range.middle();
}

// The co-polar field of each element, with the phases of its own position.
std::vector<Complex> responses_toward(const Antenna& antenna, Vec3 direction) {
  std::vector<Complex> all(antenna.parts() * antenna.count());
  antenna.responses(direction, 1, all.data());
  all.resize(antenna.count());
  return all;
}

// The mean of some vectors, and their standard deviations along two axes.
std::pair<Vec3, Point> spread_of(std::span<const Vec3> all, const Basis& axes) {
  const double share = 1 / static_cast<double>(all.size());
  Vec3 mean;
  for (const Vec3 each : all) mean = mean + each * share;
  Point squares;
  for (const Vec3 each : all)
    squares = squares + axes.inward(each - mean).uv() * axes.inward(each - mean).uv() * share;
  return {mean, {std::sqrt(squares.u) + 1e-9, std::sqrt(squares.v) + 1e-9}};
}

std::vector<Complex> tapered(const Specification& spec, const Beam& beam, const Antenna& antenna,
                             Vec3 toward, Random* random) {
  const Basis axes = beam.view.curved ? Basis::facing(toward, beam.difference_deg)
                                      : Basis::facing({0, 0, 1}, beam.difference_deg);
  const Point size = spread_of(antenna.positions, axes).second;
  const double taper = beam.needs_drive() ? draw(random, {0, 0.1}) : draw(random, {0.1, 0.35});
  // Equal phases are a stationary point if only the phases are free.
  const double noise = random == nullptr || !spec.controls.phase
                           ? 0
                           : random->log_uniform({0.02, spec.controls.amplitude ? 0.2 : 0.8});
  std::vector<Complex> weights = responses_toward(antenna, toward);
  for (size_t n = 0; n < weights.size(); ++n) {
    const Point at = axes.inward(antenna.positions[n]).uv() / size;
    const double odd = beam.shape == Beam::Shape::difference ? at.u : 1;
    const double turn = noise > 0 ? noise * random->bell() * length(at) : 0;
    weights[n] = std::conj(weights[n]) * std::polar(std::exp(-taper * dot(at, at)), turn) * odd;
  }
  return weights;
}

// The directions in which a shaped beam should be strong, each with the field that it needs.
std::vector<Spot> coverage(const Beam& beam, SkyField& field) {
  std::vector<Spot> spots;
  for (int thinned = 0; thinned == 0 || (spots.size() > kMostCovered && thinned < 22); ++thinned) {
    const double density = 2 * std::pow(0.7, thinned);
    spots.clear();
    for (const Limit& limit : beam.limits) {
      if (!limit.profile.lower) continue;
      std::vector<Spot> own = Zone(field, limit.region, beam.view, limit.profile).spread(density);
      double greatest = 0;
      for (const Spot& each : own) greatest = std::max(greatest, each.limit);
      for (Spot& each : own) each.limit /= limit.reference == Reference::peak ? 1 : greatest;
      spots.insert(spots.end(), own.begin(), own.end());
    }
  }
  return spots;
}

// The sum of a beam toward each direction of the coverage, as in Woodward and Lawson's method. A
// quadratic phase across those directions spreads their power over the whole aperture.
std::vector<Complex> chirped(const Specification& spec, const Beam& beam, const Antenna& antenna,
                             std::span<const Spot> spots, Random* random) {
  std::vector<Vec3> directions;
  for (const Spot& spot : spots) directions.push_back(spot.direction);
  const Vec3 middle = spread_of(directions, {}).first;
  const double turn =
      random != nullptr && !beam.view.line && random->chance(0.4) ? random->uniform(0, 90) : 0;
  const Basis axes =
      Basis::facing(beam.view.curved && length(middle) > 1e-6 ? unit(middle) : Vec3{0, 0, 1}, turn);
  const Point width = spread_of(directions, axes).second,
              size = spread_of(antenna.positions, axes).second;
  const Range strength = !spec.controls.phase      ? Range{}
                         : spec.controls.amplitude ? Range{0, 0.9}
                                                   : Range{0.7, 1.3};
  const auto rate = [&] {
    return draw(random, strength) * (random != nullptr ? random->sign() : 1);
  };
  const Point rates =
      Point{rate(), rate()} * size / (width + Point{1, 1} * (0.1 / antenna.lobes(1)));
  std::vector<Complex> weights(antenna.count());
  if (!spec.controls.amplitude && spec.controls.phase && length(middle) > 0.3) {
    // Equal amplitudes cannot follow that sum, so they get the quadratic phase that it stands for.
    weights = responses_toward(antenna, unit(middle));
    for (size_t n = 0; n < weights.size(); ++n) {
      const Point at = axes.inward(antenna.positions[n]).uv();
      weights[n] = std::conj(weights[n]) * phasor(-dot(at / rates, at) / 2);
    }
    return weights;
  }
  for (const Spot& spot : spots) {
    const Point at = axes.inward(spot.direction - middle).uv();
    const Complex wanted = phasor(dot(rates, at * at) / 2) * spot.limit;
    for (size_t n = 0; const Complex response : responses_toward(antenna, spot.direction))
      weights[n++] += wanted * std::conj(response);
  }
  if (random != nullptr && spec.controls.phase) {
    for (Complex& weight : weights)
      weight *= Complex(1 + 0.05 * random->bell(), 0.05 * random->bell());
  }
  return weights;
}

}  // namespace

std::vector<Complex> starting_weights(const Specification& spec, const Sites& sites,
                                      Random* random) {
  Antenna antenna = spec.antenna;
  place(antenna, sites.positions);
  SkyField field(antenna, 1, true);
  std::vector<Complex> all;
  for (const Beam& beam : spec.beams) {
    const bool shaped = beam.shape == Beam::Shape::shaped;
    const std::vector<Spot> spots = shaped ? coverage(beam, field) : std::vector<Spot>{};
    Vec3 toward = beam.view.beam;
    if (shaped && spots.empty() && beam.main_lobe && spec.controls.phase) {
      Vec3 sum;
      for (const Spot& spot : Zone(field, *beam.main_lobe, beam.view, {}).spread(1))
        sum = sum + spot.direction;
      if (length(sum) > 1e-6) toward = unit(sum);
    }
    const std::vector<Complex> own = spots.empty() ? tapered(spec, beam, antenna, toward, random)
                                                   : chirped(spec, beam, antenna, spots, random);
    // The feed's steering refers to the origin, and these phases to the middle of the array.
    const Complex shift = phasor(-dot(sites.positions.front() - antenna.positions.front(), toward));
    // A common phase changes nothing but the rounding.
    const bool stepped = spec.controls.phase && spec.controls.stepped() && random != nullptr;
    const Complex common = stepped && random->chance(0.8) ? phasor(random->uniform()) : 1;
    for (size_t n = 0; n < own.size(); ++n) {
      // Free phases make up for those of the illumination.
      const Complex fixed = spec.controls.factor(n);
      all.push_back(own[n] * shift * common * (spec.controls.phase ? 1 : fixed / std::abs(fixed)) +
                    1e-9);
    }
  }
  return all;
}

void disturb(std::span<Complex> weights, Random& random) {
  double power = 0;
  for (const Complex weight : weights)
    power += power_of(weight) / static_cast<double>(weights.size());
  const double size = std::sqrt(power) * random.log_uniform({0.15, 1}),
               share = random.log_uniform({0.1, 1});
  for (Complex& weight : weights) {
    if (random.chance(share)) weight += Complex(random.bell(), random.bell()) * size;
  }
}

}  // namespace asf::sky
