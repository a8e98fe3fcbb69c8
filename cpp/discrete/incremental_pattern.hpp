// A genome with its sampled field, which small changes update one table row at a time.
#pragma once

#include <vector>

#include "discrete/scorer.hpp"
#include "layout/encoding.hpp"

namespace asf {

class IncrementalPattern {
 public:
  IncrementalPattern(const DesignSpace& space, const SampledProblem& samples);

  [[nodiscard]] Encoding& encoding() { return encoding_; }
  [[nodiscard]] const std::vector<Gene>& genome() const { return genome_; }
  // Sums the field anew, which also clears its rounding. The norm's order is 2^squarings.
  void reset(const std::vector<Gene>& genome, int squarings);

  // A move is any number of these within one band and one chain, and then attempt().
  void set_level(size_t variable, int level);
  void flip(size_t site);
  // Keeps the move if it holds and raises the smooth cost by less than `tolerated` dB.
  bool attempt(size_t band, float tolerated);

  // In dB, summed over the bands.
  struct Cost {
    float level = 0, penalty = 0;
    [[nodiscard]] float total() const { return level + penalty; }
  };
  [[nodiscard]] Cost cost() const;
  // How many values the moves have touched.
  size_t work = 0;

 private:
  struct State {
    std::vector<Buffer<float>> fields;  // one for each sampled goal
    int elements = 0;
    float highest = 1, smooth = 0, penalty = 0;
    float partial = 0;  // `smooth` over the start of each row alone
  };
  struct Change {
    size_t gene;
    Gene before;
  };
  // A site's contribution at its old or new place, to be added with this weight.
  struct Term {
    size_t site;
    const double* coordinates;
    float weight;
  };

  // These take the whole of each row, or only its start.
  enum class Extent : std::uint8_t { whole, start };
  static size_t columns(const FieldTable& rows, Extent extent);
  void sum(size_t band, const State* base, State& into, Extent extent = Extent::whole);
  void rate(size_t band, float scale, State& state, Extent extent = Extent::whole) const;

  bool improves(size_t band, float tolerated);
  void collect_terms(Span moved);
  void undo(Span moved);

  const DesignSpace* space_;
  const SampledProblem* samples_;
  Encoding encoding_;
  std::vector<std::vector<size_t>> sites_of_;  // each variable
  std::vector<Gene> genome_;
  std::vector<double> before_;  // the coordinates
  std::vector<State> states_, trials_;
  int squarings_ = 2;
  Buffer<Change> changes_;
  Buffer<size_t> flipped_;
  Buffer<Term> terms_;
  Buffer<const float*> rows_;
  Buffer<float> weights_;
  std::vector<std::vector<SampledField<float>>>
      fields_;  // for the sampled goals that have no table
  PackedElements sites_;
};

}  // namespace asf
