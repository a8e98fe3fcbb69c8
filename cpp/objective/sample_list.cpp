#include "objective/sample_list.hpp"

#include <map>
#include <utility>

#include "runtime/parallel.hpp"

namespace asf {
namespace {

// In lobes. A disc's samples are listed row by row, so one peak shows in several rows this near.
constexpr double kOnePeak = 0.1;
// A peak with a neighbour under this part of its power is too narrow for a quadratic to place it.
constexpr double kNarrowPeak = 0.4;
constexpr int kClimbingSteps = 4;  // each is half of the one before, from half of the grid's step
constexpr size_t kSamplesInBlock = 16'384;  // for one thread at a time

SampledLimit sidelobe(Point at, double gain) { return {at, gain, 1, SampledLimit::Kind::upper, 0}; }

// The top of the quadratic through a grid's local maximum and its neighbours, if they all count.
std::optional<SampledLimit> summit(const SampledGoal<double>& part, size_t index,
                                   const double* own) {
  const size_t row = index / part.width(), column = index % part.width();
  const Point at = part.at(row, column);
  if (!part.sky || column == 0 || column + 1 == part.width()) return std::nullopt;
  const double *above = own - part.width(), *below = own + part.width();
  const Point slope{(*below - *above) / 2, (own[1] - own[-1]) / 2};
  const double uu = *below + *above - 2 * *own, vv = own[1] + own[-1] - 2 * *own;
  const double uv = (below[1] - below[-1] - above[1] + above[-1]) / 4;
  const Point step =
      Point{uv * slope.v - vv * slope.u, uv * slope.u - uu * slope.v} * (1 / (uu * vv - uv * uv));
  const double lowest =
      std::min({above[-1], *above, above[1], own[-1], own[1], below[-1], *below, below[1]});
  if (lowest < kNarrowPeak * *own || !(max_norm(step) < 1)) return std::nullopt;
  const double* gain = &part.gain[index];
  const double before = row > 0 ? *(gain - part.width()) : part.gain[part.width() - 1 - column];
  const Point rise{gain[part.width()] - before, gain[1] - gain[-1]};
  return sidelobe(at + step * Point{part.axes.row_step, part.offset(1) - part.offset(0)},
                  *gain + dot(rise, step) / 2);
}

}  // namespace

SampleList::SampleList(const Goal& goal, const PatternModel& model, const Sampling& sampling)
    : region_(goal.minimised<SidelobeRegion>()),
      model_(&model),
      extent_(sampling.extent),
      parts_(sample_goal<double>(goal, model.element(), sampling)) {
  if (region_ == nullptr) return;
  for (const SampledGoal<double>& part : parts_)
    envelopes_.emplace_back(*region_, model.element(), sampling,
                            part.sky ? nullptr : &part.direction, 0);
}

void SampleList::take_true_gains(size_t part, std::span<SampledLimit> sidelobes) const {
  if (envelopes_.empty() || !model_->element().tabulated()) return;
  for (SampledLimit& sample : sidelobes) sample = sidelobe(sample.at, envelopes_[part](sample.at));
}

std::vector<SampledLimit> SampleList::all() const {
  std::vector<SampledLimit> list;
  for (size_t index = 0; const SampledGoal<double>& part : parts_) {
    const size_t before = list.size();
    for (size_t i = 0; i < part.gain.size(); ++i) {
      if (part.gain[i] > 0)
        list.push_back(sidelobe(part.at(i / part.width(), i % part.width()), part.gain[i]));
    }
    for (size_t i = 0; i < part.points.size(); ++i)
      list.push_back(sidelobe(part.points[i], part.point_gain[i]));
    take_true_gains(index++, std::span(list).subspan(before));
    list.insert(list.end(), part.limits.begin(), part.limits.end());
  }
  return list;
}

std::vector<Point> SampleList::directions() const {
  std::vector<Point> list;
  for (const SampledGoal<double>& part : parts_) {
    for (size_t i = 0; i < part.gain.size(); ++i)
      list.push_back(part.gain[i] > 0 ? part.at(i / part.width(), i % part.width()) : Point{});
    list.insert(list.end(), part.points.begin(), part.points.end());
    for (const SampledLimit& limit : part.limits) list.push_back(limit.at);
  }
  return list;
}

template <class Power>
std::vector<size_t> SampleList::maxima(size_t count, size_t width, double floor,
                                       const Power& power) {
  const size_t border = width + 1;
  if (powers_.size() < count + 2 * border) powers_.resize(count + 2 * border);
  double* powers = std::fill_n(powers_.data(), border, 0.0);
  std::fill_n(powers + count, border, 0.0);
  const auto fill = [&](size_t first, size_t end) {
    double highest = 0;
#pragma omp simd reduction(max : highest)
    for (size_t i = first; i < end; ++i) {
      powers[i] = power(i);
      highest = powers[i] > highest ? powers[i] : highest;
    }
    return highest;
  };
  const double least = floor * reduce_blocks(count, kSamplesInBlock, fill,
                                             [](double a, double b) { return std::max(a, b); });
  // Half of the sky begins half a step from u = 0, so the row before is the first one reversed.
  if (width > 0 && parts_.front().axes.rows.front() > 0)
    std::reverse_copy(powers, powers + width, powers - width);
  const auto find = [&](size_t first, size_t end) {
    std::vector<size_t> found(end - first + 1);
    size_t used = 0;
    for (size_t i = first; i < end; ++i) {
      const double* own = powers + i;
      found[used] = i;
      used += static_cast<size_t>(*own > std::max({least, own[-1]})) &
              static_cast<size_t>(*own >= std::max({own[1], *(own - width), own[width]}));
    }
    found.resize(used);
    std::erase_if(found, [&](size_t i) {
      const double *above = powers + i - width, *below = powers + i + width;
      return powers[i] < std::max({above[-1], above[1], below[-1], below[1]});
    });
    return found;
  };
  return reduce_blocks(count, kSamplesInBlock, find,
                       [](std::vector<size_t> all, const std::vector<size_t>& more) {
                         all.insert(all.end(), more.begin(), more.end());
                         return all;
                       });
}

void SampleList::climb(size_t part, std::vector<Rough>& rough, const Probe& probe,
                       std::vector<SampledLimit>& list) const {
  const auto gain = [&](Point at) {
    const Point scaled = region_->edge.inward(at);
    return dot(scaled, scaled) >= 1 && dot(at, at) <= square(region_->reach())
               ? envelopes_[part](at)
               : 0;
  };
  const int sides = parts_[part].sky ? 1 : 0;
  std::vector<Point> tried;
  std::vector<float> powers;
  for (int step = 1; step <= kClimbingSteps + 2 * (1 - sides); ++step) {
    tried.clear();
    for (Rough& peak : rough) {
      for (Point& own : peak.steps) own = own * 0.5;
      for (int i = -1; i <= 1; ++i) {
        for (int k = -sides; k <= sides; ++k) {
          if (i != 0 || k != 0)
            tried.push_back(list[peak.index].at + peak.steps[0] * i + peak.steps[1] * k);
        }
      }
    }
    powers.resize(tried.size());
    probe(tried, powers.data());
    for (size_t n = 0; n < tried.size(); ++n) {
      Rough& peak = rough[n / (sides > 0 ? 8 : 2)];
      if (const double own = gain(tried[n]); own * powers[n] > peak.power) {
        peak.power = own * powers[n];
        list[peak.index] = sidelobe(tried[n], own);
      }
    }
  }
}

void SampleList::add_limits(const SampledGoal<double>& part, std::span<const size_t> maxima,
                            std::vector<SampledLimit>& list) const {
  std::vector<std::pair<double, size_t>> highest;
  highest.reserve(maxima.size());
  for (const size_t i : maxima) highest.emplace_back(-powers_[i + 1], i);
  std::ranges::sort(highest);
  std::multimap<double, const SampledLimit*> kept;  // by u, in lobes
  for (const auto& [order, i] : highest) {
    const SampledLimit& sample = part.limits[i];
    const double along = sample.at.u * extent_.u;
    const auto same = [&](const auto& other) {
      return other.second->limit == sample.limit &&
             length((other.second->at - sample.at) * extent_) < kOnePeak;
    };
    if (std::any_of(kept.lower_bound(along - kOnePeak), kept.upper_bound(along + kOnePeak), same))
      continue;
    list.push_back(sample);
    if (sample.at.v != 0) kept.emplace(along, &sample);
  }
}

template <class OnGrid, class OnBoundary, class OnLimit>
void SampleList::add_peaks(size_t index, const OnGrid& on_grid, const OnBoundary& on_boundary,
                           const OnLimit& on_limit, double floor, const Probe* probe,
                           std::vector<SampledLimit>& list) {
  const SampledGoal<double>& part = parts_[index];
  const size_t before = list.size(), width = part.sky ? part.width() : 0;
  const double step = part.offset(1) - part.offset(0);
  const std::array steps = part.sky ? std::array{Point{part.axes.row_step, 0}, Point{0, step}}
                                    : std::array{part.direction * step, Point{}};
  std::vector<Rough> rough;
  for (const size_t i : maxima(part.gain.size(), width, floor,
                               [&](size_t k) { return part.gain[k] * on_grid(k); })) {
    const std::optional<SampledLimit> top = summit(part, i, &powers_[i + 1 + width]);
    if (!top) rough.push_back({list.size(), powers_[i + 1 + width], steps});
    list.push_back(
        top.value_or(sidelobe(part.at(i / part.width(), i % part.width()), part.gain[i])));
  }
  if (probe != nullptr) climb(index, rough, *probe, list);
  for (const size_t i : maxima(part.points.size(), 0, floor,
                               [&](size_t k) { return part.point_gain[k] * on_boundary(k); }))
    list.push_back(sidelobe(part.points[i], part.point_gain[i]));
  take_true_gains(index, std::span(list).subspan(before));
  const auto over_bound = [&](size_t k) {
    return part.limits[k].gain / part.limits[k].bound * on_limit(k);
  };
  add_limits(part, maxima(part.limits.size(), 0, 0, over_bound), list);
}

std::vector<SampledLimit> SampleList::peaks(const PackedElements& elements) {
  // The field is kept only once it has been evaluated, as an interruption leaves it half made.
  std::unique_ptr<FieldOperator> made =
      field_ ? std::move(field_) : model_->field(parts_, Parity::general);
  made->apply(elements);
  field_ = std::move(made);
  const auto of = [](SampleValues::Parts field) {
    return [field](size_t i) { return power_of({field.re[i], field.im[i]}); };
  };
  std::vector<SampledLimit> list;
  for (size_t index = 0; const SampleValues& values : field_->values)
    add_peaks(index++, of(values.grid), of(values.boundary), of(values.limits), 0, nullptr, list);
  return list;
}

std::vector<SampledLimit> SampleList::peaks(const float* powers, double floor, const Probe& probe) {
  const auto next = [&](size_t count) {
    return [own = std::exchange(powers, powers + count)](size_t i) -> double { return own[i]; };
  };
  std::vector<SampledLimit> list;
  for (size_t index = 0; const SampledGoal<double>& part : parts_) {
    const auto on_grid = next(part.gain.size()), on_boundary = next(part.points.size()),
               on_limit = next(part.limits.size());
    add_peaks(index++, on_grid, on_boundary, on_limit, floor, &probe, list);
  }
  return list;
}

}  // namespace asf
