// The exact measure of a design against a specification.
#pragma once

#include "specification/pattern.hpp"

namespace asf::sky {

// A limit at its worst point, over the beams and frequencies at which it holds. Levels are in dB.
struct LimitReading {
  double level = -kInfinity;     // relative to the limit's reference
  double relative = -kInfinity;  // to the peak of that beam
  double margin = kInfinity, excess = 0;
  Vec3 at{0, 0, 1};
  Aim aim{{0, 0, 1}};
  bool proved = false, empty = true;
  std::vector<Spot> worst{};  // of an exact measure: `at`, and the points that are nearly as bad
};

struct BeamReading {
  std::vector<LimitReading> limits;
  double level = -kInfinity;  // minus the least margin of the optimised limits
  double excess = 0;          // by how many dB the others are missed, in all
  double backoff = 0;

  // Of the beam as it is fed. Powers are in dB over the peak of one element.
  Vec3 peak{};
  double peak_db = 0, stated_db = 0, radiated_db = 0, supergain_db = 0, efficiency = 0, slope = 0;
  bool guarded = false;

  std::vector<Aim> hardest{};  // of a scan range or a band: the samples with the worst levels
  size_t patterns = 0;
  bool cut_short = false;
  double seconds = 0;  // modelled
};

// What some patterns of a beam show together. A limit may be missed by the part `leniency` of what
// the exact measure allows.
BeamReading combined(const Beam& beam, std::span<const PatternReading> patterns, double leniency);
// By how many dB the weights miss the least efficiency, or pass the guard against supergain.
double weights_excess(const Specification& spec, const Beam& beam, double efficiency,
                      double supergain);

// The frequencies of a beam's band that are always measured.
std::vector<double> band_samples(const Beam& beam, size_t count);

// The patterns with which a search begins: the fed one, and those at the ends of its ranges.
std::vector<Aim> first_aims(const Beam& beam);

// A scan range and a band are sampled, and the worst pattern of each limit is measured exactly.
BeamReading measure(const Specification& spec, const Beam& given, const Sites& sites,
                    std::span<const Complex> weights, int threads);

}  // namespace asf::sky
