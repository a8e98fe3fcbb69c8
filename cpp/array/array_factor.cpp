#include "array/array_factor.hpp"

#include <numeric>
#include <utility>
#include <vector>

#include "array/packed_elements.hpp"
#include "runtime/parallel.hpp"
#include "runtime/time_model.hpp"

namespace asf {
namespace {

constexpr size_t kFewestWeightings = 4;  // of the same sites, for a table to pay

double rounding_of(std::span<const double> values) {
  return 0x1p-51 * std::max(std::abs(values.front()), std::abs(values.back()));
}

bool mirrored(std::span<const double> values) {
  const double twice_centre = values.front() + values.back(), slack = rounding_of(values);
  for (size_t k = 0; 2 * k < values.size(); ++k) {
    if (std::abs(values[k] + values[values.size() - 1 - k] - twice_centre) > slack) return false;
  }
  return true;
}

void interleave(const double* re, const double* im, size_t count, Complex* out) {
  kernels::active().interleave(re, im, count, reinterpret_cast<double*>(out));
}

struct alignas(64) Worker {
  size_t loaded = SIZE_MAX;  // which array the packed elements holds
  size_t panel = SIZE_MAX;   // and which of a grid's panels the grid does
  PackedElements packed;
  GridSum<double> grid_sum;
  Buffer<double> values;
};

// Runs task(worker, array, piece) for each piece of each array, after prepare(packed elements) for
// the array.
template <class Prepare, class Task>
void for_pieces(const Batch& batch, size_t pieces, double seconds_each, int threads,
                const Prepare& prepare, const Task& task) {
  const size_t total = batch.count * pieces;
  const auto group = static_cast<size_t>(std::clamp(2e-5 / seconds_each, 1.0, 64.0));
  threads = threads_for(static_cast<double>(total) * seconds_each, threads);
  std::vector<Worker> workers(static_cast<size_t>(threads));
  parallel_for(ceil_div(total, group), threads, [&](size_t index, int thread) {
    Worker& worker = workers[static_cast<size_t>(thread)];
    for (size_t i = index * group; i < std::min((index + 1) * group, total); ++i) {
      if (worker.loaded != i / pieces) {
        worker.loaded = i / pieces;
        worker.panel = SIZE_MAX;
        worker.packed.assign(batch[worker.loaded]);
        prepare(worker.packed);
      }
      task(worker, worker.loaded, i % pieces);
    }
  });
}

void scattered(const Batch& batch, std::span<const double> u, const double* v, Complex* out,
               int threads) {
  const size_t terms = batch.first.count;
  const size_t chunk = std::min(padded(u.size()), terms > 20'000 ? size_t{64} : size_t{256});
  const bool planar = batch.first.y != nullptr && v != nullptr;
  for_pieces(
      batch, ceil_div(u.size(), chunk), kDirectSeconds * static_cast<double>(terms * chunk),
      threads, [](PackedElements& /*packed*/) {},
      [&](Worker& worker, size_t index, size_t piece) {
        const size_t first = piece * chunk, count = std::min(chunk, u.size() - first);
        double* us = scratch(worker.values, 5 * chunk);
        double *vs = us + chunk, *ws = vs + chunk, *re = ws + chunk, *im = re + chunk;
        const double* z = batch[index].z;
        std::fill_n(us, 3 * chunk, 0.0);
        std::copy_n(u.data() + first, count, us);
        if (v != nullptr) std::copy_n(v + first, count, vs);
        for (size_t k = 0; z != nullptr && k < count; ++k) {
          ws[k] = std::sqrt(std::max(0.0, 1 - us[k] * us[k] - vs[k] * vs[k]));
        }
        kernels::Terms all = worker.packed.terms(planar || z != nullptr);
        all.z = z;
        kernels::active().scatter(all, {us, vs, ws, re, im, padded(count)});
        interleave(re, im, count, out + index * u.size() + first);
      });
}

// One table of phase factors c + j s serves all the weightings a + j b. Complex weights take three
// real products and not four: the real part is ac - bs, and the imaginary part is
// (a + b)(c + s) - ac - bs. Real weights take only ac and as.
void scattered_shared(const Batch& batch, std::span<const double> u, const double* v, Complex* out,
                      int threads) {
  constexpr size_t chunk = 32, block = 128;  // directions and elements, whose table stays in cache
  constexpr size_t group = 240;              // weightings, whose sums stay there too
  const Array sites = batch[0];
  const size_t values = batch.count * sites.count;
  const bool real = std::all_of(sites.weights, sites.weights + values,
                                [](Complex weight) { return weight.imag() == 0; });
  const size_t products = real ? 2 : 3;
  Buffer<double> factors((real ? 1 : 3) * values);
  for (size_t n = 0; n < values; ++n) {
    factors[n] = sites.weights[n].real();
    if (real) continue;
    factors[values + n] = sites.weights[n].imag();
    factors[2 * values + n] = sites.weights[n].real() + sites.weights[n].imag();
  }
  threads = threads_for(kGridSeconds * static_cast<double>(values * u.size()), threads);
  std::vector<Buffer<double>> buffers(static_cast<size_t>(threads));
  const size_t groups = std::max<size_t>(batch.count / group, 1),
               most = ceil_div(batch.count, groups);
  parallel_for(ceil_div(u.size(), chunk) * groups, threads, [&](size_t piece, int thread) {
    const kernels::Kernels& k = kernels::active();
    const size_t first = piece / groups * chunk, count = std::min(chunk, u.size() - first);
    const size_t top = std::min(piece % groups * most, batch.count),
                 rows = std::min(most, batch.count - top);
    alignas(64) double us[chunk] = {}, vs[chunk] = {}, ws[chunk];
    std::copy_n(u.data() + first, count, us);
    if (v != nullptr) std::copy_n(v + first, count, vs);
    for (size_t i = 0; i < chunk; ++i) ws[i] = upward({us[i], vs[i]});
    double* tables = scratch(buffers[static_cast<size_t>(thread)], 3 * chunk * (block + most));
    double* sums = tables + 3 * chunk * block;
    for (size_t begin = 0; begin < sites.count; begin += block) {
      const size_t terms = std::min(block, sites.count - begin);
      for (size_t n = 0; n < terms; ++n) {
        const Point at = sites.at(begin + n);
        const double one = 1, *z = sites.z != nullptr ? sites.z + begin + n : nullptr;
        double *cosines = tables + n * chunk, *sines = cosines + block * chunk;
        k.scatter({&at.u, &at.v, z, &one, nullptr, 1}, {us, vs, ws, cosines, sines, chunk});
        for (size_t i = 0; !real && i < chunk; ++i)
          sines[block * chunk + i] = cosines[i] + sines[i];
      }
      for (size_t p = 0; p < products; ++p) {
        k.f64.multiply({&factors[(real ? 0 : p * values) + top * sites.count + begin], sites.count,
                        1, tables + p * block * chunk, chunk, sums + p * most * chunk, chunk, rows,
                        chunk, terms, begin > 0});
      }
    }
    for (size_t i = 0; i < rows; ++i) {
      const double *ac = sums + i * chunk, *second = ac + most * chunk,
                   *both = second + most * chunk;
      Complex* own = out + (top + i) * u.size() + first;
      for (size_t n = 0; n < count; ++n)
        own[n] = real ? Complex(ac[n], second[n])
                      : Complex(ac[n] - second[n], both[n] - ac[n] - second[n]);
    }
  });
}

void even_line(const Batch& batch, std::span<const double> u, Complex* out, int threads) {
  constexpr size_t rows_each = 96;
  Axes<double> axes;
  axes.cover_line(u.front(), (u.back() - u.front()) / static_cast<double>(u.size() - 1), u.size());
  const size_t width = axes.width(), pieces = ceil_div(axes.rows.size(), rows_each);
  for_pieces(
      batch, pieces,
      kGridSeconds * static_cast<double>(batch.first.count * u.size()) /
          static_cast<double>(pieces),
      threads, [](PackedElements& /*packed*/) {},
      [&](Worker& worker, size_t index, size_t piece) {
        const size_t first = piece * rows_each;
        const size_t rows = std::min(rows_each, axes.rows.size() - first);
        worker.grid_sum.evaluate(worker.packed.grid_terms(false), {&axes.rows[first], rows}, 0,
                                 axes.columns, Parity::general);
        double* re = scratch(worker.values, 2 * width);
        for (size_t i = 0, at = first * width; i < rows; ++i, at += width) {
          worker.grid_sum.unfold(i, 1, re, re + width);
          interleave(re, re + width, std::min(width, u.size() - at), out + index * u.size() + at);
        }
      });
}

}  // namespace

bool Batch::shares_sites() const {
  const auto same = [&](const double* values, const std::ptrdiff_t* offsets) {
    return values == nullptr ||
           (offsets != nullptr && std::equal(offsets + 1, offsets + count, offsets));
  };
  return count > 0 && same(first.x, starts.x) && same(first.y, starts.y) && same(first.z, starts.z);
}

bool evenly_spaced(std::span<const double> values) {
  if (values.size() < 2) return false;
  const double step = (values.back() - values.front()) / static_cast<double>(values.size() - 1);
  const double slack = rounding_of(values);
  double index = 0;
  for (const double value : values) {
    if (std::abs(values.front() + index * step - value) > slack) return false;
    index += 1;
  }
  return true;
}

void array_factor(const Batch& batch, std::span<const double> u, const double* v, Complex* out,
                  int threads) {
  if (u.empty()) return;
  const bool line = batch.first.z == nullptr && (batch.first.y == nullptr || v == nullptr);
  if (line && u.size() >= kFewestEven && evenly_spaced(u)) {
    even_line(batch, u, out, threads);
  } else if (batch.count >= kFewestWeightings && batch.shares_sites() &&
             batch.first.weights != nullptr && batch.starts.weights == nullptr) {
    scattered_shared(batch, u, v, out, threads);
  } else {
    scattered(batch, u, v, out, threads);
  }
}

void array_factor_grid(const Batch& batch, std::span<const double> u, std::span<const double> v,
                       Complex* out, int threads) {
  if (u.empty() || v.empty()) return;
  // Where v is symmetric about its centre, the upper half of it also gives the lower.
  const bool both = mirrored(v);
  const double centre = both ? (v.front() + v.back()) / 2 : 0;
  const size_t lower = both ? v.size() / 2 : 0, upper = v.size() - lower;
  Buffer<double> columns(padded(upper), 0.0);
  for (size_t k = 0; k < upper; ++k) columns[k] = v[lower + k] - centre;

  // Short strips share out evenly and stay in the cache, but pay only if a panel's table is kept.
  // Each strip reads that table again, so they are taller where it is larger.
  constexpr size_t tile = 128;
  const bool keep = batch.first.count <= 1024;
  const size_t strips = ceil_div(u.size(), keep ? 6 * ceil_div(batch.first.count + 1, 200) : tile);
  const size_t height = ceil_div(u.size(), strips);
  const size_t panels = ceil_div(upper, tile), width = padded(ceil_div(upper, panels));
  for_pieces(
      batch, strips * panels,
      2 * kGridSeconds * static_cast<double>((batch.first.count + 8) * height * width), threads,
      [&](PackedElements& packed) {
        packed.turn({0, centre});
        packed.group_rows();
      },
      [&](Worker& worker, size_t index, size_t piece) {
        const size_t panel = piece / strips, top = piece % strips * height, left = panel * width;
        if (top >= u.size() || left >= upper) return;
        const size_t rows = std::min(height, u.size() - top), count = std::min(width, upper - left);
        const size_t half = padded(count);
        if (std::exchange(worker.panel, panel) == panel) {
          worker.grid_sum.move_to(u.subspan(top, rows));
        } else {
          worker.grid_sum.evaluate(worker.packed.grid_terms(true), u.subspan(top, rows), 0,
                                   {&columns[left], half}, Parity::general, keep);
        }
        double* re = scratch(worker.values, 4 * half);
        double* im = re + 2 * half;
        for (size_t i = 0; i < rows; ++i) {
          Complex* row = out + (index * u.size() + top + i) * v.size();
          worker.grid_sum.unfold(i, 1, re, im);
          if (both)
            interleave(re + half - count, im + half - count, count, row + upper - left - count);
          interleave(re + half, im + half, count, row + lower + left);
        }
      });
}

SumSurvey survey(const Array& array, Point reach) {
  constexpr size_t glance = 64;  // elements that tell the quartiles
  const auto* parts = reinterpret_cast<const double*>(array.weights);
  const double largest = parts != nullptr ? kernels::active().largest(parts, 2 * array.count) : 1;
  const double scale = 1 / std::max(largest, 1e-300);
  double total = 1e-300, squares = 1e-300, turns = 0;
  for (size_t n = 0; n < array.count; ++n) {
    const Complex weight = array.weight(n) * scale;
    const double power = square(weight.real()) + square(weight.imag()), size = std::sqrt(power);
    total += size;
    squares += power;
    turns += size * (std::abs(array.at(n).u) * reach.u + std::abs(array.at(n).v) * reach.v);
  }
  const auto quartiles = [&](const double* positions) {
    std::vector<double> some;
    for (size_t n = 0; n < array.count; n += array.count / glance + 1) some.push_back(positions[n]);
    std::ranges::sort(some);
    return some.empty() ? 0 : some[3 * some.size() / 4] - some[some.size() / 4];
  };
  const double along_y = array.y != nullptr ? quartiles(array.y) * reach.v : kInfinity;
  return {total * total / squares, turns / total, std::min(quartiles(array.x) * reach.u, along_y)};
}

double mean_power(const Array& array, int threads) {
  constexpr size_t chunk = 64;
  PackedElements packed;
  packed.assign(array);
  if (array.z != nullptr) {
    packed.z.assign(padded(array.count), 0.0);
    std::copy_n(array.z, array.count, packed.z.data());
  }
  const auto heights = [&](size_t n) { return array.z != nullptr ? &packed.z[n] : nullptr; };
  std::vector<double> sums(ceil_div(array.count, chunk));
  threads = threads_for(kDirectSeconds * square(static_cast<double>(array.count)), threads);
  parallel_for(sums.size(), threads, [&](size_t index, int /*thread*/) {
    // The sum over pairs is Hermitian: this chunk with itself, and twice with those before it.
    const size_t first = index * chunk, last = std::min(first + chunk, array.count);
    const auto with = [&](size_t begin, size_t end, size_t n) {
      double pair[2];
      kernels::active().coupling({&packed.x[begin], &packed.y[begin], heights(begin),
                                  &packed.re[begin], &packed.im[begin], padded(end - begin)},
                                 packed.x[n], packed.y[n], array.height(n), pair);
      return packed.re[n] * pair[0] - packed.im[n] * pair[1];
    };
    for (size_t n = first; n < last; ++n)
      sums[index] += with(first, last, n) + 2 * with(0, first, n);
  });
  return std::accumulate(sums.begin(), sums.end(), 0.0);
}

}  // namespace asf
