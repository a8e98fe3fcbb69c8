#include "pattern/smooth.hpp"

namespace asf {

SmoothLevel::SmoothLevel(const Goal& goal, Parity symmetry, Point extent, double density)
    : views_(plan_views<double>(goal, symmetry, extent, density)) {
  fields_.reserve(views_.size());
  for (const View<double>& view : views_) fields_.emplace_back(view, symmetry);
}

double SmoothLevel::operator()(const Cloud& sites, unsigned order, double weight, double* dx,
                               double* dy) {
  const kernels::Kernels& k = kernels::active();
  const auto for_samples = [&](const auto& pass) {
    for (Field<double>& field : fields_) {
      const View<double>& view = field.view();
      pass(field.re(), field.im(), view.gain);
      if (!view.points.empty())
        pass(field.boundary.re.data(), field.boundary.im.data(), view.point_gain);
    }
  };
  for (Field<double>& field : fields_) field.evaluate(sites);
  highest_ = 1e-40;
  for_samples([&](double* re, double* im, const Buffer<double>& gain) {
    highest_ = std::max(highest_, k.highest(re, im, gain.data(), gain.size()));
  });
  double sum = 0;
  for_samples([&](double* re, double* im, const Buffer<double>& gain) {
    sum += k.soften(re, im, gain.data(), gain.size(), 1 / highest_, order);
  });
  sum = std::max(sum, 0.5);  // only a pattern that is zero throughout has less than 1
  for (Field<double>& field : fields_) field.add_gradient(sites, weight / (highest_ * sum), dx, dy);
  return (std::log(highest_) + std::log(sum) / order) / 2;
}

double SmoothLevel::seconds(size_t sites) const {
  double total = 2e-6;
  for (const Field<double>& field : fields_) {
    const View<double>& view = field.view();
    const double passes = view.sky ? 3 : 2;
    const size_t phasors =
        view.axes.rows.size() + view.axes.columns.size() + 2 * view.probes.size();
    total += 3e-9 * static_cast<double>(view.gain.size()) + 4e-11 * passes * field.work(sites) +
             1.2e-9 * static_cast<double>(padded(sites) * phasors);
  }
  return 2 * total;
}

}  // namespace asf
