"""How a run, or a sweep of runs, went."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from .._model.result import Result
from .._sweep.results import SweepResults
from .._util.checks import brief, instance, suggestion
from ._support import axes_or_new

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def _literal(text: object) -> str:
    """So that a user's dollar signs are not read as mathematics."""
    return str(text).replace("$", r"\$")


def convergence(result: Result, ax: Axes | None = None) -> Axes:
    """The best design's figure after each iteration.

    Parameters
    ----------
    result
        A `Result`.
    ax
        Matplotlib axes to draw on; new ones by default.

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
    >>> line = asf.Layout("linear", 16, symmetric=True, min_spacing=0.5, max_aperture=10)
    >>> problem = asf.Problem(line, asf.Goal(sidelobes_from_u=0.15))
    >>> result = asf.synthesize(problem, "ga")
    >>> ax = asf.plot.convergence(result)
    """
    history, ax = instance("result", result, Result).history, axes_or_new(ax)
    ax.step(np.arange(history.size), history, where="post")
    fit = result.arrays[0].metrics.mse is not None
    label = (
        "Mean squared error"
        if fit
        else "PSLL (dB)"
        if len(result._judged) == 1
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
    """A metric against a parameter: each case, and the median for each choice of the others.

    Parameters
    ----------
    results
        From `sweep` or `load_sweep`.
    parameter
        The column along x; by default the first that varies.
    metric
        The column along y; ``psll_db`` by default.
    ax
        Matplotlib axes to draw on; new ones by default.

    Returns
    -------
    Axes
        Those that it drew on.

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
    groups: dict[str, dict[Any, list[float]]] = {}
    for row in results:
        if isinstance(row[metric], int | float):
            others = ", ".join(f"{key} = {brief(row[key])}" for key in keys if key != parameter)
            place = (
                row[parameter] if type(row[parameter]) in (int, float) else _literal(row[parameter])
            )
            groups.setdefault(others, {}).setdefault(place, []).append(row[metric])
    ax = axes_or_new(ax)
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
