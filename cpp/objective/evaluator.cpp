#include "objective/evaluator.hpp"

#include <utility>

#include "batch/levels.hpp"
#include "objective/fit.hpp"
#include "runtime/time_model.hpp"

namespace asf {
namespace {

// Over a frequency range, the beam's peak is found at frequencies this far apart in their
// logarithm. A step is halved, up to so many times, until the peak is linear over it to this part:
// 0.0004 dB.
constexpr double kPeakStep = 0.1, kPeakTolerance = 1e-4;
constexpr int kPeakHalvings = 8;
// In dB. A mask and the beam are each found to 0.001 dB, so a limit of 0 dB over the beam is met.
constexpr double kMetWithin = 0.002;

}  // namespace

std::vector<std::optional<double>> shared_levels(const Batch& batch, const Goal& goal,
                                                 const PatternModel& model, int threads) {
  std::vector<std::optional<double>> levels(batch.count);
  const auto* region = goal.minimised<SidelobeRegion>();
  if (region == nullptr || !model.plain() || region->scan > 0 || region->wideband()) return levels;
  const std::vector<double> found =
      shared_levels({batch}, model.element(), sidelobe_query(*region, 1, region->beam), threads);
  for (size_t i = 0; i < found.size(); ++i) {
    if (!std::isnan(found[i])) levels[i] = std::pow(10, found[i] / 10);
  }
  return levels;
}

void GoalEvaluator::take(const Array& array, const PatternModel& model, int threads) {
  fed_ = array;
  array_ = model.radiating(array, storage_);
  models_own_ = model.analyzer();
  masks_loaded_ = false;
  sweep_.reset();
  weights_.clear();
  pointing_ = {};
  model_ = &model;
  element_ = &model.element();
  threads_ = threads;
}

Evaluation GoalEvaluator::operator()(const Array& array, const Goal& goal,
                                     const PatternModel& model, int threads,
                                     const Array* commanded) {
  const std::optional<double> known = std::exchange(known_level, std::nullopt);
  take(array, model, threads);
  goal_ = &goal;
  region_ = goal.minimised<SidelobeRegion>();
  commanded_ = commanded != nullptr ? *commanded : array;
  worst_beam_.coverage = {};
  worst_beam_.pointing = {};
  const size_t cells_before = masks_.sums();
  Evaluation evaluation;
  evaluation.readings.reserve(goal.limits.size() + 1);
  evaluation.readings.push_back(
      known ? Reading{.level = *known}
            : std::visit([&](const auto& region) { return read(region); }, goal.minimised_region));
  if (known && goal.limits.empty()) return evaluation;
  if (known) find_beam(*region_);
  for (const auto& limit : goal.limits) evaluation.readings.push_back(limit->measure(*this));
  evaluation.peak = beam_.at;
  evaluation.pointing = pointing_;
  evaluation.scanned_pointing = worst_beam_.pointing;
  evaluation.coverage = worst_beam_.coverage;
  evaluation.seconds =
      evaluation.coverage.seconds +
      static_cast<double>(masks_.sums() - cells_before) *
          (kMaskCellSeconds + kMaskTermSeconds * static_cast<double>(array_.count));
  if (region_ != nullptr) evaluation.seconds += beam_seconds(array_, *element_, *region_);
  evaluation.weights = std::exchange(weights_, {});
  return evaluation;
}

Reading GoalEvaluator::pointing(const Array& array, const Goal& goal, const PatternModel& model,
                                int threads) {
  take(array, model, threads);
  find_beam(std::get<SidelobeRegion>(goal.minimised_region));
  return pointing_;
}

void GoalEvaluator::find_beam(const SidelobeRegion& region) {
  stated_ = region.beam;
  analyzer().load(array_, *element_, sidelobe_query(region, 1, stated_), threads_);
  beam_ = analyzer().beam();
  const double toward = beam_.at == stated_ ? 1 : analyzer().level_at(stated_);
  pointing_ = {.level = 1 / std::clamp(toward, 1e-30, 1.0), .at = beam_.at, .beam = stated_};
}

Reading GoalEvaluator::read(const SidelobeRegion& region) {
  find_beam(region);
  if (region.scan > 0 || region.wideband()) {
    worst_beam_.assign(fed_, commanded_, *model_, region, threads_);
    const Reading worst = worst_beam_.search();
    if (region.squints()) {
      for (const Reading& loss : {worst_beam_.pointing, squint_loss()})
        pointing_ = loss.level > pointing_.level ? loss : pointing_;
    }
    return worst;
  }
  const Buffer<Lobe>& lobes = analyzer().sidelobes(sidelobe_query(region, 1, stated_));
  if (lobes.empty()) return {.beam = stated_};
  return {.level = lobes.front().power / beam_.power, .at = lobes.front().at, .beam = stated_};
}

// The stated direction is a mask of one point, whose lowest level over the frequency range is
// proved.
Reading GoalEvaluator::squint_loss() {
  const double sine = length(stated_);
  if (sine == 0) return {};
  const Mask point{.span = {sine, sine}, .lower = true, .axis = stated_ / Point{sine, sine}};
  const double loss = beam_.power / worst_of(point, sweep()).power;
  const double frequency = masks_.worst_frequency();
  const Point peak = worst_beam_.load(frequency, stated_).beam().at;
  return {.level = loss, .at = peak, .frequency = frequency, .beam = stated_};
}

// Each analyzer scales the weights in its own way.
double GoalEvaluator::peak_at(double frequency) {
  const PatternAnalyzer& tuned = worst_beam_.load(frequency, stated_);
  return tuned.beam().power / beam_.power * square(tuned.scale() / analyzer_.scale());
}

// Appends the nodes after `low`, up to `high`.
void GoalEvaluator::tabulate_peaks(Sweep::Peak low, Sweep::Peak high, int halvings) {
  const double ratio = (low.ratio + high.ratio) / 2;
  const Sweep::Peak middle{ratio, peak_at(ratio)};
  if (halvings > 0 && std::abs((low.power + high.power) / 2 / middle.power - 1) > kPeakTolerance) {
    tabulate_peaks(low, middle, halvings - 1);
    tabulate_peaks(middle, high, halvings - 1);
    return;
  }
  nodes_.insert(nodes_.end(), {middle, high});
}

const Sweep& GoalEvaluator::sweep() {
  if (sweep_) return *sweep_;
  const Range frequencies = goal_->frequencies();
  nodes_.clear();
  if (region_ != nullptr && region_->wideband()) {
    nodes_.push_back({frequencies.low, peak_at(frequencies.low)});
    const size_t steps = count_above(std::log(frequencies.high / frequencies.low) / kPeakStep);
    for (size_t i = 1; i <= steps; ++i) {
      const double ratio =
          frequencies.low * std::pow(frequencies.high / frequencies.low,
                                     static_cast<double>(i) / static_cast<double>(steps));
      tabulate_peaks(nodes_.back(), {ratio, peak_at(ratio)}, kPeakHalvings);
    }
  }
  return sweep_.emplace(Sweep{frequencies, goal_->pivot(), nodes_});
}

Analyzer& GoalEvaluator::analyzer(double frequency) {
  PatternAnalyzer& plain = frequency != 1 ? worst_beam_.load(frequency, stated_) : analyzer_;
  latest_ = &plain;
  return models_own_ && frequency == 1 ? static_cast<Analyzer&>(*models_own_) : plain;
}

bool GoalEvaluator::even() const {
  return !models_own_ && latest_->coherent() && !element_->tabulated() && stated_ == Point{};
}

Lobe GoalEvaluator::worst_of(const Mask& mask, const Sweep& sweep) {
  if (models_own_) return models_own_->worst(mask);
  if (!std::exchange(masks_loaded_, true)) masks_.load(array_, *element_, threads_);
  return masks_.worst(mask, sweep);
}

Reading GoalEvaluator::read(const ShapedRegion& region) {
  SidelobeQuery query;
  if (models_own_) models_own_->load(array_, *element_, query, threads_);
  beam_ = worst_of({region.main_lobe});
  query.beam = stated_ = beam_.at;
  query.climb = false;
  analyzer().load(array_, *element_, query, threads_);
  if (region.scan > 0 && region.phase_bits > 0) {
    worst_beam_.assign(fed_, commanded_, *model_, region, threads_);
    return worst_beam_.search();
  }
  const Lobe worst = highest_outside(region.main_lobe, 1 + region.scan,
                                     [&](const Mask& side) { return worst_of(side); });
  const double beyond = std::abs(worst.at.u) > 1 ? std::copysign(region.scan, worst.at.u) : 0;
  return {worst.power / beam_.power, {worst.at.u - beyond, 0}};
}

Reading GoalEvaluator::against(const Mask& mask) {
  const Lobe worst = worst_of(mask, sweep());
  const double level = worst.power / beam_.power;
  const double margin = decibels(level / mask.limit_at(worst.at.u)) * (mask.lower ? 1 : -1);
  return {level, worst.at, margin < -kMetWithin ? -margin : 0, margin, masks_.worst_frequency()};
}

Reading GoalEvaluator::pointing_loss(const Lobe& rival) {
  const double level = rival.power / beam_.power / std::max(analyzer().level_at(stated_), 1e-30);
  if (level > pointing_.level) pointing_ = {.level = level, .at = rival.at, .beam = stated_};
  return pointing_;
}

Reading GoalEvaluator::read(const Target& target) {
  FitError fit(target.u, target.field);
  const double error = fit({array_.x, array_.count}, nullptr);
  weights_ = fit.weights();
  return {error};
}

}  // namespace asf
