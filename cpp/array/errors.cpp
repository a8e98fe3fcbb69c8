#include "array/errors.hpp"

#include "array/packed_elements.hpp"
#include "runtime/parallel.hpp"
#include "runtime/random.hpp"
#include "runtime/time_model.hpp"

namespace asf {
namespace {

// Marsaglia and Tsang's ziggurat: its layers, where its tail begins, and the area of each.
constexpr size_t kLayers = 128;
constexpr double kTail = 3.442619855899, kLayerArea = 9.91256303526217e-3;
constexpr size_t kDrawnTogether = 64;

double bell_curve(double x) { return std::exp(-x * x / 2); }

class Gaussian {
 public:
  Gaussian() {
    widths_[0] = kLayerArea / bell_curve(kTail);
    widths_[1] = kTail;
    for (size_t i = 2; i < kLayers; ++i)
      widths_[i] =
          std::sqrt(-2 * std::log(kLayerArea / widths_[i - 1] + bell_curve(widths_[i - 1])));
  }

  double operator()(Random& random) const {
    while (true) {
      const std::uint64_t bits = random.bits();
      const size_t layer = bits % kLayers;
      const double x = static_cast<double>(static_cast<std::int64_t>(bits & ~(kLayers - 1))) *
                       0x1p-63 * widths_[layer];
      if (std::abs(x) < widths_[layer + 1]) return x;
      while (layer == 0) {
        const double beyond = -std::log(random.uniform()) / kTail;
        if (-2 * std::log(random.uniform()) > beyond * beyond)
          return std::copysign(kTail + beyond, x);
      }
      if (random.uniform(bell_curve(widths_[layer]), bell_curve(widths_[layer + 1])) <
          bell_curve(x))
        return x;
    }
  }

 private:
  std::array<double, kLayers + 1> widths_{};
};

}  // namespace

void draw_copies(const Array& array, const Errors& errors, std::uint64_t seed, size_t first_trial,
                 size_t trials, const Copies& out, int threads) {
  static const Gaussian gaussian;
  const size_t count = array.count;
  const auto draw = [&](size_t copy, PackedElements& own) {
    const auto stream = [&](std::uint64_t kind) { return Random(seed, kind, first_trial + copy); };
    own.assign(array);
    Random random = stream(0);
    for (size_t n = 0; errors.amplitude_db > 0 && n < count; ++n) {
      const double gain =
          std::exp(errors.amplitude_db * std::numbers::ln10 / 20 * gaussian(random));
      own.re[n] *= gain;
      own.im[n] *= gain;
    }
    random = stream(1);
    for (size_t n = 0; errors.phase_deg > 0 && n < count; ++n) own.x[n] = gaussian(random);
    own.turn({errors.phase_deg / 360, 0});
    random = stream(2);
    for (size_t n = 0; n < count; ++n) {
      const bool failed = errors.failure_rate > 0 && random.chance(errors.failure_rate);
      out.weights[copy * count + n] = failed ? 0 : Complex(own.re[n], own.im[n]);
    }
    random = stream(3);
    for (size_t n = 0; n < count; ++n) {
      Vector3 at{array.x[n], array.at(n).v, array.height(n)};
      for (size_t k = 0; errors.position > 0 && k < errors.axes.size(); ++k) {
        const double shift = errors.position * gaussian(random);
        for (size_t i = 0; i < at.size(); ++i) at[i] += shift * errors.axes[k][i];
      }
      for (size_t i = 0; i < at.size(); ++i) {
        if (out.coordinates[i] != nullptr) out.coordinates[i][copy * count + n] = at[i];
      }
    }
  };
  const auto task = [&](size_t group, int /*thread*/) {
    PackedElements own;
    for (size_t i = group * kDrawnTogether; i < std::min((group + 1) * kDrawnTogether, trials); ++i)
      draw(i, own);
  };
  parallel_for(ceil_div(trials, kDrawnTogether),
               threads_for(kDrawSeconds * static_cast<double>(trials * count), threads), task);
}

}  // namespace asf
