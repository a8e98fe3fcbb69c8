#include "models/two_way_model.hpp"

#include "array/scattered_field.hpp"

namespace asf {
namespace {

// Calls visit(parts, count) for each set of samples.
template <class Visit>
void for_sets(const SampleValues& first, const SampleValues& second, const Visit& visit) {
  const SampledGoal<double>& sampled = *first.sampled;
  visit(first.grid, second.grid, sampled.gain.size());
  visit(first.boundary, second.boundary, sampled.point_gain.size());
  visit(first.limits, second.limits, sampled.limits.size());
  visit(first.skirt, second.skirt, sampled.skirt.size());
}

// The product takes the transmitters' place, so their own field is kept aside.
class TwoWayField : public FieldOperator {
 public:
  TwoWayField(std::array<std::unique_ptr<FieldOperator>, 2> sides, size_t transmitters)
      : sides_(std::move(sides)), transmitters_(transmitters) {
    values = sides_[0]->values;
    size_t total = 0;
    for (const SampleValues& part : values)
      for_sets(part, part, [&](auto /*own*/, auto /*other*/, size_t count) { total += 2 * count; });
    kept_.resize(total);
  }

  void apply(const PackedElements& elements) override {
    for (std::vector<size_t>& own : on_) own.clear();
    for (size_t n = 0; n < elements.count; ++n) {
      if (elements.weight(n) != 0.0) on_[n < transmitters_ ? 0 : 1].push_back(n);
    }
    for (size_t side = 0; side < 2; ++side) {
      PackedElements& own = elements_[side];
      own.open(on_[side].size());
      own.real = elements.real;
      for (const auto part :
           {&PackedElements::x, &PackedElements::y, &PackedElements::re, &PackedElements::im}) {
        for (size_t i = 0; const size_t n : on_[side]) (own.*part)[i++] = (elements.*part)[n];
      }
      own.close(on_[side].size());
      sides_[side]->apply(own);
    }
    beam = sides_[0]->beam * sides_[1]->beam;
    for_both(
        [](SampleValues::Parts a, SampleValues::Parts b, SampleValues::Parts kept, size_t count) {
#pragma omp simd
          for (size_t k = 0; k < count; ++k) {
            const double re = a.re[k], im = a.im[k];
            kept.re[k] = re;
            kept.im[k] = im;
            a.re[k] = re * b.re[k] - im * b.im[k];
            a.im[k] = re * b.im[k] + im * b.re[k];
          }
        });
  }

  // Each side's coefficient is the product's, times the conjugate of the other's field.
  void adjoint(const PackedElements& /*elements*/, double factor,
               ElementGradient& gradient) override {
    if (gradient.x.empty() && gradient.amplitude.empty()) return;
    for_both(
        [](SampleValues::Parts a, SampleValues::Parts b, SampleValues::Parts kept, size_t count) {
#pragma omp simd
          for (size_t k = 0; k < count; ++k) {
            const double re = a.re[k], im = a.im[k];
            a.re[k] = re * b.re[k] + im * b.im[k];
            a.im[k] = im * b.re[k] - re * b.im[k];
            b.re[k] = re * kept.re[k] + im * kept.im[k];
            b.im[k] = im * kept.re[k] - re * kept.im[k];
          }
        });
    std::swap(sides_[0]->beam, sides_[1]->beam);
    for (size_t side = 0; side < 2; ++side) {
      sides_[side]->beam = beam * std::conj(sides_[side]->beam);
      own_.clear(elements_[side].count, !gradient.x.empty(), !gradient.amplitude.empty(),
                 !gradient.phase.empty());
      sides_[side]->adjoint(elements_[side], factor, own_);
      for (const auto part : {&ElementGradient::x, &ElementGradient::y, &ElementGradient::amplitude,
                              &ElementGradient::phase}) {
        for (size_t i = 0; const double slope : own_.*part)
          (gradient.*part)[on_[side][i++]] += slope;
      }
    }
  }

  [[nodiscard]] double seconds(size_t elements) const override {
    return 2 * sides_[0]->seconds(elements / 2);
  }

 private:
  template <class Pass>
  void for_both(const Pass& pass) {
    double* kept = kept_.data();
    for (size_t part = 0; part < values.size(); ++part) {
      for_sets(values[part], sides_[1]->values[part], [&](auto own, auto other, size_t count) {
        pass(own, other, {kept, kept + count}, count);
        kept += 2 * count;
      });
    }
  }

  std::array<std::unique_ptr<FieldOperator>, 2> sides_;
  size_t transmitters_;
  std::array<std::vector<size_t>, 2> on_;  // the places of each side's elements that are on
  std::array<PackedElements, 2> elements_;
  Buffer<double> kept_;
  ElementGradient own_;
};

}  // namespace

std::unique_ptr<FieldOperator> TwoWayModel::field(
    std::span<const SampledGoal<double>> sampled_goals, Parity symmetry) const {
  return std::make_unique<TwoWayField>(std::array{ArrayFactorModel::field(sampled_goals, symmetry),
                                                  ArrayFactorModel::field(sampled_goals, symmetry)},
                                       transmitters_);
}

Array TwoWayModel::radiating(const Array& fed, Elements& storage) const {
  if (fed.count <= transmitters_) throw std::invalid_argument("a two-way pattern needs receivers");
  storage = {};
  for (size_t t = 0; t < transmitters_; ++t) {
    for (size_t r = transmitters_; fed.weight(t) != 0.0 && r < fed.count; ++r) {
      if (fed.weight(r) != 0.0) storage.add(fed.at(t) + fed.at(r), fed.weight(t) * fed.weight(r));
    }
  }
  return storage.view(fed.y != nullptr);
}

void TwoWayModel::responses(const Array& array, std::span<const Point> directions,
                            const Response& take) const {
  std::array<ScatteredField, 2> sides;
  for (size_t side = 0; side < 2; ++side) {
    Elements own;
    for (size_t n = 0; n < array.count; ++n) {
      if ((n < transmitters_) == (side == 0)) own.add(array.at(n), array.weight(n));
    }
    PackedElements packed;
    packed.assign(own.view());
    sides[side].aim(directions, Parity::general);
    sides[side].evaluate(packed);
  }
  std::vector<double> product(2 * directions.size());
  ArrayFactorModel::responses(array, directions, [&](size_t n, const double* re, const double* im) {
    const ScatteredField& other = sides[n < transmitters_ ? 1 : 0];
    for (size_t k = 0; k < directions.size(); ++k) {
      const Complex both = Complex(re[k], im[k]) * Complex(other.re[k], other.im[k]);
      product[k] = both.real();
      product[directions.size() + k] = both.imag();
    }
    take(n, product.data(), product.data() + directions.size());
  });
}

}  // namespace asf
