// Hands out values from the greatest down, at little cost for those that are never asked for.
#pragma once

#include <algorithm>
#include <array>
#include <utility>

#include "runtime/buffer.hpp"

namespace asf {

class LazyHeap {
 public:
  // Room for a padded number of values. Set them all, negative for none, and then rewind().
  float* open(size_t count) {
    taken_.clear();
    levels_ = 1;
    for (size_t size = count; size > 1; size = padded(size) / kernels::kPad, ++levels_)
      starts_[levels_] = starts_[levels_ - 1] + padded(size);
    return scratch(tree_, starts_[levels_ - 1] + kernels::kPad);
  }

  // Puts back all that were taken.
  void rewind() {
    using kernels::kPad;
    for (const auto& [index, value] : taken_) tree_[index] = value;
    taken_.clear();
    for (size_t level = 1; level < levels_; ++level) {
      const size_t blocks = (starts_[level] - starts_[level - 1]) / kPad;
      std::fill_n(&tree_[starts_[level] + padded(blocks) - kPad], kPad, -1.0F);
      kernels_->block_maxima(&tree_[starts_[level - 1]], blocks, &tree_[starts_[level]]);
    }
  }

  // Negative when none is left.
  [[nodiscard]] float top() const { return tree_[starts_[levels_ - 1]]; }
  // Takes the top, and returns its index.
  size_t take() {
    const float value = top();
    const size_t index = kernels_->take_greatest(tree_.data(), starts_.data(), levels_);
    taken_.emplace_back(index, value);
    return index;
  }
  // Of the values from `begin` up to `end`, before any is taken.
  [[nodiscard]] float greatest(size_t begin, size_t end) const {
    using kernels::kPad;
    float top = -1;
    for (size_t level = 0; begin < end; ++level, begin /= kPad, end /= kPad) {
      const float* values = &tree_[starts_[level]];
      for (; begin < end && begin % kPad != 0; ++begin) top = std::max(top, values[begin]);
      for (; begin < end && end % kPad != 0; --end) top = std::max(top, values[end - 1]);
    }
    return top;
  }
  [[nodiscard]] size_t count_above(float limit) const {
    const auto above = [&](float value) { return value > limit; };
    return static_cast<size_t>(std::count_if(tree_.data(), tree_.data() + starts_[1], above));
  }
  [[nodiscard]] size_t capacity() const { return tree_.size(); }
  float operator[](size_t index) const { return tree_[index]; }

 private:
  const kernels::Kernels* kernels_ = &kernels::active();
  Buffer<float> tree_;  // the values, then the greatest of each block of them, and so on
  std::array<size_t, 17> starts_{};  // of each level
  size_t levels_ = 0;
  Buffer<std::pair<size_t, float>> taken_;
};

}  // namespace asf
