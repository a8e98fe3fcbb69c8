#include "search/evolve.hpp"

#include <bit>
#include <memory>
#include <stdexcept>
#include <utility>

#include "runtime/parallel.hpp"
#include "search/scorer.hpp"

namespace asf {
namespace {

constexpr double kDensity = 4;                    // samples a lobe, at the greatest aperture
constexpr size_t kTableBytes = size_t{4} << 20U;  // larger ones are slower than computing
constexpr size_t kMostGenes = size_t{1} << 29U;
// A repair may carry a child under the bar from this near, 0.5 dB. Without it, results are 0.2 dB
// worse.
constexpr float kSlack = 1.12F;

// One thread's tools.
struct alignas(64) Nursery {
  Nursery(const Layout& layout, const Samples* shared)
      : own(shared != nullptr ? nullptr : std::make_unique<Samples>(layout, kDensity, kTableBytes)),
        encoding(layout),
        scorer(layout, shared != nullptr ? *shared : *own) {}

  // Keeps a child's elements apart, and tells whether that changed it.
  bool separate(size_t i, size_t effort, size_t length) {
    const Encoding::Room room = encoding.separate(litter[i], litter.random[i], effort);
    if (room == Encoding::Room::none) {
      std::copy_n(litter.stand_ins[i], length, litter[i]);
      encoding.decode(litter[i]);
    }
    return room != Encoding::Room::had;
  }

  // Scores the litter, and calls visit(place, score) for each that is under the bar, in order.
  template <class Visit>
  void for_viable(float bar, const Visit& visit) {
    const Score* scores = scorer.finish(litter);
    std::uint64_t viable = 0;
    for (size_t i = litter.count; i-- > 0;)
      viable = 2 * viable + static_cast<std::uint64_t>(scores[i].cost() < bar);
    for (; viable != 0; viable &= viable - 1) {
      const auto i = static_cast<size_t>(std::countr_zero(viable));
      visit(i, scores[i]);
    }
  }

  std::unique_ptr<Samples> own;
  Encoding encoding;
  Scorer scorer;
  Litter litter{encoding.size()};
  Buffer<std::pair<size_t, Score>> kept;
  size_t made = 0;
};

size_t checked_population(size_t population, const Operators& operators) {
  const size_t genes = operators.length();
  if ((operators.parents() + operators.children()) * genes > kMostGenes) {
    throw std::invalid_argument("population " + std::to_string(population) +
                                " is too large for this layout: the limit is " +
                                std::to_string(kMostGenes / genes / 2));
  }
  return population;
}

class Population {
 public:
  Population(const Layout& layout, const Breeding& breeding, Run& run, const Inspector& inspect)
      : layout_(layout),
        run_(run),
        inspect_(inspect),
        operators_(layout, breeding),
        size_(checked_population(breeding.population, operators_)),
        ranking_(operators_.parents(), size_, operators_.length()) {
    nurseries_.push_back(std::make_unique<Nursery>(layout, nullptr));
    seconds_each_ = nurseries_[0]->scorer.seconds() + 1e-7;
    nurseries_.resize(static_cast<size_t>(threads_for(
        seconds_each_ * static_cast<double>(operators_.children()), run.control().threads)));
  }

  void found() {
    Litter fallback(nurseries_[0]->encoding.size(), 1);
    Random random(run_.control().seed, 0, 1);
    nurseries_[0]->encoding.find_room(fallback[0], random);
    // A large layout may not finish even one generation in time.
    if (std::isfinite(run_.seconds_left()) && seconds_each_ > kSlowChild)
      run_.begin_with(layout_, nurseries_[0]->encoding.design(fallback[0]), judge_);
    share_out(size_);
    spawn(0, 8, [&](Nursery& nursery) {
      Litter& litter = nursery.litter;
      for (size_t i = 0; i < litter.count; ++i) nursery.encoding.draw(litter[i], litter.random[i]);
      litter.stand_ins.fill(fallback[0]);
    });
    share_out(operators_.children());
  }

  void breed(size_t generation) {
    spawn(generation, 1, [&](Nursery& nursery) { operators_.mate(ranking_, nursery.litter); });
  }

  // Measures the leader exactly if it is new: the best of those that meet the limits, if any do.
  void measure_leader() {
    size_t leader = 0;
    while (leader < ranking_.size() && ranking_.score(leader).penalty != 1) ++leader;
    if (leader == ranking_.size()) leader = 0;
    const float cost = ranking_.score(leader).cost();
    if (std::exchange(measured_, cost) != cost) measure_at(leader);
  }

  // Sampling can hide some of a level, so the true best may be among the runners-up.
  void measure_rivals() {
    for (size_t rank = 0; rank < std::min(ranking_.size(), kRivals) && !run_.over(); ++rank) {
      if (samples().total_weight * decibels(ranking_.score(rank).cost()) < run_.best.rank())
        measure_at(rank);
    }
  }

 private:
  static constexpr size_t kRivals = 8;
  static constexpr double kSlowChild = 1e-3;  // seconds

  [[nodiscard]] const Samples& samples() const { return *nurseries_[0]->own; }

  // Each thread makes its own. Tables that overflow a core's cache are read faster if no other core
  // shares them.
  Nursery& nursery_of(int thread) {
    std::unique_ptr<Nursery>& nursery = nurseries_[static_cast<size_t>(thread)];
    if (!nursery) {
      nursery = std::make_unique<Nursery>(layout_, samples().tabulated ? nullptr : &samples());
    }
    return *nursery;
  }

  void measure_at(size_t rank) {
    Nursery& nursery = *nurseries_[0];
    std::copy_n(ranking_[rank], ranking_.length(), nursery.litter[0]);
    Design design = nursery.encoding.design(nursery.litter[0]);
    if (run_.best.verdicts.empty()) {
      run_.begin_with(layout_, std::move(design), judge_);
    } else {
      run_.offer(measure(layout_, std::move(design), judge_, run_.control().threads));
    }
  }

  // Cuts `count` children into tasks of a litter each. Those at the end of a thread's share are
  // short, so that the threads finish together.
  void share_out(size_t count) {
    const auto lasting = [&](double seconds) {
      return static_cast<size_t>(std::clamp(seconds / seconds_each_, 1.0, 1.0 * Litter::kMost));
    };
    const size_t threads = nurseries_.size(), share = ceil_div(count, threads);
    const size_t most = lasting(1e-3), least = threads > 1 ? lasting(3e-6) : most;
    ends_.assign(1, 0);
    for (size_t thread = 0; thread < threads; ++thread) {
      for (size_t rest = share, size = 0; rest > 0; rest -= size) {
        size = rest <= least ? rest : std::min(ceil_div(rest, 2), most);
        ends_.push_back(std::min(ends_.back() + size, count));
      }
    }
  }

  // Mutates, repairs and scores a litter, and stores those under the bar as children `first` and
  // on. A score from tables costs less than checking distances, so these are then checked only in
  // the few that come near the bar. Any that this changes move to the front and are scored again.
  void rear(Nursery& nursery, size_t first, float bar, size_t effort) {
    Litter& litter = nursery.litter;
    Encoding& encoding = nursery.encoding;
    operators_.mutate(litter);
    const bool plain = encoding.loose() && nursery.scorer.genes_suffice();
    const bool deferred = std::isfinite(bar) && samples().tabulated && !encoding.spacious();
    const float gate = deferred ? bar * kSlack : bar;
    nursery.scorer.set_bar(gate);
    const size_t first_site = layout_.variables.size(), stride = litter.stride();
    const size_t length = ranking_.length();
    Gene* child = litter[0];
    for (size_t i = 0, count = litter.count; i < count; ++i, child += stride) {
      if (plain && child[first_site] != 0) continue;
      encoding.repair_totals(child, litter.random[i]);
      if (!deferred) nursery.separate(i, effort, length);
      nursery.scorer.enter(i, encoding, child);
    }
    for (size_t i = 0; inspect_ && !deferred && i < litter.count; ++i)
      inspect_(encoding.design(litter[i]));
    const auto keep = [&](size_t i, size_t number, Score score) {
      if (score.cost() >= bar) return;
      ranking_.store(number, litter[i]);
      nursery.kept.emplace_back(number, score);
      if (inspect_ && deferred) inspect_(encoding.design(litter[i]));
    };
    std::array<size_t, Litter::kMost> numbers;  // NOLINT(*-member-init): set before use
    size_t changed = 0;
    nursery.for_viable(gate, [&](size_t i, Score score) {
      if (!deferred || !nursery.separate(i, effort, length)) return keep(i, first + i, score);
      if (changed < i) std::copy_n(litter[i], length, litter[changed]);
      nursery.scorer.enter(changed, encoding, litter[changed]);
      numbers[changed++] = first + i;
    });
    litter.count = changed;
    nursery.scorer.set_bar(bar);
    if (changed > 0)
      nursery.for_viable(bar, [&](size_t i, Score score) { keep(i, numbers[i], score); });
  }

  // A generation, whose children make() writes a litter at a time.
  template <class Make>
  void spawn(size_t generation, size_t effort, const Make& make) {
    const float bar = ranking_.bar();
    const Random streams(run_.control().seed, generation, 0);
    const auto task = [&](size_t index, int thread) {
      const size_t first = ends_[index], count = ends_[index + 1] - first;
      if (count == 0 || (index > 0 && run_.over())) return;
      Nursery& nursery = nursery_of(thread);
      nursery.litter.count = count;
      for (size_t i = 0; i < count; ++i) nursery.litter.random[i] = streams.branch(first + i);
      make(nursery);
      rear(nursery, first, bar, effort);
      nursery.made += count;
    };
    parallel_for(ends_.size() - 1, static_cast<int>(nurseries_.size()), std::ref(task));

    for (const std::unique_ptr<Nursery>& nursery : nurseries_) {
      if (!nursery) continue;
      for (const auto& [number, score] : nursery->kept) ranking_.enter(number, score);
      nursery->kept.clear();
      run_.evaluations += std::exchange(nursery->made, 0);
    }
    operators_.adapt(static_cast<double>(ranking_.select()) /
                     static_cast<double>(operators_.children()));
  }

  const Layout& layout_;
  Run& run_;
  const Inspector& inspect_;
  Operators operators_;
  size_t size_;
  Ranking ranking_;
  double seconds_each_ = 0;
  std::vector<std::unique_ptr<Nursery>> nurseries_;
  std::vector<size_t> ends_;  // task i makes the children from ends_[i] up to ends_[i + 1]
  Judge judge_;
  float measured_ = -1;  // the cost of the last leader
};

}  // namespace

void evolve(const Layout& layout, const Breeding& breeding, Run& run, const Inspector& inspect) {
  Population population(layout, breeding, run, inspect);
  for (size_t generation = 0; generation <= breeding.generations; ++generation) {
    generation == 0 ? population.found() : population.breed(generation);
    population.measure_leader();
    if (generation == breeding.generations) population.measure_rivals();
    const double done = static_cast<double>(generation) /
                        static_cast<double>(std::max<size_t>(breeding.generations, 1));
    if (!run.step(done)) return;
  }
}

}  // namespace asf
