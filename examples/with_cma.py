"""CMA-ES places 37 elements on a line."""

import cma

import arraysynth_fast as asf

f = asf.Objective(asf.benchmarks.get("sparse37").problem)
low, high = f.bounds.T
options = {"bounds": [low, high], "seed": 1, "maxiter": 300, "verbose": -9}
search = cma.CMAEvolutionStrategy((low + high) / 2, 1.0, options)
while not search.stop():
    vectors = search.ask()
    search.tell(vectors, f(vectors) + 10 * f.violations(vectors).clip(0).sum(axis=1))
print(repr(asf.evaluate(f.problem, f.decode(search.result.xbest))))
