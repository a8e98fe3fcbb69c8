// The best distinct designs of a run, from which later trials start.
#pragma once

#include "optimise/run.hpp"

namespace asf {

// The number of designs that are kept. With fewer, one early local minimum takes over the search,
// and with more, each design gets too few trials.
constexpr size_t kPool = 8;
constexpr double kSameLevel = 2e-3;  // dB: what two descents to one minimum differ by

struct Elite {
  Measured measured;
  double milestone = kInfinity, tuning = 1;  // as in TrialResult
  size_t attempts = 0;  // the trials that have started from it since it last improved
};

// Of one trial.
struct Outcome {
  std::optional<Elite> elite;
  size_t parent =
      kPool;  // the place of the design that it started from, or kPool for a fresh start
  double seconds = 0;
  std::uint64_t evaluations = 0;
};

// A trial that improves on its parent takes the parent's place, so the members stay diverse.
class ElitePool {
 public:
  [[nodiscard]] const std::vector<Elite>& members() const { return members_; }
  [[nodiscard]] bool full() const { return members_.size() == kPool; }

  void absorb(std::vector<Outcome>& outcomes) {
    for (Outcome& outcome : outcomes) {
      if (outcome.parent == kPool) continue;
      Elite& parent = members_[outcome.parent];
      ++parent.attempts;
      if (outcome.elite && outcome.elite->measured.rank() < parent.measured.rank()) {
        if (outcome.elite->measured.rank() > parent.measured.rank() - kSameLevel)
          outcome.elite->attempts = parent.attempts;
        parent = std::move(*outcome.elite);
      }
    }
    for (Outcome& outcome : outcomes) {
      if (outcome.parent == kPool && outcome.elite) members_.push_back(std::move(*outcome.elite));
    }
    std::stable_sort(members_.begin(), members_.end(), [](const Elite& a, const Elite& b) {
      return a.measured.rank() < b.measured.rank();
    });
    const auto same = [](const Elite& a, const Elite& b) {
      return b.measured.rank() - a.measured.rank() < kSameLevel / 4;
    };
    members_.erase(std::unique(members_.begin(), members_.end(), same), members_.end());
    // A design that has stopped improving is dropped, unless it is the best.
    if (members_.size() > 1) {
      members_.erase(std::remove_if(members_.begin() + 1, members_.end(),
                                    [&](const Elite& e) { return e.attempts > kPatience; }),
                     members_.end());
    }
    if (members_.size() > kPool) members_.resize(kPool);
  }

 private:
  static constexpr size_t kPatience = 150;  // trials without gain, after which few designs improve

  std::vector<Elite> members_;
};

}  // namespace asf
