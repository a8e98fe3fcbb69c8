// Rounds one band's weights to their steps, and anneals those. Each move adds one element's
// tabulated response to the sampled field. A part that is not quantised moves in fine steps.
#pragma once

#include "optimise/restarts.hpp"

namespace asf {

class WeightAnnealer {
 public:
  WeightAnnealer(const DesignSpace& space, const Band& band);

  // To the nearest steps.
  void round(Design& design);
  // For about this long, from a temperature of `heat` times a typical move's cost. Returns the
  // sampled level in dB.
  double anneal(Design& design, double seconds, double heat, Random& random, TrialBudget& budget);

 private:
  struct Codes {
    std::vector<int> amplitudes;  // of each site: steps under 1
    std::vector<int> phases;      // of each element
  };
  struct Cost {
    float smooth = 0, level = 0, excess = 0;  // in dB
    [[nodiscard]] float rank() const;
  };
  struct Change {
    size_t element;
    Complex weight;
  };

  void take(const Design& design);
  // Whether the band makes its pattern without another.
  [[nodiscard]] bool alone() const { return all_.x.size() == elements_.x.size(); }
  [[nodiscard]] bool tabulated() const;
  bool tabulate();
  void encode(double amplitude_offset, double phase_offset);
  void write(const Codes& codes, Design& design) const;
  [[nodiscard]] Complex weight(const Codes& codes, size_t element) const;
  void sum_anew();
  void step(size_t element, Random& random);
  // Tries a move, keeps it if it raises the smooth cost by less than `tolerated`, and returns that.
  float attempt(Random& random, float tolerated);
  [[nodiscard]] Cost cost_of(const float* field, double stored) const;

  const DesignSpace* space_;
  const Band* band_;
  double step_db_;
  int phase_count_, most_steps_;
  std::vector<double> sizes_;
  std::vector<Complex> turns_;
  std::vector<std::vector<size_t>> images_;  // of each site

  Elements elements_, all_;  // the second has all the arrays of the band's state
  std::vector<size_t> on_;
  std::vector<Complex> steering_;
  std::vector<double> tabulated_x_, tabulated_y_;
  Span sidelobes_{}, uppers_{}, lowers_{}, tops_{};  // of the samples
  size_t width_ = 0;
  Buffer<float> table_, gain_, field_, trial_;
  float pointing_db_ = 0, least_efficiency_ = 0, top_gain_ = 1;

  Codes codes_;
  std::vector<Complex> weights_;
  double stored_ = 0;  // sum |w|^2
  Cost cost_;
  float scale_ = 1;
  int squarings_ = 2;
  std::vector<std::pair<int*, int>> undo_;
  std::vector<Change> changes_;
  std::vector<const float*> rows_;
  std::vector<float> parts_;
};

}  // namespace asf
