#include "search/operators.hpp"

namespace asf {
namespace {

constexpr int kMostCells = 2000;  // along one side of a band; longer sides share cells

}  // namespace

Operators::Operators(const Layout& layout, const Breeding& breeding)
    : scheme_(breeding.scheme),
      parents_(scheme_ == Scheme::plain ? (breeding.population + 1) / 2 : breeding.population),
      children_(scheme_ == Scheme::plain ? breeding.population - parents_ : breeding.population),
      genes_(layout.variables.size() + layout.sites.size()),
      cells_(ceil_div(genes_, kernels::kGenePad), kernels::Cells{}) {
  for (const Band& band : layout.bands) {
    // The bands' rows follow one another, so that a block lies within one band.
    const int first_row = blocks_.empty() ? 0 : blocks_.back().first_row + blocks_.back().rows;
    const Block block{first_row, std::min(band.rows, kMostCells),
                      std::min(band.columns, kMostCells)};
    blocks_.push_back(block);
    const auto add_gene = [&](size_t gene, int row, int column, int top, bool followed) {
      kernels::Cells& cells = cells_[gene / kernels::kGenePad];
      const size_t k = gene % kernels::kGenePad;
      const int down = row * block.rows / band.rows, across = column * block.columns / band.columns;
      cells.top[k] = static_cast<std::int16_t>(first_row + (row < 0 ? 0 : down));
      cells.bottom[k] = static_cast<std::int16_t>(first_row + (row < 0 ? block.rows - 1 : down));
      cells.left[k] = static_cast<std::int16_t>(column < 0 ? 0 : across);
      cells.right[k] = static_cast<std::int16_t>(column < 0 ? block.columns - 1 : across);
      for (int bit = 1; bit <= top; bit *= 2) {
        bits_.push_back({static_cast<std::uint32_t>(gene),
                         static_cast<Gene>(scheme_ == Scheme::plain ? bit : 2 * bit - 1),
                         static_cast<Gene>(top), followed && scheme_ == Scheme::modified});
      }
    };
    for (size_t k = band.variables.begin; k < band.variables.end; ++k) {
      const Variable& v = layout.variables[k];
      const bool followed =
          k + 1 < band.variables.end && layout.variables[k + 1].parent == k && v.share > 0;
      add_gene(k, v.row, v.column, v.top, followed);
    }
    for (size_t s = band.sites.begin; s < band.sites.end; ++s) {
      add_gene(layout.variables.size() + s, layout.sites[s].row, layout.sites[s].column,
               layout.sites[s].pinned ? 0 : 1, false);
    }
  }
  for (const Variable& v : layout.variables) tops_.push_back(static_cast<Gene>(v.top));
  most_flips_ = bits_.empty() ? 0 : breeding.mutation * static_cast<double>(layout.sites.size());
  set_rate(most_flips_);
}

void Operators::set_rate(double flips) {
  if (flips == flips_) return;
  flips_ = flips;
  draws_ = count_above(flips / 32);
  const double mean = flips / static_cast<double>(draws_),
               size = static_cast<double>(quantiles_.size());
  double term = std::exp(-mean), sum = term;
  for (size_t filled = 0, count = 0; filled < quantiles_.size(); ++count) {
    const auto end = std::min(static_cast<size_t>(std::lround(sum * size)), quantiles_.size());
    std::fill(quantiles_.data() + filled, quantiles_.data() + end,
              static_cast<std::uint8_t>(count));
    filled = end;
    term *= mean / static_cast<double>(count + 1);
    sum += term;
  }
}

void Operators::adapt(double survival) {
  if (scheme_ == Scheme::plain) return;
  set_rate(
      std::clamp(flips_ * (survival > 0.2 ? 1.05 : 0.95), std::min(1.0, most_flips_), most_flips_));
}

std::pair<size_t, size_t> Operators::select(size_t count, Random& random) const {
  auto [mother, father] = random.two_below(count);
  for (int rivals = scheme_ == Scheme::plain ? 0 : 2; rivals > 0; --rivals) {
    const auto [first, second] = random.two_below(count);
    mother = std::min(mother, first);
    father = std::min(father, second);
  }
  return {mother, father};
}

void Operators::cross(const Gene* a, const Gene* b, Gene* child, Random& random) const {
  for (const Block& block : blocks_) {
    const std::uint64_t draw = random.bits();
    const auto cell = [&](unsigned part, int first, int count) {
      return static_cast<std::int16_t>(
          first +
          static_cast<int>((draw >> (16 * part) & 0xFFFFU) * static_cast<unsigned>(count) >> 16U));
    };
    const std::int16_t top = cell(0, block.first_row, block.rows),
                       bottom = cell(1, block.first_row, block.rows);
    const std::int16_t left = cell(2, 0, block.columns), right = cell(3, 0, block.columns);
    kernels_->cross(a, b, cells_.data(), genes_,
                    {std::min(top, bottom), std::max(top, bottom), std::min(left, right),
                     std::max(left, right)},
                    child);
    a = child;
  }
}

void Operators::drift(const Gene* a, const Gene* from, const Gene* to, Gene* child) const {
  const size_t count = tops_.size();
  const Gene* tops = tops_.data();
#pragma omp simd
  for (size_t k = 0; k < count; ++k) {
    const int level = a[k] + (to[k] - from[k]) / 2, top = tops[k];
    child[k] = static_cast<Gene>(level < 0 ? 0 : level > top ? top : level);
  }
  std::copy(a + count, a + genes_, child + count);
}

void Operators::mutate(Gene* genome, Random& random) const {
  size_t flips = 0;
  for (size_t draw = 0; draw < draws_; ++draw)
    flips += quantiles_[random.bits() % quantiles_.size()];
  for (; flips > 0; --flips) {
    const std::uint64_t draw = random.bits();
    const Bit& bit = bits_[(draw >> 32U) * bits_.size() >> 32U];
    const Gene before = genome[bit.gene];
    genome[bit.gene] = std::min(static_cast<Gene>(before ^ bit.mask), bit.top);
    // Most of the time the next gap takes up the change, so that only one element moves.
    if (bit.followed && draw % 4 != 0) {
      const int rest = genome[bit.gene + 1] + before - genome[bit.gene];
      genome[bit.gene + 1] = static_cast<Gene>(std::clamp<int>(rest, 0, bit.top));
    }
  }
}

}  // namespace asf
