"""SciPy's differential evolution spaces 16 elements; `psll` scores a whole population at once."""

import numpy as np
from scipy.optimize import Bounds, differential_evolution

import arraysynth_fast as asf


def levels(gaps: np.ndarray) -> np.ndarray:
    return asf.psll(np.cumsum(gaps.T, axis=-1), sidelobes_from_u=0.13)


best = differential_evolution(
    levels,  # type: ignore[arg-type]  # SciPy's stubs do not know vectorised objectives
    Bounds(np.full(16, 0.4), np.full(16, 1.0)),
    vectorized=True,
    updating="deferred",
    maxiter=150,
    polish=False,
    seed=1,
)
print(f"{best.fun:.2f} dB")
