// The limits of one pattern as constraints at samples, with their multipliers.
#pragma once

#include "sky/pair_power.hpp"
#include "specification/measure.hpp"
#include "specification/penalty.hpp"

namespace asf::sky {

// What the patterns of one beam share. Rule i is limit i, and the last rule keeps the main lobe
// under a ceiling, to which a shaped beam's lower limits refer.
struct BeamTerms {
  struct Rule {
    Penalty penalty;
    double margin = 0;  // in dB, by which the samples are held inside the limit
  };

  std::vector<Rule> rules;
  Penalty slope, balance, efficiency;
  // The natural logarithms of two references that are variables, with their gradients and second
  // derivatives.
  struct Free {
    double value = 0, slope = 0, curvature = 0;
  } drive, ceiling;
  double curvature = 0;  // the second derivative by one weight
  bool has_ceiling = false;
};

// The state of one evaluation, which all patterns add to.
struct Pass {
  bool learn = false;
  double level = 1;    // the field ratio at which the optimised limits have g = 0
  Penalty* optimised;  // their penalty
  double relief = 0;   // the variable that is minimised: it is subtracted from their g
  double value = 0;
  std::vector<double> heights{};  // g + y / p for each of their samples
};

class SampledPattern {
 public:
  SampledPattern(const Specification& spec, const Beam& beam, const Antenna& antenna, Aim aim,
                 bool moving);

  // Replaces the samples that are no longer needed by the reading's peaks. Later evaluations are
  // most accurate near these weights.
  void exchange(const PatternReading& reading, std::span<const Complex> weights,
                const BeamTerms& terms, double level, double backoff);
  // An evaluation has two halves, between which the caller finds the relief.
  void forward(std::span<const Complex> weights, const BeamTerms& terms, Pass& pass);
  void backward(BeamTerms& terms, Pass& pass, std::span<Complex> by_weight,
                std::span<Vec3> by_position);

  [[nodiscard]] size_t samples_of(size_t rule) const {
    return static_cast<size_t>(std::ranges::count(samples_, rule, &Sample::rule));
  }
  // Appends the rule, direction and multiplier of each sample that is at or near its limit.
  void list_multipliers(std::vector<double>& rows) const;

  Pattern pattern;
  double supergain = 0;  // at the last evaluation, if the guard applies
  // The directions whose co-polar fields stand for the peak.
  std::array<Vec3, 2> anchors{};

 private:
  struct Sample {
    std::uint32_t rule;
    Spot spot;  // its ratio is the field's magnitude at the last evaluation
    double multiplier = 0;
  };
  // g = gain * scale * magnitude + shift for the samples of a rule.
  struct Row {
    double gain = 0, shift = 0;
    size_t reference = 0;
    bool optimised = false;
    Component component = Component::co;
  };
  // The probes, which come after the lasting samples in the list of directions.
  enum Probe : std::uint8_t { kStated, kAnchor, kSlope = kAnchor + 2, kProbes = kSlope + 4 };
  static constexpr size_t kCeiling = kReferences;

  [[nodiscard]] bool is_slack(const Sample& sample) const;
  void add_rings(size_t rule, const Zone& zone);
  void add_peaks(size_t rule, std::span<const Spot> peaks, double reference);
  void list_directions(std::span<const Complex> weights);
  [[nodiscard]] size_t index_of(size_t sample) const {
    return nodes_ + sample + (sample < lasting_ ? 0 : size_t{kProbes});
  }
  [[nodiscard]] double probe(size_t which) const;
  double mean_power();  // over the sphere, or zero if no limit refers to it
  // Adds the derivative by a magnitude to the cotangent.
  void push(size_t index, Component component, double magnitude, double slope);
  void push_probe(size_t which, double slope);
  void add_pointing(BeamTerms& terms, Pass& pass, std::span<double> by_reference);

  const Specification* spec_;
  bool moving_, pinned_ = false, deep_ = false;
  std::vector<Sample> samples_;
  size_t nodes_ = 0, lasting_ = 0;  // the quadrature's directions, and the samples that always stay
  std::array<double, kProbes> probe_factors_{};
  std::array<double, 5> multipliers_{};  // of two slopes, the balance either way, and the guard
  std::vector<Row> rows_;
  std::array<double, kReferences + 1> references_{};
  double element_power_ = 0;
  std::optional<PairPower> pairs_;  // with it, the list has none of the quadrature's directions
  Directions directions_{true};
  std::vector<Complex> base_currents_, currents_, change_;
  Values base_, values_, cotangent_;
  std::vector<std::uint32_t> listed_;
};

}  // namespace asf::sky
