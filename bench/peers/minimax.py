"""SLSQP with exact Jacobians on a symmetric line with a central element and an exact aperture."""

from collections.abc import Iterator

import numpy as np
from scipy.optimize import minimize

import arraysynth_fast as asf

_SAMPLES = 160


def slsqp_designs(problem: asf.Problem, seed: int) -> Iterator[np.ndarray]:
    """One design from each of an endless row of tapered starts."""
    layout, rng = problem.layout, np.random.default_rng(seed)
    count, end, least = layout.elements // 2, layout.aperture / 2, layout.min_spacing
    turns = 2 * np.pi * np.linspace(problem.goal.sidelobes_from_u, 1, _SAMPLES)
    gaps, last = np.eye(count, count - 1) - np.eye(count, count - 1, -1), np.eye(count)[-1]

    # The unknowns are the inner positions of one half, and then the level.
    def limits(z: np.ndarray) -> np.ndarray:
        field = (1 + 2 * np.cos(np.outer(turns, np.r_[z[:-1], end])).sum(1)) / layout.elements
        return np.r_[z[-1] - field, z[-1] + field, gaps @ z[:-1] + last * end - least]

    def jacobian(z: np.ndarray) -> np.ndarray:
        slope = -2 * turns[:, None] * np.sin(np.outer(turns, z[:-1])) / layout.elements
        one = np.ones((_SAMPLES, 1))
        return np.block([[-slope, one], [slope, one], [gaps, np.zeros((count, 1))]])

    while True:
        slack = rng.random(count) * np.linspace(0, 1, count) ** 2
        start = np.cumsum(least + slack / slack.sum() * (end - count * least))[:-1]
        z = minimize(
            lambda z: 10 * z[-1],
            np.r_[start, 0.2],
            jac=lambda _: 10 * last,
            method="SLSQP",
            constraints={"type": "ineq", "fun": limits, "jac": jacobian},
            options={"ftol": 1e-3},
        ).x
        half = np.r_[z[:-1], end]
        yield np.r_[-half, 0, half]
