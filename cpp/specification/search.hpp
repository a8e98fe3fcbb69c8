// The search for a design that meets a specification.
#pragma once

#include "optimise/solve.hpp"
#include "specification/measure.hpp"

namespace asf::sky {

// `solution` has an array for each beam. `multipliers` are as Lagrangian::multipliers() gives them.
struct Found {
  Solution solution;
  std::vector<std::uint32_t> groups;
  std::vector<double> multipliers;
  std::vector<BeamReading> readings;  // of each beam, or none
};

// With no `trials`, the budget decides how many there are. The control's incumbent has an array
// for each beam. `edge` is that of a main lobe, and only guides the starting positions.
Found search(Specification spec, std::optional<Ellipse> edge, Control control, size_t trials);

}  // namespace asf::sky
