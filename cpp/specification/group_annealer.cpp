#include "specification/group_annealer.hpp"

#include <list>

#include "specification/grouping.hpp"
#include "specification/lagrangian.hpp"
#include "specification/step_norm.hpp"

namespace asf::sky {
namespace {

constexpr int kStages = 24;
constexpr double kLastHeat = 0.015;
constexpr int kMovesToGauge = 60;  // from which the typical change of the norm is found
constexpr int kRegroupings = 5;    // annealings in one trial
// After each annealing, the weights get so many rounds of so many steps. The softness of the
// penalties falls from the first value by the second in each round.
constexpr int kRoughRounds = 6, kRoughSteps = 24;
constexpr double kRoughSoftness = 0.5, kRoughSoftening = 0.6;
// Of an annealing of groups on the ungrouped weights, and of one on the weights found so far.
constexpr double kFreshHeat = 0.4, kFreshSweeps = 1500, kSweepsAgain = 200;
constexpr Range kHeats{0.05, 0.5};
// The norm can misjudge groups, so this share of the trials takes a few moves without it.
// Among few elements it misjudges most, and fresh trials do so too.
constexpr double kBlindShare = 0.5, kBlindShareOfFew = 0.85;
constexpr size_t kFewElements = 24;
constexpr double kRegroupingPart = 0.7;  // of a trial's time

struct Annealing {
  double heat;    // the first temperature, over the typical change of the norm in one move
  double sweeps;  // the moves for each group
  int squarings;  // the order of the norm, as StepNorm::focus() takes it
  double until;   // on the budget's clock
};

// Gives a group its control for each beam, and its elements their weights.
class GroupFeed {
 public:
  GroupFeed(const Specification& spec, std::span<const Vec3> positions,
            std::span<const Complex> ideal)
      : spec_(spec), positions_(positions), ideal_(ideal), controls_(spec.beams.size()) {}

  void load(const Grouping::Group& group) {
    const Controls& rules = spec_.controls;
    centre_ = {};
    double power = 0, size = 0;
    for (const std::uint32_t n : group) {
      centre_ = centre_ + positions_[n] * (1 / static_cast<double>(group.size()));
      power += power_of(rules.factor(n));
    }
    for (size_t b = 0; b < controls_.size(); ++b) {
      Complex sum;
      for (const std::uint32_t n : group)
        sum += ideal_[b * positions_.size() + n] * std::conj(factor(n, spec_.beams[b].view.beam));
      controls_[b] = sum / power;
      size += std::sqrt(power_of(controls_[b])) / static_cast<double>(controls_.size());
    }
    for (Complex& control : controls_) {
      const double own = std::sqrt(power_of(control)) + 1e-300;
      const Complex turn = rules.phase ? control / own : control.real() < 0 ? -1 : 1;
      control = turn * (!rules.amplitude ? 1 : rules.shared_amplitude ? size : own);
    }
  }

  [[nodiscard]] Complex weight(std::uint32_t element, size_t beam, Aim aim) const {
    return controls_[beam] *
           factor(element, aim.direction * (spec_.controls.phase_steering ? 1 : aim.frequency));
  }

 private:
  [[nodiscard]] Complex factor(std::uint32_t n, Vec3 path) const {
    const Vec3 centre = spec_.subarrays.element_steering ? positions_[n] : centre_;
    return spec_.controls.factor(n) * phasor(-dot(centre, path));
  }

  const Specification& spec_;
  std::span<const Vec3> positions_;
  std::span<const Complex> ideal_;
  std::vector<Complex> controls_;
  Vec3 centre_;
};

class Annealer {
 public:
  Annealer(const Specification& spec, std::span<const Vec3> positions, const Labels& start,
           std::span<const Complex> ideal)
      : grouping(spec.subarrays, start), antenna_(spec.antenna), feed_(spec, positions, ideal) {
    place(antenna_, positions);
    const Sites alone = sites_of(spec, {positions.begin(), positions.end()}, {});
    for (size_t b = 0; b < spec.beams.size(); ++b) {
      for (const Aim aim : first_aims(spec.beams[b])) {
        const auto own = ideal.subspan(b * positions.size(), positions.size());
        std::vector<Complex> aimed(own.begin(), own.end());
        steer(spec.controls, alone, spec.beams[b].view.beam, aim, aimed);
        patterns_.emplace_back(spec, b, antenna_, aim, aimed);
      }
    }
    list_changes(grouping.groups);
    take_changes();
  }

  // Reads the patterns again.
  void refresh(int squarings) {
    double level = 0;
    for (State& each : patterns_) level = std::max(level, each.norm.read(each.weights).level);
    sum_ = 1e-300;
    for (State& each : patterns_) {
      each.norm.focus(level, squarings);
      sum_ += each.norm.sum();
    }
  }

  // Proposes a move, and returns the logarithm of the ratio by which it would raise the sum. It
  // stops early if that is plainly over `bar`.
  std::optional<double> attempt(Random& random, double bar) {
    if (!grouping.propose(random, move_)) return std::nullopt;
    list_changes(move_.added);
    const double most = sum_ * std::exp(bar);
    tried_ = 1e-300;
    for (State& each : patterns_) {
      if (tried_ <= most) tried_ += each.norm.sum_after(each.changes);
    }
    return std::log(tried_ / sum_);
  }

  // Tells whether the patterns must be read again.
  bool accept() {
    grouping.apply(move_);
    take_changes();
    sum_ = tried_;
    for (State& each : patterns_) each.norm.accept();
    return std::ranges::any_of(patterns_, [](const State& each) { return each.norm.stale(); });
  }

  void charge(TrialBudget& budget, std::uint64_t moves) {
    double seconds = 0;
    for (const State& each : patterns_) seconds += each.norm.seconds();
    budget.charge(
        seconds - std::exchange(charged_, seconds) + kProposalSeconds * static_cast<double>(moves),
        1);
  }

  Grouping grouping;

 private:
  static constexpr double kProposalSeconds = 1e-6;

  struct State {
    State(const Specification& spec, size_t index, const Antenna& antenna, Aim to,
          std::span<const Complex> ideal)
        : beam(index),
          aim(to),
          norm(spec, spec.beams[index], antenna, to, ideal),
          weights(ideal.size()) {}

    size_t beam;
    Aim aim;
    StepNorm norm;
    std::vector<Complex> weights;
    std::vector<StepNorm::Change> changes;
  };

  void list_changes(std::span<const Grouping::Group> groups) {
    for (State& each : patterns_) each.changes.clear();
    for (const Grouping::Group& group : groups) {
      feed_.load(group);
      for (State& each : patterns_) {
        for (const std::uint32_t n : group)
          each.changes.push_back({n, feed_.weight(n, each.beam, each.aim) - each.weights[n]});
      }
    }
  }

  void take_changes() {
    for (State& each : patterns_) {
      for (const auto& [element, by] : each.changes) each.weights[element] += by;
    }
  }

  Antenna antenna_;
  GroupFeed feed_;
  std::list<State> patterns_;
  Grouping::Move move_;
  double sum_ = 0, tried_ = 0, charged_ = 0;
};

// The weights that the groups give each beam, when every group takes the mean of its ideal ones.
std::vector<Complex> grouped_weights(const Specification& spec, std::span<const Vec3> positions,
                                     const Labels& labels, std::span<const Complex> ideal) {
  GroupFeed feed(spec, positions, ideal);
  std::vector<Complex> weights(ideal.size());
  for (const Grouping::Group& group : Grouping(spec.subarrays, labels).groups) {
    feed.load(group);
    for (size_t b = 0; b < spec.beams.size(); ++b) {
      for (const std::uint32_t n : group)
        weights[b * positions.size() + n] = feed.weight(n, b, {spec.beams[b].view.beam});
    }
  }
  return weights;
}

// The design's ungrouped weights, corrected so that its own groups get exactly its own weights.
std::vector<Complex> ideal_weights(const Specification& spec, std::span<const Vec3> positions,
                                   const Design& design) {
  std::vector<Complex> ideal = design.ungrouped;
  const std::vector<Complex> means = grouped_weights(spec, positions, design.groups, ideal);
  for (size_t first = 0; first < ideal.size(); first += positions.size()) {
    Complex overlap;
    double power = 1e-300;
    for (size_t i = first; i < first + positions.size(); ++i) {
      overlap += design.weights[i] * std::conj(means[i]);
      power += power_of(means[i]);
    }
    for (size_t i = first; i < first + positions.size(); ++i)
      ideal[i] = design.weights[i] + (ideal[i] - means[i]) * overlap / power;
  }
  return ideal;
}

// `ideal` has each beam's weights in turn, as they would be without groups.
Labels anneal_groups(const Specification& spec, std::span<const Vec3> positions,
                     const Labels& start, std::span<const Complex> ideal, Annealing plan,
                     Random& random, TrialBudget& budget) {
  Annealer annealer(spec, positions, start, ideal);
  const auto moves =
      count_above(plan.sweeps * static_cast<double>(annealer.grouping.groups.size()) / kStages);
  const double begun = budget.spent();
  for (int stage = 0; stage < kStages && !budget.past(plan.until); ++stage) {
    annealer.refresh(plan.squarings);
    std::vector<double> changes;
    for (int i = 0; i < kMovesToGauge; ++i) {
      if (const auto change = annealer.attempt(random, kInfinity))
        changes.push_back(std::abs(*change));
    }
    const auto middle = changes.begin() + static_cast<std::ptrdiff_t>(changes.size() / 2);
    std::ranges::nth_element(changes, middle);
    const double cooled = std::pow(std::min(kLastHeat / plan.heat, 1.0), stage / (kStages - 1.0));
    const double temperature = (changes.empty() ? 1 : *middle) * plan.heat * cooled;
    const double until = std::isfinite(plan.until)
                             ? std::lerp(begun, plan.until, (stage + 1.0) / kStages)
                             : kInfinity;
    for (size_t i = 1; i <= moves; ++i) {
      const double bar = -temperature * std::log(1 - random.uniform());
      const std::optional<double> change = annealer.attempt(random, bar);
      if (change && *change < bar && annealer.accept()) annealer.refresh(plan.squarings);
      if (i % kMovesToGauge != 0 && i < moves) continue;
      annealer.charge(budget, kMovesToGauge);
      if (budget.past(until)) break;
    }
  }
  return annealer.grouping.labels();
}

// Optimises the weights roughly, with the elements held, and returns a rank.
double fit_weights(const Specification& spec, const Layout& layout, Design& design,
                   TrialBudget& budget, double until) {
  Lagrangian function(spec, layout, design, budget);
  function.hold_layout(design);
  Lagrangian::Standing now = function.review(0);
  for (int round = 0; round < kRoughRounds && !budget.past(until); ++round) {
    function.descend(kRoughSteps, until);
    function.learn(kRoughSoftness * std::pow(kRoughSoftening, round), true);
    now = function.review(0);
  }
  design.weights = function.design().weights;
  return now.level + 2 * now.excess;
}

}  // namespace

// The groups are annealed on the weights that the elements would have without them, in turn with
// the weights. Each annealing starts from the best groups so far.
void regroup(const Specification& spec, const Layout& layout, Design& design, bool fresh,
             Random& random, TrialBudget& budget) {
  const double until = budget.after(kRegroupingPart);
  if (design.ungrouped.empty()) {
    Design alone = design;
    alone.groups.clear();
    fit_weights(spec, layout, alone, budget, until / 3);
    design.ungrouped = alone.weights;
  }
  const std::vector<Vec3> positions = sites_of(spec, layout, design).positions;
  const bool few = positions.size() <= kFewElements;
  if ((few || !fresh) && random.chance(few ? kBlindShareOfFew : kBlindShare)) {
    const std::vector<Complex> ideal =
        fresh ? design.ungrouped : ideal_weights(spec, positions, design);
    Grouping grouping(spec.subarrays, design.groups);
    grouping.wander(random, random.among(1, fresh ? 40 : 4));
    design.groups = grouping.labels();
    design.weights = grouped_weights(spec, positions, design.groups, ideal);
    return;
  }
  double best = kInfinity;
  for (int cycle = 0; cycle < kRegroupings && (cycle == 0 || !budget.past(until)); ++cycle) {
    const bool plain = fresh && cycle % 2 == 0;
    Design next = design;
    const std::vector<Complex> ideal =
        plain ? design.ungrouped : ideal_weights(spec, positions, design);
    // Optimised weights will level the peaks, so a low order foretells their result best.
    const double end = std::midpoint(budget.spent(), until);
    const Annealing plan =
        plain ? Annealing{kFreshHeat, kFreshSweeps, 1, end}
              : Annealing{random.log_uniform(kHeats), kSweepsAgain, random.among(1, 3), end};
    next.groups = anneal_groups(spec, positions, design.groups, ideal, plan, random, budget);
    if (!plain && next.groups == design.groups) continue;
    next.weights = grouped_weights(spec, positions, next.groups, ideal);
    const double rank = fit_weights(spec, layout, next, budget, until);
    if (rank >= best) continue;
    best = rank;
    design = std::move(next);
  }
}

}  // namespace asf::sky
