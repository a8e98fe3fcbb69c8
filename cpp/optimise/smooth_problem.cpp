#include "optimise/smooth_problem.hpp"

#include "layout/projection.hpp"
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
constexpr double kVariableSeconds = 2.5e-7;  // roughly: its sine, and its share of L-BFGS
// In seconds. A few evaluations quicker than the first overrun nothing, and those quicker than the
// second would feel a look at the clock.
constexpr double kSlowEvaluation = 1e-3, kWatchedEvaluation = 1e-4;

}  // namespace

SmoothProblem::SmoothProblem(const Layout& layout)
    : layout_(&layout),
      variables_(layout.variables),
      weights_(layout, variables_),
      terms_(layout.bands.size()),
      moving_(layout.bands.size()),
      geometry_(layout) {
  for (std::vector<double>* values : {&z_, &gradient_, &root_, &rate_, &bend_, &coordinates_,
                                      &pull_, &mass_, &spring_, &load_, &subtree_}) {
    values->assign(variables_.size(), 0.0);
  }
  for (const Band& band : layout.bands)
    objectives_.push_back(smooth_objective(band.spec.goal, *band.spec.model, band.spec.weight));
}

bool SmoothProblem::folds(size_t band) const {
  return objectives_[band]->uses_symmetry() && !layout_->bands[band].spec.weights.phase;
}

void SmoothProblem::load(const Design& design, TrialBudget& budget, double margin,
                         Freedom freedom) {
  design_ = design;
  budget_ = &budget;
  margin_ = margin;
  order_ = 0;
  level_ = -kInfinity;
  geometry_.reset(margin);
  values_ = design.values;
  values_.resize(variables_.size());
  weights_.load(design, freedom, variables_, values_);
  for (size_t k = 0; k < z_.size(); ++k)
    root_[k] = std::sqrt(variables_[k].high - variables_[k].low);
  for (size_t b = 0; b < objectives_.size(); ++b) {
    const Band& band = layout_->bands[b];
    objectives_[b]->restart();
    // Moving a steered element would take its phase off the steps.
    moving_[b] = layout_->movable(band) &&
                 !(freedom == Freedom::keep_steps && band.spec.weights.phase_bits > 0 &&
                   band.spec.goal.beam() != Point{});
    if (!moving_[b])
      std::fill(root_.data() + band.variables.begin, root_.data() + band.variables.end, 0.0);
    std::vector<size_t>& terms = terms_[b];
    terms.clear();
    for (size_t n = 0; n < band.images.size(); ++n) {
      if (design.on[band.images[n].site] != 0 && (!folds(b) || band.images[n].original()))
        terms.push_back(n);
    }
    if (folds(b)) std::ranges::sort(terms, {}, [&](size_t n) { return band.images[n].site; });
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
  const bool first = order_ == 0;
  order_ = order;
  weights_.set_masses(design_, values_.data(), mass_);
  geometry_.stiffness = order == 0 ? 1 : kGeometryStiffness * order / sites;
  seconds_each_ = kVariableSeconds * static_cast<double>(z_.size());
  for (size_t b = 0; order > 0 && b < objectives_.size(); ++b) {
    const Band& band = layout_->bands[b];
    Point low{kInfinity, kInfinity}, high = low * -1;
    for (const Image& image : band.images) {
      const Point at = layout_->place(image, coordinates_.data());
      low = {std::min(low.u, at.u), std::min(low.v, at.v)};
      high = {std::max(high.u, at.u), std::max(high.v, at.v)};
    }
    const Point limit = band.chains.end == band.chains.begin ? band.reach : band.spec.max_length,
                grown = (high - low) * (layout_->movable(band) ? kGrowth : 1);
    SmoothObjective& objective = *objectives_[b];
    const Point extent{std::min(grown.u, limit.u), std::min(grown.v, limit.v)};
    const Sampling sampling{folds(b) ? band.parity : Parity::general, extent, density,
                            !band.spec.weights.phase};
    budget_->charge(objective.set_stage(order, sampling), 0);
    if (const size_t k = weights_.scale(b); first && k != 0) {
      gather(b);
      z_[k] = values_[k] -= std::log(objective.peak(sites_));
    }
    seconds_each_ +=
        objective.seconds(folds(b) ? band.sites.end - band.sites.begin : band.images.size());
  }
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
  const double before = budget_->spent();
  release_bounds();
  if (budget_->timed() && seconds_each_ > kSlowEvaluation)
    slowness_ = (budget_->spent() - before) / seconds_each_;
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
  for (size_t b = 0; order_ > 0 && b < objectives_.size(); ++b) value += add_band(b);
  for (size_t k = at.size() - 1; k > 0; --k) {
    pull_[variables[k].parent] += pull_[k];
    gradient[k] = pull_[k] * variables[k].factor * rate_[k];
  }
  gradient[0] = 0;
  return value;
}

void SmoothProblem::gather(size_t index) {
  const Band& band = layout_->bands[index];
  const size_t scale = weights_.scale(index);
  const double unit = scale != 0 ? std::exp(values_[scale]) : 1;
  const bool folded = folds(index), vary = band.spec.weights.vary();
  sites_.open(terms_[index].size());
  sites_.copies.resize(terms_[index].size());
  sites_.real = !band.spec.weights.phase;
  for (size_t used = 0; const size_t n : terms_[index]) {
    const Point at = layout_->place(band.images[n], coordinates_.data());
    const double copies = folded ? layout_->sites[band.images[n].site].copies : 1;
    const Complex weight = (vary ? weights_.weight(index, n, values_.data()) : 1) * (copies * unit);
    sites_.x[used] = at.u;
    sites_.y[used] = at.v;
    sites_.re[used] = weight.real();
    sites_.im[used] = weight.imag();
    sites_.copies[used++] = copies;
  }
  sites_.close(terms_[index].size());
  if (scale == 0) sites_.normalise();
}

double SmoothProblem::add_band(size_t index) {
  const Band& band = layout_->bands[index];
  const bool shaped = weights_.scale(index) != 0;
  gather(index);
  SmoothObjective& objective = *objectives_[index];
  slopes_.clear(sites_.count, moving_[index], shaped || band.spec.weights.amplitude,
                band.spec.weights.phase);
  const double value = objective.evaluate(sites_, learning_, slopes_);
  level_ += band.spec.weight * objective.level;
  debt_ += band.spec.weight * objective.debt;
  limit_excess_ = std::max(limit_excess_, objective.excess);
  if (!shaped) sites_.before_normalising(slopes_);
  const std::vector<size_t>& terms = terms_[index];
  for (size_t i = 0; i < slopes_.x.size(); ++i) {
    const Image& image = band.images[terms[i]];
    const Point slope = image.back({slopes_.x[i], slopes_.y[i]});
    pull_[layout_->sites[image.site].x] += slope.u;
    pull_[layout_->sites[image.site].y] += slope.v;
  }
  for (size_t i = 0; i < slopes_.amplitude.size(); ++i) {
    const Point slope{slopes_.amplitude[i], slopes_.phase.empty() ? 0 : slopes_.phase[i]};
    weights_.add_gradient(index, terms[i], values_.data(), slope, pull_.data());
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
  for (size_t k = values.size() - 1; k > 0; --k) {
    const Variable& v = variables[k];
    const double lever = v.factor * rate_[k], mass = subtree_[k];
    const double spring = std::abs(pull_[k] * v.factor * bend_[k]) + kLeastSpring * curvature_;
    spring_[k] = 1 / (spring + mass * lever * lever);
    subtree_[v.parent] += mass * spring * spring_[k];
    load_[v.parent] += load_[k] - mass * lever * (values[k] + lever * load_[k]) * spring_[k];
  }
  load_[0] = values[0] = 0;  // from here on, load_ holds the displacements
  for (size_t k = 1; k < values.size(); ++k) {
    const double lever = variables[k].factor * rate_[k], base = load_[variables[k].parent];
    values[k] = (values[k] + lever * (load_[k] - subtree_[k] * base)) * spring_[k];
    load_[k] = base + lever * values[k];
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
