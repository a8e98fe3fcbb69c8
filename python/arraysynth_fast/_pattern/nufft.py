"""Hands large sums to FINUFFT, if it is installed, faster, and within our own error bound."""

import functools
import math
import threading
from typing import Any

import numpy as np

from .. import _core
from .._util.checks import Complexes, Reals
from .._util.openmp import keeping_affinity
from .batch import Batch

_EPSILON = 2.0**-53
_LOOSEST = 2e-12
# FINUFFT's tolerance is a typical error. Its worst, where all terms' errors add up, is about ten
# times that. They can where few elements matter, or where they span few lobes.
_COHERENT_ERROR, _MANY_ELEMENTS, _MANY_LOBES = 16, 200, 1.0
# FINUFFT cannot be interrupted, so one call's time is bounded, and with it its memory.
_MAX_SECONDS, _MAX_DIRECTIONS = 0.8, 2**19

# Seconds on one core; bench/test_crossover.py checks them. Ours depend on the vector width.
_SLOWDOWN = {"x86-64-v4": 1.0, "x86-64-v3": 2.0}.get(_core.isa, 4.0)
_DIRECT_TERM, _LATTICE_TERM = 6e-10 * _SLOWDOWN, 4.6e-11 * _SLOWDOWN
_SET_UP = {"even": 7e-5, "scattered": 5e-4}
# Times the grid's logarithm, and more past the cache.
_GRID_POINT = {"even": 3e-10, "scattered": 2e-9}
# Fewer elements than the first value need a tolerance for which FINUFFT's grid costs more.
_FEW_ELEMENTS, _TIGHT_GRID = 800, 1.8
_SPREAD_POINT = {1: 5e-8, 2: 1.7e-7}

Pairs = list[tuple[Reals, Reals]]  # for each axis, the positions and the directions


@functools.cache
def _library() -> Any:
    try:
        with keeping_affinity():  # it brings an OpenMP runtime of its own
            import finufft
    except (ImportError, OSError):
        return None
    return finufft


def _is_faster(kind: str, points: int, sides: list[float], ours: float) -> bool:
    """Whether FINUFFT is here and would beat `ours` seconds, with that many uneven points."""
    grid = math.prod(sides) * 2 ** len(sides)
    theirs = _SET_UP[kind] + points * _SPREAD_POINT[len(sides)]
    dearer = (1.6 if grid > 2**20 else 1) * (_TIGHT_GRID if points < _FEW_ELEMENTS else 1)
    theirs += _GRID_POINT[kind] * grid * math.log2(grid) * dearer
    return theirs <= min(ours, _MAX_SECONDS) and _library() is not None


def _options(batch: Batch, pairs: Pairs, side: float, threads: int) -> dict[str, Any] | None:
    """FINUFFT's arguments, or None if it could not be accurate enough."""
    # Half of the bound in docs/accuracy.md. FINUFFT's rounding grows with its grid's side.
    (_, u), *others = pairs
    counted, turns, lobes = _core.survey(batch.native, u, others[0][1] if others else None)
    tolerance, least = (
        _EPSILON * (10 + batch.elements + 50 * turns),
        _EPSILON * max(100, 1.1 * side),
    )
    if counted < _MANY_ELEMENTS or not lobes >= _MANY_LOBES:
        tolerance = min(tolerance, _LOOSEST) / _COHERENT_ERROR
    if tolerance < least:
        return None
    safe = min(threads, _core.available_threads())  # a forked child must not enter OpenMP
    # Quarter octaves, so that plans recur.
    tolerance = 2.0 ** (math.floor(4 * math.log2(min(tolerance, _LOOSEST))) / 4)
    return {"eps": tolerance, "isign": 1, "nthreads": safe}


@functools.lru_cache(maxsize=1)
def _plan(thread: int, shape: tuple[int, ...], **options: Any) -> Any:
    """Planning a grid takes as long as computing it, and callers often repeat one."""
    return _library().Plan(1, shape, **options)


def _transformed(
    positions: list[Reals],
    weights: Complexes,
    outputs: tuple[int, ...] | list[Reals],
    options: dict[str, Any],
) -> Complexes | None:
    """`outputs` is a grid's shape, or the directions along each axis."""

    def plain(values: Any) -> Any:
        return values if values.flags.carray else values.copy()

    try:
        with keeping_affinity():
            if isinstance(outputs, tuple):
                plan = _plan(threading.get_ident(), outputs, **options)
                plan.setpts(*positions)
                return np.asarray(plan.execute(plain(weights)))
            transform = getattr(_library(), f"nufft{len(positions)}d3")
            directions = map(plain, outputs)
            return np.asarray(transform(*positions, plain(weights), *directions, **options))
    except RuntimeError:  # its own limits differ between releases, and our kernels have none
        return None


def _weights(batch: Batch) -> Complexes:
    return np.ones(batch.elements, complex) if batch.weights is None else batch.weights


def even(batch: Batch, axes: list[Reals], threads: int) -> Complexes | None:
    """The sum on a line (one axis) or grid (two), or None if our own kernels should do it."""
    sides: list[float] = [axis.size for axis in axes]
    outputs = math.prod(sides)
    each = _LATTICE_TERM * outputs + _DIRECT_TERM * 3.5 * math.sqrt(outputs)
    if (
        batch.shape
        or outputs < 2
        or not _is_faster("even", batch.elements, sides, each * batch.elements)
        or not all(map(_core.evenly_spaced, axes))
    ):
        return None
    pairs = [(batch.x, axes[0])]
    if len(axes) == 2 and batch.y is not None:
        pairs.append((batch.y, axes[1]))
        # Elements that share a row are summed first. A sample tells if counting is worthwhile.
        if len(set(batch.y[:256].tolist())) < min(batch.elements, 250):
            ours = each * np.unique(batch.y).size + _DIRECT_TERM * 2 * batch.elements * sides[0]
            if not _is_faster("even", batch.elements, sides, ours):
                return None
    options = _options(batch, pairs, max(sides), threads)
    if options is None:
        return None
    weights, phases = _weights(batch), []
    for position, axis in pairs:
        step = (axis[-1] - axis[0]) / (axis.size - 1)
        if _core.largest_magnitude(position) * abs(step) <= 0.5:
            phases.append(position * (2 * np.pi * step))
        else:
            turns = position * step
            phases.append(2 * np.pi * (turns - np.rint(turns)))
        if centre := axis[0] + axis.size // 2 * step:
            weights = weights * _core.array_factor(Batch([centre]).native, position, None, 1)
    return _transformed(phases, weights, tuple(axis.size for axis in axes), options)


def scattered(batch: Batch, u: Reals, v: Reals | None, threads: int) -> Complexes | None:
    """The sum at flat lists of directions, or None if our own kernels should do it."""
    ours = _DIRECT_TERM * batch.elements * u.size
    if ours < _SET_UP["scattered"] or batch.shape or batch.z is not None:
        return None
    pairs = [(batch.x, u)] if batch.y is None or v is None else [(batch.x, u), (batch.y, v)]
    if len(pairs) == 1 and _core.evenly_spaced(u):
        return even(batch, [u], threads)
    sides = [float((p.max() - p.min()) * (d.max() - d.min())) + 16 for p, d in pairs]
    pieces = math.ceil(u.size / _MAX_DIRECTIONS)
    points = batch.elements + min(u.size, _MAX_DIRECTIONS)
    if not _is_faster("scattered", points, sides, ours / pieces):
        return None
    options = _options(batch, pairs, 2 * max(sides), threads)
    if options is None:
        return None
    positions, parts = [2 * np.pi * p for p, _ in pairs], []
    length = math.ceil(u.size / pieces)
    for start in range(0, u.size, length):
        directions = [d[start : start + length] for _, d in pairs]
        part = _transformed(positions, _weights(batch), directions, options)
        if part is None:
            return None
        parts.append(part)
    return parts[0] if pieces == 1 else np.concatenate(parts)
