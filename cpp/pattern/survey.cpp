#include "pattern/survey.hpp"

#include <memory>
#include <stdexcept>

#include "pattern/widths.hpp"
#include "runtime/parallel.hpp"

namespace asf {

void Surveyor::load(const Array& array, const Element& element, const Query& query, int threads) {
  element_ = &element;
  threads_ = threads;
  screened_ = nullptr;
  whole_.load(array);
  find_beam(query);
}

void Surveyor::screen(Source& source, double reach, bool half) {
  if (screened_ == &whole_ && &source == &whole_ && screened_reach_ == reach &&
      screen_.half() == half) {
    screen_.rewind();
    return;
  }
  screen_.build(source, reach, half, threads_);
  screened_ = &source;
  screened_reach_ = reach;
}

void Surveyor::find_beam(const Query& query) {
  const bool even = !element_->tabulated();
  if (whole_.coherent && even && query.beam.value_or(Point{}) == Point{}) {
    beam_ = {{}, square(whole_.total)};
    return;
  }
  const Terrain terrain{whole_, *element_};
  if (query.beam) {
    Point from = whole_.frame.inward(*query.beam);
    if (!whole_.planar) from.v = 0;
    whole_.set_unit(whole_.steps(8) * Point{1, whole_.planar ? 1.0 : 0.0});
    beam_ = terrain.climb_visible(from);
  } else {
    screen(whole_, 1, even && whole_.cloud.real);
    Quest quest;
    quest.precise = true;
    beam_ = {};
    for (const Lobe& lobe : peaks_.run(terrain, screen_, quest)) {
      const double nearer = length(beam_.at) - length(lobe.at);
      if (beam_.power == 0 || nearer > 1e-7 || (nearer > -1e-7 && lobe.at.u > beam_.at.u))
        beam_ = lobe;
    }
    if (beam_.power > 0 && length(beam_.at) > 1 - 1e-6) beam_ = terrain.climb_visible(beam_.at);
    if (beam_.power > 0 && terrain.height(Point{}) >= beam_.power * (1 - 1e-12)) beam_.at = {};
  }
  if (!(beam_.power > 1e-22 * square(whole_.total))) {
    throw std::invalid_argument(
        "the pattern has no beam: the weights cancel, or the element radiates nothing there");
  }
  beam_.at = length(beam_.at) < 1e-12 ? Point{} : whole_.frame.outward(beam_.at);
}

void Surveyor::search(Source& source, const Query& query) {
  const auto inward = [&](Point at) {
    const Point local = source.frame.inward(at);
    return source.planar ? local : Point{local.u, source.offset};
  };
  Quest quest;
  quest.reach = query.reach;
  quest.edge = query.edge;
  if (query.edge) quest.centre = inward(query.beam.value_or(beam_.at));
  quest.beam = {inward(beam_.at), beam_.power};
  quest.keep = query.keep;
  quest.precise = query.precise;
  const auto centred = [&](Point at) { return at.u == 0 && (!source.planar || at.v == 0); };
  const bool half = source.cloud.real && !element_->tabulated() && centred(quest.centre) &&
                    centred(quest.beam->at);
  screen(source, query.reach, half);

  const auto add = [&](Point local, double power) {
    const Point at = source.frame.outward(local);
    const auto same = [&](const Lobe& lobe) {
      return max_norm(lobe.at - at) < 0.1 * source.unit.u;
    };
    if (query.keep == 1 || std::none_of(lobes_.begin(), lobes_.end(), same))
      lobes_.push_back({at, power});
  };
  for (const Lobe& lobe : peaks_.run({source, *element_}, screen_, quest)) {
    add(lobe.at, lobe.power);
    if (half && query.keep > 1)
      add({-lobe.at.u, source.planar ? -lobe.at.v : lobe.at.v}, lobe.power);
  }
}

const Buffer<Lobe>& Surveyor::sidelobes(const Query& query) {
  lobes_.clear();
  if (query.cuts.empty()) search(whole_, query);
  for (const Point direction : query.cuts) {
    if (!whole_.planar && direction == whole_.frame.axis) {
      search(whole_, query);
      continue;
    }
    cut_.cut(whole_, query.edge ? query.beam.value_or(beam_.at) : beam_.at, direction);
    if (std::abs(cut_.offset) < query.reach - 1e-12) search(cut_, query);
  }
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
  return whole_.jet(whole_.frame.inward(direction)).power * element_->gain(direction) / beam_.power;
}

double Surveyor::highest_between(double from, double to) {
  if (from == to) return level_at({from, 0});
  cut_.cut(whole_, {}, {1, 0});
  const Terrain terrain{cut_, *element_};
  screen(cut_, 1, false);
  Quest quest;
  quest.window = {from, to};
  quest.beam = beam_;
  const Buffer<Lobe>& found = peaks_.run(terrain, screen_, quest);
  return found.empty() ? 0 : found.front().power / beam_.power;
}

Widths Surveyor::widths(Point direction, bool with_nulls) {
  cut_.cut(whole_, beam_.at, direction);
  cut_.set_unit({cut_.steps(16).u, 0});
  const Terrain terrain{cut_, *element_};
  const Lobe beam{cut_.frame.inward(beam_.at), beam_.power};
  const double half_power = half_power_width(terrain, beam);
  return {half_power, with_nulls ? first_null_width(terrain, beam) : std::nan("")};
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
