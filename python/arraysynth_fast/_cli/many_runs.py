"""The commands that run many cases, or report on them. Each returns its exit code."""

import contextlib
import functools
import importlib
import logging
import runpy
import sys
from argparse import Namespace
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from .. import plot
from .._compare.run import compare as compare_solvers
from .._compare.table import Comparison
from .._sweep.folder import COMPARISON, stored_plan
from .._sweep.results import SECONDS, load_sweep
from .._sweep.run import Where, sweep_with_outputs
from .._util.summary import as_text
from .outputs import FELL_SHORT, INTERRUPTED, Picture, complain, picture


def _resumable(command: Callable[[Namespace, Picture], int]) -> Callable[[Namespace], int]:
    @functools.wraps(command)
    def run(arguments: Namespace) -> int:
        out = arguments.out and Path(arguments.out)
        if out and arguments.plot and Path(arguments.plot).parent.resolve() == out.resolve():
            out.mkdir(parents=True, exist_ok=True)
        save_picture = picture(arguments.plot)
        if arguments.scheduler:  # Dask logs tracebacks for losses that we report in a line
            logging.disable()
        try:
            return command(arguments, save_picture)
        except KeyboardInterrupt:
            kept = f"; finished cases are kept, so run the same {arguments.command} again to resume"
            complain("interrupted" + kept * bool(out))
            return INTERRUPTED

    return run


@_resumable
def sweep(arguments: Namespace, save_picture: Picture) -> int:
    where = Where(arguments.workers, arguments.scheduler, arguments.shard, sys.stderr.isatty())
    outputs = [Path(arguments.plot)] if arguments.plot else []
    results = sweep_with_outputs(
        arguments.problem, arguments.out, None, arguments.skip_invalid, where, outputs
    )
    print(results)
    metric = results._figure(next(iter(results), {}))
    save_picture(lambda figure: plot.sweep(results, None, metric, figure.subplots()))
    if results.failed:
        complain(f"{results.failed} cases failed; results.csv has each cause")
    return FELL_SHORT if results.failed else 0


def _solver(text: str) -> tuple[str, Any]:
    """From ``[NAME=]METHOD``, ``[NAME=]FILE.py:FUNCTION`` or ``[NAME=]MODULE:FUNCTION``."""
    name, _, stated = text.rpartition("=")
    place, colon, function = stated.rpartition(":")
    if not colon:
        return name or stated, stated
    sys.path.insert(0, str(Path(place).parent.resolve() if place.endswith(".py") else Path.cwd()))
    try:
        names = (
            runpy.run_path(place) if place.endswith(".py") else vars(importlib.import_module(place))
        )
    except Exception as error:  # it is the user's code
        raise ValueError(f"--solver {text}: {type(error).__name__}: {error}") from None
    if not callable(names.get(function)):
        raise ValueError(f"--solver {text}: {place} has no function {function!r}")
    return name or function, names[function]


@_resumable
def compare(arguments: Namespace, save_picture: Picture) -> int:
    solvers = dict(map(_solver, arguments.solver))
    if len(solvers) < len(arguments.solver):
        raise ValueError(
            "two solvers have the same name; tell them apart with --solver NAME=SOLVER"
        )
    keys = (
        "seeds",
        "time_limit",
        "max_evaluations",
        "target",
        "threads",
        "out",
        "workers",
        "shard",
    )
    with contextlib.redirect_stdout(sys.stderr):  # so that a solver's prints stay out of the table
        table = compare_solvers(
            arguments.problems,
            solvers,
            **{key: getattr(arguments, key) for key in keys},
            executor=arguments.scheduler,
            progress=sys.stderr.isatty(),
        )
    texts = {"text": table.__str__, "markdown": table.to_markdown, "latex": table.to_latex}
    print(texts[arguments.format]().rstrip("\n"))

    def draw(figure: Any) -> None:
        columns = min(len(table.targets), 3)
        rows = -(-len(table.targets) // columns)
        figure.set_size_inches(5.5 * columns, 4.5 * rows)
        for place, name in enumerate(table.targets, 1):
            plot.comparison(table, name, None, figure.add_subplot(rows, columns, place))

    save_picture(draw)
    return FELL_SHORT if any(run["status"] == "failed" for run in table) else 0


def status(arguments: Namespace) -> int:
    with stored_plan(folder := Path(arguments.folder)) as plain:
        compares = COMPARISON in plain
    found = Comparison(folder) if compares else load_sweep(folder)
    print(found)
    seconds = np.array(
        [run[SECONDS] for run in found] if isinstance(found, Comparison) else found[SECONDS], float
    )
    if (timed := seconds[np.isfinite(seconds)]).size:
        left = f"; the rest may take {timed.mean() * found.pending:.3g} s" * bool(found.pending)
        spent = (
            f"{timed.sum():.3g} s for {timed.size} cases, and {timed.max():.3g} s for the longest"
        )
        print(as_text([("Time", spent + left)]))
    return 0
