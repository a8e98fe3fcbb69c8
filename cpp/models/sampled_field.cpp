#include "models/sampled_field.hpp"

namespace asf {
namespace {

// Samples further apart than this, in lobes, are hardly denser than the interpolant's own.
constexpr double kWidestInterpolatedStep = 0.4;
constexpr size_t kPhasorWork = 30;  // multiply-adds that take as long as one phasor

}  // namespace

template <class T>
SampledField<T>::SampledField(const SampledGoal<T>& sampled, Parity symmetry)
    : sampled_(&sampled),
      doubled_(symmetry == Parity::quadrant && !sampled.sky &&
               sampled.direction.u * sampled.direction.v != 0),
      re_(sampled.gain.size()),
      im_(sampled.parity == Parity::general ? sampled.gain.size() : 0) {
  boundary.aim(sampled.points, symmetry);
  std::vector<Point> directions;
  directions.reserve(sampled.limits.size());
  for (const SampledLimit& limit : sampled.limits) directions.push_back(limit.at);
  limits.aim(directions, symmetry);
  directions.clear();
  for (const SkirtSample& sample : sampled.skirt) directions.push_back(sample.at);
  skirt.aim(directions, symmetry);
  if constexpr (std::is_same_v<T, double>) {
    const double step = sampled.axes.columns[1] - sampled.axes.columns[0];
    if (step > 1e-9 && std::max(step * (sampled.sky ? sampled.extent.v : sampled.extent.u),
                                sampled.sky ? sampled.axes.row_step * sampled.extent.u : 0) <
                           kWidestInterpolatedStep)
      interpolant_.emplace(sampled);
  }
}

template <class T>
double SampledField<T>::direct_work(size_t sites) const {
  const size_t parts = sampled_->parity == Parity::general ? 2 : 1;
  return static_cast<double>(padded(sites) *
                             (parts * re_.size() + kPhasorWork * boundary.re.size()));
}

template <class T>
bool SampledField<T>::interpolates(size_t terms) const {
  return interpolant_ && interpolant_->work(terms) < direct_work(terms);
}

template <class T>
double SampledField<T>::work(size_t sites) const {
  const size_t terms = doubled_ ? 2 * sites : sites;
  return interpolates(terms) ? interpolant_->work(terms) : direct_work(terms);
}

template <class T>
GridTerms SampledField<T>::project(const PackedElements& sites) {
  const SampledGoal<T>& sampled = *sampled_;
  GridTerms terms = sites.grid_terms(sampled.sky);
  if (!sampled.sky && sampled.direction == Point{0, 1}) {
    terms.terms.x = terms.terms.y = sites.y.data();
  } else if (!sampled.sky && sampled.direction != Point{1, 0}) {
    const size_t count = sites.count, images = doubled_ ? 2 : 1;
    projected_.open(images * count);
    projected_.real = sites.real;
    if (!sites.real) std::copy_n(sites.im.data(), count, projected_.im.data());
    for (size_t image = 0; image < images; ++image) {
      const Point along = sampled.direction * Point{1, image == 0 ? 1.0 : -1.0};
      for (size_t n = 0; n < count; ++n) {
        projected_.x[image * count + n] = dot({sites.x[n], sites.y[n]}, along);
        projected_.re[image * count + n] = sites.re[n] / static_cast<double>(images);
      }
    }
    projected_.close(images * count);
    terms = projected_.grid_terms(false);
  }
  return terms;
}

template <class T>
void SampledField<T>::evaluate(const PackedElements& sites) {
  constexpr bool precise = std::is_same_v<T, double>;
  const SampledGoal<T>& sampled = *sampled_;
  const GridTerms terms = project(sites);
  limits.evaluate(sites);
  skirt.evaluate(sites);
  if constexpr (precise) {
    interpolated_ =
        interpolates(terms.terms.count) &&
        interpolant_->evaluate(terms.terms, {re(), im()}, {boundary.re.data(), boundary.im.data()});
    if (interpolated_) return;
  }
  grid_sum_.evaluate(terms, sampled.axes.rows, sampled.axes.row_step, sampled.axes.columns,
                     sampled.parity, precise);
  grid_sum_.unfold(0, sampled.axes.rows.size(), re(), im());
  boundary.evaluate(sites);
}

// Moving a site turns its phase at each sample by 2 pi times that sample's coordinate.
template <class T>
void SampledField<T>::add_gradient(const PackedElements& sites, double factor,
                                   ElementGradient& gradient)
  requires std::is_same_v<T, double>
{
  const SampledGoal<T>& sampled = *sampled_;
  const size_t size = re_.size(), width = sampled.width(), count = sites.count;
  const size_t points = sampled.points.size(), parts = im_.empty() ? 1 : 2;
  double* offsets = scratch(work_, width + 2 * (size + points + count));
  const Interpolant::Parts grid{offsets + width, parts > 1 ? offsets + width + size : nullptr};
  const Interpolant::Parts rim{grid[0] + 2 * size, grid[0] + 2 * size + points};
  double* along = rim[1] + points;
  for (size_t k = 0; k < width; ++k) offsets[k] = sampled.offset(k);
  const auto contract = [&](Interpolant::Parts on_grid, Interpolant::Parts on_rim, Slope slope,
                            double* out) {
    interpolated_ ? interpolant_->slopes(on_grid, on_rim, slope, out)
                  : grid_sum_.slopes(on_grid[0], on_grid[1], slope, out);
  };
  const Interpolant::Parts own{re(), im()}, own_rim{boundary.re.data(), boundary.im.data()};
  const auto slopes = [&](Point lever, double* out) {
    const Point rate = lever * (2 * kPi * factor);
    for (size_t part = 0; part < parts; ++part) {
      kernels::active().ramp((part == 0 ? re_ : im_).data(),
                             {sampled.axes.rows.data(), sampled.axes.rows.size(), rate.u},
                             {offsets, width, rate.v}, grid[part]);
      for (size_t k = 0; interpolated_ && k < points; ++k)
        rim[part][k] = (part == 0 ? boundary.re : boundary.im)[k] * dot(rate, sampled.points[k]);
    }
    contract(grid, rim, lever.v == 0 ? Slope::row_phase : Slope::column_phase, out);
  };
  if (!gradient.x.empty() && sampled.sky) {
    double *x = gradient.x.data(), *y = gradient.y.data();
    if (!interpolated_ || !interpolant_->add_position_slopes(own, own_rim, factor, x, y)) {
      slopes({1, 0}, x);
      slopes({0, 1}, y);
    }
  } else if (!gradient.x.empty()) {
    std::fill_n(along, 2 * count, 0.0);
    slopes({1, 1}, along);
    for (size_t n = 0; n < count; ++n) {
      gradient.x[n] += sampled.direction.u * (along[n] + along[count + n]);
      gradient.y[n] += sampled.direction.v * (along[n] - along[count + n]);
    }
  }
  if (sampled.sky && !interpolated_) boundary.add_gradient(sites, factor, gradient);

  // The weights' derivatives take the coefficients as they are.
  for (const Slope slope : {Slope::log_size, Slope::column_phase}) {
    std::vector<double>& out = slope == Slope::log_size ? gradient.amplitude : gradient.phase;
    if (out.empty()) continue;
    std::fill_n(along, 2 * count, 0.0);
    contract(own, own_rim, slope, along);
    for (size_t n = 0; n < count; ++n) out[n] += factor * (along[n] + along[count + n]);
  }
}

template class SampledField<float>;
template class SampledField<double>;

}  // namespace asf
