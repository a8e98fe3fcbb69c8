#include "search/rows.hpp"

#include "runtime/watch.hpp"

namespace asf {

Rows::Rows(const Layout& layout, const Band& band, const View<float>& view)
    : layout_(&layout),
      band_(&band),
      first_site_(band.sites.begin),
      complex_(band.symmetry == Parity::general),
      probes_(view.probes) {
  const auto add = [&](Point at, double gain) {
    u_.push_back(at.u);
    v_.push_back(at.v);
    gain_.push_back(static_cast<float>(gain));
    oblique_ = oblique_ || (band.symmetry == Parity::quadrant && at.u * at.v != 0);
  };
  for (const Probe& probe : probes_) add(probe.at, 0);
  for (size_t i = 0; i < view.gain.size(); ++i) {
    if (view.gain[i] > 0) add(view.at(i / view.width(), i % view.width()), view.gain[i]);
  }
  for (size_t i = 0; i < view.points.size(); ++i) add(view.points[i], view.point_gain[i]);
  while (gain_.empty() || gain_.size() % kernels::kPad != 0) add({}, 0);
}

void Rows::compute(Point position, float* out, Buffer<double>& work) const {
  const double x[] = {position.u, position.u}, y[] = {position.v, -position.v};
  const double weights[] = {oblique_ ? 0.5 : 1, 0.5};
  double* sum = scratch(work, 2 * width());
  kernels::active().scatter({x, y, nullptr, weights, nullptr, oblique_ ? size_t{2} : size_t{1}},
                            {u_.data(), v_.data(), nullptr, sum, sum + width(), width()});
  const size_t count = size();
  for (size_t k = 0; k < count; ++k) out[k] = static_cast<float>(sum[k]);
}

// The lattices that the sites' coordinates along one axis can take; those that coincide are shared.
std::vector<Rows::Run> Rows::plan_runs(bool along_v) {
  const std::vector<Variable>& variables = layout_->variables;
  struct Range {
    double low = 0, high = 0, unit = 0;
  };
  std::vector<Range> ranges(band_->variables.end);
  for (size_t k = band_->variables.begin; k < band_->variables.end; ++k) {
    const Variable& v = variables[k];
    const double a = v.factor * v.low, b = v.factor * (v.low + v.step * v.top);
    const Range& parent = ranges[v.parent];
    const double unit = v.top == 0 ? 0 : std::abs(v.factor) * v.step;
    ranges[k] = {parent.low + std::min(a, b), parent.high + std::max(a, b), parent.unit > 0 ? parent.unit : unit};
  }
  std::vector<Range> lattices;
  std::vector<size_t> lattice_of;
  for (size_t s = first_site_; s < band_->sites.end; ++s) {
    const Range& range = ranges[along_v ? layout_->sites[s].y : layout_->sites[s].x];
    const auto shares = [&](const Range& other) {
      const double apart = range.low - other.low;
      return other.unit == range.unit && std::abs(range.unit > 0 ? std::remainder(apart, range.unit) : apart) < 1e-9;
    };
    const auto found = std::find_if(lattices.begin(), lattices.end(), shares);
    lattice_of.push_back(static_cast<size_t>(found - lattices.begin()));
    if (found == lattices.end()) {
      lattices.push_back(range);
    } else {
      *found = {std::min(found->low, range.low), std::max(found->high, range.high), range.unit};
    }
  }
  const Point axis = along_v ? Point{0, 1} : Point{1, 0};
  std::vector<Run> runs;
  std::vector<double> first_row{0.5};
  for (const Range& lattice : lattices) {
    const size_t count = 1 + (lattice.unit > 0 ? count_above((lattice.high - lattice.low) / lattice.unit - 0.5) : 0);
    runs.push_back({axis * lattice.low, axis * lattice.unit, count});
    first_row.push_back(first_row.back() + static_cast<double>(count));
  }
  for (size_t s = first_site_; s < band_->sites.end; ++s) {
    const size_t i = lattice_of[s - first_site_];
    const double rate = lattices[i].unit > 0 ? 1 / lattices[i].unit : 0;
    keys_.push_back({along_v ? layout_->sites[s].y : layout_->sites[s].x, rate, first_row[i] - lattices[i].low * rate});
  }
  return runs;
}

bool Rows::tabulate(size_t most_bytes) {
  const auto zero = [](const Buffer<double>& values) {
    return std::all_of(values.begin(), values.end(), [](double value) { return value == 0; });
  };
  const auto variables = std::span(layout_->variables).subspan(band_->variables.begin, band_->variables.end - band_->variables.begin);
  if ((band_->sites.end - first_site_) * size() * sizeof(float) > 16 * most_bytes) return false;
  std::vector<Run> runs;
  if (zero(u_) || zero(v_)) {
    runs = plan_runs(zero(u_));
  } else if (std::all_of(variables.begin(), variables.end(), [](const Variable& v) { return v.top == 0; })) {
    std::vector<double> values, at(layout_->variables.size());
    for (const Variable& v : layout_->variables) values.push_back(v.low);
    layout_->coordinates(values.data(), at.data());
    for (size_t s = first_site_; s < band_->sites.end; ++s) {
      keys_.push_back({0, 0, static_cast<double>(runs.size()) + 0.5});
      runs.push_back({{at[layout_->sites[s].x], at[layout_->sites[s].y]}, {}, 1});
    }
  }
  size_t total = 0;
  for (const Run& run : runs) total += run.count;
  if (total == 0 || total * size() * sizeof(float) > most_bytes) return false;

  float* row = scratch(table_, total * size());
  Buffer<double> work;
  for (const Run& run : runs) {
    checkpoint();
    for (size_t i = 0; i < run.count; ++i, row += size()) compute(run.start + run.step * static_cast<double>(i), row, work);
  }
  return true;
}

}  // namespace asf
