"""Patterns and sampled sidelobe levels in NumPy, FINUFFT and phased-array-modeling."""

import finufft
import numpy as np
import phased_array
from numpy.typing import NDArray

Array = NDArray[np.generic]


def phasors(position: Array, direction: Array) -> Array:
    return np.exp(2j * np.pi * np.multiply.outer(direction, position))


def sampled_psll(field: Array) -> float:
    """From magnitudes that start at the beam: the highest sample past the first minimum."""
    first_minimum = np.argmax(np.diff(field) > 0)
    return float(20 * np.log10(field[first_minimum:].max() / field[0]))


def numpy_psll(x: Array, directions: int) -> Array:
    """A row at a time, which stays in the cache. The pattern is even, so u >= 0 is enough."""
    u = np.linspace(0, 1, directions)
    return np.array([sampled_psll(abs(phasors(row, u).sum(axis=1))) for row in np.atleast_2d(x)])


def numpy_scattered(x: Array, y: Array, w: Array, u: Array, v: Array) -> Array:
    pieces = max(x.size * u.size // 2**18, 1)
    parts = zip(np.array_split(u, pieces), np.array_split(v, pieces), strict=True)
    return np.concatenate(
        [np.exp(2j * np.pi * (np.outer(a, x) + np.outer(b, y))) @ w for a, b in parts]
    )


def numpy_grid(x: Array, y: Array, w: Array, axis: Array) -> Array:
    return (phasors(x, axis) * w) @ phasors(y, axis).T


def finufft_scattered(x: Array, y: Array, w: Array, u: Array, v: Array, eps: float) -> Array:
    return finufft.nufft2d3(2 * np.pi * x, 2 * np.pi * y, w, u, v, isign=1, eps=eps, nthreads=1)


class FinufftGrid:
    """On ``axis(side)``, with a plan that is made once, as in a search."""

    def __init__(self, side: int, eps: float) -> None:
        self._scale = 4 * np.pi / side
        self._plan = finufft.Plan(1, (side, side), isign=1, eps=eps, nthreads=1)

    @staticmethod
    def axis(side: int) -> Array:
        return np.arange(-side // 2, side // 2) * 2 / side

    def __call__(self, x: Array, y: Array, w: Array) -> Array:
        self._plan.setpts(self._scale * x, self._scale * y)
        return self._plan.execute(w)


def grid_psll(field: Array, axis: Array) -> float:
    """The second highest local maximum of a grid's visible samples."""
    from scipy.ndimage import maximum_filter

    size = abs(field) * (np.hypot(axis[:, None], axis) <= 1)
    peaks = np.sort(size[size == maximum_filter(size, 3)])
    return float(20 * np.log10(peaks[-2] / peaks[-1]))


def pam_scattered(x: Array, y: Array, w: Array, theta: Array, phi: Array) -> Array:
    return phased_array.array_factor_vectorized(theta, phi, x, y, w, 2 * np.pi)


def numpy_objective(x: Array, u: Array, order: int) -> tuple[float, Array]:
    """The norm of the sidelobe power in dB, and its gradient, from one table of phasors."""
    terms = phasors(x, u)
    field = terms.sum(axis=1) / x.size
    power = field.real**2 + field.imag**2
    ratio = (power / power.max()) ** (order - 1)
    total = ratio @ power / power.max()
    gradient = (
        -4 * np.pi * ((ratio * u * field.conj()) @ terms).imag / (x.size * total * power.max())
    )
    return 10 * (np.log10(power.max()) + np.log10(total) / order), 10 / np.log(10) * gradient


def polished_sky_psll(x: Array, y: Array, field: Array, axis: Array) -> float:
    """The truth for a broadside beam: the grid's best lobes and the horizon, zoomed in on."""
    from scipy.ndimage import maximum_filter

    size, w = abs(field) * (np.hypot(axis[:, None], axis) <= 1), np.ones(x.size)
    peaks = np.argwhere((size == maximum_filter(size, 3)) & (size < 0.99 * x.size))
    near, turn = (
        np.linspace(-1, 1, 101) * (axis[1] - axis[0]),
        np.linspace(0, np.pi, 40 * axis.size),
    )
    best = abs(numpy_scattered(x, y, w, np.cos(turn), np.sin(turn))).max()
    for i, j in peaks[np.argsort(-size[tuple(peaks.T)])[:8]]:
        u, v = axis[i] + near, axis[j] + near
        best = max(
            best, (abs(phasors(x, u) @ phasors(y, v).T) * (np.hypot(u[:, None], v) <= 1)).max()
        )
    return float(20 * np.log10(best / x.size))
