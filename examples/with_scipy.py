"""SciPy designs a line with three nulls, by differential evolution and then by descent."""

import numpy as np
from scipy.optimize import Bounds, NonlinearConstraint, differential_evolution, minimize

import arraysynth_fast as asf

f = asf.Objective(asf.benchmarks.get("nulls28").problem)
bounds = Bounds(*f.bounds.T)

# SciPy puts a population's vectors in columns, and the objective takes them in rows.
evolved = differential_evolution(
    lambda vectors: f(vectors.T),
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
