// Storage for the kernels, and for whatever a thread writes often. It has whole cache lines to
// itself, since sharing one with another thread can halve the speed of both. It is not cleared when
// it grows.
#pragma once

#include <cstddef>
#include <new>
#include <utility>
#include <vector>

#include "kernels/kernels.hpp"

namespace asf {

using std::size_t;

constexpr size_t ceil_div(size_t count, size_t step) { return (count + step - 1) / step; }
constexpr size_t padded(size_t count) { return ceil_div(count, kernels::kPad) * kernels::kPad; }

constexpr size_t kCacheLine = 64;  // bytes
// Whole cache lines. For a large block it also asks the system for large pages, because passes over
// millions of samples otherwise spend much of their time on looking up pages.
void* allocate_lines(size_t bytes);

template <class T>
struct AlignedAllocator {
  using value_type = T;

  AlignedAllocator() = default;
  template <class U>
  explicit AlignedAllocator(const AlignedAllocator<U>& /*other*/) {}

  T* allocate(size_t count) { return static_cast<T*>(allocate_lines(count * sizeof(T))); }
  void deallocate(T* data, size_t /*count*/) {
    ::operator delete(static_cast<void*>(data), std::align_val_t{kCacheLine});
  }
  template <class U>
  void construct(U* at) {
    ::new (static_cast<void*>(at)) U;
  }
  bool operator==(const AlignedAllocator&) const = default;
};

template <class T>
using Buffer = std::vector<T, AlignedAllocator<T>>;

// Room for at least `count` values, whose contents are unspecified.
template <class T>
T* scratch(Buffer<T>& buffer, size_t count) {
  if (buffer.size() < count) {
    buffer.clear();
    buffer.resize(count);
  }
  return buffer.data();
}

}  // namespace asf
