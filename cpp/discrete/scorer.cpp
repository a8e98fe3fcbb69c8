#include "discrete/scorer.hpp"

#include "runtime/time_model.hpp"

#include <bit>
#include <functional>

namespace asf {
namespace {

// Each piece of the rows is this many times the last: few children outlive a piece.
constexpr size_t kPieceGrowth = 8;
// A band's limits count at least this much, however little its level does.
constexpr double kLeastPenaltyShare = 0.5;
constexpr double kMostLogPenalty = 60;  // so that a cost stays a finite float

// Writes a band's active sites, with equal weights that sum to 1.
void gather(const DesignSpace& space, const Band& band, const double* coordinates, const Gene* on,
            PackedElements& packed) {
  packed.open(band.sites.end - band.sites.begin + 1);
  size_t used = 0;
  int total = 0;
  for (size_t s = band.sites.begin; s < band.sites.end; ++s) {
    const Site& site = space.sites[s];
    packed.x[used] = coordinates[site.x];
    packed.y[used] = coordinates[site.y];
    packed.re[used] = site.copies;
    total += site.copies * on[s];
    used += on[s];
  }
  const double share = 1.0 / total;
  for (size_t n = 0; n < used; ++n) packed.re[n] *= share;
  packed.close(used);
}

}  // namespace

SampledProblem::SampledProblem(const DesignSpace& space, double density, size_t table_bytes) {
  bands.resize(space.bands.size());
  for (size_t b = 0; b < bands.size(); ++b) {
    const Band& band = space.bands[b];
    total_weight += space.state(band).weight;
    bands[b].sampled_goals =
        sample_goal<float>(space.goal(band), space.state(band).model->element(),
                           {band.parity, band.reach, density, true, Sampling::Purpose::genes});
    for (const SampledGoal<float>& sampled : bands[b].sampled_goals) {
      if (!bands[b].rows.emplace_back(space, band, sampled).tabulate(table_bytes))
        tabulated = bands[b].tabulated = false;
    }
  }
}

Scorer::Scorer(const DesignSpace& space, const SampledProblem& samples)
    : space_(&space), samples_(&samples) {
  for (size_t b = 0; b < space.bands.size(); ++b) {
    const Band& band = space.bands[b];
    const SampledProblem::OfBand& own = samples.bands[b];
    const size_t sites = band.sites.end - band.sites.begin;
    OfBand& state = bands_.emplace_back(OfBand{&band,
                                               own.tabulated ? &own.rows : nullptr,
                                               {},
                                               ceil_div(sites, kernels::kRowPad) * kernels::kRowPad,
                                               padded(sites) + kernels::kPad,
                                               {},
                                               {}});
    genes_suffice_ =
        genes_suffice_ && own.tabulated &&
        std::all_of(own.rows.begin(), own.rows.end(), std::mem_fn(&FieldTable::has_arms));
    if (own.tabulated) {
      state.offsets.assign(own.rows.size() * ChildBatch::kMost * state.stride, 0);
      for (const FieldTable& rows : own.rows)
        heads_.resize(std::max(heads_.size(), ChildBatch::kMost * 2 * rows.head()), 1.0F);
    } else {
      for (const SampledGoal<float>& sampled : own.sampled_goals)
        state.fields.emplace_back(sampled, band.parity);
    }
  }
}

void Scorer::enter(size_t place, Encoding& encoding, const Gene* genome) {
  if (genes_suffice_) return;
  const double* coordinates = encoding.decoded(genome);
  const Gene* on = encoding.on(genome);
  for (OfBand& band : bands_) {
    if (band.tables == nullptr) {
      band.scores[place] = from_fields(band, coordinates, on);
      continue;
    }
    std::int32_t* offsets = &band.offsets[place * band.stride];
    for (const FieldTable& rows : *band.tables) {
      if (!rows.has_arms()) rows.find_all(coordinates, on, offsets);
      offsets += ChildBatch::kMost * band.stride;
    }
  }
}

const Score* Scorer::finish(const ChildBatch& batch) {
  for (OfBand& band : bands_) {
    if (band.tables != nullptr) from_tables(band, batch);
  }
  if (bands_.size() == 1) return bands_.front().scores.data();
  for (size_t place = 0; place < batch.count; ++place) {
    double log_level = 0, log_penalty = 0;
    for (const OfBand& band : bands_) {
      const Score& own = band.scores[place];
      const double share = space_->state(*band.band).weight / samples_->total_weight;
      log_level += share * std::log(own.level + 1e-30F);
      if (own.penalty > 1)
        log_penalty += std::max(share, kLeastPenaltyShare) * std::log(own.penalty);
    }
    combined_[place] = {std::exp(static_cast<float>(log_level)),
                        std::exp(static_cast<float>(std::min(log_penalty, kMostLogPenalty)))};
  }
  return combined_.data();
}

// Most children already fail at the head of the rows. The rest is taken in growing pieces, and
// those that pass the bar are dropped after each.
void Scorer::from_tables(OfBand& band, const ChildBatch& batch) {
  Tally& t = tally_;
  const size_t lanes = batch.count;
  t.level.fill(0);
  t.limits.clear();
  t.penalty.fill(1);
  std::uint64_t alive = UINT64_MAX >> (ChildBatch::kMost - batch.count);
  std::int32_t* listed = band.offsets.data();
  for (const FieldTable& rows : *band.tables) {
    if (rows.has_arms())
      rows.find_in_arms(batch[0], batch.count, batch.stride(), listed, band.stride);

    for (Span columns{0, rows.head()}; alive != 0 && columns.begin < columns.end;
         columns = {columns.end, std::min(kPieceGrowth * columns.end, rows.width())}) {
      kernels_->sum_rows(columns.begin == 0 ? rows.heads() : rows.table(),
                         {listed, band.listed, band.stride, alive}, columns, t.highest.data(),
                         heads_.data());
      if (columns.begin == 0) read_heads(rows, lanes);
      for (size_t i = 0; i < lanes; ++i) {
        const float level = t.highest[i] * t.per_beam[i];
        t.level[i] = level > t.level[i] ? level : t.level[i];
        t.cost[i] = t.level[i] * t.penalty[i];
      }
      alive &= kernels_->at_most(t.cost.data(), bar_);
    }
    if (!rows.skirt().empty()) read_skirts(rows, alive);
    listed += ChildBatch::kMost * band.stride;
  }
  for (size_t i = 0; i < lanes; ++i) band.scores[i] = {t.level[i], t.penalty[i]};
}

void Scorer::read_heads(const FieldTable& rows, size_t lanes) {
  Tally& t = tally_;
  const size_t stride = rows.heads().pitch * kernels::kRowUnit, imaginary = rows.heads().imaginary;
  const float* heads = heads_.data();
  for (size_t i = 0; i < lanes; ++i) t.per_beam[i] = 1 / (heads[i * stride] * heads[i * stride]);
  if (rows.limits().empty()) return;
  const float has_imaginary = imaginary != 0 ? 1 : 0;
  t.limits.add(rows.limits(), lanes, [&](size_t k, size_t lane) {
    const float* re = heads + FieldTable::kFirstLimit + k + lane * stride;
    const float im = re[imaginary] * has_imaginary;
    return (*re * *re + im * im) * t.per_beam[lane];
  });
  t.limits.factors(lanes, t.penalty.data());
}

void Scorer::read_skirts(const FieldTable& rows, std::uint64_t alive) {
  const size_t stride = rows.heads().pitch * kernels::kRowUnit, imaginary = rows.heads().imaginary;
  for (; alive != 0; alive &= alive - 1) {
    const auto i = static_cast<size_t>(std::countr_zero(alive));
    const float* head = &heads_[i * stride];
    const float inner = inner_lobe(rows, head, imaginary != 0 ? head + imaginary : nullptr);
    tally_.level[i] = std::max(tally_.level[i], inner * tally_.per_beam[i]);
  }
}

Score Scorer::from_fields(OfBand& band, const double* coordinates, const Gene* on) {
  const kernels::Kernels& k = *kernels_;
  gather(*space_, *band.band, coordinates, on, sites_);
  Score score{0, 1};
  Penalty<1> penalty;
  for (SampledField<float>& field : band.fields) {
    const SampledGoal<float>& sampled = field.sampled();
    field.evaluate(sites_);
    const float inside =
        k.peak(field.re(), field.im(), sampled.gain.data(), sampled.gain.size(), 0, 0).highest;
    const double on_boundary = k.highest(field.boundary.re.data(), field.boundary.im.data(),
                                         sampled.point_gain.data(), sampled.point_gain.size());
    penalty.add(sampled.limits, 1, [&](size_t i, size_t /*lane*/) {
      return static_cast<float>(power_of({field.limits.re[i], field.limits.im[i]}));
    });
    const float inner = inner_lobe(sampled.skirt, field.skirt.re.data(), field.skirt.im.data());
    score = {std::max({score.level, inside, inner, static_cast<float>(on_boundary)}),
             penalty.factor()};
    if (score.cost() > bar_) break;
  }
  return score;
}

double Scorer::seconds() const {
  double total = 0;
  for (size_t b = 0; b < bands_.size(); ++b) {
    const auto sites =
        static_cast<double>(space_->bands[b].sites.end - space_->bands[b].sites.begin);
    for (const FieldTable& rows : samples_->bands[b].rows) {
      total += sites * ((rows.has_arms() ? kArmSeconds : kSiteSeconds) +
                        (rows.tabulated() ? kTableSeconds : kSumSeconds) *
                            static_cast<double>(rows.size()));
    }
  }
  return total;
}

}  // namespace asf
