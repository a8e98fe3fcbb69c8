#include "peaks/cell_bounds.hpp"

#include <bit>

#include "runtime/parallel.hpp"
#include "runtime/time_model.hpp"

namespace asf {
namespace {

using kernels::kPad, kernels::kParts, kernels::kTaps;

constexpr double kLineDensity = 3, kPlaneDensity = 4;  // samples a lobe
constexpr double kLeastColumnShare = 0.9;              // of that: columns come in whole vectors
constexpr size_t kStripRows = 70;

}  // namespace

void CellBounds::build(CentredArray& centred, double reach, bool half, int threads) {
  centred_ = &centred;
  half_ = half;
  planar_ = centred.planar;
  planar_ ? build_plane(centred, reach, threads) : build_line(centred, reach, threads);
  centred.set_unit(cell_radius());
  set_margins(centred);
  rewind();
}

// Each cell has a sample at its centre, and kTaps / 2 more lie beyond each end of the line.
void CellBounds::build_line(CentredArray& centred, double reach, int threads) {
  const kernels::Kernels& k = kernels::active();
  const double end = std::sqrt(square(reach) - square(centred.offset - centred.steering.v));
  const double begin = half_ ? 0 : -end;
  const size_t needed =
      count_above((end - begin) * kLineDensity * std::max(centred.extent.u, 1.0)) + kTaps - 1;
  const size_t count = Axes<float>::line_points(needed), cells = count - (kTaps - 1);
  start_ = {begin, centred.offset};
  step_ = {(end - begin) / static_cast<double>(cells), 0};
  axes_.cover_line(begin - (kTaps - 2) / 2.0 * step_.u, step_.u, needed);
  rows_ = 1;
  stride_ = count;

  const size_t span = count + kPad, width = axes_.width();
  float* re = scratch(line_, 3 * span);
  float *im = re + span, *envelope = im + span;
  std::fill_n(re + count, kPad, 0.0F);
  std::fill_n(im + count, kPad, 0.0F);
  envelope[count] = envelope[count + 1] = 0;
  threads = threads_for(kTermSeconds * static_cast<double>(count * centred.packed.count), threads);
  if (workers_.size() < static_cast<size_t>(threads)) workers_.resize(static_cast<size_t>(threads));
  const auto strip = [&](size_t index, int thread) {
    GridSum<float>& grid_sum = workers_[static_cast<size_t>(thread)].grid_sum;
    const size_t first = index * kStripRows, rows = std::min(kStripRows, axes_.rows.size() - first);
    grid_sum.evaluate(centred.packed.grid_terms(false), {&axes_.rows[first], rows}, axes_.row_step,
                      axes_.columns, Parity::general);
    grid_sum.unfold(0, rows, re + first * width, im + first * width);
  };
  parallel_for(ceil_div(axes_.rows.size(), kStripRows), threads, std::ref(strip));
  k.envelope(re + kTaps / 2 - 1, im + kTaps / 2 - 1, 0, count, envelope);
  float* bounds = bounds_.open(count);
  k.halfway(envelope, count, bounds);
  std::fill_n(bounds + cells, kTaps - 1, -1.0F);
  // With positive weights the power is a sum of cosines of the distances between elements. It falls
  // away from broadside until the longest has made half a turn, so those cells hold no sidelobe.
  if (half_ && centred.coherent) {
    std::fill_n(bounds,
                static_cast<size_t>(
                    std::min(0.5 / (centred.extent.u * step_.u), static_cast<double>(count))),
                -1.0F);
  }
}

void CellBounds::build_plane(CentredArray& centred, double reach, int threads) {
  const kernels::Kernels& k = kernels::active();
  centred.packed.group_rows();
  const Point wanted = centred.steps(kPlaneDensity);
  const double begin = half_ ? 0 : -reach;
  const size_t columns = padded(count_above(kLeastColumnShare * reach / wanted.v + 1.5));
  rows_ = count_above((reach - begin) / wanted.u);
  stride_ = 2 * columns;
  start_ = {begin, -reach};
  step_ = {(reach - begin) / static_cast<double>(rows_),
           reach / (static_cast<double>(columns) - 1.5)};
  axes_.spread_columns(step_.v, columns);
  axes_.rows.resize(rows_ + 3);
  for (size_t i = 0; i < rows_ + 3; ++i)
    axes_.rows[i] = begin + (static_cast<double>(i) - 1) * step_.u;
  float* bounds = bounds_.open(cells());

  const size_t strips = ceil_div(rows_, kStripRows), height = ceil_div(rows_, strips);
  threads =
      threads_for(kTermSeconds * static_cast<double>(cells() * centred.packed.count), threads);
  if (workers_.size() < static_cast<size_t>(threads)) workers_.resize(static_cast<size_t>(threads));
  parallel_for(ceil_div(rows_, height), threads, [&](size_t index, int thread) {
    Worker& worker = workers_[static_cast<size_t>(thread)];
    const size_t first = index * height, rows = std::min(height, rows_ - first);
    worker.grid_sum.evaluate(centred.packed.grid_terms(true), {&axes_.rows[first], rows + 3},
                             step_.u, axes_.columns, Parity::general);
    const size_t span = (rows + 3) * stride_ + kPad;
    float* re = scratch(worker.samples, 3 * span);
    float *im = re + span, *envelope = im + span;
    worker.grid_sum.unfold(0, rows + 3, re, im);
    re[span - kPad] = im[span - kPad] = envelope[(rows + 1) * stride_] = 0;
    k.envelope(re + stride_ + 1, im + stride_ + 1, stride_, (rows + 1) * stride_, envelope);
    k.corners(envelope, envelope + stride_, rows * stride_, &bounds[first * stride_]);
    for (size_t i = first; i < first + rows; ++i) {  // drop the cells beyond the horizon
      const double u = std::abs(begin + (static_cast<double>(i) + 0.5) * step_.u) - step_.u / 2;
      const double v = std::sqrt(std::max(square(reach) - square(std::max(u, 0.0)), 0.0));
      const auto hidden = static_cast<size_t>(std::max((reach - v) / step_.v - 1e-6, 0.0));
      std::fill_n(&bounds[i * stride_], hidden, -1.0F);
      std::fill_n(&bounds[(i + 1) * stride_ - 3 - hidden], hidden + 3, -1.0F);
    }
  });
}

// What interpolation by Everett's formula leaves out, and the rounding of the samples.
void CellBounds::set_margins(const CentredArray& centred) {
  const double a = square(2 * kPi * step_.u), b = square(2 * kPi * step_.v);
  const double truncation = 3.0 / 128 * (a * a * centred.quartic[0] + b * b * centred.quartic[4]) +
                            a * b * centred.quartic[2] / 64;
  const double phase = kPi * (planar_ ? centred.extent.v : centred.extent.u) * axes_.columns.back();
  const double rounding = 4e-6 * (GridSum<float>::kTurnedRows + 1) +
                          0x1p-24 * (static_cast<double>(centred.packed.count) + 3 * phase);
  margin_ = truncation + 5 * rounding * centred.total + centred.height_error;
  if (planar_) return;
  // The same for Lagrange's formula through seven samples, whose weights' sizes sum to under 1.5.
  const double widest = kPi * centred.extent.u * step_.u, fourth = a * a * centred.quartic[0];
  const double error = 2.45e-3 * widest * square(widest) * fourth + 3.1 * rounding * centred.total;
  const double bend = std::sqrt(centred.total * fourth) / square(kParts);
  close_margin_ = error + bend / 8;
  stray_ = 2 * error + bend / 2;
}

Box CellBounds::pop(bool level_only) {
  const float bound = bounds_.top();
  const size_t cell = bounds_.take();
  if (!planar_ && level_only) return close_up(cell, bound);
  const size_t row = planar_ ? cell / stride_ : cell, column = planar_ ? cell % stride_ : 0;
  const Point index{static_cast<double>(row) + 0.5, static_cast<double>(column) + 0.5};
  const Point shift{centred_->steering.u, planar_ ? centred_->steering.v : 0};
  return {power(bound), start_ + step_ * index + shift, {1, 1}};
}

Box CellBounds::close_up(size_t cell, float bound) const {
  kernels::CloseUp parts;  // NOLINT(*-member-init): the kernel sets it
  const double slack = stray_ * (2 * (bound + margin_ + close_margin_) + 3 * stray_);
  kernels::active().close_up(&line_[cell], &line_[stride_ + kPad + cell], static_cast<float>(slack),
                             parts);
  if (parts.level == 0) return {-1, {}, {}};
  const double first = std::countr_zero(parts.level), last = 32 - std::countl_zero(parts.level);
  // Centred on the top, the box is proved and climbed with a single sum.
  double centre = (first + last) / 2;
  const std::uint32_t tops = parts.rising & ~(parts.rising >> 1U) & ((1U << (kParts - 1)) - 1);
  if (tops != 0 && last - first < kParts) {
    const int k = std::countr_zero(tops);
    centre = k + 0.5 + parts.rise[k] / (parts.rise[k] - parts.rise[k + 1]);
  }
  return {std::min(power(bound), square(std::sqrt(parts.highest) + close_margin_)),
          {start_.u + (static_cast<double>(cell) + centre / kParts) * step_.u, start_.v},
          {std::max(centre - first, last - centre) * (2.0 / kParts), 1}};
}

double CellBounds::bound(Point centre, Point radius) const {
  const Point from = centre - centred_->steering - start_;
  const auto covered = [](double middle, double half, double step, size_t count) {
    const auto cell = [&](double at) {
      return static_cast<size_t>(std::clamp(at / step, 0.0, static_cast<double>(count - 1)));
    };
    return kernels::Span{cell(middle - half), cell(middle + half) + 1};
  };
  if (from.u + radius.u < -step_.u) return -1;
  if (!planar_) {
    const kernels::Span along = covered(from.u, radius.u, step_.u, stride_ - (kTaps - 1));
    return power(bounds_.greatest(along.begin, along.end));
  }
  const kernels::Span rows = covered(from.u, radius.u, step_.u, rows_),
                      columns = covered(from.v, radius.v, step_.v, stride_ - 3);
  float field = -1;
  for (size_t at = rows.begin * stride_; at < rows.end * stride_; at += stride_)
    field = std::max(field, bounds_.greatest(at + columns.begin, at + columns.end));
  return power(field);
}

}  // namespace asf
