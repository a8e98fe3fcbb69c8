#include "array/fourier_sum.hpp"

#include <numeric>

#include "runtime/fourier.hpp"
#include "runtime/parallel.hpp"

namespace asf {
namespace {

// Multiply-adds of a matrix product that take as long as a site, a direction and a call of the FFT.
constexpr double kSiteWork = 2500, kDirectionWork = 500, kCallWork = 2e6;
// For one thread at a time: sites, and cells. Each call of the host's FFT costs as much as a tenth
// of those cells.
constexpr size_t kSitesInBlock = 512, kCellsInBlock = 40'000;

}  // namespace

// An axis with one value is that of a line. Its positions are zero, so it needs only one window.
FourierSum::Axis::Axis(EvenAxis given)
    : values(given),
      cells(given.count == 1 ? kWidth + 2
                             : 2 * fast_length(count_above(Window::coarse().density *
                                                           static_cast<double>(given.count) / 2) +
                                               4 * kWidth)) {
  const size_t half = given.count / 2;
  middle = given.first + static_cast<double>(half) * given.step;
  for (size_t i = 0; i < given.count; ++i) {
    const double turns =
        (static_cast<double>(i) - static_cast<double>(half)) / static_cast<double>(cells);
    correction.push_back(((i + half) % 2 == 0 ? 1 : -1) * Window::coarse().boost(turns));
  }
}

// Zero lies in the middle of the grid. Positions reach a third of the way round, so none wraps.
size_t FourierSum::Axis::window(double position, Taps& taps, bool slopes) const {
  const auto size = static_cast<double>(cells);
  const double at =
      std::clamp((position * values.step + 0.5) * size, kWidth / 2.0, size - kWidth / 2.0 - 1);
  const auto first = static_cast<size_t>(at - (kWidth / 2.0 - 1));
  const double place = at - static_cast<double>(first + Window::kBefore);
  taps = slopes ? Window::coarse().slopes(place, values.step * size) : Window::coarse().taps(place);
  return first;
}

FourierSum::FourierSum(EvenAxis rows, EvenAxis columns, Parity parity)
    : rows_(rows), columns_(columns), parity_(parity), stride_(columns_.cells + 4) {}

double FourierSum::work(size_t directions, size_t sites, Parity parity) {
  if (!has_fourier()) return kInfinity;
  return kSiteWork * static_cast<double>(sites) * (parity == Parity::quadrant ? 2 : 1) +
         kDirectionWork * static_cast<double>(directions) + kCallWork;
}

template <class Block>
void FourierSum::for_rows(size_t count, const Block& block) {
  for_blocks(count, std::max(ceil_div(kCellsInBlock, stride_), 4 * kWidth), block);
}

template <class Visit>
void FourierSum::for_values(const Visit& visit) {
  for_rows(rows_.values.count, [&](size_t first, size_t end) {
    for (size_t i = first; i < end; ++i) {
      Complex* row = &grid_[rows_.cell_of_value(i) * stride_];
      for (size_t k = 0, cell = columns_.cell_of_value(0); k < columns_.values.count; ++k, ++cell) {
        if (cell == columns_.cells) cell = 0;
        visit(i, k, row[cell], rows_.correction[i] * columns_.correction[k]);
      }
    }
  });
}

// A site and its image add to the same slopes, so a quadrant's are not shared among threads.
template <class Visit>
void FourierSum::for_spots(const Visit& visit) const {
  for_blocks(spots_.size(), spots_.size() > given_ ? spots_.size() : kSitesInBlock,
             [&](size_t first, size_t end) {
               for (size_t n = first; n < end; ++n) visit(spots_[n]);
             });
}

// Only the rows that hold sites are transformed along their length.
void FourierSum::transform(bool spreading) {
  const size_t top = spots_.front().cell / stride_, bottom = spots_.back().cell / stride_ + kWidth;
  const size_t below = columns_.values.count / 2, above = columns_.values.count - below;
  const auto along_rows = [&] {
    for_blocks(
        bottom - top, ceil_div(kCellsInBlock, columns_.cells), [&](size_t first, size_t end) {
          fourier({&grid_[(top + first) * stride_], end - first, columns_.cells, stride_, 1, 1});
        });
  };
  if (spreading) along_rows();
  // The negative frequencies lie at the far end of each row.
  for_blocks(
      above + below, padded(ceil_div(kCellsInBlock, rows_.cells)), [&](size_t first, size_t end) {
        const size_t middle = std::clamp(above, first, end), gap = columns_.cells - above - below;
        if (middle > first) fourier({&grid_[first], rows_.cells, middle - first, stride_, 0, 1});
        if (end > middle) fourier({&grid_[middle + gap], rows_.cells, end - middle, stride_, 0, 1});
      });
  if (!spreading) along_rows();
}

void FourierSum::evaluate(const kernels::Terms& sites, double* re, double* im) {
  const size_t images = parity_ == Parity::quadrant ? 2 : 1, count = images * sites.count;
  given_ = sites.count;
  turned_.open(count);
  for (size_t n = 0; n < count; ++n) {
    const size_t own = n < given_ ? n : n - given_;
    turned_.x[n] = sites.x[own];
    turned_.y[n] = n < given_ ? sites.y[own] : -sites.y[own];
    turned_.re[n] = sites.re[own] / static_cast<double>(images);
    turned_.im[n] = sites.im != nullptr ? sites.im[own] : 0;
  }
  turned_.close(count);
  turned_.turn({rows_.middle, columns_.middle});

  // In the order of the grid's rows, for the cache.
  std::vector<size_t> starts(rows_.cells + 1);
  const auto row_of = [&](size_t n) {
    const auto size = static_cast<double>(rows_.cells);
    return static_cast<size_t>(
        std::clamp((turned_.x[n] * rows_.values.step + 0.5) * size, 0.0, size - 1));
  };
  for (size_t n = 0; n < count; ++n) ++starts[row_of(n) + 1];
  std::partial_sum(starts.begin(), starts.end(), starts.begin());
  spots_.resize(count);
  for (size_t n = 0; n < count; ++n) spots_[starts[row_of(n)]++].site = n;
  for_blocks(count, kSitesInBlock, [&](size_t first, size_t end) {
    for (Spot& spot : std::span(spots_).subspan(first, end - first)) {
      spot.cell = rows_.window(turned_.x[spot.site], spot.down) * stride_ +
                  columns_.window(turned_.y[spot.site], spot.across);
    }
  });
  grid_.resize(rows_.cells * stride_);
  for_rows(rows_.cells, [&](size_t first, size_t end) { spread(first, end); });
  transform(true);
  const size_t width = columns_.values.count;
  for_values([&](size_t i, size_t k, const Complex& cell, double correction) {
    re[i * width + k] = cell.real() * correction;
    if (im != nullptr) im[i * width + k] = cell.imag() * correction;
  });
}

// Each cell adds its sites in their order, however the rows are shared out.
void FourierSum::spread(size_t first, size_t end) {
  std::fill(&grid_[first * stride_], grid_.data() + end * stride_, 0.0);
  const auto above = [&](const Spot& spot) { return spot.cell / stride_ + kWidth + 1 < first; };
  for (auto spot = std::ranges::partition_point(spots_, above); spot != spots_.end(); ++spot) {
    const size_t top = spot->cell / stride_;
    if (top > end) break;
    Line line;
    for (size_t k = 0; k < kWidth; ++k)
      line[k] = Complex(turned_.re[spot->site], turned_.im[spot->site]) * spot->across[k];
    for (size_t i = std::max(top, first); i < std::min(top + kWidth, end); ++i) {
      Complex* row = &grid_[spot->cell + (i - top) * stride_];
      for (size_t k = 0; k < kWidth; ++k) row[k] += line[k] * spot->down[i - top];
    }
  }
}

void FourierSum::transform_coefficients(const double* re, const double* im) {
  for_rows(rows_.cells, [&](size_t first, size_t end) {
    std::fill(&grid_[first * stride_], grid_.data() + end * stride_, 0.0);
  });
  const size_t width = columns_.values.count;
  for_values([&](size_t i, size_t k, Complex& cell, double correction) {
    cell = Complex(re[i * width + k], im != nullptr ? -im[i * width + k] : 0) * correction;
  });
  transform(false);
}

FourierSum::Line FourierSum::gather(const Spot& spot, const Taps& down) const {
  Line line{};
  for (size_t i = 0; i < kWidth; ++i) {
    const Complex* row = &grid_[spot.cell + i * stride_];
    for (size_t k = 0; k < kWidth; ++k) line[k] += row[k] * down[i];
  }
  return line;
}

Point FourierSum::term(const Spot& spot, const Line& line, const Taps& across) const {
  const Complex sum = std::inner_product(line.begin(), line.end(), across.begin(), Complex());
  return Frame{{turned_.re[spot.site], turned_.im[spot.site]}}.outward({sum.real(), sum.imag()});
}

void FourierSum::slopes(const double* re, const double* im, Slope slope, double* out) {
  transform_coefficients(re, im);
  for_spots([&](const Spot& spot) {
    const Point own = term(spot, gather(spot, spot.down), spot.across);
    const bool image = spot.site >= given_;
    out[image ? spot.site - given_ : spot.site] += slope == Slope::log_size                ? own.u
                                                   : image && slope == Slope::column_phase ? own.v
                                                                                           : -own.v;
  });
}

// Moving a site moves its window, and turns its phase in the middle of the grid.
void FourierSum::gradient(const double* re, const double* im, double* log_size, double* x,
                          double* y) {
  transform_coefficients(re, im);
  for_spots([&](const Spot& spot) {
    Taps down, across;
    rows_.window(turned_.x[spot.site], down, true);
    columns_.window(turned_.y[spot.site], across, true);
    const Line line = gather(spot, spot.down);
    const Point own = term(spot, line, spot.across);
    const bool image = spot.site >= given_;
    const size_t site = image ? spot.site - given_ : spot.site;
    log_size[site] += own.u;
    x[site] += term(spot, gather(spot, down), spot.across).u - 2 * kPi * rows_.middle * own.v;
    y[site] += (image ? -1 : 1) * (term(spot, line, across).u - 2 * kPi * columns_.middle * own.v);
  });
}

}  // namespace asf
