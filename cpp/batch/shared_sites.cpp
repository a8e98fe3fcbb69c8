#include "batch/shared_sites.hpp"

namespace asf {
namespace {

constexpr double kMostTableValues = 0x1p21;  // a larger table is no quicker than separate sums
constexpr double kMostGridSamples = 0x1p17;  // of one weighting
constexpr size_t kSparsestGrid = 4;          // places for each site
constexpr double kSamePlace = 1e-11;         // wavelengths
constexpr size_t kMomentValues = sizeof(WeightMoments) / sizeof(float);

// Centres the values, and returns their range.
double centred(const double* given, size_t count, std::vector<double>& out) {
  out.assign(count, 0.0);
  if (given == nullptr) return 0;
  const auto [low, high] = std::minmax_element(given, given + count);
  for (size_t n = 0; n < count; ++n) out[n] = given[n] - (*low / 2 + *high / 2);
  return *high - *low;
}

std::vector<double> distinct(std::vector<double> values) {
  std::ranges::sort(values);
  values.erase(std::unique(values.begin(), values.end()), values.end());
  return values;
}

// The direction cosines of the half grid's samples along one axis, padded.
Buffer<double> sample_axis(double origin, double step, size_t count) {
  Buffer<double> axis(padded(count), 0.0);
  for (size_t k = 0; k < count; ++k)
    axis[k] = origin + (static_cast<double>(k) - Window::kBefore) * step;
  return axis;
}

// The real and then the imaginary parts of weight * exp(j 2 pi position * axis).
void phase_factors(double position, double weight, const Buffer<double>& axis,
                   Buffer<double>& out) {
  double* re = scratch(out, 2 * axis.size());
  kernels::active().scatter({&position, nullptr, nullptr, &weight, nullptr, 1},
                            {axis.data(), nullptr, nullptr, re, re + axis.size(), axis.size()});
}

}  // namespace

CellGrid::CellGrid(size_t along_u, size_t along_v, bool only_half, const Element& element)
    : planar(along_v > 0),
      half(only_half),
      columns(along_u * (half ? 1 : 2)),
      rows(planar ? 2 * along_v : 1),
      width(padded(columns)),
      stride(padded(columns + Window::kTaps - 1)),
      per_step{static_cast<double>(along_u), static_cast<double>(along_v)},
      step{1 / per_step.u, planar ? 1 / per_step.v : 0},
      origin{half ? 0.0 : -1.0, planar ? -1.0 : 0.0},
      gain(rows * width, 0.0F),
      widths(rows) {
  for (size_t row = 0; row < rows; ++row) {
    for (size_t column = 0; column < columns; ++column) {
      const Point low = corner(row, column), high = low + step;
      const Point nearest{std::clamp(0.0, low.u, high.u), std::clamp(0.0, low.v, high.v)};
      if (dot(nearest, nearest) > 1) continue;
      gain[row * width + column] = static_cast<float>(element.gain(nearest));
      widths[row] = padded(column + 1);
    }
  }
}

std::optional<SharedSites> SharedSites::of(const Array& array, const Element& element,
                                           const Window& window) {
  std::vector<double> x, y;
  Point extent{centred(array.x, array.count, x), centred(array.y, array.count, y)};
  bool half_wave = extent.v == 0;
  for (size_t n = 0; half_wave && n < array.count; ++n)
    half_wave = std::abs(x[n] - x[0] - static_cast<double>(n) / 2) < kSamePlace;
  if (half_wave) {
    const double middle = x[array.count / 2];
    for (double& own : x) own -= middle;
    extent.u = -2 * x[0];
  }
  const Point cells = extent * window.density;
  if (!(extent.u > 1 && (extent.v == 0 || extent.v > 1) &&
        (cells.u + 2 * kernels::kPad) * (2 * cells.v + 1) < kMostGridSamples))
    return std::nullopt;
  SharedSites sites(count_above(cells.u), count_above(cells.v), element, window);
  sites.x = std::move(x);
  sites.y = std::move(y);
  if (sites.half.planar) sites.find_grid();
  sites.half_wave = half_wave;
  sites.mirrored = true;
  for (size_t n = 0, other = array.count - 1; n < array.count; ++n, --other) {
    const Point sum{sites.x[n] + sites.x[other], sites.y[n] + sites.y[other]};
    sites.mirrored = sites.mirrored && max_norm(sum) < kSamePlace;
  }
  const size_t values = array.count * sites.half.samples() /
                        (half_wave        ? 4
                         : sites.mirrored ? 2
                                          : 1);
  if (sites.places.empty() && static_cast<double>(values) > kMostTableValues) return std::nullopt;
  for (size_t n = 0; n < array.count; ++n) {
    const Point turns = Point{sites.x[n], sites.y[n]} * sites.half.step, angle = turns * (2 * kPi);
    const double boost = window.boost(turns.u) * (sites.half.planar ? window.boost(turns.v) : 1);
    const double sum = sum_norm(angle), uu = angle.u * angle.u, vv = angle.v * angle.v;
    sites.boosts.push_back(boost);
    for (const double term : {1.0, boost, sum * sum, sum * sum * sum, uu * uu + vv * vv, angle.u,
                              angle.v, uu, angle.u * angle.v, vv})
      sites.moments.push_back(static_cast<float>(term));
    sites.moments.resize((n + 1) * kMomentValues, 0.0F);
  }
  return sites;
}

void SharedSites::find_grid() {
  grid_x = distinct(x);
  grid_y = distinct(y);
  if (grid_x.size() * grid_y.size() > kSparsestGrid * x.size()) return;
  const auto place = [](const std::vector<double>& axis, double value) {
    return static_cast<size_t>(std::ranges::lower_bound(axis, value) - axis.begin());
  };
  for (size_t n = 0; n < x.size(); ++n)
    places.push_back(place(grid_y, y[n]) * grid_x.size() + place(grid_x, x[n]));
  if (std::vector<size_t> order = places;
      std::ranges::sort(order), std::ranges::adjacent_find(order) != order.end())
    places.clear();  // two sites coincide
}

template <class T>
SharedTransform<T>::SharedTransform(const SharedSites& sites)
    : window(sites.window->tables<T>()), sites_(&sites) {
  sites.half_wave        ? tabulate_half_wave()
  : sites.places.empty() ? tabulate_sites()
                         : tabulate_grid();
}

template <class T>
void SharedTransform<T>::tabulate_sites() {
  const CellGrid& grid = sites_->half;
  const size_t count = sites_->x.size(), rows = grid.sample_rows(), stride = grid.stride;
  depth_ = sites_->mirrored ? (count + 1) / 2 : count;
  const Buffer<double> u = sample_axis(0, grid.step.u, stride);
  const Buffer<double> v = sample_axis(grid.origin.v, grid.step.v, rows);
  Buffer<double> across, down;
  first_.resize(depth_ * grid.samples());
  second_.resize(first_.size());
  for (size_t n = 0; n < depth_; ++n) {
    // A site at the centre is its own opposite, and is counted twice.
    const double share = sites_->mirrored && 2 * n + 1 == count ? 0.5 : 1;
    phase_factors(sites_->x[n], share * sites_->boosts[n], u, across);
    phase_factors(sites_->y[n], 1, v, down);
    for (size_t i = 0; i < rows; ++i) {
      const double re = down[i], im = down[v.size() + i], *own = across.data();
      T *cosines = &first_[(n * rows + i) * stride], *sines = &second_[(n * rows + i) * stride];
#pragma omp simd
      for (size_t k = 0; k < stride; ++k) {
        cosines[k] = static_cast<T>(own[k] * re - own[stride + k] * im);
        sines[k] = static_cast<T>(own[k] * im + own[stride + k] * re);
      }
    }
  }
}

// The sites at even multiples of half a wavelength come first, and then those at odd multiples.
template <class T>
void SharedTransform<T>::tabulate_half_wave() {
  const size_t middle = sites_->x.size() / 2, width = half_wave_width();
  depth_ = middle / 2 + 1;
  const Buffer<double> u = sample_axis(0, sites_->half.step.u, width);
  Buffer<double> own;
  first_.assign(2 * depth_ * width, T{0});
  second_ = first_;
  for (size_t m = 0; m <= middle; ++m) {
    phase_factors(static_cast<double>(m) / 2, sites_->boosts[middle - m] * (m == 0 ? 0.5 : 1), u,
                  own);
    const size_t row = (m % 2 * depth_ + m / 2) * width;
    for (size_t k = 0; k < width; ++k) {
      first_[row + k] = static_cast<T>(own[k]);
      second_[row + k] = static_cast<T>(own[width + k]);
    }
  }
}

// The phase of the site at m / 2 wavelengths is pi m u. From u to 1 - u, its cosine changes sign
// if m is odd, and its sine if m is even. So the sums over the even and over the odd sites are
// needed only up to u = 1/2.
template <class T>
void SharedTransform<T>::apply_half_wave(const T* weights, size_t count, T* out,
                                         Buffer<T>& work) const {
  const size_t sites = sites_->x.size(), middle = sites / 2, width = half_wave_width();
  const size_t terms = 4 * depth_, samples = sites_->half.samples();
  T* sums = scratch(work, count * 4 * width + count * terms + sites + 2 * kernels::kPad);
  T *folded = sums + count * 4 * width, *line = folded + count * terms;
  for (size_t i = 0; i < count; ++i) {
    constexpr size_t margin = 4;  // zeros beyond each end, where a site has no opposite
    std::fill_n(std::copy_n(weights + i * sites, sites, std::fill_n(line, margin, T{0})), margin,
                T{0});
    const T* centre = line + margin + middle;
    T *own = folded + i * terms, *differences = own + 2 * depth_;
    const size_t depth = depth_;
#pragma omp simd
    for (size_t n = 0; n < depth; ++n) {
      const T *right = centre + 2 * n, *left = centre - 2 * n - 1;
      own[n] = right[0] + left[1];
      own[depth + n] = right[1] + left[0];
      differences[n] = right[0] - left[1];
      differences[depth + n] = right[1] - left[0];
    }
  }
  for (size_t part = 0; part < 4; ++part) {
    const T* table = (part < 2 ? first_ : second_).data() + part % 2 * depth_ * width;
    kernels_of<T>().multiply({folded + part * depth_, terms, 1, table, width, sums + part * width,
                              4 * width, count, width, depth_, false});
  }
  const size_t last = sites_->half.columns + 2 * Window::kBefore;
  for (size_t i = 0; i < count; ++i) {
    const T *cosines = sums + i * 4 * width, *sines = cosines + 2 * width;
    T *re = out + 2 * i * samples, *im = re + samples;
#pragma omp simd
    for (size_t k = 0; k <= last / 2; ++k) {
      re[k] = cosines[k] + cosines[width + k];
      im[k] = sines[k] + sines[width + k];
    }
#pragma omp simd
    for (size_t k = 0; k <= last / 2; ++k) {
      *(re + last - k) = cosines[k] - cosines[width + k];
      *(im + last - k) = sines[width + k] - sines[k];
    }
  }
}

template <class T>
void SharedTransform<T>::tabulate_grid() {
  const CellGrid& grid = sites_->half;
  const size_t rows = grid.sample_rows(), depth = 2 * sites_->grid_y.size();
  depth_ = sites_->grid_x.size() + depth;
  const Buffer<double> u = sample_axis(0, grid.step.u, grid.stride);
  const Buffer<double> v = sample_axis(grid.origin.v, grid.step.v, rows);
  Buffer<double> own;
  for (const double x : sites_->grid_x) {
    phase_factors(x, sites_->window->boost(x * grid.step.u), u, own);
    for (size_t k = 0; k < 2 * grid.stride; ++k) first_.push_back(static_cast<T>(own[k]));
  }
  // Its first rows give the real parts, and the others the imaginary parts.
  second_.resize(2 * rows * depth);
  for (size_t n = 0; const double y : sites_->grid_y) {
    phase_factors(y, sites_->window->boost(y * grid.step.v), v, own);
    for (size_t i = 0; i < rows; ++i) {
      const auto re = static_cast<T>(own[i]), im = static_cast<T>(own[v.size() + i]);
      second_[i * depth + n] = second_[(rows + i) * depth + n + 1] = re;
      second_[i * depth + n + 1] = -im;
      second_[(rows + i) * depth + n] = im;
    }
    n += 2;
  }
}

template <class T>
double SharedTransform<T>::error(const WeightMoments& moments) const {
  constexpr double of_tables = 5, of_window = 12;  // roundings; the second for each axis
  const double axes = sites_->half.planar ? 2 : 1;
  const double roundings = static_cast<double>(depth_) + of_tables + of_window * axes;
  return roundings * std::numeric_limits<T>::epsilon() / 2 * moments.boosted +
         sites_->window->error * axes * moments.total;
}

template <class T>
void SharedTransform<T>::apply_on_grid(const T* weights, T* out, Buffer<T>& work) const {
  const size_t across = sites_->grid_x.size(), down = sites_->grid_y.size();
  const size_t stride = sites_->half.stride, places = padded(across * down);
  T* placed = scratch(work, places + 2 * down * stride);
  if (sites_->places.size() < across * down) std::fill_n(placed, places, T{0});
  for (const size_t place : sites_->places) placed[place] = *weights++;
  const auto multiply = kernels_of<T>().multiply;
  multiply({placed, across, 1, first_.data(), 2 * stride, placed + places, 2 * stride, down,
            2 * stride, across, false});
  multiply({second_.data(), 2 * down, 1, placed + places, stride, out, stride,
            2 * sites_->half.sample_rows(), stride, 2 * down, false});
}

template <class T>
void SharedTransform<T>::apply(const T* weights, size_t count, T* out, Buffer<T>& work) const {
  const size_t sites = sites_->x.size(), samples = sites_->half.samples();
  if (sites_->half_wave) return apply_half_wave(weights, count, out, work);
  if (!sites_->places.empty()) {
    for (size_t i = 0; i < count; ++i)
      apply_on_grid(weights + i * sites, out + 2 * i * samples, work);
    return;
  }
  const T *even = weights, *odd = weights;
  if (sites_->mirrored) {
    T *sums = scratch(work, 2 * count * depth_), *differences = sums + count * depth_;
    for (size_t i = 0; i < count; ++i) {
      const T *own = weights + i * sites, *last = own + sites - 1;
#pragma omp simd
      for (size_t n = 0; n < depth_; ++n) {
        sums[i * depth_ + n] = own[n] + *(last - n);
        differences[i * depth_ + n] = own[n] - *(last - n);
      }
    }
    even = sums;
    odd = differences;
  }
  const auto multiply = kernels_of<T>().multiply;
  multiply(
      {even, depth_, 1, first_.data(), samples, out, 2 * samples, count, samples, depth_, false});
  multiply({odd, depth_, 1, second_.data(), samples, out + samples, 2 * samples, count, samples,
            depth_, false});
}

template <class T>
void SharedTransform<T>::join(const T* of_re, const T* of_im, T* out) const {
  const CellGrid &half = sites_->half, &whole = sites_->whole;
  const size_t rows = half.sample_rows(), second = half.samples(), left = half.columns;
  for (size_t i = 0; i < rows; ++i) {
    T *re = out + i * whole.stride, *im = re + whole.samples();
    const T *a = of_re + i * half.stride, *b = of_im + i * half.stride;
#pragma omp simd
    for (size_t k = 0; k < left + Window::kTaps - 1; ++k) {
      re[left + k] = a[k] - b[second + k];
      im[left + k] = a[second + k] + b[k];
    }
    const size_t last = (rows - 1 - i) * half.stride + left + 2 * Window::kBefore;
#pragma omp simd
    for (size_t k = 0; k < left; ++k) {
      re[k] = of_re[last - k] + of_im[second + last - k];
      im[k] = of_im[last - k] - of_re[second + last - k];
    }
  }
}

template class SharedTransform<float>;
template class SharedTransform<double>;

}  // namespace asf
