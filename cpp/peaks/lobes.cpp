#include "peaks/lobes.hpp"

#include <utility>

#include "runtime/watch.hpp"

namespace asf {
namespace {

constexpr double kTie = 1e-7;                        // peaks this close in power are equal
constexpr double kFloor = 1e-14;                     // lobes below -140 dB are not lobes
constexpr double kNoise = 1e-22;                     // relative to (sum |w|)^2
constexpr double kListed = 1e-3;                     // a list of lobes ends 30 dB below its second
constexpr double kSameLobe = 0.1, kSamePeak = 1e-3;  // cell radii
constexpr size_t kMostTies = 4096;
// Ordinary patterns need under one sum a cell; nearly cancelling weights need thousands.
constexpr double kAmpleSums = 1e4;
constexpr double kSpareSums = 4e6, kSumsInCell = 4000, kCostlyCells = 1e4, kSumsInOtherCell = 8;

}  // namespace

void LobeList::reset(const PeakQuery& query, double total, Resolution resolution, OnBeam on_beam) {
  query_ = &query;
  resolution_ = resolution;
  on_beam_ = std::move(on_beam);
  floor_ = std::max(kNoise * square(total), query.floor);
  if (query.beam && !query.window) floor_ = std::max(floor_, kFloor * query.beam->power);
  threshold_ = floor_;
  found_.clear();
}

void LobeList::offer(const Lobe& lobe) {
  if (lobe.power <= floor_) return;
  const PeakQuery& query = *query_;
  const auto near = [&](const Lobe& other, double radii) {
    return max_norm((lobe.at - other.at) * resolution_.per_unit) < radii &&
           std::abs(lobe.w - other.w) * resolution_.per_height < radii;
  };
  const bool ties = !query.beam;
  if (!found_.empty()) {
    if (ties ? lobe.power < threshold_
             : found_.size() >= query.keep && lobe.power <= found_.back().power)
      return;
  }
  if (!query.masked() && query.beam && (near(*query.beam, kSamePeak) || on_beam_(lobe))) return;
  const auto twin = std::find_if(found_.begin(), found_.end(),
                                 [&](const Lobe& other) { return near(other, kSameLobe); });
  if (twin != found_.end()) {
    if (twin->power >= lobe.power) return;
    found_.erase(twin);
  }
  found_.push_back(lobe);
  for (size_t i = found_.size() - 1; i > 0 && found_[i - 1].power < lobe.power; --i) {
    found_[i] = found_[i - 1];
    found_[i - 1] = lobe;
  }

  const double top = found_.front().power;
  if (ties) {
    threshold_ = top * (1 - kTie);
    std::erase_if(found_, [&](const Lobe& other) { return other.power < threshold_; });
    if (found_.size() > kMostTies) {
      found_.erase(std::max_element(found_.begin(), found_.end(), [](const Lobe& a, const Lobe& b) {
        return length(a.at) < length(b.at);
      }));
    }
    return;
  }
  if (found_.size() > query.keep) found_.pop_back();
  const double last =
      found_.size() == query.keep ? found_.back().power * (1 + resolution_.tolerance) : 0;
  // The first lobe may be a difference beam's twin, far above every sidelobe.
  const double second = found_.size() > 1 ? found_[1].power : 0;
  threshold_ = last >= query.ceiling ? kInfinity : std::max({floor_, last, second * kListed});
}

bool LobeList::cut_short(double bound) {
  const double settled = bound / (1 + resolution_.tolerance);
  if (!query_->beam || found_.empty() || found_.front().power < settled) return false;
  std::erase_if(found_, [&](const Lobe& lobe) { return lobe.power < settled; });
  return true;
}

void SumCounter::reset(double cells, size_t terms) {
  constexpr size_t terms_of_overhead = 100;
  terms_ = terms + terms_of_overhead;
  unchecked_terms_ = 0;
  ample_ = sums_ + static_cast<size_t>(kAmpleSums + kSumsInOtherCell * cells);
  limit_ = sums_ + static_cast<size_t>(kSpareSums + kSumsInCell * std::min(cells, kCostlyCells) +
                                       kSumsInOtherCell * cells);
}

void SumCounter::check() {
  unchecked_terms_ = 0;
  checkpoint();
  if (sums_ > limit_) give_up();
}

void SumCounter::give_up() {
  throw Unmeasurable(
      "the peak search gave up before it had proved a level; weights that nearly cancel are the "
      "usual cause");
}

}  // namespace asf
