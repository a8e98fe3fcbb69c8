#include "models/embedded_patterns.hpp"

#include <stdexcept>

namespace asf {
namespace {

constexpr size_t kCubicNodes = 4, kWrappedNodes = 2;
constexpr size_t kFewestAzimuths = 8;  // for interpolation between them
constexpr double kOnNode = 1e-10;      // radians

// Lagrange's weights of the nodes from `first` on.
struct Cubic {
  Cubic(std::span<const double> nodes, double at, bool nearest) {
    const auto above = static_cast<size_t>(std::ranges::upper_bound(nodes, at) - nodes.begin());
    first = std::clamp<size_t>(above, 2, nodes.size() - 2) - 2;
    const auto own = nodes.subspan(first, kCubicNodes);
    const auto near = std::ranges::min_element(own, {}, [&](double n) { return std::abs(n - at); });
    if (nearest || std::abs(*near - at) < kOnNode) {
      weights[static_cast<size_t>(near - own.begin())] = 1;
      return;
    }
    for (size_t i = 0; i < kCubicNodes; ++i) {
      double top = 1, bottom = 1;
      for (size_t k = 0; k < kCubicNodes; ++k) {
        top *= k == i ? 1 : at - own[k];
        bottom *= k == i ? 1 : own[i] - own[k];
      }
      weights[i] = top / bottom;
    }
  }

  size_t first;
  std::array<double, kCubicNodes> weights{};
};

}  // namespace

EmbeddedPatterns::EmbeddedPatterns(std::span<const double> theta, std::span<const double> phi,
                                   std::span<const std::complex<float>> values)
    : count_(values.size() / (theta.size() * phi.size())) {
  if (theta.size() < kCubicNodes || phi.size() < kWrappedNodes)
    throw std::invalid_argument("embedded patterns need at least 4 values of theta and 2 of phi");
  for (const double degrees : theta) theta_.push_back(degrees * kPi / 180);
  for (size_t i = phi.size() - kWrappedNodes; i < 2 * phi.size() + kWrappedNodes; ++i) {
    const size_t turns = i / phi.size();
    phi_.push_back((phi[i % phi.size()] / 180 + 2 * (static_cast<double>(turns) - 1)) * kPi);
  }
  re_.reserve(values.size());
  im_.reserve(values.size());
  for (const std::complex<float> value : values) {
    re_.push_back(value.real());
    im_.push_back(value.imag());
  }
}

void EmbeddedPatterns::respond(Point direction, Point path, PackedElements& sites,
                               bool behind) const {
  if (sites.count != count_) throw std::invalid_argument("each element needs its embedded pattern");
  const size_t columns = phi_.size() - 2 * kWrappedNodes;
  const double theta = std::asin(std::min(length(direction), 1.0));
  const double phi = direction == Point{} ? 0 : std::atan2(-direction.v, -direction.u) + kPi;
  const Cubic down(theta_, behind ? kPi - theta : theta, false);
  const Cubic around(phi_, phi, columns < kFewestAzimuths);
  double *re = sites.re.data(), *im = sites.im.data();
  std::fill_n(re, count_, 0.0);
  std::fill_n(im, count_, 0.0);
  for (size_t i = 0; i < kCubicNodes; ++i) {
    for (size_t k = 0; k < kCubicNodes; ++k) {
      const double weight = down.weights[i] * around.weights[k];
      if (weight == 0) continue;
      const size_t column = (around.first + k + columns - kWrappedNodes) % columns;
      const size_t node = ((down.first + i) * columns + column) * count_;
#pragma omp simd
      for (size_t n = 0; n < count_; ++n) {
        re[n] += weight * re_[node + n];
        im[n] += weight * im_[node + n];
      }
    }
  }
  sites.real = false;
  sites.turn(path);
}

}  // namespace asf
