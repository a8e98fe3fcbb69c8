"""Cuts of a specified problem's pattern, with its limits in the problem's own unit."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from .._model.goals.mask import Mask, Side
from .._model.goals.sky import axis_at, azimuth_elevation_deg, in_front, toward, turned
from .._pattern.analysis import principal_planes
from .._util.checks import Reals, both
from ._pattern import Pattern
from ._sky import outline
from ._support import mark_margins

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_HEADROOM_DB = 3.0
_SHADED_DB = 1.5  # of the forbidden side of a mask, where several cuts are drawn
_ON_CUT = 2e-3  # radians: a worst point this near to a cut is marked on it
_OFF_BROADSIDE = 1e-3  # in u: a cut that passes nearer shows theta to within 0.06 degrees
_MOST_BORDER_POINTS = 1000
_BROADSIDE = np.array([0.0, 0.0, 1.0])


@dataclass(frozen=True)
class Cut:
    label: str
    axis: str  # what its angle is
    angles: Reals
    directions: Reals


def _in_plane(angles: Reals, phi: float, through: Reals, remark: str = "") -> Cut:
    """A straight line in u and v."""
    normal = axis_at(phi + 90)
    across = float(through @ normal)
    directions = turned(_BROADSIDE, angles, phi) * np.sqrt(1 - across**2) + across * normal
    if abs(across) <= _OFF_BROADSIDE:
        return Cut(f"φ = {phi:.4g}°{remark}", "θ", angles, directions)
    axis = "Angle from broadside, projected on the plane φ"
    u, v = through[:2]
    return Cut(f"φ = {phi:.4g}°, through u = {u:z.2f}, v = {v:z.2f}", axis, angles, directions)


def _centre(pattern: Pattern) -> Reals:
    """Where the cuts cross: in the stated direction, or in the middle of a shaped beam."""
    goal = pattern.goal
    if goal._shape != "shaped":
        return pattern.direction
    if (region := goal.footprint or goal.main_lobe) is None:
        return in_front(pattern.metrics.beam_uv)
    if region._kind == "box":
        return toward(*(np.clip(own, -90, 90).mean() for own in region._box))
    # The point that lies farthest from the border, which is inside even a hollow shape.
    inside, border = region._samples(pattern.direction), outline(region, pattern.direction)
    border = border[np.isfinite(border[:, 0])]
    if region._kind == "interval" or not border.size:
        return np.asarray(inside[(inside @ inside.mean(axis=0)).argmax()])
    border = border[:: 1 + len(border) // _MOST_BORDER_POINTS]
    return np.asarray(inside[(inside @ border.T).max(axis=1).argmin()])


def _usual_cuts(pattern: Pattern, angles: Reals) -> list[Cut]:
    goal, centre = pattern.goal, _centre(pattern)
    if not pattern.planar or pattern.line_deg:
        return [_in_plane(angles, pattern.line_deg or 0.0, _BROADSIDE)]
    if goal.cuts_deg or goal.difference_deg is not None:
        stated = dict.fromkeys([goal.difference_deg, *(goal.cuts_deg or ())])
        return [_in_plane(angles, phi, centre) for phi in stated if phi is not None]
    if goal._in_azimuth_elevation:
        azimuth, elevation = azimuth_elevation_deg(centre)
        wide, tall = toward(angles, elevation), toward(azimuth, angles)
        return [
            Cut(f"azimuth, at elevation {elevation:z.1f}°", "Azimuth", angles, wide),
            Cut(f"elevation, at azimuth {azimuth:z.1f}°", "Elevation", angles, tall),
        ]
    steered = goal._shape == "pencil" and np.hypot(*centre[:2]) > _OFF_BROADSIDE
    planes = list(principal_planes((centre[0], centre[1]) if steered else (0.0, 0.0)))
    return [_in_plane(angles, phi, centre) for phi in planes]


def cuts_of(pattern: Pattern, planes: Sequence[float]) -> list[Cut]:
    """In the given planes or the usual ones, and in those of the goal's intervals and nulls."""
    goal, count = pattern.goal, int(np.clip(50 * pattern.metrics.aperture, 2000, 200_000)) | 1
    nulls = [angle for null in goal.nulls_deg or () for angle in both(null)]
    angles = np.union1d(np.linspace(-90, 90, count), nulls)
    cuts = [_in_plane(angles, phi, _centre(pattern)) for phi in planes]
    cuts = cuts or _usual_cuts(pattern, angles)
    regions = filter(None, [goal.footprint, *(goal.mask or ())])
    held = [each.cut_deg or 0.0 for each in regions if each._kind == "interval"]
    for phi in held + [0.0] * bool(nulls):
        if not any(abs(cut.directions @ axis_at(phi + 90)).max() < 1e-9 for cut in cuts):
            cuts.append(_in_plane(angles, phi, _BROADSIDE, ", where some limits lie"))
    return cuts


def mask_levels(pattern: Pattern, mask: Mask, side: Side, directions: Reals) -> Reals:
    """A limit in the unit of the plot, or NaN outside its region."""
    levels = mask._levels_at(side.level, directions, pattern.direction)
    levels += pattern.peak - pattern.peak_in(side.unit)
    return np.where(mask._contains(directions, pattern.direction), levels, np.nan)


def masks_label(pattern: Pattern, masks: Sequence[Mask]) -> str:
    """It names any limits that were converted, by this design's peak, to the unit of the plot."""
    others = {each.unit for mask in masks for each in mask._sides()} - {pattern.unit}
    return "masks" + f", converted from {' and '.join(sorted(others))}" * bool(others)


def _outside_main_lobe(pattern: Pattern, directions: Reals) -> Any:
    """None if the goal states no main lobe."""
    goal = pattern.goal
    if goal.main_lobe:
        return ~goal.main_lobe._contains(directions, pattern.direction)
    if goal.main_lobe_deg:
        angles = np.degrees(np.arcsin(directions[:, 0].clip(-1, 1)))
        return (angles < goal.main_lobe_deg[0]) | (angles > goal.main_lobe_deg[1])
    if pattern.edge is None:
        return None
    offsets = directions @ [1, 1j, 0] - pattern.stated_beam
    offsets *= np.exp(-1j * np.radians(goal.edge_axis_deg or 0))
    return np.hypot(offsets.real / pattern.edge[0], offsets.imag / pattern.edge[1]) >= 1


def _lines(pattern: Pattern, cut: Cut) -> Iterator[tuple[str, Reals, dict[str, Any]]]:
    """Each limit or figure along a cut, with its label and style. It is NaN where it ends."""
    goal, metrics, directions = pattern.goal, pattern.metrics, cut.directions
    relative = "dB" if pattern.unit == "dB" else "dB from the peak"
    outside = _outside_main_lobe(pattern, directions)
    sidelobes = np.where(np.ones(len(directions)) if outside is None else outside, 0.0, np.nan)
    if np.isfinite(metrics.psll_db) and (outside is not None or goal._shape == "pencil"):
        label = f"PSLL {metrics.psll_db:.2f} {relative}" + ", over its range" * pattern.ranged
        yield label, sidelobes + pattern.peak + metrics.psll_db, {"linestyle": "--"}
    if goal.max_psll_db is not None:
        label = f"limit {goal.max_psll_db:g} {relative}"
        yield label, sidelobes + pattern.peak + goal.max_psll_db, {"linestyle": ":"}
    if goal.footprint and metrics.maximized is not None and metrics.maximized_unit:
        least = metrics.maximized + pattern.peak - pattern.peak_in(metrics.maximized_unit)
        inside = goal.footprint._contains(directions, pattern.direction)
        label = f"footprint: at least {metrics.maximized:.2f} {metrics.maximized_unit}"
        yield label, np.where(inside, least, np.nan), {"linewidth": 3, "alpha": 0.55}
    for mask in goal.mask or ():
        for side in mask._sides():
            levels = mask_levels(pattern, mask, side, directions)
            yield masks_label(pattern, goal.mask or ()), levels, {"side": side.side}


def _mark_worst_points(pattern: Pattern, cuts: Sequence[Cut], ax: Axes, scale: float) -> None:
    """A worst point that lies on no cut is only listed."""
    places = []
    for index, margin in enumerate(pattern.metrics.masks):
        at, worst = (np.nan, np.nan), in_front((margin.at.u, margin.at.v))
        for cut in cuts if pattern.is_drawn(index) else ():
            distances = np.linalg.norm(cut.directions - worst, axis=1)
            if distances.min() < _ON_CUT:
                level = max(margin.at.level_db, pattern.floor) + pattern.peak
                at = cut.angles[distances.argmin()] * scale, level
        places.append((index, at, margin))
    mark_margins(ax, places, "k")


def draw_cuts(pattern: Pattern, planes: Sequence[float], ax: Axes) -> tuple[str, float]:
    """Returns the name of the angle, and the highest level that should be shown."""
    cuts, scale = cuts_of(pattern, planes), np.pi / 180 if ax.name == "polar" else 1.0
    floor, top = pattern.floor + pattern.peak, pattern.peak + _HEADROOM_DB
    for index, cut in enumerate(cuts):
        levels = pattern.levels(cut.directions).clip(floor if ax.name == "polar" else -np.inf)
        label = cut.label if pattern.planar or len(cuts) > 1 else None
        ax.plot(cut.angles * scale, levels, linewidth=0.9, color=f"C{index}", label=label)
    if ideal := pattern.far.ideal:
        levels = ideal.levels_db(ideal.field(*cuts[0].directions.T[:2])) + pattern.peak
        label = "without coupling, scaled to the same peak"
        ax.plot(cuts[0].angles * scale, levels.clip(floor), "0.7", lw=0.7, zorder=1, label=label)
    listed = set()
    for index, cut in enumerate(cuts):
        colour = "k" if len(cuts) == 1 else f"C{index}"
        for label, levels, style in _lines(pattern, cut):
            if np.isnan(levels).all():
                continue
            if side := style.pop("side", None):
                far = np.maximum(top, levels) if side == "upper" else np.minimum(floor, levels)
                if len(cuts) > 1:  # a whole area would cover the other cuts, which may cross it
                    far = far.clip(levels - _SHADED_DB, levels + _SHADED_DB)
                ax.fill_between(cut.angles * scale, levels, far, color=colour, alpha=0.15, lw=0)
            style = {"linewidth": 1.2, "label": None if label in listed else label} | style
            ax.plot(cut.angles * scale, levels, color=colour, **style)
            listed.add(label)
    for index, null in enumerate(pattern.goal.nulls_deg or ()):
        depths = [max(pattern.peak + (pattern.goal.null_depth_db or 0), floor)] * 2
        label = None if index else "nulls"
        ax.plot(np.multiply(both(null), scale), depths, "k-^", markersize=4, label=label)
    _mark_worst_points(pattern, cuts, ax, scale)
    axes = list(dict.fromkeys(cut.axis for cut in cuts))
    if axes[:2] == ["Azimuth", "Elevation"]:
        return "Azimuth or elevation" + ", or θ" * (len(axes) > 2), top
    return max(axes, key=len), top
