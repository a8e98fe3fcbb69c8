#include "models/network.hpp"

#include <stdexcept>

#include "models/dipoles.hpp"
#include "runtime/time_model.hpp"
#include "runtime/watch.hpp"

namespace asf {
namespace {

// A square matrix with its parts apart, so that rows vectorise.
struct SplitMatrix {
  explicit SplitMatrix(size_t count) : size(count), re(count * count), im(count * count) {}

  [[nodiscard]] Complex at(size_t row, size_t column) const {
    return {re[row * size + column], im[row * size + column]};
  }
  void set(size_t row, size_t column, Complex value) {
    re[row * size + column] = value.real();
    im[row * size + column] = value.imag();
  }
  // Of part of a row with the same part of a vector.
  [[nodiscard]] Complex product(size_t row, size_t begin, size_t end, const Complex* other) const {
    double real = 0, imag = 0;
    for (size_t k = begin; k < end; ++k) {
      const double a = re[row * size + k], b = im[row * size + k];
      real += a * other[k].real() - b * other[k].imag();
      imag += a * other[k].imag() + b * other[k].real();
    }
    return {real, imag};
  }

  size_t size;
  std::vector<double> re, im;
};

class DipoleNetwork : public Network {
 public:
  DipoleNetwork(const Array& array, Complex source_ohm) : factors_(array.count) {
    const Complex unit = 1.0 / (kSelfImpedance + source_ohm);
    slopes_.reserve(array.count * (array.count - 1) / 2);
    for (size_t m = 0; m < array.count; ++m) {
      places_.push_back({array.x[m], array.at(m).v, array.height(m)});
      factors_.set(m, m, 1);
      for (size_t n = 0; n < m; ++n) {
        const Point apart = array.at(m) - array.at(n);
        const MutualImpedance mutual =
            mutual_impedance(length({apart.u, array.height(m) - array.height(n)}), apart.v);
        factors_.set(m, n, mutual.value * unit);
        factors_.set(n, m, mutual.value * unit);
        slopes_.push_back(
            {mutual.by_across * (apart.u < 0 ? -unit : unit), mutual.by_along * unit});
      }
    }
    factorise();
  }

  [[nodiscard]] bool is_at(const Array& array) const {
    bool same = array.count == places_.size();
    for (size_t n = 0; same && n < array.count; ++n)
      same = places_[n] == Vector3{array.x[n], array.at(n).v, array.height(n)};
    return same;
  }

  // The matrix is symmetric.
  void apply(std::span<Complex> values, bool /*transposed*/) const override {
    const size_t size = factors_.size;
    for (size_t i = 0; i < size; ++i) {
      std::swap(values[i], values[pivots_[i]]);
      values[i] -= factors_.product(i, 0, i, values.data());
    }
    for (size_t i = size; i-- > 0;)
      values[i] = (values[i] - factors_.product(i, i + 1, size, values.data())) * factors_.at(i, i);
  }

  void add_slopes(std::span<const Complex> adjoint, std::span<const Complex> currents,
                  ElementGradient& gradient) const override {
    for (size_t m = 0, pair = 0; m < factors_.size; ++m) {
      for (size_t n = 0; n < m; ++n, ++pair) {
        const Complex both = adjoint[m] * currents[n] + adjoint[n] * currents[m];
        const Point slope{(both * slopes_[pair][0]).real(), (both * slopes_[pair][1]).real()};
        gradient.x[m] -= slope.u;
        gradient.x[n] += slope.u;
        gradient.y[m] -= slope.v;
        gradient.y[n] += slope.v;
      }
    }
  }

 private:
  // LU with partial pivoting. The diagonal is kept as its inverse.
  void factorise() {
    const size_t size = factors_.size;
    double *re = factors_.re.data(), *im = factors_.im.data();
    for (size_t i = 0; i < size; ++i) {
      if (size - i > 128) checkpoint();
      size_t pivot = i;
      for (size_t row = i + 1; row < size; ++row) {
        if (power_of(factors_.at(row, i)) > power_of(factors_.at(pivot, i))) pivot = row;
      }
      pivots_.push_back(pivot);
      for (double* part : {re, im}) {
        if (pivot != i)
          std::swap_ranges(part + i * size, part + (i + 1) * size, part + pivot * size);
      }
      const Complex inverse = std::conj(factors_.at(i, i)) / (power_of(factors_.at(i, i)) + 1e-60);
      factors_.set(i, i, inverse);
      for (size_t row = i + 1; row < size; ++row) {
        const Complex factor = factors_.at(row, i) * inverse;
        const double a = factor.real(), b = factor.imag();
        factors_.set(row, i, factor);
#pragma omp simd
        for (size_t k = i + 1; k < size; ++k) {
          re[row * size + k] -= a * re[i * size + k] - b * im[i * size + k];
          im[row * size + k] -= a * im[i * size + k] + b * re[i * size + k];
        }
      }
    }
  }

  std::vector<Vector3> places_;
  SplitMatrix factors_;
  std::vector<size_t> pivots_;
  std::vector<std::array<Complex, 2>> slopes_;  // of each pair's entry, by the later one's x and y
};

// It keeps the last network, which stays valid for as long as only the weights change.
class DipoleCoupling : public Coupling {
 public:
  explicit DipoleCoupling(Complex source_ohm) : source_ohm_(source_ohm) {}

  [[nodiscard]] std::shared_ptr<const Network> at(const Array& array) const override {
    std::unique_lock lock(mutex_);
    std::shared_ptr<const DipoleNetwork> network = last_;
    lock.unlock();
    if (network && network->is_at(array)) return network;
    network = std::make_shared<DipoleNetwork>(array, source_ohm_);
    lock.lock();
    return last_ = network;
  }

  [[nodiscard]] double seconds(size_t elements) const override {
    const auto count = static_cast<double>(elements);
    return count * count * (kPairSeconds / 2 + kComplexSeconds * count / 3);
  }

 private:
  Complex source_ohm_;
  mutable std::mutex mutex_;
  mutable std::shared_ptr<const DipoleNetwork> last_;
};

class ScatteringNetwork : public Network {
 public:
  ScatteringNetwork(std::span<const Complex> matrix, size_t ports)
      : maps_{SplitMatrix(ports), SplitMatrix(ports)} {
    for (size_t i = 0; i < matrix.size(); ++i) {
      const size_t row = i / ports, column = i % ports;
      const Complex value = (row == column ? 1.0 : 0.0) - matrix[i];
      maps_[0].set(row, column, value);
      maps_[1].set(column, row, value);
    }
  }

  void apply(std::span<Complex> values, bool transposed) const override {
    if (values.size() != maps_[0].size)
      throw std::invalid_argument("the S-matrix needs one element for each port");
    const std::vector<Complex> given(values.begin(), values.end());
    for (size_t row = 0; row < given.size(); ++row)
      values[row] = maps_[transposed ? 1 : 0].product(row, 0, given.size(), given.data());
  }

 private:
  std::array<SplitMatrix, 2> maps_;
};

class ScatteringCoupling : public Coupling {
 public:
  ScatteringCoupling(std::span<const Complex> matrix, size_t ports)
      : network_(std::make_shared<ScatteringNetwork>(matrix, ports)) {}

  [[nodiscard]] std::shared_ptr<const Network> at(const Array& /*array*/) const override {
    return network_;
  }
  [[nodiscard]] double seconds(size_t elements) const override {
    return 2 * kComplexSeconds * square(static_cast<double>(elements));
  }

 private:
  std::shared_ptr<const Network> network_;
};

}  // namespace

std::shared_ptr<const Coupling> dipole_coupling(Complex source_ohm) {
  return std::make_shared<DipoleCoupling>(source_ohm);
}

std::shared_ptr<const Coupling> scattering_coupling(std::span<const Complex> matrix, size_t ports) {
  return std::make_shared<ScatteringCoupling>(matrix, ports);
}

}  // namespace asf
