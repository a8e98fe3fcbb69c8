"""SciPy designs a line with a quiet sector, by differential evolution and then by descent."""

from typing import Any

import numpy as np
from scipy.optimize import Bounds, NonlinearConstraint, differential_evolution, minimize

import arraysynth_fast as asf

line = asf.Layout("linear", 32, symmetric=True, min_spacing=0.4, max_spacing=0.8)
goal = asf.Goal(sidelobes_from_u=0.08, mask=[asf.Mask(from_deg=30, to_deg=37, upper_db=-35)])
f = asf.Objective(asf.Problem(line, goal))
bounds = Bounds(*f.bounds.T)


def levels(vectors: Any) -> Any:
    """SciPy puts a population's vectors in columns, and the objective takes them in rows."""
    return f(vectors.T)


evolved = differential_evolution(
    levels,
    bounds,
    constraints=NonlinearConstraint(lambda vectors: f.violations(vectors.T).T, -np.inf, 0),
    integrality=f.integrality,
    vectorized=True,
    updating="deferred",
    maxiter=100,
    polish=False,
    seed=1,
).x

vector = evolved
for order in (4, 32, 256, 4096):
    vector = minimize(f.smooth, vector, args=(order,), jac=True, bounds=bounds).x
print(repr(asf.evaluate(f.problem, f.decode(vector))))
