#include "optimise/design_objective.hpp"

#include <numeric>
#include <utility>

#include "layout/projection.hpp"
#include "runtime/time_model.hpp"

namespace asf {
namespace {

// The geometry's penalty parameter, for each order of the norm and shared among the sites. It is
// about three times the norm's own curvature: with less, elements overlap for longer, and with
// more, the descent is ill-conditioned.
constexpr double kGeometryStiffness = 30;
constexpr double kGrowth = 1.08;  // of the aperture within a stage, allowed for in the sampling

constexpr double kMostSkySamples = 4e6;  // about 200 MB for each thread
constexpr double kLeastDensity = 3;      // samples a lobe; fewer can miss a lobe altogether
// An objective that stands alone samples for apertures that are powers of the first number, so that
// its samples seldom change. Its density is the second times the root of the order, within a range.
constexpr double kApertureStep = 1.25, kDensityByRoot = 1.1;
constexpr Range kAloneDensity{4, 24};
// Its penalties suit a level of -20 dB. Distances are kept wider by these wavelengths over the
// order, which is about what a penalty without multipliers gives way by.
constexpr double kAssumedLevel = 0.01, kAloneMargin = 0.2;
// No exact measure tightens its limits, so they are tightened once, as for a miss of so many dB.
constexpr double kAssumedExcess = 0.04;

double rounded_up(double extent) {
  if (extent == 0) return 0;
  return std::pow(kApertureStep,
                  std::ceil(std::log(std::max(extent, 1.0)) / std::log(kApertureStep) - 1e-6));
}

}  // namespace

double affordable(const DesignSpace& space, double density) {
  for (const Band& band : space.bands) {
    if (!space.goal(band).whole_sky()) continue;
    const double lobes = 2 * square(space.goal(band).reach()) * band.reach.u * band.reach.v *
                         square(static_cast<double>(space.bands_of(space.state(band)).size())) /
                         band.spec.symmetry.rotations;
    density = std::min(density, std::max(std::sqrt(kMostSkySamples / (lobes + 1)), kLeastDensity));
  }
  return density;
}

DesignObjective::DesignObjective(const DesignSpace& space, Use use)
    : space_(&space),
      alone_(use == Use::alone),
      extents_(space.states.size()),
      variables_(space.variables),
      weights_(space, variables_, alone_),
      terms_(space.states.size()),
      moving_(space.bands.size()),
      geometry_(space),
      coordinates_(variables_.size()),
      by_coordinate_(variables_.size()) {
  for (const State& state : space.states)
    objectives_.push_back(smooth_objective(state.goal, *state.model, state.weight));
}

bool DesignObjective::folds(size_t pattern) const {
  return objectives_[pattern]->uses_symmetry() && !space_->states[pattern].feed.phase &&
         first_band(pattern).spec.symmetry.rotations == 1;
}

void DesignObjective::list_terms() {
  for (size_t p = 0; p < terms_.size(); ++p) {
    std::vector<Term>& terms = terms_[p];
    const bool folded = folds(p), all = space_->states[p].model->keeps_off();
    terms.clear();
    for (size_t b = space_->states[p].arrays.begin; b < space_->states[p].arrays.end; ++b) {
      const std::vector<Image>& images = space_->bands[b].images;
      for (size_t n = 0; n < images.size(); ++n) {
        if ((all || design_.on[images[n].site] != 0) && (!folded || images[n].original()))
          terms.push_back({b, n});
      }
    }
    if (folded)
      std::ranges::sort(terms, {},
                        [&](Term term) { return first_band(p).images[term.element].site; });
  }
}

void DesignObjective::take(const Design& design, Freedom freedom) {
  design_ = design;
  order_ = 0;
  values_ = design.values;
  values_.resize(variables_.size());
  weights_.load(design, freedom, variables_, values_);
  space_->coordinates(values_.data(), coordinates_.data());
  list_terms();
}

void DesignObjective::load(const Design& design, double margin, Freedom freedom) {
  take(design, freedom);
  margin_ = margin;
  level_ = -kInfinity;
  geometry_.reset(margin);
  for (const auto& objective : objectives_) objective->restart();
  for (size_t b = 0; b < moving_.size(); ++b) {
    const Band& band = space_->bands[b];
    // Moving a steered element would take its phase off the steps.
    moving_[b] = space_->movable(band) &&
                 !(freedom == Freedom::keep_steps && space_->feed(band).phase_bits > 0 &&
                   space_->goal(band).beam() != Point{});
    for (size_t k = band.variables.begin; k < band.variables.end; ++k) {
      variables_[k] = space_->variables[k];
      if (!moving_[b]) variables_[k].low = variables_[k].high = values_[k];
    }
  }
}

double DesignObjective::set_stage(unsigned order, double density) {
  const auto sites = static_cast<double>(space_->sites.size());
  geometry_.stiffness = order == 0 ? 1 : kGeometryStiffness * order / sites;
  return sample(order, density, false);
}

double DesignObjective::sample(unsigned order, double density, bool widest) {
  const unsigned before = std::exchange(order_, order);
  seconds_each_ = widest ? 0 : kVariableSeconds * static_cast<double>(values_.size());
  double seconds = 0;
  for (size_t p = 0; order > 0 && p < objectives_.size(); ++p) {
    Point extent;
    size_t terms = 0;
    int rotations = 0;
    for (size_t b = space_->states[p].arrays.begin; b < space_->states[p].arrays.end; ++b) {
      const Band& band = space_->bands[b];
      Range across = Range::empty(), along = Range::empty();
      for (const Image& image : band.images) {
        across.include(space_->place(image, coordinates_.data()).u);
        along.include(space_->place(image, coordinates_.data()).v);
      }
      const Point limit = band.chains.end == band.chains.begin ? band.reach : band.spec.max_length,
                  span{across.high - across.low, along.high - along.low},
                  grown = alone_ ? Point{rounded_up(span.u), rounded_up(span.v)}
                                 : span * (space_->movable(band) ? kGrowth : 1);
      extent = extent + (widest ? band.reach
                                : Point{std::min(grown.u, limit.u), std::min(grown.v, limit.v)});
      terms += folds(p) ? band.sites.end - band.sites.begin : band.images.size();
      rotations = std::gcd(rotations, band.spec.symmetry.rotations);
    }
    if (std::exchange(extents_[p], extent) == extent && alone_ && before == order) continue;
    const State& state = space_->states[p];
    SmoothObjective& objective = *objectives_[p];
    const Sampling sampling{folds(p) ? first_band(p).parity : Parity::general,
                            extent,
                            density,
                            !state.feed.phase && state.model->even(),
                            widest ? Sampling::Purpose::genes : Sampling::Purpose::descent,
                            rotations};
    seconds += objective.set_stage(order, sampling);
    if (alone_) objective.assume_level(kAssumedLevel);
    // A shaped beam starts with its highest sample at 1.
    if (const size_t k = weights_.scale(space_->states[p].arrays.begin);
        !alone_ && before == 0 && k != 0) {
      gather(p);
      values_[k] -= std::log(objective.peak(sites_, nullptr));
    }
    seconds_each_ += objective.seconds(widest ? terms_[p].size() : terms);
  }
  return seconds;
}

void DesignObjective::begin_rating(const Design& design, unsigned order, double density) {
  take(design, Freedom::all);
  sample(order, density, true);
}

DesignObjective::Rating DesignObjective::rate(const Design& design) {
  constexpr double to_db = 20 / std::numbers::ln10;
  design_.on = design.on;
  std::ranges::copy(design.values, values_.begin());
  space_->coordinates(values_.data(), coordinates_.data());
  list_terms();
  level_ = limit_excess_ = violation_cost_ = 0;
  Rating rating;
  for (size_t p = 0; p < objectives_.size(); ++p) {
    rating.smooth += to_db * add_pattern(p, false, false);
    rating.penalty += to_db * objectives_[p]->penalty;
  }
  rating.level = level_;
  rating.met = limit_excess_ <= 0;
  return rating;
}

void DesignObjective::stiffen(double factor) {
  geometry_.stiffness *= factor;
  for (const auto& objective : objectives_) objective->stiffen(factor);
}

void DesignObjective::tighten(std::span<const Evaluation> patterns) {
  for (size_t p = 0; p < objectives_.size(); ++p) objectives_[p]->tighten(patterns[p]);
}

double DesignObjective::evaluate(std::span<const double> values, std::span<double> gradient,
                                 bool learn) {
  std::ranges::copy(values, values_.begin());
  space_->coordinates(values_.data(), coordinates_.data());
  std::ranges::fill(by_coordinate_, 0.0);
  double value = geometry_.evaluate(coordinates_.data(), by_coordinate_.data(), learn);
  level_ = limit_excess_ = violation_cost_ = 0;
  for (size_t p = 0; order_ > 0 && p < objectives_.size(); ++p)
    value += add_pattern(p, true, learn);
  // A gap moves its own coordinate, and those of all the sites beyond it in its chain.
  for (size_t k = values.size() - 1; k > 0; --k) {
    by_coordinate_[variables_[k].parent] += by_coordinate_[k];
    gradient[k] = by_coordinate_[k] * variables_[k].factor;
  }
  gradient[0] = 0;
  return value;
}

double DesignObjective::evaluate_alone(const Arrangement& arrangement,
                                       std::span<const double> values, unsigned order,
                                       std::span<double> gradient) {
  if (order_ == 0) {
    load(arrangement, 0);
    for (size_t p = 0; p < objectives_.size(); ++p) {
      Evaluation assumed;
      assumed.readings.resize(1 + space_->states[p].goal.limits.size());
      for (Reading& reading : assumed.readings) reading.excess = kAssumedExcess;
      objectives_[p]->tighten(assumed);
    }
  }
  design_.on = arrangement.on;
  list_terms();
  space_->coordinates(values.data(), coordinates_.data());
  geometry_.reset(kAloneMargin / order);
  set_stage(order, affordable(*space_, kAloneDensity.clamp(kDensityByRoot * std::sqrt(order))));
  return evaluate(values, gradient);
}

void DesignObjective::gather(size_t pattern) {
  const std::vector<Term>& terms = terms_[pattern];
  const size_t scale = weights_.scale(space_->states[pattern].arrays.begin);
  const double unit = scale != 0 ? std::exp(values_[scale]) : 1;
  const Feed& feed = space_->states[pattern].feed;
  const bool folded = folds(pattern);
  sites_.open(terms.size());
  sites_.copies.resize(terms.size());
  sites_.real = !feed.phase;
  for (size_t used = 0; const auto [band, n] : terms) {
    const Image& image = space_->bands[band].images[n];
    const Point at = space_->place(image, coordinates_.data());
    const double copies = design_.on[image.site] * (folded ? space_->sites[image.site].copies : 1);
    const Complex weight =
        (feed.vary() ? weights_.weight(band, n, values_.data()) : 1) * (copies * unit);
    sites_.x[used] = at.u;
    sites_.y[used] = at.v;
    sites_.re[used] = weight.real();
    sites_.im[used] = weight.imag();
    sites_.copies[used++] = copies;
  }
  sites_.close(terms.size());
}

double DesignObjective::add_pattern(size_t pattern, bool with_gradient, bool learn) {
  const Span bands = space_->states[pattern].arrays;
  const State& state = space_->states[pattern];
  const bool shaped = weights_.scale(bands.begin) != 0;
  gather(pattern);
  SmoothObjective& objective = *objectives_[pattern];
  slopes_.clear(with_gradient ? sites_.count : 0, moving_[bands.begin] || moving_[bands.end - 1],
                shaped || state.feed.amplitude, state.feed.phase);
  const bool rescaled = shaped && alone_;
  if (rescaled) {
    const double unit = 1 / objective.peak(sites_, &(of_peak_ = slopes_));
    for (Buffer<double>* part : {&sites_.re, &sites_.im}) {
      for (size_t n = 0; n < sites_.count; ++n) (*part)[n] *= unit;
    }
  }
  const double value = objective.evaluate(sites_, learn, slopes_);
  if (rescaled)
    slopes_.add(of_peak_,
                -std::accumulate(slopes_.amplitude.begin(), slopes_.amplitude.end(), 0.0));
  level_ += state.weight * objective.level;
  violation_cost_ += state.weight * objective.violation_cost;
  limit_excess_ = std::max(limit_excess_, objective.excess);
  const std::vector<Term>& terms = terms_[pattern];
  for (size_t i = 0; i < slopes_.x.size(); ++i) {
    const Image& image = space_->bands[terms[i].band].images[terms[i].element];
    const Point slope = image.back({slopes_.x[i], slopes_.y[i]});
    by_coordinate_[space_->sites[image.site].x] += slope.u;
    by_coordinate_[space_->sites[image.site].y] += slope.v;
  }
  for (size_t i = 0; i < slopes_.amplitude.size(); ++i) {
    const Complex slope{slopes_.amplitude[i], slopes_.phase.empty() ? 0 : slopes_.phase[i]};
    weights_.add_gradient(terms[i].band, terms[i].element, values_.data(), slope,
                          by_coordinate_.data());
  }
  return value;
}

Design DesignObjective::design() const {
  Design result = design_;
  std::copy_n(values_.begin(), result.values.size(), result.values.begin());
  weights_.store(values_, result);
  project(*space_, result.values);
  return result;
}

bool DesignObjective::feasible(const Design& design) {
  return geometry_.satisfied(space_->coordinates(design).data());
}

bool DesignObjective::settled() const {
  return geometry_.violation < 0.5 * margin_ && limit_excess_ < 1;
}

}  // namespace asf
