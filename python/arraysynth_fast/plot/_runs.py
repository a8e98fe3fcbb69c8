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
    """The best design's figure after each iteration."""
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
