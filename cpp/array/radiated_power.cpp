#include "array/radiated_power.hpp"

#include <numeric>
#include <utility>

#include "array/fourier_sum.hpp"
#include "array/stencil.hpp"
#include "runtime/parallel.hpp"
#include "runtime/time_model.hpp"

namespace asf {
namespace {

constexpr int kGaussOrder = 16;     // nodes in a panel
constexpr double kPanelPhase = 24;  // the radians of phase that they resolve
// The least panels in a quarter turn, and the least azimuths: without a table, and with its kinks.
constexpr size_t kLeastPanels[] = {2, 6};
constexpr double kLeastAzimuths[] = {16, 180};
constexpr size_t kMostCones =
    1024;  // at which the gain around a line is summed; more are interpolated
constexpr size_t kConesInPiece = 2048;
constexpr double kQuickSeconds = 0.02;     // the closed form is always used if it takes less
constexpr double kMostCoarseValues = 8e6;  // about 700 MB with their FFT
// If an array radiates less than this part of what uncoupled elements would, its weights cancel so
// nearly that the interpolation's error might show, and the sum is taken directly.
constexpr double kCancelling = 1e-3;

using Node = QuadratureNode;

// The roots of Legendre's polynomial, by Newton's method.
std::vector<Node> gauss_legendre() {
  std::vector<Node> nodes;
  for (int i = 0; i < kGaussOrder; ++i) {
    double x = -std::cos(kPi * (i + 0.75) / (kGaussOrder + 0.5)), slope = 0;
    for (int step = 0; step < 6; ++step) {
      double value = 1, before = 0;
      for (int n = 1; n <= kGaussOrder; ++n)
        before = std::exchange(value, ((2 * n - 1) * x * value - (n - 1) * before) / n);
      slope = kGaussOrder * (x * value - before) / (x * x - 1);
      x -= value / slope;
    }
    nodes.push_back({x, 2 / ((1 - x * x) * slope * slope)});
  }
  return nodes;
}

// Some directions, with their quadrature weights times the element's gain in front and behind.
struct Directions {
  std::vector<double> u, v, front, back;
};

// The nodes of the sphere, in pieces. A line's directions are cosines of the angle from its axis.
class SphereRule {
 public:
  // `even` says that opposite azimuths have the same power, so that half a turn is enough.
  SphereRule(const Element& element, std::optional<Point> axis, double radius, bool even)
      : element_(element),
        line_(axis.has_value()),
        even_(even),
        phase_(4 * kPi * radius),
        nodes_(gauss_panels(line_ ? kPi : kPi / 2, phase_,
                            (line_ ? 2 : 1) * kLeastPanels[element.tabulated() ? 1 : 0])) {
    if (axis) weigh_cones(Frame{*axis});
  }

  [[nodiscard]] size_t pieces() const {
    return line_ ? ceil_div(nodes_.size(), kConesInPiece) : nodes_.size();
  }
  [[nodiscard]] double size() const {
    double count = 0;
    for (const Node node : nodes_) count += line_ ? 1 : azimuths(node.at);
    return count;
  }

  // Some cones of a line, or one ring of theta.
  [[nodiscard]] Directions piece(size_t index) const {
    Directions all;
    if (line_) {
      for (size_t i = index * kConesInPiece;
           i < std::min((index + 1) * kConesInPiece, nodes_.size()); ++i) {
        all.u.push_back(std::cos(nodes_[i].at));
        all.front.push_back(nodes_[i].weight);
      }
      all.v = all.back = std::vector<double>(all.u.size());
      return all;
    }
    const double count = azimuths(nodes_[index].at), sine = std::sin(nodes_[index].at);
    const double weight = nodes_[index].weight * sine * 2 * kPi / count;
    for (size_t k = 0; k < static_cast<size_t>(count); ++k) {
      const Point at = heading((even_ ? 180 : 360) * (static_cast<double>(k) + 0.5) / count) * sine;
      all.u.push_back(at.u);
      all.v.push_back(at.v);
      all.front.push_back(weight * element_.gain(at, false));
      all.back.push_back(weight * element_.gain(at, true));
    }
    return all;
  }

 private:
  // A ring's power has this many harmonics in phi, beyond which the Bessel functions fall away.
  [[nodiscard]] double azimuths(double theta) const {
    const double harmonics = phase_ * std::sin(theta);
    const double count = std::ceil(harmonics + 4 * std::cbrt(harmonics) +
                                   kLeastAzimuths[element_.tabulated() ? 1 : 0]);
    return even_ ? std::ceil(count / 2) : count;
  }

  // A line's array factor is constant on each cone, so its weight takes the gain's integral there.
  void weigh_cones(const Frame& frame) {
    const std::vector<Node> turn = gauss_panels(kPi, 0, element_.tabulated() ? 4 : 3);
    const auto around = [&](double cone) {
      const double along = std::cos(cone), across = std::sin(cone);
      double sum = 0;
      for (const Node node : turn) {
        const Point at = frame.outward({along, across * std::cos(node.at)});
        sum += node.weight * (element_.gain(at, false) + element_.gain(at, true));
      }
      return sum;
    };
    constexpr double step = kPi / (kMostCones - 1);
    std::vector<double> table;
    for (size_t i = 0; nodes_.size() > kMostCones && i < kMostCones; ++i)
      table.push_back(around(step * static_cast<double>(i)));
    for (Node& node : nodes_) {
      const auto below = static_cast<size_t>(node.at / step);
      node.weight *= std::sin(node.at) *
                     (table.empty() ? around(node.at)
                                    : std::lerp(table[below], table[below + 1],
                                                node.at / step - static_cast<double>(below)));
    }
  }

  const Element& element_;
  bool line_, even_;
  double phase_;  // the most that the array factor's power turns in a radian
  std::vector<Node> nodes_;
};

// The field of centred, flat elements in any visible direction, interpolated from a coarse grid.
class CoarseField {
 public:
  CoarseField(Point extent, bool planar)
      : planar_(planar),
        down_(Stencil::covering(-1, 1, extent.u)),
        across_(Stencil::covering(-1, 1, extent.v)),
        width_(planar ? across_.coarse_count() : 1) {}

  // The modelled time for that many elements and directions, or infinity if the grid is too large.
  [[nodiscard]] double seconds(size_t elements, double directions) const {
    if (static_cast<double>(size()) > kMostCoarseValues) return kInfinity;
    return std::min(product_seconds(elements), transform_seconds(elements)) +
           kInterpolationSeconds * directions * (planar_ ? 2 : 1);
  }

  void evaluate(Elements elements, int threads) {
    for (size_t n = 0; n < elements.x.size(); ++n)
      elements.weights[n] *=
          down_.boost(elements.x[n]) * (planar_ ? across_.boost(elements.y[n]) : 1);
    values_.resize(size());
    if (product_seconds(elements.x.size()) < transform_seconds(elements.x.size())) {
      std::vector<double> u(down_.coarse_count()), v(width_);
      for (size_t i = 0; i < u.size(); ++i) u[i] = down_.coarse_at(i);
      for (size_t k = 0; k < v.size(); ++k) v[k] = across_.coarse_at(k);
      const Batch batch{elements.view(planar_)};
      return planar_ ? array_factor_grid(batch, u, v, values_.data(), threads)
                     : array_factor(batch, u, nullptr, values_.data(), threads);
    }
    PackedElements packed;
    packed.assign(elements.view());
    std::vector<double> re(size()), im(size());
    FourierSum({down_.coarse_at(0), down_.coarse_step(), down_.coarse_count()},
               {across_.coarse_at(0), across_.coarse_step(), width_}, Parity::general)
        .evaluate(packed.terms(true), re.data(), im.data());
    for (size_t i = 0; i < size(); ++i) values_[i] = {re[i], im[i]};
  }

  [[nodiscard]] Complex at(Point direction) const {
    const Stencil::Taps down = down_.taps(direction.u),
                        across = planar_ ? across_.taps(direction.v) : Stencil::Taps{0, {1}};
    std::array<Complex, Stencil::kWidth> sums{};
    for (size_t i = 0; i < Stencil::kWidth; ++i) {
      const Complex* row = &values_[(down.first + i) * width_ + across.first];
      for (size_t k = 0; k < (planar_ ? Stencil::kWidth : 1); ++k)
        sums[k] += row[k] * down.weights[i];
    }
    return std::inner_product(sums.begin(), sums.end(), across.weights.begin(), Complex());
  }

 private:
  [[nodiscard]] size_t size() const { return down_.coarse_count() * width_; }
  [[nodiscard]] double product_seconds(size_t elements) const {
    return kGridSeconds * static_cast<double>(size() * elements);
  }
  [[nodiscard]] double transform_seconds(size_t elements) const {
    return kHostImportSeconds +
           kProductSeconds * FourierSum::work(size(), elements, Parity::general);
  }

  bool planar_;
  Stencil down_, across_;
  size_t width_;
  std::vector<Complex> values_;
};

// The sum over the rule's pieces of own(piece), in their order, as a mean over the sphere.
template <class Own>
double sphere_mean(const SphereRule& rule, int threads, const Own& own) {
  std::vector<double> sums(rule.pieces());
  parallel_for(sums.size(), threads,
               [&](size_t index, int /*thread*/) { sums[index] = own(rule.piece(index)); });
  return std::accumulate(sums.begin(), sums.end(), 0.0) / (4 * kPi);
}

// `heights` is empty for a flat array, whose factor is the same behind it.
double summed_power(const SphereRule& rule, const Elements& on, bool planar,
                    const std::vector<double>& heights, int threads) {
  std::vector<double> mirrored = heights;
  for (double& z : mirrored) z = -z;
  return sphere_mean(rule, threads, [&](const Directions& piece) {
    std::vector<Complex> field(piece.u.size());
    Array array = on.view(planar);
    double sum = 0;
    for (const bool behind : {false, true}) {
      const std::vector<double>& weights = behind ? piece.back : piece.front;
      if (!heights.empty()) array.z = (behind ? mirrored : heights).data();
      if (!behind || (!heights.empty() && std::ranges::max(weights) > 0))
        array_factor({array}, piece.u, planar ? piece.v.data() : nullptr, field.data(), 1);
      for (size_t k = 0; k < field.size(); ++k) sum += power_of(field[k]) * weights[k];
    }
    return sum;
  });
}

}  // namespace

std::vector<Node> gauss_panels(double span, double phase, size_t least_panels) {
  static const std::vector<Node> panel = gauss_legendre();
  const size_t panels = std::max(count_above(phase * span / kPanelPhase), least_panels);
  const double half = span / static_cast<double>(2 * panels);
  std::vector<Node> nodes;
  for (size_t i = 0; i < panels; ++i) {
    for (const Node node : panel)
      nodes.push_back({(static_cast<double>(2 * i + 1) + node.at) * half, node.weight * half});
  }
  return nodes;
}

double radiated_power(const Array& array, const Element& element, std::optional<Point> axis,
                      int threads) {
  const double closed_form = kDirectSeconds * square(static_cast<double>(array.count));
  if (element.isotropic() && closed_form < kQuickSeconds) return mean_power(array, threads);

  // The elements that are on, about their middle. A line is laid along x.
  Elements on;
  std::vector<double> heights;
  double stored = 0, radius = 0;
  bool real = true;
  for (size_t n = 0; n < array.count; ++n) {
    if (array.weight(n) == 0.0) continue;
    on.add(axis ? Point{dot(array.at(n), *axis), 0} : array.at(n), array.weight(n));
    heights.push_back(axis ? 0 : array.height(n));
    stored += power_of(array.weight(n));
    real = real && array.weight(n).imag() == 0;
  }
  if (heights.empty()) return 0;
  on.centre();
  const auto [lowest, highest] = std::ranges::minmax(heights);
  for (size_t n = 0; n < heights.size(); ++n) {
    heights[n] -= (lowest + highest) / 2;
    radius = std::max(radius, std::hypot(on.x[n], on.y[n], heights[n]));
  }
  if (lowest == highest) heights.clear();

  const SphereRule rule(element, axis, radius, heights.empty() && real && !element.tabulated());
  const double summed = element.isotropic()
                            ? closed_form
                            : kDirectSeconds * static_cast<double>(on.x.size()) * rule.size();
  CoarseField coarse(on.extent(), !axis);
  if (heights.empty() && coarse.seconds(on.x.size(), rule.size()) < summed) {
    coarse.evaluate(on, threads);
    const double power = sphere_mean(rule, threads, [&](const Directions& piece) {
      double sum = 0;
      for (size_t k = 0; k < piece.u.size(); ++k)
        sum += power_of(coarse.at({piece.u[k], piece.v[k]})) * (piece.front[k] + piece.back[k]);
      return sum;
    });
    const double of_one = summed_power({element, {}, 0, false}, {{0}, {0}, {1}}, true, {}, 1);
    if (power > kCancelling * stored * of_one) return power;
  }
  if (element.isotropic()) return mean_power(array, threads);
  return summed_power(rule, on, !axis, heights, threads_for(summed, threads));
}

}  // namespace asf
