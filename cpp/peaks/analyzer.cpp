#include "peaks/analyzer.hpp"

namespace asf {
namespace {

// The cells' bounds take the array as flat, and are of no use if heights can change the field by
// more.
constexpr double kBoundedHeightError = 0.1;
constexpr double kSameDistance = 1e-7;  // in u and v

Lobe visible(Point at) { return {at, 0, upward(at)}; }

// Of equal peaks, the beam is the one nearest broadside, and then the one toward +u and +v.
bool preferred(Point a, Point b) {
  for (const double lead : {length(b) - length(a), a.u - b.u}) {
    if (std::abs(lead) > kSameDistance) return lead > 0;
  }
  return a.v > b.v;
}

}  // namespace

void PatternAnalyzer::load(const Array& array, const Element& element, const SidelobeQuery& query,
                           int threads) {
  element_ = &element;
  threads_ = threads;
  bounded_ = nullptr;
  short_line_.forget();
  scan_ = 0;
  // Around a leaning line, an element that varies with phi makes ridges into peaks.
  const bool round = !element.tabulated() || !element.table()->varies_with_phi();
  whole_.load(array, query.planar ? Lines::none : round ? Lines::all : Lines::level);
  find_beam(query);
}

void PatternAnalyzer::steer(Point direction, double scan) {
  scan_ = scan;
  whole_.steering = seen_by(whole_, visible(direction)).at;
  climb_to_beam(direction);
}

Lobe PatternAnalyzer::seen_by(const CentredArray& centred, const Lobe& lobe) {
  const Point local = centred.frame.inward(lobe.at);
  if (centred.planar) return {local, lobe.power, lobe.w};
  if (std::abs(local.v - centred.offset) < 1e-12 && !centred.lean)
    return {{local.u, centred.offset}, lobe.power, lobe.w};
  if (!centred.lean)
    return {{local.u, centred.offset}, lobe.power, upward({local.u, centred.offset})};
  const Point axis{std::sin(*centred.lean), std::cos(*centred.lean)};  // in u and w
  const Point seen = Frame{axis}.inward({local.u, lobe.w});
  const double cone = std::atan2(length({seen.v, local.v}), seen.u);
  const double angle = *centred.lean + (*centred.lean > 0 ? -cone : cone);
  return {{std::sin(angle), 0}, lobe.power, std::max(std::cos(angle), 0.0)};
}

// Searching half of a line skips the cells where the array factor falls, and there a table may
// rise.
bool PatternAnalyzer::even(const CentredArray& centred) const {
  return centred.packed.real && centred.flat() && scan_ == 0 && element_->even() &&
         (centred.planar || !element_->tabulated());
}

void PatternAnalyzer::bound_cells(CentredArray& centred, double reach, bool half) {
  if (bounded_ == &centred && bounded_reach_ == reach && cell_bounds_.half() == half) {
    cell_bounds_.rewind();
    centred.set_unit(cell_bounds_.cell_radius());
    return;
  }
  bounded_ = nullptr;  // an interruption leaves the bounds half built
  cell_bounds_.build(centred, reach, half, threads_);
  bounded_ = &centred;
  bounded_reach_ = reach;
}

void PatternAnalyzer::take_cut(Point through, Point direction) {
  cut_.cut(whole_, through, direction);
  short_line_.forget();
  if (bounded_ == &cut_) bounded_ = nullptr;
}

const Buffer<Lobe>& PatternAnalyzer::peaks(CentredArray& centred, const PeakQuery& peak_query) {
  if (!centred.planar && centred.flat() && element_->isotropic() && peak_query.keep == 1 &&
      scan_ == 0) {
    if (const std::optional<Lobe> lobe = short_line_.highest(centred, peak_query)) {
      single_.clear();
      if (lobe->power > 0) single_.push_back(*lobe);
      return single_;
    }
  }
  const bool bounded = centred.height_error < kBoundedHeightError * centred.total;
  centred.expect_jets(peak_query.reach + scan_, threads_);
  if (bounded) bound_cells(centred, peak_query.reach + scan_, peak_query.half);
  if (on_sphere())
    return sphere_.run(centred, *element_, bounded ? &cell_bounds_ : nullptr, peak_query);
  return peaks_.run({centred, *element_}, cell_bounds_, peak_query);
}

void PatternAnalyzer::climb_to_beam(Point from) {
  const Lobe start = seen_by(whole_, visible(from));
  if (on_sphere()) return set_beam(sphere_.climb_from(whole_, *element_, start.at, start.w));
  whole_.set_unit(whole_.steps(8) * Point{1, whole_.planar ? 1.0 : 0.0});
  set_beam(PowerPattern{whole_, *element_}.climb_visible(start.at));
}

void PatternAnalyzer::find_beam(const SidelobeQuery& query) {
  const ElementTable* table = element_->table();
  const bool upright = table == nullptr || (table->continuous() && table->field(0, 0) == 1);
  if (whole_.coherent && upright && query.beam.value_or(Point{}) == Point{}) {
    beam_ = {{}, square(whole_.total), table != nullptr ? 1.0 : 0.0};
    return;
  }
  if (query.beam && query.climb) return climb_to_beam(*query.beam);
  if (query.beam) {
    Lobe given = seen_by(whole_, visible(*query.beam));
    given.power = whole_.jet(given.at, given.w).power * element_->gain(*query.beam);
    return set_beam(given);
  }
  PeakQuery peak_query;
  peak_query.precise = true;
  peak_query.half = even(whole_);
  Lobe best;
  for (const Lobe& lobe : peaks(whole_, peak_query)) {
    if (best.power == 0 || preferred(lobe.at, best.at)) best = lobe;
  }
  if (!on_sphere() && whole_.jet({}).power >= best.power * (1 - 1e-12)) best.at = {};
  set_beam(best);
}

void PatternAnalyzer::set_beam(const Lobe& found) {
  if (!(found.power > 1e-22 * square(whole_.total))) {
    throw NoBeam(
        "the pattern has no beam: the weights cancel, or the element radiates nothing there");
  }
  beam_ = found;
  beam_.at = length(found.at) < 1e-12 ? Point{} : whole_.frame.outward(found.at);
}

void PatternAnalyzer::search(CentredArray& centred, const SidelobeQuery& query, bool masked) {
  PeakQuery& peak_query = peak_query_;
  peak_query.reach = query.reach;
  peak_query.edge.reset();
  peak_query.centre = {};
  peak_query.beam = seen_by(centred, beam_);
  if (!on_sphere()) peak_query.beam->w = 0;
  if (masked) {
    peak_query.edge = query.edge->seen_in(centred.frame);
    peak_query.centre =
        query.beam ? seen_by(centred, visible(*query.beam)).at : peak_query.beam->at;
    // Only the horizon may be left, where cos^q radiates nothing.
    const Point radii = peak_query.edge->semi_axes;
    if (element_->exponent() > 0 &&
        std::min(radii.u, radii.v) - length(peak_query.centre) > 1 - kSameDistance)
      return;
  }
  peak_query.keep = query.keep;
  peak_query.precise = query.precise;
  peak_query.floor = query.floor * beam_.power;
  peak_query.ceiling = query.beam ? kInfinity : beam_.power;
  for (size_t i = 0; query.keep == 1 && i < lobes_.size(); ++i)
    peak_query.floor = std::max(peak_query.floor, lobes_[i].power);
  const auto at_centre = [&](Point at) { return at.u == 0 && (!centred.planar || at.v == 0); };
  peak_query.half = even(centred) && at_centre(peak_query.centre) && at_centre(peak_query.beam->at);

  const auto add = [&](Point local, const Lobe& found) {
    const Lobe lobe{centred.frame.outward(local), found.power, found.w};
    const auto same = [&](const Lobe& other) {
      return std::max(max_norm(other.at - lobe.at), std::abs(other.w - lobe.w)) <
             0.1 * centred.steps(8).u;
    };
    if (query.keep == 1 || std::none_of(lobes_.begin(), lobes_.end(), same)) lobes_.push_back(lobe);
  };
  for (const Lobe& lobe : peaks(centred, peak_query)) {
    add(lobe.at, lobe);
    if (peak_query.half && query.keep > 1)
      add({-lobe.at.u, centred.planar ? -lobe.at.v : lobe.at.v}, lobe);
  }
}

const Buffer<Lobe>& PatternAnalyzer::sidelobes(const SidelobeQuery& query) {
  lobes_.clear();
  const auto search_all = [&](bool masked) {
    if (query.cuts.empty()) search(whole_, query, masked);
    for (const Point direction : query.cuts) {
      if (axis() == direction) {
        search(whole_, query, masked);
        continue;
      }
      take_cut(masked ? query.beam.value_or(beam_.at) : beam_.at, direction);
      if (std::abs(cut_.offset) < query.reach - 1e-12) search(cut_, query, masked);
    }
  };
  search_all(query.edge.has_value());
  if (query.edge && query.single_lobe) search_all(false);
  if (lobes_.size() > 1) {
    std::stable_sort(lobes_.begin(), lobes_.end(),
                     [](const Lobe& a, const Lobe& b) { return a.power > b.power; });
    lobes_.resize(std::min(lobes_.size(), query.keep));
  }
  return lobes_;
}

double PatternAnalyzer::level(const SidelobeQuery& query) {
  return sidelobes(query).empty() ? 0 : lobes_.front().power / beam_.power;
}

double PatternAnalyzer::level_at(Point direction) const {
  return whole_.jet(whole_.frame.inward(direction), upward(direction)).power *
         element_->gain(direction) / beam_.power;
}

double PatternAnalyzer::highest_between(double from, double to) {
  if (from == to) return level_at({from, 0});
  take_cut({}, {1, 0});
  PeakQuery peak_query;
  peak_query.window = {from, to};
  peak_query.beam = beam_;
  const Buffer<Lobe>& found = peaks(cut_, peak_query);
  return found.empty() ? 0 : found.front().power / beam_.power;
}

Widths PatternAnalyzer::flat_widths(Point direction, double null_ceiling) {
  take_cut(beam_.at, direction);
  cut_.set_unit({cut_.steps(16).u, 0});
  return asf::widths(PowerPattern{cut_, *element_}, {cut_.frame.inward(beam_.at), beam_.power},
                     null_ceiling);
}

// Near the horizon, a cut that does not pass through broadside is a small circle of the sphere,
// which may lie wholly within the beam. The great circle that heads the same way is then used.
Widths PatternAnalyzer::widths(Point direction, double null_ceiling) {
  SumCounter counter;
  counter.reset(whole_.diagonal(), whole_.packed.count);
  const SpherePattern pattern(whole_, *element_, counter);
  const Lobe beam{whole_.frame.inward(beam_.at), beam_.power,
                  on_sphere() ? beam_.w : upward(beam_.at)};
  const Point heading = whole_.frame.inward(direction);
  const Widths on_cut = on_sphere() ? asf::widths(pattern, beam, heading, null_ceiling)
                                    : flat_widths(direction, null_ceiling);
  const double aside = std::abs(Frame{direction}.inward(beam_.at).v);
  const double visible_deg = 2 * std::acos(std::min(aside, 1.0)) * 180 / kPi;
  const bool left_the_beam = whole_.flat() ? aside < kSameDistance || !whole_.planar ||
                                                 on_cut.half_power < visible_deg - kSameDistance
                                           : !std::isnan(on_cut.half_power);
  return left_the_beam ? on_cut : great_circle_widths(pattern, beam, heading, null_ceiling);
}

}  // namespace asf
