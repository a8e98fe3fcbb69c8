// A sampled goal's field from a coarse grid. A smooth objective wants up to 24 samples a lobe,
// but 1.5 hold all there is to know, and interpolating the rest costs the same for any number of
// sites.
#pragma once

#include <optional>

#include "array/fourier_sum.hpp"
#include "array/stencil.hpp"
#include "objective/sampled_goal.hpp"

namespace asf {

// The field that it gives differs from the true one by a phase, which no power depends on.
class Interpolant {
 public:
  // Real and imaginary parts; the second is null for mirrored sites.
  using Parts = std::array<double*, 2>;

  // The sampled goal must outlive it.
  explicit Interpolant(const SampledGoal<double>& sampled);

  // Its multiply-adds in one pass over that many sites.
  [[nodiscard]] double work(size_t sites) const;
  // Writes the field at the sampled goal's grid and points, and tells whether it could: the sites
  // may have outgrown the sampled goal's extent.
  bool evaluate(const kernels::Terms& sites, Parts grid, Parts points);
  // As GridSum's, with coefficients for the points too.
  void slopes(Parts grid, Parts points, Slope slope, double* out);
  // Adds `factor` times the slopes by both coordinates, with one pass over the fine samples. It
  // declines where a pass for each coordinate is quicker.
  bool add_position_slopes(Parts grid, Parts points, double factor, double* x, double* y);

 private:
  struct Spot {
    Stencil::Taps along_u, along_v;

    [[nodiscard]] double value(const double* coarse, size_t stride) const;
  };

  void prepare();
  bool take(const kernels::Terms& sites);
  // The transpose of the interpolation, into the coarse grid.
  void collect(Parts grid, Parts points);
  [[nodiscard]] size_t coarse_width() const;
  [[nodiscard]] double coarse_column(size_t k) const;
  [[nodiscard]] double fine_work() const;
  // Of the coarse grid: by a matrix product, and by the FFT.
  [[nodiscard]] std::pair<double, double> coarse_work(size_t sites) const;

  const SampledGoal<double>* sampled_;
  Stencil along_u_, along_v_;  // a cut has only the first
  Axes<double> axes_;          // of the coarse grid
  size_t skipped_ = 0;         // the columns of its rows before along_v_'s first
  std::vector<Spot> spots_;
  PackedElements boosted_;
  GridSum<double> grid_sum_;
  std::optional<FourierSum> fourier_sum_;
  bool transformed_ = false;  // whether that gave the last field
  std::array<Buffer<double>, 2> coarse_;
  Buffer<double> between_, work_;  // the first has coarse rows and fine columns
};

}  // namespace asf
