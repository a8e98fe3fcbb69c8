"""The pattern in cuts, with its goal."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from .._model.result import Result
from .._pattern.array import Array
from .._pattern.coupling import Coupling
from .._pattern.element import Element
from .._pattern.levels import checked_cuts
from .._util.checks import both
from ._pattern import Pattern
from ._support import axes_or_new, mark_margin

if TYPE_CHECKING:
    from matplotlib.axes import Axes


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


def _draw_masks(pattern: Pattern, ax: Axes) -> None:
    """Each interval's limits, shaded on the forbidden side, and the margin at its worst point."""
    label: str | None = "masks, with margins"
    for mask, margin in zip(pattern.goal.mask or (), pattern.metrics.masks, strict=False):
        if mask.from_deg is None or mask.to_deg is None:
            continue
        ends = [mask.from_deg, mask.to_deg]
        for level, far in ((mask.upper_db, 100), (mask.lower_db, -300)):
            if level is not None:
                ax.fill_between(ends, both(level), far, color="0.5", alpha=0.18, linewidth=0)
                ax.plot(ends, both(level), "k", linewidth=1, label=label)
                label = None
        at = margin.at.theta_deg, max(margin.at.level_db, pattern.floor)
        mark_margin(ax, at, margin, "k")


def _draw_goal(pattern: Pattern, planes: Sequence[float], ax: Axes) -> None:
    goal, level = pattern.goal, pattern.metrics.psll_db
    if goal.target is not None:
        peak = abs(pattern.field(*pattern.metrics.beam_uv))
        wanted = 20 * np.log10(np.maximum(abs(goal.target.field) / peak, 1e-15))
        ax.plot(goal.target.angle_deg, wanted, "k--", linewidth=1, label="target")
    elif np.isfinite(level):
        label = (
            f"PSLL {level:.2f} dB"
            + (f",\nscanned to {goal.scan_deg:g}°" if goal.scan_deg else "")
            + ",\nover the band" * bool(goal.frequency_range_hz)
        )
        for index, phi in enumerate(planes):
            start, end = _main_lobe_deg(pattern, phi)
            top = 0 if pattern.edge or goal.main_lobe_deg else level
            ax.plot(
                [-90, start, start, end, end, 90],
                [level, level, top, top, level, level],
                "--",
                color="C3" if len(planes) == 1 else f"C{index}",
                linewidth=1,
                label=None if index else label,
            )
    _draw_masks(pattern, ax)
    for index, null in enumerate(goal.nulls_deg or ()):
        ax.plot(
            both(null),
            [goal.null_depth_db or 0] * 2,
            "k-^",
            markersize=4,
            label=None if index else "nulls",
        )


def cuts(
    subject: Result | Array,
    ax: Axes | None = None,
    *,
    cuts_deg: Sequence[float] | None = None,
    band: int = 0,
    element: Element = None,
    coupling: Coupling | None = None,
) -> Axes:
    """The pattern against theta in the cuts through the beam, with the goal's mask.

    Parameters
    ----------
    subject
        A `Result`, whose goal is drawn too, or an `Array`.
    ax
        Matplotlib axes to draw on; new ones by default.
    cuts_deg
        Azimuths in degrees. By default the goal's, or the principal planes.
    band
        Which band of a shared aperture, from 0.
    element, coupling
        As in `psll`. By default, a result's own.

    Returns
    -------
    Axes
        Those that it drew on.

    Raises
    ------
    ImportError
        Without Matplotlib.

    Examples
    --------
    >>> array = asf.references.taylor(16, -30)
    >>> asf.plot.cuts(array).figure.savefig("pattern.png")
    """
    pattern, ax = Pattern.of(subject, band, element, coupling), axes_or_new(ax)
    planar = bool(np.ptp(pattern.array.y) or np.ptp(pattern.array.z))
    planes = checked_cuts(cuts_deg) or pattern.goal.cuts_deg or ((0.0, 90.0) if planar else (0.0,))
    theta = np.linspace(-90, 90, int(np.clip(50 * pattern.metrics.aperture, 2000, 200_000)) | 1)
    theta = np.union1d(
        theta, [angle for null in pattern.goal.nulls_deg or () for angle in both(null)]
    )
    beam = complex(*pattern.metrics.beam_uv)
    lines = [(phi, beam, f"φ = {phi:g}°") for phi in planes]
    held = pattern.goal.nulls_deg or any(m.center_uv is None for m in pattern.goal.mask or ())
    if held and (abs(pattern.stated_beam.imag) > 1e-9 or all(phi % 180 for phi in planes)):
        lines.append((0.0, 0j, "v = 0"))  # the plane of the nulls and masks
    for phi, through, label in lines:
        along = np.exp(1j * np.radians(phi))
        across = (through / along).imag
        uv = (np.sin(np.radians(theta)) * np.sqrt(max(1 - across**2, 0)) + 1j * across) * along
        levels = pattern.levels(pattern.field(uv.real, uv.imag), uv.real, uv.imag)
        ax.plot(theta, levels, linewidth=0.9, label=label if planar else None)
        if (ideal := pattern.ideal) and phi == planes[0]:
            levels = ideal.levels(ideal.field(uv.real, uv.imag), uv.real, uv.imag)
            ax.plot(theta, levels, color="0.7", linewidth=0.7, zorder=1, label="without coupling")
    _draw_goal(pattern, planes, ax)
    ax.set(xlim=(-90, 90), ylim=(pattern.floor, 3), xticks=range(-90, 91, 30))
    ax.set(xlabel="θ (degrees)", ylabel="Level (dB)", title="Pattern")
    ax.grid(alpha=0.3)
    if ax.get_legend_handles_labels()[0]:
        ax.legend(loc="upper left" if beam.real > 0.1 else "upper right", fontsize="small")
    return ax
