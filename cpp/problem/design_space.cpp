#include "problem/design_space.hpp"

#include <numeric>

#include "layout/projection.hpp"

namespace asf {
namespace {

// The apertures of arrays whose fields multiply add up. Each of two needs somewhat over half of the
// whole, because their sum is tapered.
constexpr double kSideShare = 0.6;

std::vector<Geometry> guided_arrays(Problem& problem) {
  for (const State& state : problem.states) {
    for (size_t a = state.arrays.begin; a < state.arrays.end; ++a) {
      Geometry& array = problem.arrays.at(a);
      array.main_lobe = state.goal.edge();
      array.share = state.arrays.end - state.arrays.begin > 1 ? kSideShare : 1;
      array.view = state.goal.reach();
      array.anchored = state.goal.phase_counts();
    }
  }
  return std::move(problem.arrays);
}

}  // namespace

DesignSpace::DesignSpace(Problem problem, int bits)
    : Layout(guided_arrays(problem), problem.clearance, bits), state_of_(bands.size()) {
  for (size_t b = 0; b < bands.size(); b = states.back().arrays.end) {
    const auto given = std::ranges::find(problem.states, bands[b].index,
                                         [](const State& each) { return each.arrays.begin; });
    if (given == problem.states.end()) throw std::logic_error("each array needs a state");
    for (size_t a = given->arrays.begin; a < given->arrays.end; ++a) state_of_[a] = states.size();
    State& own = states.emplace_back(*given);
    own.index = static_cast<size_t>(given - problem.states.begin());
    own.arrays = {b, b + given->arrays.end - given->arrays.begin};
  }
}

bool DesignSpace::planar(const State& state) const {
  return std::ranges::any_of(bands_of(state),
                             [](const Band& band) { return band.spec.kind != Kind::linear; });
}

bool DesignSpace::has_designs() const {
  return has_choice() || std::ranges::any_of(states, &Feed::vary, &State::feed);
}

Elements DesignSpace::fed(const Band& band, const Design& design) const {
  Elements own = elements(band, design);
  for (size_t n = 0; !design.weights.empty() && n < own.x.size(); ++n) {
    if (own.weights[n] != 0.0) own.weights[n] = design.weights[band.first_element + n];
  }
  own.steer(goal(band).beam());
  return own;
}

Elements DesignSpace::fed(const State& state, const Design& design) const {
  Elements all = fed(bands[state.arrays.begin], design);
  for (const Band& band : bands_of(state).subspan(1)) {
    const Elements more = fed(band, design);
    for (size_t n = 0; n < more.x.size(); ++n) all.add({more.x[n], more.y[n]}, more.weights[n]);
  }
  return all;
}

Design DesignSpace::nearest_design(const std::vector<Elements>& given, bool steered) const {
  Design design = nearest(*this, given);
  for (const Band& band : bands) {
    if (!feed(band).vary()) continue;
    // A start that is not steered yet has its field at broadside.
    const Elements& own = given[band.index];
    Elements unsteered = own;
    unsteered.steer(goal(band).beam() * -1);
    const auto field = [](const Elements& each) {
      return std::abs(std::accumulate(each.weights.begin(), each.weights.end(), Complex()));
    };
    design.weights.resize(element_count(), 1);
    std::ranges::copy((steered || field(unsteered) > field(own) ? unsteered : own).weights,
                      &design.weights[band.first_element]);
  }
  return design;
}

}  // namespace asf
