#include "array/scattered_field.hpp"

namespace asf {

void ScatteredField::aim(std::span<const Point> directions, Parity symmetry) {
  count_ = directions.size();
  planar_ = std::any_of(directions.begin(), directions.end(), [](Point p) { return p.v != 0; });
  const bool oblique =
      std::any_of(directions.begin(), directions.end(), [](Point p) { return p.u * p.v != 0; });
  symmetry_ = symmetry == Parity::quadrant && !oblique ? Parity::even : symmetry;
  const size_t total = padded((symmetry_ == Parity::quadrant ? 2 : 1) * count_);
  for (Buffer<double>* values : {&u_, &v_, &re, &im}) values->assign(total, 0.0);
  for (size_t k = 0; k < count_; ++k) {
    u_[k] = directions[k].u;
    v_[k] = directions[k].v;
    if (symmetry_ != Parity::quadrant) continue;
    u_[count_ + k] = u_[k];
    v_[count_ + k] = -v_[k];
  }
}

void ScatteredField::evaluate(const PackedElements& sites) {
  if (count_ == 0) return;
  kernels::active().scatter(sites.terms(planar_),
                            {u_.data(), v_.data(), nullptr, re.data(), im.data(), u_.size()});
  for (size_t k = 0; symmetry_ == Parity::quadrant && k < count_; ++k)
    re[k] = (re[k] + re[count_ + k]) / 2;
  std::fill(re.data() + count_, re.data() + re.size(), 0.0);
  std::fill(im.data() + (symmetry_ == Parity::general ? count_ : 0), im.data() + im.size(), 0.0);
}

// The same sum with the roles exchanged: directions are the terms, and sites the rays.
void ScatteredField::add_gradient(const PackedElements& sites, double factor,
                                  ElementGradient& gradient) {
  const size_t images = symmetry_ == Parity::quadrant ? 2 : 1, rays = padded(sites.count);
  double* sum = scratch(work_, 2 * rays);
  // Adds the derivatives by each site's phase, with the directions weighted, and by its size.
  const auto pass = [&](const auto& lever_of, std::vector<double>& by_phase, double* by_size) {
    active_.open(images * count_);
    active_.real = false;
    size_t used = 0;
    for (size_t i = 0; i < images * count_; ++i) {
      const size_t k = i < count_ ? i : i - count_;
      const double lever = lever_of(i);
      if (std::abs(lever) * (std::abs(re[k]) + std::abs(im[k])) < 1e-14) continue;
      active_.x[used] = u_[i];
      active_.y[used] = v_[i];
      active_.re[used] = lever * im[k];
      active_.im[used++] = lever * re[k];
    }
    if (used == 0) return;
    active_.close(used);
    kernels::active().scatter(active_.terms(planar_),
                              {sites.x.data(), sites.y.data(), nullptr, sum, sum + rays, rays});
    for (size_t n = 0; n < sites.count; ++n) {
      const Complex slope = sites.weight(n) * Complex(sum[n], sum[rays + n]);
      if (!by_phase.empty()) by_phase[n] += slope.real();
      if (by_size != nullptr) by_size[n] += slope.imag();
    }
  };
  const double share = factor / static_cast<double>(images);
  const double rate = factor * (2 * kPi / static_cast<double>(images));
  if (!gradient.x.empty()) pass([&](size_t i) { return rate * u_[i]; }, gradient.x, nullptr);
  if (!gradient.y.empty() && planar_)
    pass([&](size_t i) { return rate * v_[i]; }, gradient.y, nullptr);
  if (!gradient.amplitude.empty())
    pass([&](size_t /*i*/) { return share; }, gradient.phase, gradient.amplitude.data());
}

}  // namespace asf
