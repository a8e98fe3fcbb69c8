"""The methods that run wholly in C++: the genetic algorithms, annealing and refinement."""

import math
from collections.abc import Callable
from typing import Any

from .. import _core
from .._model.options import GA, MBCGA, Auto, Refine
from .._model.problem import ResolvedBand
from .line import elements
from .projection import Projection
from .session import Session
from .starts import arranged


def placing_order(bands: tuple[ResolvedBand, ...]) -> list[int]:
    """The highest frequency first: its elements are the most numerous and the smallest."""
    return sorted(range(len(bands)), key=lambda index: bands[index].wavelength_m or 0)


def search(
    session: Session,
    stage: str,
    method: Callable[[_core.Job], Any],
    *,
    bands: tuple[ResolvedBand, ...] | None = None,
    time_share: float = 1.0,
    good_enough_db: float | None = None,
) -> None:
    """Run a native search as one stage of the session."""
    bands = bands or session.problem._bands
    order, nit, nfev = placing_order(bands), len(session.history), session.nfev

    fit = bands[0].goal.target is not None

    def figure(level_db: float) -> float:
        return 10 ** (level_db / 10) if fit else level_db

    def report(iteration: int, evaluations: int, level: float, fraction: float) -> bool:
        return session.tell(
            nit + iteration, nfev + evaluations, figure(level), fraction * time_share
        )

    job = _core.Job(
        bands=[bands[index].native for index in order],
        clearance=session.problem.clearance_m or 0.0,
        seed=session.seed,
        threads=session.threads,
        time_limit=max(session.seconds_left() * time_share, 1e-9),
        good_enough=-math.inf if good_enough_db is None else good_enough_db,
        report=None if session.callback is None else report,
    )
    arrays, history, evaluations, ending, error = method(job)
    session.best = [arrays[order.index(index)] for index in range(len(bands))]
    if (target := bands[0].goal.target) is not None:
        with session.unbroken():
            x = session.best[0][0]
            session.best = elements(x, Projection(target, 0.0, x).weights)
    session.history += map(figure, history) if fit else history
    session.nfev += evaluations
    session.close_stage(
        stage,
        **{
            "mse" if fit else "psll_db": figure(history[-1])
            if history and len(bands) == 1
            else None
        },
    )
    if isinstance(error, BaseException):
        raise error
    if ending != "completed" and not (ending == "time-limit" and time_share < 1):
        session.stop(ending)


def evolve(session: Session, options: GA | MBCGA) -> None:
    settings = isinstance(options, MBCGA), options.population, options.generations, options.mutation
    search(session, options.name, lambda job: job.evolve(*settings))


def refine(session: Session, options: Refine) -> None:
    bands, start = session.problem._bands, []
    if isinstance(options.start, tuple):
        start = [
            arranged(options.start[i], bands[i], len(bands) == 1) for i in placing_order(bands)
        ]
    search(session, "refine", lambda job: job.refine(options.starts or 0, start))


def auto(session: Session, options: Auto) -> None:
    layouts, enough = [band.layout for band in session.problem._bands], options.good_enough_db
    if any(a._discrete or a.kind == "fixed" for a in layouts) or all(a._rigid for a in layouts):
        continuous = any(not (a.spacing_bits or a._rigid) for a in layouts)
        name = "anneal, then refine" if continuous else "anneal"
        search(session, name, lambda job: job.anneal(0), good_enough_db=enough)
    else:
        search(session, "refine", lambda job: job.refine(0, []), good_enough_db=enough)
