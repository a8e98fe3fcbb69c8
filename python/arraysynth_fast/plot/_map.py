"""The pattern over the whole sky."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from .._measure.subjects import ElementChoice
from .._model.goals.mask import Component, Mask
from .._model.goals.sky import SkyRegion, azimuth_elevation_deg, toward
from .._model.result import Result
from .._pattern.array import Array
from .._pattern.coupling import Coupling
from .._pattern.metrics import Lobe
from .._pattern.polarization import Polarization, Ports
from .._util.checks import Reals, both, choice
from ._pattern import COMPONENTS, Pattern
from ._sky import ellipse, outline
from ._support import axes_or_new, legend_below, mark_margins

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_NOWHERE = np.nan, np.nan  # for a margin that is listed, but lies on another beam or frequency
_LEAST_POSED_SAMPLES = 240  # across a half turn; each costs a field of every element


def _worst_lobe(pattern: Pattern) -> Lobe | None:
    """Over the whole visible region, with the beam as it is drawn."""
    goal, metrics = pattern.goal, pattern.metrics
    if pattern.specified and goal._shape != "pencil":
        stated = pattern.main_lobe or goal.main_lobe_deg or pattern.edge
        return metrics.peak_sidelobe if stated and not (goal.cuts_deg or pattern.ranged) else None
    if pattern.far.posed:
        return None if pattern.ranged else metrics.peak_sidelobe
    if not (goal.cuts_deg or pattern.ranged or metrics.psll_visible_db is not None):
        return metrics.peak_sidelobe
    return pattern.far.measured(pattern.region(single_lobe=True)).peak_sidelobe


def _mask_name(index: int, mask: Mask) -> str:
    """With its limits, which a map cannot draw."""
    limits = [COMPONENTS[mask._component]] * (mask._component != "total")
    for side in mask._sides():
        ends = " to ".join(dict.fromkeys(f"{level:z.4g}" for level in both(side.level)))
        limits.append(f"{'≤' if side.side == 'upper' else '≥'} {ends} {side.unit}")
    return f"mask {index} ({', '.join(limits)})"


def _hatch(mask: Mask, ax: Axes) -> None:
    """A box can span the whole map, so its border alone does not show which side is limited."""
    (first, last), (low, high) = mask._box
    hatch = "//" if any(side.side == "upper" for side in mask._sides()) else "\\\\"
    for turn in (0, 360, -360, -720):
        if first + turn < 180 and last + turn > -180:
            wide = first + turn, last + turn
            ax.fill_between(wide, low, high, hatch=hatch, fc="none", ec=(1, 1, 1, 0.35), lw=0)


@dataclass(frozen=True)
class _Map:
    pattern: Pattern
    ax: Axes
    in_angles: bool  # the axes are azimuth and elevation, and otherwise u and v
    component: Component = "total"

    def _placed(self, directions: Reals) -> tuple[Any, Any]:
        """The coordinates of the map."""
        if self.in_angles:
            return azimuth_elevation_deg(directions)
        return directions[..., 0], directions[..., 1]

    def _at(self, lobe: Lobe) -> tuple[float, float]:
        across, up = self._placed(np.array(lobe._direction))
        return float(across), float(up)

    def _sampled(self) -> tuple[Reals, Reals, Reals]:
        """The two axes, and the levels over them."""
        pattern = self.pattern
        least = _LEAST_POSED_SAMPLES if pattern.far.posed else 400
        axis = np.linspace(-1, 1, int(np.clip(12 * pattern.metrics.aperture, least, 1200)) | 1)
        if self.in_angles:
            reach, up = pattern.reach_deg, 90 * axis
            across = np.linspace(-reach, reach, (axis.size * reach // 90) | 1)
            return across, up, pattern.levels(toward(across[:, None], up), self.component)
        levels = pattern.far.levels_db(pattern.far.sky(axis)) + pattern.peak
        levels[axis[:, None] ** 2 + axis**2 > 1] = np.nan
        return axis, axis, levels

    def _draw_levels(self) -> None:
        """The image, and the contour of the least level in a footprint."""
        pattern, ax, metrics = self.pattern, self.ax, self.pattern.metrics
        across, up, levels = self._sampled()
        least, ends = pattern.peak + max(pattern.floor, -70), (*across[[0, -1]], *up[[0, -1]])
        image = ax.imshow(levels.T, origin="lower", extent=ends, vmin=least, vmax=pattern.peak)
        if pattern.curved:
            ax.set_aspect("auto")
        ax.figure.colorbar(image, ax=ax, label=pattern.label, shrink=0.85)
        covers = pattern.goal.footprint and self.component != "cross"
        if covers and metrics.maximized_at and metrics.maximized_unit:
            level = pattern.peak + metrics.maximized_at.level_db
            style: dict[str, Any] = {"colors": "k", "linewidths": 0.7, "linestyles": "solid"}
            ax.contour(across, up, levels.T, [level], **style)
            label = f"contour at {metrics.maximized:.2f} {metrics.maximized_unit}"
            ax.plot([], [], "k", linewidth=0.7, label=label)
            worst = self._at(metrics.maximized_at)
            ax.plot(*worst, "kx", markersize=6, label="worst point of the footprint")

    def _draw_curve(self, curve: Reals, style: str, label: str | None, width: float = 1.2) -> None:
        """The legend is white too, so a white line that it lists has a grey border."""
        from matplotlib.patheffects import withStroke

        named, (across, up) = self.pattern.specified, self._placed(curve)
        wraps = np.flatnonzero(abs(np.diff(across)) > 180) + 1  # from one side to the other
        self.ax.plot(
            np.insert(across, wraps, np.nan),
            np.insert(up, wraps, np.nan),
            style,
            linewidth=width,
            label=label if named else None,
            path_effects=[withStroke(linewidth=width + 1, foreground="0.4")] * named,
        )

    def _draw_regions(self) -> None:
        pattern, goal, draw = self.pattern, self.pattern.goal, self._draw_curve
        about = pattern.direction, pattern.curved
        if pattern.edge:
            edge = ellipse(pattern.stated_beam, pattern.edge, goal.edge_axis_deg or 0)
            draw(edge, "w--", "edge of the main lobe", 0.8)
        if pattern.main_lobe:
            draw(outline(pattern.main_lobe, *about), "w--", "main lobe", 0.8)
        for index, mask in enumerate(pattern.masks_of(self.component).values()):
            draw(outline(mask, *about), "w", None if index else "borders of the masks")
            if mask._kind == "box":
                _hatch(mask, self.ax)
        if goal.footprint:
            draw(outline(goal.footprint, *about), "m", "footprint")
        if box := goal._scan_box:
            scanned = SkyRegion(azimuth_deg=box[0], elevation_deg=box[1])
            draw(outline(scanned, *about), "c:", "scan range")

    def _mark_margins(self) -> None:
        pattern, named = self.pattern, self.pattern.specified
        places = [
            (n, self._at(each.at) if pattern.is_drawn(n) or not named else _NOWHERE, each)
            for n, each in enumerate(pattern.metrics.masks)
            if n in pattern.masks_of(self.component)
        ]
        masks = (pattern.goal.mask or ()) if named else ()
        mark_margins(self.ax, places, "C1", [_mask_name(n, mask) for n, mask in enumerate(masks)])

    def _mark_worst_lobe(self) -> str:
        """Returns the words for it in the title."""
        pattern = self.pattern
        if self.component == "cross" or not (lobe := _worst_lobe(pattern)):
            return ""
        name = "worst lobe" + " in the cuts" * bool(pattern.far.posed and pattern.goal.cuts_deg)
        label = name + f", {lobe.level_db:.2f} dB in total" * (self.component == "co")
        self.ax.plot(
            *self._at(lobe),
            "o",
            markersize=11,
            markerfacecolor="none",
            markeredgecolor="red",
            markeredgewidth=1.5,
            clip_on=False,
            label=label if pattern.specified else None,
        )
        if self.component == "co":
            return ""
        return f": {name} {lobe.level_db:.2f} dB" + "\nfrom the peak" * (pattern.unit != "dB")

    def drawn(self) -> Axes:
        pattern, ax, reach = self.pattern, self.ax, self.pattern.reach_deg
        self._draw_levels()
        self._draw_regions()
        self._mark_margins()
        title = "Whole sphere" if pattern.curved else "Visible region"
        title += f", {COMPONENTS[self.component]}" * pattern.polarised + self._mark_worst_lobe()
        ax.set(xlabel="u", ylabel="v", title=title, xlim=(-1, 1), ylim=(-1, 1))
        if self.in_angles:
            ax.set(xlabel="Azimuth (degrees)", xticks=range(-reach, reach + 1, reach // 3))
            ax.set(ylabel="Elevation (degrees)", yticks=range(-90, 91, 30))
            ax.set(xlim=(-reach, reach), ylim=(-90, 90))
        else:
            ax.locator_params(nbins=4)
        legend_below(ax)
        return ax


def uv_map(
    subject: Result | Array,
    ax: Axes | None = None,
    *,
    band: int = 0,
    element: ElementChoice = None,
    coupling: Coupling | None = None,
    element_polarization: Ports | None = None,
    polarization: Polarization | None = None,
) -> Axes:
    """The whole visible region, with the worst sidelobe marked.

    The goal's footprint, main lobe and masks are outlined, and levels are in the goal's own unit.
    If the goal uses azimuth and elevation, those are the axes in place of u and v, and masks on
    boxes are hatched. A curved array is drawn as by `sphere`.

    Parameters
    ----------
    subject
        A `Result`, whose goal is drawn too, or an `Array`.
    ax
        Matplotlib axes to draw on; new ones by default.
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
    >>> x, y = np.mgrid[:4, :4].reshape(2, -1) * 0.5
    >>> ax = asf.plot.uv_map(asf.Array(x, y))
    """
    pattern = Pattern.of(subject, band, element, coupling, element_polarization, polarization)
    in_angles = pattern.goal._in_azimuth_elevation or pattern.curved
    return _Map(pattern, axes_or_new(ax), in_angles).drawn()


def sphere(
    subject: Result | Array,
    ax: Axes | None = None,
    *,
    component: Component = "total",
    band: int = 0,
    element: ElementChoice = None,
    coupling: Coupling | None = None,
    element_polarization: Ports | None = None,
    polarization: Polarization | None = None,
) -> Axes:
    """One polarisation's level over azimuth and elevation, with the goal's regions.

    A curved array has the whole sphere, and a flat one the half-space in front of it. All
    components have the same colour scale, whose top is the co-polar peak.

    Parameters
    ----------
    subject
        A `Result`, whose goal is drawn too, or an `Array`.
    ax
        Matplotlib axes to draw on; new ones by default.
    component
        ``"total"`` (the default), ``"co"`` or ``"cross"``.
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
    ValueError
        If a component is asked of a scalar field.

    Examples
    --------
    >>> up = np.array([0.0, 0.6, 0.8])
    >>> pair = asf.Array([0, 0.5], normals=[up, up * [1, -1, 1]])
    >>> ax = asf.plot.sphere(pair, component="cross", element=1, element_polarization="rhcp")
    """
    choice("component", component, tuple(COMPONENTS))
    pattern = Pattern.of(subject, band, element, coupling, element_polarization, polarization)
    if component != "total" and not pattern.polarised:
        raise ValueError(
            f"component is {component!r}, but the field is scalar; give element_polarization or "
            "polarization"
        )
    return _Map(pattern, axes_or_new(ax), True, component).drawn()
