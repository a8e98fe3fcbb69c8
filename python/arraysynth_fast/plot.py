"""Plots, with the ``plot`` extra. Each draws on the axes `ax`, or new ones, and returns them.

`subject` is a `Result`, whose goal is drawn too, or an `Array`.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from ._analysis import analyze
from ._array import Array, DesignedArray
from ._checks import Reals, both, brief, instance, integer, suggestion
from ._element import Element, native_element
from ._goal import Goal
from ._metrics import Lobe, Metrics
from ._pattern import array_factor, array_factor_grid, checked_cuts
from ._result import Result
from ._sweep.results import SweepResults

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

__all__ = ["convergence", "cuts", "layout", "overview", "sweep", "uv_map"]

_MARKERS = "os^Dv<>p"


def _require_matplotlib() -> None:
    try:
        import matplotlib  # noqa: F401
    except ImportError:
        raise ImportError('plots need Matplotlib: pip install "arraysynth-fast[plot]"') from None


def _pyplot() -> Any:
    _require_matplotlib()
    from matplotlib import pyplot

    return pyplot


def _axes(ax: Axes | None) -> Axes:
    return _pyplot().subplots(layout="constrained")[1] if ax is None else ax


def _literal(text: object) -> str:
    """So that a user's dollar signs are not read as mathematics."""
    return str(text).replace("$", r"\$")


def _arrays(subject: Result | Array) -> tuple[Array, ...]:
    return subject.arrays if isinstance(subject, Result) else (instance("subject", subject, Array),)


@dataclass(frozen=True)
class _Pattern:
    """One band, with what is needed to draw its levels."""

    array: Array
    goal: Goal
    element: Element
    metrics: Metrics

    @classmethod
    def of(cls, subject: Result | Array, band: int, element: Element) -> _Pattern:
        arrays = _arrays(subject)
        array = arrays[integer("band", band, 0, len(arrays) - 1)]
        goal = subject.problem._parts[band].goal if isinstance(subject, Result) else Goal()
        element = element if element is not None else goal._element
        if isinstance(array, DesignedArray):
            return cls(array, goal, element, array.metrics)
        return cls(
            array, goal, element, analyze(array.x, array.y, weights=array.weights, element=element)
        )

    @property
    def floor(self) -> float:
        judged = np.isfinite(self.metrics.psll_db) and self.goal.target is None
        level = self.metrics.psll_db if judged else -30
        return float(10 * np.floor(min(level - 20, (self.goal.null_depth_db or 0) - 5, -30) / 10))

    def field(self, u: Any, v: Any) -> Any:
        return array_factor(self.array.x, self.array.y, u=u, v=v, weights=self.array.weights)

    def levels(self, field: Any, u: Any, v: Any) -> Reals:
        gain, beam = native_element(self.element).gain, self.metrics.beam_uv
        peak = abs(self.field(*beam)) * np.sqrt(gain(*beam, False))
        return np.asarray(
            20 * np.log10(np.maximum(abs(field) * np.sqrt(gain(u, v, False)) / peak, 1e-15))
        )


def layout(subject: Result | Array, ax: Axes | None = None) -> Axes:
    """The elements to scale, with off sites hollow. A shared aperture is in metres."""
    arrays, ax = _arrays(subject), _axes(ax)
    bands = subject.problem.bands if isinstance(subject, Result) else None
    span = 0.0
    for index, array in enumerate(arrays):
        scale = (array.wavelength_m or 1.0) if bands else 1.0
        x, y, on = array.x * scale, array.y * scale, array.weights != 0
        span = max(span, np.ptp(x), np.ptp(y))
        name = f"{bands[index].frequency_hz / 1e9:g} GHz" if bands else "on"
        size = float(np.clip(250 / np.sqrt(x.size) if np.ptp(y) else 500 / x.size, 2, 30))
        style: dict[str, Any] = {
            "s": size,
            "marker": _MARKERS[index % len(_MARKERS)],
            "linewidths": 0.7,
        }
        ax.scatter(x[on], y[on], color=f"C{index}", label=f"{name} ({on.sum()})", **style)
        if not on.all():
            ax.scatter(
                x[~on],
                y[~on],
                facecolors="none",
                edgecolors="0.55",
                label=f"off ({(~on).sum()})",
                **style,
            )
        if bands:
            from matplotlib.collections import EllipseCollection

            diameter = bands[index].element_diameter_m
            discs = EllipseCollection(
                diameter,
                diameter,
                0,
                units="xy",
                offsets=np.c_[x, y],
                offset_transform=ax.transData,
            )
            discs.set(facecolor=f"C{index}", alpha=0.25)
            ax.add_collection(discs)
    unit = "m" if bands else "wavelengths"
    ax.set(xlabel=f"x ({unit})", title="Layout")
    if any(np.ptp(array.y) for array in arrays):
        ax.set_ylabel(f"y ({unit})")
        ax.set_aspect("equal", adjustable="datalim")
        ax.margins(0.1, 0.25)
    else:
        ax.set_yticks([])
    ax.legend(loc="upper center", ncols=4, fontsize="small")
    return ax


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
        for index, phi in enumerate(np.radians(planes)):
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
    pattern, ax = _Pattern.of(subject, band, element), _axes(ax)
    planar = bool(np.ptp(pattern.array.y))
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
    array, metrics = pattern.array, pattern.metrics
    if pattern.goal.cuts_deg or pattern.goal.scan_deg:
        metrics = analyze(
            array.x,
            array.y,
            weights=array.weights,
            beam_uv=metrics.beam_uv,
            sidelobes_from_u=pattern.goal._edge,
            element=pattern.element,
            max_sidelobes=1,
        )
    return metrics.peak_sidelobe


def uv_map(
    subject: Result | Array, ax: Axes | None = None, *, band: int = 0, element: Element = None
) -> Axes:
    """The whole visible region, with the worst sidelobe marked."""
    pattern, ax = _Pattern.of(subject, band, element), _axes(ax)
    array = pattern.array
    axis = np.linspace(-1, 1, int(np.clip(12 * pattern.metrics.aperture, 400, 1200)) | 1)
    u, v = axis[:, None], axis[None, :]
    field = array_factor_grid(array.x, array.y, u=axis, v=axis, weights=array.weights)
    levels = np.where(u**2 + v**2 <= 1, pattern.levels(field, u, v), np.nan)
    image = ax.imshow(
        levels.T, origin="lower", extent=(-1, 1, -1, 1), vmin=max(pattern.floor, -70), vmax=0
    )
    ax.figure.colorbar(image, ax=ax, label="Level (dB)", shrink=0.85)
    if pattern.goal._edge:
        turn = np.linspace(0, 2 * np.pi, 200)
        ax.plot(
            pattern.goal._edge[0] * np.cos(turn),
            pattern.goal._edge[1] * np.sin(turn),
            "w--",
            linewidth=0.8,
        )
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


def convergence(result: Result, ax: Axes | None = None) -> Axes:
    """The best design's figure after each iteration."""
    history, ax = instance("result", result, Result).history, _axes(ax)
    ax.step(np.arange(history.size), history, where="post")
    fit = result.arrays[0].metrics.mse is not None
    label = (
        "Mean squared error"
        if fit
        else "PSLL (dB)"
        if len(result.arrays) == 1
        else "Sum of the bands' PSLL (dB)"
    )
    ax.set(
        xlabel="Iteration",
        ylabel=label,
        title="Convergence",
        yscale="log" if fit and history.all() else "linear",
    )
    ax.grid(alpha=0.3)
    return ax


def sweep(
    results: SweepResults,
    parameter: str | None = None,
    metric: str = "psll_db",
    ax: Axes | None = None,
) -> Axes:
    """A metric against a parameter: each case, and the median for each choice of the others."""
    keys = instance("results", results, SweepResults).parameters
    parameter = parameter or next(iter(keys), "seed")
    for name in (parameter, metric):
        if name not in results.columns:
            raise ValueError(
                f"the sweep has no column {brief(name)}; {suggestion(name, results.columns)}"
            )
    groups: dict[str, dict[Any, list[float]]] = {}
    for row in results:
        if isinstance(row[metric], int | float):
            others = ", ".join(f"{key} = {brief(row[key])}" for key in keys if key != parameter)
            place = (
                row[parameter] if type(row[parameter]) in (int, float) else _literal(row[parameter])
            )
            groups.setdefault(others, {}).setdefault(place, []).append(row[metric])
    ax = _axes(ax)
    for label, group in groups.items():
        places = list(group) if any(isinstance(place, str) for place in group) else sorted(group)
        (line,) = ax.plot(
            places, [np.median(group[p]) for p in places], "o-", label=_literal(label) or "median"
        )
        every = [(place, value) for place in places for value in group[place]]
        ax.plot(*zip(*every, strict=True), ".", color=line.get_color(), alpha=0.25)
    ax.set(xlabel=_literal(parameter), ylabel=_literal(metric))
    ax.grid(alpha=0.3)
    if 0 < len(groups) <= 12:
        ax.legend(fontsize="small")
    return ax


def overview(
    subject: Result | Array, figure: Figure | None = None, *, element: Element = None
) -> Figure:
    """The layout beside its pattern, with a result's convergence, on a whole figure."""
    arrays = _arrays(subject)
    planar = any(np.ptp(array.y) for array in arrays)
    rows = [
        ["layout" if band == 0 else "history", f"cuts{band}", *[f"map{band}"] * planar]
        for band in range(len(arrays))
    ]
    if not planar and len(arrays) == 1:
        rows.append(["history", "cuts0"] if isinstance(subject, Result) else rows[0])
    figure = _pyplot().figure() if figure is None else figure
    figure.set_size_inches(15 if planar else 11, 4.3 * len(arrays))
    figure.set_layout_engine("constrained")
    panels = figure.subplot_mosaic(rows, width_ratios=[1, 1.3, 1.1][: len(rows[0])])  # type: ignore[arg-type]
    layout(subject, panels["layout"])
    if "history" in panels and isinstance(subject, Result):
        convergence(subject, panels["history"])
    for band in range(len(arrays)):
        cuts(subject, panels[f"cuts{band}"], band=band, element=element)
        if len(arrays) > 1:
            panels[f"cuts{band}"].set_title(f"Pattern of band {band}")
        if planar:
            uv_map(subject, panels[f"map{band}"], band=band, element=element)
    return figure
