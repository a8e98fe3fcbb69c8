// The kernels at awkward sizes, against plain sums.
#include "array/spacing.hpp"
#include "batch/levels.hpp"
#include "models/array_factor_model.hpp"
#include "models/sampled_field.hpp"
#include "objective/smooth_level.hpp"
#include "peaks/analyzer.hpp"
#include "runtime/random.hpp"
#include "tests/check.hpp"

namespace asf {
namespace {

struct Sample {
  Sample(size_t count, double size, bool planar, bool steered) {
    Random random(count, planar ? 1 : 0, steered ? 1 : 0);
    for (size_t n = 0; n < count; ++n) {
      x.push_back(random.uniform(-size, size));
      y.push_back(planar ? std::round(random.uniform(-size, size) * 4) / 4 : 0);
      weights.push_back(random.uniform(0.5, 1) * phasor(steered ? -0.3 * x.back() : 0));
    }
    array = {x.data(), planar ? y.data() : nullptr, nullptr, weights.data(), count};
  }

  [[nodiscard]] Complex at(Point uv) const {
    Complex sum;
    for (size_t n = 0; n < x.size(); ++n) sum += weights[n] * phasor(dot({x[n], y[n]}, uv));
    return sum;
  }

  std::vector<double> x, y;
  std::vector<Complex> weights;
  Array array;
};

std::vector<double> even(size_t count) {
  std::vector<double> values(count);
  for (size_t k = 0; k < count; ++k)
    values[k] = (2 * static_cast<double>(k) + 1) / static_cast<double>(count) - 1;
  return values;
}

TEST(array_factors_match_a_plain_sum) {
  for (const size_t count : {1, 15, 17, 97, 200}) {
    for (const size_t directions : {1, 33, 64, 301}) {
      const Sample line(count, 20, false, true), plane(count, 5, true, true);
      const std::vector<double> u = even(directions), rows = even(7);
      std::vector<Complex> out(7 * directions);
      array_factor({line.array}, u, nullptr, out.data(), 3);
      for (size_t k = 0; k < directions; k += 3)
        CHECK(std::abs(out[k] - line.at({u[k], 0})) < 1e-11);
      array_factor({plane.array}, u, u.data(), out.data(), 3);
      for (size_t k = 0; k < directions; k += 3)
        CHECK(std::abs(out[k] - plane.at({u[k], u[k]})) < 1e-11);
      array_factor_grid({plane.array}, rows, u, out.data(), 3);
      for (size_t k = 0; k < out.size(); k += 11) {
        CHECK(std::abs(out[k] - plane.at({rows[k / directions], u[k % directions]})) < 1e-11);
      }
    }
  }
}

TEST(the_cells_bound_the_pattern_everywhere) {
  for (const bool planar : {false, true}) {
    for (const size_t count : {3, 40, 130}) {
      const Sample sample(count, planar ? 3 : 30, planar, count == 40);
      CentredArray centred;
      CellBounds cell_bounds;
      centred.load(sample.array);
      cell_bounds.build(centred, 1, false, 2);
      Random random(1, 2, 3);
      for (int cell = 0; cell < 1500 && cell_bounds.top() >= 0; ++cell) {
        const double bound = cell_bounds.top();
        const Point centre = cell_bounds.pop(false).at,
                    within{random.uniform(-1, 1), random.uniform(-1, 1)};
        const double power = centred.jet(centre + centred.unit * within).power;
        CHECK(power <= bound);
        CHECK(power <= centred.model(centred.jet(centre), {1, 1}).highest_closely() + 1e-9);
      }
    }
  }
}

TEST(close_ups_hold_every_peak_of_a_line_and_bound_it) {
  for (const size_t count : {2, 5, 40, 130}) {
    for (const bool steered : {false, true}) {
      const Sample sample(count, 0.3 * static_cast<double>(count), false, steered);
      CentredArray centred;
      CellBounds cell_bounds;
      centred.load(sample.array);
      cell_bounds.build(centred, 1, false, 1);
      std::vector<Box> boxes;
      while (cell_bounds.top() >= 0) boxes.push_back(cell_bounds.pop(true));
      const double step = centred.unit.u / 40;
      size_t peaks = 0;
      Jet before = centred.jet({-1, 0});
      while (before.at.u + step < 1) {
        const Jet here = centred.jet({before.at.u + step, 0});
        if (before.gradient.u > 0 && here.gradient.u <= 0) {
          ++peaks;
          CHECK(std::any_of(boxes.begin(), boxes.end(), [&](const Box& box) {
            return std::abs(box.at.u - here.at.u) <= box.size.u * centred.unit.u + step &&
                   box.bound >= std::max(before.power, here.power);
          }));
        }
        before = here;
      }
      CHECK(peaks > 0);
    }
  }
}

// The power of the sites with their mirror images.
ElementGradient gradient_of(SmoothLevel& level, const PackedElements& sites) {
  ElementGradient gradient;
  gradient.clear(sites.count);
  level.evaluate(sites, 4);
  level.add_gradient(sites, 1, gradient);
  return gradient;
}

double plain_power(const PackedElements& sites, Parity symmetry, Point at) {
  Complex sum;
  for (size_t n = 0; n < sites.count; ++n) {
    const Complex along_x = phasor(sites.x[n] * at.u), along_y = phasor(sites.y[n] * at.v);
    sum += sites.re[n] *
           (symmetry == Parity::quadrant ? along_x.real() * along_y.real() : along_x * along_y);
  }
  return symmetry == Parity::general ? power_of(sum) : square(sum.real());
}

TEST(interpolated_fields_and_their_gradients_match_plain_sums) {
  constexpr size_t count = 210;
  for (const Parity symmetry : {Parity::general, Parity::even, Parity::quadrant}) {
    for (const bool sky : {false, true}) {
      for (const double growth :
           {1.0, 2.5}) {  // past its extent, a sampled goal is summed directly
        const Point extent = sky ? Point{4, 3} : Point{60, 20};
        Random random(1, 2, 3);
        PackedElements sites;
        sites.open(count);
        for (size_t n = 0; n < count; ++n) {
          const double least = symmetry == Parity::general ? -0.5 : 0;
          sites.x[n] = growth * extent.u * random.uniform(least, 0.5) - 7 * least;
          sites.y[n] = growth * extent.v * random.uniform(least, 0.5);
          sites.re[n] = 1.0 / count;
        }
        sites.close(count);
        const Goal goal{SidelobeRegion{
            {{0.3, 0.4}}, sky ? std::vector<Point>{} : std::vector{heading(25)}, 0.2}};
        const SampledGoal<double> sampled =
            sample_goal<double>(goal, {}, {symmetry, extent, 11}).front();
        SampledField<double> field(sampled, symmetry);
        field.evaluate(sites);
        CHECK(field.interpolated() == (growth == 1));
        const auto matches = [&](double re, double im, Point at) {
          return std::abs(std::hypot(re, im) - std::sqrt(plain_power(sites, symmetry, at))) < 1e-8;
        };
        for (size_t i = 0; i < sampled.gain.size(); i += 37) {
          CHECK(matches(field.re()[i], field.im() != nullptr ? field.im()[i] : 0,
                        sampled.at(i / sampled.width(), i % sampled.width())));
        }
        for (size_t i = 0; i < sampled.points.size(); ++i)
          CHECK(matches(field.boundary.re[i], field.boundary.im[i], sampled.points[i]));

        SmoothLevel level(goal, ArrayFactorModel(), {symmetry, extent, 11});
        const ElementGradient gradient = gradient_of(level, sites);
        const auto slope = [&](double& position) {
          constexpr double step = 1e-4;
          position += step;
          const double above = level.evaluate(sites, 4);
          position -= 2 * step;
          const double below = level.evaluate(sites, 4);
          position += step;
          return (above - below) / (2 * step);
        };
        CHECK(std::abs(slope(sites.x[5]) - gradient.x[5]) < 1e-6);
        CHECK(std::abs(slope(sites.y[99]) - gradient.y[99]) < 1e-6);
      }
    }
  }
}

TEST(boxes_on_the_sphere_hold_the_pattern_and_its_slopes) {
  Random random(4, 5, 6);
  std::vector<double> theta, phi, field;
  for (int i = 0; i <= 30; ++i) theta.push_back(3.0 * i);
  for (int k = 0; k < 24; ++k) phi.push_back(15.0 * k + 2);
  for (size_t n = 0; n < theta.size() * phi.size(); ++n)
    field.push_back(n < phi.size() ? 1 : n > 600 ? 0 : random.uniform(0.8, 1));
  const Element elements[] = {
      Element(ElementTable(theta, phi, field)), Element(0.3), Element(2), {}};
  for (int trial = 0; trial < 1200; ++trial) {
    const Element& element = elements[trial % 4];
    const bool flat = trial % 8 == 0, on_cut = !flat && trial % 3 == 0;
    Sample sample(9, 2, true, true);
    if (!flat) sample.array.z = sample.y.data();
    CentredArray centred;
    centred.load(sample.array);
    SumCounter counter;
    counter.reset(1, 1);
    const SpherePattern pattern(centred, element, counter);
    const Chart chart = flat     ? Chart::disc(centred.frame, 0.99)
                        : on_cut ? Chart::cut(centred.frame, heading(trial),
                                              random.uniform(-0.9, 0.9), {0, kPi / 2})
                                 : pattern.chart();
    const Point half{random.log_uniform({1e-3, 0.1}), on_cut ? 0 : random.log_uniform({1e-3, 0.1})};
    const Point centre =
        flat ? Point{random.uniform(-0.59, 0.59), random.uniform(-0.59, 0.59)}
             : Point{random.uniform(half.u, kPi / 2 - half.u), random.uniform(0, 7)};
    const Chart::Patch patch = chart.enclose(centre, half);
    const SpherePattern::Bounds bounds =
        pattern.bounds(patch, pattern.field(chart, patch, centre, half));
    const auto height = [&](Point t) {
      const Chart::Patch point = chart.enclose(centre + half * t, {});
      return pattern.height(point.middle(), point.at[2].centre);
    };
    const Point t{random.uniform(-0.99, 0.99), random.uniform(-0.99, 0.99)};
    CHECK(height(t) <= bounds.highest + 1e-9);
    for (const Point way : {Point{1, 0}, Point{0, 1}}) {
      if (!bounds.slope) break;
      const Affine slope = bounds.slope->along(way);
      const double found = (height(t + way * 1e-5) - height(t - way * 1e-5)) / 2e-5;
      CHECK(std::abs(found - slope.centre - dot(slope.slope, t)) <= slope.error + 1e-5);
    }
  }
}

TEST(gridded_moments_match_their_sums) {
  for (const bool planar : {false, true}) {
    for (const bool steered : {false, true}) {
      const Sample sample(50, planar ? 3 : 40, planar, steered);
      CentredArray centred;
      centred.load(sample.array);
      const MomentGrid grid(centred.packed, centred.extent, planar, 1.3, 2);
      kernels::Terms terms = centred.packed.terms(planar);
      terms.count = padded(terms.count);
      for (const Point at : {Point{}, Point{1.3, -1.3}, Point{-1.3, 1.3}, Point{0.123, 0.77}}) {
        double found[20], summed[20];
        grid.moments(at, found);
        kernels::active().moments(terms, at.u, at.v, 0, summed);
        const kernels::Monomials& monomials = kernels::kMonomials[planar ? 1 : 0];
        for (size_t k = 0; k < 2 * monomials.count; ++k) {
          const int degree = monomials.powers[k / 2][0] + monomials.powers[k / 2][1];
          CHECK(std::abs(found[k] - summed[k]) <
                1e-8 * centred.total * std::pow(centred.extent.u / 2, degree));
        }
      }
    }
  }
}

TEST(the_gradient_counts_sidelobes_inside_the_edge) {
  PackedElements sites;
  sites.open(6);
  for (size_t n = 0; n < 6; ++n) {
    sites.x[n] =
        (n < 3 ? 0 : 4) + 0.45 * static_cast<double>(n) + 0.01 * static_cast<double>(n * n);
    sites.y[n] = 0;
    sites.re[n] = 1.0 / 6;
  }
  sites.close(6);
  const auto level_for = [](bool single_lobe) {
    const Goal goal{SidelobeRegion{{{0.6, 0.6}}, {{1, 0}}, 0, single_lobe}};
    return SmoothLevel(goal, ArrayFactorModel(), {Parity::general, {7, 0}, 8});
  };
  const double outside = level_for(false).evaluate(sites, 4);
  SmoothLevel level = level_for(true);
  const double slope = gradient_of(level, sites).x[1], all = level.evaluate(sites, 4);
  CHECK(all > outside + 0.5);
  sites.x[1] += 1e-7;
  CHECK(std::abs((level.evaluate(sites, 4) - all) / 1e-7 - slope) < 1e-5);
}

TEST(known_levels) {
  std::vector<double> x, y;
  for (int i = 0; i < 8; ++i) {
    for (int k = 0; k < 8; ++k) {
      x.push_back(0.5 * k);
      y.push_back(0.5 * i);
    }
  }
  double level = 0;
  for (const double* second : {static_cast<double*>(nullptr), y.data()}) {
    psll({{{x.data(), second, nullptr, nullptr, 64}}}, Element(), {}, false, &level, 1);
    CHECK(std::abs(level + 12.797) < 1e-3);
  }
  CHECK(std::abs(mean_power({x.data(), nullptr, nullptr, nullptr, 8}, 1) - 8) < 1e-12);
  CHECK(spacing({x.data(), y.data(), nullptr, nullptr, 64}).least == 0.5);
}

TEST(every_lobe_found_has_its_level) {
  const double theta[] = {0, 40, 90}, phi[] = {0, 180}, field[] = {1, 1, 0.7, 0.6, 0.1, 0.2};
  const Element table(ElementTable(theta, phi, field)), cosine(1), isotropic;
  for (const Element* element : {&isotropic, &cosine, &table}) {
    for (const bool planar : {false, true}) {
      const Sample sample(21, 2, planar, true);
      SidelobeQuery query;
      query.keep = 3;
      PatternAnalyzer analyzer;
      analyzer.load(sample.array, *element, query, 1);
      CHECK(analyzer.sidelobes(query).size() == 3);
      for (const Lobe& lobe : analyzer.sidelobes(query)) {
        CHECK(std::abs(lobe.power * square(analyzer.scale()) / power_of(sample.at(lobe.at)) /
                           element->gain(lobe.at) -
                       1) < 1e-4);
      }
      CHECK(analyzer.widths({1, 0}, 0.5).half_power > 0);
    }
  }
}

}  // namespace
}  // namespace asf
