#include "layout/encoding.hpp"

namespace asf {
namespace {

constexpr Range kDrawnFill{0.5, 1};  // few good designs have most of their sites off

}  // namespace

Encoding::Encoding(const Layout& layout)
    : layout_(&layout),
      sites_at_(layout.variables.size()),
      collisions_(layout),
      first_member_(sites_at_, 0),
      coordinates_(sites_at_, 0.0) {
  links_.reserve(sites_at_);
  for (const Variable& v : layout.variables)
    links_.push_back({v.factor * v.low, v.factor * v.step, v.parent});
  for (size_t c = 0; c < layout.chains.size(); ++c) {
    if (std::isfinite(layout.chains[c].max_length)) limited_chains_.push_back(c);
  }
  for (const Band& band : layout.bands) {
    for (size_t s = band.sites.begin; band.spec.thinning && s < band.sites.end; ++s) {
      if (layout.sites[s].pinned) pinned_.push_back(s);
    }
  }
  loose_ = layout.bands.size() == 1 && layout.bands[0].spec.active == 0 && pinned_.empty() &&
           limited_chains_.empty() && collisions_.safe();
  for (size_t n = collisions_.members().size(); n-- > 0;) {
    const Site& site = layout.sites[collisions_.members()[n].image.site];
    first_member_[site.x] = first_member_[site.y] = n;
  }
}

void Encoding::draw(Gene* genome, Random& random) const {
  for (size_t k = 0; k < sites_at_; ++k)
    genome[k] = static_cast<Gene>(random.among(0, layout_->variables[k].top));
  for (const Band& band : layout_->bands) {
    const double fill = band.spec.active > 0 ? static_cast<double>(band.spec.active) /
                                                   static_cast<double>(band.images.size())
                                             : random.uniform(kDrawnFill);
    for (size_t s = band.sites.begin; s < band.sites.end; ++s) {
      on(genome)[s] = static_cast<Gene>(layout_->sites[s].pinned || random.chance(fill));
    }
  }
}

void Encoding::decode(const Gene* genome, Span variables) {
  double* at = coordinates_.data();
  const Link* links = links_.data();
#pragma GCC unroll 4
  for (size_t k = variables.begin; k < variables.end; ++k) {
    at[k] = at[links[k].parent] + (links[k].base + links[k].rate * genome[k]);
  }
}

bool Encoding::collision_free() {
  if (collisions_.safe()) return true;
  collisions_.place(coordinates_.data());
  return !collisions_.first_collision();
}

Arrangement Encoding::design(const Gene* genome) const {
  Arrangement result{std::vector<double>(sites_at_), {on(genome), genome + size()}};
  for (size_t k = 0; k < sites_at_; ++k) {
    const Variable& v = layout_->variables[k];
    result.values[k] = std::min(v.low + v.step * genome[k], v.high);
  }
  return result;
}

void Encoding::encode(const Arrangement& design, Gene* genome) const {
  for (size_t k = 0; k < sites_at_; ++k) {
    const Variable& v = layout_->variables[k];
    const double level =
        v.top == 0 ? 0 : std::clamp((design.values[k] - v.low) / v.step, 0.0, 1.0 * v.top);
    genome[k] = static_cast<Gene>(std::lround(level));
  }
  std::copy(design.on.begin(), design.on.end(), on(genome));
}

}  // namespace asf
