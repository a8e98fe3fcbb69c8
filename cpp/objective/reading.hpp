// What the exact measure finds.
#pragma once

#include "array/geometry.hpp"

namespace asf {

// Of one limit.
struct Reading {
  double level = 0;      // the power at its region's worst point, relative to the beam's
  Point at{};            // that point, for sidelobes and masks
  double excess = 0;     // how far the limit is missed, in dB
  double margin = 0;     // by how many dB a mask, a null or an efficiency is met
  double frequency = 1;  // at which it is worst, as a ratio
  Point beam{};          // and, for sidelobes and pointing, where the beam is then meant to point
  double width_deg = 0;  // of the beam, for a limit on it; infinite if the beam never falls 3 dB
};

// How a scan range and a frequency range were covered.
struct Coverage {
  size_t patterns = 0;  // measured one by one, each of one beam at one frequency
  double seconds = 0;   // modelled, for all of those
  bool sampled_beams = false, sampled_frequencies = false;  // a worse one may lie between those
  bool cut_short = false;  // the time ran out before all that were planned had been measured
};

struct Evaluation {
  std::vector<Reading> readings;  // of the minimised region, and then of each limit
  Point peak;                     // of the beam
  // Of a pencil beam: its peak over the power in its stated direction. Under squint, the greatest.
  Reading pointing;
  Reading scanned_pointing;  // the same for the worst of the beams that were measured one by one
  Coverage coverage;
  double seconds = 0;            // a model of the time that all this took on one core
  std::vector<Complex> weights;  // of the elements, if the goal determines them, as a fit does

  [[nodiscard]] double level() const { return readings.front().level; }
  [[nodiscard]] double excess() const {
    double sum = 0;
    for (const Reading& reading : readings) sum += reading.excess;
    return sum;
  }
};

}  // namespace asf
