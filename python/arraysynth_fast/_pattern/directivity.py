"""The mean radiated power over the sphere, which directivity needs."""

import functools
import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from .. import _core
from .._util.checks import Reals
from . import gridding
from .array_factors import array_factor
from .batch import Batch
from .element import Element, ElementPattern, native_element

_ORDER, _PANEL_PHASE = 16, 24  # Gauss nodes in a panel, and the radians of phase that they resolve
_CHUNK = 2**15  # directions at a time
# The least panels in a quarter turn, and the least azimuths: without a table, and with its kinks.
_LEAST_PANELS, _LEAST_AZIMUTHS = (2, 6), (16, 180)
_MOST_CONES = 1024  # at which the gain around a line is summed; more are interpolated
_TERMS_IN_PAIR = 2  # the cost of a pair in the closed form
_QUICK_SECONDS = 0.02
_CANCELLING = 1e-3  # of the weights' own power: under it, gridding's five digits may not do

Rule = Iterator[tuple[list[Reals], Reals]]  # directions along the array's axes, and their weights


@functools.cache
def _gauss() -> tuple[Reals, Reals]:
    return np.polynomial.legendre.leggauss(_ORDER)


def _nodes(span: float, phase: float, least: int) -> tuple[Reals, Reals]:
    """Composite Gauss-Legendre on [0, span], for an integrand that turns `phase` rad a radian."""
    panels = max(math.ceil(phase * span / _PANEL_PHASE), least)
    nodes, weights = _gauss()
    half = span / panels / 2
    return ((2 * np.arange(panels)[:, None] + 1 + nodes) * half).ravel(), np.tile(
        weights * half, panels
    )


@dataclass(frozen=True)
class _Sphere:
    """Quadrature rules whose weights hold the element's gain."""

    element: Element
    phase: float  # the most that the array factor's power turns in a radian
    even: bool  # opposite azimuths have the same power, so half a turn serves

    @property
    def tabulated(self) -> bool:
        return isinstance(self.element, ElementPattern)

    @property
    def sides(self) -> tuple[bool, ...]:
        """Whether each half of the sphere that radiates is the one behind."""
        table = self.element if isinstance(self.element, ElementPattern) else None
        behind = not self.element or (table is not None and table.theta_deg[-1] > 90)
        return (False, True) if behind else (False,)

    def _gain(self, u: Reals, v: Reals, sides: tuple[bool, ...]) -> Reals:
        gain = native_element(self.element).gain
        return np.asarray(sum(gain(u, v, behind) for behind in sides))

    def cones(self, axis: tuple[float, float]) -> Rule:
        """Around a line, whose array factor is constant on each."""
        least = 2 * _LEAST_PANELS[self.tabulated]
        cone, weights = _nodes(np.pi, self.phase, least)
        some = cone if cone.size <= _MOST_CONES else np.linspace(0, np.pi, _MOST_CONES)
        turn, turn_weights = _nodes(np.pi, 0, 4 if self.tabulated else 3)
        s, t, (a, b) = np.cos(some)[:, None], np.outer(np.sin(some), np.cos(turn)), axis
        gain = self._gain(a * s - b * t, b * s + a * t, self.sides) @ turn_weights
        gain = np.interp(cone, some, gain)
        cosines, weights = np.cos(cone), weights * np.sin(cone) * gain
        for first in range(0, cone.size, _CHUNK):
            yield [cosines[first : first + _CHUNK]], weights[first : first + _CHUNK]

    @functools.cached_property
    def _rings(self) -> tuple[Reals, Reals, Reals]:
        """The sine of each ring's theta, its weight, and its number of even azimuths."""
        theta, weights = _nodes(np.pi / 2, self.phase, _LEAST_PANELS[self.tabulated])
        harmonics = self.phase * np.sin(theta)  # beyond these, Bessel functions fall away
        counts = np.ceil(harmonics + 4 * np.cbrt(harmonics) + _LEAST_AZIMUTHS[self.tabulated])
        counts = np.ceil(counts / 2) if self.even else counts
        return np.sin(theta), weights * np.sin(theta) * 2 * np.pi / counts, counts

    def size(self, line: bool) -> int:
        return int(self.phase * np.pi * _ORDER / _PANEL_PHASE if line else self._rings[2].sum())

    def rings(self, sides: tuple[bool, ...]) -> Rule:
        sines, weights, counts = self._rings
        for part in np.array_split(np.arange(sines.size), self.size(False) // _CHUNK + 1):
            sizes = counts[part].astype(int)
            ring = np.repeat(part, sizes)
            place = np.arange(ring.size) - np.repeat(np.cumsum(sizes) - sizes, sizes)
            phi = (1 if self.even else 2) * np.pi * (place + 0.5) / counts[ring]
            u, v = sines[ring] * np.cos(phi), sines[ring] * np.sin(phi)
            yield [u, v], weights[ring] * self._gain(u, v, sides)


def mean_power(
    batch: Batch, element: Element, axis: tuple[float, float] | None, threads: int
) -> float:
    """Of ``|element * AF|**2``. `axis` is the direction of an array that is a level line."""
    closed_form = gridding.direct_seconds(_TERMS_IN_PAIR * batch.elements**2 / 2)
    if not element and closed_form < _QUICK_SECONDS:
        return _core.mean_power(batch.native, threads)
    y = np.zeros_like(batch.x) if batch.y is None else batch.y
    positions = [axis[0] * batch.x + axis[1] * y] if axis else [batch.x, y]
    z = None if axis or batch.z is None or not np.ptp(batch.z) else batch.z - batch.z.mean()
    weights = np.ones(batch.elements, complex) if batch.weights is None else batch.weights
    if not (on := weights != 0).all():
        positions, z, weights = [p[on] for p in positions], z if z is None else z[on], weights[on]
    positions = [p - (p.min() + p.max()) / 2 for p in positions]
    radius = math.sqrt(np.max(sum(p**2 for p in positions) + (0 if z is None else z**2)))
    even = z is None and not weights.imag.any() and not isinstance(element, ElementPattern)
    sphere = _Sphere(element, 4 * np.pi * radius, even)

    def rule(sides: tuple[bool, ...]) -> Rule:
        return sphere.cones(axis) if axis else sphere.rings(sides)

    size = sphere.size(bool(axis))
    direct = gridding.direct_seconds(weights.size * size) if element else closed_form
    if z is None and direct > _QUICK_SECONDS and gridding.seconds(positions, size) < direct:
        field = gridding.GriddedField(positions, weights)
        parts = [
            (np.sum(field.power(at) * shares), shares.sum()) for at, shares in rule(sphere.sides)
        ]
        total, gain = np.sum(parts, axis=0)
        if total > _CANCELLING * gain * np.sum(abs(weights) ** 2):
            return float(total) / (4 * np.pi)
    if not element:
        return _core.mean_power(batch.native, threads)
    total = 0.0
    # A flat array's factor is the same behind.
    for sides in [sphere.sides] if z is None else [(behind,) for behind in sphere.sides]:
        heights = -z if z is not None and sides[0] else z
        for at, shares in rule(sides):
            factor = array_factor(
                positions[0],
                None if axis else positions[1],
                heights,
                u=at[0],
                v=None if axis else at[1],
                weights=weights,
                workers=threads,
            )
            total += float(np.sum(abs(factor) ** 2 * shares))
    return float(total) / (4 * np.pi)
