#include "pattern/cloud.hpp"

#include <algorithm>
#include <bit>
#include <numeric>

namespace asf {
namespace {

// Whether at most about half of the values are distinct; counted by hashing, which is cheaper than
// the sort that it may save.
bool repeats_often(const Buffer<double>& values, size_t count) {
  if (count < 32) return false;
  const int bits = static_cast<int>(std::bit_width(16 * count));
  std::vector<bool> seen(size_t{1} << bits);
  size_t distinct = 0;
  for (size_t n = 0; n < count && 5 * distinct <= 3 * count; ++n) {
    const auto slot =
        (std::bit_cast<std::uint64_t>(values[n]) * 0x9E3779B97F4A7C15U) >> (64 - bits);
    if (!seen[slot]) ++distinct;
    seen[slot] = true;
  }
  return 5 * distinct <= 3 * count;
}

}  // namespace

void Cloud::open(size_t capacity) {
  for (Buffer<double>* values : {&x, &y, &re, &im}) scratch(*values, padded(capacity));
  runs.clear();
}

void Cloud::close(size_t used) {
  count = used;
  for (size_t n = used; n < padded(used); ++n) x[n] = y[n] = re[n] = im[n] = 0;
}

void Cloud::assign(const Array& array) {
  open(array.count);
  real = true;
  for (size_t n = 0; n < array.count; ++n) {
    x[n] = array.x[n];
    y[n] = array.at(n).v;
    re[n] = array.weight(n).real();
    im[n] = array.weight(n).imag();
    real = real && im[n] == 0;
  }
  close(array.count);
}

void Cloud::turn(Point direction) {
  if (direction == Point{}) return;
  for (size_t n = 0; n < count; ++n) {
    const Complex weight = Complex(re[n], im[n]) * phasor(dot({x[n], y[n]}, direction));
    re[n] = weight.real();
    im[n] = weight.imag();
  }
  real = false;
}

void Cloud::sort_by(const Buffer<double>& key) {
  std::vector<size_t> order(count);
  std::iota(order.begin(), order.end(), 0);
  std::stable_sort(order.begin(), order.end(), [&](size_t a, size_t b) { return key[a] < key[b]; });
  for (Buffer<double>* values : {&x, &y, &re, &im}) {
    const Buffer<double> old = *values;
    for (size_t n = 0; n < count; ++n) (*values)[n] = old[order[n]];
  }
}

void Cloud::group_rows() {
  if (!repeats_often(y, count)) return;
  sort_by(y);
  for (size_t n = 1; n <= count; ++n) {
    if (n == count || y[n] != y[n - 1]) runs.push_back(n);
  }
}

void Cloud::merge_columns() {
  if (!repeats_often(x, count)) return;
  sort_by(x);
  size_t last = 0;
  for (size_t n = 1; n < count; ++n) {
    if (x[n] == x[last]) {
      re[last] += re[n];
      im[last] += im[n];
    } else {
      ++last;
      x[last] = x[n];
      re[last] = re[n];
      im[last] = im[n];
    }
  }
  close(last + 1);
}

}  // namespace asf
