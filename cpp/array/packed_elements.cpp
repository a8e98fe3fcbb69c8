#include "array/packed_elements.hpp"

#include <algorithm>
#include <bit>
#include <numeric>
#include <utility>

namespace asf {
namespace {

// For each value, the number of its group of equal ones, in order of first appearance. Returns how
// many groups there are.
size_t group_equal(const Buffer<double>& values, size_t count, Buffer<std::uint32_t>& groups) {
  constexpr std::uint32_t empty = UINT32_MAX;
  const int bits = static_cast<int>(std::bit_width(4 * count));
  const size_t slots = size_t{1} << bits;
  std::uint32_t* group = scratch(groups, count + slots);
  std::uint32_t* firsts = group + count;
  std::fill_n(firsts, slots, empty);
  std::uint32_t distinct = 0;
  for (std::uint32_t n = 0; n < count; ++n) {
    const auto key = std::bit_cast<std::uint64_t>(values[n] + 0.0);
    size_t slot = ((key ^ key >> 32U) * 0x9E3779B97F4A7C15U) >> (64 - bits);
    while (firsts[slot] != empty && values[firsts[slot]] != values[n])
      slot = (slot + 1) & (slots - 1);
    if (firsts[slot] == empty) {
      firsts[slot] = n;
      group[n] = distinct++;
    } else {
      group[n] = group[firsts[slot]];
    }
  }
  return distinct;
}

constexpr size_t kFewestGrouped = 32;

}  // namespace

void PackedElements::open(size_t capacity) {
  for (Buffer<double>* values : {&x, &y, &re, &im}) scratch(*values, padded(capacity));
  runs.clear();
}

void PackedElements::close(size_t used) {
  count = used;
  for (size_t n = used; n < padded(used); ++n) x[n] = y[n] = re[n] = im[n] = 0;
}

void PackedElements::assign(const Array& array) {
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

void PackedElements::copy(const PackedElements& other) {
  open(other.count);
  real = other.real;
  raised = other.raised;
  if (raised) z = other.z;
  for (const auto part :
       {&PackedElements::x, &PackedElements::y, &PackedElements::re, &PackedElements::im})
    std::copy_n((other.*part).data(), other.count, (this->*part).data());
  close(other.count);
}

void PackedElements::turn(Point direction) {
  for (const auto& [along, rate] : {std::pair{x.data(), direction.u}, {y.data(), direction.v}}) {
    if (rate == 0) continue;
    kernels::active().f64.row_phasors(
        {along, nullptr, nullptr, re.data(), im.data(), padded(count)}, rate, 0, 1, re.data(),
        im.data(), 0);
    real = false;
  }
}

void PackedElements::group_rows() {
  if (count < kFewestGrouped || !runs.empty()) return;
  const size_t distinct = group_equal(y, count, groups_);
  if (5 * distinct > 3 * count) return;
  // Each run's start, which becomes its end as it fills; and then each point's new place.
  runs.assign(distinct, 0);
  for (size_t n = 0; n < count; ++n) ++runs[groups_[n]];
  std::exclusive_scan(runs.begin(), runs.end(), runs.begin(), size_t{0});
  for (size_t n = 0; n < count; ++n) groups_[n] = static_cast<std::uint32_t>(runs[groups_[n]]++);
  Buffer<double> old;
  for (Buffer<double>* values : {&x, &y, &re, &im, &z}) {
    if (values == &z && !raised) break;
    old.assign(values->data(), values->data() + count);
    for (size_t n = 0; n < count; ++n) (*values)[groups_[n]] = old[n];
  }
}

void PackedElements::merge_columns() {
  if (count < kFewestGrouped || group_equal(x, count, groups_) == count) return;
  size_t used = 0;
  for (size_t n = 0; n < count; ++n) {
    const size_t group = groups_[n];
    const bool known = group < used;
    x[group] = x[n];
    re[group] = re[n] + (known ? re[group] : 0);
    im[group] = im[n] + (known ? im[group] : 0);
    used += known ? 0 : 1;
  }
  close(used);
}

}  // namespace asf
