// The discrete methods, as the bindings call them.
#pragma once

#include "discrete/evolve.hpp"
#include "lattice/fourier_thinning.hpp"
#include "optimise/solve.hpp"

namespace asf {

Solution run_genetic(Problem problem, Control control, const Breeding& breeding);
// Zero trials are as many as the budget allows.
Solution run_annealing(Problem problem, Control control, size_t trials);
Solution run_fourier(Problem problem, Control control, size_t trials, const Clipping& clipping);

}  // namespace asf
