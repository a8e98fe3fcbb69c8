#include "convex/solver.hpp"

#include <numeric>

#include "runtime/parallel.hpp"

namespace asf {
namespace {

// Samples a lobe: on the limits and the rims, and on the grid of the sky and that of a cut.
constexpr double kListDensity = 24, kSkyDensity = 8, kCutDensity = 16;
// The grid of the sky can miss 0.015 dB along a ridge. Within so many times the wanted gap, the
// solver therefore takes a grid that is finer by the second factor, up to so many samples.
constexpr double kSharpeningGaps = 2, kSharpening = 2.5, kMostSharpSamples = 2e6;
// The coarse window is used if the efficiency is limited and no limit is under this power, -62 dB.
constexpr double kDeepestCoarse = 6e-7;
constexpr size_t kProbedTogether = 2048, kProvedTogether = 256;  // directions, and sites
constexpr double kLowestLevel = 1e-5;  // of the field: the quick field cannot follow a lower one
constexpr double kLeastExcess = 1e-4;  // of a limit's field, for a goal to count as impossible
constexpr double kPeakFloor = 0.01;  // of the highest sidelobe's power; lower peaks are not listed

// In parts of the level or the limit. A peak joins the working set above the first, and a sample
// without a multiplier stays above the second. In the first few rounds every peak joins.
constexpr double kJoins = 0.7, kStays = 0.9;
constexpr size_t kFirstRounds = 3;
// A peak within so many lobes of a sample joins only if it is higher by this part of the gap, which
// counts up to the third value. Otherwise the working set grows without end.
constexpr double kSamePeak = 0.1, kLead = 0.1, kWidestGap = 0.03;
// The limits' margins together cost this part of the gap, and none is wider than the second value.
constexpr double kMarginShare = 0.25, kWidestMargin = 0.05;

// The gap has two parts: the multipliers are not yet the best, and the descent leaves a gradient.
// While the second is under this share of the gap, the penalty gets stiffer and the descents get
// shorter. Otherwise both go the other way. The ranges and the factors for each round follow.
constexpr double kBalancedShare = 0.4;
constexpr Range kSoftness{0.003, 1}, kSteps{25, 200};
constexpr double kStiffer = 0.6, kSofter = 1.1, kShorter = 0.9, kLonger = 1.2;
constexpr size_t kSettlingRounds = 5;     // before the shares are compared
constexpr double kViolationWeight = 0.1;  // of a limit's violation, beside the level, in that gap
constexpr double kRounding = 1e-7;        // of the gap: smaller gains of a descent are noise
// The solver has stalled if so many rounds leave this part of the gap or of the violation, and
// lower the level by less than the wanted gap.
constexpr size_t kPatientRounds = 40;
constexpr double kStalledShare = 0.8;

Elements centred(Elements sites) {
  sites.centre();
  return sites;
}

Sampling sampling_of(const Goal& goal, const Elements& sites, bool even) {
  return {.extent = sites.extent(),
          .density = kListDensity,
          .even = even,
          .purpose = Sampling::Purpose::exact,
          .coarsening = kListDensity / (goal.whole_sky() ? kSkyDensity : kCutDensity)};
}

Point reach_of(std::span<const Point> directions) {
  Point reach;
  for (const Point at : directions)
    reach = {std::max(reach.u, std::abs(at.u)), std::max(reach.v, std::abs(at.v))};
  return reach;
}

const Window& window_for(const Goal& goal, const PatternModel& model, const WeightRules& rules) {
  const std::vector<SampledLimit> limits = sample_limits(goal, model.element(), {});
  const bool deep = std::ranges::any_of(
      limits, [](const SampledLimit& each) { return each.bound < kDeepestCoarse; });
  return deep || rules.efficiency == 0 ? Window::fine() : Window::coarse();
}

// The given weights where they can be scaled to a mean of 1, and otherwise the centre.
WeightSet::Vector start_of(const Elements& sites, const WeightSet& set) {
  const Complex mean = std::accumulate(sites.weights.begin(), sites.weights.end(), Complex()) /
                       static_cast<double>(set.count);
  WeightSet::Vector weights(set.size());
  for (size_t n = 0; std::abs(mean) > 1e-3 && n < set.size(); ++n) {
    const Complex own = sites.weights[n % set.count] / mean;
    weights[n] = n < set.count ? own.real() : own.imag();
  }
  set.repair(weights);
  return weights;
}

}  // namespace

ConvexSolver::ConvexSolver(const Goal& goal, const PatternModel& model, Elements sites,
                           WeightRules rules, bool even)
    : sites_(centred(std::move(sites))),
      set_(std::move(rules), sites_.x.size()),
      goal_(&goal),
      model_(&model),
      sampling_(sampling_of(goal, sites_, even)),
      list_(goal, model, sampling_),
      directions_(list_.directions()),
      // A climb can end a little beyond the last sample of the grid.
      field_(sites_,
             reach_of(directions_) + Point{1, 1} / (sites_.extent() * kSkyDensity + Point{1, 1}),
             set_.rules.real, window_for(goal, model, set_.rules)),
      lagrangian_(field_, set_, start_of(sites_, set_)),
      allowances_(goal.limits.size() + 1) {
  steps_ = kSteps.low;
  aim_at_directions();
  std::vector<WorkingSample> peaks = peaks_of(lagrangian_.weights);
  best_ = rated(lagrangian_.weights, peaks);
  latest_level_ = level_ = best_.level;
  exchange(std::move(peaks));
}

void ConvexSolver::aim_at_directions() {
  spots_.clear();
  spots_.reserve(directions_.size());
  for (const Point at : std::exchange(directions_, {})) spots_.push_back(field_.aim(at));
}

void ConvexSolver::sharpen() {
  sharp_ = true;
  if (!goal_->whole_sky() ||
      static_cast<double>(spots_.size()) * square(kSharpening) > kMostSharpSamples)
    return;
  sampling_.coarsening /= kSharpening;
  list_ = SampleList(*goal_, *model_, sampling_);
  directions_ = list_.directions();
  aim_at_directions();
  best_ = rated(best_.weights, peaks_of(best_.weights));
}

bool ConvexSolver::has_choice() const { return level_ > 0 && set_.radius > 1e-3 && set_.count > 2; }

void ConvexSolver::allow(size_t place, Allowance allowance) {
  Allowance& own = allowances_.at(place);
  if (allowance.designed < own.designed) best_.violation = kInfinity;
  if (allowance.designed != own.designed) {
    designed_bound_ = 0;
    history_.clear();
  }
  own = allowance;
}

std::vector<Complex> ConvexSolver::weights() const {
  std::vector<Complex> all;
  all.reserve(set_.count);
  for (size_t n = 0; n < set_.count; ++n)
    all.emplace_back(best_.weights[n], set_.rules.real ? 0 : best_.weights[set_.count + n]);
  return all;
}

std::vector<WorkingSample> ConvexSolver::peaks_of(const Vector& weights) {
  const auto read = [&](size_t count, const auto& spots_of, float* powers) {
    for_blocks(count, kProbedTogether, [&](size_t first, size_t end) {
      std::array<SiteField::Spot, kProbedTogether>
          storage;                            // NOLINT(*-member-init): set before use
      std::array<float, kProbedTogether> im;  // NOLINT(*-member-init)
      field_.read({spots_of(first, end, storage.data()), end - first}, powers + first, im.data());
      for (size_t k = first; k < end; ++k)
        powers[k] = powers[k] * powers[k] + im[k - first] * im[k - first];
    });
  };
  const auto probe = [&](std::span<const Point> directions, float* powers) {
    read(
        directions.size(),
        [&](size_t first, size_t end, SiteField::Spot* storage) {
          for (size_t k = first; k < end; ++k) storage[k - first] = field_.aim(directions[k]);
          return storage;
        },
        powers);
  };
  field_.load(weights);
  read(
      spots_.size(),
      [&](size_t first, size_t /*end*/, SiteField::Spot* /*storage*/) { return &spots_[first]; },
      scratch(powers_, spots_.size()));
  std::vector<WorkingSample> peaks;
  for (const SampledLimit& sample : list_.peaks(powers_.data(), kPeakFloor, probe)) {
    if (sample.gain > 0) peaks.push_back({sample, field_.aim(sample.at)});
  }
  measure(peaks);
  return peaks;
}

void ConvexSolver::measure(std::span<WorkingSample> samples) const {
  std::vector<SiteField::Spot> spots;
  spots.reserve(samples.size());
  for (const WorkingSample& each : samples) spots.push_back(each.spot);
  std::vector<float> re(spots.size()), im(spots.size());
  field_.read(spots, re.data(), im.data());
  for (size_t k = 0; k < spots.size(); ++k)
    samples[k].size = std::sqrt(samples[k].sample.gain * power_of({re[k], im[k]})) /
                      static_cast<double>(set_.count);
}

ConvexSolver::Candidate ConvexSolver::rated(Vector weights,
                                            std::span<const WorkingSample> samples) const {
  Candidate candidate{std::move(weights), 0, 0};
  for (const WorkingSample& each : samples) {
    const size_t place = each.sample.limit;
    if (place == 0) {
      candidate.level = std::max(candidate.level, each.size);
    } else {
      const double ceiling = std::sqrt(each.sample.bound) * allowances_[place].designed;
      candidate.violation = std::max(candidate.violation, each.size / ceiling - 1);
    }
  }
  return candidate;
}

void ConvexSolver::exchange(std::vector<WorkingSample> peaks) {
  std::vector<WorkingSample>& samples = lagrangian_.samples;
  const auto ratio = [&](const WorkingSample& each) {
    return each.size / (each.sample.limit == 0 ? level_ : std::sqrt(each.sample.bound));
  };
  const auto order = [](const WorkingSample& each) {
    return std::pair(each.sample.limit > 0, each.spot.first);
  };
  const auto idle = [&](const WorkingSample& each) {
    return each.multiplier == 0.0 && ratio(each) < kStays;
  };
  const Point lobes = sites_.extent();
  const double lead = 1 + kLead * std::min(gap(), kWidestGap);
  const auto needless = [&](const WorkingSample& peak) {
    const auto stands_for = [&](const WorkingSample& old) {
      return peak.sample.limit == old.sample.limit && old.size * lead > peak.size &&
             length((peak.sample.at - old.sample.at) * lobes) < kSamePeak;
    };
    return (rounds_ >= kFirstRounds && ratio(peak) < kJoins) ||
           std::ranges::any_of(std::ranges::equal_range(samples, order(peak), {}, order),
                               stands_for);
  };
  std::erase_if(samples, idle);
  std::erase_if(peaks, needless);
  std::ranges::stable_sort(peaks, {}, order);
  const auto fresh = samples.insert(samples.end(), peaks.begin(), peaks.end());
  std::ranges::inplace_merge(samples, fresh, {}, order);
}

// A margin costs its part of the limit's multipliers, so each gets the widest that costs little.
void ConvexSolver::set_ceilings(double gap) {
  Vector costs(allowances_.size());
  for (const WorkingSample& each : lagrangian_.samples)
    costs[each.sample.limit] += std::sqrt(power_of(each.multiplier) * each.sample.bound) / level_;
  const auto active =
      std::count_if(costs.begin() + 1, costs.end(), [](double cost) { return cost > 0; });
  for (WorkingSample& each : lagrangian_.samples) {
    const SampledLimit& own = each.sample;
    const double affordable =
        kMarginShare * gap / (costs[own.limit] * static_cast<double>(active) + 1e-300);
    const double margin = own.kind == SampledLimit::Kind::pointing
                              ? own.margin / 2
                              : std::min(affordable, kWidestMargin);
    each.ceiling = std::sqrt(own.bound) * allowances_[own.limit].designed * (1 - margin);
  }
}

ConvexSolver::Proof ConvexSolver::proof_of(const Dual& dual, const Vector& gradient,
                                           double Allowance::* allowance) const {
  Proof proof{set_.least_product(gradient, dual.on_range), Vector(allowances_.size())};
  for (const WorkingSample& each : dual.samples) {
    const size_t place = each.sample.limit;
    proof.shares[place] +=
        std::sqrt(power_of(each.multiplier) * each.sample.bound) * allowances_[place].*allowance;
  }
  const double limits = std::accumulate(proof.shares.begin() + 1, proof.shares.end(), 0.0);
  proof.bound =
      (proof.bound - limits) / ((proof.shares[0] > 0 ? proof.shares[0] : limits) + 1e-300);
  return proof;
}

double ConvexSolver::gap() const {
  const double level = std::min(best_.level, latest_level_);
  // Without a bound, the last round's gain stands for the gap.
  const double lowest =
      bound() > 0 || history_.empty() ? bound() : 2 * level - history_.back().level;
  return lowest > 0 ? std::abs(level / lowest - 1) : 1;
}

void ConvexSolver::weigh_multipliers(const Candidate& latest) {
  Dual dual{{}, lagrangian_.on_range};
  std::ranges::copy_if(lagrangian_.samples, std::back_inserter(dual.samples),
                       [](const WorkingSample& each) { return each.multiplier != 0.0; });
  const Proof proof = proof_of(dual, lagrangian_.of_samples, &Allowance::designed);
  if (proof.bound > designed_bound_) {
    designed_bound_ = proof.bound;
    dual_ = std::move(dual);
  }

  const double limits = std::accumulate(proof.shares.begin() + 1, proof.shares.end(), 0.0);
  const double unbalanced =
      (inner(latest.weights, lagrangian_.of_samples) - limits) / proof.shares[0] - proof.bound;
  const double whole = latest.level * (1 + kViolationWeight * latest.violation) - proof.bound;
  const bool balanced =
      rounds_ <= kSettlingRounds || std::isinf(proof.bound) || unbalanced < kBalancedShare * whole;
  softness_ = kSoftness.clamp(softness_ * (balanced ? kStiffer : kSofter));
  steps_ = kSteps.clamp(steps_ * (balanced ? kShorter : kLonger));
}

// The same inequality without the sidelobes bounds the least part by which the limits are missed.
bool ConvexSolver::finds_conflict() {
  Dual dual{{}, lagrangian_.on_range};
  std::vector<SiteField::Spot> spots;
  std::vector<float> re, im;
  for (const WorkingSample& each : lagrangian_.samples) {
    if (each.sample.limit == 0 || each.multiplier == 0.0) continue;
    dual.samples.push_back(each);
    spots.push_back(each.spot);
    const Complex own =
        each.multiplier * std::sqrt(each.sample.gain) / static_cast<double>(set_.count);
    re.push_back(static_cast<float>(own.real()));
    im.push_back(static_cast<float>(own.imag()));
  }
  if (spots.empty()) return false;
  Vector gradient(set_.size());
  field_.adjoint(spots, re.data(), im.data(), gradient);
  if (!(proof_of(dual, gradient, &Allowance::accepted).bound > kLeastExcess)) return false;
  dual_ = std::move(dual);
  return true;
}

ConvexSolver::Proof ConvexSolver::prove() const {
  PackedElements terms, sites;
  terms.open(dual_.samples.size());
  terms.real = false;
  for (size_t k = 0; const WorkingSample& each : dual_.samples) {
    const Complex own =
        each.multiplier * std::sqrt(each.sample.gain) / static_cast<double>(set_.count);
    terms.x[k] = -each.sample.at.u;
    terms.y[k] = -each.sample.at.v;
    terms.re[k] = own.real();
    terms.im[k++] = own.imag();
  }
  terms.close(dual_.samples.size());
  sites.assign(sites_.view());
  Vector re(padded(set_.count)), im(re.size());
  for_blocks(re.size(), kProvedTogether, [&](size_t first, size_t end) {
    kernels::active().scatter(terms.terms(true), {&sites.x[first], &sites.y[first], nullptr,
                                                  &re[first], &im[first], end - first});
  });
  re.resize(set_.count);
  re.insert(re.end(), im.begin(), im.end());
  re.resize(set_.size());
  return proof_of(dual_, re, &Allowance::accepted);
}

bool ConvexSolver::has_stalled(double wanted_gap) {
  history_.push_back({best_.level, best_.violation, bound()});
  if (history_.size() <= kPatientRounds) return false;
  const Standing &now = history_.back(), &then = history_[history_.size() - 1 - kPatientRounds];
  if (then.violation > 0) return now.violation >= kStalledShare * then.violation;
  const bool narrowing = now.level - now.bound < kStalledShare * (then.level - then.bound);
  return !narrowing && now.level * (1 + wanted_gap) > then.level;
}

ConvexSolver::Status ConvexSolver::advance(double wanted_gap) {
  if (impossible_) return Status::impossible;
  const double present = std::clamp(gap(), wanted_gap, 1.0);
  set_ceilings(present);
  ++rounds_;
  lagrangian_.descend(level_, softness_, static_cast<int>(steps_), kRounding * present);
  level_ = std::max(rated({}, lagrangian_.samples).level, kLowestLevel);

  Vector own = lagrangian_.weights;
  set_.repair(own);
  std::vector<WorkingSample> peaks = peaks_of(own);
  measure(lagrangian_.samples);
  Candidate latest = rated(std::move(own), peaks);
  latest_level_ = latest.level;
  weigh_multipliers(latest);
  if (std::pair(latest.violation, latest.level) < std::pair(best_.violation, best_.level))
    best_ = std::move(latest);
  exchange(std::move(peaks));

  impossible_ = !meets_limits() && finds_conflict();
  if (impossible_) return Status::impossible;
  if (!sharp_ && meets_limits() && best_.level < bound() * (1 + kSharpeningGaps * wanted_gap))
    sharpen();
  const bool stalled = has_stalled(wanted_gap) || level_ == kLowestLevel;
  if (meets_limits() && best_.level <= designed_bound_ * (1 + wanted_gap)) return Status::solved;
  return stalled ? Status::stalled : Status::running;
}

}  // namespace asf
