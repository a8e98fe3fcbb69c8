// Small problems for the native tests.
#pragma once

#include "discrete/methods.hpp"

namespace asf::tests {

// One array with the state that it radiates in.
struct Case : Geometry, State {};

// Arrays that have the same model belong to one state, and to a board each.
inline Problem problem_of(const std::vector<Case>& cases) {
  Problem problem{{cases.begin(), cases.end()}, {}, 0.05};
  for (size_t a = 0; a < cases.size(); ++a) {
    if (a > 0 && !cases[a].model->plain() && cases[a].model == cases[a - 1].model) {
      problem.arrays[a].board = static_cast<int>(problem.states.back().arrays.end++);
    } else {
      problem.states.emplace_back(cases[a]).arrays = {a, a + 1};
    }
  }
  return problem;
}

inline Case case_of(Kind kind, size_t nx, size_t ny, bool symmetric, std::vector<Point> cuts = {}) {
  Case band;
  band.kind = kind;
  band.nx = nx;
  band.ny = ny;
  band.symmetry.mirrored = symmetric;
  band.max_gap = kind == Kind::free ? kInfinity : 1.5;
  if (kind == Kind::free) band.region = Region::disc(1.6);
  if (kind == Kind::linear) cuts = {{1, 0}};
  band.goal = {SidelobeRegion{{{0.3, 0.4}}, std::move(cuts), 0, false, kind == Kind::linear}};
  return band;
}

}  // namespace asf::tests
