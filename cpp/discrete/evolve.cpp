#include "discrete/evolve.hpp"

#include <bit>
#include <memory>
#include <stdexcept>
#include <utility>

#include "discrete/scorer.hpp"
#include "runtime/parallel.hpp"
#include "runtime/time_model.hpp"

namespace asf {
namespace {

// Samples a lobe at the greatest aperture. Most genomes are far shorter, and see more.
constexpr double kDensity = 4;
constexpr size_t kTableBytes = size_t{4} << 20U;  // larger ones are slower than computing
constexpr size_t kMostGenes = size_t{1} << 29U;   // a gigabyte
// In seconds: a task is short enough for the run to stop on time, and outlasts its handing out.
constexpr double kLongestTask = 1e-3, kShortestTask = 3e-6;
// A repair may carry a child under the bar from this near, 0.5 dB. Without it, results are 0.2 dB
// worse.
constexpr float kSlack = 1.12F;

// One thread's tools.
struct alignas(64) Breeder {
  Breeder(const DesignSpace& space, const SampledProblem* shared)
      : own(shared != nullptr ? nullptr
                              : std::make_unique<SampledProblem>(space, kDensity, kTableBytes)),
        encoding(space),
        scorer(space, shared != nullptr ? *shared : *own) {}

  // Keeps a child's elements apart, and tells whether that changed it.
  bool separate(size_t i, size_t effort, size_t length) {
    const Encoding::Room room = encoding.separate(batch[i], batch.random[i], effort);
    if (room == Encoding::Room::none) {
      std::copy_n(batch.stand_ins[i], length, batch[i]);
      encoding.decode(batch[i]);
    }
    return room != Encoding::Room::had;
  }

  // Scores the batch, and calls visit(place, score) for each that is under the bar, in order.
  template <class Visit>
  void for_viable(float bar, const Visit& visit) {
    const Score* scores = scorer.finish(batch);
    std::uint64_t viable = 0;
    for (size_t i = batch.count; i-- > 0;)
      viable = 2 * viable + static_cast<std::uint64_t>(scores[i].cost() < bar);
    for (; viable != 0; viable &= viable - 1) {
      const auto i = static_cast<size_t>(std::countr_zero(viable));
      visit(i, scores[i]);
    }
  }

  std::unique_ptr<SampledProblem> own;
  Encoding encoding;
  Scorer scorer;
  ChildBatch batch{encoding.size()};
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
  Population(const DesignSpace& space, const Breeding& breeding, Run& run, const Inspector& inspect)
      : space_(space),
        run_(run),
        inspect_(inspect),
        operators_(space, breeding),
        size_(checked_population(breeding.population, operators_)),
        ranking_(operators_.parents(), size_, operators_.length()) {
    breeders_.push_back(std::make_unique<Breeder>(space, nullptr));
    seconds_each_ = breeders_[0]->scorer.seconds() + kBreedingSeconds;
    breeders_.resize(static_cast<size_t>(threads_for(
        seconds_each_ * static_cast<double>(operators_.children()), run.control().threads)));
  }

  void make_first_generation() {
    ChildBatch fallback(breeders_[0]->encoding.size(), 1);
    Random random(run_.control().seed, 0, 1);
    breeders_[0]->encoding.find_room(fallback[0], random);
    // A large layout may not finish even one generation in time.
    if (std::isfinite(run_.seconds_left()) && seconds_each_ > kSlowChild)
      run_.begin_with(space_, breeders_[0]->encoding.design(fallback[0]), evaluator_);
    share_out(
        static_cast<size_t>(std::clamp(run_.evaluations_left(), 1.0, static_cast<double>(size_))));
    make_generation(0, Encoding::kFreshEffort, [&](Breeder& breeder) {
      ChildBatch& batch = breeder.batch;
      for (size_t i = 0; i < batch.count; ++i) breeder.encoding.draw(batch[i], batch.random[i]);
      batch.stand_ins.fill(fallback[0]);
    });
    share_out(operators_.children());
  }

  [[nodiscard]] bool can_breed() const {
    return static_cast<double>(operators_.children()) <= run_.evaluations_left();
  }

  void breed(size_t generation) {
    make_generation(generation, 1,
                    [&](Breeder& breeder) { operators_.mate(ranking_, breeder.batch); });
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
    for (size_t rank = 0; rank < std::min(ranking_.size(), kRunnersUp) && !run_.over(); ++rank) {
      if (samples().total_weight * decibels(ranking_.score(rank).cost()) < run_.best.rank())
        measure_at(rank);
    }
  }

 private:
  static constexpr size_t kRunnersUp = 8;     // more would show in a short run's time
  static constexpr double kSlowChild = 1e-3;  // seconds: a generation may then outlast a limit

  [[nodiscard]] const SampledProblem& samples() const { return *breeders_[0]->own; }

  // Each thread makes its own. Tables that overflow a core's cache are read faster if no other core
  // shares them.
  Breeder& breeder_of(int thread) {
    std::unique_ptr<Breeder>& breeder = breeders_[static_cast<size_t>(thread)];
    if (!breeder) {
      breeder = std::make_unique<Breeder>(space_, samples().tabulated ? nullptr : &samples());
    }
    return *breeder;
  }

  void measure_at(size_t rank) {
    Breeder& breeder = *breeders_[0];
    std::copy_n(ranking_[rank], ranking_.length(), breeder.batch[0]);
    Design design = breeder.encoding.design(breeder.batch[0]);
    if (run_.best.states.empty()) {
      run_.begin_with(space_, std::move(design), evaluator_);
    } else {
      run_.offer(candidate(space_, std::move(design), evaluator_, run_.control().threads));
    }
  }

  // Cuts `count` children into tasks of a batch each. Those at the end of a thread's share are
  // short, so that the threads finish together.
  void share_out(size_t count) {
    const auto lasting = [&](double seconds) {
      return static_cast<size_t>(std::clamp(seconds / seconds_each_, 1.0, 1.0 * ChildBatch::kMost));
    };
    const size_t threads = breeders_.size(), share = ceil_div(count, threads);
    const size_t most = lasting(kLongestTask), least = threads > 1 ? lasting(kShortestTask) : most;
    ends_.assign(1, 0);
    for (size_t thread = 0; thread < threads; ++thread) {
      for (size_t rest = share, size = 0; rest > 0; rest -= size) {
        size = rest <= least ? rest : std::min(ceil_div(rest, 2), most);
        ends_.push_back(std::min(ends_.back() + size, count));
      }
    }
  }

  // Mutates, repairs and scores a batch, and stores those under the bar as children `first` and
  // on. A score from tables costs less than checking distances, so these are then checked only in
  // the few that come near the bar. Any that this changes move to the front and are scored again.
  void score_and_store(Breeder& breeder, size_t first, float bar, size_t effort) {
    ChildBatch& batch = breeder.batch;
    Encoding& encoding = breeder.encoding;
    operators_.mutate(batch);
    const bool plain = encoding.loose() && breeder.scorer.genes_suffice();
    const bool deferred = std::isfinite(bar) && samples().tabulated && !encoding.spacious();
    const float gate = deferred ? bar * kSlack : bar;
    breeder.scorer.set_bar(gate);
    const size_t first_site = space_.variables.size(), stride = batch.stride();
    const size_t length = ranking_.length();
    Gene* child = batch[0];
    for (size_t i = 0, count = batch.count; i < count; ++i, child += stride) {
      if (plain && child[first_site] != 0) continue;
      encoding.repair_totals(child, batch.random[i]);
      if (!deferred) breeder.separate(i, effort, length);
      breeder.scorer.enter(i, encoding, child);
    }
    for (size_t i = 0; inspect_ && !deferred && i < batch.count; ++i)
      inspect_(encoding.design(batch[i]));
    const auto keep = [&](size_t i, size_t number, Score score) {
      if (score.cost() >= bar) return;
      ranking_.store(number, batch[i]);
      breeder.kept.emplace_back(number, score);
      if (inspect_ && deferred) inspect_(encoding.design(batch[i]));
    };
    std::array<size_t, ChildBatch::kMost> numbers;  // NOLINT(*-member-init): set before use
    size_t changed = 0;
    breeder.for_viable(gate, [&](size_t i, Score score) {
      if (!deferred || !breeder.separate(i, effort, length)) return keep(i, first + i, score);
      if (changed < i) std::copy_n(batch[i], length, batch[changed]);
      breeder.scorer.enter(changed, encoding, batch[changed]);
      numbers[changed++] = first + i;
    });
    batch.count = changed;
    breeder.scorer.set_bar(bar);
    if (changed > 0)
      breeder.for_viable(bar, [&](size_t i, Score score) { keep(i, numbers[i], score); });
  }

  // A generation, whose children make() writes a batch at a time.
  template <class Make>
  void make_generation(size_t generation, size_t effort, const Make& make) {
    const float bar = ranking_.bar();
    const Random streams(run_.control().seed, generation, 0);
    const auto task = [&](size_t index, int thread) {
      const size_t first = ends_[index], count = ends_[index + 1] - first;
      if (count == 0 || (index > 0 && run_.over())) return;
      Breeder& breeder = breeder_of(thread);
      breeder.batch.count = count;
      for (size_t i = 0; i < count; ++i) breeder.batch.random[i] = streams.branch(first + i);
      make(breeder);
      score_and_store(breeder, first, bar, effort);
      breeder.made += count;
    };
    parallel_for(ends_.size() - 1, static_cast<int>(breeders_.size()), std::ref(task));

    for (const std::unique_ptr<Breeder>& breeder : breeders_) {
      if (!breeder) continue;
      for (const auto& [number, score] : breeder->kept) ranking_.enter(number, score);
      breeder->kept.clear();
      run_.evaluations += std::exchange(breeder->made, 0);
    }
    operators_.adapt(static_cast<double>(ranking_.select()) /
                     static_cast<double>(operators_.children()));
  }

  const DesignSpace& space_;
  Run& run_;
  const Inspector& inspect_;
  Operators operators_;
  size_t size_;
  Ranking ranking_;
  double seconds_each_ = 0;
  std::vector<std::unique_ptr<Breeder>> breeders_;
  std::vector<size_t> ends_;  // task i makes the children from ends_[i] up to ends_[i + 1]
  GoalEvaluator evaluator_;
  float measured_ = -1;  // the cost of the last leader
};

}  // namespace

void evolve(const DesignSpace& space, const Breeding& breeding, Run& run,
            const Inspector& inspect) {
  Population population(space, breeding, run, inspect);
  for (size_t generation = 0; generation <= breeding.generations; ++generation) {
    generation == 0 ? population.make_first_generation() : population.breed(generation);
    population.measure_leader();
    const bool spent = generation < breeding.generations && !population.can_breed();
    if (spent || generation == breeding.generations) population.measure_rivals();
    const double done = static_cast<double>(generation) /
                        static_cast<double>(std::max<size_t>(breeding.generations, 1));
    if (!run.step(done) || !space.has_designs()) return;
    if (spent) {
      run.ending = Ending::evaluation_limit;
      return;
    }
  }
}

}  // namespace asf
