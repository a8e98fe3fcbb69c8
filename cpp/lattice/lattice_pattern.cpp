#include "lattice/lattice_pattern.hpp"

#include "objective/gain_envelope.hpp"
#include "runtime/fourier.hpp"
#include "runtime/time_model.hpp"
#include "runtime/watch.hpp"

namespace asf {
namespace {

constexpr size_t kStrideGap = 4;  // keeps a column's values out of one cache set

size_t wrapped(std::int64_t index, size_t period) {
  const auto length = static_cast<std::int64_t>(period);
  return static_cast<size_t>((index % length + length) % length);
}

float power(Phasor value) { return value.real() * value.real() + value.imag() * value.imag(); }

Phasor times(Phasor a, Phasor b) {
  return {a.real() * b.real() - a.imag() * b.imag(), a.real() * b.imag() + a.imag() * b.real()};
}

// value^(2^squarings - 1), or zero where that would be too small to matter.
template <int Squarings>
float raised(float value) {
  constexpr float least = Squarings > 4 ? 0.4F : Squarings > 3 ? 0.15F : 0.02F;
  float base = value > least ? value : 0, product = 1;
  for (int i = 0; i < Squarings; ++i) {
    product *= base;
    base *= base;
  }
  return product;
}

}  // namespace

LatticeSamples::LatticeSamples(const Lattice& given, const Goal& goal, const Element& element,
                               Point extent, double density)
    : lattice(&given) {
  const auto period = [&](size_t cells) {
    return cells > 1 ? fast_length(count_above(density * static_cast<double>(cells))) : 1;
  };
  rows = period(given.rows);
  columns = period(given.columns);
  kept = columns / 2 + 1;
  stride = columns + (columns > 1 ? kStrideGap : 0);
  gain.assign(rows * kept, 0);

  const auto& region = *goal.minimised<SidelobeRegion>();
  const Sampling sampling{Parity::general, extent, density};
  if (goal.whole_sky() && columns > 1) {
    const GainEnvelope envelope(region, element, sampling, nullptr,
                                static_cast<double>(gain.size()));
    const Point down = given.down * static_cast<double>(rows),
                across = given.across * static_cast<double>(columns);
    const double area = down.u * across.v - down.v * across.u;
    const auto most = [&](Point side) {
      return static_cast<std::int64_t>(region.reach() * length(side));
    };
    for (std::int64_t i = -most(down); i <= most(down); ++i) {
      checkpoint();
      for (std::int64_t k = 0; k <= most(across); ++k) {
        const Point at = Point{across.v, -across.u} * (static_cast<double>(i) / area) +
                         Point{-down.v, down.u} * (static_cast<double>(k) / area);
        if (length(at) > region.reach() || length(region.edge.inward(at)) < 1) continue;
        float& own = gain[tap(i, k).bin];
        own = std::max(own, static_cast<float>(envelope(at)));
      }
    }
  }
  widened_gain = gain;
  for (const SampledGoal<double>& part : sample_goal<double>(goal, element, sampling)) {
    for (size_t i = 0; i < part.points.size(); ++i)
      add_between(part.points[i], static_cast<float>(part.point_gain[i]));
    for (size_t i = 0; (!part.sky || columns == 1) && i < part.gain.size(); ++i)
      add_between(part.at(i / part.width(), i % part.width()), static_cast<float>(part.gain[i]));
  }
}

LatticeSamples::Tap LatticeSamples::tap(std::int64_t row, std::int64_t column) const {
  const std::int64_t sign = wrapped(column, columns) < kept ? 1 : -1;
  return {wrapped(sign * row, rows) * kept + wrapped(sign * column, columns), 1, sign < 0};
}

// The field is smooth once its phase refers to the middle of the lattice.
void LatticeSamples::add_between(Point at, float own_gain) {
  if (own_gain <= 0) return;
  const Point bins{static_cast<double>(rows), static_cast<double>(columns)};
  const Point place = Point{dot(at, lattice->down), dot(at, lattice->across)} * bins;
  const Point middle{static_cast<double>(lattice->rows - 1) / 2,
                     static_cast<double>(lattice->columns - 1) / 2};
  const auto lagrange = [](double t) {
    return std::array{-t * (t - 1) * (t - 2) / 6, (t + 1) * (t - 1) * (t - 2) / 2,
                      -(t + 1) * t * (t - 2) / 2, (t + 1) * t * (t - 1) / 6};
  };
  const Point base{std::floor(place.u), std::floor(place.v)};
  const auto down = lagrange(place.u - base.u), across = lagrange(place.v - base.v);
  Between& added = between.emplace_back();
  for (size_t i = 0; i < added.taps.size(); ++i) {
    const size_t row = i / 4;
    const Point bin = base + Point{static_cast<double>(row) - 1, static_cast<double>(i % 4) - 1};
    Tap& own = added.taps[i] = tap(std::llround(bin.u), std::llround(bin.v));
    own.weight = Phasor(phasor(dot(bin / bins, middle)) * (down[row] * across[i % 4]));
    own.bin = own.bin / kept * stride + own.bin % kept;
  }
  added.gain = own_gain;
  added.nearest = tap(std::llround(place.u), std::llround(place.v)).bin;
  widened_gain[added.nearest] = std::max(widened_gain[added.nearest], own_gain);
}

float LatticePattern::evaluate(const LatticeSamples& samples, const std::vector<float>& weights) {
  samples_ = &samples;
  const Lattice& lattice = *samples.lattice;
  Phasor* field = scratch(field_, samples.rows * samples.stride);
  for (size_t i = 0; i < samples.rows; ++i) {
    Phasor* row = field + i * samples.stride;
    std::fill_n(row, i < lattice.rows ? samples.columns : samples.kept, Phasor{});
    if (i < lattice.rows) std::copy_n(&weights[i * lattice.columns], lattice.columns, row);
  }
  fourier({field, lattice.rows, samples.columns, samples.stride, 1, -1});
  fourier({field, samples.rows, samples.kept, samples.stride, 0, -1});

  float highest = 1e-20F;
  for (size_t i = 0; i < samples.rows; ++i) {
    const auto* row = reinterpret_cast<const float*>(field + i * samples.stride);
    const float* gain = &samples.gain[i * samples.kept];
#pragma omp simd reduction(max : highest)
    for (size_t k = 0; k < samples.kept; ++k) {
      const float own = gain[k] * (row[2 * k] * row[2 * k] + row[2 * k + 1] * row[2 * k + 1]);
      highest = own > highest ? own : highest;
    }
  }
  between_.clear();
  for (const LatticeSamples::Between& point : samples.between) {
    Phasor sum;
    for (const LatticeSamples::Tap& tap : point.taps)
      sum += times(tap.weight, tap.conjugate ? std::conj(field[tap.bin]) : field[tap.bin]);
    between_.push_back(sum);
    highest = std::max(highest, point.gain * power(sum));
  }
  return highest_ = highest;
}

// Of the kept columns alone. The real part is what counts.
void LatticePattern::invert() {
  const LatticeSamples& samples = *samples_;
  fourier({field_.data(), samples.rows, samples.kept, samples.stride, 0, 1});
  for (size_t i = 0; i < samples.lattice->rows; ++i)
    std::fill_n(&field_[i * samples.stride] + samples.kept, samples.columns - samples.kept, 0);
  fourier({field_.data(), samples.lattice->rows, samples.columns, samples.stride, 1, 1});
}

void LatticePattern::read(std::vector<float>& values, float scale) const {
  const Lattice& lattice = *samples_->lattice;
  values.resize(lattice.rows * lattice.columns);
  for (size_t i = 0; i < lattice.rows; ++i) {
    for (size_t k = 0; k < lattice.columns; ++k)
      values[i * lattice.columns + k] = scale * field_[i * samples_->stride + k].real();
  }
}

void LatticePattern::clip(float ceiling, std::vector<float>& weights) {
  const LatticeSamples& samples = *samples_;
  const auto gain_at = [&](size_t i, size_t k) {
    return samples.widened_gain[i * samples.kept + k];
  };
  for (size_t i = 0; i < samples.rows; ++i) {
    Phasor* row = &field_[i * samples.stride];
    for (size_t k = 0; k < samples.kept; ++k) {
      if (k == 0 || 2 * k == samples.columns) {  // such a column holds its own mirror image
        const float own = std::max(gain_at(i, k), gain_at((samples.rows - i) % samples.rows, k));
        row[k] *= std::sqrt(ceiling / std::max(own * power(row[k]), ceiling)) / 2;
      } else {
        row[k] *= std::sqrt(ceiling / std::max(gain_at(i, k) * power(row[k]), ceiling));
      }
    }
  }
  invert();
  read(weights, 2 / static_cast<float>(samples.rows * samples.columns));
}

float LatticePattern::slopes(int squarings, std::vector<float>& gradient) {
  const LatticeSamples& samples = *samples_;
  float* coefficients = scratch(coefficients_, samples.gain.size());
  const float scale = 1 / highest_;
  float total = 0;
  const auto soften = [&]<int Squarings> {
    for (size_t i = 0; i < samples.rows; ++i) {
      auto* row = reinterpret_cast<float*>(&field_[i * samples.stride]);
      const float* gain = &samples.gain[i * samples.kept];
      float *coefficient = coefficients + i * samples.kept, sum = 0;
#pragma omp simd reduction(+ : sum)
      for (size_t k = 0; k < samples.kept; ++k) {
        const float own = row[2 * k] * row[2 * k] + row[2 * k + 1] * row[2 * k + 1];
        coefficient[k] = gain[k] * raised<Squarings>(scale * gain[k] * own);
        sum += coefficient[k] * own;
        row[2 * k] *= coefficient[k];
        row[2 * k + 1] *= coefficient[k];
      }
      total += sum;
    }
    for (size_t n = 0; const LatticeSamples::Between& point : samples.between) {
      const Phasor own = between_[n++];
      const float coefficient = point.gain * raised<Squarings>(scale * point.gain * power(own));
      if (coefficient == 0) continue;
      total += coefficient * power(own);
      coefficients[point.nearest] += coefficient;
      for (const LatticeSamples::Tap& tap : point.taps) {
        const Phasor part = times(std::conj(tap.weight), own * coefficient);
        field_[tap.bin] += tap.conjugate ? std::conj(part) : part;
      }
    }
  };
  squarings <= 2   ? soften.template operator()<2>()
  : squarings == 3 ? soften.template operator()<3>()
  : squarings == 4 ? soften.template operator()<4>()
                   : soften.template operator()<5>();
  invert();
  read(gradient, 1);
  return total;
}

void LatticePattern::curvature(int squarings, std::vector<float>& kernel) {
  const LatticeSamples& samples = *samples_;
  for (size_t i = 0; i < samples.rows; ++i)
    std::copy_n(&coefficients_[i * samples.kept], samples.kept, &field_[i * samples.stride]);
  invert();
  const size_t rows = samples.lattice->rows, columns = samples.lattice->columns;
  const size_t width = 2 * columns - 1;
  kernel.resize((2 * rows - 1) * width);
  for (size_t i = 0; i < rows; ++i) {
    for (size_t k = 0; k < width; ++k) {
      const size_t column = (k + samples.columns + 1 - columns) % samples.columns;
      const size_t at = (rows - 1 + i) * width + k;
      kernel[at] = kernel[kernel.size() - 1 - at] =
          std::ldexp(field_[i * samples.stride + column].real(), squarings);
    }
  }
}

double LatticePattern::seconds() const {
  return kHostSeconds + kBinSeconds * static_cast<double>(samples_->gain.size()) +
         kBetweenSeconds * static_cast<double>(samples_->between.size());
}

}  // namespace asf
