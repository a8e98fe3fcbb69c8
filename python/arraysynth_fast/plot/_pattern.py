"""The pattern, in cuts and over the whole sky."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from .._model.goals.goal import Goal
from .._model.result import Result
from .._pattern.analysis import SidelobeRegion, analyze, figures
from .._pattern.array import Array, DesignedArray
from .._pattern.array_factors import array_factor, array_factor_grid
from .._pattern.batch import Batch
from .._pattern.element import Element, native_element
from .._pattern.levels import checked_cuts
from .._pattern.metrics import Lobe, Metrics
from .._util.checks import Reals, both, integer
from .._util.threads import thread_count
from ._support import arrays_of, axes_or_new

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True)
class _Pattern:
    """One band, with what is needed to draw its levels."""

    array: Array
    goal: Goal
    element: Element
    metrics: Metrics

    @classmethod
    def of(cls, subject: Result | Array, band: int, element: Element) -> _Pattern:
        arrays = arrays_of(subject)
        array = arrays[integer("band", band, 0, len(arrays) - 1)]
        goal = subject.problem._bands[band].goal if isinstance(subject, Result) else Goal()
        element = element if element is not None else goal._element
        if isinstance(array, DesignedArray):
            return cls(array, goal, element, array.metrics)
        return cls(
            array,
            goal,
            element,
            analyze(array.x, array.y, array.z, weights=array.weights, element=element),
        )

    @property
    def floor(self) -> float:
        judged = np.isfinite(self.metrics.psll_db) and self.goal.target is None
        level = self.metrics.psll_db if judged else -30
        return float(10 * np.floor(min(level - 20, (self.goal.null_depth_db or 0) - 5, -30) / 10))

    def field(self, u: Any, v: Any) -> Any:
        array = self.array
        heights = array.z if np.ptp(array.z) else None
        return array_factor(array.x, array.y, heights, u=u, v=v, weights=array.weights)

    def sky(self, axis: Reals) -> Any:
        """The field at every pair of u and v; with heights, only at those that are visible."""
        array = self.array
        if not np.ptp(array.z):
            return array_factor_grid(array.x, array.y, u=axis, v=axis, weights=array.weights)
        u, v = np.meshgrid(axis, axis, indexing="ij")
        visible, field = u**2 + v**2 <= 1, np.zeros(u.shape, complex)
        field[visible] = self.field(u[visible], v[visible])
        return field

    def levels(self, field: Any, u: Any, v: Any) -> Reals:
        gain, beam = native_element(self.element).gain, self.metrics.beam_uv
        peak = abs(self.field(*beam)) * np.sqrt(gain(*beam, False))
        return np.asarray(
            20 * np.log10(np.maximum(abs(field) * np.sqrt(gain(u, v, False)) / peak, 1e-15))
        )


def _draw_goal(pattern: _Pattern, planes: Sequence[float], ax: Axes) -> None:
    goal, level = pattern.goal, pattern.metrics.psll_db
    if goal.target is not None:
        peak = abs(pattern.field(*pattern.metrics.beam_uv))
        wanted = 20 * np.log10(np.maximum(abs(goal.target.field) / peak, 1e-15))
        ax.plot(goal.target.angle_deg, wanted, "k--", linewidth=1, label="target")
    elif np.isfinite(level):
        label = f"PSLL {level:.2f} dB" + (
            f", scanned to {goal.scan_deg:g}°" if goal.scan_deg else ""
        )
        for index, phi in enumerate(np.radians(planes) - np.radians(goal.edge_axis_deg or 0)):
            a, b = goal._edge or (1e-9, 1e-9)
            edge = np.degrees(np.arcsin(min(1 / np.hypot(np.cos(phi) / a, np.sin(phi) / b), 1)))
            top = 0 if goal._edge else level
            colour = "C3" if len(planes) == 1 else f"C{index}"
            ax.plot(
                [-90, -edge, -edge, edge, edge, 90],
                [level, level, top, top, level, level],
                "--",
                color=colour,
                linewidth=1,
                label=None if index else label,
            )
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
) -> Axes:
    """The pattern against theta in the cuts through the beam, with the goal's mask."""
    pattern, ax = _Pattern.of(subject, band, element), axes_or_new(ax)
    planar = bool(np.ptp(pattern.array.y) or np.ptp(pattern.array.z))
    planes = checked_cuts(cuts_deg) or pattern.goal.cuts_deg or ((0.0, 90.0) if planar else (0.0,))
    theta = np.linspace(-90, 90, int(np.clip(50 * pattern.metrics.aperture, 2000, 200_000)) | 1)
    theta = np.union1d(
        theta, [angle for null in pattern.goal.nulls_deg or () for angle in both(null)]
    )
    for phi in planes:
        along = np.exp(1j * np.radians(phi))
        across = (complex(*pattern.metrics.beam_uv) / along).imag
        uv = (np.sin(np.radians(theta)) * np.sqrt(max(1 - across**2, 0)) + 1j * across) * along
        levels = pattern.levels(pattern.field(uv.real, uv.imag), uv.real, uv.imag)
        ax.plot(theta, levels, linewidth=0.9, label=f"φ = {phi:g}°" if planar else None)
    _draw_goal(pattern, planes, ax)
    ax.set(xlim=(-90, 90), ylim=(pattern.floor, 3), xticks=range(-90, 91, 30))
    ax.set(xlabel="θ (degrees)", ylabel="Level (dB)", title="Pattern")
    ax.grid(alpha=0.3)
    if ax.get_legend_handles_labels()[0]:
        ax.legend(loc="upper right", fontsize="small")
    return ax


def _worst_lobe(pattern: _Pattern) -> Lobe | None:
    """Over the whole visible region, with the beam as it is drawn."""
    array, goal, metrics = pattern.array, pattern.goal, pattern.metrics
    if not (goal.cuts_deg or goal.scan_deg or metrics.psll_visible_db is not None):
        return metrics.peak_sidelobe
    batch = Batch(array.x, array.y, array.z, array.weights)
    region = SidelobeRegion(goal._edge, goal.edge_axis_deg or 0.0, single_lobe=True)
    values, _ = figures(batch, pattern.element, metrics.beam_uv, region, 1, thread_count(None))
    return Metrics(**values).peak_sidelobe


def uv_map(
    subject: Result | Array, ax: Axes | None = None, *, band: int = 0, element: Element = None
) -> Axes:
    """The whole visible region, with the worst sidelobe marked."""
    pattern, ax = _Pattern.of(subject, band, element), axes_or_new(ax)
    axis = np.linspace(-1, 1, int(np.clip(12 * pattern.metrics.aperture, 400, 1200)) | 1)
    u, v = axis[:, None], axis[None, :]
    levels = np.where(u**2 + v**2 <= 1, pattern.levels(pattern.sky(axis), u, v), np.nan)
    image = ax.imshow(
        levels.T, origin="lower", extent=(-1, 1, -1, 1), vmin=max(pattern.floor, -70), vmax=0
    )
    ax.figure.colorbar(image, ax=ax, label="Level (dB)", shrink=0.85)
    if pattern.goal._edge:
        turn = np.linspace(0, 2 * np.pi, 200)
        edge = pattern.goal._edge[0] * np.cos(turn) + 1j * pattern.goal._edge[1] * np.sin(turn)
        edge *= np.exp(1j * np.radians(pattern.goal.edge_axis_deg or 0))
        ax.plot(edge.real, edge.imag, "w--", linewidth=0.8)
    title = "Visible region"
    if lobe := _worst_lobe(pattern):
        ax.plot(
            lobe.u,
            lobe.v,
            "o",
            markersize=11,
            markerfacecolor="none",
            markeredgecolor="red",
            markeredgewidth=1.5,
            clip_on=False,
        )
        title += f": worst lobe {lobe.level_db:.2f} dB"
    ax.set(xlabel="u", ylabel="v", title=title, xlim=(-1, 1), ylim=(-1, 1))
    ax.locator_params(nbins=4)
    return ax
