"""Gradient searches in NumPy and SciPy for a radar's two lines and for a station on a plot.

Each lowers norms of rising order with L-BFGS, drops starts that lag, and yields its designs.
"""

from collections.abc import Callable, Iterator

import numpy as np
from scipy.optimize import minimize
from scipy.spatial import KDTree

import arraysynth_fast as asf

_STAGES = ((2, 3), (4, 3), (8, 4), (16, 5), (32, 6), (64, 8), (128, 10), (512, 14))
_MILESTONE, _LAG = 3, 0.02  # a stage, and the nepers by which a start may trail the best there
Cost = Callable[[np.ndarray, int, int], tuple[float, np.ndarray]]


def _soft(power: np.ndarray, order: int) -> tuple[float, np.ndarray]:
    """Half the logarithm of a norm, and its derivative by each power."""
    top = power.max()
    parts = np.maximum(power / top, 1e-30 ** (1 / order)) ** (order - 1)
    total = float(np.vdot(parts, power) / top)
    return (np.log(top) + np.log(total) / order) / 2, parts / (2 * top * total)


def _phasors(directions: np.ndarray, positions: np.ndarray, kind: type) -> np.ndarray:
    phase = 2 * np.pi * np.outer(directions, positions)
    out = np.empty(phase.shape, kind)
    phase = phase.astype(out.real.dtype)
    np.cos(phase, out=out.real)
    np.sin(phase, out=out.imag)
    return out


def _searches(cost: Cost, start: Callable[[np.ndarray | None], np.ndarray]) -> Iterator[np.ndarray]:
    """Every other start is near the best so far."""
    best, least, milestone, near = None, np.inf, np.inf, False
    while True:
        z, near = start(best if near else None), not near
        for stage, args in enumerate(_STAGES):
            options = {"maxiter": 200, "ftol": 1e-5 if stage <= _MILESTONE else 1e-6}
            found = minimize(cost, z, args, "L-BFGS-B", True, options=options)
            z = found.x
            if stage == _MILESTONE:
                milestone = min(milestone, found.fun)
                if found.fun > milestone + _LAG:
                    break
        else:
            if found.fun < least:
                best, least = z, found.fun
        yield best


def radar_designs(problem: asf.Problem, seed: int) -> Iterator[asf.Array]:
    """The best virtual line so far. Gaps share each side's slack, with one that is not used."""
    rng, sides, goal = (
        np.random.default_rng(seed),
        (problem.transmit, problem.receive),
        problem.goal,
    )
    slacks = [s.max_aperture - (s.elements - 1) * s.min_spacing for s in sides]
    reach, length = 1 + np.sin(np.radians(goal.scan_deg)), sum(s.max_aperture for s in sides)

    def lines(z: np.ndarray) -> list[np.ndarray]:
        parts = zip(np.split(z, [sides[0].elements]), sides, slacks, strict=True)
        return [np.r_[0, np.cumsum(s.min_spacing + k * p[:-1] ** 2 / (p @ p))] for p, s, k in parts]

    def cost(z: np.ndarray, order: int, density: int) -> tuple[float, np.ndarray]:
        side = int(np.sqrt(density * length * reach)) + 1
        u = np.linspace(goal.sidelobes_from_u, reach, side * side).reshape(side, side)
        tables = [
            (_phasors(u[:, 0], x, complex), _phasors(u[0] - u[0, 0], x, complex)) for x in lines(z)
        ]
        fields = [rows @ columns.T / rows.shape[1] for rows, columns in tables]
        product = fields[0] * fields[1]
        value, slope = _soft(product.real**2 + product.imag**2, order)
        pull, gradients = product.conj() * (slope * u), []
        parts = np.split(z, [sides[0].elements])
        for (rows, columns), other, p, slack in zip(
            tables, fields[::-1], parts, slacks, strict=True
        ):
            by_x = -4 * np.pi / p.size * ((pull * other) @ columns * rows).sum(0).imag
            by_gap = np.r_[np.cumsum(by_x[:0:-1])[::-1], 0]
            gradients.append(2 * slack * p / (p @ p) * (by_gap - by_gap @ p**2 / (p @ p)))
        return value, np.concatenate(gradients)

    def start(near: np.ndarray | None) -> np.ndarray:
        fresh = rng.random(sum(s.elements for s in sides))
        return fresh if near is None else near / abs(near).max() + 0.3 * (fresh - 0.5)

    for z in _searches(cost, start):
        yield asf.Array(np.add.outer(*lines(z)).ravel())


def _depth(at: np.ndarray, polygon: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each point's distance inside a polygon, and the direction in which that grows."""
    side, offset = np.roll(polygon, -1) - polygon, at[:, None] - polygon
    away = offset - np.clip((offset / side).real, 0, 1) * side
    away = away[np.arange(at.size), abs(away).argmin(1)] + 1e-12
    sign = np.where(abs(np.angle(np.roll(offset, -1, 1) * offset.conj()).sum(1)) > np.pi, 1, -1)
    return sign * abs(away), sign * away / abs(away)


def station_designs(problem: asf.Problem, seed: int) -> Iterator[asf.Array]:
    """The best layout so far. Springs hold the plot and the spacing, to about 0.001 wavelengths."""
    rng, layout, goal = np.random.default_rng(seed), problem._bands[0].layout, problem.goal
    pins, outline = (np.array(points) @ [1, 1j] for points in (layout.pinned, layout.polygon))
    size, reach = (
        max(np.ptp(outline.real), np.ptp(outline.imag)),
        1 + np.sin(np.radians(goal.scan_deg)),
    )

    def depths(at: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        yield _depth(at, outline)
        for hole in layout.keep_out:
            if hole.polygon:
                depth, way = _depth(at, np.array(hole.polygon) @ [1, 1j])
                yield -depth, -way
            else:
                away = at - complex(*hole.center)
                yield abs(away) - hole.radius, away / abs(away)

    def cost(z: np.ndarray, order: int, density: int) -> tuple[float, np.ndarray]:
        at = np.r_[z.view(complex), pins]
        v = np.linspace(-reach, reach, 2 * int(density * size * reach) + 1, dtype="f4")
        u = v[v.size // 2 :]
        radius = np.hypot(u[:, None], v)
        rows, columns = _phasors(u, at.real, np.complex64), _phasors(v, at.imag, np.complex64)
        field = rows @ columns.T * ((radius >= goal.sidelobes_from_u) & (radius <= reach))
        turn = np.exp(1j * np.linspace(0, np.pi, int(np.pi * density * size * reach)))
        rim = np.r_[goal.sidelobes_from_u * turn[::8], reach * turn]
        on_rim = _phasors(rim.real, at.real, np.complex64) * _phasors(
            rim.imag, at.imag, np.complex64
        )
        fields = np.r_[field.ravel(), on_rim.sum(1)]
        value, slope = _soft(fields.real**2 + fields.imag**2, order)
        pull = fields.conj() * np.where(slope > 1e-20, slope, 0)
        grid, pull = pull[: field.size].reshape(field.shape), pull[field.size :]
        by_x = u @ (grid @ columns * rows) + (pull * rim.real.astype("f4")) @ on_rim
        by_y = ((grid * v) @ columns * rows).sum(0) + (pull * rim.imag.astype("f4")) @ on_rim
        gradient, stiffness = -4 * np.pi * (by_x.imag + 1j * by_y.imag).astype(complex), 0.3 * order
        for depth, way in depths(at):
            short = np.minimum(depth, 0)
            value += stiffness * short @ short / 2
            gradient += stiffness * short * way
        first, second = (
            KDTree(np.c_[at.real, at.imag]).query_pairs(layout.min_spacing, output_type="ndarray").T
        )
        apart = at[first] - at[second] + 1e-12
        short = abs(apart) - layout.min_spacing
        np.add.at(gradient, first, stiffness * short * apart / abs(apart))
        np.add.at(gradient, second, -stiffness * short * apart / abs(apart))
        return value + stiffness * short @ short / 2, gradient[: -pins.size].view(float)

    def start(near: np.ndarray | None) -> np.ndarray:
        if near is not None:
            return near + rng.normal(0, 0.15, near.size)
        at = rng.normal(0, size / 3.5, (2000, 2)) @ [1, 1j]
        inside = np.all([depth > 0 for depth, _ in depths(at)], axis=0)
        return at[inside][: layout.elements - pins.size].view(float)

    for z in _searches(cost, start):
        at = np.r_[z.view(complex), pins]
        yield asf.Array(at.real, at.imag)
