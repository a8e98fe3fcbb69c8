#include "discrete/weight_annealer.hpp"

#include "discrete/decibels.hpp"
#include "objective/sample_list.hpp"
#include "runtime/time_model.hpp"

namespace asf {
namespace {

// Steps of a part that is continuous, and the most that one move takes. Descent finishes it.
constexpr double kFineStepDb = 0.1;
constexpr int kFinePhases = 512, kLongestFineMove = 8;

// Samples a lobe. The best is chosen by them, so a cut has enough to rank designs to 0.02 dB; a
// large problem has fewer, down to the least that see every lobe, or else is only rounded.
constexpr double kStepCutDensity = 24, kStepSkyDensity = 12, kLeastStepDensity = 2.5;
constexpr double kWantedStepSamples = 4000;
constexpr size_t kMostResponseBytes = size_t{256} << 20U;
// In dB: what the samples can hide of an upper and of a lower limit, and of the beam's peak.
constexpr float kUpperMarginDb = 0.015F, kLowerMarginDb = 0.005F, kPeakMarginDb = 0.003F;
// A dB of excess costs this many of level: more than loosening a limit could gain.
constexpr float kStepExcessCost = 3, kStepMissed = 100;

constexpr int kRoundings = 12;   // with random offsets; the best starts the annealing
constexpr int kProbeMoves = 31;  // whose median cost sets the temperature
constexpr int kCoolingSteps = 30;
constexpr double kCooling = 0.15;  // the last temperature over the first
// Two neighbours' errors can cancel over the sidelobes where neither step would do alone.
constexpr double kPairChance = 0.3, kLeapChance = 0.05;
constexpr size_t kStepMovesAtOnce = 32;

// In dB. Continuous phases are pointed afterwards, so their fine steps may miss by a little.
float pointing_allowance(double limit_db, const Feed& spec) {
  constexpr float fine_db = 0.02F, rounding_db = 1e-4F;
  const float least = spec.phase && spec.phase_bits == 0 ? fine_db : rounding_db;
  return std::max(static_cast<float>(limit_db) - kPeakMarginDb, least);
}

}  // namespace

float WeightAnnealer::Cost::rank() const {
  return excess > 0 ? kStepMissed + level + kStepExcessCost * excess : level;
}

WeightAnnealer::WeightAnnealer(const DesignSpace& space, const Band& band)
    : space_(&space), band_(&band), images_(space.sites.size()) {
  const Feed& spec = space.feed(band);
  step_db_ = spec.step_db > 0 ? spec.step_db : kFineStepDb;
  phase_count_ = spec.phase_bits > 0 ? 1 << spec.phase_bits : spec.phase ? kFinePhases : 1;
  most_steps_ = spec.steps_of(step_db_);
  for (int k = 0; k <= most_steps_; ++k) sizes_.push_back(std::pow(10, -k * step_db_ / 20));
  for (int k = 0; k < phase_count_; ++k) {
    const Point turn = heading(360.0 * k / phase_count_);
    turns_.emplace_back(turn.u, turn.v);
  }
  for (size_t n = 0; n < band.images.size(); ++n) images_[band.images[n].site].push_back(n);
  if (const Efficiency* efficiency = space.goal(band).demanded(&Demands::efficiency))
    least_efficiency_ = static_cast<float>(efficiency->least);
  if (const std::optional<double> most = space.goal(band).demanded(&Demands::pointing))
    pointing_db_ = pointing_allowance(decibels(*most), spec);
}

void WeightAnnealer::take(const Design& design) {
  elements_ = space_->fed(*band_, design);
  all_ = space_->fed(space_->state(*band_), design);
  on_.clear();
  steering_.clear();
  for (size_t n = 0; n < band_->images.size(); ++n) {
    if (design.on[band_->images[n].site] != 0) on_.push_back(n);
    steering_.push_back(
        phasor(-dot({elements_.x[n], elements_.y[n]}, space_->goal(*band_).beam())));
  }
}

// Phase shifters take the whole phase, the steering's too.
Complex WeightAnnealer::weight(const Codes& codes, size_t element) const {
  const Complex own = sizes_[static_cast<size_t>(codes.amplitudes[band_->images[element].site])] *
                      turns_[static_cast<size_t>(codes.phases[element])];
  return space_->feed(*band_).phase ? own : own * steering_[element];
}

// The offsets are in steps.
void WeightAnnealer::encode(double amplitude_offset, double phase_offset) {
  double greatest = 0;
  for (const Complex each : elements_.weights) greatest = std::max(greatest, power_of(each));
  codes_ = {std::vector<int>(space_->sites.size()), std::vector<int>(elements_.x.size())};
  for (const size_t n : on_) {
    const Complex given = elements_.weights[n];
    const double steps = -decibels(power_of(given) / greatest + 1e-30) / step_db_;
    codes_.amplitudes[band_->images[n].site] =
        std::min(static_cast<int>(std::lround(steps + amplitude_offset)), most_steps_);
    const auto phase = std::lround((std::arg(given) / (2 * kPi) + 1) * phase_count_ + phase_offset);
    codes_.phases[n] = static_cast<int>(phase % phase_count_);
  }
}

void WeightAnnealer::write(const Codes& codes, Design& design) const {
  double greatest = 0;
  for (const size_t n : on_) greatest = std::max(greatest, std::abs(weight(codes, n)));
  design.weights.resize(space_->element_count(), 1);
  for (const size_t n : on_) {
    const Complex own = weight(codes, n) * std::conj(steering_[n]) / greatest;
    design.weights[band_->first_element + n] = space_->feed(*band_).phase ? own : own.real();
  }
}

void WeightAnnealer::round(Design& design) {
  take(design);
  encode(0, 0);
  write(codes_, design);
}

// With other models, the responses depend on the other elements' weights or states.
bool WeightAnnealer::tabulated() const {
  return elements_.x == tabulated_x_ && elements_.y == tabulated_y_ && alone() &&
         (space_->state(*band_).model->plain() || !band_->spec.thinning);
}

// An element's row is minus its imaginary parts, its real parts and its imaginary parts: the last
// two are its response, and the first two are that times j. The first top is the beam's direction.
bool WeightAnnealer::tabulate() {
  if (tabulated()) return width_ > 0;
  tabulated_x_.clear();  // an interruption leaves the table half made
  const State& state = space_->state(*band_);
  const Point extent = alone() ? elements_.extent() : elements_.extent() + all_.extent();
  const bool sky = state.goal.whole_sky(), shaped = state.goal.minimised<ShapedRegion>() != nullptr;
  const double affordable =
      sky ? std::sqrt(kWantedStepSamples / (kPi * extent.u * extent.v + 1)) / state.goal.reach()
          : kWantedStepSamples / (2 * state.goal.reach() * max_norm(extent) + 1);
  const double density =
      std::clamp(affordable, kLeastStepDensity, sky ? kStepSkyDensity : kStepCutDensity);
  const std::vector<SampledLimit> samples =
      SampleList(state.goal, *state.model,
                 {Parity::general, extent, density, !state.feed.phase && state.model->even(),
                  Sampling::Purpose::exact})
          .all();

  using enum SampledLimit::Kind;
  std::vector<Point> directions;
  gain_.clear();
  const auto add = [&](Point offset, double gain) {
    directions.push_back(state.goal.beam() + offset);
    gain_.push_back(static_cast<float>(gain));
  };
  const auto on_top = [](const SampledLimit& s) { return s.kind == top || s.kind == pointing; };
  const auto group = [&](bool with_beam, const auto& belongs) {
    const size_t begin = gain_.size();
    if (with_beam) add({}, 1);
    for (const SampledLimit& sample : samples) {
      if (belongs(sample)) add(sample.at, sample.gain / (on_top(sample) ? 1 : sample.bound));
    }
    while (gain_.size() % kernels::kPad != 0)
      add(directions.back() - state.goal.beam(), gain_.back());
    return Span{begin, gain_.size()};
  };
  sidelobes_ = group(false, [](auto& s) { return s.limit == 0 && s.kind == upper; });
  uppers_ = group(false, [&](auto& s) { return s.limit > 0 && s.kind != lower && !on_top(s); });
  lowers_ = group(false, [](auto& s) { return s.kind == lower; });
  tops_ = group(!shaped, on_top);
  top_gain_ = *std::max_element(&gain_[tops_.begin], &gain_[tops_.end - 1] + 1);

  const size_t count = elements_.x.size();
  width_ = 3 * gain_.size() * count * sizeof(float) <= kMostResponseBytes ? gain_.size() : 0;
  const auto remember = [&] {
    tabulated_x_ = elements_.x;
    tabulated_y_ = elements_.y;
    return width_ > 0;
  };
  if (width_ == 0) return remember();
  table_.resize(3 * width_ * count);
  const size_t first = band_->first_element - space_->bands[state.arrays.begin].first_element;
  state.model->responses(all_.view(), directions,
                         [&](size_t n, const double* re, const double* im) {
                           if (n < first || n >= first + count) return;
                           float* row = &table_[3 * width_ * (n - first)];
                           for (size_t k = 0; k < width_; ++k) {
                             row[width_ + k] = static_cast<float>(re[k]);
                             row[2 * width_ + k] = static_cast<float>(im[k]);
                             row[k] = -row[2 * width_ + k];
                           }
                         });
  field_.resize(2 * width_);
  trial_.resize(2 * width_);
  return remember();
}

WeightAnnealer::Cost WeightAnnealer::cost_of(const float* field, double stored) const {
  const float *re = field, *im = field + width_;
  const auto peak = [&](Span span, float scale, int squarings) {
    return kernels::active().peak(re + span.begin, im + span.begin, &gain_[span.begin],
                                  span.end - span.begin, scale, squarings);
  };
  const auto power = [&](size_t k) { return re[k] * re[k] + im[k] * im[k]; };
  const float top = peak(tops_, 0, 0).highest + 1e-20F;
  const kernels::Peak side = peak(sidelobes_, scale_ / top, squarings_);
  Cost cost{quick_decibels(side.sum) / static_cast<float>(1 << squarings_),
            quick_decibels(side.highest / top)};
  const auto exceed = [&](float ratio, float margin_db) {
    cost.excess += std::max(quick_decibels(ratio) + margin_db, 0.0F);
  };
  if (uppers_.end > uppers_.begin) exceed(peak(uppers_, 0, 0).highest / top, kUpperMarginDb);
  if (lowers_.end > lowers_.begin) {
    float least = 1e30F;
#pragma omp simd reduction(min : least)
    for (size_t k = lowers_.begin; k < lowers_.end; ++k) {
      const float own = gain_[k] * (re[k] * re[k] + im[k] * im[k]);
      least = own < least ? own : least;
    }
    exceed(top / (least + 1e-20F), kLowerMarginDb);
  }
  const bool shaped = space_->goal(*band_).minimised<ShapedRegion>() != nullptr;
  const float beam = shaped ? top / top_gain_ : power(tops_.begin) + 1e-20F;
  if (pointing_db_ > 0) exceed(top / beam, -pointing_db_);
  if (least_efficiency_ > 0)
    exceed(least_efficiency_ * static_cast<float>(stored * static_cast<double>(on_.size())) / beam,
           0);
  cost.smooth += kStepExcessCost * cost.excess;
  return cost;
}

// Also clears the rounding of the moves, and brings the norm's scale to the present level.
void WeightAnnealer::sum_anew() {
  weights_.assign(elements_.x.size(), 0);
  stored_ = 0;
  std::ranges::fill(field_, 0.0F);
  for (const size_t n : on_) {
    weights_[n] = weight(codes_, n);
    stored_ += power_of(weights_[n]);
    const float* rows[] = {&table_[(3 * n + 1) * width_], &table_[3 * n * width_]};
    const float parts[] = {static_cast<float>(weights_[n].real()),
                           static_cast<float>(weights_[n].imag())};
    kernels::active().blend(field_.data(), rows, parts, 2, {0, 2 * width_}, field_.data());
  }
  scale_ = std::pow(10.0F, -cost_of(field_.data(), stored_).level / 10);
  cost_ = cost_of(field_.data(), stored_);
}

void WeightAnnealer::step(size_t element, Random& random) {
  const Feed& spec = space_->feed(*band_);
  const bool of_phase = most_steps_ == 0 || (spec.phase && random.chance(0.5));
  const bool fine = of_phase ? spec.phase_bits == 0 : spec.step_db == 0;
  const int levels = of_phase ? phase_count_ : most_steps_ + 1;
  const int longest = random.chance(kLeapChance) ? levels / 2 : fine ? kLongestFineMove : 1;
  const int size = longest > 1 ? random.among(1, longest) : 1, change = size * random.sign();
  const size_t site = band_->images[element].site;
  int& code = of_phase ? codes_.phases[element] : codes_.amplitudes[site];
  undo_.emplace_back(&code, code);
  code = of_phase ? (code + change % levels + levels) % levels
                  : std::clamp(code + change, 0, most_steps_);
  for (const size_t n : of_phase ? std::span(&element, 1) : std::span(images_[site])) {
    if (std::ranges::find(changes_, n, &Change::element) == changes_.end())
      changes_.push_back({n, {}});
  }
}

float WeightAnnealer::attempt(Random& random, float tolerated) {
  undo_.clear();
  changes_.clear();
  const size_t place = random.below(on_.size());
  step(on_[place], random);
  if (random.chance(kPairChance)) step(on_[(place + random.below(3)) % on_.size()], random);

  rows_.clear();
  parts_.clear();
  double stored = stored_;
  for (Change& change : changes_) {
    const size_t n = change.element;
    change.weight = weight(codes_, n);
    stored += power_of(change.weight) - power_of(weights_[n]);
    const Complex step = change.weight - weights_[n];
    rows_.insert(rows_.end(), {&table_[(3 * n + 1) * width_], &table_[3 * n * width_]});
    parts_.insert(parts_.end(), {static_cast<float>(step.real()), static_cast<float>(step.imag())});
  }
  kernels::active().blend(field_.data(), rows_.data(), parts_.data(), rows_.size(), {0, 2 * width_},
                          trial_.data());
  const Cost cost = cost_of(trial_.data(), stored);
  const float rise = cost.smooth - cost_.smooth;
  if (rise < tolerated) {
    field_.swap(trial_);
    for (const Change& change : changes_) weights_[change.element] = change.weight;
    stored_ = stored;
    cost_ = cost;
  } else {
    for (auto undone = undo_.rbegin(); undone != undo_.rend(); ++undone)
      *undone->first = undone->second;
  }
  return rise;
}

double WeightAnnealer::anneal(Design& design, double seconds, double heat, Random& random,
                              TrialBudget& budget) {
  const double begun = budget.spent();
  take(design);
  encode(0, 0);
  Codes best = codes_;
  if (!tabulate() || sidelobes_.end == 0) {
    write(best, design);
    return -kInfinity;
  }
  // Whether this thread already had the table must not change the budget. Given sites share one.
  if (space_->movable(*band_) || !alone())
    budget.charge(kResponseSeconds * static_cast<double>(table_.size()), 0);
  squarings_ = random.among(1, 3);
  Cost least{0, 0, 1e20F};
  const auto record = [&] {
    if (cost_.rank() >= least.rank()) return;
    least = cost_;
    best = codes_;
  };
  for (int i = 0; i < kRoundings; ++i) {
    const double offset = random.uniform();
    if (i > 0) encode(offset, random.uniform());
    sum_anew();
    record();
  }
  codes_ = best;
  sum_anew();
  std::array<float, kProbeMoves> rises{};
  for (float& rise : rises) rise = std::abs(attempt(random, -1e30F));
  std::ranges::nth_element(rises, rises.begin() + kProbeMoves / 2);
  const double first = heat * rises[kProbeMoves / 2];

  const double each = kStepSeconds + kValueSeconds * static_cast<double>(6 * width_);
  for (int stage = 0; stage < kCoolingSteps && !budget.past(begun + seconds); ++stage) {
    const auto temperature =
        static_cast<float>(first * std::pow(kCooling, stage / (kCoolingSteps - 1.0)));
    sum_anew();
    do {
      for (size_t move = 0; move < kStepMovesAtOnce; ++move) {
        constexpr float nepers = 0.2302585F;
        const float tolerated =
            -temperature * nepers * quick_decibels(static_cast<float>(random.uniform()));
        if (attempt(random, tolerated) < tolerated) record();
      }
      budget.charge(each * kStepMovesAtOnce, kStepMovesAtOnce);
    } while (!budget.past(begun + seconds * (stage + 1) / kCoolingSteps));
  }
  write(best, design);
  return least.level;
}

}  // namespace asf
