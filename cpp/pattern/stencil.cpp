#include "pattern/stencil.hpp"

#include "pattern/geometry.hpp"

namespace asf {
namespace {

constexpr double kCoarseDensity = 1.5;  // samples a lobe, at least
constexpr double kHalfWidth = Stencil::kWidth / 2.0;
constexpr double kShape = kPi * Stencil::kWidth * (1 - 0.5 / kCoarseDensity);

// The window I0(kShape sqrt(1 - (t / kHalfWidth)^2)), at t coarse steps from its middle.
double kaiser(double t) {
  const double quarter = square(kShape / 2) * (1 - square(t / kHalfWidth));
  if (quarter < 0) return 0;
  double sum = 1, term = 1;
  for (int k = 1; term > 1e-13 * sum; ++k) {
    term *= quarter / (k * k);
    sum += term;
  }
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

double Stencil::reach() const { return 1.02 * 0.5 / (kCoarseDensity * step_); }

// The reciprocal of the window's Fourier transform, which is kWidth sinh(root) / root.
double Stencil::boost(double position) const {
  const double root = std::sqrt(square(kShape) - square(2 * kPi * kHalfWidth * position * step_));
  return root * std::exp(-root) / kHalfWidth;
}

Stencil::Taps Stencil::taps(double at) const {
  const double index = at / step_ - 0.5 - first_;
  Taps result{
      std::min(static_cast<size_t>(std::max(index - kHalfWidth + 1, 0.0)), coarse_count() - kWidth),
      {}};
  for (size_t i = 0; i < kWidth; ++i)
    result.weights[i] = kaiser(index - static_cast<double>(result.first + i));
  return result;
}

// A block's window begins at the second coarse sample: the first is only for places before it.
void Stencil::tabulate() {
  by_coarse_.resize(depth() * kBlock);
  by_fine_.assign(kBlock * padded(depth()), 0.0);
  for (size_t k = 0; k < kBlock; ++k) {
    for (size_t i = 0; i < depth(); ++i) {
      by_coarse_[i * kBlock + k] = by_fine_[k * padded(depth()) + i] =
          kaiser((start_ + static_cast<double>(k) * fine_step_ - coarse_at(i + 1)) / step_);
    }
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
  for (size_t block = 0; block < blocks_; ++block) {
    kernels::active().f64.multiply(
        {by_coarse_.data(), 1, kBlock, coarse + (1 + block * advance_) * width, width,
         fine + block * kBlock * width, width, std::min(kBlock, count_ - block * kBlock), width,
         depth(), false});
  }
}

void Stencil::collect_rows(const double* fine, size_t width, double* coarse) const {
  for (size_t block = 0; block < blocks_; ++block) {
    kernels::active().f64.multiply({by_coarse_.data(), kBlock, 1, fine + block * kBlock * width,
                                    width, coarse + (1 + block * advance_) * width, width, depth(),
                                    width, std::min(kBlock, count_ - block * kBlock), true});
  }
}

}  // namespace asf
