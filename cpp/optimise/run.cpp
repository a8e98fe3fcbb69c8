#include "optimise/run.hpp"

#include <utility>

#include "runtime/watch.hpp"

namespace asf {
namespace {

// The host measures the result again, with its widths, lobes and directivity. That takes about this
// many times the first measure, and this long for each site; so much of it may overrun the limit.
constexpr double kClosingMeasures = 2, kClosingSecondsEach = 1e-5, kFreeSeconds = 0.1;
// Work under way is dropped once it is this late, which leaves most of the promised slack.
constexpr double kLatePart = 0.05, kLateSeconds = 0.05;

// A good design has many lobes near its level, and each takes a few sums to prove: this long for a
// site and a lobe at worst, for which this part of the limit is set aside. The likely time is less,
// and may have more. If even that does not fit, a late measure would overrun the limit by much.
constexpr double kRippleSeconds = 1.5e-8, kRipplePart = 0.12;
constexpr double kLikelyRipple = 0.2, kMostRipplePart = 0.25, kOverrunSeconds = 0.2;

double ripple_seconds(const Band& band) {
  const Goal& goal = band.spec.goal;
  const Point lobes = band.reach * goal.reach();
  return kRippleSeconds * static_cast<double>(band.images.size()) *
         (goal.whole_sky() ? kPi / 2 * lobes.u * lobes.v : 0);
}

}  // namespace

Measured measure(const Layout& layout, Design design, GoalEvaluator& evaluator, int threads) {
  Measured result{std::move(design), {}, 0, 0};
  for (const Span pattern : layout.patterns) {
    const Band& band = layout.bands[pattern.begin];
    const Elements all = layout.elements(pattern, result.design);
    const Evaluation& evaluation = result.bands.emplace_back(
        evaluator(all.view(band.spec.kind != Kind::linear ||
                           layout.bands[pattern.end - 1].spec.kind != Kind::linear),
                  band.spec.goal, *band.spec.model, threads));
    result.level += band.spec.weight * decibels(std::max(evaluation.level(), 1e-30));
    result.excess += evaluation.excess();
    if (evaluation.weights.empty()) continue;
    result.design.weights.resize(layout.element_count(), 1);
    std::ranges::copy(evaluation.weights, &result.design.weights[band.first_element]);
  }
  return result;
}

Run::Run(Control control)
    : control_(std::move(control)), deadline_(monotonic_seconds() + control_.time_limit) {}

double Run::seconds_left() const { return deadline_ - closing_ - monotonic_seconds(); }

bool Run::over() const { return stopping() || (std::isfinite(deadline_) && seconds_left() <= 0); }

void Run::offer(const Measured& candidate) {
  if (candidate.rank() < best.rank()) best = candidate;
}

double Run::begin_with(const Layout& layout, Design design, GoalEvaluator& evaluator) {
  const double before = monotonic_seconds();
  offer(measure(layout, std::move(design), evaluator, control_.threads));
  double ripple = 0, sites = 0;
  for (const Band& band : layout.bands) {
    ripple += ripple_seconds(band);
    sites += static_cast<double>(band.images.size());
  }
  const double likely = kLikelyRipple * ripple, most = kMostRipplePart * control_.time_limit;
  const double seconds =
      std::max({monotonic_seconds() - before, std::min(ripple, kRipplePart * control_.time_limit),
                std::min(likely, most)});
  may_overrun_ = likely < most + kOverrunSeconds;
  const double closing = kClosingMeasures * seconds + kClosingSecondsEach * sites;
  closing_ = std::max(closing - kFreeSeconds, 0.0);
  if (Watch* watch = Watch::current(); watch != nullptr && std::isfinite(deadline_))
    watch->deadline = deadline_ - closing_ + kLatePart * control_.time_limit + kLateSeconds;
  return seconds;
}

bool Run::step(double fraction) {
  if (std::isfinite(best.level)) {
    history.push_back(best.level);
    if (std::isfinite(deadline_))
      fraction = std::max(fraction, 1 - seconds_left() / control_.time_limit);
    if (control_.report &&
        control_.report({history.size(), evaluations, best.level, std::min(fraction, 1.0)})) {
      ending = Ending::callback;
      return false;
    }
  }
  if (over()) {
    ending = stopping() ? Ending::interrupted : Ending::time_limit;
    return false;
  }
  return best.rank() > control_.good_enough;
}

}  // namespace asf
