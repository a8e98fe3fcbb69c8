"""Runs a method on a problem."""

import contextlib
import functools
import math
import time
import warnings
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from .. import _core
from .._model.declarations import Demand, as_method
from .._model.options import Auto, LeastSquares, Method, MethodName, Refine
from .._model.problem import Problem
from .._model.resolved import board_of, pattern_word, place_matters, side_by_side
from .._model.result import EVALUATED, Result
from .._pattern.analysis import TOLERANCE_DB
from .._util.checks import brief, instance, integer, positive
from .._util.threads import thread_count
from . import native
from .convex.thinning import bound_thinning
from .remarks import SITE_WEIGHTS, SUPERDIRECTIVE
from .report import measured, one_way, steered_for_heights
from .reruns import steering
from .reruns.exhaustive import thin_exhaustively
from .reruns.extremes import minimise
from .reruns.pointing import explain_pointing, seconds_to_keep
from .reruns.simpler import finish_with_equal_weights, start_from_simpler, start_from_textbook
from .session import Callback, CallbackFailed, Session, Stopped, is_refusal

MAX_SEED, MAX_EVALUATIONS = 2**64 - 1, 10**15
_LATE_FACTOR, _LATE_SECONDS = 1.1, 0.5  # how far a run may pass its time limit


class Interrupted(KeyboardInterrupt):
    """Ctrl-C during `synthesize`: a KeyboardInterrupt that carries the best design.

    Parameters
    ----------
    measure
        Makes `result`. The library raises this; programs only catch it.

    Examples
    --------
    >>> line = asf.Layout("linear", 16, symmetric=True, min_spacing=0.5, max_aperture=10)
    >>> problem = asf.Problem(line, asf.Goal(sidelobes_from_u=0.15))
    >>> try:
    ...     result = asf.synthesize(problem, "ga")
    ... except asf.Interrupted as interruption:
    ...     result = interruption.result
    """

    def __init__(self, measure: Callable[[], Result]) -> None:
        super().__init__()
        self._measure = measure

    @functools.cached_property
    def result(self) -> Result:
        """The best design found until then. It is measured only now, so that Ctrl-C is prompt."""
        return self._measure()

    def __reduce__(self) -> tuple[type[KeyboardInterrupt], tuple[()]]:
        return KeyboardInterrupt, ()


def seed_of(rng: "int | np.random.Generator | None") -> int:
    if rng is None or hasattr(rng, "bit_generator"):
        return int(np.random.default_rng(rng).integers(2**53))
    return integer("rng (a seed, a Generator or None)", rng, 0, MAX_SEED)


def _close_history(session: Session) -> None:
    """A design from outside the search's own iterations still ends the history."""
    if session.bands[0].target is None:
        figure = session.figure(session.level_db())
        if not session.history or abs(session.history[-1] - figure) > TOLERANCE_DB:
            session.record(figure)


def _place_on_board(session: Session) -> None:
    evaluation = session.evaluations()[0]
    session.best = side_by_side(session.bands, session.best)
    if not place_matters(session.bands):
        session.remember(0, evaluation)


def result_of(session: Session, method: Method) -> Result:
    if session.status != EVALUATED and board_of(session.bands):
        _place_on_board(session)
    bands = session.judged
    arrays, unmet, notes, final = [], [], [], session
    if session.status != EVALUATED and any(band.flattened for band in session.bands):
        final = replace(session, best=list(map(steered_for_heights, session.bands, session.best)))
    for index in range(len(bands)):
        array, missed, remarks = measured(final, index)
        prefix = f"{pattern_word(bands)} {index}: " if len(bands) > 1 else ""
        arrays.append(array)
        unmet += [prefix + text for text in missed]
        notes += [prefix + text for text in remarks]
    error = arrays[0].metrics.mse
    if isinstance(method, LeastSquares) and method.tolerance and error and error > method.tolerance:
        unmet.append(f"tolerance is {method.tolerance:g}, but the error is {error:.6g}")
    _close_history(session)
    if session.nfev > sum(stage.nfev for stage in session.stages):  # it stopped within a stage
        name = session.figure_name
        figure = session.history[-1] if bands[0].beams > 1 else getattr(arrays[0].metrics, name)
        session.close_stage(method.name, **{name: figure})
    seconds = time.monotonic() - session.started
    if (
        seconds > _LATE_FACTOR * session.time_limit + _LATE_SECONDS
        and session.status != "interrupted"
    ):
        notes.append(
            f"the run took {seconds:.3g} s, past its time limit of {session.time_limit:g} s: "
            "a design must be found and measured exactly, however long that takes"
        )
    marks = np.concatenate(session.marks or [np.zeros((0, 4))])
    two_way = None
    if bands[0].transmitters:
        two_way = arrays[0]
        arrays = [
            one_way(*each, session.threads) for each in zip(final.best, session.bands, strict=True)
        ]
    return Result(
        two_way=two_way,
        problem=session.problem._resolved(method),
        seed=session.seed,
        version=_core.version,
        arrays=tuple(arrays),
        history=np.array(session.history),
        history_nfev=marks[:, 1].astype(np.int64),
        history_seconds=marks[:, 2],
        nfev=session.nfev,
        stages=tuple(session.stages),
        status=session.status,
        unmet=tuple(unmet),
        notes=tuple(notes),
        seconds=seconds,
    )


def _drive(session: Session, method: Method, with_simpler: bool = True) -> None:
    """Run the method on the session's bands. `auto` also starts from simpler problems."""
    own = session.bands is session.problem._bands
    chosen = (session.problem._demand if own else Demand(session.bands)).choose(method)
    options = method if isinstance(method, chosen.options) else chosen.options()
    if session.specified or not isinstance(method, Auto):
        return chosen.drive(session, options)
    start_from_textbook(session)
    if chosen.proves:
        chosen.drive(session, options)
        if session.settled or session.good_enough():
            return None
    else:
        if method.bound and own:
            bound_thinning(session)
        if thin_exhaustively(session):
            return None
    if with_simpler:
        start_from_simpler(session, lambda part: _drive(part, method, with_simpler=False))
    return native.refine(session, Refine()) if chosen.proves else chosen.drive(session, options)


def _search(session: Session, method: Method) -> None:
    explains = isinstance(method, Auto | Refine) and not session.specified
    steers = isinstance(method, Auto)
    for_pointing = seconds_to_keep(session) if explains else 0.0
    session.kept_seconds = for_pointing + (steering.seconds_to_keep(session) if steers else 0.0)
    with contextlib.suppress(Stopped):
        if all(band.goal.minimize == "sidelobes" for band in session.bands):
            _drive(session, method)
        else:
            minimise(session, lambda part: _drive(part, method))
    session.kept_seconds = for_pointing
    if steers and session.status != "callback":
        with contextlib.suppress(Stopped):
            steering.design_for_steering(session)
    session.kept_seconds = 0.0
    if explains and session.status != "callback":
        with contextlib.suppress(Stopped):
            if isinstance(method, Auto):
                finish_with_equal_weights(session)
            explain_pointing(session, lambda part: _drive(part, Auto()))


def solve(session: Session, method: Method) -> Result:
    """`synthesize` without its checks and warnings."""
    session.problem._demand.choose(method)
    if session.bands is session.problem._bands:
        session.bands = session.problem._demand.bands_for(method)
    if isinstance(method, Auto) and method.good_enough_db is not None:
        maximised = session.figure_name == "maximized"
        level_db = session.figure(method.good_enough_db) if maximised else method.good_enough_db
        session.good_enough_db = level_db
    if isinstance(method, Auto) and method.effort is not None:
        session.effort = method.effort
    _core.begin_visit()
    try:
        _search(session, method)
        return result_of(session, method)
    except CallbackFailed as failed:
        failure = failed.error
    except (ValueError, TypeError) as error:
        if is_refusal(error):  # a problem that has been checked is refused only by the core
            raise
        raise RuntimeError(
            "arraysynth_fast failed on a valid problem, which is a fault of the library; please "
            f"report it with the problem ({type(error).__name__}: {error})"
        ) from error
    except KeyboardInterrupt:
        if not session.best:
            raise
        session.status = "interrupted"
        raise Interrupted(lambda: result_of(session, method)) from None
    finally:
        _core.end_visit()
    raise failure


def synthesize(
    problem: Problem,
    method: MethodName | Method | None = None,
    rng: "int | np.random.Generator | None" = 1,
    time_limit: float | None = None,
    callback: Callback | None = None,
    workers: int | None = None,
    max_evaluations: int | None = None,
) -> Result:
    """Design an array.

    Parameters
    ----------
    problem
        What to design.
    method
        A name or an options object. By default the problem's own, which is ``auto`` unless it says
        otherwise. The name of the problem's own method keeps its options.
    rng
        A seed, or a Generator to draw one from, or None for a fresh one; 1 by default. Without a
        time limit, one seed gives one result, whatever `workers` is.
    time_limit
        In seconds; none by default. ``auto`` and ``refine`` use all of it, unless they reach a
        bound or their starts agree. The other methods stop early if they reach it.
    callback
        Gets a `Progress` after each iteration, and five times a second within a long one. It stops
        the search by returning True or raising StopIteration.
    workers
        Threads; by default as many as the host allows.
    max_evaluations
        A limit on `Result.nfev`; none by default. It is used as a time limit is, but one seed still
        gives one result. A search ends between its steps, so the count can be a little higher.
        The search of a specification, or of a curved or polarised array, shortens its steps to
        fit the limit. Its status can then be ``completed`` although a higher limit does better.

    Returns
    -------
    Result
        The best design found, measured again. If it misses a limit, ``success`` is False.

    Raises
    ------
    ValueError
        If the method cannot support the problem, or finds no room for the elements.
    Interrupted
        On Ctrl-C. It is a KeyboardInterrupt that carries the best design so far.
    RuntimeError
        If the library itself fails on a valid problem.

    Examples
    --------
    >>> line = asf.Layout("linear", 16, symmetric=True, min_spacing=0.5, max_aperture=10)
    >>> problem = asf.Problem(line, asf.Goal(sidelobes_from_u=0.15))
    >>> result = asf.synthesize(problem, time_limit=0.1)
    >>> result.psll_db < -17
    True
    """
    instance("problem", problem, Problem)
    options = (
        problem.method if method is None or method == problem.method.name else as_method(method)
    )
    if callback is not None and not callable(callback):
        raise TypeError(f"callback must be callable; got {brief(callback)}")
    limit = math.inf if time_limit is None else positive("time_limit", time_limit)
    session = Session.of(problem, seed_of(rng), thread_count(workers), limit, callback)
    if max_evaluations is not None:
        session.max_evaluations = integer("max_evaluations", max_evaluations, 1, MAX_EVALUATIONS)
    result = solve(session, problem._demand.remembered(options))
    first = problem._bands[0]
    doubts = first.coupled.doubts(first.goal._polarised) if first.coupled else []
    for note in result.notes:
        warned = SUPERDIRECTIVE in note or SITE_WEIGHTS in note or note in doubts
        if warned or result.arrays[0].metrics.mse is not None:
            warnings.warn(note, stacklevel=2)
    return result
