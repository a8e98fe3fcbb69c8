"""The best weights for given positions, with a proof that no others are better.

The matrix-free solver takes about as long for each element, however many there are. The dense
solver's time grows as the cube of their number. It is kept for what the first cannot do, and for
small arrays.
"""

import contextlib
import math
from collections.abc import Callable, Iterator

from ... import _core
from ..._model.options import Auto
from ..._model.resolved import ResolvedBand
from ..._util.threads import serial_blas
from ..native import search
from ..session import Session
from .matrix_free import lobes_in_view, solve_matrix_free

_MOST_DENSE_UNKNOWNS = 4000  # the dense programme then takes about 4 GB
# With more, the dense solver takes too long to follow a design that already has a bound.
_MOST_FOLLOWING_UNKNOWNS = 1000
# A dense round of n unknowns takes about this many seconds times n^3. A time limit must have room
# for two rounds.
_ROUND_SECONDS = 1.5e-9
_DESCENT_SHARE = 0.3  # of a time limit: descent gives a near design early, and the first peaks
# With fewer elements the dense solver is about as quick, and it ends nearer to the bound.
_FEWEST_IN_PLANE, _FEWEST_IN_LINE = 30, 48
# Where the dense solver can follow, the other gets so many steps, and more for each unknown.
# Those take about as long as the dense solver does.
_LEAST_STEPS, _STEPS_EACH = 4000, 100
_MOST_LOBES = 4e5  # in view; the matrix-free solver then takes about 1 GB


def _unknowns(band: ResolvedBand) -> int:
    return math.prod(band.layout._counts) * (1 + band.weights._phase)


def _dense_fits(session: Session, band: ResolvedBand, most: int = _MOST_DENSE_UNKNOWNS) -> bool:
    seconds = 2 * _ROUND_SECONDS * (_unknowns(band) / 2) ** 3
    return _unknowns(band) <= most and seconds <= session.seconds_left()


def _matrix_free_first(session: Session, band: ResolvedBand) -> bool:
    """Its bound needs weights that cannot grow without limit, which the dense solver's does not."""
    fewest = _FEWEST_IN_LINE if band.aperture.on_x else _FEWEST_IN_PLANE
    bounded = band.weights.min_efficiency is not None or not band.weights._phase
    large = math.prod(band.layout._counts) >= fewest
    return not band.coupled and large and (bounded or not _dense_fits(session, band))


@contextlib.contextmanager
def _dense_solver() -> Iterator[Callable[[Session, int], bool]]:
    """Importing SciPy takes longer than many whole runs, so that waits until it is needed."""
    from .exchange import solve_dense

    with serial_blas():
        yield solve_dense


def _descend(session: Session) -> None:
    def method(run: _core.Control) -> object:
        return session.native.refine(run, 1, [], rough=True)

    search(session, "refine", method, _DESCENT_SHARE)


def _solve(session: Session, index: int) -> bool:
    """Says whether no other search could do better."""
    band, found = session.bands[index], None
    if _matrix_free_first(session, band) and lobes_in_view(session, index) <= _MOST_LOBES:
        follows = _dense_fits(session, band, _MOST_FOLLOWING_UNKNOWNS)
        steps = _LEAST_STEPS + _STEPS_EACH * _unknowns(band) if follows else math.inf
        found = solve_matrix_free(session, index, steps)
        # Only the dense solver moves the peak on purpose, where the goal allows that.
        may_move = band.weights._phase and band.pointing and band.pointing.stated_db > 0
        if found.settled and (session.from_best or session.good_enough() or not may_move):
            return True
    proved = found is not None and (found.bound > 0 or found.impossible)
    if not _dense_fits(session, band, _MOST_FOLLOWING_UNKNOWNS if proved else _MOST_DENSE_UNKNOWNS):
        return False
    known_db, said = session.bounds_db.get(index), session.unmet.pop(index, [])
    try:
        with _dense_solver() as solve_dense:
            return solve_dense(session, index)
    finally:
        session.unmet[index] = session.unmet[index] or said
        if session.unmet[index]:
            session.bounds_db.pop(index, None)
        elif known_db is not None:
            session.bounds_db[index] = max(known_db, session.bounds_db.get(index, -math.inf))


def convex(session: Session, _: Auto) -> None:
    """Descent must follow unless this sets `session.settled`."""
    bands = {i: band for i, band in enumerate(session.bands) if band.weights._vary}
    quick = [_matrix_free_first(session, band) for band in bands.values()]
    if not (any(quick) or all(_dense_fits(session, band) for band in bands.values())):
        return
    settled = True
    with contextlib.nullcontext() if all(quick) else _dense_solver():
        if not (session.from_best or (session.best and all(quick))):
            _descend(session)
        for index in bands:
            session.check_time()
            settled = _solve(session, index) and settled
    session.close_stage("convex", psll_db=session.level_db() if len(session.bands) == 1 else None)
    session.settled = settled
