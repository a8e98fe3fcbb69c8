// The coarse samples of many weightings of the same sites, as a matrix product.
#pragma once

#include <optional>

#include "array/element.hpp"
#include "array/grid_sum.hpp"
#include "array/window.hpp"
#include "runtime/buffer.hpp"

namespace asf {

// The sums over a weighting that bound its field's derivatives. Each site counts with the size of
// its weight. A site's angles are those by which its phase turns across a cell, along u and v.
struct alignas(64) WeightMoments {
  float total, boosted;
  float second, third;  // of the sum of the two angles' magnitudes
  float fourth;         // of each angle, added
  float u, v, uu, uv, vv;
};

// Square cells of at most two thirds of a lobe, which cover the visible region. The field of real
// weights is the conjugate in opposite directions, so it needs only the half where u >= 0.
struct CellGrid {
  CellGrid(size_t along_u, size_t along_v, bool only_half, const Element& element);

  [[nodiscard]] size_t sample_rows() const { return planar ? rows + Window::kTaps - 1 : 1; }
  // Of one part of a field. The kernels read a little beyond the last sample.
  [[nodiscard]] size_t samples() const { return sample_rows() * stride; }
  [[nodiscard]] Point corner(size_t row, size_t column) const {
    return origin + Point{static_cast<double>(column), static_cast<double>(row)} * step;
  }

  bool planar, half;
  size_t columns, rows;
  size_t width, stride;  // of a padded row of cells, and of a row of samples
  Point per_step, step, origin;
  Buffer<float> gain;          // the greatest in each cell; zero beyond the horizon
  std::vector<size_t> widths;  // of each row, up to the last cell with a gain
};

class SharedSites {
 public:
  // Returns nothing if the tables would be too large to gain anything.
  static std::optional<SharedSites> of(const Array& array, const Element& element,
                                       const Window& window);

  const Window* window;
  std::vector<double> x, y;  // centred
  std::vector<double> boosts;
  // If the sites fill much of a grid: its coordinates, and each site's place in it.
  std::vector<double> grid_x, grid_y;
  std::vector<size_t> places;
  bool mirrored = false;  // the last site is opposite to the first, and so on
  // The sites ascend along x in steps of half a wavelength. The middle one is then at zero.
  bool half_wave = false;
  Buffer<float> moments;  // each site's terms of WeightMoments
  CellGrid half, whole;

 private:
  SharedSites(size_t along_u, size_t along_v, const Element& element, const Window& own)
      : window(&own),
        half(along_u, along_v, true, element),
        whole(along_u, along_v, false, element) {}
  void find_grid();
};

// The tables of phase factors in one precision. Any number of threads may share them.
template <class T>
class SharedTransform {
 public:
  explicit SharedTransform(const SharedSites& sites);

  // For each row of real weights, writes the real and then the imaginary parts of its samples on
  // the half grid.
  void apply(const T* weights, size_t count, T* out, Buffer<T>& work) const;
  // Makes the samples of complex weights on the whole grid, from those of their two parts.
  void join(const T* of_re, const T* of_im, T* out) const;
  // The most by which rounding and the window can make an interpolated field wrong.
  [[nodiscard]] double error(const WeightMoments& moments) const;

  const kernels::WindowTables<T> window;

 private:
  void tabulate_sites();
  void tabulate_half_wave();
  void tabulate_grid();
  [[nodiscard]] size_t half_wave_width() const {
    return padded(sites_->half.columns / 2 + Window::kBefore + 1);
  }
  void apply_half_wave(const T* weights, size_t count, T* out, Buffer<T>& work) const;
  void apply_on_grid(const T* weights, T* out, Buffer<T>& work) const;

  const SharedSites* sites_;
  size_t depth_ = 0;  // the terms of the longest sum
  // For sites: the cosines and the sines. For a grid: the tables along u and along v.
  Buffer<T> first_, second_;
};

}  // namespace asf
