"""How a run, or a sweep of runs, went."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from .._model.result import Result
from .._sweep.results import HIDES, MET, MISSED, SweepResults, standing
from .._sweep.settings import groupable
from .._util.checks import brief, instance, suggestion
from ._support import axes_or_new, legend_below, widen_levels

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MARKERS = {MET: ".", HIDES: "^", MISSED: "x"}
_MOST_LABELS = 12


def literal(text: object) -> str:
    """So that a user's dollar signs are not read as mathematics."""
    return str(text).replace("$", r"\$")


def convergence(result: Result, ax: Axes | None = None) -> Axes:
    """The best design's figure after each iteration.

    A maximised figure is drawn with its bound, which only designs that miss a limit can exceed.

    Parameters
    ----------
    result
        A `Result`.
    ax
        Matplotlib axes to draw on; new ones by default.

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
    >>> line = asf.Layout("linear", 16, symmetric=True, min_spacing=0.5, max_aperture=10)
    >>> problem = asf.Problem(line, asf.Goal(sidelobes_from_u=0.15))
    >>> result = asf.synthesize(problem, "ga")
    >>> ax = asf.plot.convergence(result)
    """
    history, ax = instance("result", result, Result).history, axes_or_new(ax)
    unit = result.arrays[0].metrics.maximized_unit
    ax.step(np.arange(history.size), history, where="post", marker="o" * (history.size == 1))
    if history.size < 2:
        ax.text(0.5, 0.8, "There were no further iterations", ha="center", transform=ax.transAxes)
    if unit and (bound := result.arrays[0].metrics.bound_db) is not None:
        name = f"highest possible within the limits: {bound:.2f} {unit}"
        ax.axhline(bound, color="k", linestyle=":", linewidth=1.2, label=name)
        legend_below(ax)
    fit = result.arrays[0].metrics.mse is not None
    label = (
        "Mean squared error"
        if fit
        else f"{'EIRP' if unit == 'dBW' else 'Directivity'} ({unit})"
        if unit
        else "PSLL (dB)"
        if len(result._judged) == 1
        else "PSLL of the worst beam (dB)"
        if result.problem.beams
        else "Sum of the bands' PSLL (dB)"
    )
    ax.set(
        xlabel="Iteration",
        ylabel=label,
        title="Convergence",
        yscale="log" if fit and history.all() else "linear",
    )
    if not fit:
        widen_levels(ax)
    ax.locator_params(axis="x", integer=True)
    ax.grid(alpha=0.3)
    return ax


def sweep(
    results: SweepResults,
    parameter: str | None = None,
    metric: str = "psll_db",
    ax: Axes | None = None,
) -> Axes:
    """A metric against a parameter: each case, and the median for each choice of the others.

    Only designs that meet their goal count toward a median. Those that miss a limit, or hide a
    sidelobe, have markers of their own.

    Parameters
    ----------
    results
        From `sweep` or `load_sweep`.
    parameter
        The column along x; by default the first that varies.
    metric
        The column along y; ``psll_db`` by default. Give ``maximized`` for a maximised figure.
    ax
        Matplotlib axes to draw on; new ones by default.

    Returns
    -------
    Axes
        The axes that hold the plot.

    Raises
    ------
    ValueError
        If there is no such column.
    ImportError
        Without Matplotlib.

    Examples
    --------
    >>> line = asf.Layout("linear", 16, symmetric=True, min_spacing=0.5, max_aperture=10)
    >>> problem = asf.Problem(line, asf.Goal(sidelobes_from_u=0.15))
    >>> cases = {"seeds": 3, "method.name": ["ga"], "layout.elements": [12, 16]}
    >>> results = asf.sweep(problem, "out", parameters=cases, workers=1)
    >>> ax = asf.plot.sweep(results, "layout.elements")
    """
    keys = instance("results", results, SweepResults).parameters
    parameter = parameter or next(iter(keys), "seed")
    for name in (parameter, metric):
        if name not in results.columns:
            raise ValueError(
                f"the sweep has no column {brief(name)}; {suggestion(name, results.columns)}"
            )
    groups: dict[str, dict[str, list[tuple[Any, float]]]] = {}
    numeric = all(type(row[parameter]) in (int, float) for row in results)
    for row in results:
        if isinstance(row[metric], int | float) and (kind := standing(row)):
            others = ", ".join(f"{key} = {_short(row[key])}" for key in keys if key != parameter)
            place = row[parameter] if numeric else _short(row[parameter])
            groups.setdefault(others, {}).setdefault(kind, []).append((place, row[metric]))
    ax = axes_or_new(ax)
    if not numeric:  # so that the categories keep the order of the sweep
        ax.xaxis.update_units([_short(row[parameter]) for row in results])  # type: ignore[no-untyped-call]
    for index, (label, group) in enumerate(groups.items()):
        _draw_group(ax, group, (label or "median") * (len(groups) <= _MOST_LABELS), f"C{index}")
    for kind in (HIDES, MISSED):
        if any(kind in group for group in groups.values()):
            ax.plot([], [], MARKERS[kind], color="0.3", markerfacecolor="none", label=kind)
    ax.set(xlabel=literal(parameter), ylabel=literal(metric))
    if not numeric:
        ax.set_xlim(-0.5, len({_short(row[parameter]) for row in results}) - 0.5)
    elif all(type(row[parameter]) is int for row in results):
        ax.locator_params(axis="x", integer=True)
    ax.grid(alpha=0.3)
    lines = (
        1
        if numeric
        else max((_short(row[parameter]).count("\n") + 1 for row in results), default=1)
    )
    legend_below(ax, gap_points=22 + 12 * lines)
    return ax


def _short(value: object) -> str:
    """A swept value as a label. A table with its options gets a line for each."""
    text = str(groupable(value))[:200]
    return literal(
        text.replace(", ", ",\n").replace("(", "(\n") if isinstance(value, dict) else text
    )


def _draw_group(
    ax: Axes, group: dict[str, list[tuple[Any, float]]], label: str, colour: str
) -> None:
    """The cases that differ only in the plotted parameter and the seed, by their standing."""
    met: dict[Any, list[float]] = {}
    for place, value in group.get(MET, ()):
        met.setdefault(place, []).append(value)
    places = list(met) if any(isinstance(place, str) for place in met) else sorted(met)
    label = "" if label == "median" and not met else " ".join(label.replace("(\n", "(").split())
    ax.plot(places, [np.median(met[place]) for place in places], "o-", color=colour, label=label)
    for kind, cases in group.items():
        style: dict[str, Any] = {"alpha": 0.25} if kind == MET else {"markerfacecolor": "none"}
        ax.plot(*zip(*cases, strict=True), MARKERS[kind], color=colour, **style)
