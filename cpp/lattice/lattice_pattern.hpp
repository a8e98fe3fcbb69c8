// The pattern of real weights on a lattice, by FFT. It is periodic and even, so half of one period
// holds all of it, and each bin takes the worst gain of all the directions that it stands for.
#pragma once

#include "lattice/lattice.hpp"
#include "objective/sampled_goal.hpp"

namespace asf {

using Phasor = std::complex<float>;

// Shared by all threads.
struct LatticeSamples {
  // A direction between the bins, on a cut or a boundary, by cubic interpolation.
  struct Tap {
    size_t bin;
    Phasor weight;
    bool conjugate;
  };
  struct Between {
    std::array<Tap, 16> taps;
    size_t nearest;
    float gain;
  };

  // The goal must minimise a pencil beam's sidelobes. `density` is in samples a lobe.
  LatticeSamples(const Lattice& given, const Goal& goal, const Element& element, Point extent,
                 double density);

  const Lattice* lattice;
  size_t rows, columns, kept, stride;  // of a period; of its columns, the first `kept` are used
  Buffer<float> gain;                  // rows by kept
  Buffer<float> widened_gain;          // the same, with each of `between` at its nearest bin
  std::vector<Between> between;

 private:
  [[nodiscard]] Tap tap(std::int64_t row, std::int64_t column) const;
  void add_between(Point at, float own_gain);
};

// Holds working memory: one for each thread. Values of the cells are by row and then by column.
class LatticePattern {
 public:
  // Sums the field of these weights at the samples, and returns its highest power.
  float evaluate(const LatticeSamples& samples, const std::vector<float>& weights);

  // Each of these two spends the field.
  // Lowers it to this power wherever it is higher, and gives the weights of that pattern.
  void clip(float ceiling, std::vector<float>& weights);
  // Gives half the gradient of sum (power / highest)^order / order, with order = 2^squarings, times
  // the highest power; and returns the gradient's product with the weights.
  float slopes(int squarings, std::vector<float>& gradient);

  // After slopes(): how that gradient changes at each offset from a cell whose weight rises by 1,
  // on average over the field's phase. It has 2 rows - 1 by 2 columns - 1 offsets.
  void curvature(int squarings, std::vector<float>& kernel);
  // A model of the time of one transform and its pass over the samples, on one core.
  [[nodiscard]] double seconds() const;

 private:
  void invert();
  void read(std::vector<float>& values, float scale) const;

  const LatticeSamples* samples_ = nullptr;
  Buffer<Phasor> field_;
  Buffer<float> coefficients_;  // of the bins, as the gradient weighs them
  std::vector<Phasor> between_;
  float highest_ = 0;
};

}  // namespace asf
