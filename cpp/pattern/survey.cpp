#include "pattern/survey.hpp"

#include <memory>
#include <stdexcept>

#include "runtime/parallel.hpp"

namespace asf {
namespace {

// The screen takes the array as flat, and is of no use if heights can change the field by more.
constexpr double kScreenedHeightError = 0.1;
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

void Surveyor::load(const Array& array, const Element& element, const Query& query, int threads) {
  element_ = &element;
  threads_ = threads;
  screened_ = nullptr;
  scan_ = 0;
  // Around a leaning line, an element that varies with phi makes ridges into peaks.
  const bool round = !element.tabulated() || !element.table()->varies_with_phi();
  whole_.load(array, query.planar ? Lines::none : round ? Lines::all : Lines::level);
  find_beam(query);
}

void Surveyor::steer(Point direction, double scan) {
  scan_ = scan;
  whole_.steering = seen_by(whole_, visible(direction)).at;
  climb_to_beam(direction);
}

Lobe Surveyor::seen_by(const Source& source, const Lobe& lobe) {
  const Point local = source.frame.inward(lobe.at);
  if (source.planar) return {local, lobe.power, lobe.w};
  if (std::abs(local.v - source.offset) < 1e-12 && !source.lean)
    return {{local.u, source.offset}, lobe.power, lobe.w};
  if (!source.lean) return {{local.u, source.offset}, lobe.power, upward({local.u, source.offset})};
  const Point axis{std::sin(*source.lean), std::cos(*source.lean)};  // in u and w
  const Point seen = Frame{axis}.inward({local.u, lobe.w});
  const double cone = std::atan2(length({seen.v, local.v}), seen.u);
  const double angle = *source.lean + (*source.lean > 0 ? -cone : cone);
  return {{std::sin(angle), 0}, lobe.power, std::max(std::cos(angle), 0.0)};
}

// Half of a line's screen skips the cells where the array factor falls, and there a table may rise.
bool Surveyor::even(const Source& source) const {
  return source.cloud.real && source.flat() && scan_ == 0 && element_->even() &&
         (source.planar || !element_->tabulated());
}

void Surveyor::screen(Source& source, double reach, bool half) {
  if (screened_ == &source && screened_reach_ == reach && screen_.half() == half) {
    screen_.rewind();
    source.set_unit(screen_.cell_radius());
    return;
  }
  screen_.build(source, reach, half, threads_);
  screened_ = &source;
  screened_reach_ = reach;
}

void Surveyor::take_cut(Point through, Point direction) {
  cut_.cut(whole_, through, direction);
  if (screened_ == &cut_) screened_ = nullptr;
}

const Buffer<Lobe>& Surveyor::peaks(Source& source, const Quest& quest) {
  const bool screened = source.height_error < kScreenedHeightError * source.total;
  source.expect_jets(quest.reach + scan_, threads_);
  if (screened) screen(source, quest.reach + scan_, quest.half);
  if (on_sphere()) return sphere_.run(source, *element_, screened ? &screen_ : nullptr, quest);
  return peaks_.run({source, *element_}, screen_, quest);
}

void Surveyor::climb_to_beam(Point from) {
  const Lobe start = seen_by(whole_, visible(from));
  if (on_sphere()) return set_beam(sphere_.climb_from(whole_, *element_, start.at, start.w));
  whole_.set_unit(whole_.steps(8) * Point{1, whole_.planar ? 1.0 : 0.0});
  set_beam(Terrain{whole_, *element_}.climb_visible(start.at));
}

void Surveyor::find_beam(const Query& query) {
  const ElementTable* table = element_->table();
  const bool upright = table == nullptr || (table->continuous() && table->field(0, 0) == 1);
  if (whole_.coherent && upright && query.beam.value_or(Point{}) == Point{}) {
    beam_ = {{}, square(whole_.total), table != nullptr ? 1.0 : 0.0};
    return;
  }
  if (query.beam) return climb_to_beam(*query.beam);
  Quest quest;
  quest.precise = true;
  quest.half = even(whole_);
  Lobe best;
  for (const Lobe& lobe : peaks(whole_, quest)) {
    if (best.power == 0 || preferred(lobe.at, best.at)) best = lobe;
  }
  if (!on_sphere() && whole_.jet({}).power >= best.power * (1 - 1e-12)) best.at = {};
  set_beam(best);
}

void Surveyor::set_beam(const Lobe& found) {
  if (!(found.power > 1e-22 * square(whole_.total))) {
    throw std::invalid_argument(
        "the pattern has no beam: the weights cancel, or the element radiates nothing there");
  }
  beam_ = found;
  beam_.at = length(found.at) < 1e-12 ? Point{} : whole_.frame.outward(found.at);
}

void Surveyor::search(Source& source, const Query& query, bool masked) {
  Quest& quest = sidelobe_quest_;
  quest.reach = query.reach;
  quest.edge.reset();
  quest.centre = {};
  quest.beam = seen_by(source, beam_);
  if (!on_sphere()) quest.beam->w = 0;
  if (masked) {
    quest.edge = query.edge->seen_in(source.frame);
    quest.centre = query.beam ? seen_by(source, visible(*query.beam)).at : quest.beam->at;
    // Only the horizon may be left, where cos^q radiates nothing.
    const Point radii = quest.edge->semi_axes;
    if (element_->exponent() > 0 &&
        std::min(radii.u, radii.v) - length(quest.centre) > 1 - kSameDistance)
      return;
  }
  quest.keep = query.keep;
  quest.precise = query.precise;
  quest.floor = query.floor * beam_.power;
  quest.ceiling = query.beam ? kInfinity : beam_.power;
  for (size_t i = 0; query.keep == 1 && i < lobes_.size(); ++i)
    quest.floor = std::max(quest.floor, lobes_[i].power);
  const auto centred = [&](Point at) { return at.u == 0 && (!source.planar || at.v == 0); };
  quest.half = even(source) && centred(quest.centre) && centred(quest.beam->at);

  const auto add = [&](Point local, const Lobe& found) {
    const Lobe lobe{source.frame.outward(local), found.power, found.w};
    const auto same = [&](const Lobe& other) {
      return std::max(max_norm(other.at - lobe.at), std::abs(other.w - lobe.w)) <
             0.1 * source.steps(8).u;
    };
    if (query.keep == 1 || std::none_of(lobes_.begin(), lobes_.end(), same)) lobes_.push_back(lobe);
  };
  for (const Lobe& lobe : peaks(source, quest)) {
    add(lobe.at, lobe);
    if (quest.half && query.keep > 1)
      add({-lobe.at.u, source.planar ? -lobe.at.v : lobe.at.v}, lobe);
  }
}

const Buffer<Lobe>& Surveyor::sidelobes(const Query& query) {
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

double Surveyor::level(const Query& query) {
  return sidelobes(query).empty() ? 0 : lobes_.front().power / beam_.power;
}

double Surveyor::level_at(Point direction) const {
  return whole_.jet(whole_.frame.inward(direction), upward(direction)).power *
         element_->gain(direction) / beam_.power;
}

double Surveyor::highest_between(double from, double to) {
  if (from == to) return level_at({from, 0});
  take_cut({}, {1, 0});
  Quest quest;
  quest.window = {from, to};
  quest.beam = beam_;
  const Buffer<Lobe>& found = peaks(cut_, quest);
  return found.empty() ? 0 : found.front().power / beam_.power;
}

Widths Surveyor::widths(Point direction, bool with_nulls) {
  if (on_sphere()) {
    Effort effort;
    effort.reset(whole_.diagonal(), whole_.cloud.count);
    return asf::widths(SpherePattern(whole_, *element_, effort),
                       {whole_.frame.inward(beam_.at), beam_.power, beam_.w},
                       whole_.frame.inward(direction), with_nulls);
  }
  take_cut(beam_.at, direction);
  cut_.set_unit({cut_.steps(16).u, 0});
  return asf::widths(Terrain{cut_, *element_}, {cut_.frame.inward(beam_.at), beam_.power},
                     with_nulls);
}

void psll(const Batch& batch, const Element& element, const Query& query, const double* beams,
          double* out, int threads) {
  const double seconds_each =
      1e-6 + static_cast<double>(batch.first.count) * (batch.first.y != nullptr ? 5e-7 : 2e-8);
  const int across = threads_for(static_cast<double>(batch.count) * seconds_each, threads);
  const size_t group = std::clamp<size_t>(batch.count / (16 * static_cast<size_t>(across)), 1, 8);
  // Allocating takes longer than surveying a small array, so a small surveyor is kept for next
  // time.
  thread_local std::unique_ptr<Surveyor> spare;
  std::vector<std::unique_ptr<Surveyor>> surveyors(static_cast<size_t>(across));
  surveyors.front() = std::move(spare);
  const auto task = [&](size_t index, int thread) {
    std::unique_ptr<Surveyor>& held = surveyors[static_cast<size_t>(thread)];
    if (!held) held = std::make_unique<Surveyor>();
    Surveyor& surveyor = *held;
    Query own = query;
    for (size_t i = index * group; i < std::min((index + 1) * group, batch.count); ++i) {
      if (beams != nullptr) own.beam = {beams[2 * i], beams[2 * i + 1]};
      try {
        surveyor.load(batch[i], element, own, batch.count == 1 ? threads : 1);
        out[i] = decibels(surveyor.level(own));
      } catch (const std::invalid_argument& error) {
        if (batch.count == 1) throw;
        throw std::invalid_argument("array " + std::to_string(i) +
                                    " of the batch: " + error.what());
      }
    }
  };
  parallel_for(ceil_div(batch.count, group), across, std::ref(task));
  if (surveyors.front() && surveyors.front()->small()) spare = std::move(surveyors.front());
}

}  // namespace asf
