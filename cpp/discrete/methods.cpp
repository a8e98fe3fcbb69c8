#include "discrete/methods.hpp"

#include "discrete/weight_search.hpp"
#include "optimise/restarts.hpp"

namespace asf {
namespace {

// Annealing only finds the basin of a continuous gap; refinement then places it.
constexpr int kAnnealingBits = 4;
// A move reads few rows, so a table pays even when it is far larger than the cache.
constexpr size_t kAnnealingTableBytes = size_t{32} << 20U;
// Samples a lobe. They hide at most 0.17 dB of a cut's level; the sky's cost their square.
constexpr double kAnnealingCutDensity = 8, kAnnealingSkyDensity = 5;
// Of a lattice: with fewer sites annealing does better alone, and with more it is too slow to
// improve on the FFT's designs.
constexpr size_t kFewestFourierSites = 600, kMostAnnealedSites = 1200;

}  // namespace

Solution run_genetic(Problem problem, Control control, const Breeding& breeding) {
  return solve(std::move(problem), std::move(control), kGapBits,
               [&](const Layout& layout, Run& run) { evolve(layout, breeding, run); });
}

Solution run_annealing(Problem problem, Control control, size_t trials) {
  const auto search = [&](const Layout& layout, Run& run) {
    const auto any_band = [&](const auto& has) {
      return std::ranges::any_of(layout.bands, [&](const Band& band) { return has(band.spec); });
    };
    const bool weighted = any_band([](const BandSpec& spec) { return spec.weights.vary(); });
    bool anneals = !any_band([](const BandSpec& spec) { return !spec.goal.edge(); }) &&
                   (!weighted ||
                    any_band([](const BandSpec& spec) { return spec.thinning || spec.bits > 0; }));
    const double density = any_band([](const BandSpec& spec) { return spec.goal.whole_sky(); })
                               ? kAnnealingSkyDensity
                               : kAnnealingCutDensity;
    const std::unique_ptr<LatticeProblem> lattice =
        layout.sites.size() >= kFewestFourierSites ? LatticeProblem::of(layout) : nullptr;
    if (lattice && layout.sites.size() > kMostAnnealedSites &&
        layout.bands.front().spec.goal.limits.empty())
      anneals = false;
    std::optional<SampledProblem> samples;
    if (anneals && !any_band([](const BandSpec& spec) { return !spec.model->plain(); }))
      samples.emplace(layout, density, kAnnealingTableBytes);
    const auto make = [&] {
      std::unique_ptr<LocalSearch> made;
      if (samples) {
        made = std::make_unique<Annealer<IncrementalPattern>>(layout,
                                                              IncrementalPattern(layout, *samples));
      } else if (anneals) {
        made = std::make_unique<Annealer<RecomputedPattern>>(layout,
                                                             RecomputedPattern(layout, density));
      }
      if (lattice)
        made = std::make_unique<FourierThinning>(*lattice, std::nullopt, std::move(made));
      if (weighted || !made) made = std::make_unique<WeightSearch>(layout, std::move(made));
      return made;
    };
    Restarts plan;
    plan.trials = trials;
    restart(layout, make, plan, run);
  };
  return solve(std::move(problem), std::move(control), kAnnealingBits, search);
}

Solution run_fourier(Problem problem, Control control, size_t trials, const Clipping& clipping) {
  const auto search = [&](const Layout& layout, Run& run) {
    const std::unique_ptr<LatticeProblem> lattice = LatticeProblem::of(layout);
    if (!lattice) {
      throw std::invalid_argument(
          "method ift needs sites that lie on a lattice, to 0.005 wavelengths, and fill a "
          "sixteenth of it; auto serves any sites");
    }
    Restarts plan;
    plan.trials = trials;
    restart(
        layout, [&] { return std::make_unique<FourierThinning>(*lattice, clipping); }, plan, run);
  };
  return solve(std::move(problem), std::move(control), kAnnealingBits, search);
}

}  // namespace asf
