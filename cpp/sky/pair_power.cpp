#include "sky/pair_power.hpp"

#include <unordered_map>

#include "runtime/time_model.hpp"
#include "runtime/watch.hpp"

namespace asf::sky {
namespace {

// With more elements the matrix leaves the cache, and with more vectors it takes too long to fill.
constexpr size_t kMostPairedElements = 512, kMostVectors = 2048;
constexpr double kSameVector = 1e-11;  // wavelengths
// This part of the diagonal is added to it, so that rounding cannot make a power negative.
constexpr double kLoading = 1e-8;

// The sum of the quadrature's weights times exp(j 2 pi vector . direction), for each vector.
std::vector<Complex> pair_sums(const Quadrature& rule, std::span<const Vec3> vectors) {
  const size_t nodes = rule.weights.size();
  std::array<std::vector<double>, 3> axes;
  for (const Vec3 node : rule.directions) {
    for (size_t i = 0; const double each : {node.x, node.y, node.z}) axes[i++].push_back(each);
  }
  std::vector<Complex> sums;
  for (size_t first = 0; first < vectors.size(); first += kernels::kPad) {
    checkpoint();
    const size_t count = std::min(kernels::kPad, vectors.size() - first);
    alignas(64) double x[kernels::kPad]{}, y[kernels::kPad]{}, z[kernels::kPad]{};
    alignas(64) double re[kernels::kPad], im[kernels::kPad];
    for (size_t i = 0; i < count; ++i) {
      x[i] = vectors[first + i].x;
      y[i] = vectors[first + i].y;
      z[i] = vectors[first + i].z;
    }
    kernels::active().scatter(
        {axes[0].data(), axes[1].data(), axes[2].data(), rule.weights.data(), nullptr, nodes},
        {x, y, z, re, im, kernels::kPad});
    for (size_t i = 0; i < count; ++i) sums.emplace_back(re[i], im[i]);
  }
  return sums;
}

}  // namespace

std::optional<PairPower> PairPower::of(SkyField& field, const Quadrature& rule) {
  const std::vector<Vec3>& sites = field.antenna.positions;
  const size_t count = sites.size();
  if (!field.antenna.alike() || count > kMostPairedElements || rule.weights.empty())
    return std::nullopt;
  std::unordered_map<std::uint64_t, size_t> known;
  std::vector<Vec3> vectors;
  std::vector<size_t> of_pair;
  for (size_t n = 0; n < count; ++n) {
    for (size_t m = 0; m <= n; ++m) {
      const Vec3 vector = (sites[n] - sites[m]) * field.frequency;
      const auto [entry, fresh] = known.try_emplace(cell_of(vector, kSameVector), vectors.size());
      if (fresh) vectors.push_back(vector);
      of_pair.push_back(entry->second);
    }
    if (vectors.size() > kMostVectors) return std::nullopt;
  }
  const std::vector<Complex> sums = pair_sums(rule, vectors);
  field.seconds += kDirectSeconds * static_cast<double>(vectors.size() * rule.weights.size()) +
                   kSpotSeconds * static_cast<double>(of_pair.size());

  const double diagonal = sums.front().real();
  const auto is_real = [&](Complex sum) { return std::abs(sum.imag()) < kSameVector * diagonal; };
  PairPower pairs(count, std::ranges::all_of(sums, is_real));
  pairs.table_.assign(count * pairs.columns_, 0.0);
  const auto set = [&](size_t m, size_t n, Complex value) {
    double* entry = &pairs.table_[n * pairs.columns_ + m];
    entry[0] = value.real();
    if (pairs.columns_ > pairs.width_) entry[pairs.width_] = value.imag();
  };
  for (size_t n = 0, pair = 0; n < count; ++n, ++pair) {
    for (size_t m = 0; m < n; ++m, ++pair) {
      set(m, n, sums[of_pair[pair]]);
      set(n, m, std::conj(sums[of_pair[pair]]));
    }
    set(n, n, diagonal * (1 + kLoading));
  }
  return pairs;
}

double PairPower::power(std::span<const Complex> currents) {
  double* parts = scratch(currents_, 2 * count_);
  for (size_t n = 0; n < count_; ++n) {
    parts[n] = currents[n].real();
    parts[count_ + n] = currents[n].imag();
  }
  kernels::active().f64.multiply({parts, count_, 1, table_.data(), columns_,
                                  scratch(products_, 2 * columns_), columns_, 2, columns_, count_,
                                  false});
  double sum = 0;
  for (size_t m = 0; m < count_; ++m) sum += (std::conj(currents[m]) * product(m)).real();
  return sum;
}

Complex PairPower::product(size_t m) const {
  const double *of_real = &products_[m], *of_imaginary = of_real + columns_;
  const Complex own(of_real[0], of_imaginary[0]);
  return columns_ > width_ ? own + Complex(-of_imaginary[width_], of_real[width_]) : own;
}

void PairPower::add_gradient(double factor, std::span<Complex> by_current) const {
  for (size_t m = 0; m < count_; ++m) by_current[m] += product(m) * factor;
}

double PairPower::seconds() const { return kRowSeconds * static_cast<double>(count_ * columns_); }

}  // namespace asf::sky
