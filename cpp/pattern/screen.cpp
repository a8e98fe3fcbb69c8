#include "pattern/screen.hpp"

#include "runtime/parallel.hpp"

namespace asf {
namespace {

using kernels::kPad;

constexpr double kDensity = 4;  // samples a lobe
constexpr size_t kStripRows = 70;
constexpr double kTermSeconds = 5e-11;

bool lower(const std::pair<float, std::uint32_t>& a, const std::pair<float, std::uint32_t>& b) {
  return a.first < b.first;
}

}  // namespace

void Screen::build(Source& source, double reach, bool half, int threads) {
  half_ = half;
  planar_ = source.planar;
  taken_.clear();
  planar_ ? build_plane(source, reach, threads) : build_line(source, reach, threads);
  source.set_unit(step_ * 0.5);
  set_margin(source);
  rewind();
}

// Samples run from one step before the first cell to one step after the last.
void Screen::build_line(Source& source, double reach, int threads) {
  const kernels::Kernels& k = kernels::active();
  const double end = std::sqrt(square(reach) - square(source.offset)), begin = half_ ? 0 : -end;
  const size_t needed = count_above((end - begin) / source.steps(kDensity).u) + 3;
  const size_t count = Axes<float>::line_points(needed);
  start_ = {begin, source.offset};
  step_ = {(end - begin) / static_cast<double>(count - 3), 0};
  axes_.cover_line(begin - step_.u, step_.u, needed);
  rows_ = 1;
  stride_ = count;

  const size_t span = count + kPad, width = axes_.width();
  float* re = scratch(spare_, 3 * span);
  float *im = re + span, *envelope = im + span;
  std::fill_n(re + count, kPad, 0.0F);
  std::fill_n(im + count, kPad, 0.0F);
  envelope[count] = 0;
  threads = threads_for(kTermSeconds * static_cast<double>(count * source.cloud.count), threads);
  if (workers_.size() < static_cast<size_t>(threads)) workers_.resize(static_cast<size_t>(threads));
  const auto strip = [&](size_t index, int thread) {
    Lattice<float>& lattice = workers_[static_cast<size_t>(thread)].lattice;
    const size_t first = index * kStripRows, rows = std::min(kStripRows, axes_.rows.size() - first);
    lattice.evaluate(source.cloud.lattice_terms(false), {&axes_.rows[first], rows}, axes_.columns,
                     Parity::general);
    for (size_t i = 0; i < rows; ++i) {
      lattice.unfold(i, re + (first + i) * width, im + (first + i) * width);
    }
  };
  parallel_for(ceil_div(axes_.rows.size(), kStripRows), threads, std::ref(strip));
  k.envelope(re + 1, im + 1, 0, count, envelope);
  k.corners(envelope, envelope, count, scratch(bounds_, count));
  std::fill_n(&bounds_[count - 3], 3, -1.0F);
}

void Screen::build_plane(Source& source, double reach, int threads) {
  const kernels::Kernels& k = kernels::active();
  const Point wanted = source.steps(kDensity);
  const double begin = half_ ? 0 : -reach;
  const size_t columns = padded(count_above(reach / wanted.v + 1.5));
  rows_ = count_above((reach - begin) / wanted.u);
  stride_ = 2 * columns;
  start_ = {begin, -reach};
  step_ = {(reach - begin) / static_cast<double>(rows_), reach / (static_cast<double>(columns) - 1.5)};
  axes_.spread_columns(step_.v, columns);
  axes_.rows.resize(rows_ + 3);
  for (size_t i = 0; i < rows_ + 3; ++i) axes_.rows[i] = begin + (static_cast<double>(i) - 1) * step_.u;
  scratch(bounds_, cells());

  const size_t strips = ceil_div(rows_, kStripRows), height = ceil_div(rows_, strips);
  threads = threads_for(kTermSeconds * static_cast<double>(cells() * source.cloud.count), threads);
  if (workers_.size() < static_cast<size_t>(threads)) workers_.resize(static_cast<size_t>(threads));
  parallel_for(ceil_div(rows_, height), threads, [&](size_t index, int thread) {
    Worker& worker = workers_[static_cast<size_t>(thread)];
    const size_t first = index * height, rows = std::min(height, rows_ - first);
    worker.lattice.evaluate(source.cloud.lattice_terms(true), {&axes_.rows[first], rows + 3},
                            axes_.columns, Parity::general);
    const size_t span = (rows + 3) * stride_ + kPad;
    float* re = scratch(worker.samples, 3 * span);
    float *im = re + span, *envelope = im + span;
    for (size_t i = 0; i < rows + 3; ++i) worker.lattice.unfold(i, re + i * stride_, im + i * stride_);
    re[span - kPad] = im[span - kPad] = envelope[(rows + 1) * stride_] = 0;
    k.envelope(re + stride_ + 1, im + stride_ + 1, stride_, (rows + 1) * stride_, envelope);
    k.corners(envelope, envelope + stride_, rows * stride_, &bounds_[first * stride_]);
    for (size_t i = first; i < first + rows; ++i) {  // drop the cells beyond the horizon
      const double u = std::abs(begin + (static_cast<double>(i) + 0.5) * step_.u) - step_.u / 2;
      const double v = std::sqrt(std::max(square(reach) - square(std::max(u, 0.0)), 0.0));
      const auto hidden = static_cast<size_t>(std::max((reach - v) / step_.v - 1e-6, 0.0));
      std::fill_n(&bounds_[i * stride_], hidden, -1.0F);
      std::fill_n(&bounds_[(i + 1) * stride_ - 3 - hidden], hidden + 3, -1.0F);
    }
  });
}

// What interpolation by Everett's formula leaves out, and the rounding of the samples.
void Screen::set_margin(const Source& source) {
  const double a = square(2 * kPi * step_.u), b = square(2 * kPi * step_.v);
  const double truncation = 3.0 / 128 * (a * a * source.quartic[0] + b * b * source.quartic[4]) +
                            a * b * source.quartic[2] / 64;
  const double phase = kPi * (planar_ ? source.extent.v : source.extent.u) * axes_.columns.back();
  const double rounding = 4e-6 + 0x1p-24 * (static_cast<double>(source.cloud.count) + 3 * phase);
  margin_ = truncation + 5 * rounding * source.total;
}

void Screen::rewind() {
  for (const auto& [cell, bound] : taken_) bounds_[cell] = bound;
  taken_.clear();
  const size_t blocks = cells() / kPad;
  float* maxima = scratch(spare_, blocks);
  kernels::active().block_maxima(bounds_.data(), blocks, maxima);
  queue_.resize(blocks);
  for (size_t i = 0; i < blocks; ++i) queue_[i] = {maxima[i], static_cast<std::uint32_t>(i)};
  std::make_heap(queue_.begin(), queue_.end(), lower);
}

Point Screen::pop() {
  const auto [bound, block] = queue_.front();
  size_t cell = block * kPad;
  while (bounds_[cell] != bound) ++cell;
  taken_.emplace_back(cell, bound);
  bounds_[cell] = -1;
  float next = 0;
  kernels::active().block_maxima(&bounds_[block * kPad], 1, &next);
  size_t at = 0;  // sift the block down to its new place
  for (size_t child = 1; child < queue_.size(); at = child, child = 2 * child + 1) {
    if (child + 1 < queue_.size() && lower(queue_[child], queue_[child + 1])) ++child;
    if (queue_[child].first <= next) break;
    queue_[at] = queue_[child];
  }
  queue_[at] = {next, block};

  if (!planar_) return {start_.u + (static_cast<double>(cell) + 0.5) * step_.u, start_.v};
  const size_t row = cell / stride_, column = cell % stride_;
  return start_ + step_ * Point{static_cast<double>(row) + 0.5, static_cast<double>(column) + 0.5};
}

double Screen::bound(Point centre, Point radius) const {
  float field = -1;
  for (const Point corner : {Point{-1, -1}, Point{-1, 1}, Point{1, -1}, Point{1, 1}}) {
    const Point index = (centre + radius * corner - start_) / step_;
    if (index.u < -1) continue;  // the mirror image is covered
    const auto row = static_cast<size_t>(std::clamp(index.u, 0.0, static_cast<double>(rows_ - 1)));
    const auto column = static_cast<size_t>(std::clamp(index.v, 0.0, static_cast<double>(stride_ - 4)));
    field = std::max(field, bounds_[row * stride_ + column]);
  }
  return power(field);
}

}  // namespace asf
