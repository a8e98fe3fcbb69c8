#include "layout/collisions.hpp"

namespace asf {
namespace {

// For each element. Packed ones have three; a heap of them is pulled apart over several steps.
constexpr size_t kMostNearPairs = 32;

}  // namespace

CollisionFinder::CollisionFinder(const Layout& layout) {
  double shortest = kInfinity;
  bool symmetric = true;
  for (const Band& band : layout.bands) {
    shortest = std::min(shortest, band.spec.wavelength);
    symmetric = symmetric && band.spec.symmetry.mirrored;
  }
  std::vector<Span> spans;
  for (size_t b = 0; b < layout.bands.size(); ++b) {
    const Band& band = layout.bands[b];
    const double scale = band.spec.wavelength / shortest;
    const size_t first = members_.size();
    // Points of one quadrant are nearer to each other than to each other's images.
    for (const Image& image : band.images) {
      if (!symmetric || image.original()) members_.push_back({image, b, scale});
    }
    std::stable_sort(members_.begin() + static_cast<std::ptrdiff_t>(first), members_.end(),
                     [](const Member& p, const Member& q) { return p.image.site < q.image.site; });
    spans.push_back({first, members_.size()});
    Span originals = spans[b];
    if (band.spec.symmetry.rotations > 1) {  // every pair is the image of one with an original
      const auto others = std::ranges::stable_partition(
          std::span(members_).subspan(first), [](const Member& m) { return m.image.original(); });
      originals.end -= others.size();
    }
    if (band.spec.kind == Kind::random || band.spec.kind == Kind::free)
      rules_.push_back({originals, spans[b], band.spec.min_gap * scale});
    for (size_t other = 0; other < b && !layout.two_way; ++other) {
      const double metres =
          (band.spec.diameter + layout.bands[other].spec.diameter) / 2 + layout.clearance;
      rules_.push_back({spans[other], spans[b], metres / shortest});
    }
  }
  for (const Member& member : members_) {
    const Site& site = layout.sites[member.image.site];
    placements_.push_back({site.x, site.y, member.image.mirror * member.scale});
    if (member.image.turned()) turned_.push_back(placements_.size() - 1);
  }
  x_.assign(members_.size() + kernels::kPad, 0.0);
  y_ = x_;
}

void CollisionFinder::place(const double* coordinates, size_t from) {
  double *x = x_.data() + from, *y = y_.data() + from;
#pragma GCC unroll 4
  for (const Placement& placement : std::span(placements_).subspan(from)) {
    *x++ = coordinates[placement.x] * placement.scale.u;
    *y++ = coordinates[placement.y] * placement.scale.v;
  }
  for (const size_t n : turned_) {
    if (n < from) continue;
    const Point moved = members_[n].image.of(at(n));
    x_[n] = moved.u;
    y_[n] = moved.v;
  }
}

std::optional<CollisionFinder::Collision> CollisionFinder::first_collision(size_t from) const {
  constexpr double rounding = 1e-10;
  std::optional<Collision> first;
  for (const Rule& rule : rules_) {
    const Span later{std::max(rule.later.begin, from),
                     first ? std::min(rule.later.end, first->later) : rule.later.end};
    kernels::Pair pair{};
    if (kernels::active().close_pairs(x_.data(), y_.data(), rule.earlier, later,
                                      rule.distance - rounding, &pair, 1) > 0) {
      first = {pair.earlier, pair.later, rule.distance};
    }
  }
  return first;
}

const std::vector<CollisionFinder::Collision>& CollisionFinder::near_collisions(double margin) {
  collisions_.clear();
  pairs_.resize(kMostNearPairs * members_.size());
  for (const Rule& rule : rules_) {
    const size_t count =
        kernels::active().close_pairs(x_.data(), y_.data(), rule.earlier, rule.later,
                                      rule.distance + margin, pairs_.data(), pairs_.size());
    for (size_t i = 0; i < count; ++i)
      collisions_.push_back({pairs_[i].earlier, pairs_[i].later, rule.distance});
  }
  return collisions_;
}

}  // namespace asf
