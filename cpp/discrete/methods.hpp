// The discrete methods, as the bindings call them.
#pragma once

#include "discrete/evolve.hpp"
#include "lattice/fourier_thinning.hpp"
#include "optimise/solve.hpp"

namespace asf {

Solution run_genetic(Problem problem, Control control, const Breeding& breeding);
// The searches that a trial of `auto` may use. _methods/native.py chooses them.
struct Recipe {
  bool annealing = true;  // of on/off states and gaps, with equal weights
  bool fourier = false;   // thinning by the FFT, which needs sites on a lattice
  bool weights = false;   // descent on all that is continuous, and annealing of the weights' steps
};
// Zero trials are as many as the budget allows.
Solution run_annealing(Problem problem, Control control, size_t trials, const Recipe& recipe = {});
Solution run_fourier(Problem problem, Control control, size_t trials, const Clipping& clipping);

}  // namespace asf
