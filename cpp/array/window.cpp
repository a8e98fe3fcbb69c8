#include "array/window.hpp"

namespace asf {
namespace {

// I0(2 sqrt(z)).
double bessel_series(double z) {
  double sum = 0;
  for (int k = 50; k > 0; --k) sum = (sum + 1) * z / (k * k);
  return sum + 1;
}

}  // namespace

const Window& Window::fine() {
  static const Window window(2, 18.65, 3e-7);
  return window;
}

const Window& Window::coarse() {
  static const Window window(1.5, 16.4, 5e-6);
  return window;
}

// Each polynomial passes through the window at Chebyshev's points, in Lagrange's form.
Window::Window(double samples, double shape, double most_error)
    : density(samples), error(most_error), shape_(shape) {
  constexpr size_t count = kernels::kWindowTerms;
  const auto node = [](size_t k) { return std::cos(kPi * (static_cast<double>(k) + 0.5) / count); };
  const double area = kTaps * std::sinh(shape) / shape;
  for (size_t k = 0; k < count; ++k) {
    std::array<double, count> basis{};
    basis.back() = 1;
    for (size_t other = 0; other < count; ++other) {
      for (size_t i = 0; other != k && i < count; ++i)
        basis[i] =
            ((i + 1 < count ? basis[i + 1] : 0) - node(other) * basis[i]) / (node(k) - node(other));
    }
    for (size_t tap = 0; tap < kTaps; ++tap) {
      const double off = ((node(k) + 1) / 2 + kBefore - static_cast<double>(tap)) * 2 / kTaps;
      const double value = bessel_series(square(shape / 2) * (1 - off * off)) / area;
      for (size_t i = 0; i < count; ++i) terms_[i][tap] += value * basis[i];
    }
  }
}

double Window::boost(double turns) const {
  const double root = std::sqrt(square(shape_) - square(kPi * kTaps * turns));
  return root / shape_ * std::exp(shape_ - root);
}

Window::Taps Window::taps(double place) const {
  Taps sum{};
  for (const Taps& term : terms_) {
#pragma omp simd
    for (size_t i = 0; i < kTaps; ++i) sum[i] = sum[i] * (2 * place - 1) + term[i];
  }
  return sum;
}

Window::Taps Window::slopes(double place, double rate) const {
  Taps sum{};
  for (size_t k = 0; k + 1 < terms_.size(); ++k) {
    const double factor = 2 * rate * static_cast<double>(terms_.size() - 1 - k);
#pragma omp simd
    for (size_t i = 0; i < kTaps; ++i) sum[i] = sum[i] * (2 * place - 1) + factor * terms_[k][i];
  }
  return sum;
}

template <class T>
kernels::WindowTables<T> Window::tables() const {
  kernels::WindowTables<T> out{};
  const Taps start = taps(0), early = taps(0.25), late = taps(0.75), end = taps(1);
  for (size_t i = 0; i < kTaps; ++i) {
    for (size_t k = 0; k < terms_.size(); ++k) out.terms[k][i] = static_cast<T>(terms_[k][i]);
    // The Bezier points of the cubic through those four places.
    const std::array controls{
        start[i], (24 * early[i] - 8 * late[i] - 10 * start[i] + 3 * end[i]) / 9,
        (24 * late[i] - 8 * early[i] - 10 * end[i] + 3 * start[i]) / 9, end[i]};
    for (size_t k = 0; k < controls.size(); ++k) out.controls[k][i] = static_cast<T>(controls[k]);
  }
  for (size_t k = 0; k < kernels::kZoom; ++k) {
    // The parabola passes through the three Chebyshev points of its part.
    constexpr double node = std::numbers::sqrt3 / 2;
    const auto at = [&](double place) {
      return taps((static_cast<double>(k) + (1 + place) / 2) / kernels::kZoom);
    };
    const Taps own = at(0), before = at(-node), after = at(node);
    for (size_t i = 0; i < kTaps; ++i) {
      out.parts[i][k] = static_cast<T>(own[i]);
      out.slopes[i][k] = static_cast<T>((after[i] - before[i]) / (2 * node));
      out.curves[i][k] = static_cast<T>((after[i] + before[i] - 2 * own[i]) / (2 * node * node));
    }
  }
  return out;
}

template kernels::WindowTables<float> Window::tables() const;
template kernels::WindowTables<double> Window::tables() const;

}  // namespace asf
