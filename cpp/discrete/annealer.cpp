#include "discrete/annealer.hpp"

#include "discrete/decibels.hpp"
#include "problem/starting_designs.hpp"
#include "runtime/time_model.hpp"
#include "runtime/watch.hpp"

namespace asf {
namespace {

constexpr int kSteps = 40;        // temperatures in a trial, each a few per cent under the last
constexpr int kStepsToReset = 8;  // between fresh sums, which clear single precision's drift
// Between two looks at the clock: a fraction of a millisecond.
constexpr size_t kMovesAtOnce = 64, kValuesAtOnce = 1'000'000;

// The mix of moves. Most are small, since those are accepted when it is cold, and most keep the
// other elements in place; the rest keep every design within reach.
constexpr size_t kShiftsToSwitch = 3;  // a gap has many levels, and a site two
constexpr double kLoneFlipChance = 0.4, kRespaceChance = 0.7, kSmallShiftChance = 0.85;
constexpr double kKeepPlaceChance = 0.7, kFarPartnerChance = 0.1;
constexpr int kPairAttempts = 20;  // to draw two sites in different states

// The shortest useful trial takes this long for each choice, and more as the choices interact.
constexpr double kChoiceSeconds = 2e-5, kInteractingChoices = 20;
constexpr double kRecomputedCost = 5;  // of a move without a table, against one with
// The longest takes this part of the run so far, so that many always finish, up to a length beyond
// which slower cooling gains nothing.
constexpr double kTrialsInRun = 20, kLongestTrial = 400;

// Temperatures in dB, over the square root of the sites, as one site's effect falls so. A child
// starts cooler, to keep its parent's taper; at the last temperature almost nothing moves.
constexpr Range kFreshHeat{0.7, 2}, kChildHeat{0.3, 1};
constexpr double kLastHeat = 0.15;
// No one heat suits all problems, so a factor on it is inherited, and drifts within limits.
constexpr double kTuningDrift = 0.4;
constexpr Range kTunings{0.2, 6};
// At very low levels one site's state is worth several dB, and only great heat lets it change.
constexpr double kReheatChance = 0.35;
constexpr Range kReheat{2, 12};
// Low norms are easier to descend, but the end of a trial must see the peak: order 2^3 or more.
constexpr int kSquarings = 3;
constexpr double kSharpPart = 0.8;

}  // namespace

template <class Pattern>
Annealer<Pattern>::Annealer(const DesignSpace& space, Pattern pattern)
    : space_(&space), pattern_(std::move(pattern)), genome_(pattern_.encoding().size()) {
  for (size_t b = 0; b < space.bands.size(); ++b) {
    const Band& band = space.bands[b];
    Freedom freedom{b, {}, {}};
    for (size_t k = band.variables.begin; k < band.variables.end; ++k) {
      if (space.variables[k].top > 0) freedom.variables.push_back(k);
    }
    for (size_t s = band.sites.begin; s < band.sites.end; ++s) {
      if (!space.sites[s].pinned) freedom.sites.push_back(s);
    }
    if (((band.spec.bits == 0 && !freedom.variables.empty()) || space.feed(band).vary()) &&
        !refiner_)
      refiner_.emplace(space);
    choices_ += freedom.variables.size() + freedom.sites.size();
    if (!freedom.variables.empty() || !freedom.sites.empty())
      freedoms_.push_back(std::move(freedom));
  }
}

template <class Pattern>
Design Annealer<Pattern>::any(Random& random, TrialBudget& /*budget*/) {
  pattern_.encoding().find_room(genome_.data(), random);
  return pattern_.encoding().design(genome_.data());
}

// One site changes state, or two exchange theirs. Near neighbours disturb the pattern least.
template <class Pattern>
void Annealer<Pattern>::switch_sites(const Freedom& freedom, Random& random) {
  const Gene* on = pattern_.encoding().on(pattern_.genome().data());
  const std::vector<size_t>& sites = freedom.sites;
  const Band& band = space_->bands[freedom.band];
  if (band.spec.active == 0 && random.chance(kLoneFlipChance)) {
    const size_t site = sites[random.below(sites.size())];
    pattern_.flip(site);
    if (!freedom.variables.empty() && random.chance(kRespaceChance)) respace(site, random);
    return;
  }
  const bool near = random.chance(0.5);
  for (int attempt = 0; attempt < kPairAttempts; ++attempt) {
    const size_t i = random.below(sites.size());
    const size_t reach = band.columns > 1 && random.chance(0.5) ? static_cast<size_t>(band.columns)
                                                                : 1 + random.below(2);
    size_t other = near ? i + reach : random.below(sites.size());
    while (other >= sites.size()) other -= sites.size();
    const size_t a = sites[i], b = sites[other];
    if (on[a] == on[b]) continue;
    const int difference = space_->sites[a].copies - space_->sites[b].copies;
    if (difference != 0 && band.spec.active > 0) {  // two on an axis balance one off it
      const size_t c = sites[random.below(sites.size())];
      if (difference != space_->sites[c].copies || on[c] != on[b] || c == b) continue;
      pattern_.flip(c);
    }
    pattern_.flip(a);
    pattern_.flip(b);
    return;
  }
}

// Moves one coordinate, or a run of them, and leaves the rest of the chain in place if it can.
template <class Pattern>
void Annealer<Pattern>::shift(size_t variable, Random& random) {
  const std::vector<Variable>& variables = space_->variables;
  const std::vector<Gene>& genome = pattern_.genome();
  const Variable& v = variables[variable];
  const auto fits = [&](size_t k, int level) { return level >= 0 && level <= variables[k].top; };
  const Span chain = space_->chains[static_cast<size_t>(v.chain)].variables;
  const int size = random.chance(kSmallShiftChance)
                       ? 1
                       : 1 + static_cast<int>(random.below(static_cast<size_t>(v.top) / 3 + 1));
  int change = size * random.sign();
  const bool central =
      v.factor == 0.5 && variable + 1 < chain.end && random.chance(kKeepPlaceChance);
  if (central) change *= 2;  // the central gap moves its sites by half as much
  if (!fits(variable, genome[variable] + change)) change = -change;
  if (!fits(variable, genome[variable] + change)) return;
  pattern_.set_level(variable, genome[variable] + change);
  if (v.share == 0 || (v.factor == 0.5 && !central)) return;
  const int back = central ? -change / 2 : -change;
  size_t k = random.chance(kFarPartnerChance) ? chain.begin + random.below(chain.end - chain.begin)
                                              : variable + 1;
  for (; k < chain.end; ++k) {
    if (k == variable || variables[k].share == 0 || variables[k].factor == 0.5) continue;
    if (fits(k, genome[k] + back) && random.chance(kKeepPlaceChance)) {
      pattern_.set_level(k, genome[k] + back);
      return;
    }
  }
}

// After a site has changed state, its neighbours close in on the hole or make room.
template <class Pattern>
void Annealer<Pattern>::respace(size_t site, Random& random) {
  const size_t k = space_->sites[site].x;
  const std::vector<Variable>& variables = space_->variables;
  if (k == 0 || variables[k].top == 0) return;
  const std::vector<Gene>& genome = pattern_.genome();
  const Span chain = space_->chains[static_cast<size_t>(variables[k].chain)].variables;
  const int way = pattern_.encoding().on(genome.data())[site] != 0 ? 1 : -1, top = variables[k].top;
  // On each side, what the gap beside the site gains is taken from a gap a little further off.
  for (const bool outward : {false, true}) {
    const size_t near = outward ? k + 1 : k, steps = 1 + random.below(2),
                 far = outward ? near + steps : near - steps;
    const auto usable = [&](size_t i) {
      return i >= chain.begin && i < chain.end && std::abs(variables[i].factor) == 1 &&
             variables[i].share > 0;
    };
    if (!usable(near) || !usable(far)) continue;
    const int slack = way > 0 ? std::min<int>(top - genome[near], genome[far])
                              : std::min<int>(genome[near], top - genome[far]);
    const int change = way * random.among(slack / 2, slack);
    pattern_.set_level(near, genome[near] + change);
    pattern_.set_level(far, genome[far] - change);
  }
}

template <class Pattern>
bool Annealer<Pattern>::move(Random& random, float temperature) {
  const Freedom& freedom = freedoms_[freedoms_.size() > 1 ? random.below(freedoms_.size()) : 0];
  const size_t weight = kShiftsToSwitch * freedom.variables.size(),
               pick = random.below(weight + freedom.sites.size());
  pick < weight ? shift(freedom.variables[pick / kShiftsToSwitch], random)
                : switch_sites(freedom, random);
  constexpr float nepers = 0.2302585F;
  return pattern_.attempt(
      freedom.band, -temperature * nepers * quick_decibels(static_cast<float>(random.uniform())));
}

template <class Pattern>
std::optional<TrialResult> Annealer<Pattern>::run_trial(const Trial& trial, Random& random,
                                                        TrialBudget& budget) {
  Encoding& encoding = pattern_.encoding();
  encoding.encode(trial.parent != nullptr ? *trial.parent : tapered_start(*space_, random),
                  genome_.data());
  if (!encoding.repair(genome_.data(), random, Encoding::kFreshEffort)) return std::nullopt;
  if (freedoms_.empty()) return TrialResult{encoding.design(genome_.data())};

  // Trials lengthen as the run goes on, so that a short run has results and a long one good ones.
  const double share = refiner_ ? 0.5 : 1;
  const double shortest = (std::is_same_v<Pattern, RecomputedPattern> ? kRecomputedCost : 1) *
                          kChoiceSeconds * static_cast<double>(choices_) *
                          (1 + static_cast<double>(choices_) / kInteractingChoices);
  // Some landscapes reward many short trials instead, so the rounds vary.
  const double longest = std::clamp(trial.spent / kTrialsInRun, shortest, kLongestTrial * shortest);
  const double seconds = std::min(longest * std::pow(shortest / longest, trial.shortening),
                                  share * trial.share * budget.total());
  const int squarings = random.among(1, kSquarings);
  const double tuning = kTunings.clamp(trial.tuning * std::exp(kTuningDrift * random.bell()));
  const double scale = tuning / std::sqrt(static_cast<double>(space_->sites.size()));
  const double reheat = random.chance(kReheatChance) ? random.log_uniform(kReheat) : 1;
  const double hot =
      scale * reheat * random.log_uniform(trial.parent != nullptr ? kChildHeat : kFreshHeat);
  const double cold = scale * kLastHeat;

  best_ = genome_;
  IncrementalPattern::Cost best{0, 1e30F};
  for (int step = 0; step < kSteps && (step == 0 || !budget.past(seconds)); ++step) {
    const double part = step / (kSteps - 1.0), until = seconds * (step + 1) / kSteps;
    const auto temperature = static_cast<float>(hot * std::pow(cold / hot, part));
    if (step % kStepsToReset == 0)
      pattern_.reset(step == 0 ? genome_ : std::vector(pattern_.genome()),
                     part > kSharpPart ? std::max(squarings + 1, kSquarings) : squarings);
    do {
      pattern_.work = 0;
      size_t moves = 0;
      for (; moves < kMovesAtOnce && pattern_.work < kValuesAtOnce; ++moves) {
        if (!move(random, temperature)) continue;
        if (const IncrementalPattern::Cost cost = pattern_.cost(); cost.total() < best.total()) {
          best = cost;
          best_ = pattern_.genome();
        }
      }
      budget.charge(kMoveSeconds * static_cast<double>(moves) +
                        kValueSeconds * static_cast<double>(pattern_.work),
                    moves);
    } while (!budget.past(until));
  }
  TrialResult result{encoding.design(best_.data()), best.level - 1e-3, kInfinity,
                     tuning * std::sqrt(reheat)};
  if (best.penalty > 1e29F) result.estimate = -kInfinity;
  if (!refiner_) return result;
  Trial polish = trial;
  polish.parent = &result.design;
  polish.exact = true;
  std::optional<TrialResult> refined = refiner_->run_trial(polish, random, budget);
  if (!refined) return result;
  refined->tuning = result.tuning;
  return refined;
}

template class Annealer<IncrementalPattern>;
template class Annealer<RecomputedPattern>;

}  // namespace asf
