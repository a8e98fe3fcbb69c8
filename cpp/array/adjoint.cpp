// With e = exp(j 2 pi (x u + y v)) and sums over the directions, let G = sum conj(c) e, and let G_u
// and G_v be the same sum with each term times u and times v. Then dL/dRe w + j dL/dIm w = conj(G),
// dL/dx = Re(j 2 pi w G_u), and dL/dy = Re(j 2 pi w G_v).
#include "array/array_factor.hpp"
#include "array/packed_elements.hpp"
#include "runtime/parallel.hpp"
#include "runtime/time_model.hpp"

namespace asf {
namespace {

constexpr size_t kAdjointBlock = 128;  // elements in one task, whose tables then fit the cache

// Finds G, G_u and G_v for a block of elements. Holds working memory.
class alignas(64) AdjointSums {
 public:
  AdjointSums(std::span<const double> u, const double* v, bool even) : u_(u), v_(v), even_(even) {
    if (even)
      axes_.cover_line(u.front(), (u.back() - u.front()) / static_cast<double>(u.size() - 1),
                       u.size());
  }

  // The sums' real and imaginary parts in turn, padded(block.count) apart.
  const double* operator()(const Array& block, const Complex* cotangent) {
    sites_.assign(block);
    const size_t width = padded(block.count);
    double* out = scratch(sums_, 6 * width);
    if (std::exchange(loaded_, cotangent) != cotangent) even_ ? fold(cotangent) : take(cotangent);
    if (even_) {
      sum_rows(width, out);
    } else {
      kernels::active().scatter_moments(
          directions_.terms(v_ != nullptr),
          {sites_.x.data(), sites_.y.data(), nullptr, nullptr, nullptr, width}, out);
    }
    return out;
  }

 private:
  // The directions become the terms of a sum, and the elements its rays.
  void take(const Complex* cotangent) {
    directions_.assign({u_.data(), v_, nullptr, cotangent, u_.size()});
    directions_.real = false;
    for (size_t k = 0; k < u_.size(); ++k) directions_.im[k] *= -1;
  }

  // Evenly spaced directions are row + column or row - column. For each row, this writes four lines
  // of coefficients of the columns' cosines and then of their sines: for the real and the imaginary
  // part of G, and then of G_u.
  void fold(const Complex* cotangent) {
    const size_t half = axes_.columns.size();
    double* line = scratch(folded_, 8 * half * axes_.rows.size());
    const auto term = [&](size_t k) { return k < u_.size() ? std::conj(cotangent[k]) : 0.0; };
    for (size_t i = 0; i < axes_.rows.size(); ++i, line += 8 * half) {
      for (size_t k = 0; k < half; ++k) {
        const Complex above = term((2 * i + 1) * half + k),
                      below = term((2 * i + 1) * half - 1 - k);
        const Complex sum = above + below, difference = above - below;
        const Complex ramps[][2] = {{sum, difference},
                                    {sum * axes_.rows[i] + difference * axes_.columns[k],
                                     difference * axes_.rows[i] + sum * axes_.columns[k]}};
        for (double* at = line + k; const auto& [of_cosine, of_sine] : ramps) {
          at[0] = of_cosine.real();
          at[half] = -of_sine.imag();
          at[2 * half] = of_cosine.imag();
          at[3 * half] = of_sine.real();
          at += 4 * half;
        }
      }
    }
  }

  void sum_rows(size_t width, double* out) {
    const kernels::Typed<double>& own = kernels::active().f64;
    const size_t half = axes_.columns.size(), rows = axes_.rows.size();
    constexpr size_t together = GridSum<double>::kTurnedRows;
    double* table = scratch(work_, (2 * half + 6 * together + 1) * width);
    double *products = table + 2 * half * width, *turns = products + 4 * together * width;
    double* ones = turns + 2 * together * width;
    std::fill_n(ones, width, 1.0);
    std::fill_n(out, 6 * width, 0.0);
    const kernels::Terms unit{sites_.x.data(), nullptr, nullptr, ones, nullptr, width};
    for (size_t k = 0; k < half; k += together) {
      own.row_phasors(unit, axes_.columns[k], 2 * axes_.columns[0], together, table + k * width,
                      table + (half + k) * width, width);
    }
    for (size_t first = 0; first < rows; first += together) {
      const size_t count = std::min(together, rows - first);
      own.multiply({&folded_[8 * half * first], 2 * half, 1, table, width, products, width,
                    4 * count, width, 2 * half, false});
      own.row_phasors(unit, axes_.rows[first], axes_.row_step, count, turns,
                      turns + together * width, width);
      for (size_t i = 0; i < 2 * count; ++i) {
        const double *re = products + 2 * i * width, *im = re + width;
        const double *cosine = turns + i / 2 * width, *sine = cosine + together * width;
        double* sum = out + 2 * (i % 2) * width;
#pragma omp simd
        for (size_t n = 0; n < width; ++n) {
          sum[n] += re[n] * cosine[n] - im[n] * sine[n];
          sum[width + n] += re[n] * sine[n] + im[n] * cosine[n];
        }
      }
    }
  }

  std::span<const double> u_;
  const double* v_;
  bool even_;
  Axes<double> axes_;
  const Complex* loaded_ = nullptr;
  PackedElements sites_, directions_;
  Buffer<double> folded_, work_, sums_;
};

}  // namespace

void array_factor_adjoint(const Batch& batch, std::span<const double> u, const double* v,
                          const Complex* cotangent, const BatchGradient& out, int threads) {
  if (batch.first.y == nullptr) v = nullptr;
  const size_t count = batch.first.count, blocks = ceil_div(count, kAdjointBlock);
  const bool even = v == nullptr && u.size() >= kFewestEven && evenly_spaced(u);
  threads = threads_for((even ? kGridSeconds : kDirectSeconds) *
                            static_cast<double>(2 * batch.count * count * u.size()),
                        threads);
  std::vector<AdjointSums> workers(static_cast<size_t>(threads), {u, v, even});
  parallel_for(batch.count * blocks, threads, [&](size_t task, int thread) {
    const size_t index = task / blocks, first = task % blocks * kAdjointBlock;
    const Array array = batch[index];
    const size_t size = std::min(kAdjointBlock, count - first), width = padded(size);
    const double* sums = workers[static_cast<size_t>(thread)](
        {array.x + first, v != nullptr ? array.y + first : nullptr, nullptr, nullptr, size},
        cotangent + index * u.size());
    for (size_t n = 0, at = index * count + first; n < size; ++n, ++at) {
      const Complex weight = array.weight(first + n) * (-2 * kPi);
      const auto slope = [&](size_t part) {
        return weight.real() * sums[(part + 1) * width + n] +
               weight.imag() * sums[part * width + n];
      };
      out.weights[at] = {sums[n], -sums[width + n]};
      out.x[at] = slope(2);
      out.y[at] = slope(4);
    }
  });
}

}  // namespace asf
