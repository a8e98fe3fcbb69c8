#include "optimise/vector_space.hpp"

#include <numeric>

#include "optimise/pointing.hpp"
#include "optimise/solve.hpp"

namespace asf {
namespace {

using EntryKind = VectorSpace::Entry::Kind;
// In wavelengths. Where nothing limits a gap, its entry spans the range of its gene, and at least
// this much.
constexpr double kLeastGapRange = 1;
// In wavelengths. It is added to each gap before a chain is fitted, so that a chain whose gaps are
// all at their least can still be stretched.
constexpr double kLeastSlackOfGap = 1e-9;

void add_positions(const Layout& layout, size_t b, std::vector<VectorSpace::Entry>& entries) {
  const Band& band = layout.bands[b];
  for (size_t k = band.variables.begin; k < band.variables.end; ++k) {
    const Variable& v = layout.variables[k];
    if (band.spec.bits > 0 && v.top > 0)
      entries.push_back({EntryKind::gap_step, b, k, {0, 1.0 * v.top}});
    if (band.spec.bits > 0 || v.high <= v.low) continue;
    const bool unlimited = v.share > 0 && std::isinf(band.spec.max_gap) &&
                           std::isinf(layout.chains[static_cast<size_t>(v.chain)].max_length);
    const double high = unlimited ? v.low + std::max(v.step * v.top, kLeastGapRange) : v.high;
    const double unit = v.chain < 0 ? 1 / v.factor : 1;
    entries.push_back({EntryKind::position, b, k, {v.low / unit, high / unit}, unit});
  }
  for (size_t s = band.sites.begin; s < band.sites.end; ++s) {
    if (!layout.sites[s].pinned)
      entries.push_back({band.spec.active > 0 ? EntryKind::priority : EntryKind::on, b, s, {0, 1}});
  }
}

void add_weights(const Band& band, size_t b, const Feed& feed,
                 std::vector<VectorSpace::Entry>& entries) {
  for (size_t s = band.sites.begin; feed.amplitude && s < band.sites.end; ++s) {
    if (feed.step_db > 0) {
      entries.push_back({EntryKind::amplitude_step, b, s, {0, 1.0 * feed.steps_of(feed.step_db)}});
    } else {
      entries.push_back({EntryKind::amplitude, b, s, {feed.least, 1}});
    }
  }
  for (size_t n = 0; feed.phase && n < band.images.size(); ++n) {
    if (feed.phase_bits > 0) {
      entries.push_back({EntryKind::phase_step, b, n, {0, std::ldexp(1.0, feed.phase_bits) - 1}});
    } else {
      entries.push_back({EntryKind::phase, b, n, {-kPi, kPi}});
    }
  }
}

}  // namespace

VectorSpace::VectorSpace(Problem problem) : DesignSpace(std::move(problem), kGapBits) {
  for (size_t b = 0; b < bands.size(); ++b) {
    add_positions(*this, b, entries);
    add_weights(bands[b], b, feed(bands[b]), entries);
  }
  std::ranges::stable_sort(entries, {}, [&](const Entry& each) { return bands[each.band].index; });
}

bool VectorSpace::has_given_sites() const {
  return bands.size() == 1 && std::ranges::none_of(entries, [](const Entry& entry) {
           return entry.kind == EntryKind::position || entry.kind == EntryKind::gap_step;
         });
}

std::vector<std::optional<double>> VectorSpace::shared_levels(
    std::span<const std::optional<Design>> designs, int threads) const {
  const State& own = states.front();
  Elements last;
  std::vector<Complex> weights(designs.size() * element_count());
  for (size_t i = 0; i < designs.size(); ++i) {
    if (const std::optional<Design>& design = designs[i]) {
      last = fed(own, *design);
      std::ranges::copy(last.weights, &weights[i * element_count()]);
    }
  }
  if (last.x.empty()) return std::vector<std::optional<double>>(designs.size());
  const std::vector<std::ptrdiff_t> same(designs.size());
  Batch batch{last.view(planar(own)), designs.size(), {same.data(), same.data(), nullptr, nullptr}};
  batch.first.weights = weights.data();
  return asf::shared_levels(batch, own.goal, *own.model, threads);
}

void VectorObjective::point(std::optional<Design>& design) {
  try {
    if (design) point_beam(*space_, space_->states.front(), *design, evaluator_, 1);
  } catch (const Unmeasurable&) {
    design.reset();
  }
}

VectorObjective::VectorObjective(const VectorSpace& space)
    : space_(&space), encoding_(space), geometry_(space) {}

void VectorObjective::fit(size_t chain, std::vector<double>& values) {
  const Chain& own = space_->chains[chain];
  const std::span variables = space_->variables;
  // Each pass holds at their upper bounds the gaps that the last factor took beyond them.
  for (double& stretch = stretches_[chain] = 0;;) {
    double room = own.max_length, slack = 0;
    for (size_t k = own.variables.begin; k < own.variables.end; ++k) {
      const Variable& v = variables[k];
      const double above = values[k] - v.low + kLeastSlackOfGap;
      const bool stopped = v.low + stretch * above >= v.high;
      room -= v.share * (stopped ? v.high : v.low);
      slack += stopped ? 0 : v.share * above;
    }
    if (stretch == 0 && !own.exact && slack <= room) return;
    if (!(slack > 0 && room / slack > stretch)) break;
    stretch = room / slack;
  }
  for (size_t k = own.variables.begin; k < own.variables.end; ++k) {
    const Variable& v = variables[k];
    if (v.share > 0)
      values[k] =
          std::min(v.low + stretches_[chain] * (values[k] - v.low + kLeastSlackOfGap), v.high);
  }
}

void VectorObjective::before_fit(size_t chain, const std::vector<double>& values,
                                 double* gradient) const {
  if (stretches_[chain] == 0) return;
  const Span own = space_->chains[chain].variables;
  double along = 0, slack = 1e-300;
  for (size_t k = own.begin; k < own.end; ++k) {
    const Variable& v = space_->variables[k];
    if (v.share == 0 || values[k] >= v.high) continue;
    along += gradient[k] * (values[k] - v.low);
    slack += v.share * (values[k] - v.low);
  }
  for (size_t k = own.begin; k < own.end; ++k) {
    const Variable& v = space_->variables[k];
    if (v.share > 0)
      gradient[k] =
          values[k] >= v.high ? 0 : stretches_[chain] * (gradient[k] - v.share * along / slack);
  }
}

void VectorObjective::switch_on_leaders(const Band& band, Design& design) {
  std::vector<size_t> order(band.sites.end - band.sites.begin);
  std::iota(order.begin(), order.end(), band.sites.begin);
  std::ranges::stable_sort(order, std::greater{}, [&](size_t s) { return priorities_[s]; });
  for (auto left = static_cast<int>(band.spec.active); const size_t s : order) {
    design.on[s] = space_->sites[s].copies <= left ? 1 : 0;
    left -= design.on[s] * space_->sites[s].copies;
  }
}

bool VectorObjective::feed(const Band& band, Design& design) const {
  double greatest = 0;
  for (size_t s = band.sites.begin; s < band.sites.end; ++s)
    greatest = std::max(greatest, design.on[s] * sizes_[s]);
  const Feed& own = space_->feed(band);
  if (greatest == 0 || !own.vary()) return greatest > 0;
  design.weights.resize(space_->element_count(), 1);
  const Elements places = own.phase_bits > 0 ? space_->elements(band, design) : Elements{};
  for (size_t n = 0; n < band.images.size(); ++n) {
    const double steering =
        own.phase_bits > 0 ? dot(places.view().at(n), space_->goal(band).beam()) : 0;
    design.weights[band.first_element + n] =
        sizes_[band.images[n].site] / greatest * phasor(turns_[band.first_element + n] + steering);
  }
  return true;
}

std::optional<Design> VectorObjective::decode(const double* vector) {
  Design design({{}, std::vector<std::uint16_t>(space_->sites.size(), 1)});
  design.values.reserve(space_->variables.size());
  for (const Variable& v : space_->variables) design.values.push_back(v.low);
  priorities_.assign(space_->sites.size(), kInfinity);
  sizes_.assign(space_->sites.size(), 1);
  turns_.assign(space_->element_count(), 0);
  for (const VectorSpace::Entry& entry : space_->entries) {
    if (!std::isfinite(*vector)) return std::nullopt;
    const double given = entry.bounds.clamp(*vector++);
    const double value = entry.whole() ? std::round(given) : given;
    const Band& band = space_->bands[entry.band];
    const size_t at = entry.index;
    switch (entry.kind) {
      case EntryKind::position:
        design.values[at] = value * entry.unit;
        break;
      case EntryKind::gap_step:
        design.values[at] += value * space_->variables[at].step;
        break;
      case EntryKind::on:
        design.on[at] = value > 0 ? 1 : 0;
        break;
      case EntryKind::priority:
        priorities_[at] = value;
        break;
      case EntryKind::amplitude:
        sizes_[at] = value;
        break;
      case EntryKind::amplitude_step:
        sizes_[at] = std::pow(10, -value * space_->feed(band).step_db / 20);
        break;
      case EntryKind::phase:
        turns_[band.first_element + at] = value / (2 * kPi);
        break;
      case EntryKind::phase_step:
        turns_[band.first_element + at] = value / (entry.bounds.high + 1);
        break;
    }
  }
  stretches_.assign(space_->chains.size(), 0);
  for (const Band& band : space_->bands) {
    bool repairs = band.spec.active > 0;
    if (repairs) switch_on_leaders(band, design);
    for (size_t c = band.chains.begin; c < band.chains.end; ++c) {
      if (std::isinf(space_->chains[c].max_length)) continue;
      if (band.spec.bits == 0) fit(c, design.values);
      repairs = repairs || band.spec.bits > 0;
    }
    const auto on =
        std::span(design.on).subspan(band.sites.begin, band.sites.end - band.sites.begin);
    if (repairs && (band.spec.active > 0 || std::ranges::count(on, 1) > 0)) {
      // The genes' repair, with the same random numbers every time, so that it is a function.
      std::vector<Gene> genome(encoding_.size());
      Random random(0, 0, 0);
      encoding_.encode(design, genome.data());
      encoding_.repair_totals(genome.data(), random);
      const Arrangement repaired = encoding_.design(genome.data());
      std::copy_n(&repaired.on[band.sites.begin], on.size(), on.begin());
      for (size_t k = band.variables.begin; band.spec.bits > 0 && k < band.variables.end; ++k)
        design.values[k] = repaired.values[k];
    }
    if (!feed(band, design)) return std::nullopt;
  }
  return design;
}

double VectorObjective::smooth(const double* vector, unsigned order, double* gradient) {
  std::fill_n(gradient, space_->entries.size(), 0.0);
  const std::optional<Design> design = decode(vector);
  if (!design) return kInfinity;
  // The objective is kept only after a whole evaluation, as an interruption leaves it half sampled.
  std::optional<DesignObjective> objective = std::exchange(smooth_, std::nullopt);
  if (!objective) objective.emplace(*space_, DesignObjective::Use::alone);
  const WeightVariables& weights = objective->weights();
  std::vector<double> values = design->values;
  values.resize(objective->variables().size());
  weights.write_polar(*design, sizes_, values);
  std::vector<double> slopes(values.size()), by_coordinate(space_->variables.size());
  const double value = objective->evaluate_alone(*design, values, order, slopes);

  // A phase shifter keeps its step when its element moves, so the element's steering error changes.
  for (size_t b = 0; b < space_->bands.size(); ++b) {
    const Band& band = space_->bands[b];
    for (size_t n = 0; space_->feed(band).phase_bits > 0 && n < band.images.size(); ++n) {
      const Point slope =
          band.images[n].back(space_->goal(band).beam()) * slopes[weights.phase(b, n)];
      by_coordinate[space_->sites[band.images[n].site].x] += slope.u;
      by_coordinate[space_->sites[band.images[n].site].y] += slope.v;
    }
  }
  for (size_t k = by_coordinate.size() - 1; k > 0; --k) {
    by_coordinate[space_->variables[k].parent] += by_coordinate[k];
    slopes[k] += by_coordinate[k] * space_->variables[k].factor;
  }
  for (size_t c = 0; c < stretches_.size(); ++c) before_fit(c, design->values, slopes.data());
  constexpr double to_db = 20 / std::numbers::ln10;
  for (const VectorSpace::Entry& entry : space_->entries) {
    const double slope = entry.kind == EntryKind::position ? slopes[entry.index] * entry.unit
                         : entry.kind == EntryKind::amplitude
                             ? slopes[weights.amplitude_of_site(entry.band, entry.index)]
                         : entry.kind == EntryKind::phase
                             ? slopes[weights.phase(entry.band, entry.index)] / (2 * kPi)
                             : 0;
    *gradient++ = entry.bounds.clamp(*vector) == *vector ? to_db * slope : 0;
    ++vector;
  }
  smooth_ = std::move(objective);
  return to_db * value;
}

}  // namespace asf
