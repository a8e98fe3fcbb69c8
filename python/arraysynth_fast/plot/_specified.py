"""Cuts of a specified problem's pattern, with its limits in the problem's own unit."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from .._model.goals.mask import Component, Mask, Side
from .._model.goals.sky import axis_at, azimuth_elevation_deg, toward, turned
from .._pattern.analysis import principal_planes
from .._util.checks import Reals, both
from ._pattern import COMPONENTS, Pattern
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
_FROM_BEAM = "Angle from the beam"
_DASHES: dict[Component, tuple[int, ...]] = {"co": (6, 2, 1, 2), "cross": (1, 1)}


@dataclass(frozen=True)
class Cut:
    label: str
    axis: str  # what its angle is
    angles: Reals
    directions: Reals


def _wrapped(angle_deg: float) -> float:
    return angle_deg - 360 * round(angle_deg / 360)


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


def _through(pattern: Pattern, angles: Reals, planes: Sequence[float], centre: Reals) -> list[Cut]:
    """Cuts that cross at `centre`. Those of a curved array are great circles."""
    if not pattern.curved:
        return [_in_plane(angles, phi, centre) for phi in planes]
    if all(abs(centre @ axis_at(phi + 90)) <= _OFF_BROADSIDE for phi in planes):
        return [_in_plane(angles, phi, _BROADSIDE) for phi in planes]
    return [
        Cut(f"great circle at {phi:.4g}°", _FROM_BEAM, angles, turned(centre, angles, phi))
        for phi in planes
    ]


def _centre(pattern: Pattern) -> Reals:
    """Where the cuts cross: in the stated direction, or in the middle of a shaped beam."""
    goal = pattern.goal
    if goal._shape != "shaped" or (pattern.curved and goal.cuts_deg):
        return pattern.direction
    if (region := goal.footprint or goal.main_lobe) is None:
        return np.array(pattern.metrics.beam._direction)
    if region._kind == "box":
        return toward(*np.mean(region._box if pattern.curved else np.clip(region._box, -90, 90), 1))
    # The point that lies farthest from the border, which is inside even a hollow shape.
    inside = region._samples(pattern.direction, None, pattern.curved)
    border = outline(region, pattern.direction, pattern.curved)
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
        return _through(pattern, angles, [phi for phi in stated if phi is not None], centre)
    if goal._in_azimuth_elevation:
        azimuth, elevation = azimuth_elevation_deg(centre)
        wide, tall = toward(angles, elevation), toward(azimuth, angles)
        return [
            Cut(f"azimuth, at elevation {elevation:z.1f}°", "Azimuth", angles, wide),
            Cut(f"elevation, at azimuth {azimuth:z.1f}°", "Elevation", angles, tall),
        ]
    steered = goal._shape == "pencil" and np.hypot(*centre[:2]) > _OFF_BROADSIDE
    planes = list(principal_planes((centre[0], centre[1]) if steered else (0.0, 0.0)))
    return _through(pattern, angles, planes, centre)


def cuts_of(pattern: Pattern, planes: Sequence[float]) -> list[Cut]:
    """In the given planes or the usual ones, and in those of the goal's intervals and nulls."""
    goal, count = pattern.goal, int(np.clip(50 * pattern.metrics.aperture, 2000, 200_000)) | 1
    nulls = [_wrapped(angle) for null in goal.nulls_deg or () for angle in both(null)]
    angles = np.union1d(np.linspace(-pattern.reach_deg, pattern.reach_deg, count), nulls)
    cuts = _through(pattern, angles, planes, _centre(pattern)) if planes else []
    cuts = cuts or _usual_cuts(pattern, angles)
    regions = filter(None, [goal.footprint, *(goal.mask or ())])
    held = [each.cut_deg or 0.0 for each in regions if each._kind == "interval"]
    for phi in held + [0.0] * bool(nulls):
        own = (cut for cut in cuts if cut.axis != _FROM_BEAM)
        if not any(abs(cut.directions @ axis_at(phi + 90)).max() < 1e-9 for cut in own):
            remark = ", against θ" * (cuts[0].axis == _FROM_BEAM) + ", where some limits lie"
            cuts.append(_in_plane(angles, phi, _BROADSIDE, remark))
    return cuts


def mask_levels(pattern: Pattern, mask: Mask, side: Side, directions: Reals) -> Reals:
    """A limit in the unit of the plot, or NaN outside its region."""
    levels = mask._levels_at(side.level, directions, pattern.direction)
    levels += pattern.peak - pattern.peak_in(side.unit)
    return np.where(mask._contains(directions, pattern.direction), levels, np.nan)


def masks_label(pattern: Pattern, masks: Sequence[Mask]) -> str:
    """It names any limits that were converted, by this design's peak, to the unit of the plot."""
    others = {each.unit for mask in masks for each in mask._sides()} - {pattern.unit}
    parts = {mask._component for mask in masks}
    part = "" if "total" in parts or len(parts) != 1 else f"{COMPONENTS[parts.pop()]} "
    return f"{part}masks" + f", converted from {' and '.join(sorted(others))}" * bool(others)


def _outside_main_lobe(pattern: Pattern, directions: Reals) -> Any:
    """None if the goal states no main lobe."""
    goal = pattern.goal
    if pattern.main_lobe:
        return ~pattern.main_lobe._contains(directions, pattern.direction)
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
    sidelobes = np.where(pattern.in_view(directions) & (outside is None or outside), 0.0, np.nan)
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
            alike = [each for each in goal.mask or () if each._component == mask._component]
            yield masks_label(pattern, alike), levels, {"side": side.side}


def _mark_worst_points(pattern: Pattern, cuts: Sequence[Cut], ax: Axes, scale: float) -> None:
    """A worst point that lies on no cut is only listed."""
    places = []
    for index, margin in enumerate(pattern.metrics.masks):
        at, worst = (np.nan, np.nan), np.array(margin.at._direction)
        for cut in cuts if pattern.is_drawn(index) else ():
            distances = np.linalg.norm(cut.directions - worst, axis=1)
            if distances.min() < _ON_CUT:
                level = max(margin.at.level_db, pattern.floor) + pattern.peak
                at = cut.angles[distances.argmin()] * scale, level
        places.append((index, at, margin))
    mark_margins(ax, places, "k")


def _draw_components(pattern: Pattern, cuts: Sequence[Cut], ax: Axes, scale: float) -> None:
    """The cross-polar level in each cut's colour, and the co-polar level if a mask limits it."""
    least = pattern.floor + pattern.peak if ax.name == "polar" else -np.inf
    for part, dashes in _DASHES.items():
        if part == "cross" or any(mask._component == part for mask in pattern.goal.mask or ()):
            for index, cut in enumerate(cuts):
                levels = pattern.levels(cut.directions, part).clip(least)
                label = None if index else COMPONENTS[part]
                style: dict[str, Any] = {"color": f"C{index}", "lw": 0.8, "dashes": dashes}
                ax.plot(cut.angles * scale, levels, label=label, **style)


def draw_cuts(pattern: Pattern, planes: Sequence[float], ax: Axes) -> tuple[str, float]:
    """Returns the name of the angle, and the highest level that should be shown."""
    cuts, scale = cuts_of(pattern, planes), np.pi / 180 if ax.name == "polar" else 1.0
    floor, top = pattern.floor + pattern.peak, pattern.peak + _HEADROOM_DB
    for index, cut in enumerate(cuts):
        levels = pattern.levels(cut.directions).clip(floor if ax.name == "polar" else -np.inf)
        label = cut.label if pattern.planar or len(cuts) > 1 else None
        if pattern.polarised:
            label = f"total, {cut.label}"
        ax.plot(cut.angles * scale, levels, linewidth=0.9, color=f"C{index}", label=label)
    if pattern.polarised:
        _draw_components(pattern, cuts, ax, scale)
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
        first, last = map(_wrapped, both(null))
        marks = "k-^" if first <= last else "k^"  # one across 180 degrees is not joined
        ax.plot([first * scale, last * scale], depths, marks, markersize=4, label=label)
    _mark_worst_points(pattern, cuts, ax, scale)
    axes = list(dict.fromkeys(cut.axis for cut in cuts))
    if axes[:2] == ["Azimuth", "Elevation"]:
        return "Azimuth or elevation" + ", or θ" * (len(axes) > 2), top
    if axes[0] == _FROM_BEAM:
        return ", or ".join(axes), top
    return max(axes, key=len), top
