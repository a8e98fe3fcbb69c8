#include "optimise/pointing.hpp"

namespace asf {
namespace {

// One shift is exact for isotropic elements. An element's own slope holds the peak back, so more
// are needed: many only where the array's beam is as wide as the element's.
constexpr int kMostShifts = 30;
// Of the offset at which the loss would just reach its limit. The shift aims a little nearer.
constexpr double kAimedOffset = 0.95;

}  // namespace

void point_beam(const DesignSpace& space, const State& state, Design& design,
                GoalEvaluator& evaluator, int threads) {
  const std::optional<double> most = state.goal.demanded(&Demands::pointing);
  if (!most || !state.feed.phase || state.feed.phase_bits > 0) return;
  const double allowed = std::log(*most) + kPointingRounding / 2;
  Design shifted = design;
  shifted.weights.resize(space.element_count(), 1);
  for (int shifts = 0; shifts < kMostShifts; ++shifts) {
    const Elements all = space.fed(state, shifted);
    const Reading found =
        evaluator.pointing(all.view(space.planar(state)), state.goal, *state.model, threads);
    const double loss = std::log(found.level);
    if (loss <= allowed) {
      design = std::move(shifted);
      return;
    }
    // The loss grows as the square of the peak's offset.
    const Point move = (found.beam - found.at) * (1 - kAimedOffset * std::sqrt(allowed / loss));
    Complex* weights = &shifted.weights[space.bands[state.arrays.begin].first_element];
    for (size_t n = 0; n < all.x.size(); ++n)
      weights[n] *= phasor(-dot({all.x[n], all.y[n]}, move));
  }
}

}  // namespace asf
