"""Hands large sums to FINUFFT, if it is installed, faster, and within our own error bound."""

import functools
import math
from typing import Any

import numpy as np

from . import _core
from ._batch import Batch
from ._checks import Complexes, Reals

_EPSILON = 2.0**-53
# FINUFFT cannot be interrupted, so one call's time is bounded, and with it its memory.
_MAX_SECONDS, _MAX_DIRECTIONS = 0.8, 2**19

# Seconds on one core; bench/test_crossover.py checks them. Ours depend on the vector width.
_SLOWDOWN = {"x86-64-v4": 1.0, "x86-64-v3": 1.5}.get(_core.isa, 4.0)
_DIRECT_TERM, _LATTICE_TERM = 1.3e-9 * _SLOWDOWN, 1e-10 * _SLOWDOWN
_SET_UP = {"even": 5e-4, "scattered": 1.5e-3}
_GRID_POINT = {"even": 1.2e-8, "scattered": 1e-7}
_SPREAD_POINT = {1: 1e-7, 2: 5e-7}

Pairs = list[tuple[Reals, Reals]]  # for each axis, the positions and the directions


@functools.cache
def _library() -> Any:
    try:
        import finufft
    except (ImportError, OSError):
        return None
    return finufft


def _options(
    batch: Batch, pairs: Pairs, kind: str, sides: list[float], ours: float, threads: int
) -> dict[str, Any] | None:
    """FINUFFT's arguments, or None if it should not be used."""
    points = batch.elements + (min(pairs[0][1].size, _MAX_DIRECTIONS) if kind == "scattered" else 0)
    grid = math.prod(2 * side for side in sides)
    theirs = _SET_UP[kind] + points * _SPREAD_POINT[len(pairs)] + grid * _GRID_POINT[kind]
    if theirs > min(ours, _MAX_SECONDS) or _library() is None:
        return None
    # Half of the bound in docs/accuracy.md. FINUFFT's rounding grows with its grid's side.
    sizes = np.ones(batch.elements) if batch.weights is None else abs(batch.weights)
    turns = sum(float(np.sum(sizes * abs(p)) * abs(d).max()) for p, d in pairs) / max(
        sizes.sum(), 1e-300
    )
    tolerance = _EPSILON * (10 + batch.elements + 50 * turns)
    if tolerance < _EPSILON * max(100, 1.1 * max(sides) * (2 if kind == "scattered" else 1)):
        return None
    safe = min(threads, _core.available_threads())  # a forked child must not enter OpenMP
    return {
        "eps": min(tolerance, 1e-12 + 3 * _EPSILON * max(sides)),
        "isign": 1,
        "nthreads": safe,
        "upsampfac": 2.0,
    }


def _transformed(name: str, arguments: list[Any], options: dict[str, Any]) -> Complexes | None:
    writable = [
        np.require(a, requirements=["C", "W"]) if isinstance(a, np.ndarray) else a
        for a in arguments
    ]
    try:
        field: Complexes = getattr(_library(), name)(*writable, **options)
    except RuntimeError:  # its own limits differ between releases, and our kernels have none
        return None
    return field


def _weights(batch: Batch) -> Complexes:
    return np.ones(batch.elements, complex) if batch.weights is None else batch.weights


def even(batch: Batch, axes: list[Reals], threads: int) -> Complexes | None:
    """The sum on a line (one axis) or grid (two), or None if our own kernels should do it."""
    outputs = math.prod(axis.size for axis in axes)
    each = _LATTICE_TERM * outputs + _DIRECT_TERM * 2 * math.sqrt(outputs)
    ours = each * batch.elements
    if ours < _SET_UP["even"] or batch.shape or not all(map(_core.evenly_spaced, axes)):
        return None
    pairs = [(batch.x, axes[0])]
    if len(axes) == 2 and batch.y is not None:
        pairs.append((batch.y, axes[1]))
        # Elements that share a row are summed first. A sample tells if counting is worthwhile.
        if np.unique(batch.y[:512]).size < min(batch.elements, 500):
            rows = np.unique(batch.y).size
            ours = min(ours, each * rows + _DIRECT_TERM * 2 * batch.elements * axes[0].size)
    options = _options(batch, pairs, "even", [axis.size for axis in axes], ours, threads)
    if options is None:
        return None
    weights, phases = _weights(batch), []
    for position, axis in pairs:
        step = (axis[-1] - axis[0]) / (axis.size - 1)
        turns = position * step
        phases.append(2 * np.pi * (turns - np.rint(turns)))
        if centre := axis[0] + axis.size // 2 * step:
            weights = weights * _core.array_factor(Batch([centre]).native, position, None, 1)
    return _transformed(
        f"nufft{len(axes)}d1", [*phases, weights, tuple(a.size for a in axes)], options
    )


def scattered(batch: Batch, u: Reals, v: Reals | None, threads: int) -> Complexes | None:
    """The sum at flat lists of directions, or None if our own kernels should do it."""
    ours = _DIRECT_TERM * batch.elements * u.size
    if ours < _SET_UP["scattered"] or batch.shape or batch.z is not None:
        return None
    pairs = [(batch.x, u)] if batch.y is None or v is None else [(batch.x, u), (batch.y, v)]
    if len(pairs) == 1 and _core.evenly_spaced(u):
        return even(batch, [u], threads)
    sides = [float(np.ptp(p)) * float(np.ptp(d)) + 16 for p, d in pairs]
    pieces = math.ceil(u.size / _MAX_DIRECTIONS)
    options = _options(batch, pairs, "scattered", sides, ours / pieces, threads)
    if options is None:
        return None
    sources, parts = [*(2 * np.pi * p for p, _ in pairs), _weights(batch)], []
    for directions in zip(*(np.array_split(d, pieces) for _, d in pairs), strict=True):
        part = _transformed(f"nufft{len(pairs)}d3", [*sources, *directions], options)
        if part is None:
            return None
        parts.append(part)
    return parts[0] if pieces == 1 else np.concatenate(parts)
