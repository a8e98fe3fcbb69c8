"""Puts a user's array into the order and frame of a layout, as the start of a refinement."""

import math

import numpy as np
from numpy.typing import NDArray

from .._model.problem import ResolvedBand
from .._pattern.array import Array
from .._util.checks import Reals
from .session import Elements

_NEAR = 1e-6


def _by_rows(x: Reals, y: Reals, counts: tuple[int, int]) -> NDArray[np.intp]:
    """C order of ``(nx, ny)``: as given if that ascends along both axes, or else by sorting."""
    if (np.diff(x.reshape(counts), axis=0) > 0).all() and (
        np.diff(y.reshape(counts), axis=1) > 0
    ).all():
        return np.arange(x.size)
    columns = np.argsort(x, kind="stable").reshape(counts)
    return np.take_along_axis(
        columns, np.argsort(y[columns], axis=1, kind="stable"), axis=1
    ).ravel()


def _by_quadrant(x: Reals, y: Reals) -> tuple[Reals, Reals]:
    """A symmetric free layout's order: the centre, a pair on x, then each site with its images."""
    count = x.size
    on_axis, inside = (abs(y) <= _NEAR) & (x > _NEAR), (x > _NEAR) & (y > _NEAR)
    if inside.sum() != count // 4 or on_axis.sum() != count % 4 // 2:
        raise ValueError(
            f"a symmetric free start needs {count // 4} elements inside each quadrant and "
            f"{count % 4} on the x axis; it has {inside.sum()} in the first quadrant"
        )
    centre = np.zeros(count % 2)
    return (
        np.r_[
            centre,
            np.outer(x[on_axis], [1, -1]).ravel(),
            np.outer(x[inside], [1, -1, 1, -1]).ravel(),
        ],
        np.r_[centre, np.zeros(2 * on_axis.sum()), np.outer(y[inside], [1, 1, -1, -1]).ravel()],
    )


def check_start(start: Array, band: ResolvedBand) -> None:
    layout, on = band.layout, np.count_nonzero(start.weights)
    if start.x.size != math.prod(layout._counts):
        raise ValueError(f"the start has {start.x.size} sites, but elements is {layout.elements}")
    if layout.kind == "linear" and np.ptp(start.y) > _NEAR:
        raise ValueError(
            f"the start of a linear layout must lie along x; its y spans {np.ptp(start.y):g}"
        )
    wanted = layout.active or (max(on, 1) if layout.thinning else start.x.size)
    if on != wanted:
        raise ValueError(f"the start has {on} elements on, but the layout needs {wanted}")


def arranged(start: Array, band: ResolvedBand, alone: bool) -> Elements:
    layout, x, y, on = band.layout, start.x, start.y, start.weights != 0
    outside = np.hypot(x, y).max() > (layout.radius or math.inf) + _NEAR
    if alone and (layout.kind != "free" or layout.size or outside):
        x, y = (values - (values.min() + values.max()) / 2 for values in (x, y))
    if layout.kind != "free":
        order = _by_rows(x, y, layout._counts)
        x, y, on = x[order], y[order], on[order]
        states = on.reshape(layout._counts)
        if layout.symmetric and not ((states == states[::-1]) & (states == states[:, ::-1])).all():
            raise ValueError("the start's off sites must be symmetric, as the layout is")
        if layout.aperture and not states[[0, -1]][:, [0, -1]].all():
            raise ValueError("the start's end sites must be on, as the aperture is exact")
    elif layout.symmetric:
        x, y = _by_quadrant(x, y)
    return x, y, on.astype(complex)
