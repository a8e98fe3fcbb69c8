// The estimated time of each basic operation on one core, in seconds.
//
// A search without a time limit counts its budget in these estimates, so that a seed gives the same
// design on every machine and with any number of threads. The estimates also decide how many
// threads a sum is worth.
//
// They are rough, rounded figures for an x86-64 core with AVX-512, and are never calibrated when
// the library runs. An estimate that is too high leaves a search fewer trials, and one that is too
// low makes the search overrun its usual time. Changing one changes seeded results. To check them,
// time `auto` on one thread without a limit, and compare that with Restarts::budget.
#pragma once

namespace asf {

// Array factors. These only size tasks and teams of threads, and change no result.
constexpr double kDirectSeconds = 1e-9;  // one element in one scattered direction
constexpr double kGridSeconds = 1e-10;   // one element at one point of a grid
constexpr double kTermSeconds = 5e-11;   // the same in single precision, for the bounds of cells
constexpr double kDrawSeconds = 1e-8;    // the random errors of one element

// Directivity.
constexpr double kInterpolationSeconds = 2.5e-7;  // one direction, along one axis of a coarse grid
constexpr double kHostImportSeconds = 0.1;  // loading the host's FFT, which may be needed once

// The exact measure.
constexpr double kLoadSeconds = 6e-8;         // loading one element
constexpr double kSampleTermSeconds = 1e-10;  // one element's term of one sample
constexpr double kBoundSeconds = 3e-9;        // the bound around one sample
// The proof of one beam's level, by [line or plane][without or with an element table].
constexpr double kProofSeconds[2][2] = {{3e-6, 4e-5}, {3e-5, 3e-4}};
constexpr double kMaskCellSeconds = 3e-7;     // one cell of a mask
constexpr double kMaskTermSeconds = 2e-9;     // one element's term in that cell
constexpr double kRippleSeconds = 1.5e-8;     // one element, for each of many lobes of equal level
constexpr double kClosingSecondsEach = 1e-5;  // one element's share of the result's other figures

// The smooth objective.
constexpr double kCallSeconds = 2e-6;         // one evaluation, besides the items below
constexpr double kSampleSeconds = 3e-9;       // the power and the norm at one sample
constexpr double kProductSeconds = 4e-11;     // one multiply-add of a matrix product
constexpr double kPhasorSeconds = 1.2e-9;     // one phase factor
constexpr double kVariableSeconds = 2.5e-7;   // one variable's sine, and its share of L-BFGS
constexpr double kFitPhasorSeconds = 1.3e-9;  // one phase factor of a least-squares fit
constexpr double kFactorSeconds = 1e-9;       // one step of that fit's factorisation
constexpr double kTrialSeconds = 1e-4;  // one trial besides its evaluations, so every budget ends

// Coupling.
constexpr double kPairSeconds = 1.5e-7;    // the mutual impedance of two dipoles
constexpr double kComplexSeconds = 8e-10;  // one complex multiply-add
constexpr double kKeptSeconds = 2e-9;      // one stored value of an embedded pattern, used twice
constexpr double kFreshSeconds = 3e-8;     // one such value that must be interpolated

// Fields in any directions.
constexpr double kTransformSeconds = 2e-7;  // from the sites to a grid, for each square lobe
constexpr double kSpotSeconds = 1.5e-8;     // interpolating that grid in one direction
constexpr double kRowSeconds = 2e-10;       // one tabulated response
constexpr double kPlaceSeconds = 1.5e-7;  // one direction of a search for peaks, besides its field

// The genetic algorithms.
constexpr double kBreedingSeconds = 1e-7;  // making one child
constexpr double kArmSeconds = 3e-9;       // finding a site's row of the table from its genes
constexpr double kSiteSeconds = 1.5e-8;    // finding that row from the site's coordinates
constexpr double kTableSeconds = 1.5e-11;  // adding one value from a table
constexpr double kSumSeconds = 5e-11;      // adding one value that must be computed

// Annealing.
constexpr double kMoveSeconds = 4e-7;      // one change of a gap or of a site's state
constexpr double kStepSeconds = 2e-7;      // one change of a quantised weight
constexpr double kValueSeconds = 2e-10;    // each value of the field that such a change touches
constexpr double kResponseSeconds = 1e-8;  // tabulating one element's response in one direction

// Thinning a lattice with the FFT.
constexpr double kHostSeconds = 3e-5;     // the calls to the host's FFT in one iteration
constexpr double kBinSeconds = 8e-9;      // one bin of the transform
constexpr double kBetweenSeconds = 6e-8;  // one direction between the bins
constexpr double kLookSeconds = 3e-9;     // examining one site for a switch

}  // namespace asf
