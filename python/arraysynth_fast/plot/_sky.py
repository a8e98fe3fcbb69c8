"""The borders of regions of the sky, as curves of unit vectors."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._model.goals.sky import RegionKeys, in_front, toward, turned
from .._util.checks import Reals

_POINTS = 361  # along a curve
_POINTS_OF_A_SIDE = 32  # of a polygon, whose sides are curved in azimuth and elevation
_BROADSIDE = np.array([0.0, 0.0, 1.0])


def from_uv(uv: Any) -> Reals:
    """The directions at u + jv. A point beyond the horizon gives NaN."""
    directions = in_front(np.stack([uv.real, uv.imag], axis=-1))
    return np.where(abs(uv)[..., None] <= 1 + 1e-9, directions, np.nan)


def ellipse(centre: complex, semi_axes: tuple[float, float], axis_deg: float = 0.0) -> Reals:
    turn = np.linspace(0, 2 * np.pi, _POINTS)
    offsets = semi_axes[0] * np.cos(turn) + 1j * semi_axes[1] * np.sin(turn)
    return from_uv(centre + offsets * np.exp(1j * np.radians(axis_deg)))


def _curves(region: RegionKeys, beam: Reals, behind: bool) -> list[Reals]:
    if region.center_uv:
        return [ellipse(complex(*region.center_uv), (region.radius_u or 0,) * 2)]
    if region.polygon_uv:
        corners = np.array([*region.polygon_uv, region.polygon_uv[0]]) @ [1, 1j]
        steps = np.linspace(0, corners.size - 1, _POINTS_OF_A_SIDE * (corners.size - 1) + 1)
        return [from_uv(np.interp(steps, np.arange(corners.size), corners))]
    if region._kind == "box":
        wide, tall = (np.linspace(low, high, _POINTS) for low, high in region._box)
        sides = region._box[0] if np.ptp(wide) < 360 else ()
        level = [toward(wide, end) for end in region._box[1] if abs(end) < 90]
        return level + [toward(end, tall) for end in sides if behind or abs(end) != 90]
    angles = np.linspace(*region._ends_deg, _POINTS)
    if region.off_beam_deg is None:
        return [turned(_BROADSIDE, angles, region.cut_deg or 0.0)]
    if region.cut_deg is not None:
        return [turned(beam, side * angles, region.cut_deg) for side in (1, -1)]
    cuts = np.linspace(0, 360, _POINTS)
    return [turned(beam, end, cuts) for end in region.off_beam_deg if 0 < end < 180]


def outline(region: RegionKeys, beam: Reals, behind: bool = False) -> Reals:
    """Its border, or the region itself if that is an arc.

    NaN marks gaps, and the parts toward -z unless `behind` allows them.
    """
    gap = np.full((1, 3), np.nan)
    points = np.concatenate([gap, *(np.r_[curve, gap] for curve in _curves(region, beam, behind))])
    return np.where(behind | (points[:, 2:] > -1e-9), points, np.nan)
