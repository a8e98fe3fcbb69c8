#include "objective/sampled_limits.hpp"

#include <map>
#include <span>

namespace asf {
namespace {

constexpr double kRippleDensity = 16;  // samples a lobe; more would hide nothing worth 0.02 dB
// Each sample of a disc costs a phasor for every element, so a large disc is sampled less densely.
constexpr double kMostInDisc = 3000, kMostInExactDisc = 100'000;

}  // namespace

LimitSampler::LimitSampler(const Goal& given, const Element& element, const Sampling& wanted)
    : goal(given),
      sampling(wanted),
      beam(given.beam()),
      lobes{std::max(wanted.extent.u, 1.0), std::max(wanted.extent.v, 1.0)},
      element_(element),
      beam_gain_(given.minimised<ShapedRegion>() != nullptr ? 1 : element.gain(beam)) {}

double LimitSampler::ripple_density() const {
  return exact() ? sampling.density : std::min(2 * sampling.density, kRippleDensity);
}

double LimitSampler::lobes_along(Point axis) const {
  return std::max(sum_norm(axis * sampling.extent), 1.0);
}

double LimitSampler::gain(Point offset) const { return element_.gain(beam + offset) / beam_gain_; }

SampledLimit& LimitSampler::add(Point offset, double bound, SampledLimit::Kind kind) {
  samples.push_back({offset, gain(offset), bound, kind, place});
  return samples.back();
}

// The lowest and highest frequencies keep all samples. Between them, each cell of offsets keeps
// the sample with the tightest bound.
void LimitSampler::spread(double density) {
  const Range frequencies = goal.frequencies();
  if (frequencies.low == 1 && frequencies.high == 1) return;
  const auto first = std::ranges::find(samples, place, &SampledLimit::limit);
  const std::vector<SampledLimit> own(first, samples.end());
  samples.erase(first, samples.end());
  const Point lever = beam - goal.pivot();
  const auto at_ratio = [&](SampledLimit sample, double ratio) {
    sample.at = (sample.at + lever) * ratio - lever;
    return sample;
  };
  const auto tightness = [](const SampledLimit& sample) {
    return sample.kind == SampledLimit::Kind::lower ? -sample.per_bound : sample.per_bound;
  };
  std::map<std::pair<long, long>, SampledLimit> cells;
  // Samples on the u axis through the pivot each cover a run of cells. The tightest are taken
  // first, so each cell is visited once, however dense the samples are.
  std::vector<SampledLimit> sorted = own;
  const auto beside = std::ranges::stable_partition(
      sorted, [&](const SampledLimit& sample) { return sample.at.v + lever.v == 0; });
  const std::span on_axis(sorted.begin(), beside.begin());
  std::ranges::stable_sort(on_axis, std::greater{}, tightness);
  const double scale = lobes.u * density;
  const auto run_of = [&](const SampledLimit& sample) {
    const Range run = Range::between(at_ratio(sample, frequencies.low).at.u * scale,
                                     at_ratio(sample, frequencies.high).at.u * scale);
    return std::pair(std::lround(std::floor(run.low)) + 1, std::lround(std::ceil(run.high)));
  };
  std::map<long, long> filled;  // the first cell of each run, and the one after its last
  for (SampledLimit sample : on_axis) {
    auto [cell, end] = run_of(sample);
    if (cell >= end) continue;
    auto run = filled.upper_bound(cell);
    if (run != filled.begin() && std::prev(run)->second >= cell) --run;
    const long begin = run != filled.end() ? std::min(run->first, cell) : cell;
    while (cell < end) {
      if (run != filled.end() && run->first <= cell) {
        cell = std::max(cell, run->second);
        run = filled.erase(run);
        continue;
      }
      sample.at.u = static_cast<double>(cell) / scale;
      cells.try_emplace({cell++, std::lround(sample.at.v * lobes.v * density)}, sample);
    }
    filled.emplace(begin, cell);
  }
  for (const SampledLimit& sample : beside) {
    const size_t steps =
        count_above(4 * frequencies.radius() * max_norm((sample.at + lever) * lobes) * density);
    for (size_t i = 1; i < steps; ++i) {
      const SampledLimit moved =
          at_ratio(sample, std::lerp(frequencies.low, frequencies.high,
                                     static_cast<double>(i) / static_cast<double>(steps)));
      const Point cell = moved.at * lobes * density;
      const auto [kept, fresh] =
          cells.try_emplace({std::lround(cell.u), std::lround(cell.v)}, moved);
      if (!fresh && tightness(moved) > tightness(kept->second)) kept->second = moved;
    }
  }
  for (const SampledLimit& sample : own) samples.push_back(at_ratio(sample, frequencies.low));
  for (const auto& [cell, sample] : cells) samples.push_back(sample);
  for (const SampledLimit& sample : own) samples.push_back(at_ratio(sample, frequencies.high));
}

void LimitSampler::for_interval(Range span, double wanted, bool deep, const Visit& visit) {
  const size_t steps = count_above(wanted);
  for (size_t i = 0; i <= steps; ++i) {
    const double turn = steps == 0 ? 0 : kPi * static_cast<double>(i) / static_cast<double>(steps);
    const double part = deep ? (1 - std::cos(turn)) / 2 : turn / kPi;
    visit(Point{span.low + part * (span.high - span.low), 0});
  }
}

void LimitSampler::for_mask(const Mask& mask, double density, bool deep, const Visit& visit) const {
  if (!mask.disc()) {
    const double count = 2 * mask.span.radius() * lobes_along(mask.axis);
    return for_interval(mask.span, count == 0 ? 0 : density * (count + 0.5), deep,
                        [&](Point at) { visit(mask.axis * at.u); });
  }
  const Point across = lobes * mask.radius + Point{0.25, 0.25};
  const double most = exact() ? kMostInExactDisc : kMostInDisc;
  const Point steps =
      across * std::min(density / 2, std::max(std::sqrt(most / (kPi * across.u * across.v)), 2.0));
  const auto rows = static_cast<int>(steps.u), columns = static_cast<int>(steps.v);
  for (int i = -rows; i <= rows; ++i) {
    for (int k = -columns; k <= columns; ++k) {
      const Point at = mask.centre + Point{i / steps.u, k / steps.v} * mask.radius;
      if (mask.contains(at)) visit(at);
    }
  }
  for (const auto& [centre, radius] : {std::pair(mask.centre, mask.radius), {Point{}, 1.0}}) {
    const size_t count = count_above(2 * kPi * max_norm(steps) * radius / mask.radius);
    for (size_t i = 0; i < count && (radius != 1 || length(mask.centre) + mask.radius > 1); ++i) {
      const Point at =
          centre + heading(360 * static_cast<double>(i) / static_cast<double>(count)) * radius;
      if (mask.contains(at)) visit(at);
    }
  }
}

std::vector<SampledLimit> sample_limits(const Goal& goal, const Element& element,
                                        const Sampling& sampling) {
  LimitSampler sampler(goal, element, sampling);
  if (const auto* shaped = goal.minimised<ShapedRegion>()) {
    sampler.for_mask({shaped->main_lobe}, sampler.ripple_density(), false,
                     [&](Point at) { sampler.add(at, 1, SampledLimit::Kind::top); });
  }
  for (const auto& limit : goal.limits) {
    ++sampler.place;
    limit->sample(sampler);
  }
  return std::move(sampler.samples);
}

}  // namespace asf
