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

SmoothProblem::SmoothProblem(const Layout& layout) : layout_(&layout), geometry_(layout) {
  const size_t count = layout.variables.size();
  for (std::vector<double>* values : {&z_, &gradient_, &root_, &rate_, &bend_, &coordinates_,
                                      &pull_, &mass_, &spring_, &load_, &subtree_}) {
    values->assign(count, 0.0);
  }
  for (const Band& band : layout.bands) {
    for (size_t k = band.variables.begin; band.spec.bits == 0 && k < band.variables.end; ++k) {
      root_[k] = std::sqrt(layout.variables[k].high - layout.variables[k].low);
    }
    objectives_.push_back(
        smooth_objective(band.spec.goal, *band.spec.model, band.parity, band.spec.weight));
  }
  for (const Site& site : layout.sites) {
    mass_[site.x] += 1;
    mass_[site.y] += 1;
  }
}

void SmoothProblem::load(const Design& design, TrialBudget& budget, double margin) {
  design_ = design;
  budget_ = &budget;
  margin_ = margin;
  order_ = 0;
  level_ = -kInfinity;
  geometry_.reset(margin);
  for (const auto& objective : objectives_) objective->restart();
  for (size_t k = 0; k < z_.size(); ++k) {
    const double part =
        root_[k] > 0 ? (design.values[k] - layout_->variables[k].low) / square(root_[k]) : 0;
    z_[k] = root_[k] * std::asin(std::sqrt(std::clamp(part, 0.0, 1.0)));
  }
  layout_->coordinates(design_.values.data(), coordinates_.data());
}

void SmoothProblem::set_stage(unsigned order, double density) {
  const auto sites = static_cast<double>(layout_->sites.size());
  curvature_ = order == 0    ? 1
               : order_ == 0 ? kFirstCurvature * order / sites
                             : curvature_ * order / order_;
  order_ = order;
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
    const Point limit = band.spec.kind == Kind::free ? band.reach : band.spec.max_length,
                grown = (high - low) * kGrowth;
    SmoothObjective& objective = *objectives_[b];
    const Point extent{std::min(grown.u, limit.u), std::min(grown.v, limit.v)};
    budget_->charge(objective.set_stage(order, density, extent), 0);
    seconds_each_ += objective.seconds(objective.uses_symmetry() ? band.sites.end - band.sites.begin
                                                                 : band.images.size());
  }
}

void SmoothProblem::stiffen(double factor) {
  geometry_.stiffness *= factor;
  for (const auto& objective : objectives_) objective->stiffen(factor);
}

void SmoothProblem::rescale(double factor) {
  curvature_ /= std::clamp(factor, 1 / kMostRescaling, kMostRescaling);
}

// A variable on its bound has no slope in z, so one that is pulled away needs a small push.
void SmoothProblem::release_bounds() {
  evaluate(z_, gradient_);
  const double push = std::min(kMostPush, kPushOfAll / std::sqrt(static_cast<double>(z_.size())));
  for (size_t k = 1; k < z_.size(); ++k) {
    const bool pulled_away = layout_->variables[k].factor * pull_[k] * bend_[k] < 0;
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
  const std::vector<Variable>& variables = layout_->variables;
  for (size_t k = 1; k < at.size(); ++k) {
    if (root_[k] == 0) continue;
    const double angle = at[k] / root_[k], sine = std::sin(angle), cosine = std::cos(angle);
    design_.values[k] = variables[k].low + square(root_[k] * sine);
    rate_[k] = 2 * root_[k] * sine * cosine;
    bend_[k] = 2 - 4 * sine * sine;
  }
  layout_->coordinates(design_.values.data(), coordinates_.data());
  std::fill(pull_.begin(), pull_.end(), 0.0);
  double value = geometry_.evaluate(coordinates_.data(), pull_.data(), learning_);
  level_ = limit_excess_ = 0;
  for (size_t b = 0; order_ > 0 && b < objectives_.size(); ++b) value += add_band(b);
  for (size_t k = at.size() - 1; k > 0; --k) {
    pull_[variables[k].parent] += pull_[k];
    gradient[k] = pull_[k] * variables[k].factor * rate_[k];
  }
  gradient[0] = 0;
  return value;
}

template <class Visit>
void SmoothProblem::for_terms(size_t index, const Visit& visit) const {
  const Band& band = layout_->bands[index];
  if (objectives_[index]->uses_symmetry()) {
    for (size_t s = band.sites.begin; s < band.sites.end; ++s) {
      if (design_.on[s] != 0) visit(Image{s}, layout_->sites[s].copies);
    }
    return;
  }
  for (const Image& image : band.images) {
    if (design_.on[image.site] != 0) visit(image, 1);
  }
}

double SmoothProblem::add_band(size_t index) {
  const Band& band = layout_->bands[index];
  sites_.open(band.images.size());
  size_t used = 0;
  int total = 0;
  for_terms(index, [&](const Image& image, int copies) {
    const Point at = layout_->place(image, coordinates_.data());
    sites_.x[used] = at.u;
    sites_.y[used] = at.v;
    sites_.re[used++] = copies;
    total += copies;
  });
  const double share = 1.0 / total;
  for (size_t n = 0; n < used; ++n) sites_.re[n] *= share;
  sites_.close(used);

  SmoothObjective& objective = *objectives_[index];
  slopes_.clear(used);
  const double value = objective.evaluate(sites_, learning_, slopes_);
  level_ += band.spec.weight * objective.level;
  limit_excess_ = std::max(limit_excess_, objective.excess);
  size_t n = 0;
  for_terms(index, [&](const Image& image, int /*copies*/) {
    const Point slope = image.back({slopes_.x[n], slopes_.y[n]});
    pull_[layout_->sites[image.site].x] += slope.u;
    pull_[layout_->sites[image.site].y] += slope.v;
    ++n;
  });
  return value;
}

// The Hessian is taken as curvature * (the coordinates' own metric) + the bending of the sines.
// Gaps at a bound then act as stiff springs, and the others leave their sites free of each other:
// without this, a chain of n gaps has a condition number of n^2. The tree is solved from its
// leaves.
void SmoothProblem::precondition(Lbfgs::Vector& values) {
  const std::vector<Variable>& variables = layout_->variables;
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
