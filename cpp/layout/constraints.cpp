#include "layout/constraints.hpp"

namespace asf {

GeometryConstraints::GeometryConstraints(const Layout& layout)
    : layout_(&layout), collisions_(layout) {
  for (const Band& band : layout.bands) {
    const Region& region = band.spec.region;
    const bool turns = band.spec.symmetry.rotations > 1;
    if (region.plain() && region.fills_box() && !turns) continue;
    const bool alike = region.plain() && !region.fills_box();  // for all of a site's images
    for (const Image& image : band.images) {
      if (image.site >= band.sites.begin + band.spec.pins.size() && (image.original() || !alike))
        bounded_.push_back({image, &region});
    }
  }
}

void GeometryConstraints::reset(double margin) {
  margin_ = margin;
  greatest_multiplier_ = 0;
  of_chains_.assign(layout_->chains.size(), 0.0);
  for (Bounded& each : bounded_) each = {each.image, each.region};
  of_pairs_.clear();
}

double GeometryConstraints::add_constraint(double excess, double& multiplier, bool equality,
                                           bool learn) {
  violation = std::max(violation, equality ? std::abs(excess) : excess);
  double result = multiplier + stiffness * excess;
  if (!equality) result = std::max(result, 0.0);
  penalty_ += result * result / (2 * stiffness);
  if (learn) multiplier = result;
  return result;
}

double GeometryConstraints::evaluate(const double* coordinates, double* gradient, bool learn) {
  penalty_ = violation = 0;
  for (size_t c = 0; c < of_chains_.size(); ++c) {
    const Chain& chain = layout_->chains[c];
    if (!std::isfinite(chain.max_length)) continue;
    // The ends: a symmetric chain's last variable and its image, or the last of each arm.
    const size_t last = chain.variables.end - 1;
    size_t other = last;
    while (layout_->variables[other].factor < 0) --other;
    const double sign = layout_->variables[last].factor < 0 ? -1 : 1;
    const double span = coordinates[other] + sign * coordinates[last];
    const double slope = add_constraint(span - chain.max_length, of_chains_[c], chain.exact, learn);
    gradient[other] += slope;
    gradient[last] += sign * slope;
  }
  add_regions(coordinates, gradient, learn);
  if (!collisions_.safe()) add_pairs(coordinates, gradient, learn);
  return penalty_;
}

void GeometryConstraints::add_regions(const double* coordinates, double* gradient, bool learn) {
  for (Bounded& each : bounded_) {
    const Point at = layout_->place(each.image, coordinates);
    if (length(at - each.seen_at) < each.clearance) continue;
    each.seen_at = at;
    each.clearance = kInfinity;
    const auto hold = [&](const Distance& distance, double& multiplier) {
      const double slope = add_constraint(distance.outside + margin_, multiplier, false, learn);
      each.clearance = std::min(each.clearance, multiplier > 0 ? 0 : -distance.outside - margin_);
      if (slope == 0) return;
      const Point normal = each.image.back(distance.normal);
      gradient[layout_->sites[each.image.site].x] += slope * normal.u;
      gradient[layout_->sites[each.image.site].y] += slope * normal.v;
    };
    hold(each.region->from_outline(at), each.of_outline);
    hold(each.region->from_keep_outs(at), each.of_keep_outs);
  }
}

void GeometryConstraints::add_pairs(const double* coordinates, double* gradient, bool learn) {
  collisions_.place(coordinates);
  const std::vector<CollisionFinder::Member>& members = collisions_.members();
  std::unordered_map<size_t, double> learned;
  double greatest = 0;
  for (const CollisionFinder::Collision& collision :
       collisions_.near_collisions(margin_ + greatest_multiplier_ / stiffness)) {
    const Site& a = layout_->sites[members[collision.earlier].image.site];
    const Site& b = layout_->sites[members[collision.later].image.site];
    // Neighbours in a row or column are held apart by their gap's bound.
    const bool own_rows = layout_->bands[members[collision.later].band].spec.kind == Kind::random;
    if (own_rows && members[collision.earlier].band == members[collision.later].band &&
        std::abs(a.row - b.row) + std::abs(a.column - b.column) <= 1) {
      continue;
    }
    const Separation& separation = collision.separation;
    const auto constant = [&](size_t k) {
      return layout_->variables[k].low == layout_->variables[k].high;
    };
    if (constant(a.x) && constant(b.x) &&
        (separation.boxed()
             ? constant(a.y) && constant(b.y)
             : layout_->bands[members[collision.later].band].spec.kind == Kind::free))
      continue;  // two pins may be at the least distance
    const size_t key = collision.earlier * members.size() + collision.later;
    const auto known = of_pairs_.find(key);
    double multiplier = known != of_pairs_.end() ? known->second : 0;
    Point apart = collisions_.at(collision.later) - collisions_.at(collision.earlier);
    if (apart == Point{}) apart = {1e-9, 1e-9};
    double excess = separation.distance + margin_ - length(apart);
    if (separation.boxed() && separation.overlap(apart) + margin_ > excess) {
      excess = separation.overlap(apart) + margin_;
      // Rectangles are parted along the axis on which they overlap less.
      const bool along_x =
          separation.box.u - std::abs(apart.u) <= separation.box.v - std::abs(apart.v);
      apart =
          along_x ? Point{std::copysign(1.0, apart.u), 0} : Point{0, std::copysign(1.0, apart.v)};
    }
    const double slope = add_constraint(excess, multiplier, false, learn);
    if (slope == 0) continue;
    if (learn) learned[key] = multiplier;
    greatest = std::max(greatest, slope);
    const auto add = [&](const CollisionFinder::Member& member, const Site& site, double sign) {
      const Point part = member.image.back(apart) * (sign * slope * member.scale / length(apart));
      gradient[site.x] += part.u;
      gradient[site.y] += part.v;
    };
    add(members[collision.earlier], a, 1);
    add(members[collision.later], b, -1);
  }
  if (!learn) return;
  of_pairs_.swap(learned);
  greatest_multiplier_ = greatest;
}

GeometryConstraints::Violations GeometryConstraints::violations(const double* coordinates) {
  constexpr double widest_margin = 0.1, rounding = 1e-10;
  const auto add = [](std::optional<double>& total, double excess) {
    const double before = total.value_or(-widest_margin);
    total = before > 0 ? before + std::max(excess, 0.0) : std::max(before, excess);
  };
  Violations found;
  for (const Bounded& each : bounded_)
    add(found.region, each.region->outside(layout_->place(each.image, coordinates)) - rounding);
  if (collisions_.safe()) return found;
  found.spacing = -widest_margin;
  collisions_.place(coordinates);
  for (const auto& [earlier, later, separation] : collisions_.near_collisions(widest_margin))
    add(found.spacing,
        separation.violation(collisions_.at(later) - collisions_.at(earlier)) - rounding);
  return found;
}

bool GeometryConstraints::satisfied(const double* coordinates) {
  for (const Bounded& each : bounded_) {
    if (each.region->outside(layout_->place(each.image, coordinates)) > 1e-10) return false;
  }
  collisions_.place(coordinates);
  return !collisions_.first_collision();
}

}  // namespace asf
