// Designs as genes, and the repairs that keep every genome within the layout's limits.
// A genome has a level for each of the layout's variables, and then a 0 or 1 for each site.
#pragma once

#include <vector>

#include "layout/collisions.hpp"
#include "runtime/random.hpp"

namespace asf {

using Gene = std::uint16_t;

// Holds working memory: one for each thread.
class Encoding {
 public:
  explicit Encoding(const Layout& layout);

  [[nodiscard]] const Layout& layout() const { return *layout_; }
  [[nodiscard]] size_t size() const { return sites_at_ + layout_->sites.size(); }
  [[nodiscard]] Gene* on(Gene* genome) const { return genome + sites_at_; }
  [[nodiscard]] const Gene* on(const Gene* genome) const { return genome + sites_at_; }

  // Moves for each site that mend nearly any fresh genome.
  static constexpr size_t kFreshEffort = 8;

  // Random genes, which may break the limits.
  void draw(Gene* genome, Random& random) const;
  // Mends a genome in at most `effort` moves for each site, and tells whether it now holds.
  bool repair(Gene* genome, Random& random, size_t effort);
  // The two halves of a repair: counts and lengths, and then the far dearer distances.
  void repair_totals(Gene* genome, Random& random);
  enum class Room : std::uint8_t { had, made, none };
  Room separate(Gene* genome, Random& random, size_t effort);
  // Whether no two elements can ever collide.
  [[nodiscard]] bool spacious() const { return collisions_.safe(); }
  // Whether the only limit is that some site is on.
  [[nodiscard]] bool loose() const { return loose_; }
  // A genome that holds, or std::invalid_argument if there seems to be no room.
  void find_room(Gene* genome, Random& random);

  void decode(const Gene* genome) {
    decode(genome, {1, sites_at_});
    fresh_ = true;
  }
  // The coordinates of the genome that was last repaired or decoded; made only if they are needed.
  const double* decoded(const Gene* genome) {
    if (!fresh_) decode(genome);
    return coordinates_.data();
  }
  void decode(const Gene* genome, Span variables);
  [[nodiscard]] double* coordinates() { return coordinates_.data(); }
  // Whether the decoded coordinates keep all elements apart.
  bool collision_free();

  [[nodiscard]] Arrangement design(const Gene* genome) const;
  void encode(const Arrangement& design, Gene* genome) const;

 private:
  struct Link {
    double base, rate;  // coordinate = the parent's + base + rate * level
    size_t parent;
  };

  void repair_count(const Band& band, Gene* on, Random& random) const;
  void repair_length(const Chain& chain, Gene* genome, Random& random) const;

  const Layout* layout_;
  size_t sites_at_;
  CollisionFinder collisions_;
  std::vector<Link> links_;
  std::vector<size_t> limited_chains_, pinned_, first_member_;
  Buffer<double> coordinates_;
  bool loose_ = false, fresh_ = false;
};

}  // namespace asf
