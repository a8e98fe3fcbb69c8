#include "models/dipoles.hpp"

namespace asf {
namespace {

constexpr double kWavenumber = 2 * kPi;
constexpr double kLeastAcross = 1e-7;  // collinear dipoles are the limit of close parallel ones
// Ein is tabulated up to here, with this many nodes to a unit. Either side is true to 1e-9.
constexpr size_t kEinEnd = 48, kEinNodes = 32;

Complex ein_slope(double x) {
  return x == 0 ? Complex(0, 1) : Complex(2 * square(std::sin(x / 2)), std::sin(x)) / x;
}

// Ein(jx) = Cin(x) + j Si(x), by Hermite interpolation.
Complex ein(double x) {
  static const auto table = [] {
    constexpr double step = 1.0 / kEinNodes;
    std::vector<std::array<Complex, 2>> nodes{{0.0, ein_slope(0) * step}};
    for (size_t i = 1; i <= kEinEnd * kEinNodes; ++i) {
      const double end = static_cast<double>(i) * step;
      const Complex slope = ein_slope(end) * step, middle = ein_slope(end - step / 2) * step;
      nodes.push_back({nodes.back()[0] + (nodes.back()[1] + 4.0 * middle + slope) / 6.0, slope});
    }
    return nodes;
  }();
  const auto node = static_cast<size_t>(x * kEinNodes);
  const double t = x * kEinNodes - static_cast<double>(node), s = 1 - t;
  const auto &low = table[node], &high = table[node + 1];
  return s * s * ((1 + 2 * t) * low[0] + t * low[1]) +
         t * t * ((1 + 2 * s) * high[0] - s * high[1]);
}

// The integral of exp(-jkt) / t, given that phasor.
Complex wave_integral(double t, Complex wave) {
  const double x = kWavenumber * t;
  if (x < kEinEnd) return std::log(t) - ein(x);
  const double r = 1 / (x * x);
  const double f = (1 - 2 * r * (1 - 12 * r * (1 - 30 * r * (1 - 56 * r)))) / x;
  const double g = (1 - 6 * r * (1 - 20 * r * (1 - 42 * r * (1 - 72 * r)))) * r;
  return -wave * Complex(g, -f) - Complex(std::numbers::egamma + std::log(kWavenumber), kPi / 2);
}

}  // namespace

// One dipole's field is that of spherical waves from its two ends, and the other's current is two
// travelling waves, so the reaction is a sum of such integrals.
MutualImpedance mutual_impedance(double across, double along) {
  constexpr std::pair<double, double> limits[] = {{0, 30}, {-0.5, -15}, {0.5, -15}};
  const double d = std::max(across, kLeastAcross);
  const bool abreast = along == 0;  // then both ways give the same
  MutualImpedance total;
  for (const double way : {1.0, -1.0}) {
    MutualImpedance own;
    for (const auto& [shift, ohms] : limits) {
      const double s = way * (along + shift), slant = std::sqrt(d * d + s * s);
      const double t = s > 0 ? d * d / (slant + s) : slant - s;
      const Complex wave = phasor(-t);
      own.value += ohms * wave_integral(t, wave);
      own.by_across += wave * (ohms * d / (slant * t));
      own.by_along -= wave * (ohms * way / slant);
    }
    if (abreast) return {2.0 * own.value, 2.0 * own.by_across, 0.0};
    const Complex turn = phasor(-way * along);
    total.value += turn * own.value;
    total.by_across += turn * own.by_across;
    total.by_along += turn * (own.by_along - Complex(0, way * kWavenumber) * own.value);
  }
  return total;
}

}  // namespace asf
