// The weights of a design as more variables of a smooth problem, after those of its layout.
//
// Weights are an amplitude for each site and a phase in turns for each element. Where nothing
// limits the amplitudes they are real and imaginary parts instead, which can pass through zero.
// A shaped beam has one more variable, the logarithm of its scale.
#pragma once

#include <vector>

#include "problem/design_space.hpp"

namespace asf {

enum class Freedom : std::uint8_t {
  all,
  any_amplitude,  // down to zero, to see which elements can be spared
  keep_steps,     // quantised amplitudes and phases stay
};

class WeightVariables {
 public:
  // Appends its variables. Those without bounds have infinite ones. With `polar`, they are always
  // amplitudes and phases.
  WeightVariables(const DesignSpace& space, std::vector<Variable>& variables, bool polar);

  // Sets its variables' bounds and values.
  void load(const Design& design, Freedom freedom, std::vector<Variable>& variables,
            std::vector<double>& values) const;
  // Writes the values of polar variables: the design's phases, and each site's given amplitude.
  void write_polar(const Design& design, const std::vector<double>& sizes,
                   std::vector<double>& values) const;
  // With a greatest amplitude of 1.
  void store(const std::vector<double>& values, Design& design) const;

  // Of a band's element, without the scale.
  [[nodiscard]] Complex weight(size_t band, size_t element, const double* values) const;
  // Takes the derivatives by its logarithm's real and imaginary parts to the variables.
  void add_gradient(size_t band, size_t element, const double* values, Complex slope,
                    double* gradient) const;
  // How much each variable moves the field, against a coordinate of an element of mean amplitude.
  // Coordinates get theirs too.
  void set_masses(const Design& design, const double* values, std::vector<double>& masses) const;

  // Zero if the band has none.
  [[nodiscard]] size_t scale(size_t band) const { return bands_[band].scale; }
  [[nodiscard]] size_t phase(size_t band, size_t element) const {
    return bands_[band].phases + element;
  }
  [[nodiscard]] size_t amplitude_of_site(size_t band, size_t site) const {
    return bands_[band].amplitudes + site - space_->bands[band].sites.begin;
  }

 private:
  struct OfBand {  // the first variable of each kind, or zero
    size_t amplitudes = 0, phases = 0, parts = 0, scale = 0;
  };
  [[nodiscard]] size_t amplitude(size_t band, size_t element) const;

  const DesignSpace* space_;
  std::vector<OfBand> bands_;
};

}  // namespace asf
