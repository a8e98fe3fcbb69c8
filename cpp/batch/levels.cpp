#include "batch/levels.hpp"

#include <memory>
#include <mutex>
#include <numeric>
#include <stdexcept>

#include "batch/sampled_search.hpp"
#include "runtime/parallel.hpp"
#include "runtime/range.hpp"

namespace asf {
namespace {

constexpr size_t kFewestSharing = 32;  // arrays; the tables take about as long as so many levels
// Arrays in one product: at most so many, and so many samples, which then stay in the cache.
constexpr size_t kMostTogether = 24, kSamplesTogether = 65'536;
constexpr double kMostError = 4e-4;  // of the level's field, which is 0.0035 dB
// A lobe whose field is this near the beam's may tie with the beam, or be a part of it.
constexpr double kNearTheBeam = 0.9;
// Of the squared inertia of the weights. With less, the active elements may lie on a line.
constexpr double kLeastBreadth = 1e-3;
constexpr Range kSafeTotals{1e-9, 1e9};  // of the weights, for powers in single precision

// With lower sidelobes than these, in dB, the coarse window's error would be too large.
constexpr double kLowestCoarseDb = -27;

struct Question : ArraySet {
  const Element& element;
  const SidelobeQuery& query;

  [[nodiscard]] std::optional<Point> beam(size_t i) const {
    return beams != nullptr ? Point{beams[2 * i], beams[2 * i + 1]} : query.beam;
  }
  // Real weights are converted into `storage`.
  Array array(size_t i, std::vector<Complex>& storage) const {
    Array own = batch[i];
    if (real_weights == nullptr) return own;
    storage.assign(real_weights + i * own.count, real_weights + (i + 1) * own.count);
    own.weights = storage.data();
    return own;
  }
  double measure_alone(size_t i, PatternAnalyzer& analyzer, std::vector<Complex>& storage,
                       SidelobeQuery& own, int threads) const {
    own.beam = beam(i);
    analyzer.load(array(i, storage), element, own, threads);
    return decibels(analyzer.level(own));
  }
  [[nodiscard]] std::optional<SharedSites> shared_sites(const Window& window) const {
    const bool plain = batch.first.z == nullptr && !element.tabulated() && query.climb &&
                       query.reach == 1 && (!query.edge || query.edge->frame.axis == Point{1, 0});
    const bool weighted = batch.first.weights != nullptr || real_weights != nullptr;
    if (!plain || !weighted || batch.count < kFewestSharing || !batch.shares_sites())
      return std::nullopt;
    std::optional<SharedSites> sites = SharedSites::of(batch[0], element, window);
    const bool along_x = query.cuts.empty() || query.cuts == std::vector<Point>{{1, 0}};
    const bool supported =
        sites && (sites->half.planar ? query.cuts.empty() && query.edge && !query.single_lobe
                                     : along_x && !query.planar);
    return supported ? sites : std::nullopt;
  }
};

bool has_breadth(const WeightMoments& m) {
  const double uu = m.uu - m.u * m.u / m.total, vv = m.vv - m.v * m.v / m.total;
  return uu * vv - square(m.uv - m.u * m.v / m.total) > kLeastBreadth * square(m.uu + m.vv);
}

// The levels of weightings of the same sites, in one precision and on one thread.
template <class T>
class SharedLevels {
 public:
  SharedLevels(const Question& question, const SharedSites& sites,
               const SharedTransform<T>& transform)
      : question_(question),
        sites_(sites),
        transform_(transform),
        search_(transform, question.element) {}

  // Writes the levels that it can prove, and leaves in `arrays` those that need more precision.
  void measure(std::vector<size_t>& arrays, double* out) {
    transform(arrays);
    const size_t samples = 2 * sites_.half.samples();
    size_t kept = 0;
    const T* field = fields_.data();
    for (size_t i = 0; i < arrays.size(); field += samples * (positive_[i++] ? 1 : 2)) {
      const std::optional<Found> found = measure(arrays[i], i, field);
      if (!found) continue;
      if (search_.error() > kMostError * found->sidelobe || std::isinf(found->sidelobe)) {
        arrays[kept++] = arrays[i];
      } else if (found->sidelobe < kNearTheBeam * found->beam) {
        out[arrays[i]] = 2 * decibels(found->sidelobe / found->beam);
      }
    }
    arrays.resize(kept);
  }

 private:
  struct Found {
    double beam, sidelobe;
  };

  // Weights that are not positive take two rows of the product.
  void transform(std::span<const size_t> arrays) {
    const size_t count = sites_.x.size();
    T* rows = scratch(weights_, 2 * arrays.size() * count);
    float* sizes = scratch(sizes_, arrays.size() * count);
    size_t used = 0;
    for (size_t i = 0; i < arrays.size(); ++i) {
      const double* real = question_.real_weights;
      const kernels::WeightSums sums = kernels_of<T>().split(
          real != nullptr ? real + arrays[i] * count
                          : reinterpret_cast<const double*>(question_.batch[arrays[i]].weights),
          real != nullptr, count, rows + used * count, rows + (used + 1) * count,
          sizes + i * count);
      totals_[i] = sums.sizes;
      positive_[i] = sums.positive && question_.beam(arrays[i]).value_or(Point{}) == Point{};
      // Weights beyond the range of T would leave values that are not finite beside a neighbour's.
      if (!safe(i)) std::fill_n(rows + used * count, 2 * count, T{0});
      used += positive_[i] ? 1 : 2;
    }
    constexpr size_t width = sizeof(WeightMoments) / sizeof(float);
    kernels::active().f32.multiply({sizes, count, 1, sites_.moments.data(), width,
                                    reinterpret_cast<float*>(moments_.data()), width, arrays.size(),
                                    width, count, false});
    const size_t needed = 2 * (used * sites_.half.samples() + kernels::kPad);
    if (fields_.size() < needed) fields_.assign(needed, T{0});
    transform_.apply(rows, used, fields_.data(), work_);
  }

  [[nodiscard]] bool safe(size_t i) const { return kSafeTotals.clamp(totals_[i]) == totals_[i]; }

  std::optional<Found> measure(size_t array, size_t i, const T* field) {
    const std::optional<Point> given = question_.beam(array);
    if (!safe(i) || (sites_.half.planar ? !has_breadth(moments_[i]) : given && given->v != 0))
      return std::nullopt;
    Found found{totals_[i], 0};
    Point peak;
    if (positive_[i]) {
      search_.load(sites_.half, field, moments_[i]);
    } else {
      whole_.resize(2 * (sites_.whole.samples() + kernels::kPad), T{0});
      transform_.join(field, field + 2 * sites_.half.samples(), whole_.data());
      search_.load(sites_.whole, whole_.data(), moments_[i]);
      SidelobeQuery climb;
      climb.beam = given ? given : search_.summit();
      if (!climb.beam) return std::nullopt;
      try {
        analyzer_.load(question_.array(array, converted_), question_.element, climb, 1);
      } catch (const Unmeasurable&) {
        return std::nullopt;
      }
      peak = analyzer_.beam().at;
      found.beam = std::sqrt(analyzer_.beam().power) * analyzer_.scale();
    }
    const SidelobeQuery& query = question_.query;
    const auto take = [&](std::optional<double> sidelobe) {
      found.sidelobe = std::max(found.sidelobe, sidelobe.value_or(kInfinity));
    };
    if (query.edge) take(search_.outside({given.value_or(peak), query.edge->semi_axes}));
    if (!query.edge || query.single_lobe) take(search_.highest_sidelobe(peak.u));
    return found;
  }

  PatternAnalyzer analyzer_;  // finds the beam of weights that are not positive
  std::vector<Complex> converted_;
  const Question& question_;
  const SharedSites& sites_;
  const SharedTransform<T>& transform_;
  SampledSearch<T> search_;
  Buffer<T> weights_, fields_, whole_, work_;
  Buffer<float> sizes_;
  std::array<WeightMoments, kMostTogether> moments_{};
  std::array<double, kMostTogether> totals_{};
  std::array<bool, kMostTogether> positive_{};
};

// The tables of one precision, which are made when they are first needed, with a user for each
// thread.
template <class T>
class Precision {
 public:
  Precision(const Question& question, std::optional<SharedSites> sites, size_t threads)
      : question_(question), sites_(std::move(sites)), users_(threads) {}

  void measure(size_t thread, std::vector<size_t>& arrays, double* out) {
    if (arrays.empty() || !sites_) return;
    if (!users_[thread]) {
      const std::scoped_lock lock(mutex_);
      if (!transform_) transform_ = std::make_unique<SharedTransform<T>>(*sites_);
      users_[thread] = std::make_unique<SharedLevels<T>>(question_, *sites_, *transform_);
    }
    users_[thread]->measure(arrays, out);
  }

 private:
  const Question& question_;
  std::optional<SharedSites> sites_;
  std::mutex mutex_;
  std::unique_ptr<SharedTransform<T>> transform_;
  std::vector<std::unique_ptr<SharedLevels<T>>> users_;
};

size_t team_for(const Batch& batch, int threads) {
  const double seconds_each =
      3e-7 + static_cast<double>(batch.first.count) * (batch.first.y != nullptr ? 5e-7 : 1e-8);
  return static_cast<size_t>(threads_for(static_cast<double>(batch.count) * seconds_each, threads));
}

// The first array stands for them all. A wrong guess costs only time.
bool has_high_sidelobes(const Question& question) {
  PatternAnalyzer analyzer;
  std::vector<Complex> converted;
  SidelobeQuery query = question.query;
  try {
    return question.measure_alone(0, analyzer, converted, query, 1) > kLowestCoarseDb;
  } catch (const std::invalid_argument&) {
    return false;
  }
}

}  // namespace

std::vector<double> shared_levels(const ArraySet& arrays, const Element& element,
                                  const SidelobeQuery& query, int threads) {
  const Question question{arrays, element, query};
  std::optional<SharedSites> fine = question.shared_sites(Window::fine());
  if (!fine) return {};
  const size_t count = arrays.batch.count, team = team_for(arrays.batch, threads);
  const size_t group =
      std::clamp<size_t>(kSamplesTogether / fine->half.samples(), 1, kMostTogether);
  Precision<float> single(
      question, has_high_sidelobes(question) ? question.shared_sites(Window::coarse()) : fine,
      team);
  Precision<double> precise(question, std::move(fine), team);
  std::vector<double> levels(count, std::nan(""));
  parallel_for(ceil_div(count, group), static_cast<int>(team), [&](size_t index, int thread) {
    std::vector<size_t> left(std::min(group, count - index * group));
    std::iota(left.begin(), left.end(), index * group);
    single.measure(static_cast<size_t>(thread), left, levels.data());
    precise.measure(static_cast<size_t>(thread), left, levels.data());
  });
  return levels;
}

void psll(const ArraySet& arrays, const Element& element, const SidelobeQuery& query, bool lenient,
          double* out, int threads) {
  const std::vector<double> known = shared_levels(arrays, element, query, threads);
  const Question question{arrays, element, query};
  const size_t count = arrays.batch.count, team = team_for(arrays.batch, threads);
  const size_t group =
      std::clamp<size_t>(count / (16 * team), 1, arrays.batch.first.y != nullptr ? 8 : 32);
  // Allocating takes longer than analysing a small array, so a small analyzer is kept for next
  // time.
  thread_local std::unique_ptr<PatternAnalyzer> spare;
  std::vector<std::unique_ptr<PatternAnalyzer>> analyzers(team);
  analyzers.front() = std::move(spare);
  const auto task = [&](size_t index, int thread) {
    std::unique_ptr<PatternAnalyzer>& analyzer = analyzers[static_cast<size_t>(thread)];
    if (!analyzer) analyzer = std::make_unique<PatternAnalyzer>();
    SidelobeQuery own = query;
    std::vector<Complex> converted;
    for (size_t i = index * group; i < std::min((index + 1) * group, count); ++i) {
      try {
        out[i] =
            known.empty() || std::isnan(known[i])
                ? question.measure_alone(i, *analyzer, converted, own, count == 1 ? threads : 1)
                : known[i];
      } catch (const NoBeam&) {
        if (!lenient) throw;
        out[i] = kInfinity;
      } catch (const std::invalid_argument& error) {
        if (count == 1) throw;
        throw std::invalid_argument("array " + std::to_string(i) +
                                    " of the batch: " + error.what());
      }
    }
  };
  parallel_for(ceil_div(count, group), static_cast<int>(team), std::ref(task));
  if (analyzers.front() && analyzers.front()->small()) spare = std::move(analyzers.front());
}

}  // namespace asf
