"""pymoo's genetic algorithm thins and spaces 48 elements, under a limit on the beamwidth."""

import numpy as np
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.core.problem import Problem
from pymoo.optimize import minimize

import arraysynth_fast as asf

f = asf.Objective(asf.benchmarks.get("thinned48").problem)


class Thinning(Problem):
    def _evaluate(self, vectors: np.ndarray, out: dict[str, np.ndarray], **_: object) -> None:
        out["F"], out["G"] = f(vectors), f.violations(vectors)


low, high = f.bounds.T
problem = Thinning(n_var=low.size, n_ieq_constr=len(f.violation_names), xl=low, xu=high)
vector = minimize(problem, GA(), ("n_gen", 60), seed=1).X
print(repr(asf.evaluate(f.problem, f.decode(vector))))
