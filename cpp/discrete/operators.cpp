#include "discrete/operators.hpp"

#include <cstring>

namespace asf {
namespace {

constexpr int kMostCells = 2000;      // along one side of a band; longer sides share cells
constexpr double kDriftChance = 0.3;  // blocks still make most children, as they mix the states
// Rechenberg's rule: mutate more while over a fifth of the children survive, and less while fewer
// do.
constexpr double kWantedSurvival = 0.2, kRateRise = 1.05, kRateFall = 0.95;
constexpr int kRivals = 2;  // in a tournament; more lose the population's variety too soon
constexpr double kMostMeanFlips = 32;  // in one draw, so that its quantiles fit a byte
constexpr size_t kNearGenes = 16384;   // these fit the first-level cache

// A large population's genomes are far from the core. The processor follows long ones by itself.
void prefetch(const Gene* genome, size_t genes) {
  constexpr size_t line = 64 / sizeof(Gene);
  for (size_t at = 0; at < std::min(genes, 8 * line); at += line) __builtin_prefetch(genome + at);
}

}  // namespace

Operators::Operators(const Layout& layout, const Breeding& breeding)
    : scheme_(breeding.scheme),
      parents_(scheme_ == Scheme::plain ? (breeding.population + 1) / 2 : breeding.population),
      children_(scheme_ == Scheme::plain ? breeding.population - parents_ : breeding.population),
      cells_(ceil_div(layout.variables.size() + layout.sites.size(), kernels::kGenePad),
             kernels::Cells{}) {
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
  for (const Variable& v : layout.variables) tops_.push_back(v.top);
  tops_.resize(cells_.size() * kernels::kGenePad, -1);
  size_t changing = layout.variables.size();
  for (const Band& band : layout.bands) {
    if (band.spec.thinning) changing = layout.variables.size() + band.sites.end;
  }
  length_ = ceil_div(changing, kernels::kGenePad) * kernels::kGenePad;
  most_flips_ = bits_.empty() ? 0 : breeding.mutation * static_cast<double>(layout.sites.size());
  set_rate(most_flips_);
}

void Operators::set_rate(double flips) {
  if (flips == flips_) return;
  flips_ = flips;
  draws_ = count_above(flips / kMostMeanFlips);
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
  set_rate(std::clamp(flips_ * (survival > kWantedSurvival ? kRateRise : kRateFall),
                      std::min(1.0, most_flips_), most_flips_));
}

// A child is its mother with a block of each band taken from its father. In the modified scheme
// some drift instead: their levels move by half of the difference from a stranger to the father.
// Lowering one peak without raising another takes many gaps at once, and good parents differ in
// such ways.
void Operators::mate(const Ranking& ranked, ChildBatch& batch) const {
  const bool modified = scheme_ == Scheme::modified;
  const size_t count = batch.count;
  std::array<kernels::Mating, ChildBatch::kMost> pairs;  // NOLINT(*-member-init): set before use
  std::array<size_t, ChildBatch::kMost> drifters;        // NOLINT(*-member-init)
  size_t drifting = 0;
  for (size_t i = 0; i < count; ++i) {
    Random& random = batch.random[i];
    auto [mother, father] = random.two_below(ranked.size());
    if (modified) {
      for (int rivals = 0; rivals < kRivals; ++rivals) {
        const auto [first, second] = random.two_below(ranked.size());
        mother = std::min(mother, first);
        father = std::min(father, second);
      }
      drifters[drifting] = i;
      drifting += static_cast<size_t>(random.chance(kDriftChance));
    }
    batch.stand_ins[i] = pairs[i].own = ranked[mother];
    pairs[i].other = ranked[father];
  }
  for (size_t i = 0; ranked.size() * length_ > kNearGenes && i < count; ++i) {
    prefetch(pairs[i].own, length_);
    prefetch(pairs[i].other, length_);
  }
  for (const Block block : blocks_) {
    for (size_t i = 0; i < count; ++i) {
      const std::uint64_t draw = batch.random[i].bits();
      const auto cell = [&](unsigned part, int cells) {
        return static_cast<int>((draw >> (16 * part) & 0xFFFFU) * static_cast<unsigned>(cells) >>
                                16U);
      };
      // The greater is derived from the lesser; asked for both, compilers branch unpredictably.
      const int row = std::min(cell(0, block.rows), cell(1, block.rows));
      const int column = std::min(cell(2, block.columns), cell(3, block.columns));
      pairs[i].block = {
          static_cast<std::int16_t>(block.first_row + row),
          static_cast<std::int16_t>(block.first_row + cell(0, block.rows) + cell(1, block.rows) -
                                    row),
          static_cast<std::int16_t>(column),
          static_cast<std::int16_t>(cell(2, block.columns) + cell(3, block.columns) - column)};
    }
    for (size_t i = 0; block.first_row > 0 && i < count; ++i) pairs[i].own = batch[i];
    kernels_->cross(pairs.data(), count, cells_.data(), length_, batch[0], batch.stride());
  }
  std::array<const Gene*, ChildBatch::kMost> strangers;  // NOLINT(*-member-init)
  for (size_t n = 0; n < drifting; ++n) {
    strangers[n] = ranked[batch.random[drifters[n]].below(ranked.size())];
    prefetch(strangers[n], length_);
  }
  for (size_t n = 0; n < drifting; ++n) {
    const size_t i = drifters[n];
    kernels_->drift(batch.stand_ins[i], strangers[n], pairs[i].other, tops_.data(), length_,
                    batch[i]);
  }
}

inline void Operators::flip(Gene* genome, std::uint64_t draw) const {
  const Bit& bit = bits_[(draw >> 32U) * bits_.size() >> 32U];
  Gene* gene = genome + bit.gene;
  const Gene before = *gene, after = std::min(static_cast<Gene>(before ^ bit.mask), bit.top);
  *gene = after;
  if (scheme_ == Scheme::plain) return;
  // Most of the time the next gap takes up the change, so that only one element moves.
  const int next = static_cast<int>(bit.followed) & static_cast<int>(draw % 4 != 0);
  gene[next] = static_cast<Gene>(std::clamp<int>(gene[next] + next * (before - after), 0, bit.top));
}

// A loop over each child's flips would end unpredictably. So they are listed first, with spare
// copies of the child's number, and each step is then taken for the whole list.
void Operators::mutate(ChildBatch& batch) const {
  constexpr size_t together = 8, room = 256;
  std::array<std::uint8_t, room + 256> owners;  // NOLINT(*-member-init): set before use
  std::array<std::uint64_t, room + 256> draws;  // NOLINT(*-member-init)
  size_t listed = 0;
  const auto apply = [&] {
    for (size_t n = 0; n < listed; ++n) draws[n] = batch.random[owners[n]].bits();
    Gene* genes = batch[0];
    const size_t stride = batch.stride();
    for (size_t n = 0; n < listed; ++n) flip(genes + owners[n] * stride, draws[n]);
    listed = 0;
  };
  for (size_t round = 0; round < draws_; ++round) {
    for (size_t i = 0, count = batch.count; i < count; ++i) {
      const size_t flips = quantiles_[batch.random[i].bits() % quantiles_.size()];
      const std::uint64_t copies = i * 0x0101010101010101U;
      std::memcpy(&owners[listed], &copies, together);
      if (flips > together) std::fill_n(&owners[listed], flips, static_cast<std::uint8_t>(i));
      listed += flips;
      if (listed >= room) apply();
    }
    apply();
  }
}

}  // namespace asf
