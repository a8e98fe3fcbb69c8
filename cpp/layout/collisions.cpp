#include "layout/collisions.hpp"

#include <numeric>

namespace asf {
namespace {

// For each element. Packed ones have three; a heap of them is pulled apart over several steps.
constexpr size_t kMostNearPairs = 32;
constexpr size_t kPairsForPoint =
    400;  // that the kernel compares in the time that a cell list takes for one
constexpr size_t kBoxedPairsForPoint = 40;  // the same for rectangles, which have no kernel

}  // namespace

Separation Separation::between(const Geometry& a, const Geometry& b, double clearance,
                               double metres) {
  const Point both =
      a.element_size * (a.wavelength / metres) + b.element_size * (b.wavelength / metres);
  return {((a.diameter + b.diameter) / 2 + clearance) / metres,
          a.sized() && b.sized() ? both * 0.5 : Point{}};
}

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
    // Every pair is the image of one with an original. Rectangles do not turn with their sites, so
    // for them only a half turn gives an equivalent pair.
    if (band.spec.symmetry.rotations > 1 &&
        (!band.spec.sized() || band.spec.symmetry.rotations == 2)) {
      const auto others = std::ranges::stable_partition(
          std::span(members_).subspan(first), [](const Member& m) { return m.image.original(); });
      originals.end -= others.size();
    }
    if (band.spec.kind == Kind::random || band.spec.kind == Kind::free)
      rules_.push_back(
          {originals, spans[b], {band.spec.min_gap * scale, band.spec.element_size * scale}});
    for (size_t other = 0; other < b; ++other) {
      if (layout.bands[other].spec.board != band.spec.board) continue;
      rules_.push_back(
          {spans[other], spans[b],
           Separation::between(band.spec, layout.bands[other].spec, layout.clearance, shortest)});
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

template <class Close>
size_t CollisionFinder::pairs_in_cells(Span earlier, Span later, double reach, const Close& close,
                                       kernels::Pair* out, size_t capacity) const {
  const size_t known = earlier.end - earlier.begin;
  Range across = Range::empty(), along = Range::empty();
  for (size_t n = earlier.begin; n < earlier.end; ++n) {
    across.include(x_[n]);
    along.include(y_[n]);
  }
  const Point size{across.high - across.low, along.high - along.low};
  if (!std::isfinite(size.u + size.v)) return 0;
  const auto many = static_cast<double>(known);
  const double per_side =
      1 / std::max({reach, std::sqrt(size.u * size.v / many / 4), max_norm(size) / many, 1e-12});
  const size_t rows = static_cast<size_t>(size.u * per_side) + 3,
               columns = static_cast<size_t>(size.v * per_side) + 3;
  const auto cell = [&](size_t n) {  // a border of empty cells spares the checks
    return (static_cast<size_t>((across.clamp(x_[n]) - across.low) * per_side) + 1) * columns +
           static_cast<size_t>((along.clamp(y_[n]) - along.low) * per_side) + 1;
  };
  std::vector<std::uint32_t> starts(rows * columns + 2), listed(known);
  for (size_t n = earlier.begin; n < earlier.end; ++n) ++starts[cell(n) + 2];
  std::partial_sum(starts.begin(), starts.end(), starts.begin());
  for (size_t n = earlier.begin; n < earlier.end; ++n)
    listed[starts[cell(n) + 1]++] = static_cast<std::uint32_t>(n);
  size_t found = 0;
  for (size_t n = later.begin; n < later.end; ++n) {
    const size_t own = cell(n);
    for (const size_t middle : {own - columns, own, own + columns}) {
      for (size_t i = starts[middle - 1]; i < starts[middle + 2]; ++i) {
        if (listed[i] >= n || !close(at(listed[i]) - at(n))) continue;
        out[found++] = {listed[i], n};
        if (found == capacity) return found;
      }
    }
  }
  return found;
}

size_t CollisionFinder::close_pairs(const Rule& rule, Span later, double margin, kernels::Pair* out,
                                    size_t capacity) const {
  const Span earlier = rule.earlier;
  const Separation& separation = rule.separation;
  const size_t known = earlier.end - earlier.begin,
               asked = std::max(later.end, later.begin) - later.begin;
  const double reach = separation.distance + margin;
  const auto near = [&](Point apart) { return dot(apart, apart) < reach * reach; };
  if (!separation.boxed()) {
    if (known * asked > kPairsForPoint * (known + asked))
      return pairs_in_cells(earlier, later, reach, near, out, capacity);
    return kernels::active().close_pairs(x_.data(), y_.data(), earlier, later, reach, out,
                                         capacity);
  }
  const auto close = [&](Point apart) {
    return separation.overlap(apart) > -margin || (reach > 0 && near(apart));
  };
  if (known * asked > kBoxedPairsForPoint * (known + asked))
    return pairs_in_cells(earlier, later, std::max(reach, max_norm(separation.box) + margin), close,
                          out, capacity);
  size_t found = 0;
  for (size_t n = later.begin; n < later.end; ++n) {
    for (size_t i = earlier.begin; i < std::min(earlier.end, n); ++i) {
      if (!close(at(i) - at(n))) continue;
      out[found++] = {i, n};
      if (found == capacity) return found;
    }
  }
  return found;
}

std::optional<CollisionFinder::Collision> CollisionFinder::first_collision(size_t from) const {
  constexpr double rounding = 1e-10;
  std::optional<Collision> first;
  for (const Rule& rule : rules_) {
    const Span later{std::max(rule.later.begin, from),
                     first ? std::min(rule.later.end, first->later) : rule.later.end};
    kernels::Pair pair{};
    if (close_pairs(rule, later, -rounding, &pair, 1) > 0) {
      first = {pair.earlier, pair.later, rule.separation};
    }
  }
  return first;
}

const std::vector<CollisionFinder::Collision>& CollisionFinder::near_collisions(double margin) {
  collisions_.clear();
  pairs_.resize(kMostNearPairs * members_.size());
  for (const Rule& rule : rules_) {
    const size_t count = close_pairs(rule, rule.later, margin, pairs_.data(), pairs_.size());
    for (size_t i = 0; i < count; ++i)
      collisions_.push_back({pairs_[i].earlier, pairs_[i].later, rule.separation});
  }
  return collisions_;
}

}  // namespace asf
