#include "specification/lagrangian.hpp"

#include "runtime/time_model.hpp"

namespace asf::sky {
namespace {

using Role = FeedVariables::Role;

constexpr double kLeastMargin = 0.002;  // dB: what the samples may hide of a limit
constexpr double kPlaceMargin = 1e-4;   // wavelengths, as in the refiner
constexpr double kLeastLevelDb = -160;  // where there is no sidelobe
constexpr double kEfficiencyMargin = 5e-5;
constexpr double kSpareBackoff = 0.1;  // nepers
constexpr double kUnitOverStart = 3;

// The t at which the heights above it sum to `volume`.
double water_level(std::vector<double>& heights, double volume) {
  if (heights.empty()) return 0;
  double level = std::ranges::max(heights) - volume;
  for (size_t before = heights.size() + 1; heights.size() < before;) {
    before = heights.size();
    size_t kept = 0;
    double sum = 0;
    for (const double height : heights) {
      heights[kept] = height;
      kept += height >= level ? 1 : 0;
      sum += height >= level ? height : 0;
    }
    if (kept == 0) break;
    heights.resize(kept);
    const double next = (sum - volume) / static_cast<double>(kept);
    before += next > level && kept == before ? 1 : 0;
    level = std::max(level, next);
  }
  return level;
}

}  // namespace

Lagrangian::Lagrangian(const Specification& spec, const Layout& layout, const Design& start,
                       TrialBudget& budget)
    : spec_(spec),
      layout_(layout),
      design_(start),
      sites_(sites_of(spec, layout, start)),
      feed(spec, layout, start, sites_),
      budget_(budget),
      moving_(layout.movable(layout.bands.front())),
      antenna_(spec.antenna),
      beams_(spec.beams.size()),
      range_multipliers_(feed.variables.size()),
      weights_(feed.indices.size()),
      geometry_(layout) {
  place(antenna_, sites_.positions);
  if (moving_) {
    geometry_.reset(kPlaceMargin);
    place_z_ = bounded_.load(layout.variables, start.values);
    coordinates_ = layout.coordinates(start);
  }
  for (size_t b = 0; b < beams_.size(); ++b) {
    const Beam& beam = spec.beams[b];
    beams_[b].terms.rules.resize(beam.limits.size() + 1);
    beams_[b].terms.has_ceiling = beam.needs_ceiling();
    for (const Aim aim : first_aims(beam)) add_pattern(b, aim);
  }
  set_first_penalties();
}

void Lagrangian::add_pattern(size_t beam, Aim aim) {
  std::list<SampledPattern>& patterns = beams_[beam].patterns;
  const auto same = [&](const SampledPattern& each) {
    return length(each.pattern.aim.direction - aim.direction) < 1e-9 &&
           each.pattern.aim.frequency == aim.frequency;
  };
  if (std::ranges::none_of(patterns, same))
    patterns.emplace_back(spec_, spec_.beams[beam], antenna_, aim,
                          layout_.movable(layout_.bands.front()));
}

// The first round is nearly a least-squares fit, which is smooth and forgets little of a good
// start.
void Lagrangian::set_first_penalties() {
  double optimised = 0;
  for (size_t b = 0; b < beams_.size(); ++b) {
    const std::vector<Limit>& limits = spec_.beams[b].limits;
    for (size_t i = 0; i <= limits.size(); ++i) {
      double count = 0;
      for (const SampledPattern& each : beams_[b].patterns)
        count += static_cast<double>(each.samples_of(i));
      const bool relative =
          i < limits.size() && limits[i].reference == Reference::peak && !limits[i].profile.lower;
      const double depth =
          relative ? std::min(limits[i].profile.at(limits[i].profile.angles.high), 0.3) : 1;
      const bool in_beam = i == limits.size() || limits[i].profile.lower ||
                           limits[i].reference == Reference::stated ||
                           limits[i].reference == Reference::lobes;
      beams_[b].terms.rules[i].penalty = Penalty((in_beam ? 30 : 3 * depth) / std::max(count, 1.0));
      optimised += i < limits.size() && limits[i].optimised ? count : 0;
    }
    beams_[b].terms.balance = beams_[b].terms.efficiency = Penalty(10);
  }
  optimised_ = Penalty(10 / std::max(optimised, 1.0));
  ranges_ = Penalty(10 / static_cast<double>(sites_.positions.size()));
  drive_ = count_ = Penalty(10);
}

std::vector<Penalty*> Lagrangian::penalties() {
  std::vector<Penalty*> all{&ranges_, &drive_, &count_};
  for (BeamState& beam : beams_) {
    for (BeamTerms::Rule& rule : beam.terms.rules) all.push_back(&rule.penalty);
    all.insert(all.end(), {&beam.terms.slope, &beam.terms.balance, &beam.terms.efficiency});
  }
  return all;
}

void Lagrangian::move_sites() {
  sites_ = sites_of(spec_, layout_, design_);
  place(antenna_, sites_.positions);
  feed.steer(sites_);
}

void Lagrangian::hold_layout(const Design& design) {
  moving_ = false;
  design_.values = design.values;
  place_z_.clear();
  move_sites();
}

void Lagrangian::add_patterns(size_t b, Pass& pass) {
  const Vec3 fed = spec_.beams[b].view.beam;
  const std::span<Complex> weights = of_beam(weights_, b), by_weight = of_beam(by_weight_, b);
  for (SampledPattern& each : beams_[b].patterns) {
    const Aim aim = each.pattern.aim;
    by_aimed_.resize(weights.size());
    each.backward(beams_[b].terms, pass, by_aimed_, by_position_);
    aimed_.assign(weights.size(), 1);
    steer(spec_.controls, sites_, fed, aim, aimed_);
    // Moving an element also changes the phase that steers it.
    const Vec3 path =
        aim.direction * (2 * kPi * (spec_.controls.phase_steering ? 1 : aim.frequency));
    for (size_t n = 0; n < weights.size(); ++n) {
      const Complex own = by_aimed_[n] * std::conj(aimed_[n]);
      by_weight[n] += own;
      if (moving_) by_centre_[n] = by_centre_[n] - path * (own * std::conj(weights[n])).imag();
    }
  }
}

void Lagrangian::add_efficiency(size_t b, Pass& pass) {
  if (spec_.controls.efficiency == 0) return;
  const Beam& beam = spec_.beams[b];
  BeamState& state = beams_[b];
  const Vec3 toward =
      beam.shape == Beam::Shape::pencil ? beam.view.beam : state.patterns.front().anchors[0];
  const std::span<Complex> weights = of_beam(weights_, b), by_weight = of_beam(by_weight_, b);
  Complex sum;
  double stored = 1e-300, on = 0;
  aimed_.resize(weights.size());
  for (size_t n = 0; n < weights.size(); ++n) {
    sum += weights[n] * (aimed_[n] = phasor(dot(sites_.positions[n], toward)));
    stored += power_of(weights[n]);
    on += feed.values[feed.indices[n].on] != 0 ? 1 : 0;
  }
  const double size = std::abs(sum) + 1e-300,
               ratio = size / std::sqrt(on * stored * spec_.controls.efficiency);
  const double margin =
      kEfficiencyMargin + state.terms.rules.back().margin * std::numbers::ln10 / 20;
  const double slope =
      state.terms.efficiency.add(1 + margin - ratio, state.multipliers[0], pass.value, pass.learn) *
      ratio;
  for (size_t n = 0; slope != 0 && n < weights.size(); ++n) {
    const Complex by_sum = sum * std::conj(aimed_[n]) * (-slope / square(size));
    by_weight[n] += by_sum + weights[n] * (slope / stored);
    if (!moving_) continue;
    const double turn = 2 * kPi * (by_sum * std::conj(weights[n])).imag();
    by_position_[n] = by_position_[n] + toward * turn;
    by_centre_[n] = by_centre_[n] - beam.view.beam * turn;
  }
  state.terms.curvature += slope / stored;
}

void Lagrangian::add_ranges(Pass& pass) {
  const Vector& values = feed.values;
  double on = 0;
  for (size_t k = 0; k < values.size(); ++k) {
    const FeedVariables::Variable& variable = feed.variables[k];
    if (variable.role == Role::on) on += values[k] * layout_.sites[k].copies;
    if (variable.held || variable.role == Role::phase || variable.role == Role::imaginary) continue;
    const Range range = feed.range(variable);
    const size_t other = variable.role == Role::real ? feed.indices[variable.weight].second : k;
    const double size =
        other == k ? values[k] : std::sqrt(square(values[k]) + square(values[other])) + 1e-300;
    const double unit = variable.role == Role::on ? 1 : unit_,
                 bend = ranges_.stiffness / square(unit);
    // One signed multiplier stands for both ends, which cannot be active together.
    const double shifted = size + unit * range_multipliers_[k] / ranges_.stiffness;
    const double end = range.clamp(shifted);
    if (end == shifted && pass.learn) range_multipliers_[k] = 0;
    if (end == shifted) continue;
    const double slope =
        ranges_.add((size - end) / unit, range_multipliers_[k], pass.value, pass.learn, true) /
        unit;
    gradient[k] += other == k ? slope : slope * values[k] / size;
    curvatures[k] += bend / (other == k ? 1 : 2);
    if (other == k) continue;
    gradient[other] += slope * values[other] / size;
    curvatures[other] += bend / 2;
  }
  const auto active = static_cast<double>(spec_.geometry.active);
  if (active == 0 || spec_.controls.amplitude) return;
  const double slope = count_.add(on / active - 1, count_multiplier_, pass.value, pass.learn, true);
  for (size_t s = 0; s < layout_.sites.size(); ++s)
    gradient[s] += slope * layout_.sites[s].copies / active;
}

void Lagrangian::add_layout(Pass& pass) {
  by_coordinate_.assign(coordinates_.size(), 0);
  std::ranges::fill(bounded_.sensitivity, 0.0);
  place_curvature_ = 1e-12;
  for (const BeamState& beam : beams_) place_curvature_ += beam.terms.curvature * square(kPi);
  // Taking centroids is its own adjoint.
  by_centre_ = sites_of(spec_, std::move(by_centre_), sites_.groups).centres;
  const bool ring = antenna_.ring_radius > 0;
  std::vector<Point> slopes;
  double sum = 0;
  for (size_t n = 0; n < by_position_.size(); ++n) {
    const Vec3 own = by_position_[n] + by_centre_[n];
    slopes.push_back(ring ? Point{dot(own, antenna_.tangent(n)), 0} : own.uv());
    sum += slopes.back().u;
  }
  // The layout keeps the middle of its two ends on +z, so either end turns all the elements.
  if (ring && !spec_.geometry.symmetry.mirrored) {
    for (Point* end : {&slopes.front(), &slopes.back()}) end->u -= sum / 2;
  }
  for (size_t n = 0; const Image& image : layout_.bands.front().images) {
    const Site& site = layout_.sites[image.site];
    const Point slope = image.back(slopes[n]);
    by_coordinate_[site.x] += slope.u;
    by_coordinate_[site.y] += slope.v;
    for (const size_t k : {site.x, site.y}) bounded_.sensitivity[k] += power_of(weights_[n]) + 0.05;
    ++n;
  }
  pass.value += geometry_.evaluate(coordinates_.data(), by_coordinate_.data(), pass.learn);
  for (size_t k = coordinates_.size(); k-- > 1;) {
    const asf::Variable& variable = layout_.variables[k];
    by_coordinate_[variable.parent] += by_coordinate_[k];
    bounded_.by_value[k] = variable.factor * by_coordinate_[k];
  }
}

void Lagrangian::charge() {
  double seconds = 0;
  for (const BeamState& beam : beams_) {
    for (const SampledPattern& each : beam.patterns) seconds += each.pattern.field.seconds;
  }
  budget_.charge(seconds - charged_ +
                 kVariableSeconds / 2 * static_cast<double>(weights_.size() + place_z_.size()));
  charged_ = seconds;
}

double Lagrangian::value() {
  Pass pass{learning_, level_, &optimised_};
  feed.weights(feed.values, weights_);
  for (size_t b = 0; b < beams_.size(); ++b) {
    BeamTerms& terms = beams_[b].terms;
    terms.curvature = terms.drive.slope = terms.drive.curvature = terms.ceiling.slope =
        terms.ceiling.curvature = 0;
    for (SampledPattern& each : beams_[b].patterns) {
      const std::span<Complex> own = of_beam(weights_, b);
      aimed_.assign(own.begin(), own.end());
      steer(spec_.controls, sites_, spec_.beams[b].view.beam, each.pattern.aim, aimed_);
      each.forward(aimed_, terms, pass);
    }
  }
  pass.value = pass.relief = relief_ = water_level(pass.heights, 1 / optimised_.stiffness);

  by_weight_.assign(weights_.size(), 0);
  by_position_.assign(moving_ ? sites_.positions.size() : 0, {});
  by_centre_ = by_position_;
  Vector of_beams;
  for (size_t b = 0; b < beams_.size(); ++b) {
    BeamTerms& terms = beams_[b].terms;
    add_patterns(b, pass);
    add_efficiency(b, pass);
    if (spec_.beams[b].needs_drive()) {
      const double slope =
          drive_.add(-terms.drive.value, beams_[b].multipliers[1], pass.value, pass.learn);
      terms.drive.slope -= slope;
      terms.drive.curvature += slope > 0 ? drive_.stiffness : 0;
    }
    of_beams.push_back(terms.curvature + 1e-9);
  }
  gradient.assign(feed.values.size(), 0);
  curvatures.assign(feed.values.size(), 0);
  feed.chain(feed.values, by_weight_, gradient);
  feed.curvatures(feed.values, of_beams, curvatures);
  add_ranges(pass);
  if (moving_) add_layout(pass);
  charge();
  return pass.value;
}

// The order is: the layout's variables, the feed's free ones, and two references of each beam.
Lagrangian::Vector Lagrangian::packed() {
  free_.clear();
  Vector at = place_z_;
  diagonal_.assign(at.size(), 1);
  for (std::uint32_t k = 0; k < feed.variables.size(); ++k) {
    if (feed.variables[k].held) continue;
    free_.push_back(k);
    at.push_back(feed.values[k]);
    diagonal_.push_back(1 / curvatures[k]);
  }
  for (const BeamState& beam : beams_) {
    at.insert(at.end(), {beam.terms.drive.value, beam.terms.ceiling.value});
    diagonal_.insert(diagonal_.end(), {scalable_ ? 0 : 1 / (beam.terms.drive.curvature + 1),
                                       1 / (beam.terms.ceiling.curvature + 1)});
  }
  return at;
}

void Lagrangian::unpack(const Vector& at) {
  size_t next = place_z_.size();
  if (moving_) {
    std::copy_n(at.begin(), next, place_z_.begin());
    design_.values = bounded_.decode(place_z_);
    layout_.coordinates(design_.values.data(), coordinates_.data());
    move_sites();
  }
  for (const std::uint32_t k : free_) feed.values[k] = at[next++];
  for (BeamState& beam : beams_) {
    beam.terms.drive.value = at[next++];
    beam.terms.ceiling.value = at[next++];
  }
}

double Lagrangian::evaluate(const Vector& at, Vector& slopes) {
  unpack(at);
  const double result = value();
  slopes.resize(place_z_.size());
  if (moving_) bounded_.chain(slopes);
  for (const std::uint32_t k : free_) slopes.push_back(gradient[k]);
  for (const BeamState& beam : beams_)
    slopes.insert(slopes.end(), {beam.terms.drive.slope, beam.terms.ceiling.slope});
  return result;
}

void Lagrangian::precondition(Vector& values) {
  for (size_t k = place_z_.size(); k < values.size(); ++k) values[k] *= diagonal_[k] * scale_;
  if (!moving_) return;
  Vector own(values.begin(), values.begin() + static_cast<std::ptrdiff_t>(place_z_.size()));
  bounded_.precondition(own, place_curvature_ / scale_);
  std::ranges::copy(own, values.begin());
}

void Lagrangian::descend(int steps, double until) {
  until_ = until;
  value();
  if (moving_) {
    geometry_.stiffness = std::max(geometry_.stiffness / 2, 10 * place_curvature_);
    bounded_.release(place_z_);
  }
  Vector at = packed();
  scale_ = std::clamp(scale_, 1e-3, 10.0);
  lbfgs_.minimise(*this, at, steps, 1e-6);
  unpack(at);
}

void Lagrangian::learn(double softness, bool insistent) {
  const std::vector<Penalty*> all = penalties();
  optimised_.begin_learning();
  for (Penalty* each : all) each->begin_learning();
  learning_ = true;
  value();
  learning_ = false;
  optimised_.tune(softness, false);
  for (Penalty* each : all) each->tune(softness, insistent);
}

double Lagrangian::violation() const {
  double violation = std::max(optimised_.violation, ranges_.violation / 4);
  for (const BeamState& beam : beams_) {
    for (const BeamTerms::Rule& rule : beam.terms.rules)
      violation = std::max(violation, rule.penalty.violation);
  }
  return violation;
}

Design Lagrangian::design() const {
  Design result = design_;
  const Vector values = feed.clamped(feed.values);
  result.weights.resize(weights_.size());
  feed.weights(values, result.weights);
  for (size_t s = 0; s < result.on.size(); ++s) result.on[s] = values[s] > 0 ? 1 : 0;
  return result;
}

Lagrangian::Standing Lagrangian::review(double most_margin) {
  std::vector<Complex> allowed = design().weights;
  feed.weights(feed.values, weights_);
  const auto aimed = [&](std::vector<Complex>& all, size_t b,
                         const SampledPattern& each) -> const auto& {
    aimed_.assign(of_beam(all, b).begin(), of_beam(all, b).end());
    steer(spec_.controls, sites_, spec_.beams[b].view.beam, each.pattern.aim, aimed_);
    return aimed_;
  };
  Standing standing{kLeastLevelDb, moving_ && !geometry_.satisfied(coordinates_.data())
                                       ? 1e-3 + geometry_.violation
                                       : 0};
  std::vector<std::vector<PatternReading>> readings(beams_.size());
  Vector backoffs;
  const bool first = !std::exchange(reviewed_, true);
  bool covers = false;
  double typical = 0;
  for (size_t b = 0; b < beams_.size(); ++b) {
    const Beam& beam = spec_.beams[b];
    BeamTerms& terms = beams_[b].terms;
    for (SampledPattern& each : beams_[b].patterns) {
      if (moving_) each.pattern.forget_samples();
      readings[b].push_back(each.pattern.read(aimed(allowed, b, each), Rigour::search));
    }
    const BeamReading all = combined(beam, readings[b], 0.2);
    const Vec3 toward = beam.shape == Beam::Shape::pencil
                            ? beam.view.beam
                            : readings[b].front().main_peaks.front().direction;
    const double missed =
        weights_excess(spec_, beam, efficiency_toward(sites_, of_beam(allowed, b), toward),
                       beams_[b].patterns.front().supergain);
    standing = {std::max(standing.level, all.level), standing.excess + all.excess + missed};
    backoffs.push_back(all.backoff);
    for (size_t i = 0; i <= beam.limits.size(); ++i) {
      // A limit at the level of its own reference can only be met exactly.
      const bool last = i == beam.limits.size();
      const double room = last ? kInfinity : beam.limits[i].room_db() / 2,
                   excess = last ? missed : all.limits[i].excess;
      double& margin = terms.rules[i].margin;
      margin = std::min(excess > 0 ? margin + excess / 3 : margin * 0.7, most_margin);
      margin =
          std::min(std::max(margin, last                                           ? 0
                                    : beam.limits[i].reference == Reference::lobes ? 0.08
                                                                                   : kLeastMargin),
                   room);
    }
    for (const Limit& limit : beam.limits) {
      if (!limit.optimised || !limit.profile.lower) continue;
      const PatternReading& own = readings[b].front();
      const double backoff =
          limit.reference == Reference::drive ? std::pow(10, all.backoff / 20) : 1;
      covers = true;
      typical = std::max(
          typical, 2 * backoff * own.reference(limit.reference) / own.reference(Reference::peak));
    }
    double greatest = 1e-300;
    for (const Complex weight : of_beam(weights_, b))
      greatest = std::max(greatest, std::abs(weight));
    const double backoff = beam.needs_drive() ? all.backoff * std::numbers::ln10 / 20 : 0;
    // Far more back-off than the limits need would leave no slope by which to return.
    terms.drive.value =
        std::min(terms.drive.value, backoff + std::max(std::log(greatest), 0.0) + kSpareBackoff);
    if (!first) continue;
    // The first review gives the references that are variables their first values.
    terms.ceiling.value = std::log(readings[b].front().reference(Reference::peak) * greatest);
    const Controls& controls = spec_.controls;
    scalable_ =
        controls.amplitude && controls.least == 0 && controls.step_db == 0 && beams_.size() == 1;
    if (scalable_) unit_ = std::min(kUnitOverStart * std::exp(-backoff), 1.0);
    if (!scalable_) terms.drive.value = backoff;
    for (size_t k = 0; scalable_ && k < feed.values.size(); ++k) {
      const Role role = feed.variables[k].role;
      if (role != Role::on && role != Role::phase) feed.values[k] *= std::exp(-backoff);
    }
    if (scalable_) terms.ceiling.value -= backoff;
    feed.weights(feed.values, weights_);
  }
  // A null in a footprint would make its level useless as a scale, so the relief sets that.
  const double worst = std::pow(10, standing.level / 20);
  level_ = !covers ? worst
                   : std::min(worst, first ? typical : level_ / std::clamp(1 - relief_, 0.5, 2.0));
  relief_ = 0;
  for (size_t b = 0; b < beams_.size(); ++b) {
    for (size_t p = 0; SampledPattern& each : beams_[b].patterns)
      each.exchange(readings[b][p++], aimed(weights_, b, each), beams_[b].terms, level_,
                    backoffs[b]);
  }
  charge();
  return standing;
}

void Lagrangian::heed(size_t beam, const BeamReading& exact) {
  for (const Aim aim : exact.hardest) add_pattern(beam, aim);
  for (size_t i = 0; i < exact.limits.size(); ++i) {
    const LimitReading& reading = exact.limits[i];
    const Limit& limit = spec_.beams[beam].limits[i];
    const bool matters = limit.optimised || reading.margin < Specification::kMetWithin;
    if (reading.empty || !matters || !spec_.beams[beam].steers_search(limit)) continue;
    add_pattern(beam, reading.aim);
    for (SampledPattern& each : beams_[beam].patterns) {
      if (each.pattern.aim != reading.aim) continue;
      for (const Spot& spot : reading.worst) each.pattern.watch(i, spot.direction);
    }
  }
}

std::vector<double> Lagrangian::multipliers() const {
  std::vector<double> rows;
  if (beams_.size() > 1 || beams_.front().patterns.size() > 1) return rows;
  beams_.front().patterns.front().list_multipliers(rows);
  // Elements that share a control share its multiplier.
  Vector members(feed.variables.size());
  for (const FeedVariables::Indices own : feed.indices) ++members[own.first];
  for (size_t n = 0; n < feed.indices.size(); ++n) {
    const size_t k = feed.indices[n].first;
    if (range_multipliers_[k] > 0)
      rows.insert(rows.end(),
                  {-1, static_cast<double>(n), 0, 0, range_multipliers_[k] / unit_ / members[k]});
  }
  if (const double own = beams_.front().multipliers[0]; own > 0)
    rows.insert(rows.end(), {-2, 0, 0, 0, own});
  return rows;
}

}  // namespace asf::sky
