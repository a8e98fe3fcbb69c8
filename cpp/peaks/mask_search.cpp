#include "peaks/mask_search.hpp"

namespace asf {
namespace {

constexpr double kMaskTolerance = 2e-4;  // of power: under 0.001 dB
// A table's gain is bounded only to first order, so a level ridge takes very many cells. After the
// work of so many lobes the search ends at this part of the power instead, which is 0.007 dB.
constexpr size_t kLobesOfRidge = 300;
constexpr double kRidgeTolerance = 1.5e-3;
// Of the square of the weights' sum. Rounding is not far below, so a lower power counts as this.
constexpr double kLeastMaskPower = 1e-22;
constexpr double kSmallestMaskCell = 1e-12;  // in cell radii; a table may jump at broadside
constexpr double kMaskCellsInLobe = 4;       // over such a cell the Taylor model is close
constexpr double kRimSlack = 1e-12;
// Of the square of the weights' sum. Over a frequency range, a dip can run through many frequencies
// at one depth. One under -90 dB is not followed to its very bottom once the search has had ample
// work.
constexpr double kDeepDip = 1e-9;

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
  if (const Point own = Frame{axis}.inward(at); !disc()) {
    const double slack = axis == Point{1, 0} ? 0 : kRimSlack;
    return std::abs(own.v) <= slack && own.u >= span.low - slack && own.u <= span.high + slack;
  }
  return length(at - centre) <= radius + kRimSlack && length(at) <= 1 + kRimSlack / 4;
}

double Sweep::peak_at(double ratio) const {
  if (peaks.empty()) return 1;
  const auto above = std::ranges::upper_bound(peaks, ratio, {}, &Peak::ratio);
  if (above == peaks.begin()) return above->power;
  const Peak below = *(above - 1);
  if (above == peaks.end()) return below.power;
  return std::lerp(below.power, above->power, (ratio - below.ratio) / (above->ratio - below.ratio));
}

Range Sweep::peak_over(Range between) const {
  Range range = Range::between(peak_at(between.low), peak_at(between.high));
  for (auto node = std::ranges::upper_bound(peaks, between.low, {}, &Peak::ratio);
       node != peaks.end() && node->ratio < between.high; ++node)
    range.include(node->power);
  return range;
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

Point MaskSearch::seen_at(Point direction, double frequency) const {
  return seen_->frame.inward(
      frequency == 1 ? direction : sweep_->pivot + (direction - sweep_->pivot) * frequency);
}

Point MaskSearch::direction_of(Point at) const {
  return mask_->disc() ? seen_->frame.outward(at) : mask_->axis * at.u;
}

void MaskSearch::offer(Point direction, double frequency, double array_power) {
  const double power = array_power * element_->gain(direction) / sweep_->peak_at(frequency);
  if (const double found = ratio(power, mask_->limit_at(direction.u)); found > worst_ratio_) {
    worst_ratio_ = found;
    worst_frequency_ = frequency;
    worst_ = {direction, std::max(power, kLeastMaskPower * square(whole_.total))};
  }
}

// The nearest direction of the mask, if that is simple to find.
void MaskSearch::offer(Point direction, double frequency) {
  const Mask& mask = *mask_;
  if (const double away = length(direction - mask.centre); mask.disc() && away > mask.radius)
    direction = mask.centre + (direction - mask.centre) * (mask.radius / away);
  if (mask.disc()) direction = direction * (1 / std::max(length(direction), 1.0));
  if (mask.contains(direction))
    offer(direction, frequency, seen_->jet(seen_at(direction, frequency)).power);
}

void MaskSearch::visit(Point at, double size, Range ratios, double parent_bound) {
  const Mask& mask = *mask_;
  const Point direction = direction_of(at);
  const double radius = length(unit_) * size;
  if (mask.disc() &&
      (length(direction - mask.centre) > mask.radius + radius || length(direction) > 1 + radius))
    return;
  counter_.spend();
  // The box of the array's own pattern that the cell covers.
  const auto sizes = [](Point p) { return Point{std::abs(p.u), std::abs(p.v)}; };
  const Point own = mask.disc() ? unit_ : sizes(seen_->frame.inward(direction_of(unit_)));
  const Point box = own * (size * ratios.high) +
                    sizes(seen_->frame.inward(direction - sweep_->pivot)) * ratios.radius();
  const Jet jet = seen_->jet(seen_at(direction, ratios.middle()));
  const TaylorModel model = seen_->model(jet, box * seen_->per_unit);
  const Range gain = gain_range(*element_, direction, radius, !mask.disc());
  const Range limit =
      Range::between(mask.limit_at(direction.u - radius), mask.limit_at(direction.u + radius));
  const Range peak = sweep_->peak_over(ratios);
  const double bound = mask.lower ? ratio(model.lowest() * gain.low / peak.high, limit.high)
                                  : ratio(model.highest() * gain.high / peak.low, limit.low);
  if (bound <= worst_ratio_) return;
  mask.contains(direction) ? offer(direction, ratios.middle(), jet.power)
                           : offer(direction, ratios.middle());
  if (max_norm(box * seen_->per_unit) < kSmallestMaskCell) return;
  heap_.push({std::min(bound, parent_bound), at, size, ratios});
}

void MaskSearch::divide(const Cell& cell) {
  const Point direction = direction_of(cell.at);
  const Range ratios = cell.ratios;
  // Near the pivot the frequency moves no lobe, but it still changes the peak. A shift across a
  // slender array changes its pattern little, so each axis counts by the array's extent along it.
  const Range peak = sweep_->peak_over(ratios);
  const Point shift = seen_->frame.inward(direction - sweep_->pivot) * seen_->extent *
                      (1 / std::max(max_norm(seen_->extent), kRimSlack));
  const double moved = length(shift) * ratios.radius() + (1 - peak.low / peak.high) * seen_->unit.u;
  if (moved > length(unit_) * cell.size * ratios.high) {
    visit(cell.at, cell.size, {ratios.low, ratios.middle()}, cell.bound);
    visit(cell.at, cell.size, {ratios.middle(), ratios.high}, cell.bound);
    return;
  }
  for (const Point side : {Point{-1, -1}, Point{1, -1}, Point{-1, 1}, Point{1, 1}}) {
    if (mask_->disc() || side.v < 0)
      visit(cell.at + unit_ * side * (cell.size / 2), cell.size / 2, ratios, cell.bound);
  }
}

Lobe MaskSearch::worst(const Mask& mask, const Sweep& sweep) {
  mask_ = &mask;
  sweep_ = &sweep;
  worst_ratio_ = -1;
  heap_.clear();
  // Other frequencies see an interval's plane elsewhere, if the pivot is off it.
  const bool on_cut = !mask.disc() && (Frame{mask.axis}.inward(sweep.pivot).v == 0 ||
                                       (sweep.ratios.low == 1 && sweep.ratios.high == 1));
  if (on_cut) cut_.cut(whole_, {}, mask.axis);
  seen_ = on_cut ? &cut_ : &whole_;

  // Cells that tile the box around the mask.
  const Point half = mask.disc() ? Point{mask.radius, mask.radius} : Point{mask.span.radius(), 0};
  const Point middle =
      mask.disc() ? seen_->frame.inward(mask.centre) : Point{mask.span.middle(), 0};
  const Point steps = seen_->steps(kMaskCellsInLobe), wanted = half * 2 / steps;
  const size_t rows = std::max<size_t>(count_above(wanted.u), 1),
               columns = mask.disc() ? count_above(wanted.v) : 1;
  unit_ = half / Point{static_cast<double>(rows), static_cast<double>(columns)};
  seen_->set_unit(steps * Point{0.5, on_cut ? 0 : 0.5});
  seen_->expect_jets(length(middle) + length(half), threads_);
  counter_.reset(static_cast<double>(rows * columns) * (1 + sweep.ratios.radius() / steps.u),
                 seen_->packed.count);

  for (const double frequency : {sweep.ratios.low, sweep.ratios.high}) {
    if (!mask.disc()) {
      for (const double end : {mask.span.low, mask.span.high}) offer(mask.axis * end, frequency);
    } else if (const double away = length(mask.centre); away > 0) {
      // The middle of its visible part, and the corners where it crosses the horizon.
      const double along = (1 + square(away) - square(mask.radius)) / (2 * away);
      const Frame frame{mask.centre * (1 / away)};
      offer(frame.outward({std::min(away, 1.0), 0}), frequency);
      for (const double side : {-1.0, 1.0}) {
        if (std::abs(along) < 1)
          offer(frame.outward({along, side * upward({along, 0})}), frequency);
      }
    }
  }
  for (size_t i = 0; i < rows; ++i) {
    for (size_t k = 0; k < columns; ++k) {
      const Point place{static_cast<double>(2 * i + 1), static_cast<double>(2 * k + 1)};
      visit(middle - half + unit_ * place, 1, sweep.ratios, kInfinity);
    }
  }
  const auto undecided = [&](double bound) {
    const bool ridge = element_->tabulated() && counter_.ample_for(kLobesOfRidge);
    const bool deep_dip =
        mask.lower && counter_.ample_for(0) && worst_.power < kDeepDip * square(whole_.total);
    return bound > worst_ratio_ * (1 + (ridge ? kRidgeTolerance : kMaskTolerance)) && !deep_dip;
  };
  if (!heap_.run(undecided, [&](const Cell& cell) { divide(cell); })) SumCounter::give_up();
  return worst_;
}

}  // namespace asf
