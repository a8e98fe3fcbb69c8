"""The pattern over the whole sky."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from .._measure.subjects import ElementChoice
from .._model.goals.mask import Mask
from .._model.goals.sky import SkyRegion, azimuth_elevation_deg, in_front, toward
from .._model.result import Result
from .._pattern.array import Array
from .._pattern.coupling import Coupling
from .._pattern.metrics import Lobe
from .._util.checks import Reals, both
from ._pattern import Pattern
from ._sky import ellipse, outline
from ._support import axes_or_new, legend_below, mark_margins

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_NOWHERE = np.nan, np.nan  # for a margin that is listed, but lies on another beam or frequency


def _worst_lobe(pattern: Pattern) -> Lobe | None:
    """Over the whole visible region, with the beam as it is drawn."""
    goal, metrics = pattern.goal, pattern.metrics
    if goal._specified and goal._shape != "pencil":
        stated = goal.main_lobe or goal.main_lobe_deg or pattern.edge
        return metrics.peak_sidelobe if stated and not (goal.cuts_deg or pattern.ranged) else None
    if not (goal.cuts_deg or pattern.ranged or metrics.psll_visible_db is not None):
        return metrics.peak_sidelobe
    return pattern.far.measured(pattern.region(single_lobe=True)).peak_sidelobe


def _placed(pattern: Pattern, directions: Reals) -> tuple[Any, Any]:
    """The coordinates of the map."""
    if pattern.goal._in_azimuth_elevation:
        return azimuth_elevation_deg(directions)
    return directions[..., 0], directions[..., 1]


def _at(pattern: Pattern, lobe: Lobe) -> tuple[float, float]:
    across, up = _placed(pattern, in_front((lobe.u, lobe.v)))
    return float(across), float(up)


def _draw_levels(pattern: Pattern, ax: Axes) -> None:
    """The image, and the contour of the least level in a footprint."""
    metrics = pattern.metrics
    axis = np.linspace(-1, 1, int(np.clip(12 * metrics.aperture, 400, 1200)) | 1)
    if pattern.goal._in_azimuth_elevation:
        axis = 90 * axis
        levels = pattern.levels(toward(axis[:, None], axis))
    else:
        levels = pattern.far.levels_db(pattern.far.sky(axis)) + pattern.peak
        levels[axis[:, None] ** 2 + axis**2 > 1] = np.nan
    least, ends = pattern.peak + max(pattern.floor, -70), (axis[0], axis[-1])
    image = ax.imshow(levels.T, origin="lower", extent=ends + ends, vmin=least, vmax=pattern.peak)
    ax.figure.colorbar(image, ax=ax, label=pattern.label, shrink=0.85)
    if pattern.goal.footprint and metrics.maximized_at and metrics.maximized_unit:
        level = pattern.peak + metrics.maximized_at.level_db
        ax.contour(axis, axis, levels.T, [level], colors="k", linewidths=0.7, linestyles="solid")
        label = f"contour at {metrics.maximized:.2f} {metrics.maximized_unit}"
        ax.plot([], [], "k", linewidth=0.7, label=label)
        worst = _at(pattern, metrics.maximized_at)
        ax.plot(*worst, "kx", markersize=6, label="worst point of the footprint")


def _mask_name(index: int, mask: Mask) -> str:
    """With its limits, which a map cannot draw."""
    limits = []
    for side in mask._sides():
        ends = " to ".join(dict.fromkeys(f"{level:z.4g}" for level in both(side.level)))
        limits.append(f"{'≤' if side.side == 'upper' else '≥'} {ends} {side.unit}")
    return f"mask {index} ({', '.join(limits)})"


def _hatch(mask: Mask, ax: Axes) -> None:
    """A box can span the whole map, so its border alone does not show which side is limited."""
    wide, (low, high) = mask._box
    hatch = "//" if any(side.side == "upper" for side in mask._sides()) else "\\\\"
    ax.fill_between(wide, low, high, hatch=hatch, fc="none", ec=(1, 1, 1, 0.35), linewidth=0)


def _draw_regions(pattern: Pattern, ax: Axes) -> None:
    from matplotlib.patheffects import withStroke

    goal, beam = pattern.goal, pattern.direction

    def draw(curve: Reals, style: str, label: str | None, width: float = 1.2) -> None:
        """The legend is white too, so a white line that it lists has a grey border."""
        border = [withStroke(linewidth=width + 1, foreground="0.4")] * goal._specified
        label = label if goal._specified else None
        ax.plot(*_placed(pattern, curve), style, linewidth=width, label=label, path_effects=border)

    if pattern.edge:
        edge = ellipse(pattern.stated_beam, pattern.edge, goal.edge_axis_deg or 0)
        draw(edge, "w--", "edge of the main lobe", 0.8)
    if goal.main_lobe:
        draw(outline(goal.main_lobe, beam), "w--", "main lobe", 0.8)
    for index, mask in enumerate(goal.mask or ()):
        draw(outline(mask, beam), "w", None if index else "borders of the masks")
        if mask._kind == "box":
            _hatch(mask, ax)
    if goal.footprint:
        draw(outline(goal.footprint, beam), "m", "footprint")
    if box := goal._scan_box:
        scanned = SkyRegion(azimuth_deg=box[0], elevation_deg=box[1])
        draw(outline(scanned, beam), "c:", "scan range")


def uv_map(
    subject: Result | Array,
    ax: Axes | None = None,
    *,
    band: int = 0,
    element: ElementChoice = None,
    coupling: Coupling | None = None,
) -> Axes:
    """The whole visible region, with the worst sidelobe marked.

    The goal's footprint, main lobe and masks are outlined, and levels are in the goal's own unit.
    If the goal uses azimuth and elevation, those are the axes in place of u and v, and masks on
    boxes are hatched.

    Parameters
    ----------
    subject
        A `Result`, whose goal is drawn too, or an `Array`.
    ax
        Matplotlib axes to draw on; new ones by default.
    band
        Which beam of a result, or which band of a shared aperture, from 0.
    element, coupling
        As in `psll`. By default, a result's own.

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
    >>> x, y = np.mgrid[:4, :4].reshape(2, -1) * 0.5
    >>> ax = asf.plot.uv_map(asf.Array(x, y))
    """
    pattern, ax = Pattern.of(subject, band, element, coupling), axes_or_new(ax)
    _draw_levels(pattern, ax)
    _draw_regions(pattern, ax)
    places = [
        (
            n,
            _at(pattern, each.at)
            if pattern.is_drawn(n) or not pattern.goal._specified
            else _NOWHERE,
            each,
        )
        for n, each in enumerate(pattern.metrics.masks)
    ]
    masks = (pattern.goal.mask or ()) if pattern.goal._specified else ()
    mark_margins(ax, places, "C1", [_mask_name(n, mask) for n, mask in enumerate(masks)])
    title = "Visible region"
    if lobe := _worst_lobe(pattern):
        ax.plot(
            *_at(pattern, lobe),
            "o",
            markersize=11,
            markerfacecolor="none",
            markeredgecolor="red",
            markeredgewidth=1.5,
            clip_on=False,
            label="worst lobe" if pattern.goal._specified else None,
        )
        title += f": worst lobe {lobe.level_db:.2f} dB" + "\nfrom the peak" * (pattern.unit != "dB")
    ax.set(xlabel="u", ylabel="v", title=title, xlim=(-1, 1), ylim=(-1, 1))
    if pattern.goal._in_azimuth_elevation:
        ax.set(xlabel="Azimuth (degrees)", ylabel="Elevation (degrees)", xlim=(-90, 90))
        ax.set(ylim=(-90, 90), xticks=range(-90, 91, 30), yticks=range(-90, 91, 30))
    else:
        ax.locator_params(nbins=4)
    legend_below(ax)
    return ax
