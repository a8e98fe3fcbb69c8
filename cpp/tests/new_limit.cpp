// A new kind of limit needs one class, and no edit of any search.
#include "tests/check.hpp"
#include "tests/problems.hpp"

namespace asf {
namespace {

// The level is at most -25 dB toward each of some other radios.
class QuietNeighbours : public Limit {
 public:
  static constexpr double kNeighbours[] = {0.55, 0.75}, kMost = 3.162e-3;

  Reading measure(GoalEvaluator& pattern) const override {
    double level = 0;
    for (const double u : kNeighbours) level = std::max(level, pattern.analyzer().level_at({u, 0}));
    return {.level = level, .excess = decibels(std::max(level / kMost, 1.0))};
  }
  void sample(LimitSampler& sampler) const override {
    const double bound = kMost * (sampler.exact() ? 1 : LimitSampler::kDeepShare);
    for (const double u : kNeighbours)
      sampler.add(Point{u, 0} - sampler.beam, bound, SampledLimit::Kind::null);
  }
  [[nodiscard]] Demands demands(const Goal& /*goal*/) const override { return {}; }
};

double toward_neighbours(const Solution& solution) {
  const std::vector<double>& x = solution.arrays.front().x;
  double highest = 0;
  for (const double u : QuietNeighbours::kNeighbours) {
    Complex field;
    for (const double at : x) field += phasor(at * u) / static_cast<double>(x.size());
    highest = std::max(highest, power_of(field));
  }
  return highest;
}

TEST(every_search_meets_a_new_kind_of_limit) {
  tests::Case band = tests::case_of(Kind::linear, 9, 1, false);
  band.min_gap = 0.5;
  CHECK(toward_neighbours(run_refinement(tests::problem_of({band}), {}, 4, {})) >
        2 * QuietNeighbours::kMost);
  band.goal.limits.push_back(std::make_shared<QuietNeighbours>());
  for (const Solution& solution :
       {run_refinement(tests::problem_of({band}), {}, 4, {}),
        run_annealing(tests::problem_of({band}), {}, 2),
        run_genetic(tests::problem_of({band}), {}, {Scheme::plain, 60, 20, 0.1}),
        run_genetic(tests::problem_of({band}), {}, {Scheme::modified, 60, 20, 0.1})}) {
    CHECK(solution.measures.front().excess() == 0);
    CHECK(toward_neighbours(solution) <= QuietNeighbours::kMost);
  }
}

}  // namespace
}  // namespace asf
