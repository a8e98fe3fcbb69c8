// A new pattern model needs one class, and no edit of any search.
#include "models/array_factor_model.hpp"
#include "tests/check.hpp"
#include "tests/problems.hpp"

namespace asf {
namespace {

// Every element is a pair, `apart` along x. The searches know nothing of it but the interface.
class PairModel : public ArrayFactorModel {
 public:
  static constexpr double kApart = 0.4;

  [[nodiscard]] bool plain() const override { return false; }
  [[nodiscard]] std::unique_ptr<FieldOperator> field(std::span<const SampledGoal<double>> sampled,
                                                     Parity symmetry) const override {
    return std::make_unique<Field>(ArrayFactorModel::field(sampled, symmetry));
  }
  [[nodiscard]] Array radiating(const Array& fed, Elements& storage) const override {
    storage = {};
    for (size_t n = 0; n < 2 * fed.count; ++n)
      storage.add(fed.at(n / 2) + Point{n % 2 == 0 ? 0 : kApart, 0}, fed.weight(n / 2));
    return storage.view();
  }

 private:
  struct Field : FieldOperator {
    explicit Field(std::unique_ptr<FieldOperator> own) : inner(std::move(own)) {
      values = inner->values;
    }
    void apply(const PackedElements& elements) override {
      pairs.open(2 * elements.count);
      for (size_t n = 0; n < 2 * elements.count; ++n) {
        pairs.x[n] = elements.x[n / 2] + (n % 2 == 0 ? 0 : kApart);
        pairs.y[n] = elements.y[n / 2];
        pairs.re[n] = elements.re[n / 2] / 2;
      }
      pairs.close(2 * elements.count);
      inner->apply(pairs);
      beam = inner->beam;
    }
    void adjoint(const PackedElements& /*elements*/, double factor,
                 ElementGradient& gradient) override {
      ElementGradient both;
      both.clear(pairs.count);
      inner->adjoint(pairs, factor, both);
      for (size_t n = 0; n < 2 * gradient.x.size(); ++n) gradient.x[n / 2] += both.x[n];
    }
    [[nodiscard]] double seconds(size_t elements) const override {
      return inner->seconds(2 * elements);
    }
    std::unique_ptr<FieldOperator> inner;
    PackedElements pairs;
  };
};

TEST(refinement_and_annealing_design_for_the_field_of_a_new_model) {
  tests::Case band = tests::case_of(Kind::linear, 9, 1, false);
  band.min_gap = 0.7;
  const Elements plain = run_refinement(tests::problem_of({band}), {}, 6, {}).arrays.front();
  band.model = std::make_shared<PairModel>();
  const auto level = [&](const Elements& elements) {
    return decibels(GoalEvaluator()(elements.view(), band.goal, *band.model).level());
  };
  for (const Solution& paired : {run_refinement(tests::problem_of({band}), {}, 6, {}),
                                 run_annealing(tests::problem_of({band}), {}, 2)}) {
    CHECK(std::abs(level(paired.arrays.front()) - paired.history.back().level) < 1e-6);
    CHECK(paired.history.back().level < level(plain) - 0.5);
  }
}

}  // namespace
}  // namespace asf
