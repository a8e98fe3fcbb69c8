// Brings a genome within the layout's limits. Every discrete method uses it.
#include <array>
#include <stdexcept>

#include "layout/encoding.hpp"
#include "runtime/watch.hpp"

namespace asf {
namespace {

// Tries on one collision: a move grows to a gene's whole range over the first few, neighbours move
// too once that has failed, and a draw that is still stuck is better made anew.
constexpr int kGrowingTries = 8, kTriesAlone = 12, kMostTries = 400;
// Draws, and moves for each site in one, before a layout counts as having no room. The refusal
// then comes within a second or two.
constexpr int kMostDraws = 60;
constexpr size_t kFirstEffort = 30;
// A chain's excess is shared among about one in this many of its gaps, so that most keep theirs.
constexpr size_t kGapsToEachChanged = 4;

// Numbers of sites, indexed by half their number of copies: 1, 2 or 4.
using Counts = std::array<int, 3>;

// The counts within [least, most] that are nearest to `now` and give `wanted` elements.
std::optional<Counts> nearest_counts(const Counts& now, const Counts& least, const Counts& most,
                                     int wanted) {
  std::optional<Counts> best;
  int best_distance = 0;
  const int from = std::max(least[0], wanted - 2 * most[1] - 4 * most[2]);
  for (int ones = from; ones <= std::min(most[0], wanted); ++ones) {
    for (int twos = std::max(least[1], (wanted - ones - 4 * most[2]) / 2); twos <= most[1];
         ++twos) {
      const int rest = wanted - ones - 2 * twos, fours = rest / 4;
      if (rest < 4 * least[2]) break;
      if (rest % 4 != 0 || fours > most[2]) continue;
      const int distance =
          std::abs(ones - now[0]) + 3 * std::abs(twos - now[1]) + 4 * std::abs(fours - now[2]);
      if (!best || distance < best_distance) {
        best = {ones, twos, fours};
        best_distance = distance;
      }
    }
  }
  return best;
}

}  // namespace

bool Encoding::repair(Gene* genome, Random& random, size_t effort) {
  repair_totals(genome, random);
  return separate(genome, random, effort) != Room::none;
}

void Encoding::repair_totals(Gene* genome, Random& random) {
  for (const size_t s : pinned_) on(genome)[s] = 1;
  for (const Band& band : layout_->bands) {
    if (!band.spec.thinning) continue;
    if (band.spec.active > 0 || on(genome)[band.sites.begin] == 0)
      repair_count(band, on(genome), random);
  }
  for (const size_t c : limited_chains_) repair_length(layout_->chains[c], genome, random);
  fresh_ = false;
}

void Encoding::repair_count(const Band& band, Gene* on, Random& random) const {
  const size_t first = band.sites.begin, count = band.sites.end - first;
  if (band.spec.active == 0) {
    if (std::find(on + first, on + first + count, 1) == on + first + count)
      on[first + random.below(count)] = 1;
    return;
  }
  Counts now{}, least{}, most{};
  const auto group = [&](size_t s) { return static_cast<size_t>(layout_->sites[s].copies / 2); };
  for (size_t s = first; s < band.sites.end; ++s) {
    now[group(s)] += on[s];
    least[group(s)] += layout_->sites[s].pinned ? 1 : 0;
    ++most[group(s)];
  }
  const std::optional<Counts> target =
      nearest_counts(now, least, most, static_cast<int>(band.spec.active));
  if (!target) {
    throw std::invalid_argument("active = " + std::to_string(band.spec.active) +
                                " cannot be met: symmetric sites switch in pairs or fours, and an "
                                "exact aperture keeps its ends on");
  }
  while (now != *target) {
    const size_t s = first + random.below(count);
    const int change = on[s] != 0 ? -1 : 1;
    if (layout_->sites[s].pinned || ((*target)[group(s)] - now[group(s)]) * change <= 0) continue;
    on[s] ^= 1U;
    now[group(s)] += change;
  }
}

void Encoding::repair_length(const Chain& chain, Gene* genome, Random& random) const {
  const std::vector<Variable>& variables = layout_->variables;
  const size_t first = chain.variables.begin, count = chain.variables.end - first;
  std::int64_t excess = -chain.max_levels;
  for (size_t k = first; k < first + count; ++k)
    excess += std::int64_t{variables[k].share} * genome[k];
  if (excess <= 0 && !chain.exact) return;
  while (chain.exact ? excess != 0 : excess > 0) {
    // A symmetric chain's central gap counts once and the others twice, so only it can mend parity.
    const bool odd = chain.exact && excess % 2 != 0 && variables[first + count - 1].share == 2;
    const size_t k = odd ? first : first + random.below(count);
    const Variable& v = variables[k];
    if (v.share == 0) continue;
    const int way = excess > 0 ? -1 : 1, slack = way < 0 ? genome[k] : v.top - genome[k];
    const auto wanted = std::max<std::int64_t>(
        std::abs(excess) / v.share / static_cast<std::int64_t>(1 + count / kGapsToEachChanged), 1);
    const int change =
        odd && slack == 0 ? -way : way * static_cast<int>(std::min<std::int64_t>(wanted, slack));
    genome[k] = static_cast<Gene>(genome[k] + change);
    excess += std::int64_t{v.share} * change;
  }
}

// Moves the later element of each collision, first a little and then further. If that does not
// help, it moves the other one too, or their neighbours toward the centre.
Encoding::Room Encoding::separate(Gene* genome, Random& random, size_t effort) {
  if (collisions_.safe()) return Room::had;
  decode(genome);
  const size_t most = effort * layout_->sites.size();
  size_t attempts = most, from = 0, furthest = 0;
  for (int tries = 0;; ++tries) {
    collisions_.place(coordinates_.data(), from);
    const std::optional<CollisionFinder::Collision> collision = collisions_.first_collision(from);
    if (!collision) return attempts == most ? Room::had : Room::made;
    if (attempts-- == 0 || tries > kMostTries) return Room::none;
    if (attempts % 256 == 255) checkpoint();
    if (collision->later > furthest) tries = 0;
    furthest = std::max(furthest, collision->later);
    const bool stuck = tries > kTriesAlone && random.chance(0.5);
    const Site& site =
        layout_->sites[collisions_
                           .members()[stuck && random.chance(0.5) ? collision->earlier
                                                                  : collision->later]
                           .image.site];
    from = collision->later;
    for (size_t k : {site.x, site.y}) {
      if (stuck && random.chance(0.5)) k = layout_->variables[k].parent;
      const Variable& v = layout_->variables[k];
      if (v.top == 0) continue;
      const int reach = 1 + v.top * std::min(tries + 1, kGrowingTries) / kGrowingTries;
      genome[k] = static_cast<Gene>(
          random.among(std::max(genome[k] - reach, 0), std::min(genome[k] + reach, v.top)));
      const Chain& chain = layout_->chains[static_cast<size_t>(v.chain)];
      const bool limited = std::isfinite(chain.max_length);
      if (limited) repair_length(chain, genome, random);
      decode(genome, chain.variables);
      from = std::min(from, limited ? 0 : first_member_[k]);
    }
  }
}

void Encoding::find_room(Gene* genome, Random& random) {
  for (int attempt = 0; attempt < kMostDraws; ++attempt) {
    draw(genome, random);
    // Every other attempt starts from straight, even rows, which cannot collide within a band.
    for (const Band& band : layout_->bands) {
      const double part = random.uniform();
      for (size_t k = band.variables.begin; attempt % 2 == 1 && k < band.variables.end; ++k) {
        genome[k] = static_cast<Gene>(std::lround(part * layout_->variables[k].top));
      }
    }
    if (repair(genome, random, kFirstEffort)) return;
  }
  throw std::invalid_argument(
      "found no room for the elements: widen the spacing limits, or lessen element_size, "
      "element_diameter_m or clearance_m");
}

}  // namespace asf
