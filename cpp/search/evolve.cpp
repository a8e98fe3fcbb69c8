#include "search/evolve.hpp"

#include <bit>
#include <stdexcept>
#include <utility>

#include "runtime/parallel.hpp"
#include "search/scorer.hpp"

namespace asf {
namespace {

constexpr double kDensity = 4;                    // samples a lobe, at the greatest aperture
constexpr size_t kTableBytes = size_t{4} << 20U;  // larger ones are slower than computing
constexpr size_t kMostGenes = size_t{1} << 29U;

// An individual's cost and where its genome is stored, packed so that integer order is cost order.
class Entry {
 public:
  Entry() = default;
  Entry(float cost, size_t slot)
      : key_(std::uint64_t{std::bit_cast<std::uint32_t>(cost)} << 32U | slot) {}
  [[nodiscard]] size_t slot() const { return key_ & 0xFFFFFFFFU; }
  [[nodiscard]] std::uint32_t cost_order() const { return static_cast<std::uint32_t>(key_ >> 32U); }
  auto operator<=>(const Entry&) const = default;

 private:
  std::uint64_t key_ = 0;
};

struct alignas(64) Worker {
  Encoding encoding;
  Scorer scorer;
  Buffer<Gene> children{};
  std::vector<std::pair<size_t, Score>> kept{};
  size_t made = 0;
};

class Population {
 public:
  Population(const Layout& layout, const Breeding& breeding, Run& run, const Inspector& inspect)
      : layout_(layout),
        run_(run),
        inspect_(inspect),
        samples_(layout, kDensity, kTableBytes),
        operators_(layout, breeding),
        size_(breeding.population) {
    workers_.push_back({Encoding(layout), Scorer(layout, samples_)});
    seconds_each_ = workers_[0].scorer.seconds() + 1e-7;
    threads_ = threads_for(seconds_each_ * static_cast<double>(operators_.children()),
                           run.control().threads);
    for (int thread = 1; thread < threads_; ++thread)
      workers_.push_back({Encoding(layout), Scorer(layout, samples_)});
    stride_ = ceil_div(workers_[0].encoding.size(), kernels::kGenePad) * kernels::kGenePad;
    const size_t slots = std::max(size_, operators_.parents() + operators_.children());
    if (slots * stride_ > kMostGenes) {
      throw std::invalid_argument("population " + std::to_string(size_) +
                                  " is too large for this layout: the limit is " +
                                  std::to_string(kMostGenes / stride_ / 2));
    }
    genes_.resize(slots * stride_);
    for (Worker& worker : workers_)
      worker.children.assign(Scorer::kGroup * stride_ + kernels::kPad, 0);
    scores_.resize(slots);
    for (size_t slot = slots; slot-- > 0;) free_.push_back(slot);
  }

  void found() {
    std::vector<Gene> fallback(stride_);
    Random random(run_.control().seed, 0, 1);
    workers_[0].encoding.find_room(fallback.data(), random);
    spawn(0, size_, 8, [&](Gene* genome, Encoding& encoding, Random& own) {
      encoding.draw(genome, own);
      return fallback.data();
    });
  }

  void breed(size_t generation) {
    spawn(generation, operators_.children(), 1,
          [&](Gene* child, Encoding& /*encoding*/, Random& random) {
            const auto [first, second] = operators_.select(ranked_.size(), random);
            const Gene* mother = genome(ranked_[first].slot());
            const Gene* father = genome(ranked_[second].slot());
            if (operators_.drifts(random)) {
              operators_.drift(mother, genome(ranked_[random.below(ranked_.size())].slot()), father,
                               child);
            } else {
              operators_.cross(mother, father, child, random);
            }
            return mother;
          });
  }

  // Measures the leader exactly if it is new: the best of those that meet the limits, if any do.
  void measure_leader() {
    const auto sound = std::find_if(ranked_.begin(), ranked_.end(), [&](Entry entry) {
      return scores_[entry.slot()].penalty == 1;
    });
    const Entry leader = sound != ranked_.end() ? *sound : ranked_.front();
    if (std::exchange(measured_, leader.cost_order()) != leader.cost_order()) measure_at(leader);
  }

  // Sampling can hide some of a level, so the true best may be among the runners-up.
  void measure_rivals() {
    for (size_t rank = 0; rank < std::min(ranked_.size(), kRivals) && !run_.over(); ++rank) {
      if (samples_.total_weight * decibels(scores_[ranked_[rank].slot()].cost()) < run_.best.rank())
        measure_at(ranked_[rank]);
    }
  }

  // Keeps the best parents and children. Equal costs mark copies, and only one of those stays.
  void select() {
    merged_.clear();
    auto parent = ranked_.begin(), child = fresh_.begin();
    size_t survivors = 0;
    while (parent != ranked_.end() || child != fresh_.end()) {
      const bool young = parent == ranked_.end() ||
                         (child != fresh_.end() && child->cost_order() <= parent->cost_order());
      const Entry entry = young ? *child++ : *parent++;
      if (merged_.size() == operators_.parents() ||
          (!merged_.empty() && merged_.back().cost_order() == entry.cost_order())) {
        free_.push_back(entry.slot());
      } else {
        merged_.push_back(entry);
        survivors += young ? 1 : 0;
      }
    }
    ranked_.swap(merged_);
    operators_.adapt(static_cast<double>(survivors) / static_cast<double>(operators_.children()));
  }

 private:
  static constexpr size_t kRivals = 8, kTaken = SIZE_MAX;

  void measure_at(Entry entry) {
    run_.offer(measure(layout_, workers_[0].encoding.design(genome(entry.slot())), judge_));
  }

  Gene* genome(size_t slot) { return &genes_[slot * stride_]; }

  // Makes a group of children in the worker's own memory and scores them. make() writes a genome,
  // and returns one that holds to stand in if it cannot be repaired.
  template <class Make>
  const Score* rear(Worker& worker, Span indices, const Random& streams, size_t effort,
                    const Make& make) const {
    const size_t count = indices.end - indices.begin;
    const auto child = [&](size_t i) { return &worker.children[i * stride_]; };
    std::array<Random, Scorer::kGroup> random;
    std::array<const Gene*, Scorer::kGroup> fallback{};
    for (size_t i = 0; i < count; ++i) {
      random[i] = streams.branch(indices.begin + i);
      fallback[i] = make(child(i), worker.encoding, random[i]);
    }
    for (size_t i = 0; i < count; ++i) operators_.mutate(child(i), random[i]);
    for (size_t i = 0; i < count; ++i) {
      if (!worker.encoding.repair(child(i), random[i], effort)) {
        std::copy_n(fallback[i], stride_, child(i));
        worker.encoding.decode(child(i));
      }
      worker.scorer.enter(i, worker.encoding, child(i));
      if (inspect_) inspect_(worker.encoding.design(child(i)));
    }
    return worker.scorer.finish(count);
  }

  // Adds `count` individuals. Those that can survive are stored and end up in fresh_, best first.
  template <class Make>
  void spawn(size_t generation, size_t count, size_t effort, const Make& make) {
    const size_t first = free_.size() - count;
    auto group =
        static_cast<size_t>(std::clamp((threads_ > 1 ? 2e-5 : 1e-3) / seconds_each_, 1.0, 1e4));
    if (group > Scorer::kGroup) group -= group % Scorer::kGroup;
    const bool full = ranked_.size() == operators_.parents();
    const float bar =
        full ? scores_[ranked_.back().slot()].cost() : std::numeric_limits<float>::infinity();
    const Random streams(run_.control().seed, generation, 0);
    const auto task = [&](size_t index, int thread) {
      if (index > 0 && run_.over()) return;
      Worker& worker = workers_[static_cast<size_t>(thread)];
      worker.scorer.set_bar(bar);
      const size_t end = std::min((index + 1) * group, count);
      for (size_t begin = index * group; begin < end; begin += Scorer::kGroup) {
        const size_t reared = std::min(Scorer::kGroup, end - begin);
        const Score* scores = rear(worker, {begin, begin + reared}, streams, effort, make);
        for (size_t i = 0; i < reared; ++i) {
          if (scores[i].cost() >= bar) continue;
          std::copy_n(&worker.children[i * stride_], stride_, genome(free_[first + begin + i]));
          worker.kept.emplace_back(begin + i, scores[i]);
        }
        worker.made += reared;
      }
    };
    parallel_for(ceil_div(count, group), threads_, std::ref(task));

    fresh_.clear();
    for (Worker& worker : workers_) {
      for (const auto& [i, score] : worker.kept) {
        const size_t slot = std::exchange(free_[first + i], kTaken);
        scores_[slot] = score;
        fresh_.emplace_back(score.cost(), slot);
      }
      worker.kept.clear();
      run_.evaluations += std::exchange(worker.made, 0);
    }
    std::erase(free_, kTaken);
    std::sort(fresh_.begin(), fresh_.end());
  }

  const Layout& layout_;
  Run& run_;
  const Inspector& inspect_;
  Samples samples_;
  Operators operators_;
  size_t size_, stride_ = 0;
  int threads_ = 1;
  double seconds_each_ = 0;
  std::vector<Worker> workers_;
  Judge judge_;
  std::uint32_t measured_ = 0;  // the cost of the last leader
  Buffer<Gene> genes_;
  std::vector<Score> scores_;
  std::vector<size_t> free_;
  std::vector<Entry> ranked_, fresh_, merged_;
};

}  // namespace

void evolve(const Layout& layout, const Breeding& breeding, Run& run, const Inspector& inspect) {
  Population population(layout, breeding, run, inspect);
  for (size_t generation = 0; generation <= breeding.generations; ++generation) {
    generation == 0 ? population.found() : population.breed(generation);
    population.select();
    population.measure_leader();
    if (generation == breeding.generations) population.measure_rivals();
    const double done = static_cast<double>(generation) /
                        static_cast<double>(std::max<size_t>(breeding.generations, 1));
    if (!run.step(done)) return;
  }
}

}  // namespace asf
