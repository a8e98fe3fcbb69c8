#include "objective/fit.hpp"

#include "runtime/time_model.hpp"
#include "runtime/watch.hpp"

namespace asf {
namespace {

// Keeps the normal equations definite. The error is that of the weights found, so it stays true.
constexpr double kRidge = 1e-11;
constexpr size_t kPairsAtOnce = 4096;  // between two checks of the time

}  // namespace

FitError::FitError(std::span<const double> u, std::span<const Complex> target)
    : ones_(u.size(), 1.0), residual_re_(padded(u.size())), residual_im_(padded(u.size())) {
  conjugate_.assign({u.data(), nullptr, nullptr, target.data(), u.size()});
  for (double& part : conjugate_.im) part = -part;
}

void FitError::transform(const double* re, const double* im, size_t count) {
  at_.resize(count);
  at_.resize(padded(count), 0.0);
  double *out_re = scratch(re_, at_.size()), *out_im = scratch(im_, at_.size());
  for (size_t first = 0; first < at_.size(); first += kPairsAtOnce) {
    if (first > 0) checkpoint();
    kernels::active().scatter({conjugate_.x.data(), nullptr, nullptr, re, im, conjugate_.count},
                              {&at_[first], nullptr, nullptr, out_re + first, out_im + first,
                               std::min(kPairsAtOnce, at_.size() - first)});
  }
}

// The normal equations, by Cholesky's factor.
void FitError::solve(std::span<const double> x) {
  const size_t count = x.size();
  at_.clear();
  for (size_t i = 0; i < count; ++i) {
    for (size_t k = 0; k < i; ++k) at_.push_back(x[k] - x[i]);
  }
  transform(ones_.data(), nullptr, at_.size());
  const auto samples = static_cast<double>(conjugate_.count);
  factor_.resize(count * count);
  for (size_t i = 0, pair = 0; i < count; ++i) {
    Complex* row = &factor_[i * count];
    double pivot = samples * (1 + kRidge);
    for (size_t k = 0; k < i; ++k, ++pair) {
      Complex sum(re_[pair], im_[pair]);
      for (size_t j = 0; j < k; ++j) sum -= row[j] * std::conj(factor_[k * count + j]);
      row[k] = sum / factor_[k * count + k].real();
      pivot -= power_of(row[k]);
    }
    row[i] = std::sqrt(std::max(pivot, samples * kRidge));
  }
  at_.assign(x.begin(), x.end());
  transform(conjugate_.re.data(), conjugate_.im.data(), count);
  weights_.resize(count);
  for (size_t i = 0; i < count; ++i) {
    Complex sum(re_[i], -im_[i]);
    for (size_t k = 0; k < i; ++k) sum -= factor_[i * count + k] * weights_[k];
    weights_[i] = sum / factor_[i * count + i].real();
  }
  for (size_t i = count; i-- > 0;) {
    for (size_t k = i + 1; k < count; ++k)
      weights_[i] -= std::conj(factor_[k * count + i]) * weights_[k];
    weights_[i] /= factor_[i * count + i].real();
  }
}

double FitError::operator()(std::span<const double> x, double* dx) {
  solve(x);
  elements_.assign({x.data(), nullptr, nullptr, weights_.data(), x.size()});
  double *re = residual_re_.data(), *im = residual_im_.data(), sum = 0;
  kernels::active().scatter(elements_.terms(false),
                            {conjugate_.x.data(), nullptr, nullptr, re, im, residual_re_.size()});
  for (size_t k = 0; k < conjugate_.count; ++k) {
    const Complex conjugate(re[k] - conjugate_.re[k], -im[k] - conjugate_.im[k]);
    sum += power_of(conjugate);
    re[k] = conjugate.real() * conjugate_.x[k];
    im[k] = conjugate.imag() * conjugate_.x[k];
  }
  const auto samples = static_cast<double>(conjugate_.count);
  if (dx != nullptr) {  // the weights are optimal, so their own change does not count
    transform(re, im, x.size());
    for (size_t n = 0; n < x.size(); ++n)
      dx[n] = -4 * kPi / samples * (weights_[n] * Complex(re_[n], im_[n])).imag();
  }
  return sum / samples;
}

double FitError::seconds(size_t elements) const {
  const auto n = static_cast<double>(elements);
  return kFitPhasorSeconds * static_cast<double>(conjugate_.count) * (n * n / 2 + 3 * n + 24) +
         kFactorSeconds * n * n * n;
}

}  // namespace asf
