#include "search/scorer.hpp"

namespace asf {

Samples::Samples(const Layout& layout, double density, size_t table_bytes) {
  bands.resize(layout.bands.size());
  for (size_t b = 0; b < bands.size(); ++b) {
    const Band& band = layout.bands[b];
    total_weight += band.spec.weight;
    bands[b].views = plan_views<float>(band.spec.goal, band.symmetry, band.reach, density);
    for (const View<float>& view : bands[b].views) {
      const bool tabulated = bands[b].rows.emplace_back(layout, band, view).tabulate(table_bytes);
      bands[b].tabulated = bands[b].tabulated && tabulated;
    }
  }
}

Scorer::Scorer(const Layout& layout, const Samples& samples)
    : layout_(&layout), samples_(&samples) {
  for (size_t b = 0; b < layout.bands.size(); ++b) {
    const Band& band = layout.bands[b];
    const Samples::OfBand& own = samples.bands[b];
    const size_t sites = band.sites.end - band.sites.begin;
    OfBand& state = bands_.emplace_back(OfBand{&band,
                                               own.tabulated ? &own.rows : nullptr,
                                               {},
                                               ceil_div(sites, kernels::kRowPad) * kernels::kRowPad,
                                               padded(sites) + kernels::kPad,
                                               {},
                                               {}});
    if (own.tabulated) {
      state.offsets.assign(own.rows.size() * kGroup * state.stride, 0);
      for (const Rows& rows : own.rows) scratch(sum_, kGroup * rows.size());
    } else {
      for (const View<float>& view : own.views) state.fields.emplace_back(view, band.symmetry);
    }
  }
}

void Scorer::enter(size_t place, Encoding& encoding, const Gene* genome) {
  for (OfBand& band : bands_) {
    if (band.tables == nullptr) {
      band.scores[place] = from_fields(band, encoding.decoded(genome), encoding.on(genome));
      continue;
    }
    std::int32_t* offsets = &band.offsets[place * band.stride];
    const size_t sites = band.band->sites.end - band.band->sites.begin;
    for (const Rows& rows : *band.tables) {
      if (rows.is_line()) {
        rows.find_line(genome, offsets);
        if (sites != band.listed) std::fill_n(offsets + sites, kernels::kRowPad, 0);
      } else {
        rows.find_all(encoding.decoded(genome), encoding.on(genome), offsets);
      }
      offsets += kGroup * band.stride;
    }
  }
}

const Score* Scorer::finish(size_t count) {
  for (OfBand& band : bands_) {
    if (band.tables != nullptr) from_tables(band, count);
  }
  if (bands_.size() == 1) return bands_.front().scores.data();
  for (size_t place = 0; place < count; ++place) {
    double log_level = 0, log_penalty = 0;
    for (const OfBand& band : bands_) {
      const Score& own = band.scores[place];
      const double share = band.band->spec.weight / samples_->total_weight;
      log_level += share * std::log(own.level + 1e-30F);
      if (own.penalty > 1) log_penalty += std::max(share, 0.5) * std::log(own.penalty);
    }
    combined_[place] = {std::exp(static_cast<float>(log_level)),
                        std::exp(static_cast<float>(std::min(log_penalty, 60.0)))};
  }
  return combined_.data();
}

// Most children already fail at the head of the rows, and are dropped before the rest.
void Scorer::from_tables(OfBand& band, size_t count) {
  std::array<size_t, kGroup> alive{};
  std::array<Penalty, kGroup> penalties;
  std::array<float, kGroup> highest{}, per_beam{};
  for (size_t place = 0; place < count; ++place) {
    alive[place] = place;
    band.scores[place] = {0, 1};
  }
  const std::int32_t* offsets = band.offsets.data();
  for (const Rows& rows : *band.tables) {
    const size_t size = rows.size();
    for (const Span columns : {Span{0, rows.head()}, Span{rows.head(), rows.width()}}) {
      kernels_->sum_rows(
          rows.table(), {offsets, band.listed, band.stride, alive.data(), count, sum_.data(), size},
          columns, highest.data());
      size_t kept = 0;
      for (size_t i = 0; i < count; ++i) {
        const size_t place = alive[i];
        Score& score = band.scores[place];
        if (columns.begin == 0) {
          const float* sum = &sum_[i * size];
          per_beam[place] = 1 / (sum[0] * sum[0]);
          penalties[place].add(rows, sum, per_beam[place]);
          score.penalty = penalties[place].factor();
        }
        score.level = std::max(score.level, highest[i] * per_beam[place]);
        alive[kept] = place;
        kept += score.cost() > bar_ ? 0 : 1;
      }
      count = kept;
    }
    offsets += kGroup * band.stride;
  }
}

Score Scorer::from_fields(OfBand& band, const double* coordinates, const Gene* on) {
  const kernels::Kernels& k = *kernels_;
  layout_->gather(*band.band, coordinates, on, sites_);
  Score score{0, 1};
  Penalty penalty;
  for (Field<float>& field : band.fields) {
    const View<float>& view = field.view();
    field.evaluate(sites_);
    const float inside =
        k.peak(field.re(), field.im(), view.gain.data(), view.gain.size(), 0, 0).highest;
    const double on_boundary = k.highest(field.boundary.re.data(), field.boundary.im.data(),
                                         view.point_gain.data(), view.point_gain.size());
    for (size_t i = 0; i < view.probes.size(); ++i) {
      penalty.add(view.probes[i],
                  static_cast<float>(power_of({field.probes.re[i], field.probes.im[i]})));
    }
    score = {std::max({score.level, inside, static_cast<float>(on_boundary)}), penalty.factor()};
    if (score.cost() > bar_) break;
  }
  return score;
}

double Scorer::seconds() const {
  double total = 0;
  for (size_t b = 0; b < bands_.size(); ++b) {
    const auto sites =
        static_cast<double>(layout_->bands[b].sites.end - layout_->bands[b].sites.begin);
    for (const Rows& rows : samples_->bands[b].rows) {
      total += sites * ((rows.is_line() ? 3e-9 : 1.5e-8) +
                        (rows.tabulated() ? 1.5e-11 : 5e-11) * static_cast<double>(rows.size()));
    }
  }
  return total;
}

}  // namespace asf
