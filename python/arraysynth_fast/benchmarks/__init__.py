"""The reference problems, each with its published figure and the best that we know."""

import functools
import tomllib
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from .._io.problems import load_problem
from .._model.problem import Problem
from .._util.checks import choice

__all__ = ["Benchmark", "get", "names"]
_FOLDER = Path(__file__).parent


@dataclass(frozen=True)
class Benchmark:
    """A reference problem. Its figures are those that `Objective` gives, so lower is better.

    Attributes
    ----------
    name, description
        Its name, and a sentence on what it is.
    problem
        The `Problem`.
    best_known
        The figure of the best design that we have found.
    published
        The figure of a published design, or None if there is none for this problem.
    source
        Where the problem and the published figure come from, and how that figure was obtained.

    Examples
    --------
    >>> case = asf.benchmarks.get("sparse152")
    >>> case.best_known < case.published if case.published else None
    True
    """

    name: str
    description: str
    problem: Problem
    best_known: float
    published: float | None
    source: str


@functools.cache
def _catalogue() -> dict[str, Any]:
    return tomllib.loads((_FOLDER / "catalogue.toml").read_text("utf-8"))


def names() -> list[str]:
    """The names of the reference problems.

    Returns
    -------
    list
        In alphabetical order.

    Examples
    --------
    >>> "sparse37" in asf.benchmarks.names()
    True
    """
    return sorted(_catalogue())


def get(name: str) -> Benchmark:
    """One reference problem.

    Parameters
    ----------
    name
        One of `names`.

    Returns
    -------
    Benchmark
        The problem with its figures.

    Raises
    ------
    ValueError
        If there is no such problem.

    Examples
    --------
    >>> asf.benchmarks.get("sparse37").problem.layout == asf.Layout(
    ...     "linear", 37, symmetric=True, min_spacing=0.5, aperture=21.996
    ... )
    True
    """
    entry = _catalogue()[choice("the benchmark", name, names())]
    path = next((_FOLDER / "problems").rglob(f"{name}.toml"))
    description = path.read_text("utf-8").partition("\n")[0].removeprefix("# ")
    figures = entry["best_known"], entry.get("published")
    return Benchmark(name, description, load_problem(path), *figures, entry["source"])
