#include "discrete/incremental_pattern.hpp"

#include "discrete/decibels.hpp"

namespace asf {
namespace {

constexpr size_t kPrescreenedWidth = 768;  // narrower rows are summed sooner than prescreened
constexpr size_t kPrescreenedPart = 4;     // a quarter of the samples shows most bad moves
// Without a table, a sum costs as much as this many values, and each value as that many.
constexpr size_t kSumWork = 2000, kValueWork = 5;

}  // namespace

IncrementalPattern::IncrementalPattern(const DesignSpace& space, const SampledProblem& samples)
    : space_(&space),
      samples_(&samples),
      encoding_(space),
      sites_of_(space.variables.size()),
      states_(space.bands.size()) {
  for (size_t s = 0; s < space.sites.size(); ++s) {
    sites_of_[space.sites[s].x].push_back(s);
    sites_of_[space.sites[s].y].push_back(s);
  }
  fields_.resize(states_.size());
  for (size_t b = 0; b < states_.size(); ++b) {
    for (const SampledGoal<float>& sampled : samples.bands[b].sampled_goals)
      fields_[b].emplace_back(sampled, space.bands[b].parity);
    for (const FieldTable& rows : samples.bands[b].rows)
      states_[b].fields.emplace_back(rows.size());
  }
  trials_ = states_;
  rows_.resize(3 * space.sites.size());
  weights_.resize(rows_.size());
}

void IncrementalPattern::reset(const std::vector<Gene>& genome, int squarings) {
  genome_ = genome;
  squarings_ = squarings;
  encoding_.decode(genome_.data());
  before_.assign(encoding_.coordinates(), encoding_.coordinates() + space_->variables.size());
  for (size_t b = 0; b < states_.size(); ++b) {
    State& state = states_[b];
    terms_.clear();
    state.elements = 0;
    for (size_t s = space_->bands[b].sites.begin; s < space_->bands[b].sites.end; ++s) {
      if (encoding_.on(genome_.data())[s] == 0) continue;
      terms_.push_back({s, before_.data(), 1});
      state.elements += space_->sites[s].copies;
    }
    sum(b, nullptr, state);
    rate(b, 1, state);
    const float scale = 1 / state.highest;
    rate(b, scale, state, Extent::start);
    state.partial = state.smooth;
    rate(b, scale, state);
  }
}

void IncrementalPattern::set_level(size_t variable, int level) {
  changes_.push_back({variable, genome_[variable]});
  genome_[variable] = static_cast<Gene>(level);
}

void IncrementalPattern::flip(size_t site) {
  flipped_.push_back(site);
  encoding_.on(genome_.data())[site] ^= 1U;
}

size_t IncrementalPattern::columns(const FieldTable& rows, Extent extent) {
  return extent == Extent::whole ? rows.width()
                                 : std::max(rows.head(), padded(rows.width() / kPrescreenedPart));
}

void IncrementalPattern::sum(size_t band, const State* base, State& into, Extent extent) {
  const kernels::Kernels& k = kernels::active();
  for (size_t sampled = 0; sampled < into.fields.size(); ++sampled) {
    const FieldTable& rows = samples_->bands[band].rows[sampled];
    const float* from = base != nullptr ? base->fields[sampled].data() : nullptr;
    float* field = into.fields[sampled].data();
    const size_t width = columns(rows, extent), parts = rows.imaginary(field) != nullptr ? 2 : 1;
    work += rows.tabulated() ? parts * width * (2 + terms_.size())
                             : kSumWork + rows.size() * (kValueWork + terms_.size() / 4);
    if (rows.tabulated() || terms_.empty()) {
      for (size_t i = 0; i < terms_.size(); ++i) {
        rows_[i] = rows.table().values + rows.find(terms_[i].site, terms_[i].coordinates);
        weights_[i] = terms_[i].weight;
      }
      for (size_t at = 0; at < rows.size(); at += rows.width())
        k.blend(from, rows_.data(), weights_.data(), terms_.size(), {at, at + width}, field);
      continue;
    }
    sites_.open(terms_.size());
    for (size_t n = 0; n < terms_.size(); ++n) {
      const Site& site = space_->sites[terms_[n].site];
      sites_.x[n] = terms_[n].coordinates[site.x];
      sites_.y[n] = terms_[n].coordinates[site.y];
      sites_.re[n] = static_cast<double>(terms_[n].weight) * site.copies;
    }
    sites_.close(terms_.size());
    fields_[band][sampled].evaluate(sites_);
    rows.copy(fields_[band][sampled], field);
    const float one = 1;
    if (from != nullptr) k.blend(from, &field, &one, 1, {0, rows.size()}, field);
  }
}

// `scale` should bring the highest power near to 1.
void IncrementalPattern::rate(size_t band, float scale, State& state, Extent extent) const {
  const float per_beam =
      1 / (static_cast<float>(state.elements) * static_cast<float>(state.elements));
  float total = 0;
  state.highest = 1e-12F;
  Penalty<1> penalty;
  for (size_t sampled = 0; sampled < state.fields.size(); ++sampled) {
    const FieldTable& rows = samples_->bands[band].rows[sampled];
    const float* field = state.fields[sampled].data();
    const kernels::Peak peak =
        kernels::active().peak(field, rows.imaginary(field), rows.gain(), columns(rows, extent),
                               scale * per_beam, squarings_);
    state.highest = std::max(state.highest, peak.highest * per_beam);
    total += peak.sum;
    penalty.add(rows.limits(), 1, [&, im = rows.imaginary(field)](size_t limit, size_t /*lane*/) {
      const size_t k = FieldTable::kFirstLimit + limit;
      return (field[k] * field[k] + (im != nullptr ? im[k] * im[k] : 0)) * per_beam;
    });
    if (rows.skirt().empty()) continue;
    const float inner = inner_lobe(rows, field, rows.imaginary(field)) * per_beam;
    state.highest = std::max(state.highest, inner);
    float soft = scale * inner;
    for (int i = 0; i < squarings_; ++i) soft *= soft;
    total += soft;
  }
  state.penalty = penalty.factor() > 1 ? quick_decibels(penalty.factor()) : 0;
  const float norm =
      quick_decibels(total) / static_cast<float>(1 << squarings_) - quick_decibels(scale);
  state.smooth = static_cast<float>(space_->states[band].weight) * norm + state.penalty;
}

void IncrementalPattern::collect_terms(Span moved) {
  const double* now = encoding_.coordinates();
  const Gene* on = encoding_.on(genome_.data());
  terms_.clear();
  for (const size_t s : flipped_) {
    terms_.push_back(on[s] != 0 ? Term{s, now, 1} : Term{s, before_.data(), -1});
  }
  for (size_t k = moved.begin; k < moved.end; ++k) {
    if (std::abs(now[k] - before_[k]) < 1e-9) continue;
    for (const size_t s : sites_of_[k]) {
      if (on[s] == 0 || std::find(flipped_.begin(), flipped_.end(), s) != flipped_.end()) continue;
      terms_.push_back({s, before_.data(), -1});
      terms_.push_back({s, now, 1});
    }
  }
}

void IncrementalPattern::undo(Span moved) {
  for (auto change = changes_.rbegin(); change != changes_.rend(); ++change)
    genome_[change->gene] = change->before;
  for (const size_t s : flipped_) encoding_.on(genome_.data())[s] ^= 1U;
  std::copy(before_.data() + moved.begin, before_.data() + moved.end,
            encoding_.coordinates() + moved.begin);
}

// Nearly all moves fail, and most by so much that the first of the shuffled samples shows it.
bool IncrementalPattern::improves(size_t band, float tolerated) {
  const State& state = states_[band];
  State& trial = trials_[band];
  const SampledProblem::OfBand& own = samples_->bands[band];
  const float scale = 1 / state.highest;

  if (own.tabulated && own.rows.front().size() >= kPrescreenedWidth) {
    sum(band, &state, trial, Extent::start);
    rate(band, scale, trial, Extent::start);
    trial.partial = trial.smooth;
    const float doubt = tolerated / 2 + 1 / std::sqrt(static_cast<float>(state.elements));  // in dB
    if (trial.partial > state.partial + tolerated + doubt) return false;
  }
  sum(band, &state, trial);
  rate(band, scale, trial);
  return trial.smooth < state.smooth + tolerated;
}

bool IncrementalPattern::attempt(size_t band, float tolerated) {
  Span moved{1, 1};
  bool holds = true;
  if (!changes_.empty()) {
    const Chain& chain =
        space_->chains[static_cast<size_t>(space_->variables[changes_[0].gene].chain)];
    moved = {chain.variables.end, chain.variables.end};
    std::int64_t added = 0;
    size_t last = 0;
    double shifted = 0;
    for (const Change& change : changes_) {
      moved.begin = std::min(moved.begin, change.gene);
      last = std::max(last, change.gene);
      shifted += space_->variables[change.gene].factor * (genome_[change.gene] - change.before);
      added += std::int64_t{space_->variables[change.gene].share} *
               (genome_[change.gene] - change.before);
    }
    // Changes that cancel within one arm leave everything beyond them in place.
    const Variable &inner = space_->variables[moved.begin], &outer = space_->variables[last];
    if (shifted == 0 && inner.share > 0 && inner.factor * outer.factor > 0) moved.end = last + 1;
    if (added != 0 && std::isfinite(chain.max_length)) {
      std::int64_t levels = 0;
      for (size_t k = chain.variables.begin; k < chain.variables.end; ++k)
        levels += std::int64_t{space_->variables[k].share} * genome_[k];
      holds = !chain.exact && levels <= chain.max_levels;
    }
    encoding_.decode(genome_.data(), moved);
  }
  State &state = states_[band], &trial = trials_[band];
  trial.elements = state.elements;
  for (const size_t s : flipped_)
    trial.elements += (encoding_.on(genome_.data())[s] != 0 ? 1 : -1) * space_->sites[s].copies;
  holds = holds && trial.elements > 0;
  bool neutral = false;
  if (holds) {
    collect_terms(moved);
    neutral = terms_.empty();
    holds =
        (neutral || improves(band, tolerated)) && (changes_.empty() || encoding_.collision_free());
  }
  if (holds) {
    if (!neutral) std::swap(state, trial);
    std::copy(encoding_.coordinates() + moved.begin, encoding_.coordinates() + moved.end,
              before_.data() + moved.begin);
  } else {
    undo(moved);
  }
  changes_.clear();
  flipped_.clear();
  return holds && !neutral;
}

IncrementalPattern::Cost IncrementalPattern::cost() const {
  Cost total;
  for (size_t b = 0; b < states_.size(); ++b) {
    total.level +=
        static_cast<float>(space_->states[b].weight) * quick_decibels(states_[b].highest);
    total.penalty += states_[b].penalty;
  }
  return total;
}

}  // namespace asf
