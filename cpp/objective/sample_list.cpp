#include "objective/sample_list.hpp"

namespace asf {
namespace {

// In lobes. A disc's samples are listed row by row, so one peak shows in several rows this near.
constexpr double kOnePeak = 0.1;

SampledLimit sidelobe(Point at, double gain) { return {at, gain, 1, SampledLimit::Kind::upper, 0}; }

// The top of the quadratic through a grid's local maximum and its neighbours, if they all count.
SampledLimit summit(const SampledGoal<double>& part, size_t index, const double* own) {
  const size_t row = index / part.width(), column = index % part.width();
  const Point at = part.at(row, column);
  if (!part.sky || column == 0 || column + 1 == part.width()) return sidelobe(at, part.gain[index]);
  const double *above = own - part.width(), *below = own + part.width();
  const Point slope{(*below - *above) / 2, (own[1] - own[-1]) / 2};
  const double uu = *below + *above - 2 * *own, vv = own[1] + own[-1] - 2 * *own;
  const double uv = (below[1] - below[-1] - above[1] + above[-1]) / 4;
  const Point step =
      Point{uv * slope.v - vv * slope.u, uv * slope.u - uu * slope.v} * (1 / (uu * vv - uv * uv));
  const double lowest =
      std::min({above[-1], *above, above[1], own[-1], own[1], below[-1], *below, below[1]});
  if (lowest == 0 || !(max_norm(step) < 1)) return sidelobe(at, part.gain[index]);
  const double* gain = &part.gain[index];
  const double before = row > 0 ? *(gain - part.width()) : part.gain[part.width() - 1 - column];
  const Point rise{gain[part.width()] - before, gain[1] - gain[-1]};
  return sidelobe(at + step * Point{part.axes.row_step, part.offset(1) - part.offset(0)},
                  *gain + dot(rise, step) / 2);
}

}  // namespace

SampleList::SampleList(const Goal& goal, const PatternModel& model, const Sampling& sampling)
    : model_(&model),
      extent_(sampling.extent),
      parts_(sample_goal<double>(goal, model.element(), sampling)) {
  const auto* region = goal.minimised<SidelobeRegion>();
  if (region == nullptr || !model.element().tabulated()) return;
  for (const SampledGoal<double>& part : parts_)
    envelopes_.emplace_back(*region, model.element(), sampling,
                            part.sky ? nullptr : &part.direction, 0);
}

void SampleList::take_true_gains(size_t part, std::span<SampledLimit> sidelobes) const {
  if (envelopes_.empty()) return;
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

std::vector<SampledLimit> SampleList::peaks(const PackedElements& elements) {
  // The field is kept only once it has been evaluated, as an interruption leaves it half made.
  std::unique_ptr<FieldOperator> made =
      field_ ? std::move(field_) : model_->field(parts_, Parity::general);
  made->apply(elements);
  field_ = std::move(made);
  std::vector<SampledLimit> list;
  // Calls found(i) for each that no neighbour passes; `width` is zero for a single row.
  const auto for_maxima = [&](SampleValues::Parts field, size_t count, size_t width,
                              const auto& factor, const auto& found) {
    const size_t border = width + 1;
    powers_.assign(count + 2 * border, 0.0);
    double* power = powers_.data() + border;
    for (size_t i = 0; i < count; ++i) power[i] = factor(i) * power_of({field.re[i], field.im[i]});
    // Half of the sky begins half a step from u = 0, so the row before is the first one reversed.
    if (width > 0 && parts_.front().axes.rows.front() > 0)
      std::reverse_copy(power, power + width, power - width);
    for (size_t i = 0; i < count; ++i) {
      const double *own = power + i, *above = own - width, *below = own + width;
      if (*own > own[-1] && *own >= own[1] &&
          *own >= std::max({above[-1], *above, above[1], below[-1], *below, below[1]}))
        found(i);
    }
  };
  for (size_t index = 0; const SampleValues& values : field_->values) {
    const size_t before = list.size();
    const SampledGoal<double>& part = *values.sampled;
    for_maxima(
        values.grid, part.gain.size(), part.sky ? part.width() : 0,
        [&](size_t i) { return part.gain[i]; },
        [&](size_t i) {
          list.push_back(summit(part, i, &powers_[i + 1 + (part.sky ? part.width() : 0)]));
        });
    for_maxima(
        values.boundary, part.points.size(), 0, [&](size_t i) { return part.point_gain[i]; },
        [&](size_t i) { list.push_back(sidelobe(part.points[i], part.point_gain[i])); });
    take_true_gains(index++, std::span(list).subspan(before));

    std::vector<std::pair<double, size_t>> held;
    for_maxima(
        values.limits, part.limits.size(), 0,
        [&](size_t i) { return part.limits[i].gain / part.limits[i].bound; },
        [&](size_t i) { held.emplace_back(-powers_[i + 1], i); });
    std::ranges::sort(held);
    const size_t first = list.size();
    for (const auto& [order, i] : held) {
      const SampledLimit& sample = part.limits[i];
      const auto same = [&](const SampledLimit& other) {
        return other.limit == sample.limit && other.at.v != 0 &&
               length((other.at - sample.at) * extent_) < kOnePeak;
      };
      if (std::ranges::none_of(std::span(list).subspan(first), same)) list.push_back(sample);
    }
  }
  return list;
}

}  // namespace asf
