#include "specification/rounding.hpp"

namespace asf::sky {
namespace {

using Role = FeedVariables::Role;

constexpr size_t kNearStates = 6;  // to which a control may move, its own among them
constexpr size_t kSwapped = 6;     // the most promising sites of either state that are paired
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

bool Rounding::stepped(std::uint32_t variable) const {
  const Controls& controls = spec_.controls;
  const Role role = feed_.variables[variable].role;
  return role == Role::phase ? controls.phase_bits > 0 || !controls.states.empty()
                             : role == Role::amplitude && controls.step_db > 0;
}

std::vector<Rounding::Move> Rounding::nearest(std::uint32_t variable, size_t most) const {
  const FeedVariables::Variable& own = feed_.variables[variable];
  const Controls& controls = spec_.controls;
  const double value = feed_.values[variable];
  std::vector<Move> found;
  if (own.role == Role::phase) {
    const bool states = !controls.states.empty();
    const std::uint32_t other = states ? feed_.indices[own.weight].first : variable;
    const Complex turn = std::polar(1.0, value + feed_.steering_of(own));
    for (const Complex each :
         controls.nearest_values(turn * (states ? feed_.values[other] : 1), most)) {
      const double phase = value + std::arg(each * std::conj(turn));
      found.push_back({{variable, other}, {phase, states ? std::abs(each) : phase}});
    }
    return found;
  }
  const Range range = feed_.range(own);
  const auto count = [&](double size) { return -decibels(square(size)) / controls.step_db; };
  const double last = std::floor(count(range.low) + 1e-9), exact = count(range.clamp(value));
  const double first = std::min(std::nearbyint(exact), last), way = exact < first ? -1 : 1;
  for (const double under : {first, first + way, first - way}) {
    const double size = std::pow(10, -under * controls.step_db / 20);
    if (under >= 0 && under <= last && found.size() < most)
      found.push_back({{variable, variable}, {size, size}});
  }
  return found;
}

double Rounding::distance(const Move& move) const {
  return std::hypot(move.values[0] - feed_.values[move.variables[0]],
                    move.values[1] - feed_.values[move.variables[1]]);
}

void Rounding::take(const Move& move) {
  for (size_t i = 0; i < 2; ++i) feed_.values[move.variables[i]] = move.values[i];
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
  std::vector<Move> free;  // each with its distance in place of a promise
  for (std::uint32_t k = 0; k < feed_.variables.size(); ++k) {
    if (!stepped(k) || feed_.variables[k].held) continue;
    const std::vector<Move> near = nearest(k, 2);
    const double first = distance(near.front()), second = distance(near.back());
    free.push_back(random.uniform() * (first + second) < dither * first ? near.back()
                                                                        : near.front());
    free.back().promise = first;
  }
  std::ranges::stable_sort(free, {}, &Move::promise);
  free.resize(std::min(count_above(share * static_cast<double>(free.size())), free.size()));
  for (const Move& move : free) {
    take(move);
    for (const std::uint32_t k : move.variables) feed_.variables[k].held = true;
  }
}

std::vector<Rounding::Move> Rounding::moves(const Lagrangian& function) const {
  const auto promise = [&](std::uint32_t k, double value) {
    const double change = value - feed_.values[k];
    return change * (function.gradient[k] + kCurvatureShare * function.curvatures[k] * change / 2);
  };
  const auto to = [&](std::uint32_t k, double value) {
    return Move{{k, k}, {value, value}, promise(k, value)};
  };
  std::vector<Move> all;
  std::array<std::vector<Move>, 2> flips;  // of the sites that are off, and of those that are on
  for (std::uint32_t k = 0; k < feed_.variables.size(); ++k) {
    if (k < layout_.sites.size() && spec_.geometry.thinning && !layout_.sites[k].pinned)
      flips[feed_.values[k] > 0 ? 1 : 0].push_back(to(k, 1 - feed_.values[k]));
    if (!stepped(k) || feed_.values[feed_.indices[feed_.variables[k].weight].on] == 0) continue;
    for (Move move : nearest(k, spec_.controls.states.empty() ? 3 : kNearStates)) {
      const auto [first, second] = move.variables;
      move.promise =
          promise(first, move.values[0]) + (second == first ? 0 : promise(second, move.values[1]));
      if (distance(move) > 1e-9) all.push_back(move);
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
      take(move);
      const double next = function.value();
      improved = next < value - 1e-9;
      if (improved) value = next;
      for (size_t i = 0; i < 2 && !improved; ++i) feed_.values[move.variables[i]] = before[i];
    }
  }
}

}  // namespace asf::sky
