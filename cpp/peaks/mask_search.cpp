#include "peaks/mask_search.hpp"

namespace asf {
namespace {

constexpr double kMaskTolerance = 2e-4;  // of power: under 0.001 dB
// Of the square of the weights' sum. Rounding is not far below, so a lower power counts as this.
constexpr double kLeastMaskPower = 1e-22;
constexpr double kSmallestMaskCell = 1e-12;  // in cell radii; a table may jump at broadside
constexpr double kMaskCellsInLobe = 4;       // over such a cell the Taylor model is close
constexpr double kRimSlack = 1e-12;

// Of the gain over the visible part of a disc; for a flat one, only along v = 0.
Range gain_range(const Element& element, Point centre, double radius, bool flat) {
  if (element.isotropic()) return {1, 1};
  const double away = length(centre);
  const Range distance{std::min(std::max(away - radius, 0.0), 1.0), std::min(away + radius, 1.0)};
  if (!element.tabulated())
    return {element.gain({distance.high, 0}), element.gain({distance.low, 0})};
  const Range theta{std::asin(distance.low), std::asin(distance.high)};
  const double phi = std::atan2(centre.v, centre.u);
  const double spread = flat ? 0 : radius < away ? std::asin(radius / away) : kPi;
  Range field = element.table()->enclose(theta, {phi - spread, phi + spread}).field;
  if (flat && radius >= away) {
    const Range other = element.table()->enclose(theta, {phi + kPi, phi + kPi}).field;
    field = {std::min(field.low, other.low), std::max(field.high, other.high)};
  }
  return {square(std::max(field.low, 0.0)), square(field.high)};
}

}  // namespace

double Mask::limit_at(double u) const {
  const auto angle = [](double sine) { return std::asin(std::clamp(sine, -1.0, 1.0)); };
  const double part = first_db == last_db ? 0
                                          : (angle(span.clamp(u)) - angle(span.low)) /
                                                (angle(span.high) - angle(span.low));
  return std::pow(10, std::lerp(first_db, last_db, part) / 10);
}

bool Mask::contains(Point at) const {
  if (!disc()) return at.v == 0 && at.u >= span.low && at.u <= span.high;
  return length(at - centre) <= radius + kRimSlack && length(at) <= 1 + kRimSlack / 4;
}

void MaskSearch::load(const Array& array, const Element& element, int threads) {
  element_ = &element;
  threads_ = threads;
  whole_.load(array, Lines::none);
}

double MaskSearch::ratio(double power, double limit) const {
  power = std::max(power, kLeastMaskPower * square(whole_.total));
  return mask_->lower ? limit / power : power / limit;
}

void MaskSearch::offer(Point direction, double array_power) {
  const double power = array_power * element_->gain(direction);
  if (const double found = ratio(power, mask_->limit_at(direction.u)); found > worst_ratio_) {
    worst_ratio_ = found;
    worst_ = {direction, std::max(power, kLeastMaskPower * square(whole_.total))};
  }
}

// The nearest direction of the mask, if that is simple to find.
void MaskSearch::offer(Point direction) {
  const Mask& mask = *mask_;
  if (const double away = length(direction - mask.centre); mask.disc() && away > mask.radius)
    direction = mask.centre + (direction - mask.centre) * (mask.radius / away);
  if (mask.disc()) direction = direction * (1 / std::max(length(direction), 1.0));
  if (mask.contains(direction)) offer(direction, seen_->jet(seen_->frame.inward(direction)).power);
}

void MaskSearch::visit(Point at, double size, double parent_bound) {
  const Mask& mask = *mask_;
  const Point direction = seen_->frame.outward(at);
  const double radius = length(seen_->unit) * size;
  if (mask.disc() &&
      (length(direction - mask.centre) > mask.radius + radius || length(direction) > 1 + radius))
    return;
  counter_.spend();
  const Jet jet = seen_->jet(at);
  const TaylorModel model = seen_->model(jet, {size, size});
  const Range gain = gain_range(*element_, direction, radius, !mask.disc());
  const Range limit =
      Range::between(mask.limit_at(direction.u - radius), mask.limit_at(direction.u + radius));
  const double bound = mask.lower ? ratio((model.power - model.variation()) * gain.low, limit.high)
                                  : ratio(model.highest() * gain.high, limit.low);
  if (bound <= worst_ratio_) return;
  mask.contains(direction) ? offer(direction, jet.power) : offer(direction);
  if (size < kSmallestMaskCell) return;
  heap_.push_back({std::min(bound, parent_bound), at, size});
  std::push_heap(heap_.begin(), heap_.end());
}

Lobe MaskSearch::worst(const Mask& mask) {
  mask_ = &mask;
  worst_ratio_ = -1;
  heap_.clear();
  if (!mask.disc()) cut_.cut(whole_, {}, {1, 0});
  seen_ = mask.disc() ? &whole_ : &cut_;

  // Cells that tile the box around the mask.
  const Point half = mask.disc() ? Point{mask.radius, mask.radius} : Point{mask.span.radius(), 0};
  const Point middle =
      seen_->frame.inward(mask.disc() ? mask.centre : Point{mask.span.middle(), 0});
  const Point wanted = half * 2 / seen_->steps(kMaskCellsInLobe);
  const size_t rows = count_above(wanted.u), columns = mask.disc() ? count_above(wanted.v) : 1;
  const Point unit = half / Point{static_cast<double>(rows), static_cast<double>(columns)};
  seen_->set_unit(rows > 0 ? unit : Point{1, 0});
  seen_->expect_jets(length(middle) + length(half), threads_);
  counter_.reset(static_cast<double>(rows * columns), seen_->packed.count);

  if (!mask.disc()) {
    for (const double end : {mask.span.low, mask.span.high}) offer({end, 0});
  } else if (const double away = length(mask.centre); away > 0) {
    // The middle of its visible part, and the corners where it crosses the horizon.
    const double along = (1 + square(away) - square(mask.radius)) / (2 * away);
    const Frame frame{mask.centre * (1 / away)};
    offer(frame.outward({std::min(away, 1.0), 0}));
    for (const double side : {-1.0, 1.0}) {
      if (std::abs(along) < 1) offer(frame.outward({along, side * upward({along, 0})}));
    }
  }
  for (size_t i = 0; i < rows; ++i) {
    for (size_t k = 0; k < columns; ++k) {
      const Point place{static_cast<double>(2 * i + 1), static_cast<double>(2 * k + 1)};
      visit(middle - half + unit * place, 1, kInfinity);
    }
  }
  while (!heap_.empty() && heap_.front().bound > worst_ratio_ * (1 + kMaskTolerance)) {
    std::pop_heap(heap_.begin(), heap_.end());
    const Cell cell = heap_.back();
    heap_.pop_back();
    for (const Point side : {Point{-1, -1}, Point{1, -1}, Point{-1, 1}, Point{1, 1}}) {
      if (mask.disc() || side.v < 0)
        visit(cell.at + unit * side * (cell.size / 2), cell.size / 2, cell.bound);
    }
    SumCounter::check_queue(heap_.size());
  }
  return worst_;
}

}  // namespace asf
