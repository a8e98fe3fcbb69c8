// Weighted points laid out for the kernels.
#pragma once

#include <vector>

#include "array/geometry.hpp"
#include "array/grid_sum.hpp"
#include "runtime/buffer.hpp"

namespace asf {

// Of some function, with respect to each element's coordinates, the logarithm of its amplitude,
// and its phase in radians. Parts that are not wanted are empty.
struct ElementGradient {
  std::vector<double> x, y, amplitude, phase;

  void clear(size_t count, bool positions = true, bool amplitudes = false, bool phases = false) {
    x.assign(positions ? count : 0, 0.0);
    y.assign(x.size(), 0.0);
    amplitude.assign(amplitudes || phases ? count : 0, 0.0);
    phase.assign(phases ? count : 0, 0.0);
  }
  void add(const ElementGradient& other, double factor) {
    for (const auto part : {&ElementGradient::x, &ElementGradient::y, &ElementGradient::amplitude,
                            &ElementGradient::phase}) {
      for (size_t n = 0; n < (other.*part).size(); ++n)
        (this->*part)[n] += factor * (other.*part)[n];
    }
  }
  // Adds the derivatives of the real part of a term that is proportional to an element's weight.
  void add(size_t element, Complex term) {
    if (!amplitude.empty()) amplitude[element] += term.real();
    if (!phase.empty()) phase[element] -= term.imag();
  }
};

struct PackedElements {
  Buffer<double> x, y, re, im;  // padded with zeros
  Buffer<double> z;             // the same if `raised`; only the peak search has heights
  bool raised = false;
  size_t count = 0;
  bool real = true;            // im is all zero
  std::vector<size_t> runs;    // see GridTerms
  std::vector<double> copies;  // in a search, the elements that each stands for

  [[nodiscard]] Complex weight(size_t n) const { return {re[n], real ? 0 : im[n]}; }
  // Makes room for up to `capacity` points, to be set by index and then closed.
  void open(size_t capacity);
  void close(size_t used);
  void assign(const Array& array);
  // The points alone.
  void copy(const PackedElements& other);

  // Multiplies each weight by exp(j 2 pi position . direction).
  void turn(Point direction);
  // If many points share their y, sorts them into runs.
  void group_rows();
  // Merges points that share their x, for a sum that ignores y.
  void merge_columns();

  [[nodiscard]] kernels::Terms terms(bool planar) const {
    return {x.data(),  planar ? y.data() : nullptr, nullptr,
            re.data(), real ? nullptr : im.data(),  count};
  }
  [[nodiscard]] GridTerms grid_terms(bool planar) const {
    kernels::Terms all = terms(true);
    if (!planar) all.y = all.x;
    return {all, planar ? runs : std::span<const size_t>{}};
  }

 private:
  Buffer<std::uint32_t> groups_;
};

}  // namespace asf
