"""The edge of the main lobe, for a goal that gives none."""

import math
from dataclasses import dataclass, replace

import numpy as np

from ..._pattern.array import Array
from ..layouts.layout import Layout
from ..poses import surface_of
from .goal import DEFAULT_NULL_DEPTH_DB, WIDEST_SEMI_AXIS, Goal
from .sky import turned

# In lobes: past the first null of a uniform aperture, and short of its first sidelobe's peak.
_STRAIGHT_SIDED, _ANY_SHAPE = 1.3, 1.55
# A difference beam's two lobes reach this many lobes further, as in Bayliss's taper for -30 dB.
_WIDER_FOR_DIFFERENCE = 0.7
_NEAR_HORIZON = 0.95
# An aperture under this length, one gap included, has its first null well beyond the horizon.
_TOO_SHORT = 0.9
_EDGE_OVER_HALF_POWER = 2.8  # a beam that must be narrow needs no wider edge


_SITED = ("free", "fixed", "lattice")


def natural_lengths(layout: Layout) -> tuple[float, float]:
    """The extent that a layout is likely to take along its own axes, plus one gap."""
    if layout.kind in _SITED:
        first, second = layout._aperture[1]
        return first + (layout._gaps[0] or 0.5), second + (layout._gaps[0] or 0.5)

    def along(axis: int) -> float:
        count, (low, high) = layout._counts[axis], layout._axis_gaps[axis]
        usual = (low + high) / 2 if high < math.inf else max(1.3 * low, 0.6)
        widest = layout._lengths[axis] / max(count - 1, 1)
        return count * (widest if layout.aperture else min(widest, usual))

    return along(0), along(1)


def semi_axes(lengths: tuple[float, float], goal: Goal, planar_sites: bool) -> tuple[float, float]:
    """For an aperture of these lengths, to four digits."""
    lobes = _ANY_SHAPE if planar_sites else _STRAIGHT_SIDED
    lobes += _WIDER_FOR_DIFFERENCE * (goal.difference_deg is not None)
    widest = _NEAR_HORIZON
    if goal.max_hpbw_deg is not None:
        widest = min(widest, _EDGE_OVER_HALF_POWER * math.sin(math.radians(goal.max_hpbw_deg / 2)))
    u, v = (float(f"{min(lobes / length, widest):.4g}") for length in lengths)
    return u, v


@dataclass(frozen=True)
class Aperture:
    """What a goal needs to know of the layout, or the two, that make its pattern."""

    lengths: tuple[float, float]  # natural, along its own axes
    axis_deg: float
    line_deg: float | None  # the azimuth of a line
    on_x: bool
    sited: bool  # its elements are in no rows and columns
    surface: Array | None = None  # the sites of a curved array, with their normals

    @property
    def curved(self) -> bool:
        return self.surface is not None

    def in_own_plane(self, goal: Goal) -> bool:
        """Whether it is a curve in the x-z plane, such as a ring, and is judged only there."""
        level = self.surface is not None and np.ptp(self.surface.y) < 1e-9
        return bool(level and goal.cuts_deg == (0,) and abs(goal._beam(None)[1]) < 1e-9)

    @classmethod
    def of(cls, layout: Layout) -> "Aperture":
        if (surface := surface_of(layout)) is not None:
            size = float(np.ptp([surface.x, surface.y, surface.z], axis=1).max()) + 0.5
            return cls((size, size), 0.0, None, False, True, surface)
        azimuth, sited = layout._aperture[0], layout.kind in _SITED
        return cls(natural_lengths(layout), azimuth, layout._line_deg, layout._on_x, sited)

    @classmethod
    def virtual(cls, transmit: Layout, receive: Layout) -> "Aperture":
        """Along x and y. Its lengths are the sums of theirs, with one gap and not two."""
        sides = transmit, receive
        lengths = [
            (side._lengths[0] + 0.5, side._lengths[1] + 0.5)
            if side.kind in _SITED
            else (natural_lengths(side)[0], 0.5 if side._on_x else natural_lengths(side)[1])
            for side in sides
        ]
        u, v = (max(a + b - 0.5, 0.5) for a, b in zip(*lengths, strict=True))
        line = transmit._line_deg if transmit._line_deg == receive._line_deg else None
        if line:
            u = natural_lengths(transmit)[0] + natural_lengths(receive)[0] - 0.5
        return cls((u, v), 0.0, line, all(side._on_x for side in sides), True)


def cone_deg(surface: Array, goal: Goal) -> float:
    """The true angle from a curved array's beam to the edge of its main lobe, to four digits.

    Seen from the beam, the elements that face it have a variance of position in each direction. A
    uniform line with that variance has its first null in nearly the same place. The narrowest
    direction gives the widest lobe, which the cone must hold.
    """
    assert surface.normals is not None
    beam = goal._direction(None)
    shares = np.maximum(surface.normals @ beam, 0) + 1e-9 if goal._element else None
    axes = turned(beam, 90, goal.cuts_deg or (0, 90))
    seen = axes @ np.array([surface.x, surface.y, surface.z])
    spread = np.atleast_2d(np.cov(seen, aweights=shares, bias=True))
    variance = spread.diagonal().min() if goal.cuts_deg else np.linalg.eigvalsh(spread)[0]
    length = math.sqrt(12 * max(variance, 0) + 0.25)  # with one gap of half a wavelength
    edge_u = semi_axes((length, length), goal, False)[0]
    return float(f"{math.degrees(math.asin(edge_u)):.4g}")


def resolved_goal(aperture: Aperture, goal: Goal) -> Goal:
    """With the defaults that depend on the layout filled in."""
    if goal.nulls_deg is not None and goal.null_depth_db is None:
        goal = replace(goal, null_depth_db=DEFAULT_NULL_DEPTH_DB)
    if goal.target is not None or goal._shape == "shaped" or goal.maximize:
        return goal
    if goal.single_lobe is None and goal._shape == "pencil":
        goal = goal._with(single_lobe=goal._edge is None or goal.minimize == "beamwidth")
    if goal._edge is not None:
        return goal
    if aperture.surface is not None:
        return replace(goal, sidelobes_from_deg=cone_deg(aperture.surface, goal))
    lengths, line = aperture.lengths, aperture.line_deg is not None
    u, v = semi_axes(lengths, goal, aperture.sited and not line)
    if line or u == v:
        return replace(goal, sidelobes_from_u=u)
    # A strip's beam is a fan, which reaches from horizon to horizon.
    if goal.max_hpbw_deg is None and not goal.cuts_deg:
        u, v = (
            WIDEST_SEMI_AXIS if length < _TOO_SHORT else own
            for own, length in zip((u, v), lengths, strict=True)
        )
    return replace(goal, sidelobes_from_u=(u, v), edge_axis_deg=round(aperture.axis_deg, 6) or None)
