// The non-uniform FFT against a plain sum, with a plain DFT in place of the host's.
#include "runtime/fourier.hpp"

#include "array/fourier_sum.hpp"
#include "runtime/random.hpp"
#include "tests/check.hpp"

namespace asf {
namespace {

void plain_transform(const FourierBlock& block) {
  const bool down = block.axis == 0;
  const size_t size = down ? block.rows : block.columns, step = down ? block.stride : 1;
  for (size_t line = 0; line < (down ? block.columns : block.rows); ++line) {
    Complex* values = std::get<Complex*>(block.values) + line * (down ? 1 : block.stride);
    std::vector<Complex> sums(size);
    for (size_t k = 0; k < size; ++k) {
      const Complex turn = phasor(block.sign * static_cast<double>(k) / static_cast<double>(size));
      for (size_t n = size; n-- > 0;) sums[k] = sums[k] * turn + values[n * step];
    }
    for (size_t k = 0; k < size; ++k) values[k * step] = sums[k];
  }
}

TEST(the_fourier_sums_field_and_gradient_match_a_plain_sum) {
  constexpr EvenAxis rows{-0.13, 0.05, 9}, columns{0.02, 0.04, 12};
  constexpr size_t count = 7, size = rows.count * columns.count;
  provide_fourier(plain_transform);
  Random random(1, 0, 0);
  for (const Parity parity : {Parity::general, Parity::even, Parity::quadrant}) {
    const bool general = parity == Parity::general;
    std::array<double, count> x{}, y{}, re{}, im{}, by_size{}, by_x{}, by_y{};
    for (size_t n = 0; n < count; ++n) {
      x[n] = random.uniform(-6, 6);
      y[n] = random.uniform(-8, 8);
      re[n] = random.uniform();
      im[n] = general ? random.uniform() : 0;
    }
    const auto term = [&](size_t n, size_t k, Point shift) {
      const size_t row = k / columns.count, column = k % columns.count;
      const Complex a =
          phasor((x[n] + shift.u) * (rows.first + rows.step * static_cast<double>(row)));
      const Complex b =
          phasor((y[n] + shift.v) * (columns.first + columns.step * static_cast<double>(column)));
      const Complex whole = Complex(re[n], im[n]) * a * (parity == Parity::quadrant ? b.real() : b);
      return general ? whole : whole.real();
    };
    std::array<double, size> field_re{}, field_im{};
    double* imaginary = general ? field_im.data() : nullptr;
    FourierSum sum(rows, columns, parity);
    sum.evaluate({x.data(), y.data(), nullptr, re.data(), general ? im.data() : nullptr, count},
                 field_re.data(), imaginary);
    for (size_t k = 0; k < size; ++k) {
      Complex plain;
      for (size_t n = 0; n < count; ++n) plain += term(n, k, {});
      CHECK(std::abs(plain - Complex(field_re[k], field_im[k])) < 1e-5);
    }

    // The field itself is used as the coefficients.
    sum.gradient(field_re.data(), imaginary, by_size.data(), by_x.data(), by_y.data());
    for (size_t n = 0; n < count; ++n) {
      const auto value = [&](Point shift) {
        double total = 0;
        for (size_t k = 0; k < size; ++k)
          total += (term(n, k, shift) * Complex(field_re[k], -field_im[k])).real();
        return total;
      };
      constexpr double step = 1e-5, tolerance = 2e-3;  // the slopes are of the order of 100
      CHECK(std::abs(by_size[n] - value({})) < tolerance);
      CHECK(std::abs(by_x[n] - (value({step, 0}) - value({-step, 0})) / (2 * step)) < tolerance);
      CHECK(std::abs(by_y[n] - (value({0, step}) - value({0, -step})) / (2 * step)) < tolerance);
    }
  }
  provide_fourier(nullptr);
}

}  // namespace
}  // namespace asf
