#include "models/interpolant.hpp"

#include <numeric>

#include "runtime/parallel.hpp"

namespace asf {
namespace {

// Multiply-adds that take as long as interpolating one point, and as boosting one site's weight.
constexpr size_t kPointWork = 500, kBoostWork = 300;
// For one thread at a time: values of the rows, and points or sites.
constexpr size_t kValuesInBlock = 16'384, kPointsInBlock = 1024;

}  // namespace

Interpolant::Interpolant(const SampledGoal<double>& sampled) : sampled_(&sampled) {
  const double step = sampled.axes.columns[1] - sampled.axes.columns[0];
  const size_t rows = sampled.axes.rows.size();
  if (!sampled.sky) {
    along_u_ = {sampled.axes.rows[0] + sampled.offset(0), step, sampled.gain.size(),
                sampled.extent.u};
    axes_.cover_line(along_u_.coarse_at(0), along_u_.coarse_step(), along_u_.coarse_count());
    return;
  }
  along_u_ = {sampled.axes.rows[0], sampled.axes.row_step, rows, sampled.extent.u};
  along_v_ = {sampled.offset(0), step, sampled.width(), sampled.extent.v};
  const size_t skipped = along_u_.cover_plane(along_v_, axes_);
  if (sampled.parity != Parity::quadrant) {
    skipped_ = skipped;
    return;
  }
  axes_.columns.resize(padded(along_v_.coarse_count()));  // a quadrant has only positive ones
  for (size_t k = 0; k < axes_.columns.size(); ++k) axes_.columns[k] = along_v_.coarse_at(k);
}

size_t Interpolant::coarse_width() const {
  return sampled_->parity == Parity::quadrant ? axes_.columns.size() : axes_.width();
}

double Interpolant::coarse_column(size_t k) const {
  return sampled_->parity == Parity::quadrant ? axes_.columns[k] : axes_.offset(k);
}

std::pair<double, double> Interpolant::coarse_work(size_t sites) const {
  const size_t size = axes_.rows.size() * coarse_width();
  return {size * padded(sites) * (sampled_->parity == Parity::general ? 2 : 1),
          sampled_->sky ? FourierSum::work(size, sites, sampled_->parity) : kInfinity};
}

double Interpolant::fine_work() const {
  const size_t rows = axes_.rows.size(), parts = sampled_->parity == Parity::general ? 2 : 1;
  size_t spread = sampled_->gain.size() * along_u_.depth();
  if (sampled_->sky)
    spread += rows * sampled_->width() * along_v_.depth() + kPointWork * sampled_->points.size();
  // Short products run at about half of the speed of long ones.
  return static_cast<double>(parts * 2 * spread);
}

double Interpolant::work(size_t sites) const {
  const auto [product, transform] = coarse_work(sites);
  return std::min(product, transform) + fine_work() + static_cast<double>(kBoostWork * sites);
}

void Interpolant::prepare() {
  along_u_.tabulate();
  for (Buffer<double>& part : coarse_) part.resize(axes_.rows.size() * coarse_width());
  if (!sampled_->sky) return;
  along_v_.tabulate();
  between_.resize(axes_.rows.size() * sampled_->width());
  for (const Point at : sampled_->points) {
    spots_.push_back({along_u_.taps(at.u), along_v_.taps(at.v)});
    spots_.back().along_v.first += skipped_;
  }
}

// Centres the sites unless they are mirrored, and boosts their weights.
bool Interpolant::take(const kernels::Terms& sites) {
  const kernels::Kernels& k = kernels::active();
  boosted_.open(sites.count);
  std::copy_n(sites.re, sites.count, boosted_.re.data());
  boosted_.real = sites.im == nullptr;
  if (!boosted_.real) std::copy_n(sites.im, sites.count, boosted_.im.data());
  const auto take_axis = [&](const double* given, const Stencil& stencil, double* own) {
    double ends[2];
    k.range(given, sites.count, ends);
    const double middle = sampled_->parity == Parity::general ? (ends[0] + ends[1]) / 2 : 0;
    if (!(std::max(middle - ends[0], ends[1] - middle) <= stencil.reach())) return false;
    k.shift(given, sites.count, middle, own);
    for_blocks(sites.count, kPointsInBlock, [&](size_t first, size_t end) {
      for (size_t n = first; n < end; ++n) {
        const double boost = stencil.boost(own[n]);
        boosted_.re[n] *= boost;
        if (!boosted_.real) boosted_.im[n] *= boost;
      }
    });
    return true;
  };
  boosted_.close(sites.count);
  return take_axis(sites.x, along_u_, boosted_.x.data()) &&
         (!sampled_->sky || take_axis(sites.y, along_v_, boosted_.y.data()));
}

double Interpolant::Spot::value(const double* coarse, size_t stride) const {
  std::array<double, Stencil::kWidth> sums{};
  for (size_t i = 0; i < Stencil::kWidth; ++i) {
    const double* row = coarse + (along_u.first + i) * stride + along_v.first;
#pragma omp simd
    for (size_t n = 0; n < Stencil::kWidth; ++n) sums[n] += along_u.weights[i] * row[n];
  }
  return std::inner_product(sums.begin(), sums.end(), along_v.weights.begin(), 0.0);
}

bool Interpolant::evaluate(const kernels::Terms& sites, Parts grid, Parts points) {
  if (!take(sites)) return false;
  if (coarse_[0].empty()) prepare();
  const size_t rows = axes_.rows.size(), stride = coarse_width(), width = sampled_->width();
  double *re = coarse_[0].data(), *im = grid[1] != nullptr ? coarse_[1].data() : nullptr;
  const auto [product, transform] = coarse_work(sites.count);
  transformed_ = transform < product;
  if (transformed_) {
    if (!fourier_sum_)
      fourier_sum_.emplace(EvenAxis{axes_.rows[0], axes_.row_step, rows},
                           EvenAxis{coarse_column(0), along_v_.coarse_step(), stride},
                           sampled_->parity);
    fourier_sum_->evaluate(boosted_.terms(true), re, im);
  } else {
    grid_sum_.evaluate(boosted_.grid_terms(sampled_->sky), axes_.rows, axes_.row_step,
                       axes_.columns, sampled_->parity, true);
    grid_sum_.unfold(0, rows, re, im);
  }
  for (size_t part = 0; part < 2 && grid[part] != nullptr; ++part) {
    const double* coarse = coarse_[part].data();
    if (!sampled_->sky) {
      along_u_.spread(coarse, grid[part]);
      continue;
    }
    for_blocks(rows, ceil_div(kValuesInBlock, width), [&](size_t first, size_t end) {
      for (size_t i = first; i < end; ++i)
        along_v_.spread(coarse + i * stride + skipped_, &between_[i * width]);
    });
    along_u_.spread_rows(between_.data(), width, grid[part]);
    for_blocks(spots_.size(), kPointsInBlock, [&](size_t first, size_t end) {
      for (size_t k = first; k < end; ++k) points[part][k] = spots_[k].value(coarse, stride);
    });
  }
  return true;
}

void Interpolant::collect(Parts grid, Parts points) {
  const size_t rows = axes_.rows.size(), stride = coarse_width(), width = sampled_->width();
  for (size_t part = 0; part < 2 && grid[part] != nullptr; ++part) {
    double* coarse = coarse_[part].data();
    if (!sampled_->sky) {
      std::fill_n(coarse, rows * stride, 0.0);
      along_u_.collect(grid[part], coarse, work_);
      continue;
    }
    along_u_.collect_rows(grid[part], width, between_.data());
    for_blocks(rows, ceil_div(kValuesInBlock, width), [&](size_t first, size_t end) {
      thread_local Buffer<double> work;
      std::fill(coarse + first * stride, coarse + end * stride, 0.0);
      for (size_t i = first; i < end; ++i)
        along_v_.collect(&between_[i * width], coarse + i * stride + skipped_, work);
    });
    const double* given = points[part];
    for (const Spot& spot : spots_) {
      const Stencil::Taps &down = spot.along_u, &across = spot.along_v;
      const double coefficient = *given++;
      for (size_t i = 0; coefficient != 0 && i < Stencil::kWidth; ++i) {
        double* row = coarse + (down.first + i) * stride + across.first;
        const double factor = coefficient * down.weights[i];
#pragma omp simd
        for (size_t n = 0; n < Stencil::kWidth; ++n) row[n] += factor * across.weights[n];
      }
    }
  }
}

void Interpolant::slopes(Parts grid, Parts points, Slope slope, double* out) {
  collect(grid, points);
  const double *re = coarse_[0].data(), *im = grid[1] != nullptr ? coarse_[1].data() : nullptr;
  transformed_ ? fourier_sum_->slopes(re, im, slope, out) : grid_sum_.slopes(re, im, slope, out);
}

// Moving a site turns its phase at each coarse sample, and changes its boost.
bool Interpolant::add_position_slopes(Parts grid, Parts points, double factor, double* x,
                                      double* y) {
  const size_t count = boosted_.count, length = padded(count), width = coarse_width();
  if (!transformed_ && fine_work() < coarse_work(count).first) return false;
  collect(grid, points);
  const size_t size = transformed_ ? 0 : coarse_[0].size();
  double* log_size = scratch(work_, 3 * length + width + 2 * size);
  double *by_x = log_size + length, *by_y = by_x + length, *columns = by_y + length;
  std::fill_n(log_size, 3 * length, 0.0);
  const double *re = coarse_[0].data(), *im = grid[1] != nullptr ? coarse_[1].data() : nullptr;
  if (transformed_) {
    fourier_sum_->gradient(re, im, log_size, by_x, by_y);
  } else {
    for (size_t k = 0; k < width; ++k) columns[k] = coarse_column(k);
    const Parts ramped{columns + width, im != nullptr ? columns + width + size : nullptr};
    const auto along = [&](Point rate, Slope slope, double* out) {
      for (size_t part = 0; part < 2 && ramped[part] != nullptr; ++part)
        kernels::active().ramp(coarse_[part].data(), {axes_.rows.data(), axes_.rows.size(), rate.u},
                               {columns, width, rate.v}, ramped[part]);
      grid_sum_.slopes(ramped[0], ramped[1], slope, out);
    };
    along({2 * kPi, 0}, Slope::row_phase, by_x);
    along({0, 2 * kPi}, Slope::column_phase, by_y);
    grid_sum_.slopes(re, im, Slope::log_size, log_size);
  }
  for (size_t n = 0; n < count; ++n) {
    x[n] += factor * (by_x[n] + log_size[n] * along_u_.log_boost_slope(boosted_.x[n]));
    y[n] += factor * (by_y[n] + log_size[n] * along_v_.log_boost_slope(boosted_.y[n]));
  }
  return true;
}

}  // namespace asf
