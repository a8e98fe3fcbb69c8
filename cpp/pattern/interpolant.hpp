// A view's field from a coarse lattice. A smooth objective wants up to 24 samples a lobe, but 1.5
// hold all there is to know, and interpolating the rest costs the same for any number of sites.
#pragma once

#include "pattern/cloud.hpp"
#include "pattern/stencil.hpp"
#include "pattern/view.hpp"

namespace asf {

// The field that it gives differs from the true one by a phase, which no power depends on.
class Interpolant {
 public:
  // Real and imaginary parts; the second is null for mirrored sites.
  using Parts = std::array<double*, 2>;

  // The view must outlive it.
  explicit Interpolant(const View<double>& view);

  // Its multiply-adds in one pass over that many sites.
  [[nodiscard]] double work(size_t sites) const;
  // Writes the field at the view's lattice and points, and tells whether it could: the sites may
  // have outgrown the view's extent.
  bool evaluate(const kernels::Terms& sites, Parts lattice, Parts points);
  // As Lattice's, with coefficients for the points too.
  void slopes(Parts lattice, Parts points, bool of_rows, double* out);

 private:
  struct Spot {
    Stencil::Taps along_u, along_v;
  };

  void prepare();
  bool take(const kernels::Terms& sites);
  [[nodiscard]] size_t coarse_width() const;

  const View<double>* view_;
  Stencil along_u_, along_v_;  // a cut has only the first
  Axes<double> axes_;          // of the coarse lattice
  size_t skipped_ = 0;         // the columns of its rows before along_v_'s first
  std::vector<Spot> spots_;
  Cloud boosted_;
  Lattice<double> lattice_;
  std::array<Buffer<double>, 2> coarse_;
  Buffer<double> between_, work_;  // the first has coarse rows and fine columns
};

}  // namespace asf
