#include "optimise/smooth_problem.hpp"

#include "runtime/watch.hpp"

namespace asf {
namespace {

constexpr double kGeometryStiffness = 30, kGoalStiffness = 0.5;
constexpr double kSlowEvaluation = 1e-3;  // seconds; a few quicker ones overrun nothing
constexpr double kGrowth = 1.08;  // of the aperture within a stage, allowed for in the sampling

}  // namespace

SmoothProblem::SmoothProblem(const Layout& layout)
    : layout_(&layout), geometry_(layout), bands_(layout.bands.size()) {
  const size_t count = layout.variables.size();
  for (std::vector<double>* values : {&z_, &gradient_, &root_, &rate_, &bend_, &coordinates_,
                                      &pull_, &mass_, &spring_, &load_, &subtree_}) {
    values->assign(count, 0.0);
  }
  for (const Band& band : layout.bands) {
    for (size_t k = band.variables.begin; band.spec.bits == 0 && k < band.variables.end; ++k) {
      root_[k] = std::sqrt(layout.variables[k].high - layout.variables[k].low);
    }
  }
  if (const Goal& goal = layout.bands.front().spec.goal; !goal.target.empty())
    fit_.emplace(goal.target_u, goal.target);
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
  for (OfBand& band : bands_) band.multipliers.clear();
  for (size_t k = 0; k < z_.size(); ++k) {
    const double part =
        root_[k] > 0 ? (design.values[k] - layout_->variables[k].low) / square(root_[k]) : 0;
    z_[k] = root_[k] * std::asin(std::sqrt(std::clamp(part, 0.0, 1.0)));
  }
  layout_->coordinates(design_.values.data(), coordinates_.data());
}

void SmoothProblem::set_stage(unsigned order, double density) {
  const auto sites = static_cast<double>(layout_->sites.size());
  curvature_ = order == 0 ? 1 : order_ == 0 ? 10 * order / sites : curvature_ * order / order_;
  order_ = order;
  geometry_.stiffness = order == 0 ? 1 : kGeometryStiffness * order / sites;
  seconds_each_ = 2.5e-7 * static_cast<double>(z_.size());
  if (fit_) seconds_each_ += fit_->seconds(layout_->bands.front().images.size());
  for (size_t b = 0; order > 0 && !fit_ && b < bands_.size(); ++b) {
    const Band& band = layout_->bands[b];
    Point low{kInfinity, kInfinity}, high = low * -1;
    for (const Image& image : band.images) {
      const Site& site = layout_->sites[image.site];
      const Point at = Point{coordinates_[site.x], coordinates_[site.y]} * image.mirror;
      low = {std::min(low.u, at.u), std::min(low.v, at.v)};
      high = {std::max(high.u, at.u), std::max(high.v, at.v)};
    }
    const Point limit = band.spec.kind == Kind::free ? band.reach : band.spec.max_length,
                grown = (high - low) * kGrowth;
    bands_[b].level.reset();
    const SmoothLevel& level = bands_[b].level.emplace(
        band.spec.goal, band.symmetry,
        Point{std::min(grown.u, limit.u), std::min(grown.v, limit.v)}, density);
    bands_[b].stiffness = 0;
    seconds_each_ += level.seconds(band.sites.end - band.sites.begin);
    budget_->charge(4 * level.seconds(0), 0);
  }
}

void SmoothProblem::stiffen(double factor) {
  geometry_.stiffness *= factor;
  for (OfBand& band : bands_) band.stiffness *= factor;
}

// A variable on its bound has no slope in z, so one that is pulled away needs a small push.
void SmoothProblem::release_bounds() {
  evaluate(z_, gradient_);
  const double push = std::min(0.02, 0.1 / std::sqrt(static_cast<double>(z_.size())));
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
  if (seconds_each_ > 1e-4) checkpoint();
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
  for (size_t b = 0; order_ > 0 && b < bands_.size(); ++b)
    value += fit_ ? add_fit(*fit_) : add_band(b);
  for (size_t k = at.size() - 1; k > 0; --k) {
    pull_[variables[k].parent] += pull_[k];
    gradient[k] = pull_[k] * variables[k].factor * rate_[k];
  }
  gradient[0] = 0;
  return value;
}

double SmoothProblem::add_band(size_t index) {
  const Band& band = layout_->bands[index];
  OfBand& own = bands_[index];
  layout_->gather(band, coordinates_.data(), design_.on.data(), sites_);
  dx_.assign(sites_.count, 0.0);
  dy_.assign(sites_.count, 0.0);
  double value =
      band.spec.weight * (*own.level)(sites_, order_, band.spec.weight, dx_.data(), dy_.data());
  level_ += band.spec.weight * decibels(own.level->highest());
  if (own.stiffness == 0)
    own.stiffness =
        kGoalStiffness * band.spec.weight * order_ / std::max(own.level->highest(), 1e-8);
  value += add_limits(own);
  for (size_t s = band.sites.begin, n = 0; s < band.sites.end; ++s) {
    if (design_.on[s] == 0) continue;
    pull_[layout_->sites[s].x] += dx_[n];
    pull_[layout_->sites[s].y] += dy_[n++];
  }
  return value;
}

double SmoothProblem::add_fit(FitError& fit) {
  const std::vector<Image>& images = layout_->bands.front().images;
  std::vector<double>& x = dy_;
  x.clear();
  for (const Image& image : images)
    x.push_back(coordinates_[layout_->sites[image.site].x] * image.mirror.u);
  dx_.resize(x.size());
  const double error = fit(x, dx_.data()) + 1e-300;
  for (size_t n = 0; n < x.size(); ++n)
    pull_[layout_->sites[images[n].site].x] += dx_[n] * images[n].mirror.u / (2 * error);
  level_ = decibels(error);
  return std::log(error) / 2;
}

// The field at a sampled limit must lie in a disc. The multiplier is complex, so the penalty stays
// smooth however deep the null is.
double SmoothProblem::add_limits(OfBand& band) {
  double energy = 0;
  size_t index = 0;
  for (SampledField<double>& field : band.level->fields()) {
    const std::vector<SampledLimit>& limits = field.sampled().limits;
    if (limits.empty()) continue;
    if (band.multipliers.size() < index + limits.size())
      band.multipliers.resize(index + limits.size());
    for (size_t k = 0; k < limits.size(); ++k) {
      // The field near the beam moves slowly with the positions, so it needs a stiffer spring.
      const double stiffness =
          band.stiffness *
          (limits[k].null ? 1 : std::min(0.1 / dot(limits[k].at, limits[k].at), 1e4));
      const double gain = std::sqrt(limits[k].gain);
      Complex& multiplier = band.multipliers[index++];
      const Complex value = Complex(field.limits.re[k], field.limits.im[k]) * gain;
      const Complex shifted = value + multiplier / stiffness;
      const Complex force =
          shifted * (stiffness *
                     std::max(1 - std::sqrt(limits[k].upper / (power_of(shifted) + 1e-300)), 0.0));
      limit_excess_ = std::max(
          limit_excess_, (power_of(value) / limits[k].upper - 1) / (limits[k].null ? 0.03 : 1e-5));
      energy += power_of(force) / (2 * stiffness);
      if (learning_) multiplier = force;
      field.limits.re[k] = force.real() * gain;
      field.limits.im[k] = force.imag() * gain;
    }
    field.limits.add_gradient(sites_, 1, dx_.data(), dy_.data());
  }
  return energy;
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
    const double spring = std::abs(pull_[k] * v.factor * bend_[k]) + 1e-3 * curvature_;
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
  layout_->confine(result.values);
  return result;
}

bool SmoothProblem::holds(const Design& design) {
  return geometry_.hold(layout_->coordinates(design).data());
}

bool SmoothProblem::settled() const {
  return geometry_.violation < 0.5 * margin_ && limit_excess_ < 1;
}

}  // namespace asf
