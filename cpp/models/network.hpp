// How the sources at an array's ports become the currents that radiate.
#pragma once

#include <memory>
#include <mutex>
#include <span>

#include "array/packed_elements.hpp"

namespace asf {

// For given positions. Without coupling, each current would equal its source.
class Network {
 public:
  virtual ~Network() = default;

  // In place: the currents of some sources, or the transposed map.
  virtual void apply(std::span<Complex> values, bool transposed) const = 0;
  // Adds the derivatives of Re(c . currents) by the positions. `adjoint` is the transposed map of
  // c.
  virtual void add_slopes(std::span<const Complex> /*adjoint*/,
                          std::span<const Complex> /*currents*/,
                          ElementGradient& /*gradient*/) const {}
};

// Any number of threads may use one coupling.
class Coupling {
 public:
  virtual ~Coupling() = default;

  [[nodiscard]] virtual std::shared_ptr<const Network> at(const Array& array) const = 0;
  // As FieldOperator's, for the network and its gradient.
  [[nodiscard]] virtual double seconds(size_t elements) const = 0;
};

// Currents are (Z + Z_source)^-1 V, times the impedance of one dipole with its source.
std::shared_ptr<const Coupling> dipole_coupling(Complex source_ohm);
// Currents are (I - S) a. The matrix is given row by row.
std::shared_ptr<const Coupling> scattering_coupling(std::span<const Complex> matrix, size_t ports);

}  // namespace asf
