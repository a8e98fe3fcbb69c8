"""One call of `synthesize`: its limits, its callback and the best design so far."""

import contextlib
import math
import operator
import time
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from .. import _core
from .._model.problem import Problem
from .._model.resolved import (
    Design,
    ResolvedBand,
    arrays_in_state,
    joined,
    native_problem,
    state_of,
)
from .._model.result import Stage
from .._model.specified.terms import finite_db
from .._pattern.analysis import decibels
from .._util.checks import Reals

# In seconds. The callback is called at least this often, so that its request to stop is answered
# within a second. The core keeps the same interval.
_REPORT_INTERVAL = 0.2


@dataclass(frozen=True)
class Progress:
    """What a callback is told after each iteration, and five times a second within a long one.

    Attributes
    ----------
    nit, nfev
        Iterations done and patterns evaluated.
    best
        The exact figure of the best design so far, as in `Result.history`. It is ``inf`` while a
        slow first design is still being measured, or ``-inf`` if the goal maximises a figure.
    fraction
        Of the work, or of the limit on the time or the evaluations, from 0 to 1.

    Examples
    --------
    >>> line = asf.Layout("linear", 16, symmetric=True, min_spacing=0.5, max_aperture=10)
    >>> problem = asf.Problem(line, asf.Goal(sidelobes_from_u=0.15))
    >>> asf.synthesize(problem, "ga", callback=lambda progress: progress.nit >= 5).status
    'callback'
    """

    nit: int
    nfev: int
    best: float
    fraction: float


Callback = Callable[[Progress], object]


class Stopped(Exception):
    """Unwinds a driver; the session's status says why."""


class CallbackFailed(Exception):
    """Carries what a user's callback raised, so that it is not taken for a fault of ours."""

    def __init__(self, error: Exception) -> None:
        self.error = error


def is_refusal(error: BaseException) -> bool:
    """Whether the core raised it on purpose, to refuse its input."""
    return isinstance(error, ValueError) and hasattr(error, "_refusal")


@dataclass
class Session:
    """`bands` are the problem's own, unless a search over such runs has changed them."""

    problem: Problem
    bands: tuple[ResolvedBand, ...]
    seed: int
    threads: int
    time_limit: float  # infinite if there is none
    callback: Callback | None
    started: float = field(default_factory=time.monotonic)
    best: list[Design] = field(default_factory=list)
    history: list[float] = field(default_factory=list)
    # Blocks of rows, with a row for each point of the history: the core's level, the evaluations,
    # the seconds, and 1 if the design then met its limits apart from max_psll_db.
    marks: list[Reals] = field(default_factory=list)
    max_evaluations: float = math.inf
    stages: list[Stage] = field(default_factory=list)
    nfev: int = 0
    status: str = "completed"
    good_enough_db: float = -math.inf
    effort: float = 1.0  # without a time limit, the part of the usual budget
    step_seconds: float = 0.0  # of the last piece of work that could not have been stopped
    kept_seconds: float = 0.0  # of the time limit, for work that follows the present search
    from_best: bool = False  # a search only improves on `best`, and makes no fresh starts
    # What the searches have found out about each pattern, beside its design.
    unmet: defaultdict[int, list[str]] = field(default_factory=lambda: defaultdict(list))
    notes: defaultdict[int, list[str]] = field(default_factory=lambda: defaultdict(list))
    bounds_db: dict[int, float] = field(default_factory=dict)  # that no weights can beat
    working_sets: dict[int, Reals] = field(default_factory=dict)  # the convex solver's samples
    settled: bool = False  # the convex solver has shown that no other search could do better
    give_up_db: float = math.inf  # it stops once it cannot get under this level
    _measured: dict[int, tuple[list[Design], _core.Evaluation]] = field(default_factory=dict)
    _read: "tuple[list[Design], list[_core.BeamReading]] | None" = None
    _told: Progress = Progress(0, 0, math.inf, 0.0)
    _told_at: float = field(default_factory=time.monotonic)
    _asked_to_stop: bool = False

    @classmethod
    def of(
        cls,
        problem: Problem,
        seed: int,
        threads: int,
        limit: float,
        callback: Callback | None = None,
    ) -> "Session":
        return cls(problem, problem._bands, seed, threads, limit, callback)

    def part(
        self, bands: tuple[ResolvedBand, ...], share: float, effort: float, quiet: bool = False
    ) -> "Session":
        """A run of its own, in a share of the time limit. The callback hears this one's figures.

        The iterations of a `quiet` run are not told, though a request to stop is still heard.
        """

        def forward(progress: Progress) -> bool:
            if quiet:
                return self.asked_to_stop()
            best = self.history[-1] if self.history else progress.best
            return self.tell(len(self.history), self.nfev + progress.nfev, best, 0.0)

        seed = (self.seed + len(self.stages)) % 2**64
        seconds = max(min(share * self.time_limit, self.seconds_left()), 1e-9)
        callback = self.callback and forward
        part = Session(self.problem, bands, seed, self.threads, seconds, callback)
        part.effort = effort * self.effort
        part.max_evaluations = min(share * self.max_evaluations, self.evaluations_left())
        return part

    def adopt(self, part: "Session") -> None:
        self.bands, self.best, self._measured = part.bands, part.best, part._measured
        self.unmet, self.bounds_db, self.working_sets = (
            part.unmet,
            part.bounds_db,
            part.working_sets,
        )

    @property
    def native(self) -> _core.Problem:
        if self.bands is self.problem._bands:
            return self.problem._native
        return native_problem(self.bands, self.problem.clearance_m or 0.0)

    @property
    def judged(self) -> tuple[ResolvedBand, ...]:
        """One for each pattern."""
        return self.bands[:: arrays_in_state(self.bands)]

    def sides(self, index: int) -> list[Design]:
        """The best designs that make a pattern: one, or a radar's two."""
        return self.best[state_of(self.bands, index)]

    def remember(self, index: int, evaluation: _core.Evaluation) -> None:
        """The exact measure of a pattern as it now stands."""
        self._measured[index] = list(self.sides(index)), evaluation

    def _knows(self, index: int) -> bool:
        known = self._measured.get(index)
        return known is not None and all(map(operator.is_, known[0], self.sides(index)))

    def is_measured(self) -> bool:
        """Whether every pattern has been measured whole as it now stands."""
        known = all(map(self._knows, range(len(self.judged))))
        return known and not any(each.coverage.cut_short for each in self.evaluations())

    def evaluations(self) -> list[_core.Evaluation]:
        """The exact measure of each pattern. A design is measured only once."""
        found = []
        for index, band in enumerate(self.judged):
            if not self._knows(index):
                self.remember(index, band.evaluate(joined(self.sides(index)), self.threads))
            found.append(self._measured[index][1])
        return found

    @property
    def specified(self) -> bool:
        """Whether the general core measures the goal, by `readings` and not by `evaluations`."""
        return self.bands[0].general

    def remember_readings(self, readings: "list[_core.BeamReading]") -> None:
        """The general core's exact measure of the beams as they now stand."""
        self._read = list(self.best), readings

    def readings(self) -> "list[_core.BeamReading]":
        """The general core's exact measure of each beam. A design is measured only once."""
        if self._read is None or not all(map(operator.is_, self._read[0], self.best)):
            pairs = zip(self.bands, self.best, strict=True)
            found = [band.specified.measure([design], self.threads)[0] for band, design in pairs]
            self._read = list(self.best), found
        return self._read[1]

    def _meets_limits(self) -> bool:
        if self.specified:
            return not any(found.excess_db for found in self.readings())
        return not any(found.excess for found in self.evaluations())

    def level_db(self) -> float:
        """What the searches minimise: the PSLL, or the negative of a figure that is maximised."""
        if self.specified:
            return finite_db(max(found.level_db for found in self.readings()))
        pairs = zip(self.judged, self.evaluations(), strict=True)
        return sum(band.weight * decibels(max(found.level, 1e-30)) for band, found in pairs)

    def good_enough(self) -> bool:
        if not self.best or self.good_enough_db == -math.inf:
            return False
        return self._meets_limits() and self.level_db() <= self.good_enough_db

    def measure(self, index: int, sides: list[Design]) -> _core.Evaluation:
        """Of a candidate for a pattern. The time limit or the callback may stop the run in it."""
        return self.judged[index].evaluate(joined(sides), self.threads, poll=self._check_clock)

    def offer(self, index: int, sides: list[Design], evaluation: _core.Evaluation) -> None:
        """Keep a pattern's candidate if it ranks before the best."""
        if not self.best or evaluation.rank < self.evaluations()[index].rank:
            self.best = [*self.best[:index], *sides, *self.best[index + len(sides) :]]
            self.remember(index, evaluation)

    @property
    def figure_name(self) -> str:
        """Of the figure that is optimised, as a `Stage` has it."""
        if self.bands[0].goal.maximize:
            return "maximized"
        return "psll_db" if self.bands[0].target is None else "mse"

    def figure(self, level_db: float) -> float:
        """That figure, from the core's level. For a maximised one, this is its own inverse."""
        band = self.bands[0]
        if band.goal.maximize:
            return (band.element_eirp_dbw or 0.0) * (band.goal.maximize == "eirp") - level_db
        return level_db if band.target is None else 10 ** (level_db / 10)

    def seconds_left(self) -> float:
        return self.time_limit - self.kept_seconds - (time.monotonic() - self.started)

    def evaluations_left(self) -> float:
        return self.max_evaluations - self.nfev

    def record(self, figure: float) -> None:
        """Add the best design's figure to the history."""
        limited = bool(self.best) and (self.specified or any(band.limits for band in self.bands))
        met = not limited or self._meets_limits()
        self.history.append(figure)
        self.marks.append(np.array([[0, self.nfev, time.monotonic() - self.started, met]]))

    def extend_history(self, marks: Reals) -> None:
        levels = marks[:, 0].tolist()
        self.history += levels if self.figure_name == "psll_db" else map(self.figure, levels)
        self.marks.append(marks)

    def tell(self, nit: int, nfev: int, best: float, fraction: float) -> bool:
        """Call the callback, and say whether it wants to stop."""
        if self.callback is None or self._asked_to_stop:
            return self._asked_to_stop
        if self.time_limit < math.inf:
            fraction = max(fraction, (time.monotonic() - self.started) / self.time_limit)
        fraction = max(fraction, nfev / max(self.max_evaluations, 1))
        self._told = Progress(nit, nfev, best, min(max(fraction, self._told.fraction), 1.0))
        try:
            self._asked_to_stop = bool(self.callback(self._told))
        except StopIteration:
            self._asked_to_stop = True
        except CallbackFailed:
            raise
        except Exception as error:
            raise CallbackFailed(error) from None
        self._told_at = time.monotonic()
        return self._asked_to_stop

    def asked_to_stop(self) -> bool:
        """Tell the callback the same again, if it has not been called for a while."""
        if time.monotonic() < self._told_at + _REPORT_INTERVAL:
            return self._asked_to_stop
        return self.tell(self._told.nit, self._told.nfev, self._told.best, self._told.fraction)

    def stop(self, status: str) -> None:
        self.status = status
        raise Stopped

    @contextlib.contextmanager
    def unbroken(self) -> Iterator[None]:
        """Work that cannot be stopped. The like is not begun again without the time for it."""
        before = time.monotonic()
        yield
        self.step_seconds = time.monotonic() - before

    def _check_clock(self) -> None:
        if self.asked_to_stop():
            self.stop("callback")
        if self.seconds_left() <= self.step_seconds:
            self.stop("time-limit")
        if self.evaluations_left() <= 0:
            self.stop("evaluation-limit")

    def check_time(self) -> None:
        """Stop the run if it is time to, or if it is asked to, once there is a design to return."""
        if _core.exiting():
            raise SystemExit
        if self.best:
            self._check_clock()

    def step(self, best: float, fraction: float) -> None:
        """Close an iteration of a Python driver."""
        self.record(best)
        if self.tell(len(self.history), self.nfev, best, fraction):
            self.stop("callback")
        self.check_time()

    def count_in_last_stage(self, nfev: int) -> None:
        self.nfev += nfev
        if self.stages:
            self.stages[-1] = replace(self.stages[-1], nfev=self.stages[-1].nfev + nfev)

    def close_stage(self, name: str, **figures: float | None) -> None:
        self.stages.append(Stage(name, self.nfev - sum(s.nfev for s in self.stages), **figures))


def attempt(drive: Callable[[Session], None], part: Session) -> None:
    """Search a variant of the user's problem. Its being stopped or refused is no error."""
    try:
        with contextlib.suppress(Stopped):
            drive(part)
    except ValueError as error:
        if not is_refusal(error):
            raise
