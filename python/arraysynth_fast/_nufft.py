"""Hands large sums to FINUFFT, if it is installed and a model of both costs favours it."""

import functools
import math
from typing import Any

import numpy as np

from . import _core
from ._batch import Batch
from ._checks import Complexes, Reals

_TOLERANCE = 1e-14
_MAX_GRID = 2**25  # points of FINUFFT's own grid, to bound its memory and the wait for Ctrl-C

# Seconds on one core, from `bench/test_crossover.py`. Ours depend on the vector width.
_SLOWDOWN = {"x86-64-v4": 1.0, "x86-64-v3": 1.7}.get(_core.isa, 5.0)
_DIRECT_TERM, _LATTICE_TERM = 8e-10 * _SLOWDOWN, 7e-11 * _SLOWDOWN
_SET_UP, _GRID_POINT = 4e-4, 1.2e-8
_SPREAD_POINT = {1: 6e-8, 2: 2.5e-7}


@functools.cache
def _library() -> Any:
    try:
        import finufft
    except (ImportError, OSError):
        return None
    return finufft


def _pays(ours: float, points: int, grid: float, dimensions: int) -> bool:
    theirs = _SET_UP + points * _SPREAD_POINT[dimensions] + grid * _GRID_POINT
    return theirs < ours and grid <= _MAX_GRID and _library() is not None


def _weights(batch: Batch) -> Complexes:
    return np.ones(batch.elements, complex) if batch.weights is None else batch.weights.copy()


def _options(threads: int) -> dict[str, Any]:
    # A forked child must not enter OpenMP, and FINUFFT has its own.
    safe = min(threads, _core.available_threads())
    return {"eps": _TOLERANCE, "isign": 1, "nthreads": safe, "upsampfac": 2.0, "showwarn": 0}


def even(batch: Batch, axes: list[Reals], threads: int) -> Complexes | None:
    """The sum on a line (one axis) or grid (two), or None if our own kernels should do it."""
    outputs = math.prod(axis.size for axis in axes)
    ours = _LATTICE_TERM * batch.elements * outputs
    if ours < _SET_UP or batch.shape or not all(map(_core.evenly_spaced, axes)):
        return None
    coordinates = [batch.x, batch.y][: len(axes)]
    if len(axes) == 2 and batch.y is not None:  # elements that share a row are summed first
        rows = np.unique(batch.y).size
        if 5 * rows <= 3 * batch.elements:
            ours = _LATTICE_TERM * rows * outputs + _DIRECT_TERM * 3 * batch.elements * axes[0].size
    if not _pays(ours, batch.elements, 2 ** len(axes) * outputs, len(axes)):
        return None
    weights, phases = _weights(batch), []
    for position, axis in zip(coordinates, axes, strict=True):
        assert position is not None
        step = (axis[-1] - axis[0]) / (axis.size - 1)
        turns, centre = position * step, position * (axis[0] + axis.size // 2 * step)
        phases.append(2 * np.pi * (turns - np.rint(turns)))
        weights *= np.exp(2j * np.pi * (centre - np.rint(centre)))
    transform = _library().nufft1d1 if len(axes) == 1 else _library().nufft2d1
    field: Complexes = transform(*phases, weights, tuple(a.size for a in axes), **_options(threads))
    return field


def scattered(batch: Batch, u: Reals, v: Reals | None, threads: int) -> Complexes | None:
    """The sum at flat lists of directions, or None if our own kernels should do it."""
    ours = _DIRECT_TERM * batch.elements * u.size
    if ours < _SET_UP or batch.shape or batch.z is not None:
        return None
    pairs = [(batch.x, u)] if batch.y is None or v is None else [(batch.x, u), (batch.y, v)]
    if len(pairs) == 1 and _core.evenly_spaced(u):
        return even(batch, [u], threads)
    grid = math.prod(4 * float(np.ptp(p)) * float(np.ptp(d)) + 64 for p, d in pairs)
    if not _pays(ours, batch.elements + u.size, grid, len(pairs)):
        return None
    transform = _library().nufft1d3 if len(pairs) == 1 else _library().nufft2d3
    positions, directions = [2 * np.pi * p for p, _ in pairs], [d.copy() for _, d in pairs]
    field: Complexes = transform(*positions, _weights(batch), *directions, **_options(threads))
    return field
