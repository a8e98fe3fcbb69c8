#include "discrete/ranking.hpp"

#include <algorithm>
#include <limits>
#include <numeric>
#include <utility>

namespace asf {

Ranking::Ranking(size_t most, size_t children, size_t length)
    : most_(most),
      length_(length),
      genes_((most + children) * length),
      scores_(most + children),
      child_slots_(children),
      free_(most) {
  std::iota(child_slots_.begin(), child_slots_.end(), 0);
  std::iota(free_.begin(), free_.end(), children);
}

float Ranking::bar() const {
  return size() == most_ ? score(most_ - 1).cost() : std::numeric_limits<float>::infinity();
}

size_t Ranking::select() {
  std::sort(fresh_.begin(), fresh_.end());
  merged_.resize(std::min(ranked_.size() + fresh_.size(), most_));
  ranked_.push_back(Entry::last());
  const Entry* parent = ranked_.data();
  Entry *out = merged_.data(), *const end = out + merged_.size();
  size_t kept = 0;
  std::uint32_t last = Entry::last().cost_order();
  for (const Entry child : fresh_) {
    if (std::exchange(last, child.cost_order()) == child.cost_order()) continue;
    for (; parent->cost_order() < last && out != end; ++parent) *out++ = *parent;
    if (out == end) break;
    *out++ = child.at(child_slots_[child.place()]);
    fresh_[kept++] = child;
    if (parent->cost_order() == last) free_.push_back(parent++->place());
  }
  for (; parent != &ranked_.back() && out != end; ++parent) *out++ = *parent;
  for (; parent != &ranked_.back(); ++parent) free_.push_back(parent->place());
  merged_.resize(static_cast<size_t>(out - merged_.data()));
  ranked_.swap(merged_);

  for (size_t n = 0; n < kept; ++n, free_.pop_back())
    child_slots_[fresh_[n].place()] = free_.back();
  fresh_.clear();
  return kept;
}

}  // namespace asf
