#include "search/refiner.hpp"

#include <stdexcept>

#include "search/starts.hpp"

namespace asf {
namespace {

struct Stage {
  unsigned order;  // of the norm of the power
  double density;  // samples a lobe
  double share;    // of a trial's time, when that is short
};

constexpr Stage kStages[] = {{2, 3, 1},  {4, 3, 1},    {8, 4, 1.5},  {16, 5, 2},   {32, 6, 2.5},
                             {64, 8, 3}, {128, 10, 3}, {256, 14, 3}, {1024, 24, 2}};
constexpr size_t kMilestone = 4;  // the stage after which a trial that lags is dropped
constexpr double kLag = 0.05;     // dB
constexpr double kMargin = 1e-4;  // wavelengths
constexpr double kLeastSteps = 25;
constexpr double kMostSkySamples = 6e6;

// Large planar arrays are sampled less densely, to bound the memory.
double affordable(const Layout& layout, double density) {
  for (const Band& band : layout.bands) {
    if (!band.spec.goal.cuts.empty()) continue;
    const double lobes = 2 * square(1 + band.spec.goal.scan) * band.reach.u * band.reach.v;
    density = std::min(density, std::max(std::sqrt(kMostSkySamples / (lobes + 1)), 3.0));
  }
  return density;
}

// About the most that sampling hides of a level, in dB.
double hidden(const Layout& layout, double density) {
  double axes = 0;
  for (const Band& band : layout.bands)
    axes += band.spec.weight * (band.spec.goal.cuts.empty() ? 2 : 1);
  return -axes * decibels(square(std::cos(kPi / 2 / density)));
}

}  // namespace

std::optional<Design> Refiner::settle(Design design, Allowance& allowance) {
  // Finding room is not to be cut short: a run that ends must still have a design to show.
  const Run endless({});
  Allowance unlimited(endless, kInfinity);
  for (int attempt = 0; !relaxation_.holds(design); ++attempt) {
    if (attempt == 3) return std::nullopt;
    relaxation_.load(design, unlimited, kMargin * (attempt == 1 ? 0.01 : 2));
    relaxation_.set_stage(0, 0);
    for (int pass = 0; pass < 4 && (pass == 0 || !relaxation_.settled()); ++pass)
      relaxation_.descend(100, 1e-13, kInfinity);
    design = relaxation_.design();
  }
  allowance.charge(unlimited.spent(), 0);
  return design;
}

Design Refiner::any(Random& random, Allowance& allowance) {
  const int attempts = layout_->sites.size() > 1000 ? 8 : 40;
  for (int attempt = 0; attempt < attempts; ++attempt) {
    Design design = tapered_start(*layout_, random);
    if (attempt % 2 == 0) pack_tightly(*layout_, design, random);
    if (std::optional<Design> settled = settle(std::move(design), allowance))
      return *std::move(settled);
  }
  throw std::invalid_argument(
      "found no room for the elements: widen the region or the spacing limits, or lessen "
      "min_spacing, element_diameter_m or clearance_m");
}

std::optional<Finding> Refiner::trial(const Brief& brief, Random& random, Allowance& allowance) {
  Design start = brief.parent != nullptr ? *brief.parent : tapered_start(*layout_, random);
  if (brief.parent != nullptr && !brief.exact) shake(*layout_, start, random);
  size_t first = brief.exact ? 2 : brief.parent != nullptr ? 1 + random.below(3) : random.below(3);
  size_t last = std::size(kStages);
  if (!layout_->bands.front().spec.goal.target.empty()) {  // a fit is smooth as it is
    first = kMilestone;
    last = kMilestone + 2;
  }
  const int iterations =
      100 + static_cast<int>(20 * std::sqrt(static_cast<double>(start.values.size())));
  relaxation_.load(start, allowance, kMargin);

  const bool planar = layout_->bands.front().spec.goal.cuts.empty();
  size_t reached = first;
  Finding finding;
  double shares = 1;  // one is kept for the limits
  for (size_t i = first; i < last; ++i) shares += kStages[i].share;
  for (size_t i = first; i < last && (i == first || !allowance.past(allowance.total())); ++i) {
    const double left = allowance.total() - allowance.spent(),
                 slice = left * kStages[i].share / shares;
    shares -= kStages[i].share;
    // Finer samples are no use without the time for enough steps on them.
    const double dearer = std::pow(kStages[i].density / kStages[reached].density, planar ? 2 : 1);
    if (i == first || kLeastSteps * dearer * relaxation_.seconds_each() < slice) {
      reached = i;
    } else if (reached < kMilestone) {
      ++reached;
    }
    const double density = affordable(*layout_, kStages[reached].density);
    relaxation_.set_stage(kStages[reached].order, density);
    relaxation_.descend(
        iterations, i <= kMilestone ? 3e-4 : 5e-5,
        allowance.spent() +
            std::max(slice, std::min(kLeastSteps * relaxation_.seconds_each(), left)));
    if (!std::isfinite(relaxation_.level())) break;  // there was no time for one evaluation
    if (relaxation_.level() + hidden(*layout_, density) < brief.good_enough) break;
    if (i + 1 == kMilestone && relaxation_.level() > brief.milestone + 1) return std::nullopt;
    if (i != kMilestone) continue;
    finding.milestone = relaxation_.level();
    if (finding.milestone > brief.milestone + kLag) return std::nullopt;
  }
  for (int pass = 0; pass < 8 && !relaxation_.settled() && !allowance.past(allowance.total());
       ++pass) {
    relaxation_.stiffen(3);
    relaxation_.descend(iterations / 3, 1e-6,
                        allowance.spent() + (allowance.total() - allowance.spent()) / 3);
  }
  finding.estimate = relaxation_.level() - 0.02;
  std::optional<Design> design = settle(relaxation_.design(), allowance);
  if (!design) return std::nullopt;
  finding.design = *std::move(design);
  return finding;
}

}  // namespace asf
