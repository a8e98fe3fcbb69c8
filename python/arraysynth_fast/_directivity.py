"""The mean radiated power over the sphere, which directivity needs."""

import functools
import math

import numpy as np

from . import _core
from ._batch import Batch
from ._checks import Reals
from ._element import Element, ElementPattern, native_element
from ._pattern import array_factor

_ORDER = 16
_CHUNK = 2**18  # directions at a time


@functools.cache
def _gauss() -> tuple[Reals, Reals]:
    return np.polynomial.legendre.leggauss(_ORDER)


def _nodes(phase: float, least: int) -> tuple[Reals, Reals]:
    """Composite Gauss-Legendre on [0, pi], for an integrand that turns `phase` rad a radian."""
    panels = max(math.ceil(phase * np.pi / 20), least)
    nodes, weights = _gauss()
    half = np.pi / panels / 2
    return ((2 * np.arange(panels)[:, None] + 1 + nodes) * half).ravel(), np.tile(
        weights * half, panels
    )


def mean_power(
    batch: Batch, element: Element, axis: tuple[float, float] | None, threads: int
) -> float:
    """Of ``|element * AF|**2``. `axis` is the direction of an array that is a line."""
    if not element:
        return _core.mean_power(batch.native, threads)
    # Cones around the axis: a line's array factor is constant on each.
    a, b = axis or (1.0, 0.0)
    y = np.zeros_like(batch.x) if batch.y is None else batch.y
    along, across = a * batch.x + b * y, a * y - b * batch.x
    along, across = along - along.mean(), across - across.mean()
    z = None if batch.z is None or not np.ptp(batch.z) else batch.z - batch.z.mean()
    width = 0.0 if axis else 2 * np.pi * math.hypot(np.ptp(across), 0 if z is None else np.ptp(z))
    tabulated = isinstance(element, ElementPattern)
    behind = isinstance(element, ElementPattern) and element.theta_deg[-1] > 90
    least = 12 if tabulated else 4
    cone, cone_weights = _nodes(math.hypot(2 * np.pi * float(np.ptp(along)), width), least)
    turn, turn_weights = _nodes(width, least)
    gain, total = native_element(element).gain, 0.0
    rows = max(_CHUNK // turn.size, 1)
    for first in range(0, cone.size, rows):
        angle = cone[first : first + rows, None]
        s, t = np.cos(angle), np.sin(angle) * np.cos(turn)
        u, v = a * s - b * t, b * s + a * t
        measure = np.sin(angle) * cone_weights[first : first + rows, None] * turn_weights
        for back in (False, True)[: 1 + behind]:
            if axis:
                field = array_factor(along, u=s, weights=batch.weights, workers=threads)
            elif z is not None or not back:  # a flat array's factor is the same behind
                heights = -z if z is not None and back else z
                field = array_factor(
                    along, across, heights, u=s, v=t, weights=batch.weights, workers=threads
                )
            total += float((gain(u, v, back) * abs(field) ** 2 * measure).sum())
    return total / (4 * np.pi)
