"""One call of `synthesize`: its limits, its callback and the best design so far."""

import contextlib
import math
import time
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace

from .. import _core
from .._model.problem import Problem
from .._model.resolved import Design, ResolvedBand, native_problem, virtual_array
from .._model.result import Stage
from .._pattern.analysis import decibels
from .._util.checks import Complexes


@dataclass(frozen=True)
class Progress:
    """What a callback is told after each iteration.

    Attributes
    ----------
    nit, nfev
        Iterations done and patterns evaluated.
    best
        The exact figure of the best design so far, as in `Result.history`.
    fraction
        Of the work or of the time limit, from 0 to 1.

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
    stages: list[Stage] = field(default_factory=list)
    nfev: int = 0
    status: str = "completed"
    good_enough_db: float = -math.inf
    effort: float = 1.0  # without a time limit, the part of the usual budget
    unmet: defaultdict[int, list[str]] = field(default_factory=lambda: defaultdict(list))  # by band
    _measured: dict[int, tuple[Complexes, _core.Evaluation]] = field(default_factory=dict)
    step_seconds: float = 0.0  # of the last piece of work that could not have been stopped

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

    def part(self, bands: tuple[ResolvedBand, ...], share: float, effort: float) -> "Session":
        """A run of its own, in a share of the time limit. The callback hears this one's figures."""

        def forward(progress: Progress) -> bool:
            best = self.history[-1] if self.history else progress.best
            return self.tell(len(self.history), self.nfev + progress.nfev, best, 0.0)

        seed = (self.seed + len(self.stages)) % 2**64
        seconds = max(min(share * self.time_limit, self.seconds_left()), 1e-9)
        part = Session(self.problem, bands, seed, self.threads, seconds, self.callback and forward)
        return replace(part, effort=effort * self.effort)

    def adopt(self, part: "Session") -> None:
        self.bands, self.best, self.unmet = part.bands, part.best, part.unmet
        self._measured = part._measured

    @property
    def native(self) -> _core.Problem:
        if self.bands is self.problem._bands:
            return self.problem._native
        return native_problem(self.bands, self.problem.clearance_m or 0.0)

    @property
    def judged(self) -> tuple[ResolvedBand, ...]:
        """One for each pattern."""
        return self.bands[:1] if self.bands[0].transmitters else self.bands

    def patterns(self) -> list[Design]:
        """The best array of each."""
        return [virtual_array(*self.best)] if self.bands[0].transmitters else self.best

    def evaluations(self) -> list[_core.Evaluation]:
        """The exact measure of each."""
        for index, (band, design) in enumerate(zip(self.judged, self.patterns(), strict=True)):
            if index not in self._measured or self._measured[index][0] is not design.weights:
                self._measured[index] = design.weights, band.evaluate(design, self.threads)
        return [self._measured[index][1] for index in range(len(self.judged))]

    def level_db(self) -> float:
        pairs = zip(self.judged, self.evaluations(), strict=True)
        return sum(band.weight * decibels(max(found.level, 1e-30)) for band, found in pairs)

    def good_enough(self) -> bool:
        met = not any(found.excess for found in self.evaluations())
        return met and self.level_db() <= self.good_enough_db

    def offer(self, index: int, design: Design, evaluation: _core.Evaluation, anyway: bool) -> None:
        """Keep a band's design if it ranks before the best."""
        if anyway or evaluation.rank < self.evaluations()[index].rank:
            self.best[index], self._measured[index] = design, (design.weights, evaluation)

    @property
    def figure_name(self) -> str:
        """Of the figure that is minimised, as a `Stage` has it."""
        return "psll_db" if self.bands[0].target is None else "mse"

    def figure(self, level_db: float) -> float:
        """That figure, from the core's level."""
        return level_db if self.bands[0].target is None else 10 ** (level_db / 10)

    def seconds_left(self) -> float:
        return self.time_limit - (time.monotonic() - self.started)

    def tell(self, nit: int, nfev: int, best: float, fraction: float) -> bool:
        """Call the callback, and say whether it wants to stop."""
        if self.callback is None:
            return False
        if self.time_limit < math.inf:
            fraction = max(fraction, 1 - self.seconds_left() / self.time_limit)
        try:
            answer = self.callback(Progress(nit, nfev, best, min(fraction, 1.0)))
        except StopIteration:
            return True
        return bool(answer)

    def stop(self, status: str) -> None:
        self.status = status
        raise Stopped

    @contextlib.contextmanager
    def unbroken(self) -> Iterator[None]:
        """Work that cannot be stopped. The like is not begun again without the time for it."""
        before = time.monotonic()
        yield
        self.step_seconds = time.monotonic() - before

    def check_time(self) -> None:
        if self.best and self.seconds_left() <= self.step_seconds:
            self.stop("time-limit")

    def step(self, best: float, fraction: float) -> None:
        """Close an iteration of a Python driver."""
        self.history.append(best)
        if self.tell(len(self.history), self.nfev, best, fraction):
            self.stop("callback")
        self.check_time()

    def close_stage(self, name: str, **figures: float | None) -> None:
        self.stages.append(Stage(name, self.nfev - sum(s.nfev for s in self.stages), **figures))
