// The field operator of sites that never move, for any list of directions, with its adjoint.
//
// The weights are spread from the sites to a grid of positions, a transform takes that to a grid of
// directions, and the field is interpolated from there. So a pass costs a fixed amount for each
// site and each direction, and no matrix of sites by directions is ever stored. The arithmetic is
// in single precision, and the field is true to four times the window's error.
#pragma once

#include <span>

#include "array/window.hpp"
#include "runtime/buffer.hpp"

namespace asf {

class SiteField {
 public:
  using Spot = kernels::Spot;

  // The sites are centred, and no direction lies beyond `reach` along either axis. Weights are
  // vectors of their real parts and then, unless they are `real`, their imaginary parts.
  SiteField(const Elements& sites, Point reach, bool real, const Window& window);

  [[nodiscard]] Spot aim(Point direction) const;
  // Takes the weights whose field read() then gives.
  void load(std::span<const double> weights);
  void read(std::span<const Spot> spots, float* re, float* im) const;
  // The gradient by the weights of the sum of Re(conj(re + j im) F). Threads share the work only if
  // the spots are `ordered` by their first samples. This replaces the weights that were loaded.
  void adjoint(std::span<const Spot> spots, float* re, float* im, std::span<double> gradient,
               bool ordered = true);

 private:
  // Its nodes lie either side of zero, at odd multiples of half of their step.
  struct Axis {
    double position_step = 0, direction_step = 0;
    size_t positions = 0, directions = 0;  // on each side
    std::vector<double> nodes;             // the positive positions
    // The cosines and the sines: with a row for each position, and with one for each direction.
    std::array<Buffer<float>, 2> to_directions, to_positions;
  };
  struct Grid {
    size_t rows = 0, columns = 0;  // on each side; the columns are padded, and a line has no rows
    std::array<Buffer<float>, 2> parts;

    void resize(size_t down, size_t across);
    [[nodiscard]] kernels::Plane plane(bool real) const;
    // For a place in steps from the middle.
    [[nodiscard]] Spot spot(double down, double across) const;
  };

  [[nodiscard]] Axis plan(std::span<const double> coordinates, double reach) const;
  void tabulate(Axis& axis) const;
  void plan_line();
  void place_sites(const Elements& sites);
  void spread(const kernels::Spots& values, Grid& grid, bool real, bool ordered = true) const;
  void gather(const Grid& grid, bool real, const kernels::Spots& out) const;
  void transform_plane(bool forward);
  void transform_line(bool forward);

  const Window* window_;
  kernels::WindowTables<float> tables_;
  bool real_, planar_, lattice_ = false;  // the nodes of a lattice are its own rows and columns
  Axis down_, across_;  // along x and along y; a line has only the second, along x
  Grid positions_, directions_;
  // The sites in the order of their spots: each one's number, spot and factor.
  std::vector<size_t> order_;
  std::vector<Spot> spots_;
  Buffer<float> boosts_, values_, folded_, between_, unfolded_;
  std::vector<Complex> before_, after_, line_;  // a line's factors around its FFT
};

}  // namespace asf
