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
  static Entry last() { return {std::bit_cast<float>(UINT32_MAX), 0}; }
  [[nodiscard]] size_t slot() const { return key_ & 0xFFFFFFFFU; }
  [[nodiscard]] std::uint32_t cost_order() const { return static_cast<std::uint32_t>(key_ >> 32U); }
  auto operator<=>(const Entry&) const = default;

 private:
  std::uint64_t key_ = 0;
};

struct alignas(64) Worker {
  Encoding encoding;
  Scorer scorer;
  Litter litter{encoding.size()};
  Buffer<std::pair<size_t, Score>> kept{};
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
    hire();
    stride_ = workers_[0].litter.stride();
    const size_t slots = std::max(size_, operators_.parents() + operators_.children());
    if (slots * stride_ > kMostGenes) {
      throw std::invalid_argument("population " + std::to_string(size_) +
                                  " is too large for this layout: the limit is " +
                                  std::to_string(kMostGenes / stride_ / 2));
    }
    genes_.resize(slots * stride_);

    scores_.resize(slots);
    for (size_t slot = slots; slot-- > 0;) free_.push_back(slot);
  }

  void found() {
    std::vector<Gene> fallback(stride_);
    Random random(run_.control().seed, 0, 1);
    workers_[0].encoding.find_room(fallback.data(), random);
    spawn(0, size_, 8, [&](Worker& worker) {
      Litter& litter = worker.litter;
      for (size_t i = 0; i < litter.count; ++i) worker.encoding.draw(litter[i], litter.random[i]);
      litter.stand_ins.fill(fallback.data());
    });
  }

  void breed(size_t generation) {
    parents_.resize(ranked_.size());
    std::transform(ranked_.begin(), ranked_.end(), parents_.begin(),
                   [genes = genes_.data(), stride = stride_](Entry entry) {
                     return genes + entry.slot() * stride;
                   });
    spawn(generation, operators_.children(), 1,
          [&](Worker& worker) { operators_.mate(parents_, worker.litter); });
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
    const size_t most = operators_.parents();
    merged_.resize(ranked_.size() + fresh_.size());
    ranked_.push_back(Entry::last());
    const Entry* parent = ranked_.data();
    Entry* out = merged_.data();
    size_t survivors = 0;
    std::uint32_t last = Entry::last().cost_order();
    for (const Entry child : fresh_) {
      for (Entry elder = *parent; elder.cost_order() < child.cost_order(); elder = *++parent)
        *out++ = elder;
      if (std::exchange(last, child.cost_order()) == child.cost_order()) {
        free_.push_back(child.slot());
        continue;
      }
      survivors += static_cast<size_t>(static_cast<size_t>(out - merged_.data()) < most);
      *out++ = child;
      if (parent->cost_order() == last) free_.push_back(parent++->slot());
    }
    out = std::copy(parent, &std::as_const(ranked_).back(), out);
    merged_.resize(static_cast<size_t>(out - merged_.data()));
    for (; merged_.size() > most; merged_.pop_back()) free_.push_back(merged_.back().slot());
    ranked_.swap(merged_);
    operators_.adapt(static_cast<double>(survivors) / static_cast<double>(operators_.children()));
  }

 private:
  static constexpr size_t kRivals = 8, kTaken = SIZE_MAX;

  // Tables that overflow a core's own cache are read faster if no other core shares them.
  void hire() {
    const auto others = static_cast<size_t>(threads_ - 1);
    const bool copies = std::all_of(samples_.bands.begin(), samples_.bands.end(),
                                    [](const Samples::OfBand& band) { return band.tabulated; });
    copies_.resize(copies ? others : 0);
    parallel_for(copies_.size(), threads_, [&](size_t index, int /*thread*/) {
      copies_[index].emplace(layout_, kDensity, kTableBytes);
    });
    for (size_t i = 0; i < others; ++i)
      workers_.push_back({Encoding(layout_), Scorer(layout_, copies ? *copies_[i] : samples_)});
  }

  void measure_at(Entry entry) {
    run_.offer(measure(layout_, workers_[0].encoding.design(genome(entry.slot())), judge_));
  }

  Gene* genome(size_t slot) { return &genes_[slot * stride_]; }

  // Keeps a child's elements apart, and tells whether that changed it.
  bool separate(Worker& worker, size_t i, size_t effort) const {
    Litter& litter = worker.litter;
    const Encoding::Room room = worker.encoding.separate(litter[i], litter.random[i], effort);
    if (room == Encoding::Room::none) {
      std::copy_n(litter.stand_ins[i], stride_, litter[i]);
      worker.encoding.decode(litter[i]);
    }
    return room != Encoding::Room::had;
  }

  // Scores the litter, and calls visit(place, score) for each that is under the bar, in order.
  template <class Visit>
  static void for_viable(Worker& worker, float bar, const Visit& visit) {
    const Score* scores = worker.scorer.finish(worker.litter);
    std::uint64_t viable = 0;
    for (size_t i = worker.litter.count; i-- > 0;)
      viable = 2 * viable + static_cast<std::uint64_t>(scores[i].cost() < bar);
    for (; viable != 0; viable &= viable - 1) {
      const auto i = static_cast<size_t>(std::countr_zero(viable));
      visit(i, scores[i]);
    }
  }

  // Mutates, repairs and scores the worker's litter, and keeps those under the bar as children
  // `begin` and on. Few pass a bar, so distances are checked only in those; any that must then be
  // changed move to the front of the litter and are scored again.
  void rear(Worker& worker, size_t begin, float bar, size_t effort) {
    Litter& litter = worker.litter;
    Encoding& encoding = worker.encoding;
    operators_.mutate(litter);
    const bool plain = encoding.loose() && worker.scorer.genes_suffice();
    const bool deferred = std::isfinite(bar) && !encoding.spacious();
    const size_t first_site = layout_.variables.size(), stride = stride_;
    Gene* child = litter[0];
    for (size_t i = 0, count = litter.count; i < count; ++i, child += stride) {
      if (plain && child[first_site] != 0) continue;
      encoding.repair_totals(child, litter.random[i]);
      if (!deferred) separate(worker, i, effort);
      worker.scorer.enter(i, encoding, child);
    }
    const auto keep = [&](size_t place, size_t number, Score score) {
      std::copy_n(litter[place], stride, genome(free_[free_.size() - spawning_ + number]));
      worker.kept.emplace_back(number, score);
      if (inspect_) inspect_(encoding.design(litter[place]));
    };
    std::array<size_t, Litter::kMost> numbers;  // NOLINT(*-member-init): set before use
    size_t changed = 0;
    for_viable(worker, bar, [&](size_t i, Score score) {
      if (!deferred || !separate(worker, i, effort)) return keep(i, begin + i, score);
      if (changed < i) std::copy_n(litter[i], stride, litter[changed]);
      worker.scorer.enter(changed, encoding, litter[changed]);
      numbers[changed++] = begin + i;
    });
    if (changed == 0) return;
    litter.count = changed;
    for_viable(worker, bar, [&](size_t i, Score score) { keep(i, numbers[i], score); });
  }

  // Adds `count` individuals, which make() writes a litter at a time. Those that can survive are
  // stored and end up in fresh_, best first.
  template <class Make>
  void spawn(size_t generation, size_t count, size_t effort, const Make& make) {
    const size_t first = free_.size() - count;
    spawning_ = count;
    auto group =
        static_cast<size_t>(std::clamp((threads_ > 1 ? 1.5e-5 : 1e-3) / seconds_each_, 1.0, 1e4));
    if (group > Litter::kMost) group -= group % Litter::kMost;
    const bool full = ranked_.size() == operators_.parents();
    const float bar =
        full ? scores_[ranked_.back().slot()].cost() : std::numeric_limits<float>::infinity();
    const Random streams(run_.control().seed, generation, 0);
    const auto task = [&](size_t index, int thread) {
      if (index > 0 && run_.over()) return;
      Worker& worker = workers_[static_cast<size_t>(thread)];
      worker.scorer.set_bar(bar);
      const size_t end = std::min((index + 1) * group, count);
      Litter& litter = worker.litter;
      for (size_t begin = index * group, size = 0; begin < end; begin += size) {
        const size_t rest = end - begin;  // the last two litters share theirs
        litter.count = size = rest > Litter::kMost && rest < 2 * Litter::kMost
                                  ? rest / 2
                                  : std::min(rest, Litter::kMost);
        for (size_t i = 0; i < size; ++i) litter.random[i] = streams.branch(begin + i);
        make(worker);
        rear(worker, begin, bar, effort);
        worker.made += size;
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
    size_t left = first;
    for (const size_t slot : std::span(free_).subspan(first)) {
      free_[left] = slot;
      left += static_cast<size_t>(slot != kTaken);
    }
    free_.resize(left);
    std::sort(fresh_.begin(), fresh_.end());
  }

  const Layout& layout_;
  Run& run_;
  const Inspector& inspect_;
  Samples samples_;
  std::vector<std::optional<Samples>> copies_;
  Operators operators_;
  size_t size_, stride_ = 0, spawning_ = 0;
  int threads_ = 1;
  double seconds_each_ = 0;
  std::vector<Worker> workers_;
  Judge judge_;
  std::uint32_t measured_ = 0;  // the cost of the last leader
  Buffer<Gene> genes_;
  std::vector<Score> scores_;
  std::vector<size_t> free_;
  std::vector<const Gene*> parents_;  // the genomes of ranked_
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
