#include "array/element_table.hpp"

#include <bit>
#include <stdexcept>

namespace asf {
namespace {

constexpr size_t kMostExactPatches = 16;  // more are read sooner from the pyramid
constexpr double kFloatRounding = 2e-7;
constexpr double kSameField = 1e-14;  // of the greatest: a formula's rounding

// The level of the pyramid whose blocks cover this many patches in at most five.
size_t level_for(size_t patches) {
  return std::max<size_t>(std::bit_width((patches - 1) / 4), 1) - 1;
}
size_t blocks_at(size_t level, size_t patches) { return ((patches - 1) >> (level + 1)) + 1; }

template <class Values>
void raise_to(Values& values, const Values& other) {
  for (size_t i = 0; i < values.size(); ++i) values[i] = std::max(values[i], other[i]);
}

}  // namespace

void ElementTable::Axis::assign(std::span<const double> degrees) {
  for (const double angle : degrees) nodes.push_back(angle * kPi / 180);
  for (size_t i = 1; i < nodes.size(); ++i) per_step.push_back(1 / (nodes[i] - nodes[i - 1]));
  per_mean_step = static_cast<double>(per_step.size()) / (nodes.back() - nodes.front());
}

size_t ElementTable::Axis::locate(double angle) const {
  const auto last = static_cast<double>(per_step.size() - 1);
  const auto even = static_cast<size_t>(std::clamp((angle - nodes[0]) * per_mean_step, 0.0, last));
  if (nodes[even] <= angle && angle < nodes[even + 1]) return even;
  const auto above = std::upper_bound(nodes.begin() + 1, nodes.end() - 1, angle);
  return static_cast<size_t>(above - nodes.begin()) - 1;
}

ElementTable::ElementTable(std::span<const double> theta_deg, std::span<const double> phi_deg,
                           std::span<const double> field) {
  const size_t given = phi_deg.size();
  if (theta_deg.size() < 2 || given == 0 || field.size() != theta_deg.size() * given) {
    throw std::invalid_argument("an element table needs a value for each theta and phi");
  }
  columns_ = 1;  // a table that repeats one column is that column
  for (size_t n = 0; n < field.size() && columns_ < given; ++n) {
    if (field[n] != field[n - n % given]) columns_ = given;
  }
  std::vector<double> turn(phi_deg.data(), phi_deg.data() + columns_);
  turn.push_back(turn.front() + 360);
  theta_.assign(theta_deg);
  phi_.assign(turn);
  for (const Axis* axis : {&theta_, &phi_}) {
    for (const double rate : axis->per_step) resolution_ = std::min(resolution_, 1 / rate);
  }
  const double top = *std::max_element(field.begin(), field.end());
  field_.reserve(theta_deg.size() * (columns_ + 1));
  for (size_t n = 0; n < field.size(); n += given) {
    for (size_t k = 0; k < columns_; ++k) field_.push_back(field[n + k] / top);
    field_.push_back(field[n] / top);
  }
  for (size_t k = 0; k < columns_; ++k) {
    broadside_ = std::max(broadside_, field_[k]);
    meridians_.push_back(
        {heading(turn[k]), field_[k], (field_[columns_ + 1 + k] - field_[k]) * theta_.per_step[0]});
  }
  front_rows_ = theta_.locate(kPi / 2 - kNodeWidth) + 1;
  find_shape();
  build_pyramid();
}

void ElementTable::find_shape() {
  const auto same = [](double a, double b) { return std::abs(a - b) <= kSameField; };
  const size_t width = columns_ + 1, opposite = columns_ / 2;
  for (size_t k = 0; k < columns_; ++k) {
    continuous_ = continuous_ && same(field_[k], broadside_);
    level_at_horizon_ = level_at_horizon_ && same(field_[(front_rows_ - 1) * width + k],
                                                  field_[front_rows_ * width + k]);
  }
  if (continuous_) std::fill_n(field_.begin(), width, broadside_);
  even_ = columns_ == 1 || columns_ % 2 == 0;
  for (size_t k = 0; even_ && k < opposite; ++k) {
    even_ = std::abs(phi_.nodes[k + opposite] - phi_.nodes[k] - kPi) < kNodeWidth;
    for (size_t n = k; even_ && n < field_.size(); n += width)
      even_ = same(field_[n], field_[n + opposite]);
  }
}

void ElementTable::build_pyramid() {
  constexpr float none = -std::numeric_limits<float>::infinity();
  const size_t theta_levels = level_for(front_rows_) + 1;
  phi_levels_ = level_for(columns_) + 1;
  size_t size = 0;
  for (size_t i = 0; i < theta_levels; ++i) {
    for (size_t k = 0; k < phi_levels_; ++k) {
      levels_.push_back({size, blocks_at(k, columns_)});
      size += blocks_at(i, front_rows_) * blocks_at(k, columns_);
    }
  }
  pyramid_.assign(size, {none, none, none, none, none, none, none, none});
  for (size_t row = 0; row < front_rows_; ++row) {
    for (size_t column = 0; column < columns_; ++column) {
      Ranges r;
      include(row, column, {0, 1}, {0, 1}, r);
      const auto single = [](double value) { return static_cast<float>(value); };
      raise_to(pyramid_[row / 2 * levels_[0].columns + column / 2],
               {single(r.field.high), single(r.per_theta.high), single(r.per_phi.high),
                single(r.per_arc.high), single(-r.field.low), single(-r.per_theta.low),
                single(-r.per_phi.low), single(-r.per_arc.low)});
    }
  }
  // Each level halves the columns of the one before it, or the rows of the one above it.
  for (size_t index = 1; index < levels_.size(); ++index) {
    const size_t by_columns = index % phi_levels_ != 0 ? 1 : 0;
    const size_t centred = index - (by_columns != 0 ? 1 : phi_levels_);
    const Level from = levels_[centred], to = levels_[index];
    for (size_t row = 0; row < blocks_at(centred / phi_levels_, front_rows_); ++row) {
      for (size_t column = 0; column < from.columns; ++column) {
        raise_to(
            pyramid_[to.start + (row >> (1 - by_columns)) * to.columns + (column >> by_columns)],
            pyramid_[from.start + row * from.columns + column]);
      }
    }
  }
}

double ElementTable::wrapped(double phi) const {
  const auto turns = static_cast<int>((phi - phi_.nodes[0]) * (0.5 / kPi) + 1024) - 1024;
  return phi - 2 * kPi * turns;
}

ElementTable::Local ElementTable::local(double theta, double phi) const {
  phi = wrapped(phi);
  const size_t row = theta_.locate(theta), column = phi_.locate(phi);
  const double down = theta_.part(row, theta), across = phi_.part(column, phi);
  const double *near = &field_[row * (columns_ + 1) + column], *far = near + columns_ + 1;
  const double near_step = near[1] - near[0], far_step = far[1] - far[0];
  const double a = near[0] + across * near_step, b = far[0] + across * far_step;
  return {a + down * (b - a), (b - a) * theta_.per_step[row],
          (near_step + down * (far_step - near_step)) * phi_.per_step[column],
          (far_step - near_step) * theta_.per_step[row] * phi_.per_step[column]};
}

double ElementTable::field(double theta, double phi) const {
  if (theta > theta_.nodes.back() + kNodeWidth) return 0;
  return theta == 0 ? broadside_ : local(theta, phi).field;
}

void ElementTable::include(size_t row, size_t column, Range down, Range across,
                           Ranges& ranges) const {
  const double *near = &field_[row * (columns_ + 1) + column], *far = near + columns_ + 1;
  if (near[0] + near[1] + far[0] + far[1] == 0) return ranges.field.include(0);
  const double near_step = near[1] - near[0], far_step = far[1] - far[0];
  for (const double part : {across.low, across.high}) {
    const double a = near[0] + part * near_step, b = far[0] + part * far_step;
    ranges.field.include(a + down.low * (b - a));
    ranges.field.include(a + down.high * (b - a));
    ranges.per_theta.include((b - a) * theta_.per_step[row]);
  }
  for (const double part : {down.low, down.high}) {
    const double per_phi = (near_step + part * (far_step - near_step)) * phi_.per_step[column];
    const double theta = theta_.nodes[row] + part * (theta_.nodes[row + 1] - theta_.nodes[row]);
    ranges.per_phi.include(per_phi);
    ranges.per_arc.include(row > 0 ? per_phi / theta
                                   : far_step * phi_.per_step[column] * theta_.per_step[0]);
  }
}

// Phi lies within the table's own turn.
void ElementTable::include(Range theta, Range phi, Ranges& ranges) const {
  const size_t top = std::min(theta_.locate(theta.low), front_rows_ - 1),
               bottom = std::min(theta_.locate(theta.high), front_rows_ - 1);
  const size_t left = phi_.locate(phi.low), right = phi_.locate(phi.high);
  if ((bottom - top + 1) * (right - left + 1) <= kMostExactPatches) {
    for (size_t row = top; row <= bottom; ++row) {
      const Range down{theta_.part(row, theta.low), theta_.part(row, theta.high)};
      for (size_t column = left; column <= right; ++column)
        include(row, column, down, {phi_.part(column, phi.low), phi_.part(column, phi.high)},
                ranges);
    }
    return;
  }
  const size_t i = level_for(bottom - top + 1), k = level_for(right - left + 1);
  const Level level = levels_[i * phi_levels_ + k];
  const auto block = [&](size_t row, size_t column) -> const Extremes& {
    return pyramid_[level.start + row * level.columns + column];
  };
  Extremes all = block(top >> (i + 1), left >> (k + 1));
  for (size_t row = top >> (i + 1); row <= bottom >> (i + 1); ++row) {
    for (size_t column = left >> (k + 1); column <= right >> (k + 1); ++column)
      raise_to(all, block(row, column));
  }
  const auto above = [&](size_t n) { return all[n] * (1 + std::copysign(kFloatRounding, all[n])); };
  size_t n = 0;
  for (Range* range : {&ranges.field, &ranges.per_theta, &ranges.per_phi, &ranges.per_arc}) {
    *range = {std::min(range->low, -above(n + 4)), std::max(range->high, above(n))};
    ++n;
  }
}

ElementTable::Ranges ElementTable::enclose(Range theta, Range phi) const {
  theta = {theta.low - kNodeWidth, theta.high + kNodeWidth};
  const double from = wrapped(phi.low - kNodeWidth),
               to = from + (phi.high - phi.low) + 2 * kNodeWidth;
  Ranges ranges;
  include(theta, {from, to}, ranges);
  if (to > phi_.nodes.back() && varies_with_phi())
    include(theta, {phi_.nodes[0], to - 2 * kPi}, ranges);
  return ranges;
}

double ElementTable::to_theta_node(double theta, double way) const {
  const size_t row = theta_.locate(theta + std::copysign(kNodeWidth, way));
  return std::abs(theta_.nodes[row + (way > 0 ? 1 : 0)] - theta);
}

double ElementTable::to_phi_node(double phi, double way) const {
  if (!varies_with_phi()) return kInfinity;
  const double beyond = wrapped(phi + std::copysign(kNodeWidth, way));
  return std::abs(phi_.nodes[phi_.locate(beyond) + (way > 0 ? 1 : 0)] - beyond) + kNodeWidth;
}

}  // namespace asf
