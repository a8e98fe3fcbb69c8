"""One run of one solver, and the budget that a user's solver is held to."""

import contextlib
import functools
import inspect
import math
import pickle
import signal
import threading
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._backend.evaluate import evaluate
from .._backend.objective import Objective
from .._methods.session import Session
from .._methods.synthesize import solve
from .._model.options import Method
from .._model.plain import to_plain
from .._model.problem import Problem
from .._model.result import Result, outcome_to_plain
from .._util.checks import Reals

Solver = Callable[[Objective, np.random.Generator], ArrayLike]
Curve = list[tuple[float, int, float]]  # seconds, evaluations and figure, at each improvement
# A run has overrun once it takes this many times its budget, and these seconds or evaluations more.
_OVER_FACTOR, _OVER_SECONDS, _OVER_EVALUATIONS = 1.1, 0.5, 100
_SOLVERS: dict[int, Solver] = {}  # those of the comparisons under way, which forked workers inherit


class _Spent(BaseException):
    """Ends a solver whose budget is used up. A solver's `except Exception` does not catch it."""


@dataclass(frozen=True)
class Budget:
    seconds: float
    evaluations: float

    @property
    def latest(self) -> float:
        return _OVER_FACTOR * self.seconds + _OVER_SECONDS

    def overrun(self, seconds: float, nfev: int) -> str:
        """A sentence, or nothing if the run kept to the budget."""
        if seconds >= self.latest:
            return f"it took {seconds:.3g} s, and the time limit is {self.seconds:g} s"
        if nfev > _OVER_FACTOR * self.evaluations + _OVER_EVALUATIONS:
            return f"it made {nfev} evaluations, and the limit is {self.evaluations:g}"
        return ""


class _Metered(Objective):
    """Counts the vectors that a solver measures, keeps the best, and ends the solver on time."""

    def __init__(self, problem: Problem, threads: int, budget: Budget) -> None:
        super().__init__(problem, threads)
        self._budget, self._started = budget, time.monotonic()
        self._nfev, self._rank = 0, (math.inf, math.inf)
        self._curve: Curve = []
        self._best: Reals | None = None
        self._smoothest: tuple[int, float, Reals | None] = 0, math.inf, None

    def __reduce__(self) -> tuple[Any, ...]:
        raise TypeError(
            "a comparison's objective cannot be sent to other processes, where its evaluations "
            "would not be counted; give it whole batches, and set `threads`"
        )

    @property
    def _seconds(self) -> float:
        return time.monotonic() - self._started

    def _allow(self, count: int) -> int:
        """How many of these evaluations the budget has left."""
        left = self._budget.evaluations - self._nfev
        if left < 1 or self._seconds >= self._budget.seconds:
            raise _Spent
        return int(min(count, left))

    def _table(self, vectors: Reals) -> Reals:
        table = super()._table(vectors[: self._allow(len(vectors))])
        excess = np.maximum(table[:, 1:], 0).sum(axis=1)
        if len(table):
            at = int(np.lexsort((table[:, 0], excess))[0])
            if (excess[at], table[at, 0]) < self._rank:
                self._rank, self._best = (excess[at], table[at, 0]), vectors[at].copy()
                point = self._seconds, self._nfev + at + 1, float(table[at, 0])
                self._curve += [point] * bool(excess[at] == 0)
        self._nfev += len(table)
        if len(table) < len(vectors):
            raise _Spent
        return table

    def smooth(self, vector: ArrayLike, order: int = 32) -> tuple[float, Reals]:
        self._nfev += self._allow(1)
        value, gradient = super().smooth(vector, order)
        if (-order, value) < (-self._smoothest[0], self._smoothest[1]) and value < math.inf:
            self._smoothest = order, value, np.array(vector, float)
        return value, gradient

    def _found(self) -> list[Reals]:
        """The best vectors so far, by the exact measure and by the smooth one."""
        return [each for each in (self._best, self._smoothest[2]) if each is not None]


@contextlib.contextmanager
def _alarm(seconds: float) -> Iterator[None]:
    """Ends a solver that has stopped calling its objective, if it runs on the main thread."""

    def ring(*_: object) -> None:
        raise _Spent

    main = threading.current_thread() is threading.main_thread()
    if not main or seconds > 1e8 or signal.getitimer(signal.ITIMER_REAL)[0]:
        yield
        return
    before = signal.signal(signal.SIGALRM, ring)
    signal.setitimer(signal.ITIMER_REAL, seconds)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, signal.SIG_DFL if before is None else before)


def fingerprint(value: object, depth: int = 3) -> Any:
    """What tells an edited solver from the one whose runs a folder holds."""
    if isinstance(value, int | float | str | None):
        return repr(value)
    if depth == 0:
        return type(value).__name__
    own = functools.partial(fingerprint, depth=depth - 1)
    if isinstance(value, list | tuple):
        return [own(item) for item in value]
    if isinstance(value, dict):
        return sorted([str(key), own(item)] for key, item in value.items())
    if isinstance(value, functools.partial):
        return [fingerprint(value.func, depth), own(value.args), own(value.keywords)]
    if inspect.iscode(value):
        constants = [fingerprint(each, depth) for each in value.co_consts]
        return [value.co_code.hex(), constants, value.co_names]
    if inspect.isfunction(value):
        found = inspect.getclosurevars(value)
        # Lists and dictionaries that a solver refers to usually collect its output.
        used = {
            k: v
            for k, v in {**found.nonlocals, **found.globals}.items()
            if not isinstance(v, list | dict)
        }
        code = fingerprint(value.__code__, depth)
        return [code, own(value.__defaults__), own(value.__kwdefaults__), own(used)]
    if callable(value) and inspect.isfunction(call := type(value).__call__):
        return [fingerprint(call, depth), own(getattr(value, "__dict__", {}))]
    return type(value).__name__


class Portable:
    """A user's solver on its way to a worker."""

    def __init__(self, name: str, solver: Solver, far: bool) -> None:
        """A worker that is `far` has not been forked from this process, so it needs a pickle."""
        self._token, self._pickled = id(self), b""
        if far:
            try:
                import cloudpickle as pickler
            except ImportError:
                pickler = pickle
            try:
                self._pickled = pickler.dumps(solver)
            except Exception as error:  # pickling has no one type for its failures
                raise TypeError(
                    f"the solver {name!r} cannot be sent to the workers: {error}"
                ) from None
        else:
            _SOLVERS[self._token] = solver

    def load(self) -> Solver:
        solver: Solver = pickle.loads(self._pickled) if self._pickled else _SOLVERS[self._token]
        return solver

    def close(self) -> None:
        _SOLVERS.pop(self._token, None)


def _finite(figure: float) -> float:
    """Strict JSON has no -inf, which is the level of a pattern without sidelobes."""
    return max(figure, -1e3)


@dataclass(frozen=True)
class Contest:
    """A solver with a problem and a budget: the job that is run for each seed."""

    problem: Problem
    solver: Method | Portable
    budget: Budget

    def _ours(self, method: Method, seed: int, threads: int) -> tuple[Result, float, int, Curve]:
        session = Session.of(self.problem, seed, threads, self.budget.seconds)
        session.max_evaluations = self.budget.evaluations
        result, curve = solve(session, method), Curve()
        goals = [band.goal for band in session.judged]
        # The history is of levels, and it does not say which band keeps its max_psll_db.
        if all(goal.minimize == "sidelobes" for goal in goals) and (
            len(goals) == 1 or self.problem.beams or all(g.max_psll_db is None for g in goals)
        ):
            # The marks of several beams record whether each keeps its max_psll_db.
            most = goals[0].max_psll_db if len(goals) == 1 else None
            most = math.inf if most is None else most
            sign = 1
            if goals[0].maximize:  # max_psll_db is then among the limits that the marks record
                most, sign = math.inf, -1
            marks = (mark for block in session.marks for mark in block)
            figures = (sign * each for each in session.history)
            for figure, (_, nfev, seconds, met) in zip(figures, marks, strict=True):
                if met and figure <= most and figure < (curve[-1][2] if curve else math.inf):
                    curve.append((seconds, int(nfev), figure))
        return result, result.seconds or 0, result.nfev, curve

    def _theirs(
        self, solver: Solver, seed: int, threads: int
    ) -> tuple[Result | None, float, int, Curve]:
        from threadpoolctl import threadpool_limits

        with threadpool_limits(threads, "blas"):
            rng, objective = (
                np.random.default_rng(seed),
                _Metered(self.problem, threads, self.budget),
            )
            try:
                with _alarm(self.budget.latest):
                    returned = solver(objective, rng)
                vectors = [objective._checked("the solver's vector", returned, True)]
            except _Spent:
                vectors = objective._found()
            except SystemExit as error:
                raise RuntimeError(f"the solver called sys.exit({error.code})") from None
        seconds = objective._seconds
        results = [
            evaluate(self.problem, objective.decode(each), workers=threads) for each in vectors
        ]
        result = min(results, key=lambda each: (not each.success, each._figure), default=None)
        return result, seconds, objective._nfev, objective._curve

    def run(self, seed: int, threads: int) -> tuple[dict[str, Any], object]:
        result: Result | None
        if isinstance(self.solver, Method):
            result, seconds, nfev, curve = self._ours(self.solver, seed, threads)
        else:
            result, seconds, nfev, curve = self._theirs(self.solver.load(), seed, threads)
        row: dict[str, Any] = {"seconds": seconds, "nfev": nfev}
        if result is None:
            return row | {"status": "overran", "message": "the budget ended before any design"}, {}
        late = self.budget.overrun(seconds, nfev)
        status = "overran" if late else "ok" if result.success else "unmet"
        if result.success and result._figure < (curve[-1][2] if curve else math.inf):
            curve.append((seconds, nfev, result._figure))
        row |= {"status": status, "message": late or "; ".join(result.unmet)}
        row |= {"figure": _finite(result._figure), "curve": [(*at, _finite(f)) for *at, f in curve]}
        return row, outcome_to_plain(result) | {"options": to_plain(result.method, False)}
