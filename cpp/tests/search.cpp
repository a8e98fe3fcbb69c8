// What the searches do inside, which Python cannot see.
#include <atomic>
#include <map>

#include "discrete/scorer.hpp"
#include "limits/limits.hpp"
#include "models/coupled_model.hpp"
#include "models/embedded_model.hpp"
#include "models/two_way_model.hpp"
#include "optimise/descent.hpp"
#include "problem/starting_designs.hpp"
#include "tests/check.hpp"
#include "tests/problems.hpp"

namespace asf {
namespace {

using tests::Case, tests::case_of, tests::problem_of;

std::vector<std::vector<Case>> problems() {
  std::vector<std::vector<Case>> all;
  for (const bool symmetric : {false, true}) {
    Case line = case_of(Kind::linear, 21, 1, symmetric),
         grid = case_of(Kind::grid, 5, 4, symmetric, {heading(30), {0, 1}});
    line.max_length = {15, 15};
    line.exact_length = true;
    line.goal.limits.push_back(beamwidth_limit({{1, 0}}, 3));
    line.goal.limits.push_back(null_limit({0.5, 0.52}, 1e-6));
    grid.goal.limits.push_back(null_limit({0.7, 0.7}, 1e-6));
    Case low = case_of(Kind::random, 4, 2, true, {{1, 0}, {0, 1}}),
         high = case_of(Kind::random, 6, 5, symmetric);
    low.wavelength = 2.2;
    low.diameter = high.diameter = 0.3;
    all.insert(all.end(), {{line},
                           {case_of(Kind::linear, 38, 1, symmetric)},
                           {grid},
                           {high, low},
                           {case_of(Kind::free, 14, 1, symmetric)}});
  }
  return all;
}

// Each kind of weights under each kind of limit, large enough for the interpolant too.
std::vector<std::vector<Case>> weighted_problems() {
  std::vector<std::vector<Case>> all;
  const Mask notch{{0.5, 0.6}, {}, 0, -45, -40}, patch{{}, {-0.4, 0.5}, 0.1, -40, -40};
  for (const bool symmetric : {false, true}) {
    for (const Feed weights : {Feed{true, false, 0.2}, {false, true}, {true, true}}) {
      Case line = case_of(Kind::linear, 13, 1, symmetric), shaped = line,
           cuts = case_of(Kind::grid, 4, 3, symmetric, {heading(30)}),
           sky = case_of(Kind::grid, symmetric ? 5 : 7, 6, symmetric);
      shaped.goal = {ShapedRegion{{-0.2, 0.4}}, {mask_limit({{-0.1, 0.3}, {}, 0, -1, -3, true})}};
      std::get<SidelobeRegion>(sky.goal.minimised_region).beam = {0.2, -0.1};
      line.goal.limits.push_back(pointing_limit({{-0.3, 0.3}}, 1.02));
      for (Case band : {line, shaped, cuts, sky}) {
        band.feed = weights;
        band.goal.limits.push_back(mask_limit(band.kind == Kind::linear ? notch : patch));
        band.goal.limits.push_back(efficiency_limit({0.99}));
        all.push_back({band});
      }
    }
  }
  return all;
}

// Those again under each model of coupling, and for a radar and a turned station.
std::vector<std::vector<Case>> modelled_problems() {
  std::vector<std::vector<Case>> all;
  Random random(3, 0, 0);
  const auto noise = [&] { return Complex(random.bell(), random.bell()); };
  for (const std::vector<Case>& bands : weighted_problems()) {
    Case band = bands[0];
    const Point aim = band.goal.beam();
    const size_t count = band.nx * band.ny;
    band.model = std::make_shared<CoupledModel>(Element(), dipole_coupling({50, -20}), false, aim);
    all.push_back({band});
    if (band.symmetry.mirrored || count > 13) continue;
    band.min_gap = band.max_gap = 0.6;
    std::vector<Complex> matrix(count * count);
    for (Complex& entry : matrix) entry = 0.05 * noise();
    band.model =
        std::make_shared<CoupledModel>(Element(), scattering_coupling(matrix, count), false, aim);
    all.push_back({band});
    const std::vector<double> theta{0, 30, 60, 90}, phi{0, 45, 90, 135, 180, 225, 270, 315};
    std::vector<std::complex<float>> fields(theta.size() * phi.size() * count);
    for (std::complex<float>& field : fields) field = std::complex<float>(1.0 + 0.1 * noise());
    band.model = std::make_shared<EmbeddedModel>(
        std::make_shared<EmbeddedPatterns>(theta, phi, fields), aim);
    all.push_back({band});
  }
  Case station = case_of(Kind::free, 12, 1, false), strewn = station;
  station.symmetry.rotations = 3;
  strewn.model = std::make_shared<CoupledModel>(Element(), dipole_coupling(73), false, Point{});
  all.insert(all.end(), {{station}, {strewn}});
  for (const Kind kind : {Kind::linear, Kind::free}) {
    Case transmit = case_of(kind, 3, 1, false), receive = case_of(kind, 5, 1, false);
    transmit.model = receive.model = std::make_shared<TwoWayModel>(Element(), 3);
    transmit.feed = receive.feed = {true, kind == Kind::linear};
    all.push_back({transmit, receive});
  }
  return all;
}

TEST(the_smooth_problems_gradient_matches_finite_differences) {
  std::vector<std::vector<Case>> all = problems();
  for (const bool symmetric : {false, true}) {
    Case fit = case_of(Kind::linear, 7, 1, symmetric);
    Target target;
    for (int k = -20; k <= 20; ++k) {
      target.u.push_back(k / 20.0);
      target.field.push_back(k > 0 && k < 9 ? phasor(0.02 * k) : 0.0);
    }
    fit.goal = {target};
    all.push_back({fit});
  }
  for (const std::vector<Case>& bands : weighted_problems()) all.push_back(bands);
  for (const std::vector<Case>& bands : modelled_problems()) all.push_back(bands);
  const size_t coarsely_sampled = all.size();  // the rest take their slopes on the coarse grid
  for (const bool symmetric : {false, true}) {
    all.push_back({case_of(Kind::free, symmetric ? 240 : 60, 1, symmetric)});
    all.back()[0].region = Region::disc(symmetric ? 6 : 3.2);
  }
  for (size_t index = 0; index < all.size(); ++index) {
    const std::vector<Case>& bands = all[index];
    const DesignSpace layout(problem_of(bands), 7);
    const Run run({});
    TrialBudget budget(run, kInfinity);
    Random random(1, 0, 0);
    Descent problem(layout);
    problem.load(tapered_start(layout, random), budget, 1e-4);
    problem.set_stage(8, index < coarsely_sampled ? 4 : 10);
    problem.descend(2, 0, kInfinity);  // so that the multipliers are not zero
    std::vector<double> at = problem.position(), gradient(at.size()), unused(at.size());
    for (double& z : at) z += 0.05 * random.bell();
    problem.evaluate(at, gradient);
    double largest = 0;
    for (const double slope : gradient) largest = std::max(largest, std::abs(slope));
    for (size_t k = 1; k < at.size(); ++k) {
      constexpr double step = 1e-6;
      std::vector<double> above = at, below = at;
      above[k] += step;
      below[k] -= step;
      const double slope =
          (problem.evaluate(above, unused) - problem.evaluate(below, unused)) / (2 * step);
      CHECK(std::abs(slope - gradient[k]) < 1e-5 * largest);
    }
  }
}

TEST(every_models_field_is_the_sum_of_its_elements_responses) {
  Random random(5, 0, 0);
  std::vector<std::vector<Case>> all = modelled_problems();
  for (const std::vector<Case>& bands : weighted_problems()) all.push_back(bands);
  for (const std::vector<Case>& bands : all) {
    const DesignSpace space(problem_of(bands), 7);
    const State& state = space.states.front();
    const Elements fed = space.fed(state, tapered_start(space, random));
    const auto sampled = sample_goal<double>(state.goal, state.model->element(),
                                             {Parity::general, fed.extent(), 4, false});
    const std::unique_ptr<FieldOperator> field = state.model->field(sampled, Parity::general);
    PackedElements unsteered;
    unsteered.assign(fed.view());
    unsteered.turn(state.goal.beam());
    field->apply(unsteered);
    std::vector<Point> directions{state.goal.beam()};
    std::vector<Complex> missing{field->beam};
    for (const SampleValues& values : field->values) {
      for (size_t k = 0; k < values.sampled->limits.size(); ++k) {
        directions.push_back(state.goal.beam() + values.sampled->limits[k].at);
        missing.emplace_back(values.limits.re[k], values.limits.im[k]);
      }
    }
    // A radar's responses are those of one side while the other is fed, so only the first counts.
    state.model->responses(
        fed.view(), directions, [&](size_t n, const double* re, const double* im) {
          for (size_t k = 0; n < space.bands[0].images.size() && k < missing.size(); ++k)
            missing[k] -= fed.weights[n] * Complex(re[k], im[k]);
        });
    for (const Complex each : missing) CHECK(std::abs(each) < 1e-9);
  }
}

bool apart(const Layout& layout, const Design& design) {
  for (const Band& a : layout.bands) {
    for (const Band& b : layout.bands) {
      const Elements p = layout.elements(a, design), q = layout.elements(b, design);
      const double needed = &a == &b ? a.spec.min_gap * a.spec.wavelength
                                     : (a.spec.diameter + b.spec.diameter) / 2 + layout.clearance;
      for (size_t i = 0; i < p.x.size(); ++i) {
        for (size_t k = 0; k < (&a == &b ? i : q.x.size()); ++k) {
          if (length(Point{p.x[i], p.y[i]} * a.spec.wavelength -
                     Point{q.x[k], q.y[k]} * b.spec.wavelength) < needed - 1e-9)
            return false;
        }
      }
    }
  }
  return true;
}

TEST(every_individual_keeps_its_distances_from_the_first_generation) {
  for (const std::vector<Case>& bands : problems()) {
    if (bands[0].kind == Kind::free) continue;
    for (const Scheme scheme : {Scheme::plain, Scheme::modified}) {
      const DesignSpace layout(problem_of(bands), 7);
      Control control;
      control.threads = 2;
      Run run(control);
      std::atomic<size_t> sound{0};
      evolve(layout, {scheme, 30, 4, 0.3}, run,
             [&](const Design& design) { sound += apart(layout, design) ? 1 : 0; });
      CHECK(sound == run.evaluations && sound >= 90);
    }
  }
}

TEST(children_that_are_scored_before_their_repair_are_stored_only_once_apart) {
  for (const bool symmetric : {false, true}) {
    Case low = case_of(Kind::random, 4, 2, true, {{1, 0}, {0, 1}}),
         high = case_of(Kind::random, 6, 5, symmetric, {{1, 0}, {0, 1}});
    low.wavelength = 2.2;
    low.diameter = high.diameter = 0.3;
    for (const std::vector<Case>& bands : {std::vector{high}, std::vector{high, low}}) {
      for (const Scheme scheme : {Scheme::plain, Scheme::modified}) {
        const DesignSpace layout(problem_of(bands), 7);
        Run run({});
        size_t sound = 0, stored = 0;
        evolve(layout, {scheme, 30, 20, 0.3}, run, [&](const Design& design) {
          sound += apart(layout, design) ? 1 : 0;
          ++stored;
        });
        CHECK(sound == stored && stored > 30 && stored < run.evaluations);
      }
    }
  }
}

TEST(a_ranking_holds_the_least_distinct_costs_with_the_first_of_the_latest_genomes) {
  Random random(2, 0, 0);
  for (const size_t most : {1, 7, 40}) {
    constexpr size_t children = 25;
    Ranking ranking(most, children, 1);
    std::map<float, Gene> truth;
    for (size_t generation = 0; generation < 60; ++generation) {
      for (size_t child = children; child-- > 0;) {
        const auto cost = static_cast<float>(100 - generation + random.below(50));
        const auto genome = static_cast<Gene>(generation * children + child);
        if (cost >= ranking.bar()) continue;
        ranking.store(child, &genome);
        ranking.enter(child, {cost, 1});
        truth[cost] = genome;
      }
      const size_t kept = ranking.select();
      while (truth.size() > most) truth.erase(std::prev(truth.end()));
      CHECK(ranking.size() == truth.size());
      size_t rank = 0, young = 0;
      for (const auto& [cost, genome] : truth) {
        CHECK(ranking.score(rank).cost() == cost && *ranking[rank] == genome);
        young += genome / children == generation ? 1 : 0;
        ++rank;
      }
      CHECK(kept == young);
    }
  }
}

TEST(tables_and_fields_give_the_same_score_just_under_the_true_level) {
  std::vector<std::vector<Case>> all = problems();
  for (const bool symmetric : {false, true}) {  // rows and columns that end anywhere in a vector
    for (const auto& [nx, ny] : {std::pair<size_t, size_t>{16, 8}, {9, 11}, {38, 6}})
      all.push_back({case_of(Kind::random, nx, ny, symmetric, {{1, 0}, {0, 1}})});
  }
  for (size_t n = 0; n < 2 * all.size(); ++n) {
    std::vector<Case> bands = all[n / 2];
    if (bands[0].kind == Kind::free) continue;
    for (Case& band : bands) band.thinning = n % 2 == 0;
    const DesignSpace layout(problem_of(bands), 4);
    const SampledProblem with_tables(layout, 16, size_t{1} << 26U), without(layout, 16, 0);
    Encoding encoding(layout);
    Random random(1, 0, 0);
    GoalEvaluator evaluator;
    ChildBatch batch(encoding.size());
    batch.count = 1;
    for (int trial = 0; trial < 3; ++trial) {
      encoding.find_room(batch[0], random);
      const auto level = [&](const SampledProblem& samples) {
        Scorer scorer(layout, samples);
        scorer.enter(0, encoding, batch[0]);
        return scorer.finish(batch)->level;
      };
      const float first = level(with_tables), second = level(without);
      const double missed = measure(layout, encoding.design(batch[0]), evaluator).level -
                            without.total_weight * decibels(first);
      CHECK(std::abs(first / second - 1) < 1e-3);
      CHECK(missed > -0.005 && missed < 0.1);
    }
  }
}

TEST(local_searches_improve_on_their_first_design) {
  for (const std::vector<Case>& bands : problems()) {
    if (!bands[0].goal.limits.empty()) continue;
    Problem problem = problem_of(bands);
    Control control;
    control.threads = 2;
    const Solution refined = run_refinement(problem, control, 1, {});
    CHECK(refined.history.back().level < refined.history.front().level);
    if (bands[0].kind != Kind::linear) continue;
    problem.arrays[0].thinning = true;
    problem.arrays[0].bits = 3;
    const Solution annealed = run_annealing(problem, control, 3);
    CHECK(annealed.history.back().level < annealed.history.front().level);
  }
}

}  // namespace
}  // namespace asf
