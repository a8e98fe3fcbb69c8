// A population's genomes, best first, with room for a generation of children.
#pragma once

#include <algorithm>
#include <bit>
#include <vector>

#include "discrete/child_batch.hpp"
#include "discrete/score.hpp"

namespace asf {

class Ranking {
 public:
  // Each genome has `length` genes.
  Ranking(size_t most, size_t children, size_t length);

  [[nodiscard]] size_t size() const { return ranked_.size(); }
  [[nodiscard]] size_t length() const { return length_; }
  const Gene* operator[](size_t rank) const { return &genes_[ranked_[rank].place() * length_]; }
  [[nodiscard]] Score score(size_t rank) const { return scores_[ranked_[rank].place()]; }
  // A child must cost less than this to survive.
  [[nodiscard]] float bar() const;

  // Threads may store different children at once. One of them then enters each child's score.
  void store(size_t child, const Gene* genome) {
    std::copy_n(genome, length_, &genes_[child_slots_[child] * length_]);
  }
  void enter(size_t child, Score score) {
    scores_[child_slots_[child]] = score;
    fresh_.emplace_back(score.cost(), child);
  }
  // Keeps the best of the parents and the children that entered, and counts the children kept.
  // Equal costs mark copies, and only the first child of those stays.
  size_t select();

 private:
  // A cost and a place, packed so that integer order is cost order.
  class Entry {
   public:
    Entry() = default;
    Entry(float cost, size_t place)
        : key_(std::uint64_t{std::bit_cast<std::uint32_t>(cost)} << 32U | place) {}
    static Entry last() { return {std::bit_cast<float>(UINT32_MAX), 0}; }
    [[nodiscard]] size_t place() const { return key_ & 0xFFFFFFFFU; }
    [[nodiscard]] std::uint32_t cost_order() const {
      return static_cast<std::uint32_t>(key_ >> 32U);
    }
    [[nodiscard]] Entry at(size_t place) const {
      return {std::bit_cast<float>(cost_order()), place};
    }
    auto operator<=>(const Entry&) const = default;

   private:
    std::uint64_t key_ = 0;
  };

  size_t most_, length_;
  Buffer<Gene> genes_;                      // by slot
  std::vector<Score> scores_;               // by slot
  std::vector<size_t> child_slots_, free_;  // the slot of each child, and those not in use
  std::vector<Entry> ranked_, merged_;      // whose places are slots
  std::vector<Entry> fresh_;                // whose places are the children's numbers
};

}  // namespace asf
