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

}  // namespace

DesignObjective::DesignObjective(const Layout& layout)
    : layout_(&layout),
      variables_(layout.variables),
      weights_(layout, variables_),
      terms_(layout.patterns.size()),
      moving_(layout.bands.size()),
      geometry_(layout),
      coordinates_(variables_.size()),
      by_coordinate_(variables_.size()) {
  for (const Span pattern : layout.patterns) {
    const BandSpec& spec = layout.bands[pattern.begin].spec;
    objectives_.push_back(smooth_objective(spec.goal, *spec.model, spec.weight));
  }
}

bool DesignObjective::folds(size_t pattern) const {
  const BandSpec& spec = first_band(pattern).spec;
  return objectives_[pattern]->uses_symmetry() && !spec.weights.phase &&
         spec.symmetry.rotations == 1;
}

void DesignObjective::list_terms() {
  for (size_t p = 0; p < terms_.size(); ++p) {
    std::vector<Term>& terms = terms_[p];
    const bool folded = folds(p), all = first_band(p).spec.model->keeps_off();
    terms.clear();
    for (size_t b = layout_->patterns[p].begin; b < layout_->patterns[p].end; ++b) {
      const std::vector<Image>& images = layout_->bands[b].images;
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
  layout_->coordinates(values_.data(), coordinates_.data());
  list_terms();
}

void DesignObjective::load(const Design& design, double margin, Freedom freedom) {
  take(design, freedom);
  margin_ = margin;
  level_ = -kInfinity;
  geometry_.reset(margin);
  for (const auto& objective : objectives_) objective->restart();
  for (size_t b = 0; b < moving_.size(); ++b) {
    const Band& band = layout_->bands[b];
    // Moving a steered element would take its phase off the steps.
    moving_[b] = layout_->movable(band) &&
                 !(freedom == Freedom::keep_steps && band.spec.weights.phase_bits > 0 &&
                   band.spec.goal.beam() != Point{});
    for (size_t k = band.variables.begin; k < band.variables.end; ++k) {
      variables_[k] = layout_->variables[k];
      if (!moving_[b]) variables_[k].low = variables_[k].high = values_[k];
    }
  }
}

double DesignObjective::set_stage(unsigned order, double density) {
  const auto sites = static_cast<double>(layout_->sites.size());
  geometry_.stiffness = order == 0 ? 1 : kGeometryStiffness * order / sites;
  return sample(order, density, false);
}

double DesignObjective::sample(unsigned order, double density, bool widest) {
  const bool first = std::exchange(order_, order) == 0;
  seconds_each_ = widest ? 0 : kVariableSeconds * static_cast<double>(values_.size());
  double seconds = 0;
  for (size_t p = 0; order > 0 && p < objectives_.size(); ++p) {
    Point extent;
    size_t terms = 0;
    int rotations = 0;
    for (size_t b = layout_->patterns[p].begin; b < layout_->patterns[p].end; ++b) {
      const Band& band = layout_->bands[b];
      Range across = Range::empty(), along = Range::empty();
      for (const Image& image : band.images) {
        across.include(layout_->place(image, coordinates_.data()).u);
        along.include(layout_->place(image, coordinates_.data()).v);
      }
      const Point limit = band.chains.end == band.chains.begin ? band.reach : band.spec.max_length,
                  grown = Point{across.high - across.low, along.high - along.low} *
                          (layout_->movable(band) ? kGrowth : 1);
      extent = extent + (widest ? band.reach
                                : Point{std::min(grown.u, limit.u), std::min(grown.v, limit.v)});
      terms += folds(p) ? band.sites.end - band.sites.begin : band.images.size();
      rotations = std::gcd(rotations, band.spec.symmetry.rotations);
    }
    const Band& band = first_band(p);
    SmoothObjective& objective = *objectives_[p];
    const Sampling sampling{folds(p) ? band.parity : Parity::general,
                            extent,
                            density,
                            !band.spec.weights.phase && band.spec.model->even(),
                            widest ? Sampling::Purpose::genes : Sampling::Purpose::descent,
                            rotations};
    seconds += objective.set_stage(order, sampling);
    // A shaped beam starts with its highest sample at 1.
    if (const size_t k = weights_.scale(layout_->patterns[p].begin); first && k != 0) {
      gather(p);
      values_[k] -= std::log(objective.peak(sites_));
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
  layout_->coordinates(values_.data(), coordinates_.data());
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
  layout_->coordinates(values_.data(), coordinates_.data());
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

void DesignObjective::gather(size_t pattern) {
  const std::vector<Term>& terms = terms_[pattern];
  const size_t first = layout_->patterns[pattern].begin, scale = weights_.scale(first);
  const double unit = scale != 0 ? std::exp(values_[scale]) : 1;
  const WeightSpec& spec = first_band(pattern).spec.weights;
  const bool folded = folds(pattern);
  sites_.open(terms.size());
  sites_.copies.resize(terms.size());
  sites_.real = !spec.phase;
  sites_.transmitters = 0;
  for (size_t used = 0; const auto [band, n] : terms) {
    const Image& image = layout_->bands[band].images[n];
    const Point at = layout_->place(image, coordinates_.data());
    const double copies = design_.on[image.site] * (folded ? layout_->sites[image.site].copies : 1);
    const Complex weight =
        (spec.vary() ? weights_.weight(band, n, values_.data()) : 1) * (copies * unit);
    sites_.x[used] = at.u;
    sites_.y[used] = at.v;
    sites_.re[used] = weight.real();
    sites_.im[used] = weight.imag();
    sites_.copies[used++] = copies;
    sites_.transmitters += band == first ? 1 : 0;
  }
  sites_.close(terms.size());
  if (scale == 0) sites_.normalise();
}

double DesignObjective::add_pattern(size_t pattern, bool with_gradient, bool learn) {
  const Span bands = layout_->patterns[pattern];
  const BandSpec& spec = first_band(pattern).spec;
  const bool shaped = weights_.scale(bands.begin) != 0;
  gather(pattern);
  SmoothObjective& objective = *objectives_[pattern];
  slopes_.clear(with_gradient ? sites_.count : 0, moving_[bands.begin] || moving_[bands.end - 1],
                shaped || spec.weights.amplitude, spec.weights.phase);
  const double value = objective.evaluate(sites_, learn, slopes_);
  level_ += spec.weight * objective.level;
  violation_cost_ += spec.weight * objective.violation_cost;
  limit_excess_ = std::max(limit_excess_, objective.excess);
  if (!shaped) sites_.before_normalising(slopes_);
  const std::vector<Term>& terms = terms_[pattern];
  for (size_t i = 0; i < slopes_.x.size(); ++i) {
    const Image& image = layout_->bands[terms[i].band].images[terms[i].element];
    const Point slope = image.back({slopes_.x[i], slopes_.y[i]});
    by_coordinate_[layout_->sites[image.site].x] += slope.u;
    by_coordinate_[layout_->sites[image.site].y] += slope.v;
  }
  for (size_t i = 0; i < slopes_.amplitude.size(); ++i) {
    const Point slope{slopes_.amplitude[i], slopes_.phase.empty() ? 0 : slopes_.phase[i]};
    weights_.add_gradient(terms[i].band, terms[i].element, values_.data(), slope,
                          by_coordinate_.data());
  }
  return value;
}

Design DesignObjective::design() const {
  Design result = design_;
  std::copy_n(values_.begin(), result.values.size(), result.values.begin());
  weights_.store(values_, result);
  project(*layout_, result.values);
  return result;
}

bool DesignObjective::feasible(const Design& design) {
  return geometry_.satisfied(layout_->coordinates(design).data());
}

bool DesignObjective::settled() const {
  return geometry_.violation < 0.5 * margin_ && limit_excess_ < 1;
}

}  // namespace asf
