// A problem as geometry and a list of states, and the space of the designs that it allows.
#pragma once

#include "layout/layout.hpp"
#include "models/array_factor_model.hpp"

namespace asf {

// How the elements may be fed.
struct Feed {
  bool amplitude = false, phase = false;  // which of them may vary
  double least = 0;                       // the least amplitude, over the greatest
  int phase_bits = 0;                     // zero for continuous phases
  double step_db = 0;                     // zero for continuous amplitudes

  [[nodiscard]] bool vary() const { return amplitude || phase; }
  [[nodiscard]] bool quantised() const { return phase_bits > 0 || step_db > 0; }
  // How many steps of this size an amplitude can lie under the greatest.
  [[nodiscard]] int steps_of(double size_db) const {
    constexpr double widest_range_db = 80;  // where none is given
    const double range = least > 0 ? -decibels(square(least)) : widest_range_db;
    return amplitude ? static_cast<int>(range / size_db + 1e-9) : 0;
  }
};

// One pattern, and what it must achieve. A shared aperture has a state for each of its arrays. A
// radar has one state for its two arrays, whose model multiplies their fields.
struct State {
  Span arrays{0, 1};  // the model takes their elements one array after another
  Feed feed{};
  Goal goal{};
  std::shared_ptr<const PatternModel> model = std::make_shared<ArrayFactorModel>();
  double weight = 1;  // of the state's level in dB, in the sum that is minimised
  size_t index = 0;   // among the problem's states
};

// Each array belongs to one state.
struct Problem {
  std::vector<Geometry> arrays;
  std::vector<State> states;
  double clearance = 0;  // as in Layout
};

struct Design : Arrangement {
  Design(Arrangement arrangement = {}) : Arrangement(std::move(arrangement)) {}

  std::vector<Complex> weights;  // of the elements, without the steering; none means all are 1

  // A specification's design has the weights of each beam in turn, with their steering, and these.
  std::vector<std::uint32_t> groups;  // each element's subarray, or none
  std::vector<Complex> ungrouped;     // the weights that it would have without subarrays
  std::vector<double> multipliers;    // of its limits, from which a bound can be found
};

// The states are in the order of the layout's bands, and refer to the bands by their places there.
class DesignSpace : public Layout {
 public:
  // Continuous gaps get genes of `bits` bits.
  DesignSpace(Problem problem, int bits);

  [[nodiscard]] const State& state(const Band& band) const { return states[state_of_[band.index]]; }
  [[nodiscard]] const Feed& feed(const Band& band) const { return state(band).feed; }
  [[nodiscard]] const Goal& goal(const Band& band) const { return state(band).goal; }
  [[nodiscard]] std::span<const Band> bands_of(const State& state) const {
    return std::span(bands).subspan(state.arrays.begin, state.arrays.end - state.arrays.begin);
  }
  // Whether the state's elements may lie off the x axis.
  [[nodiscard]] bool planar(const State& state) const;
  // Whether the space has more than one design.
  [[nodiscard]] bool has_designs() const;

  // The elements with their weights, steered toward the beam.
  [[nodiscard]] Elements fed(const Band& band, const Design& design) const;
  [[nodiscard]] Elements fed(const State& state, const Design& design) const;
  // The design nearest to given elements, as in projection.hpp. `steered` says that their weights
  // are known to include the steering.
  [[nodiscard]] Design nearest_design(const std::vector<Elements>& given, bool steered) const;

  std::vector<State> states;

 private:
  std::vector<size_t> state_of_;  // for each of the problem's arrays
};

}  // namespace asf
