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

template <class T>
struct AlignedAllocator {
  using value_type = T;
  static constexpr size_t kLine = 64;
  static constexpr std::align_val_t kAlignment{kLine};

  AlignedAllocator() = default;
  template <class U>
  explicit AlignedAllocator(const AlignedAllocator<U>& /*other*/) {}

  T* allocate(size_t count) {
    return static_cast<T*>(::operator new(ceil_div(count * sizeof(T), kLine) * kLine, kAlignment));
  }
  void deallocate(T* data, size_t /*count*/) {
    ::operator delete(static_cast<void*>(data), kAlignment);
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
