#include "optimise/run.hpp"

#include <utility>

#include "optimise/pointing.hpp"
#include "runtime/time_model.hpp"

namespace asf {
namespace {

// After a search, Python measures the result's beamwidths, lobes and directivity. That takes about
// this many times as long as the exact measure of one beam, and the search ends early to allow it.
constexpr double kClosingMeasures = 2;
// In seconds. This much of that closing work may overrun the time limit, so that a search with a
// short limit is not shortened further.
constexpr double kFreeSeconds = 0.1;
// A trial that is still running is abandoned once it is late by this part of the time limit plus
// these seconds. With less, finished designs would be lost, and with more the run would be late.
constexpr double kLatePart = 0.05, kLateSeconds = 0.05;

// In seconds. The callback is called at least this often, so that its request to stop is answered
// within a second. It has no figure to hear until the first design is measured, so it waits longer.
constexpr double kReportInterval = 0.2, kFirstReportDelay = 0.5;
// In seconds past the time limit. The first design's scan and frequency ranges are then left
// unfinished.
constexpr double kHurryDelay = 0.2;

// A good design has many lobes near its PSLL, and the exact measure must prove each, so it takes
// much longer than the measure of the first design. ripple_seconds() estimates the worst case, and
// up to this part of the time limit is reserved for it.
constexpr double kRipplePart = 0.12;
// The likely time is the first part of that worst case, and up to the second part of the time limit
// is reserved for it. If it needs so many seconds more than that, a late measure is abandoned.
constexpr double kLikelyRipple = 0.2, kMostRipplePart = 0.25, kOverrunSeconds = 0.2;
// For each element. A sparse array has far more lobes, but too few variables to make them all
// equal.
constexpr double kEqualLobes = 8;

double ripple_seconds(const Band& band, const Goal& goal) {
  const Point lobes = band.reach * goal.reach();
  const auto elements = static_cast<double>(band.images.size());
  return kRippleSeconds * elements *
         (goal.whole_sky() ? std::min(kPi / 2 * lobes.u * lobes.v, kEqualLobes * elements) : 0);
}

}  // namespace

Measured measure(const DesignSpace& space, Design design, GoalEvaluator& evaluator, int threads) {
  Measured result{std::move(design), {}, 0, 0};
  for (const State& state : space.states) {
    if (!evaluator.known_level) point_beam(space, state, result.design, evaluator, threads);
    const Elements all = space.fed(state, result.design);
    const Evaluation& evaluation = result.states.emplace_back(
        evaluator(all.view(space.planar(state)), state.goal, *state.model, threads));
    result.seconds += evaluation.seconds;
    result.level += state.weight * decibels(std::max(evaluation.level(), 1e-30));
    result.excess += evaluation.excess();
    if (evaluation.weights.empty()) continue;
    result.design.weights.resize(space.element_count(), 1);
    std::ranges::copy(evaluation.weights,
                      &result.design.weights[space.bands[state.arrays.begin].first_element]);
  }
  return result;
}

Measured candidate(const std::function<Measured()>& measure) {
  try {
    Measured measured = measure();
    const auto partial = [](const Evaluation& each) { return each.coverage.cut_short; };
    if (std::ranges::none_of(measured.states, partial)) return measured;
  } catch (const Unmeasurable&) {  // NOLINT(*-empty-catch): an empty measure ranks last
  }
  return {};
}

Run::Run(Control control)
    : control_(std::move(control)), deadline_(monotonic_seconds() + control_.time_limit) {
  if (watch_ == nullptr) return;
  watch_->hurry_at = deadline_ + kLatePart * control_.time_limit + kHurryDelay;
  if (control_.report) watch_->also_ask = [this] { return report_if_due(); };
}

Run::~Run() {
  if (watch_ != nullptr) watch_->also_ask = nullptr;
}

bool Run::report() {
  if (std::isfinite(deadline_))
    fraction_ = std::max(fraction_, 1 - seconds_left() / control_.time_limit);
  const Watch::Scope unwatched(nullptr);  // the callback may call the library itself
  if (control_.report({history.size(), evaluations, best.level, std::min(fraction_, 1.0)}))
    ending = Ending::callback;
  reported_at_ = monotonic_seconds();
  return ending == Ending::callback;
}

bool Run::report_if_due() {
  const bool has_design = !best.states.empty();
  if (monotonic_seconds() < reported_at_ + (has_design ? kReportInterval : kFirstReportDelay) ||
      !report())
    return false;
  if (!has_design) watch_->grace = kInfinity;  // the host still expects a design
  return true;
}

void Run::note_stop() {
  if (ending != Ending::callback) ending = Ending::interrupted;
}

double Run::seconds_left() const { return deadline_ - closing_ - monotonic_seconds(); }

bool Run::over() const { return stopping() || (std::isfinite(deadline_) && seconds_left() <= 0); }

void Run::offer(const Measured& measured) {
  if (measured.rank() < best.rank()) best = measured;
}

double Run::begin_with(const DesignSpace& space, const std::function<Measured()>& first) {
  const double before = monotonic_seconds();
  best = first();
  double ripple = 0, sites = 0;
  for (const Band& band : space.bands) {
    ripple += ripple_seconds(band, space.goal(band));
    sites += static_cast<double>(band.images.size());
  }
  const double likely = kLikelyRipple * ripple, most = kMostRipplePart * control_.time_limit;
  const double seconds =
      std::max({monotonic_seconds() - before, std::min(ripple, kRipplePart * control_.time_limit),
                std::min(likely, most)});
  may_overrun_ = likely < most + kOverrunSeconds;
  size_t patterns = 1;
  for (const Evaluation& each : best.states) patterns = std::max(patterns, each.coverage.patterns);
  const double closing =
      kClosingMeasures * seconds / static_cast<double>(patterns) + kClosingSecondsEach * sites;
  closing_ = std::max(closing - kFreeSeconds, 0.0);
  if (watch_ != nullptr && std::isfinite(deadline_))
    watch_->deadline = deadline_ - closing_ + kLatePart * control_.time_limit + kLateSeconds;
  return seconds;
}

bool Run::step(double fraction) {
  fraction_ = std::max(fraction, static_cast<double>(evaluations) / control_.max_evaluations);
  if (std::isfinite(best.level)) {
    history.push_back({best.level, evaluations, monotonic_seconds() - began_, best.excess == 0});
    if (ending == Ending::callback || (control_.report && report())) return false;
  }
  if (stopping()) {
    note_stop();
    return false;
  }
  if (over()) {
    ending = Ending::time_limit;
    return false;
  }
  return best.rank() > control_.good_enough;
}

}  // namespace asf
