#include "array/stencil.hpp"

#include "array/geometry.hpp"
#include "runtime/parallel.hpp"

namespace asf {
namespace {

constexpr double kCoarseDensity = 1.5;      // samples a lobe, at least
constexpr size_t kValuesTogether = 16'384;  // fine samples, for one thread at a time
constexpr size_t kPanel = 64;               // the fewest columns that a thread takes
constexpr double kHalfWidth = Stencil::kWidth / 2.0;
constexpr double kShape = kPi * Stencil::kWidth * (1 - 0.5 / kCoarseDensity);

// The window I0(kShape sqrt(1 - (t / kHalfWidth)^2)), at each t coarse steps from its middle.
template <size_t Count>
std::array<double, Count> kaiser(std::array<double, Count> t) {
  constexpr int terms = 40;  // of the power series; the next is under 1e-17 of the sum
  std::array<double, Count> sum{};
  for (double& value : t) value = square(kShape / 2) * (1 - square(value / kHalfWidth));
  for (int k = terms; k > 0; --k) {
    const double factor = 1.0 / (k * k);
#pragma omp simd
    for (size_t i = 0; i < Count; ++i) sum[i] = (sum[i] + 1) * (t[i] * factor);
  }
  for (size_t i = 0; i < Count; ++i) sum[i] = t[i] < 0 ? 0 : sum[i] + 1;
  return sum;
}

}  // namespace

Stencil::Stencil(double start, double step, size_t count, double extent)
    : start_(start),
      fine_step_(step),
      count_(count),
      blocks_(ceil_div(count, kBlock)),
      advance_(count_above(kBlock * step * std::max(extent, 1.0) * kCoarseDensity)) {
  step_ = kBlock * step / static_cast<double>(advance_);
  first_ = std::floor(start / step_ - 0.5 - kHalfWidth);
}

Stencil Stencil::covering(double from, double to, double extent) {
  const double step = 1 / (8 * std::max(extent, 1.0));
  return {from, step, count_above((to - from) / step) + 1, extent};
}

double Stencil::reach() const { return 1.02 * 0.5 / (kCoarseDensity * step_); }

// The reciprocal of the window's Fourier transform, which is kWidth sinh(root) / root.
double Stencil::boost(double position) const {
  const double root = std::sqrt(square(kShape) - square(2 * kPi * kHalfWidth * position * step_));
  return root * std::exp(-root) / kHalfWidth;
}

double Stencil::log_boost_slope(double position) const {
  const double rate = square(2 * kPi * kHalfWidth * step_);
  const double squared = square(kShape) - rate * square(position);
  return (std::sqrt(squared) - 1) * rate * position / squared;
}

Stencil::Taps Stencil::taps(double at) const {
  const double index = at / step_ - 0.5 - first_;
  Taps result{
      std::min(static_cast<size_t>(std::max(index - kHalfWidth + 1, 0.0)), coarse_count() - kWidth),
      {}};
  for (size_t i = 0; i < kWidth; ++i)
    result.weights[i] = index - static_cast<double>(result.first + i);
  result.weights = kaiser(result.weights);
  return result;
}

size_t Stencil::cover_plane(const Stencil& across, Axes<double>& axes) const {
  for (size_t i = 0; i < coarse_count(); ++i) axes.rows.push_back(coarse_at(i));
  axes.row_step = step_;
  const size_t below = count_above(-across.coarse_at(0) / across.step_);
  axes.spread_columns(across.step_, padded(std::max(below, across.coarse_count() - below)));
  return axes.columns.size() - below;
}

// A block's window begins at the second coarse sample: the first is only for places before it.
void Stencil::tabulate() {
  by_coarse_.resize(depth() * kBlock);
  by_fine_.assign(kBlock * padded(depth()), 0.0);
  for (size_t i = 0; i < depth(); ++i) {
    std::array<double, kBlock> steps{};
    for (size_t k = 0; k < kBlock; ++k)
      steps[k] = (start_ + static_cast<double>(k) * fine_step_ - coarse_at(i + 1)) / step_;
    const std::array<double, kBlock> weights = kaiser(steps);
    for (size_t k = 0; k < kBlock; ++k)
      by_coarse_[i * kBlock + k] = by_fine_[k * padded(depth()) + i] = weights[k];
  }
}

void Stencil::spread(const double* coarse, double* fine) const {
  kernels::active().f64.multiply({coarse + 1, advance_, 1, by_coarse_.data(), kBlock, fine, kBlock,
                                  blocks_, kBlock, depth(), false});
}

// The blocks' windows overlap, so each is summed apart and then added.
void Stencil::collect(const double* fine, double* coarse, Buffer<double>& work) const {
  const size_t window = depth(), stride = padded(window);
  double* sums = scratch(work, blocks_ * stride);
  kernels::active().f64.multiply(
      {fine, kBlock, 1, by_fine_.data(), stride, sums, stride, blocks_, stride, kBlock, false});
  for (size_t i = 0; i < window; ++i) {
    for (size_t block = 0; block < blocks_; ++block)
      coarse[1 + block * advance_ + i] += sums[block * stride + i];
  }
}

void Stencil::spread_rows(const double* coarse, size_t width, double* fine) const {
  for_blocks(blocks_, ceil_div(kValuesTogether, kBlock * width), [&](size_t first, size_t end) {
    for (size_t block = first; block < end; ++block) {
      kernels::active().f64.multiply(
          {by_coarse_.data(), 1, kBlock, coarse + (1 + block * advance_) * width, width,
           fine + block * kBlock * width, width, std::min(kBlock, count_ - block * kBlock), width,
           depth(), false});
    }
  });
}

// The blocks' windows overlap, so threads share out the columns.
void Stencil::collect_rows(const double* fine, size_t width, double* coarse) const {
  const size_t share = padded(ceil_div(width, static_cast<size_t>(team_threads())));
  const bool small = width * count_ < 2 * kValuesTogether;
  for_blocks(width, small ? width : std::max(share, kPanel), [&](size_t first, size_t end) {
    for (size_t row = 0; row < coarse_count(); ++row)
      std::fill(coarse + row * width + first, coarse + row * width + end, 0.0);
    for (size_t block = 0; block < blocks_; ++block) {
      kernels::active().f64.multiply(
          {by_coarse_.data(), kBlock, 1, fine + block * kBlock * width + first, width,
           coarse + (1 + block * advance_) * width + first, width, depth(), end - first,
           std::min(kBlock, count_ - block * kBlock), true});
    }
  });
}

}  // namespace asf
