#include "discrete/operators.hpp"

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
  std::array<std::uint32_t, 2 * ChildBatch::kMost> parents;  // NOLINT(*-member-init)
  for (int round = 0; round <= (modified ? kRivals : 0); ++round) {
    const std::uint64_t* draws = batch.draw();
    for (size_t i = 0, size = ranked.size(); i < count; ++i) {
      const auto [mother, father] = Random::two_below(draws[i], size);
      parents[2 * i] = round == 0 ? mother : std::min(parents[2 * i], mother);
      parents[2 * i + 1] = round == 0 ? father : std::min(parents[2 * i + 1], father);
    }
  }
  size_t drifting = 0;
  for (size_t i = 0; modified && i < count; ++i) {
    drifters[drifting] = i;
    drifting += static_cast<size_t>(batch.random[i].chance(kDriftChance));
  }
  for (size_t i = 0; i < count; ++i) {
    pairs[i] = {ranked[parents[2 * i]], ranked[parents[2 * i + 1]]};
    batch.stand_ins[i] = pairs[i].own;
  }
  for (size_t i = 0; ranked.size() * length_ > kNearGenes && i < count; ++i) {
    prefetch(pairs[i].own, length_);
    prefetch(pairs[i].other, length_);
  }
  std::array<kernels::Rectangle, ChildBatch::kMost> cuts;  // NOLINT(*-member-init)
  for (const Block block : blocks_) {
    kernels_->cut(batch.draw(), count, block, cuts.data());
    for (size_t i = 0; block.first_row > 0 && i < count; ++i) pairs[i].own = batch[i];
    kernels_->cross(pairs.data(), cuts.data(), count, cells_.data(), length_, batch[0],
                    batch.stride());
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

// A loop over each child's flips would end unpredictably. So they are listed first, and each step
// is then taken for the whole list.
void Operators::mutate(ChildBatch& batch) const {
  constexpr size_t room = 256, spare = 256 + kernels::kPad;
  std::array<std::uint32_t, room + spare> starts;  // NOLINT(*-member-init): set before use
  std::array<std::uint64_t, room + spare> draws;   // NOLINT(*-member-init)
  size_t listed = 0;
  const auto apply = [&]<bool kModified>() {
    const size_t choices = bits_.size();
    const Bit* bits = bits_.data();
    Gene* genes = batch[0];
    kernels_->draw(draws.data(), listed, draws.data());
    for (size_t n = 0; n < listed; ++n) {
      const std::uint64_t draw = draws[n];
      const Bit bit = bits[(draw >> 32U) * choices >> 32U];
      Gene* gene = genes + starts[n] + bit.gene;
      const Gene before = *gene, after = std::min(static_cast<Gene>(before ^ bit.mask), bit.top);
      *gene = after;
      if constexpr (!kModified) continue;
      // Most of the time the next gap takes up the change, so that only one element moves.
      const int next = static_cast<int>(bit.followed) & static_cast<int>(draw % 4 != 0);
      gene[next] =
          static_cast<Gene>(std::clamp<int>(gene[next] + next * (before - after), 0, bit.top));
    }
  };
  for (size_t round = 0; round < draws_; ++round) {
    const std::uint64_t* counts = batch.draw();
    for (size_t i = 0; i < batch.count;) {
      listed = kernels_->list_flips({counts, batch.streams(), batch.count, batch.stride()},
                                    quantiles_.data(), room, i, starts.data(), draws.data());
      scheme_ == Scheme::plain ? apply.operator()<false>() : apply.operator()<true>();
    }
  }
}

}  // namespace asf
