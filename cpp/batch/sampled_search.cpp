#include "batch/sampled_search.hpp"

#include <span>

namespace asf {
namespace {

using kernels::kZoom;

constexpr double kFieldTolerance = 2.3e-4;  // 0.002 dB
// The error of a cubic through a cell's ends and quarters, over the fourth power of its angle. The
// cubic along the second axis multiplies the errors of the first by at most kCubicGain.
constexpr double kCubicError = 1.0 / 1536, kCubicGain = 5.0 / 3;
// The error of a parabola through the Chebyshev points of a part, over the cube of the cell's
// angle.
constexpr double kParabolaError = 1 / (24.0 * 8 * kZoom * kZoom * kZoom);
// The element's series is true to 2e-6 while its argument, times half of q or 1, is under this.
constexpr double kSeriesReach = 0.25;
// Zooms and points of rings. Level ridges need more, and are left to the general search.
constexpr size_t kWorkForCell = 16, kSpareWork = 2000;
constexpr double kClearLead = 0.98;  // of the field, for a second peak beside the highest

double greatest_square(Point low, Point high) {
  return std::max(square(low.u), square(high.u)) + std::max(square(low.v), square(high.v));
}

double least_square(Point low, Point high) {
  return square(std::clamp(0.0, low.u, high.u)) + square(std::clamp(0.0, low.v, high.v));
}

size_t cell_index(double place, size_t count) {
  return static_cast<size_t>(
      static_cast<int>(std::clamp(place, 0.0, static_cast<double>(count) - 1)));
}

float power_above(double value) { return static_cast<float>(square(std::max(value, 0.0))); }

}  // namespace

template <class T>
void SampledSearch<T>::load(const CellGrid& grid, const T* samples, const WeightMoments& moments) {
  grid_ = &grid;
  samples_ = samples;
  moments_ = &moments;
  error_ = transform_->error(moments);
  slack_ = kCubicError * moments.fourth * (grid.planar ? kCubicGain : 1) + 4 * error_;
  hulls_.resize(grid.gain.size());
  scratch(listed_, grid.gain.size());
  T* work = scratch(work_, 8 * (grid.width + kernels::kPad));
  for (size_t row = 0; row < grid.rows; ++row) {
    float* out = &hulls_[row * grid.width];
    kernels_->hulls(transform_->window, cell(row, 0), grid.widths[row],
                    &grid.gain[row * grid.width], work, out);
    std::fill(out + grid.widths[row], out + grid.width, 0.0F);
  }
}

template <class T>
kernels::Samples<T> SampledSearch<T>::cell(size_t row, size_t column) const {
  const T* re = samples_ + row * grid_->stride + column;
  return {re, re + grid_->samples(), grid_->planar ? grid_->stride : 0};
}

template <class T>
double SampledSearch<T>::value_at(Point at) const {
  const Point place = (at - grid_->origin) * grid_->per_step;
  const size_t column = cell_index(place.u, grid_->columns), row = cell_index(place.v, grid_->rows);
  const double power = kernels_->power_at(transform_->window, cell(row, column),
                                          static_cast<T>(place.u - static_cast<double>(column)),
                                          static_cast<T>(place.v - static_cast<double>(row)));
  return std::sqrt(power * element_->gain(at));
}

template <class T>
bool SampledSearch<T>::counts(Point at) const {
  if (dot(at, at) > 1) return false;
  if (!edge_) return true;
  const Point scaled = (at - edge_->centre) / edge_->radii;
  return dot(scaled, scaled) >= 1;
}

template <class T>
double SampledSearch<T>::bend(double squared_radius) const {
  if (element_->isotropic()) return moments_->second;
  if (squared_radius >= 1) return kInfinity;
  const double of_element = (element_->exponent() + 1) * length(grid_->step) / (1 - squared_radius);
  return square(std::sqrt(moments_->second) + std::sqrt(moments_->total) * of_element);
}

template <class T>
double SampledSearch<T>::to_beat() const {
  return best_ * (1 + kFieldTolerance);
}

template <class T>
bool SampledSearch<T>::set_gain(Point middle, double squared_radius, kernels::Zoom& zoom) {
  const double about = dot(middle, middle), depth = 1 - about, exponent = element_->exponent();
  if (!((squared_radius - about) * std::max(exponent / 2, 1.0) < kSeriesReach * depth))
    return false;
  double term = element_->gain(middle);
  for (size_t k = 0; k < gain_.size(); ++k) {
    gain_[gain_.size() - 1 - k] = static_cast<float>(term);
    term *= (static_cast<double>(k) - exponent) / (static_cast<double>(k + 1) * depth);
  }
  zoom.gain = gain_.data();
  zoom.about = static_cast<float>(about);
  return true;
}

template <class T>
void SampledSearch<T>::visit(const Square& own) {
  const CellGrid& grid = *grid_;
  const Point size = grid.step * own.size, part = size * (1.0 / kZoom);
  const Point low = grid.corner(own.row, own.column) + own.from * grid.step, high = low + size;
  const Point first = low + part * 0.5;
  const double farthest = greatest_square(low, high);
  const auto single = [](double value) { return static_cast<float>(value); };
  kernels::Zoom zoom{};
  zoom.u = {own.from.u, own.size, single(first.u), single(part.u), 0, 0};
  zoom.v = {own.from.v, own.size, single(first.v), single(part.v), 0, 0};
  if (work_left_ == 0 || !(element_->isotropic() || set_gain(low + size * 0.5, farthest, zoom))) {
    doubt_ = std::max(doubt_, own.bound);
    return;
  }
  --work_left_;

  // The samples within one part of the region are kept, because they surround all of its points.
  constexpr double rounding = 1e-6;  // of a direction in single precision
  const bool on_horizon = farthest > 1;
  zoom.masked = on_horizon;
  zoom.outer = on_horizon ? single(square(1 + length(part) + rounding)) : 2;
  if (edge_) {
    const Point scale = Point{1, 1} / edge_->radii;
    if (least_square((low - edge_->centre) * scale, (high - edge_->centre) * scale) < 1) {
      zoom.masked = true;
      zoom.inner = power_above(1 - length((part + Point{rounding, rounding}) * scale));
      zoom.u.centre = single(edge_->centre.u);
      zoom.v.centre = single(edge_->centre.v);
      zoom.u.scale = single(scale.u);
      zoom.v.scale = single(scale.v);
    }
  }
  alignas(64) float powers[kZoom * kZoom];
  const float top =
      kernels_->zoom(transform_->window, cell(own.row, own.column), zoom, powers, nullptr);
  if (own.size == 1 && !on_horizon) bounds_[own.row * grid.width + own.column] = top;
  if (!zoom.masked) best_ = std::max(best_, static_cast<double>(std::sqrt(top)));
  const double next = own.size / kZoom, slack = bend(farthest) * next * next / 8;
  const bool last = slack <= kFieldTolerance * best_;
  if ((last && !zoom.masked) || top <= power_above(to_beat() - slack)) return;

  std::uint32_t listed[kZoom * kZoom];
  const size_t count = kernels::active().list_above(powers, grid.planar ? kZoom * kZoom : kZoom,
                                                    power_above(to_beat() - slack), listed);
  // High parts lie side by side. If a zoom of four of them is fine enough, they share one.
  const bool shared = grid.planar && 4 * slack <= kZoom * kZoom * kFieldTolerance * best_;
  const double side = shared ? 2 * next : next;
  const size_t before = squares_.size();
  for (const std::uint32_t index : std::span(listed, count)) {
    const std::uint32_t row = index / kZoom, column = index % kZoom;
    const double value = std::sqrt(powers[index]);
    const Point place{static_cast<double>(column), static_cast<double>(row)};
    if (zoom.masked && value > best_ && counts(first + place * part)) best_ = value;
    if (last || value + slack <= to_beat()) continue;
    const Point odd{static_cast<double>(column % 2), static_cast<double>(row % 2)};
    const Point from = own.from + (shared ? place - odd : place) * next;
    const auto fresh = std::span(squares_).subspan(before);
    if (const auto twin = std::ranges::find(fresh, from, &Square::from); twin != fresh.end()) {
      twin->bound = std::max(twin->bound, value + slack);
    } else {
      squares_.push_back({own.row, own.column, from, side, value + slack});
    }
  }
}

template <class T>
bool SampledSearch<T>::settles(size_t column) {
  const double doubt = kParabolaError * moments_->third;
  const auto between = [&](double from, double to) {
    if (from > to) return true;
    const kernels::PowerBounds crest = kernels_->crest(
        transform_->window, cell(0, column), static_cast<float>(from), static_cast<float>(to));
    best_ = std::max(best_, std::sqrt(crest.low) - doubt);
    return std::sqrt(crest.high) + doubt <= to_beat();
  };
  const double centre = (edge_->centre.u - grid_->corner(0, column).u) * grid_->per_step.u;
  const double radius = edge_->radii.u * grid_->per_step.u;
  return between(0, std::min(centre - radius, 1.0)) && between(std::max(centre + radius, 0.0), 1);
}

template <class T>
void SampledSearch<T>::visit_cell(size_t index) {
  const double bound = std::sqrt(hulls_[index]) + slack_;
  if (bound <= to_beat() || grid_->gain[index] == 0) return;
  if (edge_ && !grid_->planar && element_->isotropic() && settles(index)) return;
  const auto place = static_cast<std::uint32_t>(index),
             width = static_cast<std::uint32_t>(grid_->width);
  zoomed_ = true;
  visit({place / width, place % width, {}, 1, bound});
}

template <class T>
void SampledSearch<T>::search_cells() {
  const CellGrid& grid = *grid_;
  best_ = doubt_ = 0;
  zoomed_ = false;
  work_left_ = kWorkForCell * hulls_.size() + kSpareWork;
  squares_.clear();
  on_edge_.clear();
  bounds_ = hulls_;
  if (edge_) {
    const Point low = (edge_->centre - edge_->radii - grid.origin) * grid.per_step;
    const Point high = (edge_->centre + edge_->radii - grid.origin) * grid.per_step;
    const Point scale = Point{1, 1} / edge_->radii;
    const double hidden = square(std::max(1 - length(grid.step * scale) / kZoom, 0.0));
    for (size_t row = cell_index(low.v, grid.rows); row <= cell_index(high.v, grid.rows); ++row) {
      for (size_t k = cell_index(low.u, grid.columns); k <= cell_index(high.u, grid.columns); ++k) {
        const Point from = (grid.corner(row, k) - edge_->centre) * scale;
        bounds_[row * grid.width + k] = 0;
        if (greatest_square(from, from + grid.step * scale) >= hidden)
          on_edge_.push_back(row * grid.width + k);
      }
    }
  }
  // The cell with the highest bound comes early, because its value rules out most of the others.
  // On a line, the cells on the edge are cheap and often the highest, so they come first.
  const kernels::Kernels& k = kernels::active();
  const auto above = [&](float limit) {
    return std::span(listed_).first(
        k.list_above(bounds_.data(), bounds_.size(), limit, listed_.data()));
  };
  const auto top = above(k.greatest_outside(bounds_.data(), bounds_.size(), {}) * (1 - 1e-6F));
  const size_t first = top.empty() ? SIZE_MAX : top[0];
  for (const size_t index : on_edge_) {
    if (!grid.planar) visit_cell(index);
  }
  if (!top.empty()) visit_cell(first);
  for (const size_t index : above(to_beat() > slack_ ? power_above(to_beat() - slack_) : 0)) {
    if (index != first) visit_cell(index);
  }
  for (const size_t index : on_edge_) {
    bounds_[index] = hulls_[index];
    if (grid.planar) visit_cell(index);
  }
}

template <class T>
bool SampledSearch<T>::search_parts() {
  for (size_t i = 0; i < squares_.size(); ++i) {  // NOLINT(*-loop-convert): the list grows
    if (const Square own = squares_[i]; own.bound > to_beat()) visit(own);
  }
  return doubt_ <= to_beat();
}

template <class T>
double SampledSearch<T>::cells_bound(Point low, Point high) const {
  const CellGrid& grid = *grid_;
  const Point from = (low - grid.origin) * grid.per_step, to = (high - grid.origin) * grid.per_step;
  const size_t left = cell_index(from.u, grid.columns), right = cell_index(to.u, grid.columns);
  float top = 0;
  for (size_t row = cell_index(from.v, grid.rows); row <= cell_index(to.v, grid.rows); ++row) {
    for (size_t k = left; k <= right; ++k) top = std::max(top, bounds_[row * grid.width + k]);
    if (grid.half && from.u < 0) top = std::max(top, bounds_[(grid.rows - 1 - row) * grid.width]);
  }
  return std::sqrt(top) + slack_;
}

template <class T>
void SampledSearch<T>::bisect(const Edge& ring, const RingPoint& first, const RingPoint& last,
                              double slack) {
  const double bound = std::max(first.value, last.value) + slack;
  if (bound <= to_beat()) return;
  if (work_left_ == 0) {
    doubt_ = std::max(doubt_, bound);
    return;
  }
  --work_left_;
  const Point sum = first.turn + last.turn, turn = sum * (1 / length(sum));
  const RingPoint middle{turn, value_at(ring.centre + turn * ring.radii)};
  best_ = std::max(best_, middle.value);
  bisect(ring, first, middle, slack / 4);
  bisect(ring, middle, last, slack / 4);
}

template <class T>
void SampledSearch<T>::search_ring(const Edge& ring, std::vector<Point>& turns) {
  const CellGrid& grid = *grid_;
  if (!grid.planar) {
    for (const double u : {ring.centre.u + ring.radii.u, ring.centre.u - ring.radii.u}) {
      if (u >= grid.origin.u) best_ = std::max(best_, value_at({u, 0}));
    }
    return;
  }
  // Each arc is at most one cell long. The first half of them have u >= 0.
  const double cells = max_norm(ring.radii * grid.per_step);
  const size_t count = 4 * count_above(kPi / 2 * cells + 1);
  const double angle = 2 * kPi / static_cast<double>(count);
  if (turns.size() != count + 1) {
    turns.clear();
    for (size_t i = 0; i <= count; ++i)
      turns.push_back(heading(360 * static_cast<double>(i) / static_cast<double>(count) - 90));
  }
  const Point margin = ring.radii * (angle * angle / 8) + grid.step * (1.0 / kZoom);
  const double curved = bend(square(length(ring.centre) + max_norm(ring.radii) + length(margin)));
  const double among_samples = curved / (8 * kZoom * kZoom);
  const double slack =
      (curved * cells + std::sqrt(curved * moments_->total)) * cells * angle * angle / 8;
  for (size_t i = 0; i < (grid.half ? count / 2 : count); ++i) {
    const Point a = ring.centre + turns[i] * ring.radii,
                b = ring.centre + turns[i + 1] * ring.radii;
    const Point low{std::min(a.u, b.u), std::min(a.v, b.v)}, high = a + b - low;
    if (cells_bound(low - margin, high + margin) + among_samples <= to_beat()) continue;
    const RingPoint first{turns[i], value_at(a)}, last{turns[i + 1], value_at(b)};
    best_ = std::max({best_, first.value, last.value});
    bisect(ring, first, last, slack);
  }
}

template <class T>
std::optional<Point> SampledSearch<T>::summit() {
  edge_.reset();
  search_cells();
  if (squares_.empty() || doubt_ > kClearLead * best_) return std::nullopt;
  const auto middle = [&](const Square& own) {
    return grid_->corner(own.row, own.column) +
           (own.from + Point{0.5, 0.5} * own.size) * grid_->step;
  };
  const Point top = middle(*std::ranges::max_element(squares_, {}, &Square::bound));
  for (const Square& own : squares_) {
    if (own.bound > to_beat() && max_norm((middle(own) - top) * grid_->per_step) > 0.5)
      return std::nullopt;
  }
  return dot(top, top) < 1 ? std::optional(top) : std::nullopt;
}

template <class T>
std::optional<double> SampledSearch<T>::outside(const Edge& edge) {
  const double reach = grid_->planar ? max_norm(edge.radii) : edge.radii.u;
  if (!(length(edge.centre) + reach + length(grid_->step) / 2 < 1)) return std::nullopt;
  edge_ = {edge.centre, {edge.radii.u, grid_->planar ? edge.radii.v : 1e9}};
  search_cells();
  if (!zoomed_ && !grid_->planar) return best_;  // parabolas include the ends of their cells
  search_ring(edge, edge_turns_);
  if (element_->isotropic()) search_ring({{}, {1, 1}}, horizon_turns_);
  return search_parts() ? std::optional(best_) : std::nullopt;
}

// The power has no peak between two samples if it falls there by more than it can bend, or if it is
// concave there and was falling before.
template <class T>
std::optional<double> SampledSearch<T>::end_of_fall(double beam, int side) {
  const CellGrid& grid = *grid_;
  constexpr auto parts = static_cast<int>(kZoom);
  constexpr double part = 1.0 / kZoom;
  const double second = moments_->second * part * part,
               third = moments_->third * part * part * part;
  alignas(64) T field[2 * kZoom] = {};
  alignas(64) float powers[kZoom];
  kernels::Zoom zoom{};
  zoom.u.size = 1;
  int loaded = -1;
  const auto sample = [&](int index) {
    if (index / parts != loaded) {
      loaded = index / parts;
      kernels_->zoom(transform_->window, cell(0, static_cast<size_t>(loaded)), zoom, powers, field);
    }
    return Point{field[index % parts], field[parts + index % parts]};
  };
  // Positive weights fall for half a lobe, which is three quarters of a cell or more. Otherwise the
  // walk begins across the beam.
  const double place = (beam - grid.origin.u) * grid.per_step.u * kZoom - 0.5;
  int index = grid.half ? 3 * parts / 4 - 1
                        : static_cast<int>(side > 0 ? std::floor(place) : std::ceil(place));
  const int end = static_cast<int>(grid.columns) * parts - 1;
  if (index < 1 || index >= end) return std::nullopt;
  Point own = sample(index - side);
  double before = dot(own, own);
  own = sample(index);
  for (bool past = grid.half; index > 0 && index < end; index += side, past = true) {
    const Point next = sample(index + side);
    const double power = dot(own, own), rise = dot(next, next) - power,
                 curve = rise - power + before;
    const double rate = length(next - own) + 2 * (second + error_), size = length(own) + rate;
    const double doubt = 2 * size * third + 6 * rate * second + 8 * size * error_;
    if (!(curve + 1.5 * doubt < 0 || (past && rise + std::abs(curve) / 2 + doubt < 0))) {
      if (!past) return std::nullopt;
      return grid.origin.u + (index + 0.5) * part * grid.step.u;
    }
    before = power;
    own = next;
  }
  return std::nullopt;
}

template <class T>
std::optional<double> SampledSearch<T>::highest_sidelobe(double beam) {
  if (grid_->planar || !(grid_->half || element_->isotropic())) return std::nullopt;
  const std::optional<double> high = end_of_fall(beam, 1);
  if (!high) return std::nullopt;
  const std::optional<double> low = grid_->half ? -*high : end_of_fall(beam, -1);
  if (!low) return std::nullopt;
  const std::optional<double> found = outside({{(*low + *high) / 2, 0}, {(*high - *low) / 2, 0}});
  const double foot = std::max(value_at({*high, 0}), grid_->half ? 0 : value_at({*low, 0}));
  return found && *found * kClearLead > foot ? found : std::nullopt;
}

template class SampledSearch<float>;
template class SampledSearch<double>;

}  // namespace asf
