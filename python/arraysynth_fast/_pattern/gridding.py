"""A large flat array's power at many visible directions, by a non-uniform FFT, to five digits.

It serves directivity, which without it would take longer than the rest of an analysis together.
"""

import math

import numpy as np
from numpy.typing import NDArray

from .._util.checks import Complexes, Reals

_TAPS = 6  # of the kernel exp(beta (sqrt(1 - t^2) - 1)), along each axis
_BETA = 2.3 * _TAPS  # best for twofold oversampling (Barnett, Magland and af Klinteberg, FINUFFT)
_PITCH = 0.25  # wavelengths: the visible region is then half of the grid's period
_MAX_POINTS = 2**24
# On one core: for a point of the FFT, a tap, and a term of the direct sum.
_POINT_SECONDS, _TAP_SECONDS, _TERM_SECONDS = 4e-8, 1.5e-8, 1e-9


def _kernel(t: Reals) -> Reals:
    return np.asarray(np.exp(_BETA * (np.sqrt(np.maximum(1 - t * t, 0)) - 1)))


def _transform(cycles: Reals) -> Reals:
    """The kernel's Fourier transform, at up to a quarter of a cycle a grid step."""
    nodes, weights = np.polynomial.legendre.leggauss(4 * _TAPS)
    known = np.linspace(0, 0.26, 1000)
    values = np.cos(np.pi * _TAPS * np.outer(known, nodes)) @ (weights * _kernel(nodes))
    return np.interp(abs(cycles), known, values * _TAPS / 2)


def _side(extent: float) -> int:
    """Twice the grid's extent, rounded up to a size with small factors."""
    least = 2 * (extent / _PITCH + _TAPS + 2)
    return int(min(odd * 2 ** math.ceil(math.log2(least / odd)) for odd in (1, 3, 5, 9, 15)))


def seconds(positions: list[Reals], directions: int) -> float:
    """A model of the time for that many directions; infinite if the grid would be too large."""
    points = math.prod(_side(float(np.ptp(axis))) for axis in positions)
    taps = (positions[0].size + directions) * _TAPS ** len(positions)
    return points * _POINT_SECONDS + taps * _TAP_SECONDS if points <= _MAX_POINTS else math.inf


def direct_seconds(terms: float) -> float:
    return terms * _TERM_SECONDS


class GriddedField:
    """The weights are spread onto a grid, whose FFT is then interpolated with the same kernel."""

    def __init__(self, positions: list[Reals], weights: Complexes) -> None:
        self._sides = [_side(float(np.ptp(axis))) for axis in positions]
        places = [(axis - (axis.min() + axis.max()) / 2) / _PITCH for axis in positions]
        index, taps = self._taps(places)
        spread, size = (taps * weights[:, None]).ravel(), math.prod(self._sides)
        real, imaginary = (np.bincount(index.ravel(), p, size) for p in (spread.real, spread.imag))
        grid = (real + 1j * imaginary).reshape(self._sides)
        for axis, side in enumerate(self._sides):
            grid /= _transform(np.fft.fftfreq(side).astype(float)).reshape(
                -1, *[1] * (grid.ndim - 1 - axis)
            )
        self._spectrum = np.fft.ifftn(grid, norm="forward").ravel()

    def _taps(self, places: list[Reals]) -> tuple[NDArray[np.intp], Reals]:
        count = places[0].size
        index, taps = np.zeros((count, 1), np.intp), np.ones((count, 1))
        for place, side in zip(places, self._sides, strict=True):
            nodes = np.ceil(place - _TAPS / 2).astype(np.intp)[:, None] + np.arange(_TAPS)
            own = _kernel((nodes - place[:, None]) * (2 / _TAPS))
            index = (index[:, :, None] * side + (nodes % side)[:, None, :]).reshape(count, -1)
            taps = (taps[:, :, None] * own[:, None, :]).reshape(count, -1)
        return index, taps

    def power(self, directions: list[Reals]) -> Reals:
        cycles = [direction * _PITCH for direction in directions]
        index, taps = self._taps([c * side for c, side in zip(cycles, self._sides, strict=True)])
        field = np.einsum("nk,nk->n", self._spectrum[index], taps)
        return np.asarray((abs(field) / np.prod([_transform(c) for c in cycles], axis=0)) ** 2)
