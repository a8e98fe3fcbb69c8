"""Gradient descent on a line of exact aperture with SciPy: gaps share the slack."""

import numpy as np
from scipy.optimize import minimize

import arraysynth_fast as asf

from .sums import numpy_objective

_STAGES = (
    (2, 3),
    (4, 3),
    (8, 4),
    (16, 5),
    (32, 6),
    (64, 8),
    (128, 10),
    (256, 14),
)  # order, density


def scipy_descent(problem: asf.Problem, native: bool) -> float:
    """The exact level that it ends on. `native` takes our objective in place of NumPy's."""
    layout, edge = problem.layout, problem.goal.sidelobes_from_u
    slack = layout.aperture - (layout.elements - 1) * layout.min_spacing

    def positions(z: np.ndarray) -> np.ndarray:
        return np.r_[0, np.cumsum(layout.min_spacing + slack * z**2 / (z @ z))]

    z = 0.1 + np.linspace(-1, 1, layout.elements - 1) ** 2
    for order, density in _STAGES:
        ours = asf.SidelobeObjective(problem.goal, layout.aperture, samples_per_lobe=density)
        u = np.linspace(edge, 1, int(density * layout.aperture))

        def cost(
            z: np.ndarray, order: int = order, u: np.ndarray = u, ours: asf.SidelobeObjective = ours
        ) -> tuple[float, np.ndarray]:
            value, by_x = (
                ours(positions(z), order=order)
                if native
                else numpy_objective(positions(z), u, order)
            )
            by_gap = np.cumsum(by_x[:0:-1])[::-1]
            return value, 2 * slack * z / (z @ z) * (by_gap - by_gap @ z**2 / (z @ z))

        z = minimize(cost, z, jac=True, method="L-BFGS-B", options={"maxiter": 300, "ftol": 1e-7}).x
    return asf.psll(positions(z), sidelobes_from_u=edge)
