#include "models/array_factor_model.hpp"

#include "models/sampled_field.hpp"
#include "runtime/time_model.hpp"
#include "runtime/watch.hpp"

namespace asf {
namespace {

class ArrayFactorField : public FieldOperator {
 public:
  ArrayFactorField(std::span<const SampledGoal<double>> sampled_goals, Parity symmetry) {
    fields_.reserve(sampled_goals.size());
    for (const SampledGoal<double>& sampled : sampled_goals) {
      SampledField<double>& field = fields_.emplace_back(sampled, symmetry);
      const auto parts = [](ScatteredField& own) {
        return SampleValues::Parts{own.re.data(), own.im.data()};
      };
      values.push_back({&sampled,
                        {field.re(), field.im()},
                        parts(field.boundary),
                        parts(field.limits),
                        parts(field.skirt)});
    }
  }

  void apply(const PackedElements& elements) override {
    for (SampledField<double>& field : fields_) field.evaluate(elements);
    beam = 0;
    for (size_t n = 0; n < elements.count; ++n) beam += elements.weight(n);
  }

  void adjoint(const PackedElements& elements, double factor, ElementGradient& gradient) override {
    for (SampledField<double>& field : fields_) {
      field.add_gradient(elements, factor, gradient);
      if (field.skirt.size() > 0) field.skirt.add_gradient(elements, factor, gradient);
    }
    for (SampledField<double>& field : fields_) {
      if (field.limits.size() > 0) field.limits.add_gradient(elements, 1, gradient);
    }
    for (size_t n = 0; n < gradient.amplitude.size(); ++n)
      gradient.add(n, std::conj(beam) * elements.weight(n));
  }

  [[nodiscard]] double seconds(size_t elements) const override {
    double total = kCallSeconds;
    for (const SampledField<double>& field : fields_) {
      const SampledGoal<double>& sampled = field.sampled();
      const double passes = sampled.sky ? 3 : 2;  // the field, and a gradient for each axis
      const size_t phasors = sampled.axes.rows.size() + sampled.axes.columns.size() +
                             2 * sampled.limits.size() + sampled.skirt.size();
      total += kSampleSeconds * static_cast<double>(sampled.gain.size()) +
               kProductSeconds * passes * field.work(elements) +
               kPhasorSeconds * static_cast<double>(padded(elements) * phasors);
    }
    return 2 * total;
  }

 private:
  std::vector<SampledField<double>> fields_;
};

}  // namespace

std::unique_ptr<FieldOperator> ArrayFactorModel::field(
    std::span<const SampledGoal<double>> sampled_goals, Parity symmetry) const {
  return std::make_unique<ArrayFactorField>(sampled_goals, symmetry);
}

void ArrayFactorModel::responses(const Array& array, std::span<const Point> directions,
                                 const Response& take) const {
  ScatteredField field;
  field.aim(directions, Parity::general);
  PackedElements one;
  for (size_t n = 0; n < array.count; ++n) {
    checkpoint();
    one.assign({array.x + n, array.y != nullptr ? array.y + n : nullptr, nullptr, nullptr, 1});
    field.evaluate(one);
    take(n, field.re.data(), field.im.data());
  }
}

}  // namespace asf
