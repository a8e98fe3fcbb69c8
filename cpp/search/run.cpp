#include "search/run.hpp"

#include <utility>

#include "runtime/watch.hpp"

namespace asf {

Measured measure(const Layout& layout, Design design, Judge& judge) {
  Measured result{std::move(design), {}, 0, 0};
  for (const Band& band : layout.bands) {
    const Elements all = layout.elements(band, result.design);
    const Array array{all.x.data(), band.spec.kind == Kind::linear ? nullptr : all.y.data(),
                      nullptr, all.weights.data(), all.x.size()};
    const Verdict& verdict = result.verdicts.emplace_back(judge(array, band.spec.goal));
    result.level += band.spec.weight * decibels(std::max(verdict.level, 1e-30));
    result.excess += verdict.excess;
  }
  return result;
}

Run::Run(Control control)
    : control_(std::move(control)), deadline_(monotonic_seconds() + control_.time_limit) {}

double Run::seconds_left() const { return deadline_ - monotonic_seconds(); }

bool Run::over() const { return stopping() || (std::isfinite(deadline_) && seconds_left() <= 0); }

void Run::offer(const Measured& candidate) {
  if (candidate.rank() < best.rank()) best = candidate;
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
