// The generation loop, for every geometry and both genetic algorithms.
#pragma once

#include "discrete/operators.hpp"
#include "optimise/run.hpp"

namespace asf {

// Sees every individual or, where distances are checked after scoring, every one that is stored;
// for tests. It may be called from several threads at once.
using Inspector = std::function<void(const Design&)>;

void evolve(const DesignSpace& space, const Breeding& breeding, Run& run,
            const Inspector& inspect = {});

}  // namespace asf
