#include "specification/search.hpp"

#include <mutex>

#include "layout/projection.hpp"
#include "layout/starts.hpp"
#include "optimise/refiner.hpp"
#include "optimise/restarts.hpp"
#include "runtime/parallel.hpp"
#include "runtime/watch.hpp"
#include "specification/group_annealer.hpp"
#include "specification/mirrors.hpp"
#include "specification/rounding.hpp"
#include "specification/starts.hpp"

namespace asf::sky {
namespace {

// The penalties' softness falls from the first value by this factor in each round, to the last.
constexpr double kFirstSoftness = 0.5, kSoftening = 0.7, kLastSoftness = 0.01;
constexpr int kSteps = 40;  // of L-BFGS in a round
constexpr int kMostRounds = 120;
// The rounds end when so many have not gained so many dB.
constexpr int kPatience = 14;
constexpr double kGain = 1e-3;
// A trial that lags its rivals by so many dB at this round is dropped.
constexpr int kMilestone = 9;
constexpr double kLag = 0.4;
constexpr double kMostMargin = 0.05, kMostSteppedMargin = 1;  // dB
// Rounding takes so many stages, each of which holds this share of what is left.
constexpr int kRoundingStages = 9;
constexpr double kRoundingShare = 0.35;
// With steps, the softness is this many times the violation that they leave, within a range.
constexpr double kSteppedSoftness = 1.5;
constexpr Range kSteppedSoftnesses{0.02, 0.3};
constexpr size_t kMovePatience = 12;
constexpr int kSteppedPatience = 25;
// The exact measure adds samples this often, while it is worse than they are by so many dB.
constexpr int kMostChecks = 8;
constexpr double kHidden = 0.004;
constexpr double kLittleHidden = 0.02;  // with less, a check that has gained nothing is the last
// Of the trials that change a design with designed subarrays, these change the groups alone.
constexpr double kRegroupedShare = 0.9;
constexpr double kBudget = 2;  // modelled seconds

// Whether every start leads to the same design, or nearly.
bool has_one_basin(const Specification& spec, const Layout& layout) {
  const auto plain = [](const Beam& beam) {
    const auto wide_floor = [](const Limit& limit) {
      return limit.profile.lower && !limit.optimised;
    };
    return beam.shape != Beam::Shape::shaped && std::ranges::none_of(beam.limits, wide_floor);
  };
  return spec.controls.amplitude && !layout.has_choice() && !Rounding::needed(spec) &&
         !spec.subarrays.designed() && (spec.controls.least == 0 || !spec.controls.phase) &&
         spec.beams.size() == 1 && plain(spec.beams.front());
}

// One beam's weights as a result holds them. Measuring these very numbers makes a reading that
// the search has kept equal, to the last bit, to one that is taken afterwards.
std::vector<Complex> weights_of_beam(const Design& design, size_t beam, size_t count) {
  const auto own = std::span(design.weights).subspan(beam * count, count);
  std::vector<Complex> weights(own.begin(), own.end());
  const double greatest = std::abs(std::ranges::max(weights, {}, power_of));
  if (greatest > 0 && std::abs(greatest - 1) > 1e-14) {
    for (Complex& weight : weights) weight /= greatest;
  }
  return weights;
}

// The readings of the best design that any thread has measured, so that it is measured only once.
struct BestReadings {
  std::mutex mutex;
  Measured measured;
  std::vector<BeamReading> readings;
};

class Searcher final : public LocalSearch {
 public:
  Searcher(const Specification& spec, const DesignSpace& space, BestReadings& shared)
      : spec_(spec), space_(space), shared_(shared), refiner_(space) {}

  Design any(Random& random, TrialBudget& budget) override {
    Design design = refiner_.any(random, budget);
    design.groups = spec_.subarrays.labels;
    design.weights = starting_weights(spec_, sites_of(spec_, space_, design), nullptr);
    return allowed(std::move(design), random);
  }

  // The nearest design that the feed allows.
  Design allowed(Design design, Random& random) const {
    FeedVariables feed(spec_, space_, design, sites_of(spec_, space_, design));
    Rounding rounding(spec_, space_, feed);
    size_t on = 0;
    for (const Image& image : space_.bands.front().images) on += design.on[image.site];
    if (on == 0 || (spec_.geometry.active > 0 && on != spec_.geometry.active)) rounding.relax();
    rounding.hold(1, random);
    feed.weights(feed.values, design.weights);
    for (size_t s = 0; s < design.on.size(); ++s) design.on[s] = feed.values[s] > 0 ? 1 : 0;
    return design;
  }

  Measured measure(const DesignSpace& /*space*/, Design design, int threads) override {
    if (design.weights == last_.design.weights && design.values == last_.design.values &&
        design.groups == last_.design.groups) {
      last_.design = std::move(design);
      last_.seconds = 0;
      return last_;
    }
    const Sites sites = sites_of(spec_, space_, design);
    const size_t count = sites.positions.size();
    Measured found{std::move(design), std::vector<Evaluation>(1), -kInfinity, 0};
    last_ = {};
    readings_.clear();
    for (size_t b = 0; b < spec_.beams.size(); ++b) {
      const BeamReading& own = readings_.emplace_back(sky::measure(
          spec_, spec_.beams[b], sites, weights_of_beam(found.design, b, count), threads));
      found.level = std::max({found.level, own.level, kNoLevel});
      found.excess += own.excess +
                      weights_excess(spec_, spec_.beams[b], 1, std::pow(10, own.supergain_db / 10));
      found.seconds += own.seconds;
      found.states[0].coverage.patterns += own.patterns;
      found.states[0].coverage.cut_short |= own.cut_short;
    }
    const std::scoped_lock lock(shared_.mutex);
    if (shared_.readings.empty() || found.rank() < shared_.measured.rank()) {
      shared_.measured = found;
      shared_.readings = readings_;
    }
    return last_ = found;
  }

  std::optional<TrialResult> run_trial(const Trial& trial, Random& random,
                                       TrialBudget& budget) override;

 private:
  static constexpr double kNoLevel = -300;  // dB, where there is no sidelobe

  Design start_of(const Trial& trial, Random& random);
  void keep(const Lagrangian& function, Lagrangian::Standing standing);
  // These run rounds until they gain no more, and keep the best design that they meet.
  bool converge(Lagrangian& function, const Trial& trial, TrialBudget& budget, double until,
                int first_round);
  void take_steps(Lagrangian& function, Rounding& rounding, TrialBudget& budget, double until);
  bool settle(Design& design, TrialBudget& budget);
  void finish(Lagrangian& function, Rounding& rounding, const Trial& trial, TrialBudget& budget,
              std::optional<Measured>& best);

  const Specification& spec_;
  const DesignSpace& space_;
  BestReadings& shared_;
  Refiner refiner_;
  Measured last_;
  std::vector<BeamReading> readings_;  // of `last_`
  Design best_;
  Lagrangian::Standing standing_;  // of `best_`
  double milestone_ = kInfinity;
};

Design Searcher::start_of(const Trial& trial, Random& random) {
  if (trial.parent == nullptr) {
    Design design = tapered_arrangement(space_, random);
    design.groups = spec_.subarrays.labels;
    const bool textbook = has_one_basin(spec_, space_);
    design.weights =
        starting_weights(spec_, sites_of(spec_, space_, design), textbook ? nullptr : &random);
    return design;
  }
  Design design = *trial.parent;
  if (trial.exact || (spec_.subarrays.designed() && random.chance(kRegroupedShare))) return design;
  if (space_.movable(space_.bands.front())) {
    FeedVariables feed(spec_, space_, design, sites_of(spec_, space_, design));
    rearrange(space_, space_.bands.front(), design, random);
    feed.steer(sites_of(spec_, space_, design));
    feed.weights(feed.values, design.weights);
  } else {
    disturb(design.weights, random);
  }
  return design;
}

void Searcher::keep(const Lagrangian& function, Lagrangian::Standing standing) {
  if (standing.rank() >= standing_.rank()) return;
  Design design = function.design();
  // Amplitudes that have all fallen to zero meet every upper limit, but make no beam.
  const size_t count = space_.element_count();
  for (size_t first = 0; first < design.weights.size(); first += count) {
    const auto radiates = [](Complex weight) { return power_of(weight) > 0; };
    if (std::ranges::none_of(std::span(design.weights).subspan(first, count), radiates)) return;
  }
  standing_ = standing;
  best_ = std::move(design);
}

bool Searcher::converge(Lagrangian& function, const Trial& trial, TrialBudget& budget, double until,
                        int first_round) {
  standing_ = {};
  keep(function, function.review(0));
  double earlier = kInfinity, previous = kInfinity;
  for (int round = first_round, idle = 0; round < kMostRounds && !budget.past(until); ++round) {
    const double softness = std::max(kFirstSoftness * std::pow(kSoftening, round), kLastSoftness);
    function.descend(kSteps, until);
    function.learn(softness, true);
    const Lagrangian::Standing now = function.review(round > kMilestone ? kMostMargin : 0);
    keep(function, now);
    if (standing_.rank() < trial.good_enough - kHidden) break;
    if (round == kMilestone) {
      milestone_ = now.level + std::min(now.excess, 3.0);
      if (milestone_ > trial.milestone + kLag) return false;
    }
    // Until the limits are met, what counts is how nearly they are.
    const double progress =
        std::min(standing_.rank(),
                 now.excess > 0 && standing_.excess > 0 ? kInfinity : now.level + 3 * now.excess);
    idle = progress < earlier - kGain || round <= kMilestone ? 0 : idle + 1;
    if (idle == 0) earlier = progress;
    const bool still = std::abs(now.level - previous) < kGain / 2 && now.excess == 0 &&
                       function.violation() < Penalty::kSettled;
    if (still || idle >= kPatience * (standing_.excess > 0 ? 2 : 1)) break;
    previous = now.level;
  }
  return true;
}

void Searcher::take_steps(Lagrangian& function, Rounding& rounding, TrialBudget& budget,
                          double until) {
  standing_ = {};
  keep(function, function.review(0));
  for (int idle = 0; idle < kSteppedPatience && !budget.past(until); ++idle) {
    rounding.improve(function, kMovePatience, budget, until);
    function.descend(kSteps / 2, until);
    function.learn(kSteppedSoftnesses.clamp(kSteppedSoftness * function.violation()), false);
    const Lagrangian::Standing now = function.review(kMostSteppedMargin);
    if (now.rank() < standing_.rank() - kGain) idle = 0;
    keep(function, now);
  }
}

// Makes the layout's limits hold exactly, and tells whether they can.
bool Searcher::settle(Design& design, TrialBudget& budget) {
  FeedVariables feed(spec_, space_, design, sites_of(spec_, space_, design));
  Arrangement exact = design;
  project(space_, exact.values);
  const std::optional<Design> placed = refiner_.settle(exact, budget);
  if (!placed || placed->values == design.values) return placed.has_value();
  design.values = placed->values;
  feed.steer(sites_of(spec_, space_, design));
  feed.weights(feed.values, design.weights);
  return true;
}

std::optional<TrialResult> Searcher::run_trial(const Trial& trial, Random& random,
                                               TrialBudget& budget) {
  Design start = start_of(trial, random);
  if (spec_.subarrays.designed() && !trial.exact)
    regroup(spec_, space_, start, trial.parent == nullptr, random, budget);
  Lagrangian function(spec_, space_, start, budget);
  Rounding rounding(spec_, space_, function.feed);
  rounding.dither = trial.exact || random.chance(0.5) ? 0 : random.uniform();
  const bool discrete = Rounding::needed(spec_),
             ranged = std::ranges::any_of(spec_.beams, &Beam::has_range);
  rounding.relax();
  last_ = {};  // what a trial is charged must not depend on the one before
  milestone_ = kInfinity;
  if (!converge(function, trial, budget, budget.after(discrete || ranged ? 0.5 : 0.85), 0))
    return std::nullopt;
  if (discrete && function.moving()) {
    Design placed = function.design();
    if (!settle(placed, budget)) return std::nullopt;
    function.hold_layout(placed);
  }
  for (int stage = 1; discrete && stage <= kRoundingStages; ++stage) {
    rounding.hold(stage < kRoundingStages ? kRoundingShare : 1, random);
    const double until = budget.after(0.1);
    for (int round = 0; round < 2 && stage < kRoundingStages && !budget.past(until); ++round) {
      function.descend(kSteps / 2, until);
      function.learn(kSteppedSoftnesses.clamp(kSteppedSoftness * function.violation()), false);
      function.review(0);
    }
  }

  std::optional<Measured> best;
  try {
    finish(function, rounding, trial, budget, best);
  } catch (const OutOfTime&) {
    // A late check must not lose the design that an earlier one measured.
    if (!best) throw;
  }
  if (!best) return std::nullopt;
  last_ = *best;
  return TrialResult{best->design, best->level, milestone_};
}

// Measures the design exactly, and goes on with the peaks that the samples have missed.
void Searcher::finish(Lagrangian& function, Rounding& rounding, const Trial& trial,
                      TrialBudget& budget, std::optional<Measured>& best) {
  const bool discrete = Rounding::needed(spec_),
             ranged = std::ranges::any_of(spec_.beams, &Beam::has_range);
  for (int check = 0; check < kMostChecks; ++check) {
    const double until = budget.after(ranged ? 0.4 : 0.7);
    if (discrete)
      take_steps(function, rounding, budget, until);
    else if (check > 0)
      converge(function, trial, budget, until, kMilestone + 1);
    if (standing_.level == kInfinity || standing_.rank() > trial.bar + kHidden) break;
    if (!settle(best_, budget)) break;
    const Overtime overtime(trial.needed && !best);
    best_.multipliers = function.multipliers();
    const Measured exact = measure(space_, best_, team_threads());
    budget.charge(exact.seconds, 0);
    const bool stalled = best && exact.rank() > best->rank() - kHidden &&
                         exact.rank() < standing_.rank() + kLittleHidden;
    if (!best || exact.rank() < best->rank()) best = exact;
    if (stalled) break;
    if (exact.rank() < standing_.rank() + kHidden * (standing_.excess > 0 ? 100 : 1) ||
        budget.past(budget.total()))
      break;
    if (exact.rank() <= trial.good_enough) break;
    for (size_t b = 0; b < readings_.size(); ++b) function.heed(b, readings_[b]);
  }
}

DesignSpace space_of(const Specification& spec, std::optional<Ellipse> edge) {
  State state{.feed = {spec.controls.amplitude, spec.controls.phase}};
  state.goal.minimised_region = ShapedRegion{{-0.5, 0.5}};
  if (edge)
    state.goal.minimised_region =
        SidelobeRegion{.edge = *edge, .line = spec.geometry.kind == Kind::linear};
  return {Problem{{spec.geometry}, {state}}, kGapBits};
}

}  // namespace

Found search(Specification spec, std::optional<Ellipse> edge, Control control, size_t trials) {
  const DesignSpace space = space_of(spec, edge);
  const size_t count = space.element_count();
  const std::vector<Elements> given = std::exchange(control.incumbent, {});
  const bool from_given = std::exchange(control.from_incumbent, false);
  // Whether the search's readings are those of its best design can depend on the threads. For
  // designed positions, they differ in the last bit from a fresh measure. They are therefore reused
  // only for a fixed layout, or under a time limit, where a run is not repeatable anyway.
  const bool reuses = !space.has_choice() || control.time_limit < kInfinity;
  Run run(std::move(control));
  BestReadings shared;
  Restarts plan;
  plan.trials = trials == 0 && has_one_basin(spec, space) ? 1 : trials;
  plan.budget = kBudget;
  plan.independent = !spec.subarrays.designed();  // the same norm leads most of them
  plan.other_choices = spec.subarrays.designed();
  plan.slow_to_prove = !spec.antenna.frames.empty() || spec.antenna.ring_radius > 0;
  // A given design need not be symmetric, and a layout's own symmetry already ties its elements.
  if (given.empty() && has_one_basin(spec, space) && space.sites.size() == count) {
    Random random;
    Design design = tapered_arrangement(space, random);
    design.groups = spec.subarrays.labels;
    tie_mirror_images(spec, sites_of(spec, space, design));
  }
  if (!given.empty()) {
    const auto fits = [&](const Elements& each) { return each.x.size() == count; };
    if (given.size() != spec.beams.size() || !std::ranges::all_of(given, fits))
      throw std::invalid_argument("a given design needs every site, for each beam");
    Design design = nearest(space, {given.front()});
    design.groups = spec.subarrays.labels;
    for (const Elements& each : given)
      design.weights.insert(design.weights.end(), each.weights.begin(), each.weights.end());
    Random random;
    TrialBudget unlimited;
    const std::optional<Design> placed = Refiner(space).settle(Arrangement(design), unlimited);
    if (!placed)
      throw std::invalid_argument("found no room near the start for the layout's spacing limits");
    design.values = placed->values;
    (from_given ? plan.start : plan.incumbent) =
        Searcher(spec, space, shared).allowed(std::move(design), random);
  }
  run_to_the_end(run, [&] {
    restart(space, [&] { return std::make_unique<Searcher>(spec, space, shared); }, plan, run);
  });

  const Design& best = run.best.design;
  Found found{{{}, std::move(run.history), run.evaluations, run.ending, {}},
              best.groups,
              best.multipliers,
              {}};
  const Design& known = shared.measured.design;
  if (reuses && known.weights == best.weights && known.values == best.values &&
      known.groups == best.groups)
    found.readings = std::move(shared.readings);
  for (size_t b = 0; b < spec.beams.size(); ++b) {
    Elements& own = found.solution.arrays.emplace_back(space.elements(space.bands.front(), best));
    own.weights = weights_of_beam(best, b, count);
  }
  return found;
}

}  // namespace asf::sky
