#include "pattern/source.hpp"

#include <stdexcept>

namespace asf {
namespace {

// Elements this close to a line, in wavelengths, are on it.
constexpr double kStraight = 1e-9;
// Positions that were rounded on their way through a file are on it too, if the line is not an
// axis.
constexpr double kRoundedStraight = 2e-6;
constexpr double kLongestLine = 1e6, kLargestArea = 1e6;

// Writes the values centred on zero, and returns their range.
double centre_values(const double* values, size_t count, double* out) {
  double ends[2];
  kernels::active().range(values, count, ends);
  kernels::active().shift(values, count, ends[0] / 2 + ends[1] / 2, out);
  return ends[1] - ends[0];
}

double largest_on_unit_interval(double slope, double curvature) {
  const double rise = std::abs(slope);
  return rise < -curvature ? -0.5 * rise * rise / curvature : rise + 0.5 * curvature;
}

}  // namespace

Model::Model(const Jet& jet, double scale, double remainder)
    : power(jet.power),
      gradient(jet.gradient * scale),
      uu(jet.uu * square(scale)),
      uv(jet.uv * square(scale)),
      vv(jet.vv * square(scale)) {
  // F is majorised by sum n_k t^k, so the terms of |F|^2 are by those of its square.
  const double n0 = jet.size[0], n1 = jet.size[1] * scale, n2 = jet.size[2] * square(scale);
  const double n3 = jet.size[3] * scale * square(scale), n4 = remainder * square(square(scale));
  const double q3 = 2 * (n0 * n3 + n1 * n2), q4 = 2 * (n0 * n4 + n1 * n3) + n2 * n2;
  const double q5 = 2 * (n1 * n4 + n2 * n3), q6 = 2 * n2 * n4 + n3 * n3;
  const double q7 = 2 * n3 * n4, q8 = n4 * n4;
  rest_value = (q3 + q4) + (q5 + q6) + (q7 + q8);
  rest_slope = (3 * q3 + 4 * q4) + (5 * q5 + 6 * q6) + (7 * q7 + 8 * q8);
  rest_curvature = (6 * q3 + 12 * q4) + (20 * q5 + 30 * q6) + (42 * q7 + 56 * q8);
}

double Model::highest() const {
  return power + largest_on_unit_interval(gradient.u, uu) +
         largest_on_unit_interval(gradient.v, vv) + std::abs(uv) + rest_value;
}

double Model::variation() const {
  return sum_norm(gradient) + (std::abs(uu) + std::abs(vv)) / 2 + std::abs(uv) + rest_value;
}

bool Model::concave(bool planar) const {
  const double a = uu + rest_curvature, c = vv + rest_curvature;
  return a < 0 && (!planar || a * c > uv * uv);
}

void Source::load(const Array& array) {
  cloud.open(array.count);
  cloud.real = coherent = true;
  frame = {};
  offset = 0;
  planar = array.y != nullptr;
  if (array.weights != nullptr) {
    take_active(array);
    centre();
  } else {
    if (ones_ != array.count) {
      std::fill_n(cloud.y.data(), array.count, 0.0);
      std::fill_n(cloud.re.data(), array.count, 1.0);
      std::fill_n(cloud.im.data(), array.count, 0.0);
      cloud.close(array.count);
    }
    scale = 1;
    centre(array.x, array.y);
  }
  ones_ = planar || array.weights != nullptr ? 0 : array.count;
  if (planar) choose_frame();
  if (!(extent.u <= kLongestLine &&
        (extent.u + 10) * (extent.v + 10) <= (planar ? kLargestArea : kInfinity))) {
    throw std::invalid_argument(
        "the array spans " + std::to_string(extent.u) + " by " + std::to_string(extent.v) +
        " wavelengths; the limit is a line of 1e6 or an area of 1e6 (are the units wavelengths?)");
  }
  take_moments();
}

void Source::take_active(const Array& array) {
  const auto size = [](Complex w) { return max_norm({w.real(), w.imag()}); };
  Complex largest;
  for (size_t n = 0; n < array.count; ++n) {
    if (size(array.weights[n]) > size(largest)) largest = array.weights[n];
  }
  if (largest == 0.0) throw std::invalid_argument("weights must not all be zero");
  scale = std::abs(largest);
  const Point turn{largest.real() / scale, largest.imag() / scale};
  size_t used = 0;
  for (size_t n = 0; n < array.count; ++n) {
    if (array.weights[n] == 0.0) continue;
    Point weight{array.weights[n].real(), array.weights[n].imag()};
    if (largest != 1.0) weight = Frame{turn}.inward(weight / Point{scale, scale});
    const bool real = std::abs(weight.v) <= 1e-15 * std::abs(weight.u);
    cloud.x[used] = array.x[n];
    cloud.y[used] = array.at(n).v;
    cloud.re[used] = weight.u;
    cloud.im[used++] = real ? 0 : weight.v;
    cloud.real = cloud.real && real;
    coherent = coherent && real && weight.u >= 0;
  }
  cloud.close(used);
}

void Source::centre(const double* x, const double* y) {
  extent = {centre_values(x, cloud.count, cloud.x.data()),
            planar ? centre_values(y, cloud.count, cloud.y.data()) : 0};
}

// A slender array is turned to lie along u, where cells can follow its ridges.
void Source::choose_frame() {
  if (extent.v > kStraight) {
    const size_t count = cloud.count;
    const Buffer<double>& longer = extent.u >= extent.v ? cloud.x : cloud.y;
    const auto [low, high] = std::minmax_element(longer.data(), longer.data() + count);
    const auto a = static_cast<size_t>(low - longer.data()),
               b = static_cast<size_t>(high - longer.data());
    Point chord{cloud.x[b] - cloud.x[a], cloud.y[b] - cloud.y[a]};
    chord = chord * ((chord.u < 0 ? -1 : 1) / length(chord));
    double least = kInfinity, most = -kInfinity;
    for (size_t n = 0; n < count; ++n) {
      const double across = Frame{chord}.inward({cloud.x[n], cloud.y[n]}).v;
      least = std::min(least, across);
      most = std::max(most, across);
    }
    if (most - least <= std::max(0.2 * std::min(extent.u, extent.v), kStraight)) {
      frame.axis = chord;
      for (size_t n = 0; n < count; ++n) {
        const Point turned = frame.inward({cloud.x[n], cloud.y[n]});
        cloud.x[n] = turned.u;
        cloud.y[n] = turned.v;
      }
      centre();
    }
  }
  planar = extent.v > (frame.axis.v != 0 ? kRoundedStraight : kStraight);
  if (!planar) {
    std::fill_n(cloud.y.data(), cloud.count, 0.0);
    extent.v = 0;
  }
}

void Source::cut(const Source& whole, Point through, Point direction) {
  frame.axis = direction;
  offset = frame.inward(through).v;
  planar = false;
  scale = whole.scale;
  coherent = whole.coherent && offset == 0;
  cloud.copy(whole.cloud);
  ones_ = 0;
  cloud.turn(whole.frame.inward(frame.outward({0, offset})));
  const Point along = whole.frame.inward(direction);
  for (size_t n = 0; n < cloud.count; ++n) {
    cloud.x[n] = dot({cloud.x[n], cloud.y[n]}, along);
    cloud.y[n] = 0;
  }
  cloud.merge_columns();
  centre();
  take_moments();
}

void Source::take_moments() {
  double sums[6];
  kernels::active().quartics(padded_terms(), sums);
  total = sums[0];
  std::copy_n(sums + 1, 5, quartic);
}

kernels::Terms Source::padded_terms() const {
  kernels::Terms terms = cloud.terms(planar);
  terms.count = padded(terms.count);
  return terms;
}

void Source::set_unit(Point radius) {
  unit = radius;
  per_unit = {1 / radius.u, planar ? 1 / radius.v : 0};
  const double a = 2 * kPi * radius.u, b = 2 * kPi * radius.v;
  remainder =
      (square(a) * (square(a) * quartic[0] + 4 * a * b * quartic[1]) +
       square(b) * (6 * square(a) * quartic[2] + 4 * a * b * quartic[3] + square(b) * quartic[4])) /
      24;
}

Jet Source::jet(Point at) const {
  double sums[20];
  kernels::active().moments(padded_terms(), at.u, at.v, sums);
  const auto m = [&](size_t k) { return Point{sums[2 * k], sums[2 * k + 1]}; };

  // Each derivative multiplies a term by j 2 pi times its coordinate. With f = m(0):
  // Re(conj(f) j g) = cross(g), and Re(conj(f) j j g) = -dot(f, g).
  const double a = 2 * kPi * unit.u, b = 2 * kPi * unit.v;
  const Point f = m(0);
  const auto cross = [&](Point g) { return f.v * g.u - f.u * g.v; };
  Jet jet;
  jet.at = at;
  jet.power = dot(f, f);
  jet.size[0] = std::sqrt(jet.power);
  jet.gradient.u = 2 * a * cross(m(1));
  if (!planar) {
    jet.uu = 2 * a * a * (dot(m(1), m(1)) - dot(f, m(2)));
    jet.size[1] = a * length(m(1));
    jet.size[2] = a * a / 2 * length(m(2));
    jet.size[3] = a * a * a * (1.0 / 6) * length(m(3));
    return jet;
  }
  jet.gradient.v = 2 * b * cross(m(2));
  jet.uu = 2 * a * a * (dot(m(1), m(1)) - dot(f, m(3)));
  jet.uv = 2 * a * b * (dot(m(1), m(2)) - dot(f, m(4)));
  jet.vv = 2 * b * b * (dot(m(2), m(2)) - dot(f, m(5)));
  jet.size[1] = a * length(m(1)) + b * length(m(2));
  jet.size[2] = (a * a * length(m(3)) + b * b * length(m(5))) / 2 + a * b * length(m(4));
  jet.size[3] = (a * a * a * length(m(6)) + b * b * b * length(m(9))) / 6 +
                a * b * (a * length(m(7)) + b * length(m(8))) / 2;
  return jet;
}

}  // namespace asf
