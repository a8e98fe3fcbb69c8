// The windows and the field of fixed sites against plain sums, and a team's shared loops.
#include "convex/site_field.hpp"
#include "runtime/parallel.hpp"
#include "runtime/random.hpp"
#include "tests/check.hpp"

namespace asf {
namespace {

TEST(a_window_keeps_within_its_stated_error) {
  for (const Window* window : {&Window::fine(), &Window::coarse()}) {
    for (int i = 0; i <= 100; ++i) {
      const double turns = i / 200.0 / window->density;
      for (int k = 0; k <= 64; ++k) {
        const Window::Taps taps = window->taps(k / 64.0);
        Complex sum;
        for (size_t n = 0; n < Window::kTaps; ++n)
          sum += taps[n] * phasor(turns * (static_cast<double>(n) - Window::kBefore - k / 64.0));
        CHECK(std::abs(sum * window->boost(turns) - 1.0) < window->error);
      }
    }
  }
}

TEST(the_field_of_fixed_sites_and_its_adjoint_match_plain_sums) {
  Random random(1, 0, 0);
  for (int kind = 0; kind < 4; ++kind) {
    const bool real = kind % 2 == 0, lattice = kind >= 2;
    constexpr size_t count = 35, directions = 50;
    Elements sites;
    for (int n = 0; n < static_cast<int>(count); ++n) {
      const int row = n / 5;
      sites.add(lattice ? Point{0.6 * row, 0.5 * (n % 5)}
                        : Point{random.uniform(-9, 9), random.uniform(-2, 2)},
                1);
    }
    sites.centre();
    SiteField field(sites, {1.3, 1}, real, Window::fine());
    std::vector<Point> at(directions);
    for (Point& each : at) each = {random.uniform(-1.3, 1.3), random.uniform(-1, 1)};
    at[0] = {1.3, -1};
    std::ranges::sort(at, {}, [&](Point each) { return field.aim(each).first; });
    std::vector<SiteField::Spot> spots(directions);
    std::ranges::transform(at, spots.begin(), [&](Point each) { return field.aim(each); });
    std::vector<double> weights(real ? count : 2 * count), gradient(weights.size());
    for (double& weight : weights) weight = random.uniform(-1, 1);

    std::vector<float> re(directions), im(directions);
    field.load(weights);
    field.read(spots, re.data(), im.data());
    field.adjoint(spots, re.data(), im.data(), gradient);
    std::vector<Complex> back(count);
    for (size_t k = 0; k < directions; ++k) {
      Complex plain;
      for (size_t n = 0; n < count; ++n) {
        const Complex turn = phasor(dot(sites.view().at(n), at[k]));
        plain += Complex(weights[n], real ? 0 : weights[count + n]) * turn;
        back[n] += Complex(re[k], im[k]) * std::conj(turn);
      }
      CHECK(std::abs(plain - Complex(re[k], im[k])) < 3e-5);
    }
    for (size_t n = 0; n < weights.size(); ++n)
      CHECK(std::abs(gradient[n] - (n < count ? back[n].real() : back[n - count].imag())) < 3e-4);
  }
}

TEST(a_team_shares_its_tasks_loops_and_passes_on_their_errors) {
  std::array<size_t, 3> sums{};
  parallel_team(sums.size(), 5, [&](size_t task, int /*thread*/) {
    for (int round = 0; round < 200; ++round) {
      const auto block = [](size_t first, size_t end) {
        return (first + end - 1) * (end - first) / 2;
      };
      sums[task] += reduce_blocks(1000, 7, block, std::plus{});
    }
  });
  for (const size_t sum : sums) CHECK(sum == size_t{200} * 499'500);
  bool passed_on = false;
  try {
    parallel_team(1, 3, [](size_t /*task*/, int /*thread*/) {
      for_blocks(100, 1, [](size_t first, size_t /*end*/) {
        if (first == 77) throw std::invalid_argument("the block's own error");
      });
    });
  } catch (const std::invalid_argument&) {
    passed_on = true;
  }
  CHECK(passed_on);
}

}  // namespace
}  // namespace asf
