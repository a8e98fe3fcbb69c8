#include "peaks/short_line.hpp"

namespace asf {
namespace {

using kernels::kLineRow, kernels::kLineTaps;

constexpr size_t kMostShortTerms = 512;
constexpr double kShortDensity = 1.75;  // samples a lobe, for which the window's errors are known
// Over the sum of the weights, and for the field's change over half a part: the window's own
// errors, and what it multiplies those of the samples by. A sample has up to 24 phasors' rounding.
constexpr double kAliasing = 1.6e-4, kSlopeAliasing = 2.2e-5, kErrorGain = 2.9, kSlopeGain = 0.1;
constexpr double kSampleRounding = 1e-4;
constexpr double kLeastProvable = 4;  // errors, for the field of a lobe
// Half-widths in parts over which a lobe is shown to be concave. The first saves further sums.
constexpr double kConcaveParts[] = {2.5, 1.05};
// Of power: a lobe this near the beam's may tie with it or be a part of it, and one this near the
// best is as good.
constexpr double kNearBeam = 0.9, kAsGood = 1 + 2e-4;

}  // namespace

bool ShortLine::sample(CentredArray& centred, double reach, bool half) {
  if (sampled_ != &centred || reach_ != reach || half_ != half) {
    const double end = std::sqrt(square(reach) - square(centred.offset));
    const double extent = std::max(centred.extent.u, 1.0);
    // With positive weights the power falls until the longest distance has made half a turn.
    view_ = {!half ? -end : centred.coherent ? 0.5 / extent : 0, end};
    const double needed = (end - view_.low) * extent * kShortDensity + kLineTaps;
    sampled_ = nullptr;
    if (!(needed < kernels::kMostLineSamples - kLineRow && view_.radius() > 0.1)) return false;
    const size_t rows = ceil_div(static_cast<size_t>(needed), kLineRow);
    const size_t terms = padded(centred.packed.count);
    cells_ = rows * kLineRow - (kLineTaps - 1);
    const double step = (end - view_.low) / static_cast<double>(cells_);
    per_step_ = 1 / step;
    grid_ = {view_.low - (kLineTaps / 2.0 - 1) * step, step, rows};
    kernels::Terms all = centred.packed.terms(false);
    all.count = terms;
    kernels_->sample_line(all, grid_, scratch(work_, terms * (kLineRow + 2 * rows)), samples_);

    // Derivatives are by half a part. Cauchy's inequality gives the second from the fourth.
    const double unit = kPi * step / kernels::kParts;
    const double second = square(unit) * std::sqrt(centred.total * centred.quartic[0]);
    const double rounding = kSampleRounding + 0x1p-24 * (static_cast<double>(terms) +
                                                         4 * kPi * extent * (end + 16 * step));
    const double error = centred.total * (kAliasing + kErrorGain * rounding);
    doubt_.second = static_cast<float>(second);
    doubt_.third = static_cast<float>(second * unit * extent / 2);
    doubt_.error = static_cast<float>(error);
    doubt_.slope_error =
        static_cast<float>(centred.total * (kSlopeAliasing + kSlopeGain * rounding));
    between_ = error + second * square(kernels::kParts / 2.0) / 8;
    settled_.clear();
    sampled_ = &centred;
    reach_ = reach;
    half_ = half;
  }
  centred.set_unit({grid_.step / 2, 0});
  return true;
}

kernels::Span ShortLine::cells(Range range, bool wholly) const {
  const auto index = [&](double u, double shift) {
    return static_cast<size_t>(std::clamp(cell_of(u) + shift, 0.0, static_cast<double>(cells_)));
  };
  return {index(range.low, wholly ? 1 : 0), index(range.high, wholly ? 0 : 1)};
}

// Within a part the field changes by at most the root of the total times its second derivative.
double ShortLine::bound_at(double u) const {
  if (u < view_.low) return kInfinity;
  const size_t part =
      std::min(static_cast<size_t>(cell_of(u) * kernels::kParts), cells_ * kernels::kParts - 1);
  return square(std::sqrt(kernels_->part_power(samples_, part)) + doubt_.error +
                std::sqrt(sampled_->total * doubt_.second));
}

const ShortLine::Settled* ShortLine::settle(const CentredArray& centred,
                                            const kernels::LevelPart& part, bool precise) {
  const double width = grid_.step / kernels::kParts, low = view_.low + part.index * width;
  for (const Settled& known : settled_) {
    if (known.ends.low <= low && low + width <= known.ends.high) return &known;
  }
  static const Element isotropic;
  const Jet jet = centred.jet({low + (1 + part.vertex) * width / 2, centred.offset});
  ++sums_;
  for (const double parts : kConcaveParts) {
    const double size = 2 * parts / kernels::kParts;
    if (!centred.model(jet, {size, 1}).concave(false)) continue;
    settled_.push_back({{jet.at.u - parts * width, jet.at.u + parts * width},
                        PowerPattern{centred, isotropic}.climb(jet, size, precise, reach_)});
    return &settled_.back();
  }
  return nullptr;
}

[[gnu::flatten]] std::optional<Lobe> ShortLine::highest(CentredArray& centred,
                                                        const PeakQuery& query) {
  if (centred.packed.count > kMostShortTerms || centred.extent.u < 1 || query.window ||
      centred.steering != Point{} || !sample(centred, query.reach, query.half))
    return std::nullopt;
  const size_t count = grid_.rows * kLineRow;
  const double edge = query.edge ? query.edge->radius_along({1, 0}) : 0;
  const Range hidden{query.centre.u - edge, query.centre.u + edge};
  const auto counts = [&](double u) { return u <= hidden.low || u >= hidden.high; };

  // 1. A sampled top that counts is a floor, under which nothing is looked at.
  kernels::Span beam{};
  if (query.edge) {
    beam = cells(hidden, false);
  } else if (query.beam) {
    beam = cells({query.beam->at.u - grid_.step / 2, query.beam->at.u + grid_.step / 2}, false);
  }
  const float* sampled = query.edge || !query.beam ? samples_.highest : samples_.tops;
  const double top = std::sqrt(kernels_->greatest_outside(sampled, count, beam)) - doubt_.error;
  if (top < kLeastProvable * doubt_.error) return std::nullopt;
  const double floor = std::max(square(top), query.floor);
  doubt_.skipped = query.edge ? cells(hidden, true) : kernels::Span{};
  doubt_.least_power = static_cast<float>(floor);
  doubt_.least_sample = static_cast<float>(square(std::max(std::sqrt(floor) - between_, 0.0)));
  kernels::LevelPart parts[kernels::kMostLevelParts];
  size_t left = kernels_->level_parts(samples_, count, doubt_, parts);
  if (left > kernels::kMostLevelParts) return std::nullopt;

  // 2. The places that can be level, highest first. Without a beam, a tie is a doubt.
  Lobe best;
  bool tied = false;
  const auto to_beat = [&] { return best.power * (query.beam ? kAsGood : kNearBeam); };
  const auto offer = [&](const Lobe& lobe) {
    const auto is = [&](const Lobe& other) {
      return std::abs(lobe.at.u - other.at.u) * per_step_ < 1e-3;
    };
    if (query.beam && !query.edge && is(*query.beam)) return;
    if (!query.beam && best.power > 0 && !is(best)) tied = true;
    if (lobe.power > best.power) best = lobe;
  };
  while (left > 0) {
    kernels::LevelPart* next =
        std::ranges::max_element(parts, parts + left, {}, &kernels::LevelPart::bound);
    if (next->bound <= to_beat()) break;
    const Settled* own = settle(centred, *next, query.precise);
    if (own == nullptr) return std::nullopt;
    if (!query.edge || counts(own->lobe.at.u)) offer(own->lobe);
    *next = parts[--left];
  }

  // 3. The ends of the region.
  const auto end = [&](double u) {
    if (std::abs(u) > view_.high || (query.edge && !counts(u)) ||
        bound_at(u) <= std::max(to_beat(), floor))
      return;
    const Jet jet = centred.jet({u, centred.offset});
    ++sums_;
    if (query.edge || !query.beam || PowerPattern{centred, Element()}.rises_outward(jet))
      offer({jet.at, jet.power});
  };
  if (samples_.highest[cells_ - 1] >= doubt_.least_sample) end(view_.high);
  if (!query.half && samples_.highest[0] >= doubt_.least_sample) end(view_.low);
  if (query.edge) end(hidden.high);
  if (query.edge && !query.half) end(hidden.low);

  if (best.power <= query.floor && floor == query.floor) return Lobe{};
  if (tied || best.power * kAsGood < floor ||
      (query.beam && best.power > kNearBeam * query.beam->power))
    return std::nullopt;
  return best;
}

}  // namespace asf
