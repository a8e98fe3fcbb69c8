"""One call of `synthesize`: its limits, its callback and the best design so far."""

import contextlib
import math
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from .._model.problem import Problem
from .._model.result import Stage
from .._util.checks import Complexes, Reals


class Design(NamedTuple):
    """The sites of one band. One that is off has weight zero."""

    x: Reals
    y: Reals
    weights: Complexes

    @classmethod
    def line(cls, x: Reals, weights: Complexes | None = None) -> "Design":
        return cls(x, np.zeros_like(x), np.ones(x.size, complex) if weights is None else weights)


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
    problem: Problem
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
    step_seconds: float = 0.0  # of the last piece of work that could not have been stopped

    @property
    def figure_name(self) -> str:
        """Of the figure that is minimised, as a `Stage` has it."""
        return "psll_db" if self.problem._bands[0].target is None else "mse"

    def figure(self, level_db: float) -> float:
        """That figure, from the core's level."""
        return level_db if self.problem._bands[0].target is None else 10 ** (level_db / 10)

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
