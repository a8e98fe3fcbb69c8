#include "convex/site_field.hpp"

#include <numeric>

#include "runtime/fourier.hpp"
#include "runtime/parallel.hpp"

namespace asf {
namespace {

constexpr size_t kReach = Window::kTaps / 2;  // of a window, in nodes to each side
constexpr double kSameCoordinate = 1e-9;      // wavelengths
constexpr size_t kSpotsInBlock = 1024;        // a few microseconds, which pay for a thread
constexpr size_t kRowsInBand =
    32;  // a thread spreads to so many; its first and last spots are shared

// The distinct distances of some coordinates from zero.
std::vector<double> distances(std::span<const double> coordinates) {
  std::vector<double> all(coordinates.size());
  std::ranges::transform(coordinates, all.begin(), [](double x) { return std::abs(x); });
  std::ranges::sort(all);
  const auto same = [](double a, double b) { return b - a < kSameCoordinate; };
  all.erase(std::unique(all.begin(), all.end(), same), all.end());
  return all;
}

double node(size_t index, double step) { return (static_cast<double>(index) + 0.5) * step; }

}  // namespace

void SiteField::Grid::resize(size_t down, size_t across) {
  rows = down;
  columns = padded(across);
  for (Buffer<float>& part : parts) part.assign(std::max<size_t>(2 * rows, 1) * 2 * columns, 0.0F);
}

kernels::Plane SiteField::Grid::plane(bool real) const {
  // NOLINTNEXTLINE(*-const-cast): one description serves the kernels that read and that write
  const auto data = [&](size_t part) { return const_cast<float*>(parts[part].data()); };
  return {data(0), real ? nullptr : data(1), rows > 0 ? 2 * columns : 0};
}

SiteField::Spot SiteField::Grid::spot(double down, double across) const {
  const auto split = [](double steps, size_t half) {
    const double place = steps + static_cast<double>(half) - 0.5;
    const auto cell = static_cast<size_t>(
        std::clamp(place, 1.0 * Window::kBefore, static_cast<double>(2 * half - kReach - 1)));
    return std::pair(cell - Window::kBefore,
                     static_cast<float>(2 * (place - static_cast<double>(cell)) - 1));
  };
  const auto [row, along] = rows > 0 ? split(down, rows) : std::pair(size_t{0}, 0.0F);
  const auto [column, aside] = split(across, columns);
  return {static_cast<std::uint32_t>(row * 2 * columns + column), along, aside};
}

SiteField::SiteField(const Elements& sites, Point reach, bool real, const Window& window)
    : window_(&window),
      tables_(window.tables<float>()),
      real_(real),
      planar_(sites.extent().v > 0) {
  across_ = planar_ ? plan(sites.y, reach.v) : plan(sites.x, reach.u);
  if (planar_) {
    down_ = plan(sites.x, reach.u);
    std::vector<double> rows = distances(sites.x), columns = distances(sites.y);
    lattice_ = rows.size() <= down_.positions && columns.size() <= across_.positions;
    if (lattice_) {
      down_.nodes = std::move(rows);
      across_.nodes = std::move(columns);
    }
    tabulate(down_);
    tabulate(across_);
  } else {
    plan_line();
  }
  positions_.resize(down_.positions, across_.positions);
  directions_.resize(down_.directions, across_.directions);
  place_sites(sites);
}

SiteField::Axis SiteField::plan(std::span<const double> coordinates, double reach) const {
  Axis axis;
  const double half = std::max(
      {*std::ranges::max_element(coordinates), -*std::ranges::min_element(coordinates), 0.5});
  axis.direction_step = 1 / (2 * half * window_->density);
  axis.directions = count_above(reach / axis.direction_step) + kReach;
  axis.position_step = 1 / (2 * node(axis.directions, axis.direction_step) * window_->density);
  axis.positions = count_above(half / axis.position_step) + kReach;
  for (size_t m = 0; m < axis.positions; ++m) axis.nodes.push_back(node(m, axis.position_step));
  return axis;
}

void SiteField::tabulate(Axis& axis) const {
  axis.positions = axis.nodes.size();
  const size_t wide = padded(axis.directions), narrow = padded(axis.positions);
  for (size_t odd = 0; odd < 2; ++odd) {
    axis.to_directions[odd].assign(axis.positions * wide, 0.0F);
    axis.to_positions[odd].assign(axis.directions * narrow, 0.0F);
  }
  for (size_t k = 0; k < axis.directions; ++k) {
    const double direction = node(k, axis.direction_step);
    const double boost = lattice_ ? 1 : window_->boost(direction * axis.position_step);
    for (size_t m = 0; m < axis.positions; ++m) {
      const Complex factor = phasor(axis.nodes[m] * direction) * boost;
      for (size_t odd = 0; odd < 2; ++odd)
        axis.to_directions[odd][m * wide + k] = axis.to_positions[odd][k * narrow + m] =
            static_cast<float>(odd == 0 ? factor.real() : factor.imag());
    }
  }
}

// The two steps are chosen so that their product is the reciprocal of the FFT's length. The nodes
// begin below zero, which gives each side a factor.
void SiteField::plan_line() {
  Axis& axis = across_;
  const size_t size = fast_length(
      std::max(count_above(1 / (axis.position_step * axis.direction_step)), 8 * kernels::kPad));
  const double step = 1 / (static_cast<double>(size) * axis.direction_step);
  axis.positions =
      count_above(static_cast<double>(axis.positions - kReach) * axis.position_step / step) +
      kReach;
  axis.position_step = step;
  line_.resize(size);
  const double first_position = 0.5 - static_cast<double>(padded(axis.positions));
  const double first_direction = 0.5 - static_cast<double>(padded(axis.directions));
  const auto turns = [&](double product) { return product / static_cast<double>(size); };
  for (size_t m = 0; m < 2 * padded(axis.positions); ++m)
    before_.push_back(phasor(turns(static_cast<double>(m) * first_direction)));
  for (size_t k = 0; k < 2 * padded(axis.directions); ++k) {
    const double own = static_cast<double>(k) + first_direction;
    const bool used = std::abs(own) < static_cast<double>(axis.directions);
    after_.push_back(used ? phasor(turns(own * first_position)) * window_->boost(turns(own)) : 0);
  }
}

void SiteField::place_sites(const Elements& sites) {
  const auto on_lattice = [](const Axis& axis, size_t half, double coordinate) {
    const auto place = static_cast<size_t>(
        std::ranges::upper_bound(axis.nodes, std::abs(coordinate)) - axis.nodes.begin() - 1);
    return coordinate < 0 ? half - 1 - place : half + place;
  };
  std::vector<Spot> spots;
  for (size_t n = 0; n < sites.x.size(); ++n) {
    const double x = sites.x[n], y = sites.y[n];
    if (lattice_) {
      const size_t row = on_lattice(down_, positions_.rows, x),
                   column = on_lattice(across_, positions_.columns, y);
      spots.push_back({static_cast<std::uint32_t>(row * 2 * positions_.columns + column), 0, 0});
    } else {
      spots.push_back(positions_.spot(planar_ ? x / down_.position_step : 0,
                                      (planar_ ? y : x) / across_.position_step));
    }
  }
  order_.resize(spots.size());
  std::iota(order_.begin(), order_.end(), 0);
  std::ranges::stable_sort(order_, {}, [&](size_t n) { return spots[n].first; });
  for (const size_t n : order_) {
    spots_.push_back(spots[n]);
    const double x = sites.x[n], y = sites.y[n];
    boosts_.push_back(
        static_cast<float>(window_->boost((planar_ ? y : x) * across_.direction_step) *
                           (planar_ ? window_->boost(x * down_.direction_step) : 1)));
  }
  values_.resize(2 * spots_.size());
}

SiteField::Spot SiteField::aim(Point direction) const {
  return directions_.spot(planar_ ? direction.u / down_.direction_step : 0,
                          (planar_ ? direction.v : direction.u) / across_.direction_step);
}

// Each sample of the grid adds its spots in their order, however the rows are shared out.
void SiteField::spread(const kernels::Spots& values, Grid& grid, bool real, bool ordered) const {
  const kernels::Plane plane = grid.plane(real);
  const size_t size = grid.parts[0].size();
  const bool shared =
      ordered && grid.rows > 0 && values.count > kSpotsInBlock && team_threads() > 1;
  for_blocks(size, shared ? kRowsInBand * plane.stride : size, [&](size_t first, size_t end) {
    for (float* part : {plane.re, plane.im}) {
      if (part != nullptr) std::fill(part + first, part + end, 0.0F);
    }
    const auto from = [&](size_t index) {
      const std::span all(values.spots, values.count);
      return static_cast<size_t>(std::ranges::lower_bound(all, index, {}, &Spot::first) -
                                 all.begin());
    };
    const size_t top = from(first - std::min(first, (Window::kTaps - 1) * plane.stride));
    kernels::active().spread(
        tables_, {values.spots + top, from(end) - top, values.re + top, values.im + top}, plane,
        {first, end});
  });
}

void SiteField::gather(const Grid& grid, bool real, const kernels::Spots& out) const {
  for_blocks(out.count, kSpotsInBlock, [&](size_t first, size_t end) {
    kernels::active().gather(tables_, grid.plane(real),
                             {out.spots + first, end - first, out.re + first, out.im + first});
  });
}

void SiteField::load(std::span<const double> weights) {
  const size_t count = spots_.size(), parts = real_ ? 1 : 2;
  for (size_t part = 0; part < parts; ++part) {
    float* own = &values_[part * count];
    for (size_t n = 0; n < count; ++n)
      own[n] = static_cast<float>(weights[part * count + order_[n]]) * boosts_[n];
    if (!lattice_) continue;
    std::ranges::fill(positions_.parts[part], 0.0F);
    for (size_t n = 0; n < count; ++n) positions_.parts[part][spots_[n].first] += own[n];
  }
  if (!lattice_) spread({spots_.data(), count, values_.data(), &values_[count]}, positions_, real_);
  planar_ ? transform_plane(true) : transform_line(true);
}

void SiteField::read(std::span<const Spot> spots, float* re, float* im) const {
  gather(directions_, false, {spots.data(), spots.size(), re, im});
}

void SiteField::adjoint(std::span<const Spot> spots, float* re, float* im,
                        std::span<double> gradient, bool ordered) {
  const size_t count = spots_.size();
  spread({spots.data(), spots.size(), re, im}, directions_, false, ordered);
  planar_ ? transform_plane(false) : transform_line(false);
  if (!lattice_) gather(positions_, real_, {spots_.data(), count, values_.data(), &values_[count]});
  for (size_t part = 0; part < (real_ ? 1U : 2U); ++part) {
    for (size_t n = 0; n < count; ++n) {
      const float own =
          lattice_ ? positions_.parts[part][spots_[n].first] : values_[part * count + n];
      gradient[part * count + order_[n]] = own * boosts_[n];
    }
  }
}

// The part of a grid that is even along an axis needs only cosines, and the odd part only sines,
// each on half of the nodes. So the real and the imaginary parts give eight real products of a
// quarter of the size. Each sine brings a factor j, which moves its product to the other part.
void SiteField::transform_plane(bool forward) {
  const kernels::Kernels& k = kernels::active();
  const Grid& from = forward ? positions_ : directions_;
  Grid& to = forward ? directions_ : positions_;
  const size_t given = from.rows * from.columns, halfway = from.rows * to.columns,
               wanted = to.rows * to.columns;
  float *folded = scratch(folded_, 8 * given), *between = scratch(between_, 8 * halfway),
        *unfolded = scratch(unfolded_, 8 * wanted);
  const size_t sources = forward && real_ ? 1 : 2, targets = !forward && real_ ? 1 : 2;
  const bool shared = halfway * to.rows > kSpotsInBlock * kSpotsInBlock / 16;
  const auto for_each = [&](size_t count, const auto& task) {
    for_blocks(count, shared ? 1 : count, [&](size_t first, size_t end) {
      for (size_t i = first; i < end; ++i) task(i);
    });
  };
  const auto crosses = [](size_t symmetry) {
    return symmetry == 1 || symmetry == 2 ? size_t{1} : size_t{0};
  };
  for_each(sources, [&](size_t part) {
    float* own = folded + 4 * part * given;
    k.fold_grid(
        from.parts[part].data(),
        {{own, own + given, own + 2 * given, own + 3 * given}, {}, from.rows, from.columns});
  });
  for_each(4 * sources, [&](size_t index) {
    if ((index / 4 ^ crosses(index % 4)) >= targets) return;
    const Buffer<float>& across =
        (forward ? across_.to_directions : across_.to_positions)[index % 2];
    const Buffer<float>& down = (forward ? down_.to_positions : down_.to_directions)[index / 2 % 2];
    k.f32.multiply({folded + index * given, from.columns, 1, across.data(), to.columns,
                    between + index * halfway, to.columns, from.rows, to.columns,
                    forward ? across_.positions : across_.directions, false});
    k.f32.multiply({down.data(), padded(from.rows), 1, between + index * halfway, to.columns,
                    unfolded + index * wanted, to.columns, to.rows, to.columns, from.rows, false});
  });
  for_each(targets, [&](size_t part) {
    const float turn = (part == 1) == forward ? 1.0F : -1.0F;
    kernels::Symmetries products{{}, {1, turn, turn, -1}, to.rows, to.columns};
    for (size_t symmetry = 0; symmetry < 4; ++symmetry) {
      const size_t source = part ^ crosses(symmetry);
      products.parts[symmetry] = unfolded + (4 * source + symmetry) * wanted;
      if (source >= sources) products.factors[symmetry] = 0;
    }
    k.unfold_grid(products, to.parts[part].data());
  });
}

void SiteField::transform_line(bool forward) {
  const Grid& from = forward ? positions_ : directions_;
  Grid& to = forward ? directions_ : positions_;
  const auto factor = [&](bool of_position, size_t i) {
    const Complex own = (of_position ? before_ : after_)[i];
    return forward ? own : std::conj(own);
  };
  std::ranges::fill(line_, 0.0);
  for (size_t i = 0; i < 2 * from.columns; ++i)
    line_[i % line_.size()] +=
        Complex(from.parts[0][i], forward && real_ ? 0 : from.parts[1][i]) * factor(forward, i);
  fourier({line_.data(), 1, line_.size(), line_.size(), 1, forward ? 1 : -1});
  for (size_t i = 0; i < 2 * to.columns; ++i) {
    const Complex own = line_[i % line_.size()] * factor(!forward, i);
    to.parts[0][i] = static_cast<float>(own.real());
    to.parts[1][i] = static_cast<float>(own.imag());
  }
}

}  // namespace asf
