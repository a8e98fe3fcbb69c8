#include "search/evolve.hpp"

#include <bit>
#include <stdexcept>

#include "runtime/parallel.hpp"
#include "search/scorer.hpp"

namespace asf {
namespace {

constexpr double kDensity = 4;                   // samples a lobe, at the greatest aperture
constexpr size_t kTableBytes = size_t{1} << 20U;  // larger ones are slower than computing
constexpr size_t kMostGenes = size_t{1} << 29U;

// An individual's cost and where its genome is stored, packed so that integer order is cost order.
class Entry {
 public:
  Entry() = default;
  Entry(float cost, size_t slot) {
    const auto bits = std::bit_cast<std::uint32_t>(cost);
    key_ = std::uint64_t{(bits >> 31U) != 0 ? ~bits : bits | 0x80000000U} << 32U | slot;
  }
  [[nodiscard]] size_t slot() const { return key_ & 0xFFFFFFFFU; }
  [[nodiscard]] std::uint32_t cost_order() const { return static_cast<std::uint32_t>(key_ >> 32U); }
  auto operator<=>(const Entry&) const = default;

 private:
  std::uint64_t key_ = 0;
};

struct alignas(64) Worker {
  Encoding encoding;
  Scorer scorer;
};

class Population {
 public:
  Population(const Layout& layout, const Breeding& breeding, Run& run, const Inspector& inspect)
      : layout_(layout), run_(run), inspect_(inspect), samples_(layout, kDensity, kTableBytes),
        operators_(layout, breeding), size_(breeding.population) {
    workers_.push_back({Encoding(layout), Scorer(layout, samples_)});
    seconds_each_ = workers_[0].scorer.seconds() + 1e-7;
    threads_ = threads_for(seconds_each_ * static_cast<double>(operators_.children()), run.control().threads);
    for (int thread = 1; thread < threads_; ++thread) workers_.push_back({Encoding(layout), Scorer(layout, samples_)});
    stride_ = ceil_div(workers_[0].encoding.size(), 32) * 32;
    const size_t slots = std::max(size_, operators_.parents() + operators_.children());
    if (slots * stride_ > kMostGenes) {
      throw std::invalid_argument("population " + std::to_string(size_) + " is too large for this layout: the limit is " +
                                  std::to_string(kMostGenes / stride_ / 2));
    }
    genes_.resize(slots * stride_);
    for (size_t slot = slots; slot-- > 0;) free_.push_back(slot);
  }

  void found() {
    std::vector<Gene> fallback(stride_);
    Random random(run_.control().seed, 0, size_);
    workers_[0].encoding.find_room(fallback.data(), random);
    spawn(0, size_, [&](Gene* genome, Encoding& encoding, Random& own) {
      encoding.draw(genome, own);
      if (encoding.repair(genome, own, 8)) return;
      std::copy(fallback.begin(), fallback.end(), genome);
      vary(genome, fallback.data(), encoding, own);
    });
  }

  void breed(size_t generation) {
    spawn(generation, operators_.children(), [&](Gene* child, Encoding& encoding, Random& random) {
      const Gene* mother = genome(ranked_[operators_.select(random) % ranked_.size()].slot());
      const Gene* father = genome(ranked_[operators_.select(random) % ranked_.size()].slot());
      operators_.cross(mother, father, child, random);
      vary(child, mother, encoding, random);
    });
  }

  // Measures the best newcomers exactly, while their sampled level leaves them a chance.
  void measure_best() {
    size_t measured = 0;
    for (const Entry entry : fresh_) {
      const Score& score = scores_[entry.slot()];
      const bool met = run_.best.excess == 0;
      if (met && score.cost() >= run_.best.level) break;
      if (met ? score.penalty > 0 : score.penalty > 0 && measured > 0) continue;
      run_.offer(measure(layout_, workers_[0].encoding.design(genome(entry.slot())), judge_));
      if (++measured == kMeasuredEach || run_.over()) break;
    }
  }

  // Keeps the best parents and children. Equal costs mark copies, and only one of those stays.
  void select() {
    merged_.clear();
    auto parent = ranked_.begin(), child = fresh_.begin();
    size_t survivors = 0;
    while (parent != ranked_.end() || child != fresh_.end()) {
      const bool young = parent == ranked_.end() || (child != fresh_.end() && child->cost_order() <= parent->cost_order());
      const Entry entry = young ? *child++ : *parent++;
      if (merged_.size() == operators_.parents() || (!merged_.empty() && merged_.back().cost_order() == entry.cost_order())) {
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
  static constexpr size_t kMeasuredEach = 2;

  Gene* genome(size_t slot) { return &genes_[slot * stride_]; }

  // Mutates and repairs; what cannot be repaired becomes a copy of a genome that holds.
  void vary(Gene* genome, const Gene* fallback, Encoding& encoding, Random& random) const {
    operators_.mutate(genome, random);
    if (encoding.repair(genome, random, 1)) return;
    std::copy_n(fallback, encoding.size(), genome);
    encoding.decode(genome);
  }

  // Makes and scores new individuals. Those that can survive end up in fresh_, best first.
  template <class Make>
  void spawn(size_t generation, size_t count, const Make& make) {
    constexpr float unborn = std::numeric_limits<float>::infinity();
    const size_t first = free_.size() - count;
    const auto group = static_cast<size_t>(std::clamp((threads_ > 1 ? 1e-5 : 1e-3) / seconds_each_, 1.0, 1e4));
    scores_.resize(genes_.size() / stride_);
    fresh_.resize(count);
    const auto task = [&](size_t index, int thread) {
      Worker& worker = workers_[static_cast<size_t>(thread)];
      const bool late = index > 0 && run_.over();
      for (size_t i = index * group; i < std::min((index + 1) * group, count); ++i) {
        const size_t slot = free_[first + i];
        Score score{unborn, 0};
        if (!late) {
          Random random(run_.control().seed, generation, i);
          make(genome(slot), worker.encoding, random);
          score = worker.scorer(worker.encoding.coordinates(), worker.encoding.on(genome(slot)));
          if (inspect_) inspect_(worker.encoding.design(genome(slot)));
        }
        scores_[slot] = score;
        fresh_[i] = {score.cost(), slot};
      }
    };
    parallel_for(ceil_div(count, group), threads_, std::ref(task));
    free_.resize(first);

    const Entry never(unborn, 0), bar = ranked_.size() == operators_.parents() ? ranked_.back() : never;
    size_t kept = 0;
    for (const Entry entry : fresh_) {
      run_.evaluations += entry < never ? 1 : 0;
      if (entry < bar) {
        fresh_[kept++] = entry;
      } else {
        free_.push_back(entry.slot());
      }
    }
    fresh_.resize(kept);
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
    population.measure_best();
    population.select();
    const double done = static_cast<double>(generation) / static_cast<double>(std::max<size_t>(breeding.generations, 1));
    if (!run.step(done)) return;
  }
}

}  // namespace asf
