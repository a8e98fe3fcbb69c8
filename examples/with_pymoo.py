"""pymoo trades the sidelobe level of 16 elements against their aperture."""

import numpy as np
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.core.problem import Problem
from pymoo.optimize import minimize

import arraysynth_fast as asf


class Spacing(Problem):
    def _evaluate(self, gaps: np.ndarray, out: dict[str, np.ndarray], **_: object) -> None:
        x = np.cumsum(gaps, axis=1)
        out["F"] = np.column_stack([asf.psll(x), -np.ptp(x, axis=1)])


front = minimize(Spacing(n_var=16, n_obj=2, xl=0.4, xu=1.0), NSGA2(), ("n_gen", 60), seed=1).F
for level, aperture in sorted(map(tuple, front))[::20]:
    print(f"{level:.2f} dB in {-aperture:.1f} wavelengths")
