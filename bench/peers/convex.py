"""Complex weights for given sites with CVXPY and Clarabel: sampled, then adding the peaks."""

from collections.abc import Iterator

import cvxpy as cp
import numpy as np
from scipy.ndimage import maximum_filter

import arraysynth_fast as asf

_FIRST_PER_LOBE, _FINE_PER_LOBE = 1.5, 24


def _ring(centre: complex, radius: float, step: float) -> np.ndarray:
    count = int(2 * np.pi * radius / step) + 8
    return centre + radius * np.exp(2j * np.pi * np.arange(count) / count)


class _Region:
    """Between two circles, as a grid and the circles themselves."""

    def __init__(self, centre: complex, inner: float, outer: float, step: float) -> None:
        axis = np.linspace(-outer, outer, int(2 * outer / step) + 3)
        self.u, self.v = centre.real + axis, centre.imag + axis
        self.grid = self.u[:, None] + 1j * self.v
        self.inside = (abs(self.grid - centre) >= inner) & (abs(self.grid - centre) <= outer)
        self.rings = [_ring(centre, radius, step) for radius in (inner, outer) if radius]

    def points(self) -> np.ndarray:
        return np.concatenate([self.grid[self.inside], *self.rings])

    def peaks(self, x: np.ndarray, y: np.ndarray, w: np.ndarray, level: float) -> np.ndarray:
        field = abs((_steer(x, self.u) * w) @ _steer(y, self.v).T) * self.inside
        found = [self.grid[(field == maximum_filter(field, 3)) & (field > level)]]
        for ring in self.rings:
            field = abs(_responses(x, y, ring) @ w)
            found.append(ring[(field == maximum_filter(field, 3, mode="wrap")) & (field > level)])
        return np.concatenate(found)


def _steer(position: np.ndarray, direction: np.ndarray) -> np.ndarray:
    return np.exp(2j * np.pi * np.outer(direction, position))


def _responses(x: np.ndarray, y: np.ndarray, at: np.ndarray) -> np.ndarray:
    return _steer(x, at.real) * _steer(y, at.imag)


def cvxpy_rounds(given: asf.Problem) -> Iterator[np.ndarray]:
    """The weights after each round, for a goal with one disc. It holds the disc 0.02 dB lower."""
    x, y, (mask,) = given.layout.sites.x, given.layout.sites.y, given.goal.mask
    lobe, ceiling = 1 / np.ptp(x), 10 ** ((mask.upper_db - 0.02) / 20)
    shapes = (0j, given.goal.sidelobes_from_u, 1), (complex(*mask.center_uv), 0, mask.radius_u)
    fine = [_Region(*shape, lobe / _FINE_PER_LOBE / k) for k, shape in enumerate(shapes, 1)]
    used = [_Region(*s, lobe / _FIRST_PER_LOBE / k**2).points() for k, s in enumerate(shapes, 1)]
    w, level = cp.Variable(x.size, complex=True), cp.Variable()
    fixed = [
        cp.sum(w) == 1,
        np.array([x, y]) @ cp.imag(w) == 0,
        cp.norm(w) <= (x.size * given.weights.min_efficiency) ** -0.5,
    ]
    while True:
        sides, patch = (cp.abs(_responses(x, y, at) @ w) for at in used)
        problem = cp.Problem(cp.Minimize(level), [*fixed, sides <= level, patch <= ceiling])
        problem.solve(cp.CLARABEL, max_threads=1, tol_gap_rel=1e-4, tol_feas=1e-6)
        yield w.value
        used = [
            np.r_[at, region.peaks(x, y, w.value, bound)]
            for at, region, bound in zip(used, fine, (level.value, ceiling), strict=True)
        ]
