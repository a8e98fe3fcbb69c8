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
    : layout_(&layout),
      samples_(&samples),
      kernels_(&kernels::active()),
      fields_(layout.bands.size()),
      single_(layout.bands.size() == 1),
      rows_(layout.sites.size() + kernels::kPad) {
  for (size_t b = 0; b < fields_.size(); ++b) {
    if (samples.bands[b].tabulated) {
      for (const Rows& rows : samples.bands[b].rows) scratch(sum_, rows.size());
    } else {
      for (const View<float>& view : samples.bands[b].views)
        fields_[b].emplace_back(view, layout.bands[b].symmetry);
    }
  }
}

Score Scorer::operator()(Encoding& encoding, const Gene* genome, float bar) {
  const auto of_band = [&](size_t b, float limit) {
    return samples_->bands[b].tabulated
               ? from_tables(b, encoding, genome, limit)
               : from_fields(b, encoding.decoded(genome), encoding.on(genome), limit);
  };
  if (single_) return of_band(0, bar);
  double log_level = 0, log_penalty = 0;
  for (size_t b = 0; b < fields_.size(); ++b) {
    const Score own = of_band(b, std::numeric_limits<float>::infinity());
    const double share = layout_->bands[b].spec.weight / samples_->total_weight;
    log_level += share * std::log(own.level + 1e-30F);
    if (own.penalty > 1) log_penalty += std::max(share, 0.5) * std::log(own.penalty);
  }
  return {std::exp(static_cast<float>(log_level)),
          std::exp(static_cast<float>(std::min(log_penalty, 60.0)))};
}

Score Scorer::from_tables(size_t band, Encoding& encoding, const Gene* genome, float bar) {
  const Span sites = layout_->bands[band].sites;
  const size_t count = sites.end - sites.begin,
               listed = ceil_div(count, kernels::kRowPad) * kernels::kRowPad;
  std::int32_t* offsets = rows_.data();
  float* sum = sum_.data();
  Score score{0, 1};
  Penalty penalty;
  for (const Rows& rows : samples_->bands[band].rows) {
    if (rows.is_line()) {
      rows.find_line(genome, offsets);
    } else {
      rows.find_all(encoding.decoded(genome), encoding.on(genome), offsets);
    }
    if (listed != count) std::fill_n(offsets + count, kernels::kRowPad, 0);
    // Most children already fail at the head of the rows.
    const kernels::Table& table = rows.table();
    const float early = kernels_->sum_rows(table, offsets, listed, {0, rows.head()}, sum);
    const float per_beam = 1 / (sum[0] * sum[0]);
    penalty.add(rows, sum, per_beam);
    score = {std::max(score.level, early * per_beam), penalty.factor()};
    if (score.cost() > bar) break;
    score.level = std::max(
        score.level,
        kernels_->sum_rows(table, offsets, listed, {rows.head(), rows.width()}, sum) * per_beam);
    if (score.cost() > bar) break;
  }
  return score;
}

Score Scorer::from_fields(size_t band, const double* coordinates, const Gene* on, float bar) {
  const kernels::Kernels& k = *kernels_;
  layout_->gather(layout_->bands[band], coordinates, on, sites_);
  Score score{0, 1};
  Penalty penalty;
  for (Field<float>& field : fields_[band]) {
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
    if (score.cost() > bar) break;
  }
  return score;
}

double Scorer::seconds() const {
  double total = 0;
  for (size_t b = 0; b < fields_.size(); ++b) {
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
