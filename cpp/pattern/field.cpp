#include "pattern/field.hpp"

namespace asf {

template <class T>
Field<T>::Field(const View<T>& view, Parity symmetry)
    : view_(&view),
      doubled_(symmetry == Parity::quadrant && !view.sky &&
               view.direction.u * view.direction.v != 0),
      re_(view.gain.size()),
      im_(view.parity == Parity::general ? view.gain.size() : 0) {
  boundary.aim(view.points, symmetry);
  std::vector<Point> directions;
  directions.reserve(view.probes.size());
  for (const Probe& probe : view.probes) directions.push_back(probe.at);
  probes.aim(directions, symmetry);
  directions.clear();
  for (const SkirtSample& sample : view.skirt) directions.push_back(sample.at);
  skirt.aim(directions, symmetry);
  if constexpr (std::is_same_v<T, double>) {
    // Not where the samples are hardly denser than the interpolant's, or all lie in one place.
    const double step = view.axes.columns[1] - view.axes.columns[0];
    if (step > 1e-9 && std::max(step * (view.sky ? view.extent.v : view.extent.u),
                                view.sky ? view.axes.row_step * view.extent.u : 0) < 0.4)
      interpolant_.emplace(view);
  }
}

template <class T>
double Field<T>::direct_work(size_t sites) const {
  constexpr size_t phasor = 30;
  const size_t parts = view_->parity == Parity::general ? 2 : 1;
  return static_cast<double>(padded(sites) * (parts * re_.size() + phasor * boundary.re.size()));
}

template <class T>
bool Field<T>::interpolates(size_t terms) const {
  return interpolant_ && interpolant_->work(terms) < direct_work(terms);
}

template <class T>
double Field<T>::work(size_t sites) const {
  const size_t terms = doubled_ ? 2 * sites : sites;
  return interpolates(terms) ? interpolant_->work(terms) : direct_work(terms);
}

template <class T>
LatticeTerms Field<T>::project(const Cloud& sites) {
  const View<T>& view = *view_;
  LatticeTerms terms = sites.lattice_terms(view.sky);
  if (!view.sky && view.direction == Point{0, 1}) {
    terms.terms.x = terms.terms.y = sites.y.data();
  } else if (!view.sky && view.direction != Point{1, 0}) {
    const size_t count = sites.count, images = doubled_ ? 2 : 1;
    projected_.open(images * count);
    for (size_t image = 0; image < images; ++image) {
      const Point along = view.direction * Point{1, image == 0 ? 1.0 : -1.0};
      for (size_t n = 0; n < count; ++n) {
        projected_.x[image * count + n] = dot({sites.x[n], sites.y[n]}, along);
        projected_.re[image * count + n] = sites.re[n] / static_cast<double>(images);
      }
    }
    projected_.close(images * count);
    terms = projected_.lattice_terms(false);
  }
  return terms;
}

template <class T>
void Field<T>::evaluate(const Cloud& sites) {
  constexpr bool precise = std::is_same_v<T, double>;
  const View<T>& view = *view_;
  const LatticeTerms terms = project(sites);
  probes.evaluate(sites);
  skirt.evaluate(sites);
  if constexpr (precise) {
    interpolated_ =
        interpolates(terms.terms.count) &&
        interpolant_->evaluate(terms.terms, {re(), im()}, {boundary.re.data(), boundary.im.data()});
    if (interpolated_) return;
  }
  lattice_.evaluate(terms, view.axes.rows, view.axes.row_step, view.axes.columns, view.parity,
                    precise);
  lattice_.unfold(0, view.axes.rows.size(), re(), im());
  boundary.evaluate(sites);
}

// Moving a site turns its phase at each sample by 2 pi times that sample's coordinate.
template <class T>
void Field<T>::add_gradient(const Cloud& sites, double factor, double* dx, double* dy)
  requires std::is_same_v<T, double>
{
  const View<T>& view = *view_;
  const size_t size = re_.size(), width = view.width(), count = sites.count;
  const size_t points = view.points.size(), parts = im_.empty() ? 1 : 2;
  double* offsets = scratch(work_, width + 2 * (size + points + count));
  const Interpolant::Parts lattice{offsets + width, parts > 1 ? offsets + width + size : nullptr};
  const Interpolant::Parts rim{lattice[0] + 2 * size, lattice[0] + 2 * size + points};
  double* along = rim[1] + points;
  for (size_t k = 0; k < width; ++k) offsets[k] = view.offset(k);
  const auto slopes = [&](Point lever, double* out) {
    const Point rate = lever * (2 * kPi * factor);
    for (size_t part = 0; part < parts; ++part) {
      kernels::active().ramp((part == 0 ? re_ : im_).data(),
                             {view.axes.rows.data(), view.axes.rows.size(), rate.u},
                             {offsets, width, rate.v}, lattice[part]);
      for (size_t k = 0; interpolated_ && k < points; ++k)
        rim[part][k] = (part == 0 ? boundary.re : boundary.im)[k] * dot(rate, view.points[k]);
    }
    interpolated_ ? interpolant_->slopes(lattice, rim, lever.v == 0, out)
                  : lattice_.slopes(lattice[0], lattice[1], lever.v == 0, out);
  };
  if (view.sky) {
    slopes({1, 0}, dx);
    slopes({0, 1}, dy);
    if (!interpolated_) boundary.add_gradient(sites, factor, dx, dy);
    return;
  }
  std::fill_n(along, 2 * count, 0.0);
  slopes({1, 1}, along);
  for (size_t n = 0; n < count; ++n) {
    dx[n] += view.direction.u * (along[n] + along[count + n]);
    dy[n] += view.direction.v * (along[n] - along[count + n]);
  }
}

template class Field<float>;
template class Field<double>;

}  // namespace asf
