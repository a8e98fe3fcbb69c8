"""Plans a comparison, and runs it as the cases of a sweep."""

import contextlib
import importlib
import itertools
import math
import sys
import tempfile
from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from .. import benchmarks
from .._backend.objective import Objective
from .._io.problems import load_problem
from .._methods.synthesize import MAX_EVALUATIONS
from .._model.declarations import as_method
from .._model.options import Method
from .._model.plain import Plain, to_plain
from .._model.problem import Problem
from .._sweep.folder import COMPARISON
from .._sweep.plan import MAX_CASES, checked_seeds, identity_of, stored_seeds
from .._sweep.run import Where, run_cases
from .._util.checks import brief, instance, integer, number, positive, within
from .._util.files import as_path
from .runs import Budget, Contest, Portable, Solver, fingerprint
from .table import Comparison

Named = str | PathLike[str] | Problem
Entrant = str | Method | Solver


def _named_problem(given: object, place: int) -> tuple[str, Problem, float | None]:
    """With the best known figure, if it is a benchmark."""
    if isinstance(given, Problem):
        return f"problem {place}", given, None
    if isinstance(given, str) and not (Path(given).suffix or Path(given).parent.name):
        case = benchmarks.get(given)
        return given, case.problem, case.best_known
    if not isinstance(given, str | PathLike):
        raise TypeError(f"each problem must be a name, a file or a Problem; got {brief(given)}")
    return Path(given).stem, load_problem(given), None


def _entries(what: str, given: Any) -> list[tuple[str | None, Any]]:
    if isinstance(given, Mapping):
        entries: list[Any] = [
            (instance(f"each name of {what}", k, str), v) for k, v in given.items()
        ]
    else:
        entries = [(None, each) for each in (given if isinstance(given, list | tuple) else [given])]
    integer(f"the number of {what}", len(entries), 1, 10_000)
    return entries


def _distinct(what: str, names: list[str]) -> None:
    for name in (name for name in names if names.count(name) > 1):
        raise ValueError(f"two {what} have the name {name!r}; name them in a dictionary")


class _Plan:
    """Each problem with each solver."""

    def __init__(
        self, problems: Any, solvers: Any, seeds: Any, budget: Budget, threads: int
    ) -> None:
        self.seeds, self._budget, self._threads = checked_seeds(seeds), budget, threads
        self.problems, self.solvers = [], list[tuple[str, Any]]()
        for place, (name, given) in enumerate(_entries("problems", problems)):
            own, problem, best_known = _named_problem(given, place)
            self.problems.append((name or own, problem, best_known))
        for name, given in _entries("solvers", solvers):
            solver = given if callable(given) and not isinstance(given, type) else as_method(given)
            own = (
                solver.name if isinstance(solver, Method) else getattr(solver, "__name__", "solver")
            )
            self.solvers.append((name or own, solver))
        _distinct("problems", [name for name, *_ in self.problems])
        _distinct("solvers", [name for name, _ in self.solvers])
        pairs = len(self.problems) * len(self.solvers)
        integer("the number of runs", pairs * len(self.seeds), 1, MAX_CASES)
        self._limits = [None if each == math.inf else each for each in vars(budget).values()]
        marks = [
            [name, to_plain(each, False) if isinstance(each, Method) else fingerprint(each)]
            for name, each in self.solvers
        ]
        plains = [[name, to_plain(problem, False)] for name, problem, _ in self.problems]
        self.identities = np.array(
            [
                identity_of([*pair, self._limits, threads])
                for pair in itertools.product(plains, marks)
            ],
            np.uint64,
        )
        self.targets: dict[str, float] = {}

    def check(self) -> None:
        """Refuse a solver that cannot even begin on some problem."""
        for (name, problem, _), (_, solver) in itertools.product(self.problems, self.solvers):
            with within(f"{name}:"):
                problem._demand.choose(solver) if isinstance(solver, Method) else Objective(problem)

    def job(self, index: int) -> Contest:
        problem, solver = divmod(index, len(self.solvers))
        return Contest(self.problems[problem][1], self.solvers[solver][1], self._budget)

    def stored(self) -> Plain:
        problems = [
            {
                "name": name,
                "problem": to_plain(problem, False),
                "best_known": best_known,
                "target": self.targets.get(name),
            }
            for name, problem, best_known in self.problems
        ]
        return {
            COMPARISON: {
                "problems": problems,
                "solvers": [name for name, _ in self.solvers],
                "identities": [f"{each:016x}" for each in self.identities],
                "seeds": stored_seeds(self.seeds),
                "time_limit": self._limits[0],
                "max_evaluations": self._limits[1],
                "threads": self._threads,
            }
        }


def _targets(target: float | Mapping[str, float] | None, names: list[str]) -> dict[str, float]:
    given = (
        {}
        if target is None
        else target
        if isinstance(target, Mapping)
        else dict.fromkeys(names, target)
    )
    for name in given.keys() - set(names):
        raise ValueError(f"target names {brief(name)}, but the problems are {', '.join(names)}")
    return {name: number("target", value) for name, value in given.items()}


def compare(
    problems: Named | Sequence[Named] | Mapping[str, Named],
    solvers: Entrant | Sequence[Entrant] | Mapping[str, Entrant],
    *,
    seeds: int | Sequence[int] = 10,
    time_limit: float | None = None,
    max_evaluations: int | None = None,
    target: float | Mapping[str, float] | None = None,
    threads: int = 1,
    out: str | PathLike[str] | None = None,
    workers: int | None = None,
    executor: object = None,
    shard: tuple[int, int] | None = None,
    progress: bool = False,
) -> Comparison:
    """Run solvers on the same problems, seeds, threads and budget, and measure each design exactly.

    Parameters
    ----------
    problems
        Names of benchmarks, problem files or `Problem` objects, in a list or by name.
    solvers
        In a list or by name. Each is one of our methods, as a name or an options object, or a
        function ``solver(objective, rng)`` that returns a vector of the `Objective`. Once the
        budget is spent, the objective ends the function, and its best vector so far counts.
    seeds
        How many, counted from 1, or a list; 10 by default.
    time_limit, max_evaluations
        The budget of each run, in seconds and in measured vectors. At least one is needed.
    target
        The figure that a run should reach, for all problems or for each by name. By default it is
        0.5 dB from a benchmark's best known figure, or else from the best that any run finds.
        Lower is better, so under ``maximize`` the figure is minus the directivity or the EIRP.
    threads
        For each run; 1 by default.
    out
        A folder that keeps the runs, so that the same call resumes. By default none is kept.
    workers
        How many cores to use in all; by default as many as the host allows.
    executor, shard, progress
        As in `sweep`.

    Returns
    -------
    Comparison
        Every run that has ended, in this call or before. A solver that raises an error or overruns
        its budget is recorded as that.

    Raises
    ------
    ValueError
        If there is no budget, or a solver cannot take one of the problems. No run has then begun.

    Examples
    --------
    >>> def guess(objective, rng):
    ...     vectors = rng.uniform(*objective.bounds.T, (1000, len(objective.bounds)))
    ...     return vectors[objective(vectors).argmin()]
    >>> table = asf.compare("sparse37", [guess, "auto"], seeds=2, max_evaluations=1000, workers=1)
    >>> [row["solver"] for row in table.summary() if row["p_value"] is None]
    ['auto']
    """
    if time_limit is None and max_evaluations is None:
        raise ValueError("a comparison needs a budget: give time_limit or max_evaluations")
    if shard is not None and out is None:
        raise ValueError("shard needs out, the folder that all the shards share")
    budget = Budget(
        math.inf if time_limit is None else positive("time_limit", time_limit),
        math.inf
        if max_evaluations is None
        else integer("max_evaluations", max_evaluations, 1, MAX_EVALUATIONS),
    )
    threads, where = integer("threads", threads, 1, 4096), Where(workers, executor, shard, progress)
    plan = _Plan(problems, solvers, seeds, budget, threads)
    plan.targets = _targets(target, [name for name, *_ in plan.problems])
    plan.check()
    for module in ("scipy.fft", "scipy.linalg", "scipy.optimize", "scipy.spatial"):
        importlib.import_module(module)  # so that no run's time includes this
    with contextlib.ExitStack() as stack:
        far = executor is not None or sys.platform != "linux"
        for place, (name, solver) in enumerate(plan.solvers):
            if not isinstance(solver, Method):
                own = stack.enter_context(contextlib.closing(Portable(name, solver, far)))
                plan.solvers[place] = name, own
        folder = as_path(stack.enter_context(tempfile.TemporaryDirectory()) if out is None else out)
        run_cases(plan, folder, where, lambda _: Comparison(folder)._write_csv(folder), threads)
        return Comparison(folder)
