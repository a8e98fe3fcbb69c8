#include "optimise/smooth_problem.hpp"

#include <numeric>
#include <utility>

#include "layout/projection.hpp"
#include "runtime/time_model.hpp"
#include "runtime/watch.hpp"

namespace asf {
namespace {

// For each order of the norm, and shared among the sites: a first guess of its curvature, and a
// spring for the geometry that is somewhat stiffer.
constexpr double kFirstCurvature = 10, kGeometryStiffness = 30;
constexpr double kMostRescaling = 5;   // of that curvature by one step, which may mislead
constexpr double kLeastSpring = 1e-3;  // of the curvature: a gap at its bound has no other
// The push that frees a variable from its bound, and the most for all together: in wavelengths, and
// small against a basin.
constexpr double kMostPush = 0.02, kPushOfAll = 0.1;
constexpr double kGrowth = 1.08;  // of the aperture within a stage, allowed for in the sampling
// In seconds. A few evaluations quicker than the first overrun nothing, and those quicker than the
// second would feel a look at the clock.
constexpr double kSlowEvaluation = 1e-3, kWatchedEvaluation = 1e-4;
constexpr double kSurprise = 2;  // a shared machine changes its speed by less

}  // namespace

SmoothProblem::SmoothProblem(const Layout& layout)
    : layout_(&layout),
      variables_(layout.variables),
      weights_(layout, variables_),
      terms_(layout.patterns.size()),
      moving_(layout.bands.size()),
      geometry_(layout) {
  for (std::vector<double>* values : {&z_, &gradient_, &root_, &rate_, &bend_, &coordinates_,
                                      &pull_, &mass_, &spring_, &load_, &subtree_}) {
    values->assign(variables_.size(), 0.0);
  }
  for (const Span pattern : layout.patterns) {
    const BandSpec& spec = layout.bands[pattern.begin].spec;
    objectives_.push_back(smooth_objective(spec.goal, *spec.model, spec.weight));
  }
}

bool SmoothProblem::folds(size_t pattern) const {
  const BandSpec& spec = first_band(pattern).spec;
  return objectives_[pattern]->uses_symmetry() && !spec.weights.phase &&
         spec.symmetry.rotations == 1;
}

void SmoothProblem::list_terms() {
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

void SmoothProblem::load(const Design& design, TrialBudget& budget, double margin,
                         Freedom freedom) {
  design_ = design;
  budget_ = &budget;
  margin_ = margin;
  order_ = 0;
  level_ = enough = -kInfinity;
  geometry_.reset(margin);
  values_ = design.values;
  values_.resize(variables_.size());
  weights_.load(design, freedom, variables_, values_);
  for (size_t k = 0; k < z_.size(); ++k)
    root_[k] = std::sqrt(variables_[k].high - variables_[k].low);
  for (const auto& objective : objectives_) objective->restart();
  list_terms();
  for (size_t b = 0; b < moving_.size(); ++b) {
    const Band& band = layout_->bands[b];
    // Moving a steered element would take its phase off the steps.
    moving_[b] = layout_->movable(band) &&
                 !(freedom == Freedom::keep_steps && band.spec.weights.phase_bits > 0 &&
                   band.spec.goal.beam() != Point{});
    if (!moving_[b])
      std::fill(root_.data() + band.variables.begin, root_.data() + band.variables.end, 0.0);
  }
  for (size_t k = 0; k < z_.size(); ++k) {
    const double part = root_[k] > 0 ? (values_[k] - variables_[k].low) / square(root_[k]) : 0;
    z_[k] = std::isinf(root_[k]) ? values_[k]
                                 : root_[k] * std::asin(std::sqrt(std::clamp(part, 0.0, 1.0)));
    rate_[k] = std::isinf(root_[k]) ? 1 : 0;
    bend_[k] = 0;
  }
  layout_->coordinates(values_.data(), coordinates_.data());
}

void SmoothProblem::set_stage(unsigned order, double density) {
  const auto sites = static_cast<double>(layout_->sites.size());
  curvature_ = order == 0    ? 1
               : order_ == 0 ? kFirstCurvature * order / sites
                             : curvature_ * order / order_;
  weights_.set_masses(design_, values_.data(), mass_);
  geometry_.stiffness = order == 0 ? 1 : kGeometryStiffness * order / sites;
  sample(order, density, false);
}

void SmoothProblem::sample(unsigned order, double density, bool widest) {
  const bool first = std::exchange(order_, order) == 0;
  seconds_each_ = widest ? 0 : kVariableSeconds * static_cast<double>(z_.size());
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
    const double seconds = objective.set_stage(order, sampling);
    if (!widest) budget_->charge(seconds, 0);
    if (const size_t k = weights_.scale(layout_->patterns[p].begin); first && k != 0) {
      gather(p);
      z_[k] = values_[k] -= std::log(objective.peak(sites_));
    }
    seconds_each_ += objective.seconds(widest ? terms_[p].size() : terms);
  }
}

void SmoothProblem::begin_rating(const Design& design, unsigned order, double density) {
  design_ = design;
  values_ = design.values;
  values_.resize(variables_.size());
  weights_.load(design, Freedom::all, variables_, values_);
  layout_->coordinates(values_.data(), coordinates_.data());
  list_terms();
  order_ = 0;
  sample(order, density, true);
}

SmoothProblem::Rating SmoothProblem::rate(const Design& design) {
  constexpr double to_db = 20 / std::numbers::ln10;
  design_.on = design.on;
  std::ranges::copy(design.values, values_.begin());
  layout_->coordinates(values_.data(), coordinates_.data());
  list_terms();
  level_ = limit_excess_ = debt_ = 0;
  Rating rating;
  for (size_t p = 0; p < objectives_.size(); ++p) {
    rating.smooth += to_db * add_pattern(p, false);
    rating.penalty += to_db * objectives_[p]->energy;
  }
  rating.level = level_;
  rating.met = limit_excess_ <= 0;
  return rating;
}

void SmoothProblem::stiffen(double factor) {
  geometry_.stiffness *= factor;
  for (const auto& objective : objectives_) objective->stiffen(factor);
}

void SmoothProblem::tighten(const Measured& measured) {
  for (size_t b = 0; b < objectives_.size(); ++b) objectives_[b]->tighten(measured.bands[b]);
}

void SmoothProblem::rescale(double factor) {
  curvature_ /= std::clamp(factor, 1 / kMostRescaling, kMostRescaling);
}

// A variable on its bound has no slope in z, so one that is pulled away needs a small push.
void SmoothProblem::release_bounds() {
  evaluate(z_, gradient_);
  const double push = std::min(kMostPush, kPushOfAll / std::sqrt(static_cast<double>(z_.size())));
  for (size_t k = 1; k < z_.size(); ++k) {
    const bool pulled_away = variables_[k].factor * pull_[k] * bend_[k] < 0;
    if (pulled_away && std::abs(rate_[k]) < push)
      z_[k] += (rate_[k] * bend_[k] < 0 ? -1 : 1) * std::min(push, root_[k] / 4);
  }
}

bool SmoothProblem::time_for(double evaluations) const {
  return !budget_->timed() || seconds_each_ <= kSlowEvaluation ||
         budget_->spent() + evaluations * slowness_ * seconds_each_ < budget_->total();
}

void SmoothProblem::descend(int iterations, double tolerance, double deadline) {
  deadline_ = deadline;
  if (!time_for(3)) return;
  // The first evaluation of a stage also makes its tables, and may load the host's FFT. So one that
  // is slower than expected is timed again.
  for (int attempt = 0; attempt < 2; ++attempt) {
    const double before = budget_->spent(), expected = slowness_;
    release_bounds();
    if (!budget_->timed() || seconds_each_ <= kSlowEvaluation) break;
    const double measured = (budget_->spent() - before) / seconds_each_;
    if (attempt == 0 && measured > kSurprise * expected && time_for(3)) continue;
    slowness_ = measured;
    break;
  }
  if (!time_for(2)) return;
  solver_.minimise(*this, z_, iterations, tolerance);
  if (!time_for(1)) return;
  learning_ = true;
  evaluate(z_, gradient_);
  learning_ = false;
}

double SmoothProblem::evaluate(const Lbfgs::Vector& at, Lbfgs::Vector& gradient) {
  if (seconds_each_ > kWatchedEvaluation) checkpoint();
  budget_->charge(seconds_each_);
  const std::vector<Variable>& variables = variables_;
  for (size_t k = 1; k < at.size(); ++k) {
    if (std::isinf(root_[k])) values_[k] = at[k];
    if (root_[k] == 0 || std::isinf(root_[k])) continue;
    const double angle = at[k] / root_[k], sine = std::sin(angle), cosine = std::cos(angle);
    values_[k] = variables[k].low + square(root_[k] * sine);
    rate_[k] = 2 * root_[k] * sine * cosine;
    bend_[k] = 2 - 4 * sine * sine;
  }
  layout_->coordinates(values_.data(), coordinates_.data());
  std::fill(pull_.begin(), pull_.end(), 0.0);
  double value = geometry_.evaluate(coordinates_.data(), pull_.data(), learning_);
  level_ = limit_excess_ = debt_ = 0;
  for (size_t b = 0; order_ > 0 && b < objectives_.size(); ++b) value += add_pattern(b, true);
  for (size_t k = at.size() - 1; k > 0; --k) {
    pull_[variables[k].parent] += pull_[k];
    gradient[k] = pull_[k] * variables[k].factor * rate_[k];
  }
  gradient[0] = 0;
  return value;
}

void SmoothProblem::gather(size_t pattern) {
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

double SmoothProblem::add_pattern(size_t pattern, bool with_gradient) {
  const Span bands = layout_->patterns[pattern];
  const BandSpec& spec = first_band(pattern).spec;
  const bool shaped = weights_.scale(bands.begin) != 0;
  gather(pattern);
  SmoothObjective& objective = *objectives_[pattern];
  slopes_.clear(with_gradient ? sites_.count : 0, moving_[bands.begin] || moving_[bands.end - 1],
                shaped || spec.weights.amplitude, spec.weights.phase);
  const double value = objective.evaluate(sites_, learning_, slopes_);
  level_ += spec.weight * objective.level;
  debt_ += spec.weight * objective.debt;
  limit_excess_ = std::max(limit_excess_, objective.excess);
  if (!shaped) sites_.before_normalising(slopes_);
  const std::vector<Term>& terms = terms_[pattern];
  for (size_t i = 0; i < slopes_.x.size(); ++i) {
    const Image& image = layout_->bands[terms[i].band].images[terms[i].element];
    const Point slope = image.back({slopes_.x[i], slopes_.y[i]});
    pull_[layout_->sites[image.site].x] += slope.u;
    pull_[layout_->sites[image.site].y] += slope.v;
  }
  for (size_t i = 0; i < slopes_.amplitude.size(); ++i) {
    const Point slope{slopes_.amplitude[i], slopes_.phase.empty() ? 0 : slopes_.phase[i]};
    weights_.add_gradient(terms[i].band, terms[i].element, values_.data(), slope, pull_.data());
  }
  return value;
}

// The Hessian is taken as curvature * (the coordinates' own metric) + the bending of the sines.
// Gaps at a bound then act as stiff springs, and the others leave their sites free of each other:
// without this, a chain of n gaps has a condition number of n^2. The tree is solved from its
// leaves.
void SmoothProblem::precondition(Lbfgs::Vector& values) {
  const std::vector<Variable>& variables = variables_;
  for (size_t k = 0; k < values.size(); ++k) {
    subtree_[k] = curvature_ * mass_[k];
    load_[k] = 0;
  }
  // What a variable hands to the one before it stays in registers: most hang on that one.
  double handed_mass = 0, handed_load = 0;
  for (size_t k = values.size() - 1; k > 0; --k) {
    const Variable& v = variables[k];
    const double lever = v.factor * rate_[k];
    const double mass = subtree_[k] += handed_mass, load = load_[k] += handed_load;
    const double spring = std::abs(pull_[k] * v.factor * bend_[k]) + kLeastSpring * curvature_;
    const double give = spring_[k] = 1 / (spring + mass * (lever * lever));
    handed_mass = handed_load = 0;
    if (v.parent == 0) continue;
    handed_mass = mass * spring * give;
    handed_load = load - mass * lever * (values[k] + lever * load) * give;
    if (v.parent + 1 == k) continue;
    subtree_[v.parent] += std::exchange(handed_mass, 0);
    load_[v.parent] += std::exchange(handed_load, 0);
  }
  load_[0] = values[0] = 0;  // from here on, load_ holds the displacements
  double moved = 0;
  for (size_t k = 1; k < values.size(); ++k) {
    const size_t parent = variables[k].parent;
    const double lever = variables[k].factor * rate_[k],
                 base = parent + 1 == k ? moved : load_[parent];
    const double own = (values[k] + lever * load_[k]) * spring_[k],
                 held = lever * subtree_[k] * spring_[k];
    values[k] = own - held * base;
    load_[k] = moved = base * (1 - lever * held) + lever * own;
  }
}

Design SmoothProblem::design() const {
  Design result = design_;
  std::copy_n(values_.begin(), result.values.size(), result.values.begin());
  weights_.store(values_, result);
  project(*layout_, result.values);
  return result;
}

bool SmoothProblem::holds(const Design& design) {
  return geometry_.hold(layout_->coordinates(design).data());
}

bool SmoothProblem::settled() const {
  return geometry_.violation < 0.5 * margin_ && limit_excess_ < 1;
}

}  // namespace asf
