"""Solvers against each other, and the designs of a sweep against each other."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from .._compare.statistics import typical
from .._compare.table import Comparison
from .._sweep.results import HIDES, MET, MISSED, SweepResults, standing
from .._util.checks import choice, instance
from ._runs import MARKERS, literal
from ._support import axes_or_new, legend_below

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_CURVE_POINTS = 300


def _best_so_far(run: dict[str, Any], column: int, places: Any) -> Any:
    """Infinite until the run has a design that meets the limits, and for a run without success."""
    curve = np.reshape(run.get("curve", ()) if run["status"] == "ok" else (), (-1, 3))
    return np.append(math.inf, curve[:, 2])[np.searchsorted(curve[:, column], places, "right")]


def comparison(
    table: Comparison,
    problem: str | None = None,
    against: Literal["seconds", "nfev"] | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Each solver's median convergence, with a band between the quartiles of its runs.

    A curve begins once half of the runs have a design that meets every limit.

    Parameters
    ----------
    table
        From `compare`.
    problem
        The name of one of its problems; by default the first.
    against
        ``"seconds"``, or ``"nfev"`` for evaluations. By default, what the budget was given in.
    ax
        Matplotlib axes to draw on; new ones by default.

    Returns
    -------
    Axes
        The axes that hold the plot.

    Raises
    ------
    ValueError
        If the comparison has no such problem.
    ImportError
        Without Matplotlib.

    Examples
    --------
    >>> table = asf.compare("thinned48", ["ga", "mbc-ga"], seeds=3, max_evaluations=5000)
    >>> ax = asf.plot.comparison(table)
    """
    names = list(instance("table", table, Comparison).targets)
    problem = choice("problem", names[0] if problem is None else problem, names)
    default = "nfev" if table._budget[0] is None else "seconds"
    key = choice("against", against or default, ("seconds", "nfev"))
    column, ax = int(key == "nfev"), axes_or_new(ax)
    runs = [run for run in table._runs if run["problem"] == problem]
    starts = [run["curve"][0][column] for run in runs if run.get("curve")]
    end = max((run[key] for run in runs if run["status"] == "ok"), default=1)
    places = np.geomspace(max(min(starts, default=end / 10), 1e-6), end, _CURVE_POINTS)
    for index, solver in enumerate(table._plan["solvers"]):
        own = [_best_so_far(run, column, places) for run in runs if run["solver"] == solver]
        columns = np.transpose(own or [places * math.inf])
        low, median, high = (
            np.array([typical(each, share) for each in columns]) for share in (0.25, 0.5, 0.75)
        )
        label = literal(solver).lstrip("_") + " (no success in most runs)" * bool(
            np.isinf(median[-1])
        )
        ax.step(places, median, where="post", color=f"C{index}", label=label)
        ax.fill_between(places, low, high, step="post", color=f"C{index}", alpha=0.2, linewidth=0)
    if (target := table.targets[problem]) is not None:
        ax.axhline(target, color="k", linestyle=":", linewidth=1.2, label=f"target {target:.4g}")
    label = table._labels[problem]
    ax.set(xscale="log", xlabel="Evaluations" if column else "Time (s)", ylabel=label)
    ax.set(title=literal(problem), yscale="log" if label == "Mean squared error" else "linear")
    ax.grid(alpha=0.3)
    legend_below(ax, columns=3)
    return ax


def pareto(results: SweepResults, x: str, y: str, ax: Axes | None = None) -> Axes:
    """Every design of a sweep by two of its figures, with the front that ``pareto`` gives.

    Parameters
    ----------
    results
        From `sweep` or `load_sweep`.
    x, y
        The two columns, as ``results.pareto`` takes them.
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
    >>> problem = asf.Problem(asf.Layout("linear", 32, spacing=0.5, thinning=True), method="ga")
    >>> widths = {"goal.max_hpbw_deg": [3.4, 3.8, 4.2], "seeds": 2}
    >>> results = asf.sweep(problem, "out", parameters=widths, workers=1)
    >>> ax = asf.plot.pareto(results, "hpbw_deg", "psll_db")
    """
    front = [row["row"] for row in instance("results", results, SweepResults).pareto(x, y)]
    x, y, ax = x.lstrip("+-"), y.lstrip("+-"), axes_or_new(ax)
    across, along, kinds = results[x], results[y], [standing(row) for row in results]
    for kind in (MET, HIDES, MISSED):
        if own := [row for row, each in enumerate(kinds) if each == kind]:
            ax.plot(
                across[own],
                along[own],
                MARKERS[kind],
                color="0.5",
                label=kind,
                markerfacecolor="0.5" if kind == MET else "none",
            )
    ax.step(across[front], along[front], "o-", where="post", color="C0", label="Pareto front")
    ax.set(xlabel=literal(x), ylabel=literal(y))
    ax.grid(alpha=0.3)
    legend_below(ax)
    return ax
