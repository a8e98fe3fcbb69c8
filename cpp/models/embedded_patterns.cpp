#include "models/embedded_patterns.hpp"

#include <stdexcept>

namespace asf {
namespace {

constexpr size_t kCubicNodes = 4, kWrappedNodes = 2;
constexpr size_t kSlopeNodes = 5, kMirroredNodes = 2;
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

// The weights of a cubic Hermite interpolant, whose slope at each node is that of the quartic
// through the five nearest nodes. Lagrange's cubics have a kink at every node, and a kink under the
// beam would split it into two peaks.
struct SmoothCubic {
  SmoothCubic(std::span<const double> nodes, double at) {
    const auto above = static_cast<size_t>(std::ranges::upper_bound(nodes, at) - nodes.begin());
    const size_t low = std::clamp<size_t>(above, 1, nodes.size() - 1) - 1;
    first = std::clamp<size_t>(low, 2, nodes.size() - weights.size() + 2) - 2;
    const double width = nodes[low + 1] - nodes[low], t = (at - nodes[low]) / width;
    if (std::min(std::abs(t), std::abs(1 - t)) * width < kOnNode) {
      weights[low - first + (t > 0.5 ? 1 : 0)] = 1;
      return;
    }
    weights[low - first] = (1 + 2 * t) * square(1 - t);
    weights[low + 1 - first] = (3 - 2 * t) * square(t);
    add_slope(nodes, low, width * t * square(1 - t));
    add_slope(nodes, low + 1, width * (t - 1) * square(t));
  }

  void add_slope(std::span<const double> nodes, size_t own, double factor) {
    const size_t start = std::clamp<size_t>(own, 2, nodes.size() - 3) - 2;
    for (size_t i = start; i < start + kSlopeNodes; ++i) {
      if (i == own) continue;
      double top = factor, bottom = nodes[i] - nodes[own];
      for (size_t k = start; k < start + kSlopeNodes; ++k) {
        if (k == i || k == own) continue;
        top *= nodes[own] - nodes[k];
        bottom *= nodes[i] - nodes[k];
      }
      weights[i - first] += top / bottom;
      weights[own - first] -= top / bottom;
    }
  }

  size_t first;
  std::array<double, kSlopeNodes + 1> weights{};
};

}  // namespace

EmbeddedPatterns::EmbeddedPatterns(std::span<const double> theta, std::span<const double> phi,
                                   std::span<const std::complex<float>> values)
    : count_(values.size() / (theta.size() * phi.size())) {
  if (theta.size() < kCubicNodes || phi.size() < kWrappedNodes)
    throw std::invalid_argument("embedded patterns need at least 4 values of theta and 2 of phi");
  // Negative angles continue each cut through broadside, at the opposite azimuth.
  for (size_t i = kMirroredNodes; i > 0; --i) theta_.push_back(-theta[i] * kPi / 180);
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

void EmbeddedPatterns::interpolate(Point direction, double w, double* re, double* im) const {
  const size_t columns = phi_.size() - 2 * kWrappedNodes;
  const double theta = std::atan2(length(direction), w);
  const double phi = direction == Point{} ? 0 : std::atan2(-direction.v, -direction.u) + kPi;
  const SmoothCubic down(theta_, theta);
  const Cubic own(phi_, phi, columns < kFewestAzimuths);
  const Cubic opposite =
      down.first < kMirroredNodes
          ? Cubic(phi_, phi < kPi ? phi + kPi : phi - kPi, columns < kFewestAzimuths)
          : own;
  std::fill_n(re, count_, 0.0);
  std::fill_n(im, count_, 0.0);
  if (theta > reach() + 1e-9) return;
  for (size_t i = 0; i < down.weights.size(); ++i) {
    const size_t place = down.first + i;
    const bool mirrored = place < kMirroredNodes;
    const size_t row = mirrored ? kMirroredNodes - place : place - kMirroredNodes;
    const Cubic& around = mirrored ? opposite : own;
    for (size_t k = 0; k < kCubicNodes; ++k) {
      const double weight = down.weights[i] * around.weights[k];
      if (weight == 0) continue;
      const size_t column = (around.first + k + columns - kWrappedNodes) % columns;
      const size_t node = (row * columns + column) * count_;
#pragma omp simd
      for (size_t n = 0; n < count_; ++n) {
        re[n] += weight * re_[node + n];
        im[n] += weight * im_[node + n];
      }
    }
  }
}

void EmbeddedPatterns::respond(Point direction, Point path, PackedElements& sites,
                               bool behind) const {
  if (sites.count != count_) throw std::invalid_argument("each element needs its embedded pattern");
  interpolate(direction, upward(direction) * (behind ? -1 : 1), sites.re.data(), sites.im.data());
  sites.real = false;
  sites.turn(path);
}

}  // namespace asf
