// The loop of a best-first branch and bound, which the peak, sphere and mask searches share.
#pragma once

#include <algorithm>

#include "runtime/buffer.hpp"

namespace asf {

// A Node has a `bound` that is not negative, and an operator< that orders nodes by it.
template <class Node>
class BestFirst {
 public:
  // A search may keep most of its first nodes outside the queue, and supply them when they are due.
  struct NoSupply {
    [[nodiscard]] static double top() { return -1; }  // the greatest bound, or negative for none
    static void advance() {}                          // visits or queues the node with that bound
  };

  void clear() { heap_.clear(); }
  void push(const Node& node) {
    heap_.push_back(node);
    std::push_heap(heap_.begin(), heap_.end());
  }
  [[nodiscard]] double top() const { return heap_.empty() ? -1 : heap_.front().bound; }
  [[nodiscard]] size_t capacity() const { return heap_.capacity(); }

  // Visits the node with the greatest bound, for as long as undecided(that bound) is true. A visit
  // pushes the parts of its node that it cannot rule out. Returns false if too many nodes are
  // queued.
  template <class Undecided, class Visit, class Supply = NoSupply>
  [[nodiscard]] bool run(const Undecided& undecided, const Visit& visit, Supply supply = {}) {
    for (;;) {
      const double unseen = supply.top(), queued = top(), highest = std::max(unseen, queued);
      if (highest < 0 || !undecided(highest)) return true;
      if (unseen > queued) {
        supply.advance();
        continue;
      }
      std::pop_heap(heap_.begin(), heap_.end());
      const Node node = heap_.back();
      heap_.pop_back();
      visit(node);
      if (heap_.size() > kMostQueued) return false;
    }
  }

 private:
  static constexpr size_t kMostQueued = 16'000'000;  // under a gigabyte

  Buffer<Node> heap_;
};

}  // namespace asf
