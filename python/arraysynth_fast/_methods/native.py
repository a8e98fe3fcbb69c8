"""The methods that run wholly in C++: the genetic algorithms, annealing and refinement."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from .. import _core
from .._model.options import GA, MBCGA, Auto, IterativeFourier, Refine
from .._model.resolved import Design, ResolvedBand
from .session import Session

_SAME_PLACE = 1e-6  # wavelengths: positions from a file have about six decimals


def search(
    session: Session,
    stage: str,
    method: Callable[[_core.Control], Any],
    time_share: float = 1.0,
    *,
    own_goal: bool = True,
) -> None:
    """Run a native search as one stage of the session, from the best design so far.

    Without `own_goal`, the search has another goal than the session's.
    """
    nit, nfev = len(session.history), session.nfev

    def report(iteration: int, evaluations: int, level_db: float, fraction: float) -> bool:
        return session.tell(
            nit + iteration, nfev + evaluations, session.figure(level_db), fraction * time_share
        )

    arrays, measures, history, evaluations, ending, error = method(
        _core.Control(
            session.seed,
            session.threads,
            max(session.seconds_left() * time_share, 1e-9),
            session.good_enough_db,
            session.effort,
            None if session.callback is None else report,
            session.best,
            session.from_best,
        )
    )
    session.best = [Design(*array) for array in arrays]
    for index, evaluation in enumerate(measures if own_goal else ()):
        session.remember(index, evaluation)
    session.history += history if session.figure_name == "psll_db" else map(session.figure, history)
    session.nfev += evaluations
    last = session.history[-1] if history and len(session.judged) == 1 else None
    session.close_stage(stage, **{session.figure_name: last})
    if isinstance(error, BaseException):
        raise error
    if ending != "completed" and not (ending == "time-limit" and time_share < 1):
        session.stop(ending)


def evolve(session: Session, options: GA | MBCGA) -> None:
    settings = isinstance(options, MBCGA), options.population, options.generations, options.mutation
    search(session, options.name, lambda run: session.native.evolve(run, *settings))


def fourier(session: Session, options: IterativeFourier) -> None:
    settings = options.starts or 0, options.iterations, options.threshold_db
    search(session, options.name, lambda run: session.native.fourier(run, *settings))


def anneal(session: Session, _: Auto) -> None:
    layouts = [band.layout for band in session.bands]
    continuous = any(not (layout.spacing_bits or layout._rigid) for layout in layouts)
    name = "anneal, then refine" if continuous else "anneal"
    if any(band.weights._vary for band in session.bands):
        name = "refine and anneal"
    search(session, name, lambda run: session.native.anneal(run, 0))


def refine(session: Session, options: Refine) -> None:
    given = options.start if isinstance(options.start, tuple) else ()
    start = [(array.x, array.y, array.weights) for array in given]
    problem = session.native
    search(session, "refine", lambda run: problem.refine(run, options.starts or 0, start))


def check_start(options: Refine, bands: Sequence[ResolvedBand]) -> None:
    if not isinstance(options.start, tuple):
        return
    if len(options.start) != len(bands):
        raise ValueError(
            f"start needs one array for each of {len(bands)} bands; got {len(options.start)}"
        )
    for start, band in zip(options.start, bands, strict=True):
        layout, count, on = band.layout, start.x.size, np.count_nonzero(start.weights)
        if count != math.prod(layout._counts):
            raise ValueError(f"the start has {count} sites, but elements is {layout.elements}")
        if layout.kind == "linear" and np.ptp(start.y) > _SAME_PLACE:
            raise ValueError(
                f"the start of a linear layout must lie along x; its y spans {np.ptp(start.y):g}"
            )
        wanted = layout.active or (max(on, 1) if layout.thinning else count)
        if on != wanted and not (band.weights._amplitude and not layout.active):
            raise ValueError(f"the start has {on} elements on, but the layout needs {wanted}")
