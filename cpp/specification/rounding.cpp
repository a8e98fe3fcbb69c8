#include "specification/rounding.hpp"

namespace asf::sky {
namespace {

using Role = FeedVariables::Role;

constexpr size_t kSwapped = 6;  // the most promising sites of either state that are paired
// The second derivatives assume that every active sample stays active, which overstates them.
constexpr double kCurvatureShare = 0.3;

// How many sites of each number of images to switch off, so that `off` elements are off. The
// numbers are as nearly in proportion to `sites` as they can be.
bool share_out(std::span<const int> sites, size_t copies, int off, std::vector<int>& chosen) {
  if (copies == 0) return off == 0;
  int elements = 0;
  for (size_t c = 1; c <= copies; ++c) elements += sites[c] * static_cast<int>(c);
  const int fair =
      elements > 0 ? static_cast<int>(std::lround(1.0 * off * sites[copies] / elements)) : 0;
  for (const int change : {0, -1, 1, -2, 2, -3, 3}) {
    const int own = chosen[copies] = fair + change, left = off - own * static_cast<int>(copies);
    if (own >= 0 && own <= sites[copies] && left >= 0 && share_out(sites, copies - 1, left, chosen))
      return true;
  }
  return false;
}

}  // namespace

Rounding::Rounding(const Specification& spec, const Layout& layout, FeedVariables& feed)
    : spec_(spec), layout_(layout), feed_(feed) {}

void Rounding::relax() {
  if (!spec_.geometry.thinning) return;
  const size_t count = layout_.element_count(), active = spec_.geometry.active;
  std::vector<int> sites(
      static_cast<size_t>(std::ranges::max(layout_.sites, {}, &Site::copies).copies) + 1);
  for (size_t s = 0; s < layout_.sites.size(); ++s) {
    const Site& site = layout_.sites[s];
    feed_.variables[s].held = site.pinned;
    feed_.values[s] = site.pinned || spec_.controls.amplitude ? 1 : 0.3 + 0.5 * feed_.values[s];
    sites[static_cast<size_t>(site.copies)] += site.pinned ? 0 : 1;
  }
  to_switch_off_.assign(active > 0 ? sites.size() : 0, 0);
  if (active > 0 &&
      !share_out(sites, sites.size() - 1, static_cast<int>(count - active), to_switch_off_))
    throw std::invalid_argument(
        "active = " + std::to_string(active) +
        " cannot be met: the layout's symmetry and pins do not allow that many elements");
}

bool Rounding::stepped(size_t variable) const {
  const Role role = feed_.variables[variable].role;
  return role == Role::phase ? spec_.controls.phase_bits > 0
                             : role == Role::amplitude && spec_.controls.step_db > 0;
}

std::optional<double> Rounding::step(size_t variable, int steps) const {
  const FeedVariables::Variable& own = feed_.variables[variable];
  if (own.role == Role::phase) {
    const double size = std::ldexp(2 * kPi, -spec_.controls.phase_bits),
                 offset = feed_.steering_of(own);
    return (std::nearbyint((feed_.values[variable] + offset) / size) + steps) * size - offset;
  }
  const Range range = feed_.range(own);
  const auto count = [&](double value) {
    return -decibels(square(value)) / spec_.controls.step_db;
  };
  const double last = std::floor(count(range.low) + 1e-9);
  const double under =
      std::min(std::nearbyint(count(range.clamp(feed_.values[variable]))), last) + steps;
  if (under < 0 || under > last) return std::nullopt;
  return std::pow(10, -under * spec_.controls.step_db / 20);
}

// Weak sites are switched off. Without free amplitudes, a site's value is its chance to stay on.
void Rounding::hold_switches(double share, Random& random) {
  std::vector<double> strengths(layout_.sites.size());
  for (const FeedVariables::Indices own : feed_.indices)
    strengths[own.on] =
        std::max(strengths[own.on], std::abs(feed_.values[own.on] * feed_.values[own.first]));
  const double greatest = std::max(std::ranges::max(strengths), 1e-300);
  const double noise = spec_.controls.amplitude ? 0.1 : 0.9,
               bar = spec_.controls.amplitude ? spec_.controls.least / 2 : 0.5;
  std::vector<size_t> free;
  for (size_t s = 0; s < strengths.size(); ++s) {
    strengths[s] = strengths[s] / greatest +
                   noise * (random.uniform() - 0.5) * (spec_.controls.amplitude ? strengths[s] : 1);
    if (!feed_.variables[s].held) free.push_back(s);
  }
  std::ranges::sort(free, {}, [&](size_t s) { return strengths[s]; });
  std::vector<int> left = to_switch_off_;
  for (const size_t s : free) {
    const auto copies = static_cast<size_t>(layout_.sites[s].copies);
    const bool off = left.empty() ? strengths[s] < bar && s != free.back() : left[copies]-- > 0;
    if (!random.chance(share)) continue;
    feed_.variables[s].held = true;
    feed_.values[s] = off ? 0 : 1;
    if (off && !left.empty()) --to_switch_off_[copies];
  }
}

void Rounding::hold(double share, Random& random) {
  if (spec_.geometry.thinning) hold_switches(share, random);
  std::vector<std::pair<double, size_t>> free;  // with the distance from an allowed value
  for (size_t k = 0; k < feed_.variables.size(); ++k) {
    if (stepped(k) && !feed_.variables[k].held)
      free.emplace_back(std::abs(step(k, 0).value_or(1) - feed_.values[k]), k);
  }
  std::ranges::sort(free);
  free.resize(std::min(count_above(share * static_cast<double>(free.size())), free.size()));
  for (const auto& [distance, k] : free) {
    feed_.values[k] = step(k, 0).value_or(1);
    feed_.variables[k].held = true;
  }
}

std::vector<Rounding::Move> Rounding::moves(const Lagrangian& function) const {
  const auto to = [&](std::uint32_t k, double value) {
    const double change = value - feed_.values[k];
    return Move{
        {k, k},
        {value, value},
        change * (function.gradient[k] + kCurvatureShare * function.curvatures[k] * change / 2)};
  };
  std::vector<Move> all;
  std::array<std::vector<Move>, 2> flips;  // of the sites that are off, and of those that are on
  for (std::uint32_t k = 0; k < feed_.variables.size(); ++k) {
    if (k < layout_.sites.size() && spec_.geometry.thinning && !layout_.sites[k].pinned)
      flips[feed_.values[k] > 0 ? 1 : 0].push_back(to(k, 1 - feed_.values[k]));
    if (!stepped(k) || feed_.values[feed_.indices[feed_.variables[k].weight].on] == 0) continue;
    for (const int way : {-1, 1}) {
      if (const std::optional<double> value = step(k, way)) all.push_back(to(k, *value));
    }
  }
  if (spec_.geometry.active == 0) {
    all.insert(all.end(), flips[0].begin(), flips[0].end());
    if (flips[1].size() > 1) all.insert(all.end(), flips[1].begin(), flips[1].end());
  }
  for (std::vector<Move>& each : flips) {
    std::ranges::stable_sort(each, {}, &Move::promise);
    each.resize(std::min(each.size(), kSwapped));
  }
  for (const Move& on : flips[0]) {
    for (const Move& off : flips[1]) {
      if (layout_.sites[on.variables[0]].copies == layout_.sites[off.variables[0]].copies)
        all.push_back({{on.variables[0], off.variables[0]}, {1, 0}, on.promise + off.promise});
    }
  }
  return all;
}

void Rounding::improve(Lagrangian& function, size_t patience, const TrialBudget& budget,
                       double until) {
  double value = function.value();
  for (bool improved = true; improved;) {
    std::vector<Move> all = moves(function);
    const auto tried = std::span(all).first(std::min(patience, all.size()));
    std::ranges::partial_sort(all, all.begin() + static_cast<std::ptrdiff_t>(tried.size()), {},
                              &Move::promise);
    improved = false;
    for (const Move& move : tried) {
      if (improved || budget.past(until)) break;
      const std::array before{feed_.values[move.variables[0]], feed_.values[move.variables[1]]};
      for (size_t i = 0; i < 2; ++i) feed_.values[move.variables[i]] = move.values[i];
      const double next = function.value();
      improved = next < value - 1e-9;
      if (improved) value = next;
      for (size_t i = 0; i < 2 && !improved; ++i) feed_.values[move.variables[i]] = before[i];
    }
  }
}

}  // namespace asf::sky
