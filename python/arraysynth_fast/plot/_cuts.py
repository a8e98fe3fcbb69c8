"""The pattern in cuts, with its goal."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, cast

import numpy as np

from .._measure.subjects import ElementChoice
from .._model.result import Result
from .._pattern.analysis import principal_planes
from .._pattern.array import Array
from .._pattern.coupling import Coupling
from .._pattern.levels import Cuts, checked_cuts
from .._pattern.polarization import Polarization, Ports
from .._util.checks import Reals, both
from ._pattern import Pattern
from ._specified import draw_cuts
from ._support import axes_or_new, legend_below, mark_margins, mark_wanted_level

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.projections.polar import PolarAxes

_TOP_DB = 3.0
_OFF_BROADSIDE = 1e-3  # in u: a cut that passes nearer shows theta to within 0.06 degrees


def _main_lobe_deg(pattern: Pattern, phi: float) -> tuple[float, float]:
    if pattern.goal.main_lobe_deg:
        return pattern.goal.main_lobe_deg
    a, b = pattern.edge or (1e-9, 1e-9)
    turn = np.radians(phi - (pattern.goal.edge_axis_deg or 0))
    half = 1 / np.hypot(np.cos(turn) / a, np.sin(turn) / b)
    beam = pattern.stated_beam * np.exp(-1j * np.radians(phi))
    ends = (beam.real + np.array([-half, half])) / np.sqrt(max(1 - beam.imag**2, 1e-12))
    start, end = np.degrees(np.arcsin(np.clip(ends, -1, 1)))
    return start, end


def _along(ax: Axes, degrees: Any) -> Reals:
    """Angles in the unit of the axes. Polar axes take radians."""
    return np.radians(degrees) if ax.name == "polar" else np.asarray(degrees, float)


def _draw_limit(ax: Axes, degrees: Sequence[float], levels: Sequence[float], **style: Any) -> None:
    """Straight in angle and in dB between its corners, which on polar axes is a curve."""
    corners = np.arange(len(degrees))
    steps = np.linspace(0, corners[-1], corners[-1] * (60 if ax.name == "polar" else 1) + 1)
    angles, values = (np.interp(steps, corners, each) for each in (degrees, levels))
    if (far := style.pop("shade_to", None)) is not None:
        ax.fill_between(_along(ax, angles), values, far, color="0.5", alpha=0.18, linewidth=0)
    ax.plot(_along(ax, angles), values, linewidth=1, **style)


def _draw_masks(pattern: Pattern, ax: Axes) -> None:
    """Each interval's limits, shaded on the forbidden side, and the margin at its worst point."""
    label: str | None = "masks"
    for mask in pattern.goal.mask or ():
        for level, far in ((mask.upper_db, _TOP_DB), (mask.lower_db, pattern.floor)):
            if level is not None and mask.from_deg is not None and mask.to_deg is not None:
                ends = mask.from_deg, mask.to_deg
                _draw_limit(ax, ends, both(level), shade_to=far, color="k", label=label)
                label = None
    margins = enumerate(zip(pattern.goal.mask or (), pattern.metrics.masks, strict=False))
    places = [
        (n, (float(_along(ax, m.at.theta_deg)), max(m.at.level_db, pattern.floor)), m)
        for n, (mask, m) in margins
        if mask.center_uv is None
    ]
    mark_margins(ax, places, "k")


def _draw_level(pattern: Pattern, planes: Sequence[float], ax: Axes) -> None:
    goal, level = pattern.goal, pattern.metrics.psll_db
    label = f"PSLL {level:.2f} dB"
    if pattern.far.known:
        label += f", scanned to {goal.scan_deg:g}°" if goal.scan_deg else ""
        label += ", over the band" * bool(goal.frequency_range_hz)
    for index, phi in enumerate(planes):
        start, end = _main_lobe_deg(pattern, phi)
        top = 0 if pattern.edge or goal.main_lobe_deg else level
        _draw_limit(
            ax,
            [-90, start, start, end, end, 90],
            [level, level, top, top, level, level],
            linestyle="--",
            color="C3" if len(planes) == 1 else f"C{index}",
            label=None if index else label,
        )


def _draw_goal(pattern: Pattern, planes: Sequence[float], ax: Axes) -> None:
    goal = pattern.goal
    if goal.target is not None:
        wanted = pattern.far.levels_db(goal.target.field).clip(pattern.floor)
        ax.plot(_along(ax, goal.target.angle_deg), wanted, "k--", linewidth=1, label="target")
    elif np.isfinite(pattern.metrics.psll_db) and (pattern.far.known or not goal.main_lobe_deg):
        _draw_level(pattern, planes, ax)
    mark_wanted_level(ax, goal.max_psll_db, _along(ax, range(-90, 91)))
    _draw_masks(pattern, ax)
    for index, null in enumerate(goal.nulls_deg or ()):
        depths, label = [goal.null_depth_db or 0] * 2, None if index else "nulls"
        ax.plot(_along(ax, both(null)), depths, "k-^", markersize=4, label=label)


def _draw_curves(pattern: Pattern, planes: Sequence[float], ax: Axes) -> bool:
    """Returns whether every cut passes through broadside, so that its angle is theta."""
    far, goal, beam = pattern.far, pattern.goal, complex(*pattern.metrics.beam_uv)
    angles = np.linspace(-90, 90, int(np.clip(50 * pattern.metrics.aperture, 2000, 200_000)) | 1)
    angles = np.union1d(angles, [angle for null in goal.nulls_deg or () for angle in both(null)])
    lines = [(phi, beam, f"φ = {phi:.4g}°") for phi in planes]
    held = goal.nulls_deg or any(mask.center_uv is None for mask in goal.mask or ())
    if held and (abs(pattern.stated_beam.imag) > 1e-9 or all(phi % 180 for phi in planes)):
        lines.append((0.0, 0j, "φ = 0°, where the masks and nulls lie"))
    true_theta = True
    for index, (phi, through, label) in enumerate(lines):
        along = np.exp(1j * np.radians(phi))
        across = (through / along).imag
        if abs(across) > _OFF_BROADSIDE:
            true_theta, label = False, f"{label}, through the beam"
        uv = (np.sin(np.radians(angles)) * np.sqrt(max(1 - across**2, 0)) + 1j * across) * along
        curves: list[tuple[Any, dict[str, Any]]] = [
            (far, {"linewidth": 0.9, "label": label if pattern.planar else None})
        ]
        if not index and (ideal := far.ideal):
            curves.append(
                (
                    ideal,
                    {"color": "0.7", "linewidth": 0.7, "zorder": 1, "label": "without coupling"},
                )
            )
        for own, style in curves:
            levels = own.levels_db(own.field(uv.real, uv.imag))
            ax.plot(
                _along(ax, angles),
                levels.clip(pattern.floor if ax.name == "polar" else -np.inf),
                **style,
            )
    return true_theta


def _draw_plain(pattern: Pattern, cuts_deg: Cuts, ax: Axes) -> tuple[str, float]:
    """Returns the name of the angle, and the highest level that should be shown."""
    (u, v), usual = pattern.metrics.beam_uv, (pattern.line_deg or 0.0,)
    steered = (u, v) if np.hypot(u, v) > _OFF_BROADSIDE else (0.0, 0.0)
    planes = checked_cuts(cuts_deg) or pattern.goal.cuts_deg
    planes = planes or (
        principal_planes(steered) if pattern.planar and not pattern.line_deg else usual
    )
    true_theta = _draw_curves(pattern, planes, ax)
    _draw_goal(pattern, planes, ax)
    return "θ" if true_theta else "Angle from broadside, projected on the plane φ", _TOP_DB


def _draw(pattern: Pattern, cuts_deg: Cuts, ax: Axes) -> Axes:
    if pattern.general:
        angle, top = draw_cuts(pattern, checked_cuts(cuts_deg), ax)
    else:
        angle, top = _draw_plain(pattern, cuts_deg, ax)
    angle += " (degrees)"
    reach = pattern.reach_deg
    ticks = range(-reach, reach + 1, reach // 3)[ax.name == "polar" and pattern.curved :]
    ax.set(xlim=_along(ax, [-reach, reach]), xticks=_along(ax, ticks))
    ax.set(ylim=(pattern.floor + pattern.peak, top), xlabel=angle, title="Pattern")
    ax.grid(True, alpha=0.3)
    if ax.name == "polar":
        _turn_upright(ax, angle, pattern)
    else:
        ax.set_ylabel(pattern.label)
        legend_below(ax)
    return ax


def _turn_upright(ax: Any, angle: str, pattern: Pattern) -> None:
    """Zero points up. A flat array's half disc leaves the lowest quarter of polar axes empty."""
    ax.set(theta_zero_location="N", theta_direction=-1, xlabel="", title="")
    ax.set_title("Pattern", y=None if pattern.curved else 0.84)
    below = -0.09 if pattern.curved else 0.17
    highest = 10 * np.floor(pattern.peak / 10)
    depth = highest - ax.get_ylim()[0]
    ax.set_yticks(highest - np.arange(0, depth, 10 * np.ceil(depth / 40)))
    ax.text(
        0.5,
        below,
        f"{angle},\nwith the level ({pattern.unit}) along the radius",
        transform=ax.transAxes,
        ha="center",
        va="top",
    )
    if ax.get_legend_handles_labels()[1]:
        ax.legend(
            loc="upper center",
            bbox_to_anchor=(0.5, below - 0.09),
            ncols=2,
            fontsize="small",
            frameon=False,
        )


def cuts(
    subject: Result | Array,
    ax: Axes | None = None,
    *,
    cuts_deg: Cuts = None,
    band: int = 0,
    element: ElementChoice = None,
    coupling: Coupling | None = None,
    element_polarization: Ports | None = None,
    polarization: Polarization | None = None,
) -> Axes:
    """The pattern in cuts through the beam, with the goal's level, masks and nulls.

    A cut through a steered beam can miss broadside. Its angle is then not theta, but that of the
    direction's projection on the vertical plane at phi, and the axis says so.

    Levels are in dBW or dBi if the goal has a figure or a limit in that unit. If the goal uses
    azimuth and elevation, the cuts run along those. A difference beam is cut along its axis. Each
    limit has the colour of the cut that it applies to.

    The cuts of a curved array are whole great circles. Polarised elements have a curve for the
    total power and a dotted one for the cross-polar power.

    Parameters
    ----------
    subject
        A `Result`, whose goal is drawn too, or an `Array`.
    ax
        Matplotlib axes to draw on, which may be polar; new ones by default.
    cuts_deg
        The azimuths phi of the cuts, in degrees. By default they are the goal's, or else the
        beam's plane of scan and the plane across it.
    band
        Which beam of a result, or which band of a shared aperture, from 0.
    element, coupling, element_polarization, polarization
        As in `analyze`. By default, a result's own.

    Returns
    -------
    Axes
        The axes that hold the plot.

    Raises
    ------
    ImportError
        Without Matplotlib.

    Examples
    --------
    >>> array = asf.references.taylor(16, -30)
    >>> ax = asf.plot.cuts(array)
    """
    projection = "polar" if getattr(ax, "name", "") == "polar" else "rectilinear"
    return _draw(
        Pattern.of(subject, band, element, coupling, element_polarization, polarization),
        cuts_deg,
        axes_or_new(ax, projection),
    )


def polar(
    subject: Result | Array,
    ax: Axes | None = None,
    *,
    cuts_deg: Cuts = None,
    band: int = 0,
    element: ElementChoice = None,
    coupling: Coupling | None = None,
    element_polarization: Ports | None = None,
    polarization: Polarization | None = None,
) -> PolarAxes:
    """The same cuts as `cuts` on polar axes, with broadside at the top.

    Parameters
    ----------
    subject
        A `Result`, whose goal is drawn too, or an `Array`.
    ax
        Matplotlib axes with ``projection="polar"``; new ones by default.
    cuts_deg
        The azimuths phi of the cuts, in degrees. By default they are the goal's, or else the
        beam's plane of scan and the plane across it.
    band
        Which beam of a result, or which band of a shared aperture, from 0.
    element, coupling, element_polarization, polarization
        As in `analyze`. By default, a result's own.

    Returns
    -------
    Axes
        The axes that hold the plot.

    Raises
    ------
    ImportError
        Without Matplotlib.

    Examples
    --------
    >>> ax = asf.plot.polar(asf.references.taylor(16, -30).steered(20))
    """
    pattern = Pattern.of(subject, band, element, coupling, element_polarization, polarization)
    return cast("PolarAxes", _draw(pattern, cuts_deg, axes_or_new(ax, "polar")))
