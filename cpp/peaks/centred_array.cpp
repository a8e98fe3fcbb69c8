#include "peaks/centred_array.hpp"

#include <stdexcept>
#include <utility>

#include "peaks/lobes.hpp"

namespace asf {
namespace {

constexpr double kSlender = 0.2;  // an array is turned if that makes it this many times as wide
constexpr double kLongestLine = 1e6, kLargestArea = 1e6;
// With heights the cells have no quick bounds, and every lobe costs a sum.
constexpr double kLargestRaisedDiagonal = 1500;

// Writes the values centred on zero, and returns their range.
double centre_values(const double* values, size_t count, double* out) {
  double ends[2];
  kernels::active().range(values, count, ends);
  kernels::active().shift(values, count, ends[0] / 2 + ends[1] / 2, out);
  return ends[1] - ends[0];
}

// The axis of least inertia, if the points are slender about it and not about a or b.
template <class Mass>
std::optional<Point> slender_axis(const double* a, const double* b, size_t count, double slender,
                                  const Mass& mass) {
  double all = 0, sum_a = 0, sum_b = 0, aa = 0, ab = 0, bb = 0;
#pragma omp simd reduction(+ : all, sum_a, sum_b, aa, ab, bb)
  for (size_t n = 0; n < count; ++n) {
    const double m = mass(n);
    all += m;
    sum_a += m * a[n];
    sum_b += m * b[n];
    aa += m * a[n] * a[n];
    ab += m * a[n] * b[n];
    bb += m * b[n] * b[n];
  }
  aa -= sum_a * sum_a / all;
  ab -= sum_a * sum_b / all;
  bb -= sum_b * sum_b / all;
  const double greatest = (aa + bb) / 2 + length({(aa - bb) / 2, ab});
  if (!(aa + bb - greatest < square(slender) * std::min(aa, bb))) return std::nullopt;
  const Point axis = aa >= bb ? Point{greatest - bb, ab} : Point{ab, greatest - aa};
  return axis * ((axis.u < 0 ? -1 : 1) / length(axis));
}

constexpr auto kEqualMass = [](size_t /*n*/) { return 1.0; };

}  // namespace

void CentredArray::load(const Array& array, Lines lines) {
  // A refused array leaves the buffers half written, so they count as unknown until the end.
  const size_t ones = std::exchange(ones_, 0);
  packed.open(array.count);
  packed.real = coherent = true;
  packed.raised = array.z != nullptr;
  frame = {};
  steering = {};
  lean.reset();
  offset = height = 0;
  planar = array.y != nullptr || packed.raised || lines == Lines::none;
  const bool plain = array.weights == nullptr && !packed.raised && planar == (array.y != nullptr);
  if (!plain) {
    take_active(array);
    centre();
  } else {
    if (ones != array.count) {
      std::fill_n(packed.y.data(), array.count, 0.0);
      std::fill_n(packed.re.data(), array.count, 1.0);
      std::fill_n(packed.im.data(), array.count, 0.0);
      packed.close(array.count);
    }
    scale = 1;
    centre(array.x, array.y);
  }
  const bool unit_line = plain && !planar;
  if (packed.raised) take_heights();
  if (planar) choose_frame(lines, array.weights != nullptr);
  coherent = coherent && flat();
  check_size();
  take_moments();
  ones_ = unit_line ? array.count : 0;
}

void CentredArray::check_size() const {
  const auto refuse = [](const std::string& span, const char* limit) {
    throw std::invalid_argument("the array spans " + span + " wavelengths; the limit is " + limit +
                                " (are the units wavelengths?)");
  };
  if (!(extent.u <= kLongestLine && height <= kLongestLine &&
        (extent.u + 10) * (extent.v + 10) <= (planar ? kLargestArea : kInfinity))) {
    refuse(std::to_string(std::max(extent.u, height)) + " by " + std::to_string(extent.v),
           "a line of 1e6 or an area of 1e6");
  }
  if (planar && !flat() && diagonal() > kLargestRaisedDiagonal)
    refuse(std::to_string(diagonal()), "a diagonal of 1500 where heights differ");
}

void CentredArray::take_heights() {
  height = centre_values(packed.z.data(), packed.count, packed.z.data());
  if (height > kNoExtent) return;
  packed.raised = false;
  height = 0;
}

void CentredArray::take_active(const Array& array) {
  const auto size = [](Complex w) { return max_norm({w.real(), w.imag()}); };
  const Complex one = 1, *weights = array.weights != nullptr ? array.weights : &one;
  const size_t stride = array.weights != nullptr ? 1 : 0;
  Complex largest;
  double greatest = 0;
  for (size_t n = 0; n < array.count; ++n) {
    if (size(weights[n * stride]) <= greatest) continue;
    largest = weights[n * stride];
    greatest = size(largest);
  }
  if (largest == 0.0) throw NoBeam("weights must not all be zero");
  scale = std::abs(largest);
  const Point turn{largest.real() / scale, largest.imag() / scale};
  const double lift = scale < 1e-300 ? 0x1p100 : 1, per_scale = 1 / (scale * lift);  // no overflow
  if (packed.raised) {
    packed.z.assign(padded(array.count), 0.0);
    for (size_t n = 0, used = 0; n < array.count; ++n) {
      if (weights[n * stride] != 0.0) packed.z[used++] = array.z[n];
    }
  }
  size_t used = 0;
  bool all_real = true, all_positive = true;
  for (size_t n = 0; n < array.count; ++n) {
    Point weight{weights[n * stride].real(), weights[n * stride].imag()};
    if (weight == Point{}) continue;
    if (largest != 1.0) weight = Frame{turn}.inward(weight * lift * per_scale);
    const bool real = std::abs(weight.v) <= 1e-15 * std::abs(weight.u);
    packed.x[used] = array.x[n];
    packed.y[used] = array.at(n).v;
    packed.re[used] = weight.u;
    packed.im[used++] = real ? 0 : weight.v;
    all_real = all_real && real;
    all_positive = all_positive && weight.u >= 0;
  }
  packed.real = all_real;
  coherent = all_real && all_positive;
  packed.close(used);
}

void CentredArray::centre(const double* x, const double* y) {
  extent = {centre_values(x, packed.count, packed.x.data()),
            planar ? centre_values(y, packed.count, packed.y.data()) : 0};
}

void CentredArray::turn_frame(Point axis) {
  frame.axis = frame.outward(axis);
  for (size_t n = 0; n < packed.count; ++n) {
    const Point turned = Frame{axis}.inward({packed.x[n], packed.y[n]});
    packed.x[n] = turned.u;
    packed.y[n] = turned.v;
  }
  centre();
}

// A slender array is turned to lie along u, where cells can follow its ridges.
void CentredArray::choose_frame(Lines lines, bool weighted) {
  const auto upright = [&] { return straight(std::max(extent.u, height), extent.v); };
  const auto turn_if_slender = [&](const auto& mass) {
    const auto axis = slender_axis(packed.x.data(), packed.y.data(), packed.count, kSlender, mass);
    if (axis) turn_frame(*axis);
  };
  if (!upright() && extent.u < kSlender * extent.v) turn_frame({0, 1});
  if (!upright()) turn_if_slender(kEqualMass);
  if (upright() && lines != Lines::none) {
    if (!flat()) find_lean(lines);
    planar = !flat() && !lean;
  }
  if (!planar) {
    std::fill_n(packed.y.data(), packed.count, 0.0);
    extent.v = 0;
  } else if (weighted) {  // weak elements can hide that the rest are slender
    turn_if_slender([&](size_t n) { return std::abs(packed.re[n]) + std::abs(packed.im[n]); });
  }
}

// Of an array that lies in the plane of u and w.
void CentredArray::find_lean(Lines lines) {
  if (straight(extent.u, height)) {
    packed.raised = false;
    height = 0;
    return;
  }
  if (lines != Lines::all) return;
  if (straight(height, extent.u)) {
    frame = {};
    lean = 0;
    return;
  }
  const auto axis = slender_axis(packed.x.data(), packed.z.data(), packed.count, 1, kEqualMass);
  if (!axis) return;
  Range across = Range::empty();
  for (size_t n = 0; n < packed.count; ++n)
    across.include(Frame{*axis}.inward({packed.x[n], packed.z[n]}).v);
  if (straight(diagonal(), 2 * across.radius())) lean = std::atan(axis->u / axis->v);
}

void CentredArray::cut(const CentredArray& whole, Point through, Point direction) {
  frame.axis = direction;
  offset = frame.inward(through).v;
  planar = false;
  lean.reset();
  scale = whole.scale;
  height = whole.height;
  steering = frame.inward(whole.frame.outward(whole.steering));
  coherent = whole.coherent && offset == steering.v;
  ones_ = 0;
  packed.copy(whole.packed);
  packed.turn(whole.frame.inward(frame.outward({0, offset - steering.v})));
  const Point along = whole.frame.inward(direction);
  for (size_t n = 0; n < packed.count; ++n) {
    packed.x[n] = dot({packed.x[n], packed.y[n]}, along);
    packed.y[n] = 0;
  }
  if (flat()) packed.merge_columns();
  centre();
  take_moments();
}

void CentredArray::take_moments() {
  grid_.reset();
  grid_reach_ = 0;
  sums_left_ = kInfinity;
  double sums[6];
  kernels::active().quartics(padded_terms(), sums);
  total = sums[0];
  std::copy_n(sums + 1, 5, quartic);
  quartic_z_ = height_error = 0;
  for (size_t n = 0; !flat() && n < packed.count; ++n) {
    const double size = length({packed.re[n], packed.im[n]});
    quartic_z_ += size * square(square(packed.z[n]));
    height_error += 2 * kPi * size * std::abs(packed.z[n]);
  }
}

Vector3 CentredArray::spread() const {
  const auto root = [](double sum) { return 2 * kPi * std::sqrt(std::sqrt(sum)); };
  return {root(quartic[0]), root(quartic[4]), root(quartic_z_)};
}

kernels::Terms CentredArray::padded_terms() const {
  kernels::Terms terms = packed.terms(planar);
  terms.count = padded(terms.count);
  return terms;
}

void CentredArray::set_unit(Point radius) {
  unit = radius;
  per_unit = {1 / radius.u, planar ? 1 / radius.v : 0};
  const double a = 2 * kPi * radius.u, b = 2 * kPi * radius.v;
  remainder_[0] = square(a * a) * quartic[0] * (1.0 / 24);
  if (!planar) return;
  remainder_ = {remainder_[0], a * a * a * b * quartic[1] / 6, square(a * b) * quartic[2] / 4,
                a * b * b * b * quartic[3] / 6, square(b * b) * quartic[4] / 24};
}

void CentredArray::expect_jets(double reach, int threads) {
  if (reach <= grid_reach_ || !flat()) return;
  grid_.reset();
  grid_reach_ = reach;
  threads_ = threads;
  sums_left_ = MomentGrid::cost_in_sums(packed, extent, planar, reach);
}

void CentredArray::moments(Point at, double* out) const {
  at = at - steering;
  if (--sums_left_ < 0) {
    if (!grid_) grid_.emplace(packed, extent, planar, grid_reach_, threads_);
    if (grid_->covers(at)) return grid_->moments(at, out);
  }
  kernels::active().moments(padded_terms(), at.u, at.v, 0, out);
}

SpatialJet CentredArray::jet(Point at, double w) const {
  double sums[40];
  if (flat()) {
    moments(at, sums);
    return {sums, planar ? 2U : 1U};
  }
  kernels::Terms terms = padded_terms();
  terms.y = packed.y.data();
  terms.z = packed.z.data();
  kernels::active().moments(terms, at.u, at.v, w, sums);
  return {sums, 3};
}

Jet CentredArray::jet(Point at) const {
  double sums[20];
  moments(at, sums);
  const auto m = [&](size_t k) { return Point{sums[2 * k], sums[2 * k + 1]}; };

  // Each derivative multiplies a term by j 2 pi times its coordinate. With f = m(0):
  // Re(conj(f) j g) = cross(g), and Re(conj(f) j j g) = -dot(f, g).
  const double a = 2 * kPi * unit.u, b = 2 * kPi * unit.v;
  const Point f = m(0);
  const auto cross = [&](Point g) { return f.v * g.u - f.u * g.v; };
  Jet jet;  // NOLINT(*-member-init): the sizes that are used are set below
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
  const double factors[] = {a,
                            b,
                            a * a / 2,
                            a * b,
                            b * b / 2,
                            a * a * a / 6,
                            a * a * b / 2,
                            a * b * b / 2,
                            b * b * b / 6};
  for (size_t k = 1; k < jet.size.size(); ++k) jet.size[k] = factors[k - 1] * length(m(k));
  return jet;
}

}  // namespace asf
