#include "models/embedded_model.hpp"

#include "models/embedded_analyzer.hpp"
#include "runtime/time_model.hpp"
#include "runtime/watch.hpp"

namespace asf {
namespace {

// A thread keeps at most this many responses at its samples, which take 256 MB.
constexpr size_t kMostKeptResponses = size_t{1} << 24U;
constexpr size_t kSamplesBetweenChecks = 1024;

class EmbeddedField : public FieldOperator {
 public:
  EmbeddedField(std::span<const SampledGoal<double>> sampled_goals,
                const EmbeddedPatterns& patterns, Point aim)
      : patterns_(&patterns), aim_(aim), storage_(4 * sampled_goals.size()) {
    samples_.push_back(
        {{}, reinterpret_cast<double*>(&beam), reinterpret_cast<double*>(&beam) + 1, true});
    size_t used = 0;
    const auto add_set = [&](size_t count, bool unscaled, const auto& offset) {
      Buffer<double>& own = storage_[used++];
      own.assign(2 * padded(count), 0.0);
      const SampleValues::Parts parts{own.data(), own.data() + padded(count)};
      for (size_t k = 0; k < count; ++k) {
        if (const std::optional<Point> at = offset(k))
          samples_.push_back({*at, parts.re + k, parts.im + k, unscaled});
      }
      return parts;
    };
    for (const SampledGoal<double>& part : sampled_goals) {
      const auto on_grid = [&](size_t k) {
        return part.gain[k] > 0 ? std::optional(part.at(k / part.width(), k % part.width()))
                                : std::nullopt;
      };
      values.push_back(
          {&part, add_set(part.gain.size(), false, on_grid),
           add_set(part.points.size(), false, [&](size_t k) { return part.points[k]; }),
           add_set(part.limits.size(), true, [&](size_t k) { return part.limits[k].at; }),
           add_set(part.skirt.size(), false, [&](size_t k) { return part.skirt[k].at; })});
    }
    keeps_ = samples_.size() * patterns.count() <= kMostKeptResponses;
  }

  void apply(const PackedElements& elements) override {
    const size_t count = elements.count;
    if (sites_.count == 0) sites_.copy(elements);
    for_responses([&](Sample& sample, const double* re, const double* im) {
      double real = 0, imag = 0;
      const double *a = elements.re.data(), *b = elements.im.data();
      const double complex = elements.real ? 0 : 1;
#pragma omp simd reduction(+ : real, imag)
      for (size_t n = 0; n < count; ++n) {
        real += a[n] * re[n] - complex * b[n] * im[n];
        imag += a[n] * im[n] + complex * b[n] * re[n];
      }
      *sample.re = real;
      *sample.im = imag;
    });
  }

  void adjoint(const PackedElements& elements, double factor, ElementGradient& gradient) override {
    if (gradient.amplitude.empty()) return;
    const size_t count = elements.count;
    std::vector<double> real(count), imag(count);
    for_responses([&](Sample& sample, const double* re, const double* im) {
      const Complex own = Complex(*sample.re, -*sample.im) * (sample.unscaled ? 1 : factor);
      const double a = own.real(), b = own.imag();
      if (std::abs(a) + std::abs(b) < 1e-30) return;
#pragma omp simd
      for (size_t n = 0; n < count; ++n) {
        real[n] += a * re[n] - b * im[n];
        imag[n] += a * im[n] + b * re[n];
      }
    });
    for (size_t n = 0; n < count; ++n)
      gradient.add(n, Complex(real[n], imag[n]) * elements.weight(n));
  }

  [[nodiscard]] double seconds(size_t /*elements*/) const override {
    return static_cast<double>(samples_.size() * (patterns_->count() + kernels::kPad)) *
           (keeps_ ? kKeptSeconds : kFreshSeconds);
  }

 private:
  struct Sample {
    Point offset;
    double *re, *im;
    bool unscaled;  // it is no sidelobe sample
  };

  template <class Visit>
  void for_responses(const Visit& visit) {
    const size_t count = sites_.count;
    if (keeps_) kept_.reserve(2 * count * samples_.size());
    for (size_t k = 0; k < samples_.size(); ++k) {
      if (kept_.size() > 2 * count * k) {
        visit(samples_[k], &kept_[2 * count * k], &kept_[2 * count * k + count]);
        continue;
      }
      if (k % kSamplesBetweenChecks == 0) checkpoint();
      patterns_->respond(aim_ + samples_[k].offset, samples_[k].offset, sites_);
      visit(samples_[k], sites_.re.data(), sites_.im.data());
      for (const double* part : {sites_.re.data(), sites_.im.data()})
        kept_.insert(kept_.end(), part, part + (keeps_ ? count : 0));
    }
  }

  const EmbeddedPatterns* patterns_;
  Point aim_;  // the direction of the beam
  std::vector<Buffer<double>> storage_;
  std::vector<Sample> samples_;  // the first is the beam's direction
  bool keeps_ = false;
  std::vector<double> kept_;
  PackedElements sites_;
};

}  // namespace

std::unique_ptr<FieldOperator> EmbeddedModel::field(
    std::span<const SampledGoal<double>> sampled_goals, Parity /*symmetry*/) const {
  return std::make_unique<EmbeddedField>(sampled_goals, *patterns_, aim_);
}

void EmbeddedModel::responses(const Array& array, std::span<const Point> directions,
                              const Response& take) const {
  PackedElements sites;
  sites.assign(array);
  const size_t width = directions.size();
  std::vector<double> all(2 * width * array.count);
  for (size_t k = 0; k < width; ++k) {
    if (k % kSamplesBetweenChecks == 0) checkpoint();
    patterns_->respond(directions[k], directions[k], sites);
    for (size_t n = 0; n < array.count; ++n) {
      all[2 * width * n + k] = sites.re[n];
      all[2 * width * n + width + k] = sites.im[n];
    }
  }
  for (size_t n = 0; n < array.count; ++n)
    take(n, all.data() + 2 * width * n, all.data() + 2 * width * n + width);
}

std::unique_ptr<ModelAnalyzer> EmbeddedModel::analyzer() const {
  return std::make_unique<EmbeddedAnalyzer>(patterns_);
}

}  // namespace asf
