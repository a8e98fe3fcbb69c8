#include "search/operators.hpp"

#include <bit>

namespace asf {
namespace {

unsigned from_gray(unsigned code) {
  for (const unsigned shift : {8U, 4U, 2U, 1U}) code ^= code >> shift;
  return code;
}

}  // namespace

Operators::Operators(const Layout& layout, const Breeding& breeding)
    : scheme_(breeding.scheme),
      parents_(scheme_ == Scheme::plain ? (breeding.population + 1) / 2 : breeding.population),
      children_(scheme_ == Scheme::plain ? breeding.population - parents_ : breeding.population) {
  const auto add_gene = [&](int row, int column, int top) {
    const int bits = static_cast<int>(std::bit_width(static_cast<unsigned>(top)));
    bit_owner_.insert(bit_owner_.end(), static_cast<size_t>(bits), static_cast<std::uint32_t>(loci_.size()));
    if (top > 0) loci_.push_back({static_cast<std::uint32_t>(row_.size()), top, bits});
    row_.push_back(row);
    column_.push_back(column);
  };
  for (const Variable& v : layout.variables) add_gene(v.row, v.column, v.top);
  for (const Site& site : layout.sites) add_gene(site.row, site.column, site.pinned ? 0 : 1);
  const size_t sites_at = layout.variables.size();
  for (const Band& band : layout.bands) {
    const Span states{sites_at + band.sites.begin, sites_at + (band.spec.thinning ? band.sites.end : band.sites.begin)};
    blocks_.push_back({band.rows, band.columns, {band.variables, states}});
  }
  most_flips_ = breeding.mutation * static_cast<double>(layout.sites.size());
  set_rate(most_flips_);
}

// The number of flips is Poisson. Large means are split into several draws.
void Operators::set_rate(double flips) {
  flips_ = flips;
  const double mean = flips / std::ceil(flips / 8 + 1e-9);
  flip_odds_.clear();
  double term = std::exp(-mean), sum = term;
  for (int count = 1; sum < 1 - 1e-9; ++count) {
    flip_odds_.push_back(static_cast<std::uint64_t>(sum * 0x1p64));
    term *= mean / count;
    sum += term;
  }
}

void Operators::adapt(double survival) {
  if (scheme_ == Scheme::plain) return;
  set_rate(std::clamp(flips_ * (survival > 0.2 ? 1.05 : 0.95), std::min(1.0, most_flips_), most_flips_));
}

size_t Operators::select(Random& random) const {
  size_t rank = random.below(parents_);
  for (int rivals = scheme_ == Scheme::plain ? 0 : 2; rivals > 0; --rivals) rank = std::min(rank, random.below(parents_));
  return rank;
}

void Operators::cross(const Gene* a, const Gene* b, Gene* child, Random& random) const {
  std::copy_n(a, row_.size(), child);
  for (const Block& block : blocks_) {
    const auto interval = [&](int count) {
      const int first = random.among(0, count - 1), second = random.among(0, count - 1);
      return std::pair(std::min(first, second), std::max(first, second));
    };
    const auto [top, bottom] = interval(block.rows);
    const auto [left, right] = block.columns > 1 ? interval(block.columns) : std::pair(0, 0);
    const std::int32_t *row = row_.data(), *column = column_.data();
    for (const Span span : block.spans) {
#pragma omp simd
      for (size_t k = span.begin; k < span.end; ++k) {
        const bool in_rows = (row[k] < 0) | ((row[k] >= top) & (row[k] <= bottom));
        const bool in_columns = (column[k] < 0) | ((column[k] >= left) & (column[k] <= right));
        const Gene own = a[k], other = b[k];
        child[k] = in_rows & in_columns ? other : own;
      }
    }
  }
}

void Operators::mutate(Gene* genome, Random& random) const {
  if (loci_.empty()) return;
  size_t flips = 0;
  for (size_t draws = count_above(flips_ / 8 + 1e-9); draws > 0; --draws) {
    const std::uint64_t draw = random.bits();
    for (const std::uint64_t odds : flip_odds_) flips += draw > odds ? 1 : 0;
  }
  for (; flips > 0; --flips) {
    const Locus& locus = loci_[bit_owner_[random.below(bit_owner_.size())]];
    const unsigned bit = 1U << random.below(static_cast<size_t>(locus.bits)), old = genome[locus.gene];
    const unsigned level = scheme_ == Scheme::plain ? old ^ bit : from_gray(old ^ (old >> 1U) ^ bit);
    genome[locus.gene] = static_cast<Gene>(std::min(level, static_cast<unsigned>(locus.top)));
  }
}

}  // namespace asf
