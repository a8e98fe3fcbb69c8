#include "discrete/field_table.hpp"

#include <numeric>

#include "runtime/watch.hpp"

namespace asf {
namespace {

constexpr size_t kHeadSamples = 8;  // at least; a row's head must stay within a few cache lines
constexpr size_t kFewestInArm = 4;  // sites, on average; shorter arms are slower than coordinates
// Sites share rows, but hardly this many to one, so a larger band's table is not even planned.
constexpr size_t kMostSharing = 16;

}  // namespace

FieldTable::FieldTable(const Layout& layout, const Band& band, const SampledGoal<float>& sampled)
    : layout_(&layout),
      band_(&band),
      sampled_(&sampled),
      first_site_(band.sites.begin),
      complex_(band.parity == Parity::general),
      limits_(sampled.limits) {
  const auto add = [&](Point at, double gain) {
    u_.push_back(at.u);
    v_.push_back(at.v);
    gain_.push_back(static_cast<float>(gain));
    oblique_ = oblique_ || (band.parity == Parity::quadrant && at.u * at.v != 0);
  };
  add({}, 0);
  for (const SampledLimit& limit : limits_) add(limit.at, 0);
  for (const SkirtSample& sample : sampled.skirt) add(sample.at, 0);
  // Steps of the golden ratio's share of the samples spread every leading run over them all.
  const size_t count = sampled.gain.size();
  auto jump = static_cast<size_t>(static_cast<double>(count) / std::numbers::phi);
  while (std::gcd(jump, count) != 1) ++jump;
  for (size_t n = 0, i = 0; n < count; ++n, i = (i + jump) % count) {
    if (sampled.gain[i] > 0)
      add(sampled.at(i / sampled.width(), i % sampled.width()), sampled.gain[i]);
  }
  for (size_t i = 0; i < sampled.points.size(); ++i) add(sampled.points[i], sampled.point_gain[i]);
  while (gain_.size() % kernels::kPad != 0) add({}, 0);
  stride_ = static_cast<std::int32_t>(size());
  head_ = std::min(padded(first_skirt() + skirt().size() + kHeadSamples), width());
}

void FieldTable::compute(Point position, int copies, float* out, Buffer<double>& work) const {
  const double x[] = {position.u, position.u}, y[] = {position.v, -position.v};
  const double weights[] = {copies * (oblique_ ? 0.5 : 1), copies * 0.5};
  double* sum = scratch(work, 2 * width());
  kernels_->scatter({x, position.v != 0 ? y : nullptr, nullptr, weights, nullptr,
                     oblique_ ? size_t{2} : size_t{1}},
                    {u_.data(), v_.data(), nullptr, sum, sum + width(), width()});
  const size_t count = size();
  for (size_t k = 0; k < count; ++k) out[k] = static_cast<float>(sum[k]);
}

// The lattices that the sites' coordinates along one axis can take; those that coincide are shared.
std::vector<FieldTable::Run> FieldTable::plan_runs(bool along_v) {
  const std::vector<Variable>& variables = layout_->variables;
  struct Travel {
    double low = 0, high = 0, unit = 0;
    int copies = 0;
  };
  std::vector<Travel> ranges(band_->variables.end);
  for (size_t k = band_->variables.begin; k < band_->variables.end; ++k) {
    const Variable& v = variables[k];
    const double a = v.factor * v.low, b = v.factor * (v.low + v.step * v.top);
    const Travel& parent = ranges[v.parent];
    const double unit = v.top == 0 ? 0 : std::abs(v.factor) * v.step;
    ranges[k] = {parent.low + std::min(a, b), parent.high + std::max(a, b),
                 parent.unit > 0 ? parent.unit : unit};
  }
  std::vector<Travel> lattices;
  std::vector<size_t> lattice_of;
  for (size_t s = first_site_; s < band_->sites.end; ++s) {
    Travel range = ranges[along_v ? layout_->sites[s].y : layout_->sites[s].x];
    range.copies = layout_->sites[s].copies;
    const auto shares = [&](const Travel& other) {
      const double apart = range.low - other.low;
      return other.unit == range.unit && other.copies == range.copies &&
             std::abs(range.unit > 0 ? std::remainder(apart, range.unit) : apart) < 1e-9;
    };
    const auto found = std::find_if(lattices.begin(), lattices.end(), shares);
    lattice_of.push_back(static_cast<size_t>(found - lattices.begin()));
    if (found == lattices.end()) {
      lattices.push_back(range);
    } else {
      *found = {std::min(found->low, range.low), std::max(found->high, range.high), range.unit,
                range.copies};
    }
  }
  const Point axis = along_v ? Point{0, 1} : Point{1, 0};
  std::vector<Run> runs;
  std::vector<double> first_row{1.5};
  for (const Travel& lattice : lattices) {
    const size_t count =
        1 + (lattice.unit > 0 ? count_above((lattice.high - lattice.low) / lattice.unit - 0.5) : 0);
    runs.push_back({axis * lattice.low, axis * lattice.unit, count, lattice.copies});
    first_row.push_back(first_row.back() + static_cast<double>(count));
  }
  for (size_t s = first_site_; s < band_->sites.end; ++s) {
    const size_t i = lattice_of[s - first_site_];
    const double rate = lattices[i].unit > 0 ? 1 / lattices[i].unit : 0;
    keys_.push_back({along_v ? layout_->sites[s].y : layout_->sites[s].x, rate,
                     first_row[i] - lattices[i].low * rate});
  }
  return runs;
}

void FieldTable::fill(const Run& run, float* rows) const {
  Buffer<double> work;
  if (run.count == 1) {
    compute(run.start, run.copies, rows, work);
    return;
  }
  // Longer runs lie along an axis, and each of their rows is the one before it turned.
  constexpr size_t together = GridSum<float>::kTurnedRows;
  const bool along_v = run.step.v != 0;
  const double start = along_v ? run.start.v : run.start.u, step = run.step.u + run.step.v;
  work.assign(width(), static_cast<double>(run.copies));
  Buffer<float> unwanted(complex_ ? 0 : together * size());
  for (size_t i = 0; i < run.count; i += together, rows += together * size()) {
    kernels_->f32.row_phasors(
        {(along_v ? v_ : u_).data(), nullptr, nullptr, work.data(), nullptr, width()},
        start + static_cast<double>(i) * step, step, std::min(together, run.count - i), rows,
        complex_ ? rows + width() : unwanted.data(), size());
  }
}

std::vector<double> FieldTable::least_coordinates() const {
  std::vector<double> values, at(layout_->variables.size());
  values.reserve(at.size());
  for (const Variable& v : layout_->variables) values.push_back(v.low);
  layout_->coordinates(values.data(), at.data());
  return at;
}

// Along a line, row or column, sites follow their variables, so their rows are running sums of the
// genes. Sites that are always on need not keep their order, and are put in that of the variables.
void FieldTable::plan_arms() {
  const std::vector<double> least = least_coordinates();
  std::vector<Key> keys = keys_;
  if (!band_->spec.thinning) {
    std::stable_sort(keys.begin(), keys.end(),
                     [](const Key& a, const Key& b) { return a.variable < b.variable; });
  }
  for (size_t site = 0; site < keys.size(); ++site) {
    const auto rate_of = [&](size_t variable) {
      const Variable& v = layout_->variables[variable];
      const double rows = v.top == 0 ? 0 : v.factor * v.step * keys[site].rate;
      return static_cast<std::int32_t>(std::lround(rows)) * kernels::kRowUnit;
    };
    const size_t k = keys[site].variable, parent = layout_->variables[k].parent;
    const bool follows =
        site > 0 && k == keys[site - 1].variable + 1 && (parent == 0 || parent == k - 1);
    if (!follows && layout_->variables[parent].parent != 0) return arms_.clear();
    if (!follows) arms_.push_back({site, k, 0, parent, rate_of(parent), {}, {}, {}});
    Arm& arm = arms_.back();
    arm.depth.push_back(parent == 0 ? 0 : follows ? arm.depth.back() + 1 : 1);
    arm.rate.push_back(rate_of(k));
    arm.base.push_back(keys[site].row(least.data()) * kernels::kRowUnit);
    ++arm.count;
  }
  if (band_->spec.kind != Kind::linear && kFewestInArm * arms_.size() > keys.size()) arms_.clear();
  for (Arm& arm : arms_) {
    for (Buffer<std::int32_t>* values : {&arm.rate, &arm.base, &arm.depth})
      values->resize(padded(arm.count), 0);
  }
}

void FieldTable::find_all(const double* coordinates, const std::uint16_t* on,
                          std::int32_t* out) const {
  on += first_site_;
#pragma GCC unroll 4
  for (const Key& key : keys_) *out++ = key.row(coordinates) * kernels::kRowUnit * *on++;
}

void FieldTable::find_in_arms(const std::uint16_t* genomes, size_t count, size_t stride,
                              std::int32_t* out, size_t out_stride) const {
  const size_t states = layout_->variables.size() + first_site_;
  for (const Arm& arm : arms_) {
    kernels_->arm_rows({arm.variable, states + arm.site, arm.root, arm.count, arm.root_rate,
                        arm.rate.data(), arm.base.data(), arm.depth.data()},
                       genomes, count, stride, out + arm.site, out_stride);
  }
}

bool FieldTable::tabulate(size_t most_bytes) {
  if (build_table(most_bytes)) return true;
  u_ = v_ = {};
  gain_.assign(padded(first_skirt() + skirt().size()), 0);
  gain_.insert(gain_.end(), sampled_->gain.begin(), sampled_->gain.end());
  for (const double gain : sampled_->point_gain) gain_.push_back(static_cast<float>(gain));
  return false;
}

void FieldTable::copy(SampledField<float>& field, float* out) const {
  const size_t lattice = padded(first_skirt() + skirt().size()),
               boundary = lattice + sampled_->gain.size();
  for (int part = 0; part < (complex_ ? 2 : 1); ++part, out += width()) {
    std::fill_n(out, lattice, 0.0F);
    std::copy_n((part == 0 ? field.limits.re : field.limits.im).data(), limits_.size(),
                out + kFirstLimit);
    std::copy_n((part == 0 ? field.skirt.re : field.skirt.im).data(), skirt().size(),
                out + first_skirt());
    std::copy_n(part == 0 ? field.re() : field.im(), sampled_->gain.size(), out + lattice);
    std::copy_n((part == 0 ? field.boundary.re : field.boundary.im).data(),
                sampled_->point_gain.size(), out + boundary);
  }
}

bool FieldTable::build_table(size_t most_bytes) {
  const auto zero = [](const Buffer<double>& values) {
    return std::all_of(values.begin(), values.end(), [](double value) { return value == 0; });
  };
  const auto variables =
      std::span(layout_->variables)
          .subspan(band_->variables.begin, band_->variables.end - band_->variables.begin);
  if ((band_->sites.end - first_site_) * size() * sizeof(float) > kMostSharing * most_bytes)
    return false;
  std::vector<Run> runs;
  if (zero(u_) || zero(v_)) {
    runs = plan_runs(!zero(v_));
  } else if (std::all_of(variables.begin(), variables.end(),
                         [](const Variable& v) { return v.top == 0; })) {
    const std::vector<double> at = least_coordinates();
    for (size_t s = first_site_; s < band_->sites.end; ++s) {
      const Site& site = layout_->sites[s];
      keys_.push_back({0, 0, static_cast<double>(runs.size()) + 1.5});
      runs.push_back({{at[site.x], at[site.y]}, {}, 1, site.copies});
    }
  }
  size_t total = 1;
  for (const Run& run : runs) total += run.count;
  if (runs.empty() || total * size() * sizeof(float) > most_bytes) return false;

  float* row = scratch(values_, total * size());
  table_ = {row, gain_.data(), size() / kernels::kRowUnit, complex_ ? width() : 0};
  row = std::fill_n(row, size(), 0.0F);
  for (const Run& run : runs) {
    checkpoint();
    fill(run, row);
    row += run.count * size();
  }
  plan_arms();
  pack_heads(total);
  return true;
}

void FieldTable::pack_heads(size_t rows) {
  const size_t parts = complex_ ? 2 : 1;
  float* out = scratch(head_values_, rows * parts * head_);
  heads_ = {out, gain_.data(), parts * head_ / kernels::kRowUnit, complex_ ? head_ : 0};
  for (size_t i = 0; i < rows * parts; ++i) out = std::copy_n(&values_[i * width()], head_, out);
}

}  // namespace asf
