#include "layout/builder.hpp"

#include <utility>

namespace asf {
namespace {

using Index = std::uint32_t;

constexpr double kWidestGap = 1e5;     // wavelengths: the longest line that a problem may have
constexpr double kMostLevels = 65535;  // of a gene
// The gaps that genes span. An aperture suits an edge that is this many of its lobes wide. Without
// max_spacing, they cover this many times the mean gap's slack, and at least a range in
// wavelengths that turns a phase at the horizon by over half a cycle.
constexpr double kSuitedLobes = 1.5, kSlackSpanned = 4, kLeastSpan = 0.6;
constexpr double kLikelyExtra = 2;  // wavelengths: so that a tight array can still open a hole
// Sliding by one gap either way brings every arrangement among other bands.
constexpr double kSlideGaps = 2;
constexpr double kSlideLevels = 64;  // where the gaps have no step to go by
// Along each side of given sites. Crossover then cuts between any two rows of the largest lattices.
constexpr int kFixedCells = 256;

// The bounds of a gap along one axis, and the lattice that its gene moves on.
struct Gaps {
  double low, high, step;
  int top;
};

Gaps gaps_along(const Geometry& spec, int axis, int bits) {
  if (spec.spacing) {
    const double gap = axis == 0 ? spec.spacing->u : spec.spacing->v;
    return {gap, gap, 0, 0};
  }
  const auto count = static_cast<double>((axis == 0 ? spec.nx : spec.ny) - 1);
  const double limit = axis == 0 ? spec.max_length.u : spec.max_length.v;
  const double low = axis == 0 ? spec.least_gaps().u : spec.least_gaps().v;
  if (count == 0 || spec.max_gap == low) return {low, low, 0, 0};
  if (spec.bits > 0) {
    const int top = (1 << spec.bits) - 1;
    return {low, spec.max_gap, (spec.max_gap - low) / top, top};
  }
  const double slack = limit - count * low;
  if (slack < 1e-9) return {low, low, 0, 0};
  // Genes have few levels, so they span only the gaps that an aperture which suits the main lobe
  // makes likely. Refinement may take a gap as far as the layout allows.
  const Ellipse edge = spec.main_lobe.value_or(Ellipse{{1, 1}});
  const double suited =
      kSuitedLobes / edge.radius_along(axis == 0 ? Point{1, 0} : Point{0, 1}) / count;
  const double mean =
      spec.exact_length ? limit / count : std::min(limit / count, std::max(suited, low));
  const double high = std::min({spec.max_gap, low + slack, low + kWidestGap});
  const double likely =
      std::min(high, std::max(mean * count / 2, low + kSlackSpanned * mean + kLikelyExtra));
  const double range =
      std::isfinite(spec.max_gap)
          ? likely - low
          : std::min(likely - low, std::max(kSlackSpanned * (mean - low), kLeastSpan));
  double step = range / ((1 << bits) - 1);
  if (spec.exact_length)
    step = (mean - low) / std::ceil((mean - low) / step);  // lands on the length
  return {low, high, step, static_cast<int>(std::min(range / step + 1e-6, kMostLevels))};
}

class Builder {
 public:
  Builder(Layout& layout, Band& band, int bits)
      : layout_(layout),
        band_(band),
        spec_(band.spec),
        mirrored_(spec_.symmetry.mirrored),
        slides_(layout.crowded || spec_.anchored),
        gaps_{gaps_along(spec_, 0, bits), gaps_along(spec_, 1, bits)} {}

  void rows_and_columns() {
    const std::vector<size_t> across = order(spec_.nx), along = order(spec_.ny);
    band_.rows = static_cast<int>(across.size());
    band_.columns = static_cast<int>(along.size());
    const bool own = spec_.kind == Kind::random;
    std::vector<std::vector<Index>> xs, ys;
    for (size_t j = 0; j < (own ? along.size() : 1); ++j)
      xs.push_back(chain(0, own ? cell(along[j], spec_.ny) : -1));
    for (size_t i = 0; i < (own ? across.size() : 1); ++i)
      ys.push_back(chain(1, own ? cell(across[i], spec_.nx) : -1));

    band_.images.resize(spec_.nx * spec_.ny);
    for (size_t i = 0; i < across.size(); ++i) {
      for (size_t j = 0; j < along.size(); ++j) {
        const auto end = [](size_t place, size_t count) {
          return place == 0 || place == count - 1;
        };
        Site site{xs[own ? j : 0][i],
                  ys[own ? i : 0][j],
                  0,
                  cell(across[i], spec_.nx),
                  cell(along[j], spec_.ny),
                  !spec_.thinning ||
                      (spec_.exact_length && end(across[i], spec_.nx) && end(along[j], spec_.ny))};
        for (const Image& image : images(site)) {
          const size_t row = image.mirror.u > 0 ? across[i] : spec_.nx - 1 - across[i];
          const size_t column = image.mirror.v > 0 ? along[j] : spec_.ny - 1 - along[j];
          band_.images[row * spec_.ny + column] = image;
          ++site.copies;
        }
        layout_.sites.push_back(site);
      }
    }
  }

  // A mirrored count that is no multiple of four puts a pair on the x axis, one at the centre or
  // both.
  void free_sites() {
    const Point size = spec_.region.size(), centre = spec_.region.centre(),
                least = spec_.least_gaps();
    const auto coordinate = [&](double middle, double span, double gap) {
      Variable variable;
      variable.factor = 0.5;
      variable.low = mirrored_ ? std::min(gap, span) : 2 * middle - span;
      variable.high = std::max(2 * middle + span, variable.low);
      return add(variable);
    };
    for (const Point pin : spec_.pins) add_given(pin, 0.5);
    const size_t count = spec_.nx - band_.images.size();
    if (mirrored_ && count % 2 == 1) add_site(0, 0);
    if (mirrored_ && count % 4 >= 2) add_site(coordinate(centre.u, size.u, least.u), 0);
    for (size_t n = 0; n < count / spec_.symmetry.images(0).size(); ++n) {
      const Index x = coordinate(centre.u, size.u, least.u);
      add_site(x, coordinate(centre.v, size.v, least.v));
    }
    band_.reach = spec_.symmetry.rotations > 1 ? Point{1, 1} * max_norm(size) : size;
  }

  // Sites get the cells of a square grid over their extent, so that crossover keeps regions
  // together.
  void fixed_sites() {
    Point low{kInfinity, kInfinity}, high = low * -1;
    for (const Point at : spec_.fixed) {
      low = {std::min(low.u, at.u), std::min(low.v, at.v)};
      high = {std::max(high.u, at.u), std::max(high.v, at.v)};
    }
    band_.reach = high - low;
    const auto cells = [&](double span) { return span > 0 ? kFixedCells : 1; };
    band_.rows = cells(band_.reach.u);
    band_.columns = cells(band_.reach.v);
    for (const Point at : spec_.fixed) {
      add_given(at, 1);
      if (std::ranges::find(spec_.pins, at) != spec_.pins.end()) layout_.sites.back().pinned = true;
      const Point part = (at - low) / (band_.reach * (1 + 1e-9) + Point{1e-30, 1e-30});
      layout_.sites.back().row = static_cast<int>(part.u * band_.rows);
      layout_.sites.back().column = static_cast<int>(part.v * band_.columns);
    }
    if (mirrored_) band_.reach = high * 2;
  }

 private:
  Index add(const Variable& variable) {
    layout_.variables.push_back(variable);
    return static_cast<Index>(layout_.variables.size() - 1);
  }

  // A symmetry takes the constant zero for a sign that the site lies on an axis.
  void add_given(Point at, double factor) {
    const auto constant = [&](double value) {
      if (value == 0 && spec_.symmetry.any()) return Index{0};
      return add({.factor = factor, .low = value / factor, .high = value / factor});
    };
    const Index x = constant(at.u);
    add_site(x, constant(at.v));
  }

  void add_site(Index x, Index y) {
    Site site{x, y, 0, 0, 0, !spec_.thinning};
    for (const Image& image : images(site)) {
      band_.images.push_back(image);
      ++site.copies;
    }
    layout_.sites.push_back(site);
  }

  // Of the site that is added next.
  [[nodiscard]] std::vector<Image> images(const Site& site) const {
    return spec_.symmetry.images(layout_.sites.size(), site.x != 0, site.y != 0);
  }

  // The places along an axis that have a site of their own, each after its inner neighbour.
  [[nodiscard]] std::vector<size_t> order(size_t count) const {
    std::vector<size_t> places;
    for (size_t i = count / 2; i < count; ++i) places.push_back(i);
    for (size_t i = count / 2; !mirrored_ && i-- > 0;) places.push_back(i);
    return places;
  }

  [[nodiscard]] int cell(size_t place, size_t count) const {
    return static_cast<int>(mirrored_ ? place - count / 2 : place);
  }

  // The middle site of a chain without symmetry.
  [[nodiscard]] Variable anchor(const Gaps& gaps, size_t count) const {
    const double range = gaps.step * gaps.top, typical = gaps.low + range / 2;
    const bool staggers = spec_.kind == Kind::random && spec_.nx > 1 && spec_.ny > 1;
    const double sweep = kSlideGaps + (spec_.anchored ? static_cast<double>(count) : 0);
    const double travel = slides_ ? std::max(range, sweep * typical) : staggers ? range : 0;
    Variable variable;
    variable.step = gaps.step > 0 ? gaps.step : travel / kSlideLevels;
    variable.top =
        travel > 0 ? static_cast<int>(std::min(travel / variable.step + 1e-6, kMostLevels)) : 0;
    variable.low = travel > 0 ? (count % 2 == 0 ? typical / 2 : 0) - travel / 2 : 0;
    variable.high = variable.low + travel;
    return variable;
  }

  // The variables of one row or column, in the order of order().
  std::vector<Index> chain(int axis, int other_cell) {
    const size_t count = axis == 0 ? spec_.nx : spec_.ny, first = layout_.variables.size();
    const Gaps& gaps = gaps_[axis];
    std::vector<Index> made;
    for (const size_t place : order(count)) {
      const bool middle = place == count / 2;
      if (middle && count % 2 == 1 && (mirrored_ || (count == 1 && !slides_))) {
        made.push_back(0);
        continue;
      }
      Variable variable{.top = gaps.top, .low = gaps.low, .high = gaps.high, .step = gaps.step};
      if (!middle) {
        variable.parent = place + 1 == count / 2 ? made.front() : made.back();
        variable.factor = place > count / 2 ? 1 : -1;
        variable.share = mirrored_ ? 2 : 1;
      } else if (mirrored_) {
        variable.factor = 0.5;
        variable.share = 1;
      } else {
        variable = spec_.kind == Kind::linear && axis == 1 ? Variable{} : anchor(gaps, count);
      }
      variable.chain = static_cast<int>(layout_.chains.size());
      variable.row = axis == 0 ? cell(place, count) : other_cell;
      variable.column = axis == 0 ? other_cell : cell(place, count);
      made.push_back(add(variable));
    }
    const auto links = static_cast<double>(count - 1);
    const double limit = count == 1  ? kInfinity
                         : axis == 0 ? spec_.max_length.u
                                     : spec_.max_length.v;
    const double most = links * gaps.top;
    const double levels =
        gaps.step > 0 ? std::min((limit - links * gaps.low) / gaps.step + 1e-4, most) : 0;
    if (layout_.variables.size() > first) {
      layout_.chains.push_back({{first, layout_.variables.size()},
                                limit,
                                spec_.exact_length && count > 1,
                                axis,
                                static_cast<std::int64_t>(levels)});
    }
    (axis == 0 ? band_.reach.u : band_.reach.v) = links * gaps.low + levels * gaps.step;
    return made;
  }

  Layout& layout_;
  Band& band_;
  const Geometry& spec_;
  bool mirrored_, slides_;  // the second: a band without symmetry may also move as a whole
  Gaps gaps_[2];
};

}  // namespace

void add_band(Layout& layout, Geometry spec, int bits) {
  Band band;
  band.spec = std::move(spec);
  band.parity = band.spec.symmetry.parity(band.spec.kind == Kind::linear);
  band.first_element = layout.element_count();
  band.variables.begin = layout.variables.size();
  band.sites.begin = layout.sites.size();
  band.chains.begin = layout.chains.size();
  Builder builder(layout, band, bits);
  if (band.spec.kind == Kind::free) {
    builder.free_sites();
  } else if (band.spec.kind == Kind::fixed) {
    builder.fixed_sites();
  } else {
    builder.rows_and_columns();
  }
  band.variables.end = layout.variables.size();
  band.sites.end = layout.sites.size();
  band.chains.end = layout.chains.size();
  layout.bands.push_back(std::move(band));
}

}  // namespace asf
