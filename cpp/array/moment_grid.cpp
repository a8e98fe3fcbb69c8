#include "array/moment_grid.hpp"

#include "runtime/parallel.hpp"

namespace asf {
namespace {

constexpr size_t kFewestGridded = 1000;  // elements; fewer are summed as soon as interpolated
constexpr double kMostGriddedValues = 2e7;
constexpr double kPointsInSum = 24;  // grid values that a matrix product gives in one sum's time
constexpr size_t kGriddedRows = 64;  // in a strip

}  // namespace

double MomentGrid::cost_in_sums(const PackedElements& packed, Point extent, bool planar,
                                double reach) {
  if (packed.count < kFewestGridded) return kInfinity;
  const size_t rows = Stencil::covering(packed.real ? 0 : -reach, reach, extent.u).coarse_count();
  const size_t columns =
      planar ? Stencil::covering(-reach, reach, extent.v).coarse_count() + kernels::kPad : 1;
  const auto values =
      static_cast<double>(rows * columns * kernels::kMonomials[planar ? 1 : 0].count);
  return 2 * values > kMostGriddedValues ? kInfinity : values / kPointsInSum;
}

MomentGrid::MomentGrid(const PackedElements& packed, Point extent, bool planar, double reach,
                       int threads)
    : planar_(planar),
      mirrored_(packed.real),
      reach_(reach),
      along_u_(Stencil::covering(mirrored_ ? 0 : -reach, reach, extent.u)),
      along_v_(Stencil::covering(-reach, reach, extent.v)),
      parts_(2 * kernels::kMonomials[planar ? 1 : 0].count) {
  Axes<double> axes;
  if (planar) {
    skipped_ = along_u_.cover_plane(along_v_, axes);
    width_ = axes.width();
  } else {
    axes.cover_line(along_u_.coarse_at(0), along_u_.coarse_step(), along_u_.coarse_count());
  }
  values_.resize(axes.rows.size() * axes.width() * parts_);
  parallel_for(parts_ / 2, threads, [&](size_t moment, int /*thread*/) {
    const auto* powers = kernels::kMonomials[planar ? 1 : 0].powers[moment];
    PackedElements terms;
    terms.copy(packed);
    for (size_t n = 0; n < packed.count; ++n) {
      const double factor =
          std::pow(packed.x[n], powers[0]) * along_u_.boost(packed.x[n]) *
          (planar ? std::pow(packed.y[n], powers[1]) * along_v_.boost(packed.y[n]) : 1);
      terms.re[n] *= factor;
      terms.im[n] *= factor;
    }
    if (planar) terms.group_rows();
    GridSum<double> grid_sum;
    Buffer<double> strip(2 * kGriddedRows * axes.width());
    for (size_t first = 0; first < axes.rows.size(); first += kGriddedRows) {
      const size_t rows = std::min(kGriddedRows, axes.rows.size() - first),
                   count = rows * axes.width();
      grid_sum.evaluate(terms.grid_terms(planar), {&axes.rows[first], rows}, axes.row_step,
                        axes.columns, Parity::general);
      grid_sum.unfold(0, rows, strip.data(), strip.data() + count);
      double* out = &values_[first * axes.width() * parts_ + 2 * moment];
      for (size_t i = 0; i < count; ++i, out += parts_) {
        out[0] = strip[i];
        out[1] = strip[count + i];
      }
    }
  });
}

void MomentGrid::moments(Point at, double* out) const {
  const bool image = mirrored_ && at.u < 0;
  if (image) at = at * -1;
  const Stencil::Taps down = along_u_.taps(at.u),
                      across = planar_ ? along_v_.taps(at.v) : Stencil::Taps{0, {1}};
  std::fill_n(out, parts_, 0.0);
  for (size_t i = 0; i < Stencil::kWidth; ++i) {
    const double* values = &values_[((down.first + i) * width_ + skipped_ + across.first) * parts_];
    for (size_t k = 0; k < (planar_ ? Stencil::kWidth : 1); ++k, values += parts_) {
      const double weight = down.weights[i] * across.weights[k];
#pragma omp simd
      for (size_t part = 0; part < parts_; ++part) out[part] += weight * values[part];
    }
  }
  for (size_t part = 1; image && part < parts_; part += 2) out[part] = -out[part];
}

}  // namespace asf
