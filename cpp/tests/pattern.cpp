// The kernels at awkward sizes, against plain sums.
#include "pattern/smooth.hpp"
#include "pattern/spacing.hpp"
#include "pattern/survey.hpp"
#include "search/random.hpp"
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

TEST(the_screen_bounds_the_pattern_everywhere) {
  for (const bool planar : {false, true}) {
    for (const size_t count : {3, 40, 130}) {
      const Sample sample(count, planar ? 3 : 30, planar, count == 40);
      Source source;
      Screen screen;
      source.load(sample.array);
      screen.build(source, 1, false, 2);
      Random random(1, 2, 3);
      for (int cell = 0; cell < 1500 && screen.top() >= 0; ++cell) {
        const double bound = screen.top();
        const Point centre = screen.pop(false).at,
                    within{random.uniform(-1, 1), random.uniform(-1, 1)};
        const double power = source.jet(centre + source.unit * within).power;
        CHECK(power <= bound);
        CHECK(power <= Model(source.jet(centre), 1, source.remainder).highest() + 1e-9);
      }
    }
  }
}

TEST(close_ups_hold_every_peak_of_a_line_and_bound_it) {
  for (const size_t count : {2, 5, 40, 130}) {
    for (const bool steered : {false, true}) {
      const Sample sample(count, 0.3 * static_cast<double>(count), false, steered);
      Source source;
      Screen screen;
      source.load(sample.array);
      screen.build(source, 1, false, 1);
      std::vector<Box> boxes;
      while (screen.top() >= 0) boxes.push_back(screen.pop(true));
      const double step = source.unit.u / 40;
      size_t peaks = 0;
      Jet before = source.jet({-1, 0});
      while (before.at.u + step < 1) {
        const Jet here = source.jet({before.at.u + step, 0});
        if (before.gradient.u > 0 && here.gradient.u <= 0) {
          ++peaks;
          CHECK(std::any_of(boxes.begin(), boxes.end(), [&](const Box& box) {
            return std::abs(box.at.u - here.at.u) <= box.size * source.unit.u + step &&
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
double plain_power(const Cloud& sites, Parity symmetry, Point at) {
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
      for (const double growth : {1.0, 2.5}) {  // past its extent, a view is summed directly
        const Point extent = sky ? Point{4, 3} : Point{60, 20};
        Random random(1, 2, 3);
        Cloud sites;
        sites.open(count);
        for (size_t n = 0; n < count; ++n) {
          const double least = symmetry == Parity::general ? -0.5 : 0;
          sites.x[n] = growth * extent.u * random.uniform(least, 0.5) - 7 * least;
          sites.y[n] = growth * extent.v * random.uniform(least, 0.5);
          sites.re[n] = 1.0 / count;
        }
        sites.close(count);
        Goal goal;
        goal.edge = {{0.3, 0.4}};
        goal.scan = 0.2;
        if (!sky) goal.cuts = {heading(25)};
        SmoothLevel level(goal, symmetry, extent, 11);
        Field<double>& field = level.fields().front();
        const View<double>& view = field.view();
        field.evaluate(sites);
        CHECK(field.interpolated() == (growth == 1));
        const auto matches = [&](double re, double im, Point at) {
          return std::abs(std::hypot(re, im) - std::sqrt(plain_power(sites, symmetry, at))) < 1e-8;
        };
        for (size_t i = 0; i < view.gain.size(); i += 37) {
          CHECK(matches(field.re()[i], field.im() != nullptr ? field.im()[i] : 0,
                        view.at(i / view.width(), i % view.width())));
        }
        for (size_t i = 0; i < view.points.size(); ++i)
          CHECK(matches(field.boundary.re[i], field.boundary.im[i], view.points[i]));

        std::vector<double> dx(count), dy(count), unused(count);
        level(sites, 4, 1, dx.data(), dy.data());
        const auto slope = [&](double& position) {
          constexpr double step = 1e-4;
          position += step;
          const double above = level(sites, 4, 1, unused.data(), unused.data());
          position -= 2 * step;
          const double below = level(sites, 4, 1, unused.data(), unused.data());
          position += step;
          return (above - below) / (2 * step);
        };
        CHECK(std::abs(slope(sites.x[5]) - dx[5]) < 1e-6);
        CHECK(std::abs(slope(sites.y[99]) - dy[99]) < 1e-6);
      }
    }
  }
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
    psll({{x.data(), second, nullptr, nullptr, 64}}, Element(), {}, nullptr, &level, 1);
    CHECK(std::abs(level + 12.797) < 1e-3);
  }
  CHECK(std::abs(mean_power({x.data(), nullptr, nullptr, nullptr, 8}, 1) - 8) < 1e-12);
  CHECK(spacing({x.data(), y.data(), nullptr, nullptr, 64}).least == 0.5);
}

TEST(every_lobe_found_has_its_level) {
  const Element table({0, 40, 90}, {0, 180}, {1, 1, 0.7, 0.6, 0.1, 0.2}), cosine(1), isotropic;
  for (const Element* element : {&isotropic, &cosine, &table}) {
    for (const bool planar : {false, true}) {
      const Sample sample(21, 2, planar, true);
      Query query;
      query.keep = 3;
      Surveyor surveyor;
      surveyor.load(sample.array, *element, query);
      CHECK(surveyor.sidelobes(query).size() == 3);
      for (const Lobe& lobe : surveyor.sidelobes(query)) {
        CHECK(std::abs(lobe.power * square(surveyor.scale()) / power_of(sample.at(lobe.at)) /
                           element->gain(lobe.at) -
                       1) < 1e-4);
      }
      CHECK(surveyor.widths({1, 0}).half_power > 0);
    }
  }
}

}  // namespace
}  // namespace asf
