#include "search/scorer.hpp"

#include <bit>

namespace asf {

float quick_decibels(float power) {
  // power = m 2^e with m near 1, and log m = 2 atanh((m - 1) / (m + 1)).
  const auto bits = std::bit_cast<std::int32_t>(power + 1e-30F);
  const std::int32_t exponent = (bits - 0x3F3504F3) >> 23;
  const auto m = std::bit_cast<float>(bits - exponent * (1 << 23));
  const float t = (m - 1) / (m + 1), z = t * t;
  return 3.0103F * static_cast<float>(exponent) + t * (8.68589F + z * (2.895296F + z * 1.77F));
}

// A step keeps designs that meet a limit ahead of those that just miss it. A beam that is 1 % too
// wide is 0.06 dB too high at its probe, and may gain several times that in sidelobe level.
float probe_penalty(const Probe& probe, float power) {
  const float ratio = power * static_cast<float>(probe.gain), limit = static_cast<float>(probe.limit);
  if (ratio <= limit) return 0;
  const float excess = quick_decibels(ratio / limit);
  return probe.null ? 0.2F + 0.3F * excess : 0.1F + 8 * excess;
}

float probe_penalties(const Rows& rows, const float* field, float per_beam) {
  const float* im = rows.imaginary(field);
  float sum = 0;
  for (size_t k = 0; k < rows.probes().size(); ++k) {
    sum += probe_penalty(rows.probes()[k], (field[k] * field[k] + (im != nullptr ? im[k] * im[k] : 0)) * per_beam);
  }
  return sum;
}

Samples::Samples(const Layout& layout, double density, size_t table_bytes) {
  bands.resize(layout.bands.size());
  for (size_t b = 0; b < bands.size(); ++b) {
    const Band& band = layout.bands[b];
    bands[b].views = plan_views<float>(band.spec.goal, band.symmetry, band.reach, density);
    for (const View<float>& view : bands[b].views) {
      const bool tabulated = bands[b].rows.emplace_back(layout, band, view).tabulate(table_bytes);
      bands[b].tabulated = bands[b].tabulated && tabulated;
    }
  }
}

Scorer::Scorer(const Layout& layout, const Samples& samples)
    : layout_(&layout), samples_(&samples), fields_(layout.bands.size()), rows_(layout.sites.size() + 1), weights_(rows_.size()) {
  for (size_t b = 0; b < fields_.size(); ++b) {
    if (samples.bands[b].tabulated) continue;
    for (const View<float>& view : samples.bands[b].views) fields_[b].emplace_back(view, layout.bands[b].symmetry);
  }
}

Score Scorer::operator()(const double* coordinates, const std::uint16_t* on) {
  Score score;
  for (size_t b = 0; b < fields_.size(); ++b) {
    const float power = samples_->bands[b].tabulated ? from_tables(b, coordinates, on, score.penalty)
                                                     : from_fields(b, coordinates, on, score.penalty);
    score.level += static_cast<float>(layout_->bands[b].spec.weight) * quick_decibels(power);
  }
  return score;
}

float Scorer::from_tables(size_t band, const double* coordinates, const std::uint16_t* on, float& penalty) {
  const kernels::Kernels& k = kernels::active();
  const Span sites = layout_->bands[band].sites;
  float highest = 0;
  for (const Rows& rows : samples_->bands[band].rows) {
    size_t used = 0;
    int elements = 0;
    for (size_t s = sites.begin; s < sites.end; ++s) {
      const int copies = layout_->sites[s].copies;
      rows_[used] = rows.find(s, coordinates);
      weights_[used] = static_cast<float>(copies);
      elements += copies * on[s];
      used += on[s];
    }
    float* sum = scratch(sum_, rows.size());
    k.blend(nullptr, rows_.data(), weights_.data(), used, rows.size(), sum);
    const float per_beam = 1 / (static_cast<float>(elements) * static_cast<float>(elements));
    highest = std::max(highest, k.peak(sum, rows.imaginary(sum), rows.gain(), rows.width(), 0, 0).highest * per_beam);
    penalty += probe_penalties(rows, sum, per_beam);
  }
  return highest;
}

float Scorer::from_fields(size_t band, const double* coordinates, const std::uint16_t* on, float& penalty) {
  const kernels::Kernels& k = kernels::active();
  layout_->gather(layout_->bands[band], coordinates, on, sites_);
  float highest = 0;
  for (Field<float>& field : fields_[band]) {
    const View<float>& view = field.view();
    field.evaluate(sites_);
    highest = std::max(highest, k.peak(field.re(), field.im(), view.gain.data(), view.gain.size(), 0, 0).highest);
    if (!view.points.empty()) {
      highest = std::max(highest, static_cast<float>(k.highest(field.boundary.re.data(), field.boundary.im.data(),
                                                               view.point_gain.data(), view.point_gain.size())));
    }
    for (size_t i = 0; i < view.probes.size(); ++i) {
      penalty += probe_penalty(view.probes[i], static_cast<float>(power_of({field.probes.re[i], field.probes.im[i]})));
    }
  }
  return highest;
}

double Scorer::seconds() const {
  double total = 0;
  for (size_t b = 0; b < fields_.size(); ++b) {
    const auto sites = static_cast<double>(layout_->bands[b].sites.end - layout_->bands[b].sites.begin);
    for (const Rows& rows : samples_->bands[b].rows) {
      total += sites * ((rows.tabulated() ? 5e-9 : 2e-8) + 3e-11 * static_cast<double>(rows.size()));
    }
  }
  return total;
}

}  // namespace asf
